"""A planner and three real charger nodes on separate hosts, over a bad network, in real time.

Each host is a network namespace on a bridge that leads nowhere else. A fifth of all packets are dropped. One robot
is cut off in mid-trip, and its link is healed later. Sensors are charged from the log of each robot's coil.
Needs root, ip and nft. Run it after `make test`, with .venv/env.sh sourced.
"""

from __future__ import annotations

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

import rclpy
import yaml
from gcha_interfaces.msg import ChargerStatus, SensorBatteries, Topology
from ros_common import Hardware, Navigator

from gcha_ros import Point, Scenario, Sensor
from gcha_ros.launching.children import spawn
from gcha_ros.launching.supervisor import node_command
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import header
from gcha_ros.nodes.common.convert.topology import topology_message
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.world import Body, World

ROBOTS = ("charger_1", "charger_2", "charger_3")
RUN_S, CUT_FROM_S, CUT_FOR_S = 420, 60, 150
# A full sensor lasts 200 s. Two chargers are needed, and the third is the spare.
FIELD = Scenario(
    tuple(
        Sensor(f"s{k}", 4 * math.cos(k * math.tau / 8), 4 * math.sin(k * math.tau / 8), 0.7, 140, 56) for k in range(8)
    ),
    Point(0, 0),
)
PARAMETERS = {
    "charger_timeout_s": 15,
    "speed_margin": 0.2,
    "startup_wait_s": 60,
    "charger": {"stop_overhead_s": 0.2},
}


def robot(name: str, folder: Path) -> None:
    """A robot's hardware. It notes its coil's state, and each trip that begins, where the benchmark can read them."""
    node = rclpy.create_node("hardware", namespace=name)
    navigator = Navigator(node, speed_mps=5)
    coil, begun = Hardware(node, lambda: navigator.position), []

    def hear(status: ChargerStatus) -> None:
        if status.state in (status.DRIVING, status.CHARGING) and begun[-1:] != [status.current_trip]:
            begun.append(status.current_trip)

    def note() -> None:
        (folder / f"{name}.part").write_text(json.dumps({"coil": coil.log, "begun": begun}))
        (folder / f"{name}.part").replace(folder / f"{name}.json")

    node.create_subscription(ChargerStatus, names.STATUS, hear, 100)
    node.create_timer(0.05, note)
    rclpy.spin(node)


def notes(folder: Path) -> dict[str, dict]:
    return {path.stem: json.loads(path.read_text()) for path in folder.glob("charger_*.json")}


def gateway(folder: Path) -> None:
    """True batteries. They start to drain with the first trip."""
    node, world = rclpy.create_node("gateway"), World(FIELD, Faults())
    topology = node.create_publisher(Topology, names.TOPOLOGY, names.latched())
    topology.publish(topology_message(FIELD, 0, "map"))
    batteries = node.create_publisher(SensorBatteries, names.SENSOR_BATTERIES, names.reliable())
    start_s, read = math.inf, Counter()
    while world.now_s < RUN_S:
        time.sleep(0.5)
        now_s, robots = time.time(), notes(folder)
        start_s = min(start_s, now_s) if any(each["begun"] for each in robots.values()) else start_s
        switches = [(*entry[1::-1], entry[2], name) for name in robots for entry in robots[name]["coil"][read[name] :]]
        for time_s, on, place, name in sorted(switches):
            world.advance(time_s - start_s)
            nearest = min(FIELD.sensors, key=lambda sensor: math.dist(sensor.stand[:2], place or (0, 0)))
            world.place(name, Body(Point(*(place or (0, 0))), nearest.id if on else None, 0, False))
            read[name] += 1
        world.advance(now_s - 0.2 - start_s)
        ids = [sensor.id for sensor in FIELD.sensors]
        batteries.publish(SensorBatteries(header=header(now_s - 0.2), ids=ids, energy_j=world.energy_j.tolist()))
    print(f"{len(world.depleted())} sensors depleted in {RUN_S} s; the lowest held {world.lowest_j.min():.1f} of 140 J")
    sys.exit(bool(world.depleted()))


