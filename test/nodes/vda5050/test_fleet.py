"""planner_node with a third party's virtual robots, through a real broker."""

import json
import math
import sys

import yaml
from gcha_interfaces.msg import ChargerStatus, SensorBatteries
from gcha_interfaces.srv import Order
from virtual_robots import VirtualRobot

from gcha_ros.nodes.common import names

CAPACITY_J, DRAIN_W, COIL_W = 100.0, 3.5, 20.0
PLACES = {"a": (4, 0), "b": (4, 3), "c": (-4, 0), "d": (-4, 3)}
NODES = {"dock": (0, 0), **{f"at-{name}": place for name, place in PLACES.items()}}
# A ring on each side of the dock, which leads one way only.
EDGES = [("dock", "at-a"), ("at-a", "at-b"), ("at-b", "dock"), ("dock", "at-c"), ("at-c", "at-d"), ("at-d", "dock")]


def write_fleet(site, drain_w, serials, places=PLACES, roads=True):
    folder = site.ros.folder
    rows = "".join(f"{name},{x},{y},{drain_w}\n" for name, (x, y) in places.items())
    (folder / "sensors.csv").write_text(f"id,x,y,power_w\n{rows}")
    nodes = [{"nodeId": name, "nodePosition": {"x": x, "y": y}} for name, (x, y) in NODES.items()]
    edges = [{"edgeId": f"{start}:{end}", "startNodeId": start, "endNodeId": end} for start, end in EDGES]
    (folder / "site.lif.json").write_text(json.dumps({"layouts": [{"nodes": nodes, "edges": edges}]}))
    robot = {"speed_mps": 3.0, "power_w": 2 * COIL_W, "efficiency": 0.5, "stop_overhead_s": 0.3}
    sections = {
        "/**": {
            "scenario": "sensors.csv",
            "station": [0.0, 0.0],
            "charger": robot,
            "sensor_defaults": {"capacity_j": CAPACITY_J, "reserve_j": 45.0},
        },
        "/**/gcha_planner": {"start_delay_s": 0.3, **({"roads": "site.lif.json"} if roads else {})},
        "/**/gcha_vda5050": {"broker": site.url, "manufacturer": "acme"},
        **{f"/**/{name}/gcha_vda5050": {"serial_number": serial} for name, serial in serials.items()},
    }
    path = folder / "fleet.yaml"
    path.write_text(
        yaml.safe_dump({name: {"ros__parameters": each} for name, each in sections.items()}, sort_keys=False)
    )
    return path


def start_robots(ros, fleet, robots):
    """Returns their statuses, once all are ready."""
    statuses = {name: ros.collect(ChargerStatus, f"{name}/status") for name in robots}
    for name in robots:
        ros.start("vda5050_charger_node", f"/{name}", files=[fleet])
    ros.until(lambda: all(said and said[-1].state == ChargerStatus.IDLE for said in statuses.values()))
    return statuses


class Field:
    """Sensors that gain only what the robots' own logs show. They begin to drain with the first charge."""

    def __init__(self, ros, robots):
        self.ros, self.robots, self.lowest_j = ros, robots, CAPACITY_J
        ros.repeat(SensorBatteries, names.SENSOR_BATTERIES, self.report, period_s=0.5)

    def report(self):
        now_s = self.ros.now_s()
        charges = sorted((each for robot in self.robots for each in robot.charges(now_s)), key=lambda each: each[1])
        levels_j = []
        for name in PLACES:
            level_j, since_s = CAPACITY_J, charges[0][1] if charges else now_s
            for _, start_s, end_s in [*(each for each in charges if each[0] == name), (name, now_s, now_s)]:
                level_j -= DRAIN_W * max(start_s - since_s, 0)
                self.lowest_j = min(self.lowest_j, level_j)
                level_j, since_s = min(level_j + (COIL_W - DRAIN_W) * (end_s - start_s), CAPACITY_J), end_s
            levels_j.append(level_j)
        return SensorBatteries(ids=list(PLACES), energy_j=levels_j)


def test_two_robots_keep_a_field_alive_on_their_own_layout(site):
    ros, robots = site.ros, [VirtualRobot(site, serial, fullBatteryChargeTime=1e4) for serial in ("r1", "r2")]
    fleet = write_fleet(site, DRAIN_W, {"charger_1": "r1", "charger_2": "r2"})
    start_robots(ros, fleet, ["charger_1", "charger_2"])
    field = Field(ros, robots)
    ros.start("topology_node", files=[fleet])
    ros.start("planner_node", files=[fleet])
    began_s = ros.until(lambda: robots[0].changes() + robots[1].changes())[0]["at_s"]
    ros.until(lambda: ros.now_s() > began_s + 2 * CAPACITY_J / DRAIN_W, limit_s=120)
    assert field.lowest_j > 0
    for robot in robots:
        assert not robot.errors and len(robot.charges(ros.now_s())) >= 3
        assert all(math.dist(PLACES[each["sensor"]], (each["x"], each["y"])) == 0 for each in robot.changes())
        assert {node["nodeId"] for order in robot.orders for node in order["nodes"]} <= set(NODES)
        for edge in (edge for order in robot.orders for edge in order["edges"]):
            assert edge["edgeId"] == f"{edge['startNodeId']}:{edge['endNodeId']}"


def test_an_operator_recalls_a_robot_and_it_goes_home_from_where_it_stands(site):
    ros, robot = site.ros, VirtualRobot(site, vehicleSpeed=1)
    fleet = write_fleet(site, 0.1, {"charger_1": "r1"}, places={"far": (100, 0)}, roads=False)
    statuses = start_robots(ros, fleet, ["charger_1"])["charger_1"]
    ros.repeat(SensorBatteries, names.SENSOR_BATTERIES, lambda: SensorBatteries(ids=["far"], energy_j=[46.0]))
    ros.start("topology_node", files=[fleet])
    ros.start("planner_node", files=[fleet])
    ros.until(lambda: robot.state["agvPosition"]["x"] > 1)
    assert ros.call(Order, names.RECALL, name="charger_1").success
    ros.until(lambda: [status for status in statuses if status.results and status.state == ChargerStatus.IDLE])
    turned, home = (node["nodePosition"] for node in robot.orders[1]["nodes"])
    assert 1 < turned["x"] < 99 and (home["x"], home["y"]) == (0, 0)
    assert not (robot.errors or robot.changes() or statuses[-1].reports)


def test_gcha_check_live_knows_these_robots(site):
    ros = site.ros
    VirtualRobot(site, "r1"), VirtualRobot(site, "007")
    fleet = write_fleet(site, 0.001, {"charger_1": "r1", "charger_2": "7", "charger_3": "r3"})
    statuses = ros.collect(ChargerStatus, "charger_2/status")
    ros.start("vda5050_charger_node", "/charger_2", files=[fleet])
    start_robots(ros, fleet, ["charger_1"])
    ros.until(lambda: statuses)
    check = ros.run([sys.executable, "-m", "gcha_ros", "check", str(fleet), "--live", "--timeout", "6"])
    assert ros.ended(check) == 2
    said = check.log()
    assert "ok      link of charger_1: acme/r1 speaks VDA 5050 2.0.0" in said and "Nav2" not in said
    assert "MISTAKE robot charger_2: no sound state has come on uagv/v2/acme/7/state" in said
    assert "the broker also knows acme/007, which no section names" in said
    assert "MISTAKE robot charger_3: its node is not heard; planner.launch.py starts it" in said
