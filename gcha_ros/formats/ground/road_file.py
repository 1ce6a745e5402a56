"""A scenario's roads: lines in the file itself, a GeoJSON file of lines, or a robot's own graph."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from gcha_ros.checks import require_position
from gcha_ros.errors import InputError
from gcha_ros.formats import values
from gcha_ros.formats.archives import is_archive, kml_within
from gcha_ros.formats.degrees import look_like_degrees
from gcha_ros.formats.document import parse_json, parse_yaml
from gcha_ros.formats.files import blaming, read_bytes
from gcha_ros.formats.geography.geojson import pair, read_lines
from gcha_ros.formats.geography.geoxml import is_xml, read_xml, text_of
from gcha_ros.formats.geography.osm import from_elements, is_overpass
from gcha_ros.formats.geography.positions import on_earth, project
from gcha_ros.formats.ground.layouts import read_layout
from gcha_ros.ground.layout import Layout
from gcha_ros.ground.points import Origin, Point
from gcha_ros.ground.roads import Lines, road_network
from gcha_ros.model.scenario import Scenario


class RoadFile(NamedTuple):
    """`read_as` is for a notice, and empty for lines that stand in the scenario."""

    lines: Lines = ()
    one_way: bool = False
    read_as: str = ""


def read_roads(data: dict[str, Any], origin: Origin | None, notices: list[str]) -> RoadFile:
    """A file of lines is in degrees if the map has an origin, and else in metres."""
    value = data.get("roads")
    if values.is_null(value):
        return RoadFile()
    one_way, read_as = values.flag(data.get("one_way", False), "one_way"), ""
    with blaming(f"roads {value}" if isinstance(value, str) else "roads"):
        if not isinstance(value, str):
            lines = [[pair(c) for c in values.sequence(line, "a line")] for line in values.sequence(value, "roads")]
        elif found := read_layout(document := _document(Path(value))):
            layout, kind = found
            return RoadFile(layout.lines, True, f"one-way edges of {kind}, in metres")
        else:
            lines = read_lines(document, notices)
            if not origin and (document.get("on_earth") or look_like_degrees(c for line in lines for c in line)):
                raise InputError(
                    "the roads look like degrees, and the sensors are in metres; say where the map's (0, 0) is "
                    "with --set origin.latitude=… --set origin.longitude=…"
                )
            read_as = f"lines, read in {'degrees' if origin else 'metres, as the map has no origin'}"
            if origin:
                lines = [[project(origin, on_earth(north, east)) for east, north in line] for line in lines]
        for line in lines:
            for corner in line:
                require_position(*corner)
    return RoadFile(tuple(tuple(Point(*corner) for corner in line) for line in lines), one_way, read_as)


def layout_in(path: Path) -> Layout | None:
    """None if the file's roads are mere lines."""
    with blaming(f"roads {path}"):
        found = read_layout(_document(path))
    return found[0] if found else None


def _document(path: Path) -> Any:
    content = read_bytes(path)
    text = text_of((kml_within(content) if is_archive(content) else None) or content, None, [])
    if is_xml(text):
        return read_xml(text) | {"on_earth": True}
    data = parse_yaml(text) if path.suffix.lower() in (".yaml", ".yml") else parse_json(text)
    return from_elements(data["elements"]) | {"on_earth": True} if is_overpass(data) else data


def without_loose_roads(scenario: Scenario) -> Scenario:
    """Exports hold bits of path that join nothing. A place near one takes the main road, if that is near too."""
    if not scenario.roads or scenario.one_way:
        return scenario
    loose = road_network(scenario.roads, False).loose_pieces(scenario.travel.points)
    if not loose:
        return scenario
    gone = set().union(*loose)
    lines = tuple(line for k, line in enumerate(scenario.roads) if k not in gone)
    notice = f"left out, as joined to no other road: {len(loose):,} loose piece{'s' * (len(loose) > 1)}"
    return replace(scenario, roads=lines, notices=(*scenario.notices, notice))


def with_road_notice(scenario: Scenario, read_as: str) -> Scenario:
    scenario = without_loose_roads(scenario) if scenario.sensors else scenario
    roads = road_network(scenario.roads, scenario.one_way)
    _ = scenario.travel.table
    farthest_m = max(roads.access(point).off_road_m for point in scenario.travel.points)
    notice = f"roads: {len(scenario.roads):,} {read_as}; the farthest place is {farthest_m:,.0f} m from one"
    return replace(scenario, notices=(*scenario.notices, notice))
