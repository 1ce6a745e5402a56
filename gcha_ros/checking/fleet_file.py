"""Whether a parameter file can run a fleet. Each part is read as its node would read it."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from gcha_ros.checking.finding import Finding, Verdict, mistake, note, ok, tried
from gcha_ros.checking.layout import layout_findings
from gcha_ros.errors import InputError, some
from gcha_ros.formats import values
from gcha_ros.formats.files import blaming
from gcha_ros.formats.load import load_document
from gcha_ros.ground.geo import to_map
from gcha_ros.ground.points import Origin
from gcha_ros.model.scenario import Scenario
from gcha_ros.parameters.fleet_file import FileParameters, sections, vda5050_robots
from gcha_ros.parameters.names import CHARGER, CONSOLE, GATEWAY, PLANNER, TOPOLOGY, VDA5050
from gcha_ros.parameters.planner import read_options, read_settings
from gcha_ros.parameters.site import read_charger, read_input, read_site

# In degrees: a station whose two numbers are this near the origin's is no place in metres.
_NEAR_DEG = 0.5


def file_findings(path: Path, scenario: str = "", only_a_robot: bool = False) -> list[Finding]:
    """`scenario` replaces the file's. A robot needs none of the files that the planner reads."""
    with blaming(path):
        document = values.mapping(load_document(path), "it")
    if not any(True for _ in sections(document)) and document.keys() & {"sensors", "format"}:
        raise InputError(f"{path} is no fleet's parameter file; `gcha size {path} -o fleet.yaml` writes one")
    checks = [lambda: layout_findings(document), lambda: _of_robots(path, document)]
    if not only_a_robot:
        checks += [lambda: _of_the_planner(path), lambda: _of_the_field(path, scenario)]
        checks += [lambda: _of_the_gateway(path), lambda: _of_the_console(path), lambda: _of_vda5050_robots(path)]
    return list(dict.fromkeys(finding for check in checks for finding in tried(check)))


def require_sound(path: str, scenario: str = "", only_a_robot: bool = False) -> None:
    """For the launch files."""
    mistakes = [each for each in file_findings(Path(path), scenario, only_a_robot) if each.verdict is Verdict.MISTAKE]
    listed = "".join(f"\n- {each.text}" for each in mistakes)
    if not all(each.may_be_meant for each in mistakes):
        raise InputError(f"{path} cannot run a fleet; check:=false starts it anyway:{listed}")
    if mistakes:
        print(f"{path} may be wrong:{listed}", file=sys.stderr)


def _of_robots(path: Path, document: dict[str, Any]) -> Iterator[Finding]:
    given, listed = FileParameters(path, CHARGER), FileParameters(path, PLANNER).texts("chargers", "")
    read_charger(given)
    yield from map(note, given.warnings)
    for pattern, section in sections(document):
        *_, name, node = ["", *pattern.split("/")]
        if node == CHARGER and listed and name not in ("", "*", "**", *listed) and "name" not in section:
            cure = f"start it in the namespace of one of {some(listed)}, or add it there"
            yield mistake(
                f"the robot of {pattern} is not among the planner's chargers, so it gets no trips; {cure}",
                may_be_meant=True,
            )
    for name in dict.fromkeys([*listed, *vda5050_robots(path)]):
        if not re.fullmatch(r"[A-Za-z_]\w*", name):
            where = "in chargers" if name in listed else f"before /{VDA5050}"
            yield mistake(
                f"{name!r} {where} is no robot's name; give the last part of its namespace, such as charger_1"
            )


def _of_the_planner(path: Path) -> Iterator[Finding]:
    given = FileParameters(path, PLANNER)
    for name, most in (("consumption_margin", 1), ("speed_margin", 0.95)):
        if (margin := given.number(name, 0, "")) > most:
            yield mistake(
                f"{name} is a share, so {margin:g} means {100 * margin:,.0f}%; for {margin:g}%, write {margin / 100:g}"
            )
    if given.number("speed_margin", 0, "") <= 0.95:
        read_settings(given)
    read_options(given)
    if not given.path("state_file", ""):
        yield note("there is no state_file, so a planner that restarts forgets what it has learnt, and its closures")


