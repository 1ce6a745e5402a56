"""What `ros2 launch` does to a node."""

import signal
import sys

import pytest
import yaml
from gcha_interfaces.msg import ChargerStatus, Topology
from rcl_interfaces.srv import GetParameters

from gcha_ros.launching.arguments import parameter_files
from gcha_ros.launching.supervisor import node_command
from gcha_ros.nodes.common import names

OWN = {"ros__parameters": {"scenario": "missing.csv", "use_sim_time": False}}


@pytest.mark.parametrize(
    "section",
    [{"/**": OWN}, {"/**/gcha_topology": OWN}, {"/farm/gcha_topology": OWN}, {"farm": {"gcha_topology": OWN}}],
    ids=["for all", "in any namespace", "by its full name", "nested"],
)
def test_a_launch_argument_wins_over_every_section_of_the_parameter_file(ros, section):
    fleet = ros.folder / "fleet.yaml"
    fleet.write_text(yaml.safe_dump({"/**": {"ros__parameters": {"frame_id": "field"}}} | section, sort_keys=False))
    files = parameter_files(str(fleet), "true", {"scenario": "example"})
    topologies = ros.collect(Topology, f"farm/{names.TOPOLOGY}", names.latched())
    ros.run(node_command("topology_node", "-r", "__ns:=/farm", "--params-file", files[0], "--params-file", files[1]))
    assert len(ros.until(lambda: topologies)[0].sensors) == 100
    assert ros.call(GetParameters, "farm/gcha_topology/get_parameters", names=["use_sim_time"]).values[0].bool_value


def test_a_nodes_own_use_sim_time_stays_unless_the_argument_is_true(ros):
    fleet = ros.folder / "fleet.yaml"
    fleet.write_text(
        "/**: {ros__parameters: {scenario: example}}\n/**/gcha_topology: {ros__parameters: {use_sim_time: true}}"
    )
    files = parameter_files(str(fleet), "false", {})
    ros.run(node_command("topology_node", "--params-file", files[0], "--params-file", files[1]))
    assert ros.call(GetParameters, "gcha_topology/get_parameters", names=["use_sim_time"]).values[0].bool_value


def test_a_further_ctrl_c_at_any_moment_of_the_shutdown_does_not_kill_a_node(ros):
    statuses = ros.collect(ChargerStatus, "charger_1/status")
    node = ros.start("charger_node", "/charger_1", coil_timeout_s=0.1, navigator_timeout_s=0.1)
    ros.until(lambda: statuses)
    ros.node.create_timer(0.002, lambda: node.send_signal(signal.SIGINT))
    assert ros.ended(node) == 0


def test_a_node_ends_even_if_its_middleware_hangs_as_it_is_taken_apart(ros):
    code = """
import atexit, ctypes, sys
from gcha_ros.nodes import main
main._ENDS_WITHIN_S = 3
atexit.register(ctypes.PyDLL(None).sleep, 600)
sys.exit(main.run("planner_node"))
"""
    node = ros.run([sys.executable, "-c", code])
    ros.health("plan")
    node.send_signal(signal.SIGINT)
    assert ros.ended(node) == -signal.SIGALRM


@pytest.mark.parametrize(
    "stuck",
    [
        "atexit.register(ctypes.PyDLL(None).sleep, 600)",
        "main._load = lambda *names: lambda: (os.kill(os.getpid(), signal.SIGINT), time.sleep(600))",
    ],
    ids=["after it refused its parameters", "in its start"],
)
def test_so_does_one_that_never_got_to_run(ros, stuck):
    code = f"""
import atexit, ctypes, os, signal, sys, time
from gcha_ros.nodes import main
main._ENDS_WITHIN_S = 1
{stuck}
sys.exit(main.run("mqtt_gateway_node"))
"""
    assert ros.ended(ros.run([sys.executable, "-c", code])) == -signal.SIGALRM
