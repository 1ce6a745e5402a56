"""GeoJSON: points as sensors, and lines as roads."""

from __future__ import annotations

import re
import reprlib
from collections import Counter
from collections.abc import Iterator
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats.files import blaming
from gcha_ros.formats.geography.osm import is_from_osm, why_no_road
from gcha_ros.formats.tables.cells import read_sensors
from gcha_ros.formats.tables.columns import TEXT_KEYS, key_named, recognise
from gcha_ros.formats.tables.rows import Cell, Row, as_text
from gcha_ros.formats.tables.source import Hints, Source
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
        if kind == "MultiPoint":
            raise InputError(f"{where} has no single position; make it a Point, or remove it")
        if kind not in ("Point", None):
            others += 1
            continue
        with blaming(where):
            points.append((where, _properties(feature), pair(coordinates) if kind and coordinates else None))
    require_sensor_count(len(points))
    if others and not points:
        raise InputError("it holds no points; if these are roads, give them with --set roads=FILE")
    headers = list(dict.fromkeys(key for _, properties, _ in points for key in properties))
    if len(headers) > MAX_COLUMNS:
        raise InputError(f"its features have more than the limit of {MAX_COLUMNS:,} different properties")
    rows = [Row(where, [_cell(properties.get(key)) for key in headers]) for where, properties, _ in points]
    from_osm = any(is_from_osm(properties) for _, properties, _ in points)
    usable = ["" if _is_a_tag(name, k, rows, from_osm, hints) else name for k, name in enumerate(headers)]
    source = read_sensors(rows, recognise(usable, hints.columns, positions=False), headers, hints)
    for sensor, (_, _, place) in zip(source.data["sensors"], points, strict=True):
        sensor |= {"longitude": place[0], "latitude": place[1]} if place else {}
    source.notices.insert(0, "positions: each point's longitude and latitude (degrees)")
    if others:
        source.notices.append(f"{others} features that are not points were not used; give roads with --set roads=FILE")
    return source


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    """The id comes once, though an export may give it up to three times."""
    properties = mapping(feature.get("properties") or {}, "properties")
    own = {"id": feature["id"]} if "id" in feature and "id" not in map(str.lower, properties) else {}
    found = own | properties
    if "@id" in found and (is_from_osm({"@id": found["@id"]}) or found.get("id") in (None, found["@id"])):
        found["id"] = found.pop("@id")
    return found


def _is_a_tag(header: str, at: int, rows: list[Row], from_osm: bool, hints: Hints) -> bool:
    """To OpenStreetMap, `power` is a pole and `capacity` counts bicycles. Only a unit makes such a key ours."""
    key, has_unit = key_named(header)
    if key in TEXT_KEYS or has_unit or header.lower() in (name.lower() for name in hints.columns.values()):
        return False
    in_words = not any(re.search(r"\d", as_text(row.cells[at])) for row in rows) and any(row.cells[at] for row in rows)
    return (from_osm and header.lower() not in ("coil_share", "taper_from", "charge_to", "panel_share")) or (
        key is not None and in_words
    )


def read_lines(data: Any, notices: list[str]) -> list[list[tuple[float, float]]]:
    if not is_geojson(data):
        raise InputError("roads must be GeoJSON, KML, GPX or OpenStreetMap, with lines in it")
    lines, left_out = [], Counter[str]()
    for where, feature, kind, coordinates in features(data):
        if kind in ("LineString", "MultiLineString"):
            with blaming(where):
                if other := why_no_road(mapping(feature.get("properties") or {}, "properties")):
                    left_out[other] += 1
                    continue
                for line in [coordinates] if kind == "LineString" else sequence(coordinates, "coordinates"):
                    lines.append([pair(corner) for corner in sequence(line, "a line")])
    others = ", ".join(f"{count:,} {kind}" for kind, count in left_out.items())
    if not lines:
        raise InputError(f"it holds no road, only {others}" if others else "it holds no LineString or MultiLineString")
    notices += [f"left out, as no road: {others}"] * bool(others)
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
        where = str(mapping(feature, f"feature {count}").get("where") or f"feature {count}")[:60]
        geometry = mapping(feature.get("geometry", feature) or {}, f"the geometry of {where}")
        yield where, feature, geometry.get("type"), geometry.get("coordinates")


def _crs_name(data: dict[str, Any]) -> str:
    properties = mapping(mapping(data["crs"], "crs").get("properties", {}), "crs.properties")
    name = properties.get("name") or properties.get("code")
    return name if isinstance(name, str) else "unnamed"


def _cell(value: Any) -> Cell:
    return "" if value is None else value if isinstance(value, str) else reprlib.repr(value)
