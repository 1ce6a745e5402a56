"""Whole simulated fleets over DDS."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pytest
from fields import ROOT, busy_field, busy_plan, real_field
from gcha_interfaces.msg import ChargerStatus, SensorBatteries
from rosgraph_msgs.msg import Clock

import gcha_ros
from gcha_ros.launching.arguments import ARGUMENTS, fleet_from_arguments
from gcha_ros.launching.children import is_running
from gcha_ros.launching.description import describe_fleet
from gcha_ros.nodes.common import names
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.trial import Trial


def start(ros, spec):
    return ros.start(
        spec.executable, f"/{spec.namespace}", spec.environment, files=[spec.parameters], status_period_s=1
    )


def described(ros, days=0.6, speedup=0.0, **options):
    files = {"summary_file": str(ros.folder / "summary.json"), "trace_file": str(ros.folder / "trace.csv")}
    return describe_fleet(busy_field(), busy_plan(), Trial(days, **options), speedup, ros.folder, **files)


def outcome(ros, world):
    assert ros.ended(world) == 0
    rows = list(csv.reader((ros.folder / "trace.csv").read_text().splitlines()))[1:]
    return json.loads((ros.folder / "summary.json").read_text()), [(c, s, float(a), float(b)) for c, s, a, b in rows]


def demo(ros, *flags, scenario=None):
    gcha_ros.save(scenario or busy_field(), ros.folder / "field.yaml")
    command = [
        sys.executable,
        "-m",
        "gcha_ros",
        "demo",
        "field.yaml",
        "--summary",
        "summary.json",
        "--trace",
        "trace.csv",
    ]
    return ros.run([*command, *flags], cwd=ros.folder)


def descendants(pid):
    found = [int(child) for path in Path(f"/proc/{pid}/task").glob("*/children") for child in path.read_text().split()]
    return found + [below for child in found for below in descendants(child)]


def test_neither_a_stalled_machine_nor_asking_only_the_chargers_with_news_changes_the_outcome(launcher):
    flags = ["--days", "0.35", "--spares", "1", "--noise", "0.1", "--fail", "charger_1@0.1", "--report-loss", "0.3"]
    # At a given speed, every charger is asked at every beat.
    calm = outcome(launcher, demo(launcher, *flags, "--speedup", "1000000", "--picture", "tours.png"))
    assert calm[0]["depleted_sensors"] == calm[0]["stranded_chargers"] == 0 and calm[0]["charges"] > 20
    assert (launcher.folder / "tours.png").is_file()
    run = demo(launcher, *flags)
    launcher.until(lambda: "the run begins" in run.log())
    for pid in descendants(run.pid):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGSTOP)
            resume_s = launcher.now_s() + 0.6
            launcher.until(lambda resume_s=resume_s: launcher.now_s() > resume_s)
            os.kill(pid, signal.SIGCONT)
    summary, rows = outcome(launcher, run)
    # The batteries are summed up in other steps, so their last digits differ.
    summary["min_sensor_energy_j"] = pytest.approx(summary["min_sensor_energy_j"], abs=1e-6)
    assert summary == calm[0] and [pytest.approx(row, abs=1e-6) for row in rows] == calm[1]


def test_the_first_battery_report_is_no_new_reading_when_it_comes_again_later(ros):
    reports, clock = ros.collect(SensorBatteries, "sensor_batteries"), ros.collect(Clock, "/clock")
    again = ros.node.create_publisher(SensorBatteries, "sensor_batteries", names.reliable())
    world, *others = described(ros, speedup=2, report_period_s=3600)
    start(ros, world)
    # The next report is an hour away, so the world must have found this node before the first.
    ros.until(lambda: clock and ros.node.count_publishers("/sensor_batteries") == 2)
    for spec in others:
        start(ros, spec)
    ros.until(lambda: reports and clock and clock[-1].clock.sec > 2)
    before = int(ros.health("inputs")["ignored_readings"])
    again.publish(reports[0])
    ros.until(lambda: int(ros.health("inputs")["ignored_readings"]) >= before + len(reports[0].ids), 30)


class Running:
    """A fleet that runs until it is told to end."""

    def __init__(self, ros, **world):
        self.ros, self.specs = ros, described(ros, days=1_000, speedup=20_000, spares=1)
        self.statuses, self.clock = ros.collect(ChargerStatus, "charger_1/status"), ros.collect(Clock, "/clock")
        self.world = ros.start("world_node", "/", self.specs[0].environment, [self.specs[0].parameters], **world)
        self.planner, self.charger, *_ = (start(ros, spec) for spec in self.specs[1:])

    def kill_in_mid_trip(self, process):
        statuses = self.statuses
        self.ros.until(lambda: statuses and statuses[-1].results and statuses[-1].state == ChargerStatus.CHARGING)
        process.kill()
        self.ros.until(lambda: "has died" in self.world.log())

    def outcome_after(self, days):
        end_s = self.ros.until(lambda: self.clock)[-1].clock.sec + days * 86_400
        self.ros.until(lambda: self.clock[-1].clock.sec > end_s)
        self.world.terminate()
        return outcome(self.ros, self.world)


@pytest.mark.parametrize("victim", ["charger", "planner"])
def test_a_kill_in_mid_trip_loses_no_sensor_and_runs_no_trip_twice(ros, victim):
    fleet = Running(ros)
    fleet.kill_in_mid_trip(getattr(fleet, victim))
    planner = start(ros, fleet.specs[1]) if victim == "planner" else fleet.planner
    summary, rows = fleet.outcome_after(0.6)
    assert summary["depleted_sensors"] == summary["stranded_chargers"] == 0
    if victim == "planner":
        assert "restored the state" in planner.log() and summary["replans"] == 0
    else:
        assert "charger_1 is out of service" in planner.log() and "charger_3" in {row[0] for row in rows}
        # The kill may come before the planner hears of the last charge, which it is then right to give again.
        rows.remove([row for row in rows if row[0] == "charger_1"][-1])
    # A trip that ran twice would offer its sensors a second charge for the same need.
    offered_j = Counter()
    for _, sensor, start_s, end_s in rows:
        offered_j[sensor] += 5 * (end_s - start_s)
    assert all(offered_j[s.id] <= s.planned_w * summary["days"] * 86_400 + 2_000 for s in busy_field().sensors)


def test_a_robot_that_loses_the_planner_finishes_its_trip_and_goes_home(ros):
    fleet = Running(ros, planner_outage_s=1e9)
    fleet.kill_in_mid_trip(fleet.planner)
    last = ros.until(lambda: fleet.statuses[-1].state == ChargerStatus.IDLE and fleet.statuses[-1])
    assert (last.pose.position.x, last.pose.position.y) == busy_field().station
    assert all(result.outcome == result.COMPLETED and not result.skipped for result in last.results)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_ends_the_demo_and_leaves_no_process(launcher, how):
    run = demo(launcher, "--days", "1000", "--speedup", "100")
    launcher.until(lambda: "the run begins" in run.log())
    started = descendants(run.pid)
    run.send_signal(how)
    assert launcher.ended(run) != 0 and len(started) == 5
    launcher.until(lambda: not any(map(is_running, started)))


def test_a_node_that_stalls_at_the_start_for_longer_than_the_usual_lease_is_not_forgotten(ros):
    world, *others = described(ros, days=0.05)
    world = start(ros, world)
    ros.until(lambda: ros.node.count_publishers("/topology"))
    world.send_signal(signal.SIGSTOP)
    resume_s = ros.now_s() + 24
    ros.until(lambda: ros.now_s() > resume_s or not ros.node.count_publishers("/topology"))
    assert ros.node.count_publishers("/topology") == 1
    world.send_signal(signal.SIGCONT)
    for spec in others:
        start(ros, spec)
    assert outcome(ros, world)[0]["charges"] > 0


def test_on_the_network_a_dds_profile_of_the_users_own_stays_in_force(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTRTPS_DEFAULT_PROFILES_FILE", "mine.xml")
    assert not any(
        spec.environment for spec in describe_fleet(busy_field(), busy_plan(), Trial(1), 0, tmp_path, on_network=True)
    )


def test_more_chargers_than_dds_finds_processes_share_them_and_fail_one_by_one(launcher):
    # charger_13 and charger_25 are in the process of charger_1.
    failures = [flag for k in (1, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12) for flag in ("--fail", f"charger_{k}@0.01")]
    summary, rows = outcome(launcher, demo(launcher, "--days", "0.2", "--chargers", "36", *failures))
    assert (summary["fleet_size"], summary["depleted_sensors"]) == (36, 0)
    assert "charger_13" in {row[0] for row in rows}


def test_launch_arguments_describe_the_same_fleet():
    given = {name: default for name, (default, _) in ARGUMENTS.items()}
    assert [spec.namespace for spec in fleet_from_arguments(given)] == ["", "", *(f"charger_{k}" for k in range(1, 5))]
    specs = fleet_from_arguments(given | {"chargers": "2", "fail": "charger_1@1, charger_2@2"})
    assert len(specs) == 4 and "charger_2@2" in specs[0].parameters.read_text()
    world, _, charger, *_ = fleet_from_arguments(given | {"coil_share": "0.5,0.8", "stuck": "s1@1=0.5", "stall": "1@2"})
    assert (
        all(text in world.parameters.read_text() for text in ("- 0.8", "s1@1=0.5"))
        and "1@2" in charger.parameters.read_text()
    )


@pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 is not on the PATH; the ROS wheels do not have it")
def test_ros2_launch_runs_the_fleet(launcher):
    installed = (
        subprocess.run(["ros2", "launch", "gcha_ros", "sim_fleet.launch.py", "-s"], capture_output=True).returncode == 0
    )
    if not installed:
        build = [sys.executable, "-m", "colcon", "build", "--merge-install", "--base-paths", str(ROOT)]
        subprocess.run(build, cwd=launcher.folder, check=True, capture_output=True)
    source = "" if installed else f". {launcher.folder}/install/local_setup.sh && "
    arguments = "days:=0.3 speedup:=0 summary:=summary.json trace:=trace.csv"
    command = f"{source}exec ros2 launch gcha_ros sim_fleet.launch.py {arguments}"
    summary, rows = outcome(launcher, launcher.run(["sh", "-c", command], cwd=launcher.folder))
    assert (summary["fleet_size"], summary["depleted_sensors"]) == (4, 0) and len({row[0] for row in rows}) == 4


def test_noisy_gauges_a_dead_coil_and_a_stalled_robot_are_named_and_worked_round(ros):
    dead, stuck = (sensor.id for sensor in sorted(busy_field().sensors, key=lambda sensor: -sensor.planned_w)[1:3])
    faults = Faults(
        gauge_noise=0.02, gauge_glitch=0.001, dead_coil=[f"{dead}@0"], stuck=[f"{stuck}@0=1"], stall=["1@0.1"]
    )
    world, *_ = (start(ros, spec) for spec in described(ros, days=0.9, faults=faults, spares=1))
    ros.until(lambda: ros.health("chargers").get("stalled") == "charger_1")
    summary, _ = outcome(ros, world)
    assert (summary["depleted_ids"], summary["not_charging"], summary["suspect_gauges"]) == ([dead], [dead], [stuck])
    assert summary["stalled"] == ["charger_1"] and summary["replans"] == 0
    said = ros.health("sensors")
    assert (said["not_charging"], said["suspect_gauges"], said["unreachable"]) == (dead, stuck, "")


def test_robots_tell_the_planner_of_a_battery_that_has_aged(ros):
    world, *_ = (start(ros, spec) for spec in described(ros, days=0.5, faults=Faults(robot_battery=0.7), spares=1))
    ros.until(lambda: ros.health("chargers").get("robot_battery") == "0.69")
    summary, _ = outcome(ros, world)
    assert (summary["depleted_sensors"], summary["stranded_chargers"]) == (0, 0) and summary["replans"] >= 1


def test_jackals_hours_and_stations_with_a_lost_robot_and_a_spare_from_the_other_station(launcher):
    summary, rows = outcome(
        launcher, demo(launcher, "--days", "2", "--spares", "1", "--fail", "charger_2@0.45", scenario=real_field())
    )
    assert (summary["depleted_sensors"], summary["stranded_chargers"], summary["after_hours_s"]) == (0, 0, 0)
    assert all(7 * 3600 <= start_s % 86_400 <= end_s % 86_400 <= 19 * 3600 for *_, start_s, end_s in rows)
    served = {(charger, sensor[0]) for charger, sensor, *_ in rows}
    assert ("charger_2", "a") not in served and served & {("charger_1", "b"), ("charger_3", "b")}
