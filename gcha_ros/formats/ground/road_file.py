"""A scenario's roads: lines in the file itself, a GIS's file of lines, or a robot's own graph."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from gcha_ros.checks import require_position
from gcha_ros.errors import InputError
from gcha_ros.formats import values
from gcha_ros.formats.archives import Archive, is_archive
from gcha_ros.formats.degrees import look_like_degrees
from gcha_ros.formats.document import parse_json, parse_yaml
from gcha_ros.formats.files import blaming, read_bytes
from gcha_ros.formats.geography.containers import as_geojson, binary_features, zipped_shapefiles
from gcha_ros.formats.geography.geojson import pair, read_lines, system_of
from gcha_ros.formats.geography.geoxml import is_xml, read_xml, text_of
from gcha_ros.formats.geography.layers import Want
from gcha_ros.formats.geography.osm import is_overpass
from gcha_ros.formats.geography.positions import on_earth, project
from gcha_ros.formats.ground.layouts import read_layout
from gcha_ros.formats.other_kinds import refuse_other_kinds
from gcha_ros.ground.layout import Layout
from gcha_ros.ground.points import Origin, Point
from gcha_ros.ground.roads import Lines, road_network
from gcha_ros.model.scenario import Scenario

Line = list[tuple[float, float]]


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
            lines, read_as = _in_metres(read_lines(document, notices), document, origin)
        for line in lines:
            for corner in line:
                require_position(*corner)
    return RoadFile(tuple(tuple(Point(*corner) for corner in line) for line in lines), one_way, read_as)


def layout_in(path: Path) -> Layout | None:
    """None if the file's roads are mere lines."""
    with blaming(f"roads {path}"):
        found = read_layout(_document(path))
    return found[0] if found else None


def _in_metres(lines: list[Line], document: dict[str, Any], origin: Origin | None) -> tuple[list[Line], str]:
    """With what they were read as."""
    crs = system_of(document)
    if crs and not crs.is_on_earth:
        return [[(x * crs.unit_m, y * crs.unit_m) for x, y in line] for line in lines], f"lines in {crs.name}"
    if origin:
        degrees = [[crs.to_degrees(*corner) for corner in line] for line in lines] if crs else lines
        in_the_map: list[Line] = [[project(origin, on_earth(north, east)) for east, north in line] for line in degrees]
        return in_the_map, f"lines, converted from {crs.name}" if crs else "lines, read in degrees"
    is_on_earth = document.get("on_earth") or (crs and not crs.keeps_distances)
    if is_on_earth or look_like_degrees(corner for line in lines for corner in line):
        raise InputError(
            f"the roads {f'are in {crs.name}' if crs else 'look like degrees'}, and the sensors are in metres; say "
            "where the map's (0, 0) is with --set origin.latitude=… --set origin.longitude=…"
        )
    return lines, "lines, read in metres, as the map has no origin"


def _document(path: Path) -> Any:
    content, own_path = read_bytes(path), path
    if is_archive(content):
        if features := zipped_shapefiles(archive := Archive(content), Want.LINES):
            return features
        own_path = Path(archive.main_member())
        content = archive.read(archive.main_member())
    if features := binary_features(content, path if own_path is path else None, Want.LINES):
        return features
    refuse_other_kinds(content)
    text = text_of(content, None, [])
    if is_xml(text):
        return read_xml(text) | {"on_earth": True}
    data = parse_yaml(text) if own_path.suffix.lower() in (".yaml", ".yml") else parse_json(text)
    return as_geojson(data) | {"on_earth": True} if is_overpass(data) else as_geojson(data)


def without_loose_roads(scenario: Scenario) -> Scenario:
    """Exports hold bits of path that join nothing. A place near one takes the main road, if that is near too."""
    if not scenario.roads or scenario.one_way:
        return scenario
    loose = road_network(scenario.roads, False).loose_pieces(scenario.travel.points)
    if not loose:
        return scenario
    gone = set().union(*loose)
    lines = tuple(line for k, line in enumerate(scenario.roads) if k not in gone)
    notice = f"left out, as joined to no other road: {len(loose):,} loose {'piece' if len(loose) == 1 else 'pieces'}"
    return replace(scenario, roads=lines, notices=(*scenario.notices, notice))


def with_road_notice(scenario: Scenario, read_as: str) -> Scenario:
    scenario = without_loose_roads(scenario) if scenario.sensors else scenario
    roads = road_network(scenario.roads, scenario.one_way)
    _ = scenario.travel.table
    farthest_m = max(roads.access(point).off_road_m for point in scenario.travel.points)
    notice = f"roads: {len(scenario.roads):,} {read_as}; the farthest place is {farthest_m:,.0f} m from one"
    return replace(scenario, notices=(*scenario.notices, notice))
