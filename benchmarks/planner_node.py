"""The planner node in real time: how soon it answers a lost charger, and what a large map or fleet costs it.

All chargers are the real mock node. Run it after `make test`, with .venv/env.sh sourced.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from gcha_interfaces.msg import ChargerStatus
from maps import warehouse
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.serialization import deserialize_message
from ros_common import Bench
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

import gcha_ros
from gcha_ros import Point, Scenario, Sensor
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.ground.grid import Floor
from gcha_ros.launching.children import end_with_parent
from gcha_ros.network.generate import generate
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import header
from gcha_ros.nodes.common.convert.basics import seconds as stamp_s
from gcha_ros.nodes.common.inbox import Queue
from gcha_ros.nodes.sim.mock_charger import MockChargerNode
from gcha_ros.parameters.given import Parameters


class LoggingMock(MockChargerNode):
    """Prints when each goal came and was to depart. Those of one process share one timer."""

    def every(self, period_s, callback):
        self.step = callback

    def before_trip(self, order):
        super().before_trip(order)
        print("goal", self.name, time.time(), order.depart_s, flush=True)


def run_mocks(numbers: list[str]) -> None:
    end_with_parent()
    rclpy.init()
    text = Parameters.text
    mocks = []
    for number in numbers:
        Parameters.text = lambda own, key, *rest, n=number: f"charger_{n}" if key == "name" else text(own, key, *rest)
        mocks.append(LoggingMock())
    executors = [SingleThreadedExecutor() for _ in mocks]
    for executor, mock in zip(executors, mocks, strict=True):
        executor.add_node(mock)
    while True:
        for executor, mock in zip(executors, mocks, strict=True):
            executor.spin_once(timeout_sec=0)
            mock.step()
        time.sleep(0.1)


def start_mocks(ros: Bench, numbers: range) -> subprocess.Popen:
    quiet = ["--ros-args", "--disable-rosout-logs"]
    return ros.run([sys.executable, __file__, "--mocks", *map(str, numbers), *quiet])


def goals(*processes: subprocess.Popen) -> list[tuple[str, float, float]]:
    rows = (line.split() for process in processes for line in process.log().splitlines() if line.startswith("goal "))
    return [(name, float(came_s), float(depart_s)) for _, name, came_s, depart_s in rows]


def start_field(ros: Bench, scenario: Scenario, **parameters) -> subprocess.Popen:
    gcha_ros.save(scenario, ros.folder / "field.json")
    ros.start("topology_node", scenario=str(ros.folder / "field.json"))
    return ros.start("planner_node", state_file=str(ros.folder / "state.json"), **parameters)


def cpu_s(process: subprocess.Popen) -> float:
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def heartbeats(ros: Bench) -> list[float]:
    times_s: list[float] = []
    ros.node.create_subscription(
        DiagnosticArray, names.DIAGNOSTICS, lambda m: times_s.append(stamp_s(m.header.stamp)), 1000
    )
    return times_s


def lost_charger(ros: Bench, seconds: float) -> None:
    """The charger that is sent to a low sensor is killed on its way, while others stand by."""
    scenario, beats_s = generate(500, 0), heartbeats(ros)
    mocks = {f"charger_{k}": start_mocks(ros, range(k, k + 1)) for k in range(1, 8)}
    planner = start_field(ros, scenario, charger_timeout_s=5)
    ros.until(lambda: "new plan" in planner.log() and ros.health("plan")["chargers_working"] == str(len(mocks)))
    assert ros.trigger("replan").success
    ros.until(lambda: "operator asked" in planner.log() and ros.health("plan")["planning"] == "False")

    def first_goal_after(time_s: float) -> tuple[float, str]:
        later = ros.until(lambda: [(came_s, name) for name, came_s, _ in goals(*mocks.values()) if came_s > time_s])
        return min(later)

    low, low_from_s = max(scenario.sensors, key=lambda sensor: sensor.planned_w), time.time()
    ros.repeat(
        BatteryState, names.BATTERY_STATE, lambda: BatteryState(header=header(time.time(), low.id), percentage=0.06)
    )
    _, victim = first_goal_after(low_from_s)
    mocks[victim].kill()
    lines = ros.until(lambda: [line for line in planner.log().splitlines() if f"{victim} is out of service" in line])
    declared_s = float(lines[0].split("] [")[1])
    answer_s = first_goal_after(declared_s)[0] - declared_s
    print(f"500 sensors: the first new goal arrives {answer_s:.2f} s after a charger is declared lost")
    print(f"  the longest pause in the heartbeat, over two plans: {np.diff(beats_s).max():.2f} s")


def large_map(ros: Bench, seconds: float) -> None:
    """The planner takes in 500 sensors on a map, and then 500 others while its robots work. It also draws them."""
    floor, beats_s = Floor(warehouse(2_000, np.random.default_rng(0))), heartbeats(ros)
    gcha_ros.save(Scenario((), Point(2, 2), floor=floor), ros.folder / "site.json")
    files = {"config": str(ros.folder / "site.json"), "state_file": str(ros.folder / "state.json")}
    planner = ros.start("planner_node", closed_loop=False, **files)  # so that robots leave though sensors are full
    for kind, topic in ((MarkerArray, names.MARKERS), (String, names.CONSOLE_FLEET)):
        ros.node.create_subscription(kind, topic, lambda message: None, 1, raw=True)
    mocks = start_mocks(ros, range(1, 6))
    ros.until(lambda: beats_s)
    for seed in (1, 2):
        places = np.random.default_rng(seed).uniform(1, 99, (500, 2)).tolist()
        sensors = tuple(Sensor(f"s{k}", x, y, 0.005 + 0.0001 * k) for k, (x, y) in enumerate(places))
        gcha_ros.save(Scenario(sensors, Point(2, 2)), ros.folder / f"{seed}.json")
        first, topology = len(beats_s) - 1, ros.start("topology_node", scenario=str(ros.folder / f"{seed}.json"))
        ros.until(lambda plans=seed: planner.log().count("new plan") >= plans and goals(mocks), 150)
        ros.until(lambda planned_s=beats_s[-1]: beats_s[-1] > planned_s + 10)
        topology.terminate()
        print(f"topology {seed}: planned after {beats_s[-1] - 10 - beats_s[first]:.0f} s")
        print(f"  the longest pause in the heartbeat: {np.diff(beats_s[first:]).max():.2f} s (at most 1)", flush=True)


def large_fleet(ros: Bench, seconds: float) -> subprocess.Popen:
    """Batteries are small, so that goals keep flowing. Readings follow the chargers' own reports. It runs on."""
    scenario, chargers = generate(5_000, 0, (1e3, 1.2e4), side_m=100, range_m=20), 50
    random = np.random.default_rng(0)
    sensors = (
        replace(s, consumption_w=random.uniform(0.02, 0.053), capacity_j=400, reserve_j=20) for s in scenario.sensors
    )
    scenario = replace(scenario, sensors=tuple(sensors))
    mocks = [start_mocks(ros, range(k, k + 25)) for k in (1, 26)]
    planner = start_field(ros, scenario, startup_wait_s=60, charger={"battery_j": 900})
    publisher, sent = ros.node.create_publisher(BatteryState, names.BATTERY_STATE, names.reliable(1000)), [0]
    start_s = time.time()

    truth = SensorEstimates(scenario, DispatchSettings(), start_s)
    statuses = [
        Queue(ros.node, ChargerStatus, f"charger_{k + 1}/status", names.best_effort(1)) for k in range(chargers)
    ]

    def report() -> None:
        for _, content in (taken for queue in statuses for taken in queue.take()):
            for stop in deserialize_message(content, ChargerStatus).reports:
                truth.charged(scenario.index[stop.sensor_id], stop.start_s, stop.end_s)
        truth.work_through(time.time())
        shares = truth.energy_j(time.time()) / truth.capacity_j
        while sent[0] < (time.time() - start_s) * len(shares) / 10:
            i = sent[0] % len(shares)
            publisher.publish(
                BatteryState(header=header(time.time(), scenario.sensors[i].id), percentage=float(shares[i]))
            )
            sent[0] += 1

    ros.node.create_timer(0.05, report)
    ros.until(lambda: goals(*mocks) and ros.health("plan")["chargers_working"] == str(chargers), 300)
    beats_s, from_s, from_cpu_s = heartbeats(ros), time.time(), cpu_s(planner)
    ros.until(lambda: time.time() > from_s + seconds, seconds + 10)
    leads_s = np.array([depart_s - came_s for _, came_s, depart_s in goals(*mocks)])
    print(f"5,000 sensors and {chargers} chargers, {ros.health('plan')['fleet_size']} needed, {seconds:g} s:")
    print(f"  {(cpu_s(planner) - from_cpu_s) / (time.time() - from_s):.2f} of a core")
    print(f"  {(leads_s < 0).sum()} of {len(leads_s)} goals late; the least lead is {leads_s.min():.2f} s")
    print(f"  {ros.health('inputs')['stale_sensors']} sensors unheard, {ros.health('chargers')['said']}")
    print(f"  {ros.health('plan')['rescue_trips']} trips outside the plan; {ros.health('sensors')['said']}")
    print(f"  the longest pause in the heartbeat: {np.diff(beats_s).max():.2f} s")
    return planner


if __name__ == "__main__":
    parts = {"lost": lost_charger, "map": large_map, "large": large_fleet}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--seconds", type=float, default=180)
    parser.add_argument("--mocks", nargs="+", help=argparse.SUPPRESS)
    options, _ = parser.parse_known_args()
    if options.mocks:
        with suppress(KeyboardInterrupt, ExternalShutdownException, RuntimeError):
            run_mocks(options.mocks)
    else:
        for part in [parts[options.only]] if options.only else parts.values():
            with tempfile.TemporaryDirectory() as folder, closing(Bench(Path(folder))) as bench:
                part(bench, options.seconds)
