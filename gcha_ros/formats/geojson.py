"""GeoJSON: points as sensors, and lines as roads."""

from __future__ import annotations

import reprlib
from collections.abc import Iterator
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats.columns import recognise
from gcha_ros.formats.files import blaming
from gcha_ros.formats.source import Hints, Source
from gcha_ros.formats.table import Cell, Row, read_sensors
from gcha_ros.formats.values import mapping, number, sequence
from gcha_ros.limits import MAX_COLUMNS
from gcha_ros.model.scenario import require_sensor_count

_WGS_84 = ("CRS84", "4326")


def is_geojson(data: Any) -> bool:
    return isinstance(data, dict) and data.get("type") in (
        "FeatureCollection",
        "Feature",
        "LineString",
        "MultiLineString",
    )


def read_points(data: dict[str, Any], hints: Hints) -> Source:
    points, others = [], 0
    for where, feature, kind, coordinates in features(data):
        if kind == "MultiPoint" and len(sequence(coordinates, f"{where}: coordinates")) == 1:
            kind, coordinates = "Point", coordinates[0]
        if kind in (None, "MultiPoint"):
            raise InputError(f"{where} has no single position; make it a Point, or remove it")
        if kind != "Point":
            others += 1
            continue
        with blaming(where):
            properties = mapping(feature.get("properties") or {}, "properties")
            own_id = {"id": feature["id"]} if "id" in feature and "id" not in map(str.lower, properties) else {}
            points.append((where, own_id | properties, pair(coordinates)))
    require_sensor_count(len(points))
    if others and not points:
        raise InputError("it holds no points; if these are roads, give them with --set roads=FILE")
    headers = list(dict.fromkeys(key for _, properties, _ in points for key in properties))
    if len(headers) > MAX_COLUMNS:
        raise InputError(f"its features have more than the limit of {MAX_COLUMNS:,} different properties")
    columns = recognise(headers, hints.columns, positions=False)
    rows = [Row(where, [_cell(properties.get(key)) for key in headers]) for where, properties, _ in points]
    source = read_sensors(rows, columns, headers, hints)
    for sensor, (_, _, (longitude, latitude)) in zip(source.data["sensors"], points, strict=True):
        sensor |= {"longitude": longitude, "latitude": latitude}
    source.notices.insert(0, "positions: each point's longitude and latitude (degrees)")
    if others:
        source.notices.append(f"{others} features that are not points were not used; give roads with --set roads=FILE")
    return source


def read_lines(data: Any) -> list[list[tuple[float, float]]]:
    if not is_geojson(data):
        raise InputError("roads must be GeoJSON, with LineString or MultiLineString features")
    lines = []
    for where, _, kind, coordinates in features(data):
        if kind in ("LineString", "MultiLineString"):
            with blaming(where):
                for line in [coordinates] if kind == "LineString" else sequence(coordinates, "coordinates"):
                    lines.append([pair(corner) for corner in sequence(line, "a line")])
    if not lines:
        raise InputError("it holds no LineString or MultiLineString")
    return lines


def pair(coordinates: Any) -> tuple[float, float]:
    if not isinstance(coordinates, list) or len(coordinates) < 2:
        raise InputError(f"a position must be a list of two numbers, not {reprlib.repr(coordinates)}")
    return number(coordinates[0], "a coordinate"), number(coordinates[1], "a coordinate")


def features(data: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], Any, Any]]:
    if data.get("crs") and not any(name in _crs_name(data) for name in _WGS_84):
        raise InputError(f"its crs is {_crs_name(data)}; export it as WGS 84 longitude and latitude")
    features = sequence(data.get("features"), "features") if data["type"] == "FeatureCollection" else [data]
    for count, feature in enumerate(features, 1):
        where = f"feature {count}"
        geometry = mapping(mapping(feature, where).get("geometry", feature) or {}, f"the geometry of {where}")
        yield where, feature, geometry.get("type"), geometry.get("coordinates")


def _crs_name(data: dict[str, Any]) -> str:
    properties = mapping(mapping(data["crs"], "crs").get("properties", {}), "crs.properties")
    name = properties.get("name") or properties.get("code")
    return name if isinstance(name, str) else "unnamed"


def _cell(value: Any) -> Cell:
    return "" if value is None else value if isinstance(value, str) else reprlib.repr(value)