def _of_the_field(path: Path, scenario: str) -> Iterator[Finding]:
    from gcha_ros.planning.solve import find_unservable

    site, sensors = read_site(FileParameters(path, PLANNER)), read_input(FileParameters(path, TOPOLOGY), "")
    sensors = replace(sensors, path=Path(scenario).expanduser()) if scenario else sensors
    if not sensors.path.name:
        yield note("it names no scenario, so a node of yours must publish the topology")
        return
    field = site.as_planned(sensors.scenario())
    yield ok(f"{sensors.path} has {len(field.sensors):,} sensors")
    if field.leaves_open("station"):
        yield mistake(
            "no station is given, so robots would go home to the middle of the sensors; give station: [x, y]",
            may_be_meant=True,
        )
    elif in_degrees := list(_stations_in_degrees(field)):
        yield from in_degrees
    elif obstacles := find_unservable(field, relays=True):
        is_far = len(obstacles) > len(field.sensors) / 2 and "battery_j" in obstacles[0].cure
        nearest_m = min(math.dist(station.place, (s.x, s.y)) for station in field.every_station for s in field.sensors)
        if is_far and nearest_m > _width_m(field):
            where = f"the station is {nearest_m:,.0f} m from the nearest sensor, which is out of the robots' range"
            yield mistake(f"{where}; give its place in the sensors' frame, in metres")
        else:
            text = f"{len(obstacles):,} of the sensors cannot be served, such as {obstacles[0].sensor!r}"
            text += f": {obstacles[0].reason}; {obstacles[0].cure}"
            yield mistake(text, may_be_meant=True) if len(obstacles) > len(field.sensors) / 2 else note(text)
    if vda5050_robots(path):
        from gcha_ros.checking.vda5050 import node_findings

        yield from node_findings(path, field)
    if unknown := field.ids_without_consumption():
        yield note(f"the planner must measure what these sensors draw: {some(unknown, 3)}")


def _width_m(field: Scenario) -> float:
    xs, ys = [sensor.x for sensor in field.sensors], [sensor.y for sensor in field.sensors]
    return math.hypot(max(xs) - min(xs), max(ys) - min(ys))


def _stations_in_degrees(field: Scenario) -> Iterator[Finding]:
    if (origin := field.origin) is None:
        return
    for station in field.every_station:
        for latitude, longitude in (station.place, station.place[::-1]):
            is_near = max(abs(latitude - origin.latitude), abs(longitude - origin.longitude)) < _NEAR_DEG
            if is_near and abs(latitude) <= 90 and abs(longitude) <= 180 and any(station.place):
                x, y = to_map(origin, Origin(latitude, longitude))
                text = f"the station at {station.x:g}, {station.y:g} is in degrees, and is read as metres"
                yield mistake(f"{text}; in the map frame that place is [{x:.1f}, {y:.1f}]")
                break


def _of_the_gateway(path: Path) -> Iterator[Finding]:
    given = FileParameters(path, GATEWAY)
    if not given.text("broker", "", ""):
        return
    from gcha_ros.checking.gateway import gateway_findings

    yield from gateway_findings(given)


def _of_vda5050_robots(path: Path) -> Iterator[Finding]:
    if vda5050_robots(path):
        from gcha_ros.checking.vda5050 import robot_findings

        yield from robot_findings(path)
    elif FileParameters(path, VDA5050).text("serial_number", "", ""):
        cure = f"give it in a section for each robot, such as /**/charger_1/{VDA5050}"
        yield mistake(f"serial_number stands under no robot's name, so no node is started; {cure}", may_be_meant=True)


def _of_the_console(path: Path) -> Iterator[Finding]:
    given = FileParameters(path, CONSOLE)
    if any(given.text(name, "", "") for name in ("webhook", "webhook_form", "tokens_file")):
        from gcha_ros.console.parameters import read_console

        if tokens := read_console(given, "").tokens:
            yield ok(f"these may use the console: {some([token.name for token in tokens])}")
