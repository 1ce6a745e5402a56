"""A simulated fleet and a real one never drive each other."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import two_hosts
from charger_rig import Robot
from fields import busy_field, busy_plan
from gcha_interfaces.msg import SimTick, Topology

import gcha_ros
from gcha_ros.launching.arguments import ARGUMENTS, fleet_from_arguments
from gcha_ros.launching.description import describe_fleet
from gcha_ros.launching.discovery import dds_environment
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.topology import topology_message
from gcha_ros.sim.trial import Trial


def heard_of_a_demo(launcher, how, *flags):
    if subprocess.run(["sh", "-c", f"{' '.join(two_hosts.IN_NAMESPACES)} true"], capture_output=True).returncode:
        pytest.skip("this user may not make network namespaces")
    gcha_ros.save(busy_field(), launcher.folder / "field.yaml")
    demo = [sys.executable, "-m", "gcha_ros", "demo", "field.yaml", "--days", "0.1", "--speedup", "2000", *flags]
    run = launcher.run([*two_hosts.IN_NAMESPACES, sys.executable, two_hosts.__file__, how, *demo], cwd=launcher.folder)
    assert launcher.ended(run) == 0, run.log()
    return json.loads(run.log().strip().splitlines()[-1])


def test_a_demo_sends_nothing_to_the_network_though_ros_is_set_up_for_it(launcher):
    assert heard_of_a_demo(launcher, "unsought") == {"nodes": [], "packets": 0}


def test_a_robot_that_names_the_demos_machine_as_its_peer_finds_no_node(launcher):
    assert heard_of_a_demo(launcher, "sought")["nodes"] == []


def test_the_flag_lets_the_network_hear_it(launcher):
    assert "gcha_planner" in heard_of_a_demo(launcher, "unsought", "--on-network")["nodes"]


def test_the_launch_file_closes_every_way_out_unless_it_is_told(monkeypatch):
    ways = {"ROS_DISTRO": "humble", "ROS_LOCALHOST_ONLY": "0", "ROS_DISCOVERY_SERVER": "10.78.0.2"}
    ways |= {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp", "FASTRTPS_DEFAULT_PROFILES_FILE": "mine.xml"}
    for name, value in ways.items():
        monkeypatch.setenv(name, value)
    given = {name: default for name, (default, _) in ARGUMENTS.items()}
    closed = {"ROS_LOCALHOST_ONLY": "1", "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DISCOVERY_SERVER": ""}
    for spec in fleet_from_arguments(given):
        assert spec.environment.items() >= (closed | {"RMW_IMPLEMENTATION": "rmw_fastrtps_cpp"}).items()
        assert spec.environment["FASTRTPS_DEFAULT_PROFILES_FILE"] != "mine.xml"
    assert not any(spec.environment for spec in fleet_from_arguments(given | {"on_network": "true"}))


def test_a_real_robot_takes_only_real_goals_while_a_simulation_shares_its_namespace(ros):
    ros.node.create_publisher(SimTick, names.SIM_TICK, names.reliable())
    robot = Robot(ros).send(behind_s=ros.now_s() - 1_000)
    assert not robot.handle.accepted
    ros.until(lambda: "a simulated fleet runs in this domain" in robot.process.log())
    assert robot.send().handle.accepted


def test_a_real_planner_keeps_its_field_when_a_simulated_world_appears(ros):
    planner = ros.start("planner_node")
    real = gcha_ros.Scenario(busy_field().sensors[:3], busy_field().station)
    ros.node.create_publisher(Topology, names.TOPOLOGY, names.latched()).publish(topology_message(real, 0, "map"))
    ros.until(lambda: "new plan" in planner.log())
    spec = describe_fleet(busy_field(), busy_plan(), Trial(1), 0, ros.folder)[0]
    ros.start(spec.executable, "/", spec.environment, [spec.parameters])
    ros.until(lambda: "topologies and batteries are ignored" in planner.log())
    assert ros.health("sensors")["sensors"] == "3"


def test_the_launch_files_profile_leaves_a_node_no_thread_that_looks_up_types(ros):
    planner = ros.start("planner_node", environment=dds_environment(ros.folder))
    ros.until(lambda: "gcha_planner" in ros.node.get_node_names())
    threads = [name.read_text() for name in Path(f"/proc/{planner.pid}/task").glob("*/comm")]
    assert threads and not any(name.startswith("dds.tls") for name in threads)
