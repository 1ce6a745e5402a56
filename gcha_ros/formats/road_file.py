"""A scenario's roads: lines in the file itself, a GeoJSON file of lines, or a Nav2 route graph."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from gcha_ros.checks import require_position
from gcha_ros.errors import InputError
from gcha_ros.formats import values
from gcha_ros.formats.document import parse_json
from gcha_ros.formats.files import blaming, decode, read_bytes
from gcha_ros.formats.geojson import features, is_geojson, pair, read_lines
from gcha_ros.formats.positions import on_earth, project
from gcha_ros.ground.points import Origin, Point
from gcha_ros.ground.roads import Lines, road_network
from gcha_ros.model.scenario import Scenario


class RoadFile(NamedTuple):
    """`read_as` is for a notice, and empty for lines that stand in the scenario."""

    lines: Lines = ()
    one_way: bool = False
    read_as: str = ""


def read_roads(data: dict[str, Any], origin: Origin | None) -> RoadFile:
    """A file of lines is in degrees if the map has an origin, and else in metres."""
    value = data.get("roads")
    if values.is_null(value):
        return RoadFile()
    one_way, read_as = values.flag(data.get("one_way", False), "one_way"), ""
    with blaming(f"roads {value}" if isinstance(value, str) else "roads"):
        if not isinstance(value, str):
            lines = [[pair(c) for c in values.sequence(line, "a line")] for line in values.sequence(value, "roads")]
        elif _is_route_graph(document := parse_json(decode(read_bytes(Path(value)), None, []))):
            lines, one_way, read_as = _route_graph(document), True, "one-way edges of a Nav2 route graph, in metres"
        else:
            lines = read_lines(document)
            read_as = f"lines, read in {'degrees' if origin else 'metres, as the map has no origin'}"
            if origin:
                lines = [[project(origin, on_earth(north, east)) for east, north in line] for line in lines]
        for line in lines:
            for corner in line:
                require_position(*corner)
    return RoadFile(tuple(tuple(Point(*corner) for corner in line) for line in lines), one_way, read_as)


def _is_route_graph(document: Any) -> bool:
    listed = document.get("features") if is_geojson(document) else None
    found = (each.get("properties") for each in listed if isinstance(each, dict)) if isinstance(listed, list) else ()
    return any(isinstance(each, dict) and {"startid", "endid"} & each.keys() for each in found)


def _route_graph(document: dict[str, Any]) -> list[list[tuple[float, float]]]:
    """As in Nav2, its crs and its edges' coordinates are not read, since they are often wrong."""
    nodes: dict[int, tuple[float, float]] = {}
    edges, frames = [], set()
    for where, feature, kind, coordinates in features(document | {"crs": None}):
        with blaming(where):
            properties = feature.get("properties") or {}
            if kind == "Point":
                number = values.whole_number(values.mapping(properties, "the node", required=["id"])["id"], "id")
                if nodes.setdefault(number, pair(coordinates)) != pair(coordinates):
                    raise InputError(f"node {number} is given twice, at different places")
                frames.add(str(properties.get("frame", "map")).strip("/"))
            elif kind in ("LineString", "MultiLineString"):
                values.mapping(properties, "the edge", required=("startid", "endid"))
                edges.append((where, [values.whole_number(properties[key], key) for key in ("startid", "endid")]))
    if len(frames) > 1:
        raise InputError(f"its nodes are in several frames ({', '.join(sorted(frames))}); give all in the map frame")
    for where, ends in edges:
        if missing := [number for number in ends if number not in nodes]:
            raise InputError(f"{where}: the edge names node {missing[0]}, which the graph does not have")
    if not edges:
        raise InputError("it holds no LineString or MultiLineString")
    return [[nodes[number] for number in ends] for _, ends in edges]


def with_road_notice(scenario: Scenario, read_as: str) -> Scenario:
    roads = road_network(scenario.roads, scenario.one_way)
    _ = scenario.travel.table
    farthest_m = max(roads.access(point).off_road_m for point in scenario.travel.points)
    notice = f"roads: {len(scenario.roads):,} {read_as}; the farthest place is {farthest_m:,.0f} m from one"
    return replace(scenario, notices=(*scenario.notices, notice))