class Hosts:
    def __init__(self, stack: ExitStack, folder: Path) -> None:
        self._stack, self._folder, self._prefix = stack, folder, f"gcha{os.getpid()}-"
        self._add("switch")
        self.do("switch", "ip link add hub type bridge mcast_snooping 0 && ip link set hub up")
        for k, host in enumerate(("planner", *ROBOTS), 1):
            self._add(host)
            self.do("switch", f"ip link add p{k} type veth peer name eth0 netns {self._prefix}{host}")
            self.do("switch", f"ip link set p{k} master hub up")
            self.do(host, f"ip addr add 10.77.0.{k}/24 dev eth0 && ip link set eth0 up && ip link set lo up")
            self.do(host, "ip route add 224.0.0.0/4 dev eth0 && nft add table ip lossy")
            self.do(host, "nft 'add chain ip lossy in { type filter hook input priority 0; }'")
            self.do(
                host,
                f"nft add rule ip lossy in iif eth0 ip saddr != 10.77.0.{k} numgen random mod 100 lt 20 counter drop",
            )

    def _add(self, host: str) -> None:
        subprocess.run(["ip", "netns", "add", self._prefix + host], check=True)
        self._stack.callback(subprocess.run, ["ip", "netns", "delete", self._prefix + host])

    def do(self, host: str, script: str) -> str:
        return subprocess.check_output(["ip", "netns", "exec", self._prefix + host, "sh", "-c", script], text=True)

    def start(self, host: str, command: list[str]) -> subprocess.Popen:
        # Hosts share no memory, so Fast DDS must not use this machine's.
        own = {"ROS_DOMAIN_ID": "7", "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
        environment = {
            key: value for key, value in os.environ.items() if key not in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")
        }
        process = spawn(
            ["ip", "netns", "exec", self._prefix + host, *command],
            environment | own | {"ROS_LOG_DIR": str(self._folder)},
        )
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process


def main() -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        hosts, own = Hosts(stack, folder), [sys.executable, __file__]
        (folder / "fleet.yaml").write_text(
            yaml.safe_dump({"/**": {"ros__parameters": PARAMETERS | {"chargers": list(ROBOTS)}}})
        )
        given = ["--params-file", str(folder / "fleet.yaml")]
        for name in ROBOTS:
            hosts.start(name, [*own, name, str(folder)])
            hosts.start(name, node_command("charger_node", "-r", f"__ns:=/{name}", *given))
        hosts.start("planner", node_command("planner_node", *given))
        world = hosts.start("planner", [*own, "gateway", str(folder)])

        def charging() -> list[str]:
            end_s = time.time() + 180
            while not (busy := [name for name, each in notes(folder).items() if each["coil"] and each["coil"][-1][0]]):
                assert time.time() < end_s, "no robot charges"
                time.sleep(0.1)
            return busy

        charging()
        time.sleep(CUT_FROM_S)
        victim = min(charging())
        port = f"p{ROBOTS.index(victim) + 2}"
        hosts.do("switch", f"ip link set {port} nomaster")
        print(f"cut off {victim} while it charges", flush=True)
        time.sleep(CUT_FOR_S)
        hosts.do("switch", f"ip link set {port} master hub")
        print(f"healed its link after {CUT_FOR_S} s", flush=True)
        failed = world.wait()
        begun = Counter(trip for each in notes(folder).values() for trip in each["begun"])
        twice = sum(count > 1 for count in begun.values())
        dropped = hosts.do("planner", "nft list table ip lossy").split("packets ")[1].split()[0]
        print(f"{twice} of {len(begun)} trips ran twice; {dropped} packets were dropped on their way to the planner")
    sys.exit(bool(failed or twice))


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        if len(sys.argv) == 1:
            main()
        rclpy.init()
        if sys.argv[1] == "gateway":
            gateway(Path(sys.argv[2]))
        else:
            robot(sys.argv[1], Path(sys.argv[2]))
