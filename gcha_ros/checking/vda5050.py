"""Mistakes in what a fleet's file says of its VDA 5050 robots, and which robots their broker really has."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from gcha_ros.checking.finding import Finding, mistake, note, ok, tried
from gcha_ros.errors import some
from gcha_ros.formats.files import blaming
from gcha_ros.gateway.broker import Broker
from gcha_ros.gateway.parameters import PASSWORD_CURE, read_login
from gcha_ros.ground.grid import ROBOT_RADIUS_M, USUAL_REACH_M
from gcha_ros.ground.points import Point
from gcha_ros.model.scenario import Scenario
from gcha_ros.parameters.fleet_file import FileParameters, vda5050_robots
from gcha_ros.parameters.names import PLANNER, VDA5050
from gcha_ros.parameters.site import read_charger, read_robot_size
from gcha_ros.vda5050.parameters import read_layout, read_robot


def robot_findings(path: Path) -> Iterator[Finding]:
    listed, owners = FileParameters(path, PLANNER).texts("chargers", ""), dict[tuple[str, str], str]()

    def of_a_robot(name: str) -> Iterator[Finding]:
        given = FileParameters(path, VDA5050, robot=name)
        with blaming(f"robot {name}"):
            url, settings = read_robot(given)
            read_login(given)
            read_charger(given)
            read_layout(given, [path])
        if given.text("password", "", ""):
            yield mistake(PASSWORD_CURE)
        if (owner := owners.setdefault((url, settings.topic("order")), name)) != name:
            yield mistake(f"{owner} and {name} are both the robot {settings.robot}; give each its own serial_number")
        elif listed and name not in listed:
            text = f"robot {name} is not among the planner's chargers, so it gets no trips; add it there"
            yield mistake(text, may_be_meant=True)
        else:
            yield ok(f"robot {name} is {settings.robot}, which takes VDA 5050 orders")

    for name in vda5050_robots(path):
        yield from tried(partial(of_a_robot, name))


def node_findings(path: Path, field: Scenario) -> Iterator[Finding]:
    given = FileParameters(path, VDA5050, robot=vda5050_robots(path)[0])
    if layout := read_layout(given, [path]):
        radius_m, reach_m = read_robot_size(given).values()
        reach_m = reach_m or (radius_m or ROBOT_RADIUS_M) + USUAL_REACH_M
        places = {f"station {station.id}": station.place for station in field.every_station}
        places |= {sensor.id: Point(*(sensor.approach or (sensor.x, sensor.y))[:2]) for sensor in field.sensors}
        if apart := [name for name, place in places.items() if layout.node_near(place, reach_m) is None]:
            yield note(f"the layout has no node at {some(apart)}, so orders make one up, which many robots refuse")
    elif field.roads:
        yield note(
            "the roads have no ids, so orders make up their nodes; give the robots' layout as the parameter roads"
        )


class RobotWatch:
    """Listens for the robots that a broker knows, since each leaves a retained message there."""

    def __init__(self, path: Path) -> None:
        robots = [FileParameters(path, VDA5050, robot=name) for name in vda5050_robots(path)]
        self._named = {read_robot(given)[1].robot for given in robots}
        url, settings = read_robot(robots[0])
        self._broker = Broker(url, [f"{settings.interface_name}/+/+/+/connection"], read_login(robots[0]))

    def findings(self) -> Iterator[Finding]:
        """It stops listening."""
        self._broker.close()
        known = {"/".join(message.topic.split("/")[-3:-1]) for message in self._broker.messages}
        if others := sorted(known - self._named):
            yield note(f"the broker also knows {some(others)}, which no section names")
