"""GeoJSON: points as sensors, and lines as roads."""

from __future__ import annotations

import re
import reprlib
from collections import Counter
from collections.abc import Iterator
from typing import Any

from gcha_ros.errors import InputError, some
from gcha_ros.formats.degrees import look_like_degrees
from gcha_ros.formats.files import blaming
from gcha_ros.formats.geography.crs import System, is_wgs_84, system
from gcha_ros.formats.geography.osm import is_from_osm, kinds_of, why_no_road
from gcha_ros.formats.tables.cells import read_sensors
from gcha_ros.formats.tables.columns import TEXT_KEYS, key_named, recognise
from gcha_ros.formats.tables.ids import with_ids
from gcha_ros.formats.tables.rows import Cell, Row, as_text
from gcha_ros.formats.tables.source import Hints, Source
from gcha_ros.formats.values import mapping, number, sequence
from gcha_ros.limits import MAX_COLUMNS, MAX_VALUES
from gcha_ros.model.scenario import require_sensor_count

_SHAPES = {"LineString": "line", "MultiLineString": "line", "Polygon": "polygon", "MultiPolygon": "polygon"}


def is_geojson(data: Any) -> bool:
    return isinstance(data, dict) and data.get("type") in (
        "FeatureCollection",
        "Feature",
        "LineString",
        "MultiLineString",
    )


def collection(found: list[dict[str, Any]], crs: str | None, notices: list[str] | None = None) -> dict[str, Any]:
    """Features from a file of another kind. Where that names no `crs`, nothing says that they are in degrees."""
    named = {"properties": {"name": crs}} if crs else None
    return {
        "type": "FeatureCollection",
        "features": found,
        "crs": named,
        "may_be_metres": not crs,
        "notices": notices or [],
    }


def system_of(data: dict[str, Any]) -> System | None:
    """The one that it declares. None for GeoJSON's own, and if it declares none."""
    if not data.get("crs"):
        return None
    properties = mapping(mapping(data["crs"], "crs").get("properties", {}), "crs.properties")
    name = properties.get("name") or properties.get("code")
    if not isinstance(name, str):
        raise InputError("its crs has no name; give the system with --crs, such as EPSG:25832")
    return None if is_wgs_84(name) else system(name)


def _placed(data: dict[str, Any], places: list[tuple[str, Any]], hints: Hints) -> tuple[list[dict[str, float]], str]:
    """The keys of each position, and what they were read as."""
    crs = system(hints.crs) if hints.crs else system_of(data)
    known = [place for _, place in places if place]
    if crs and crs.is_on_earth:
        found = []
        for where, place in places:
            with blaming(where):
                degrees = crs.to_degrees(*place) if place and any(place) else place
            found.append(dict(zip(("longitude", "latitude"), degrees or (), strict=False)))
        return found, f"converted from {crs.name}"
    keys, scale, words = ("longitude", "latitude"), 1.0, "each point's longitude and latitude (degrees)"
    fit_the_globe = all(max(map(abs, place)) <= 360 for place in known)
    seem_degrees = fit_the_globe and bool(hints.positions or len(known) == 1 or look_like_degrees(known))
    if crs or hints.positions == "metres" or (data.get("may_be_metres") and not seem_degrees):
        keys, scale = ("x", "y"), crs.unit_m if crs else 1.0
        words = "metres, since it names no system on the earth; if they are in one, give it with --crs"
    elif not any(max(map(abs, place)) <= 360 for place in known if any(place)) and any(map(any, known)):
        raise InputError("its coordinates are no degrees; give their system with --crs, or add --positions metres")
    elif data.get("may_be_metres"):
        words = (
            "longitude and latitude, as they look, though it names no system; --crs or --positions metres changes that"
        )
    return [{key: scale * value for key, value in zip(keys, place or (), strict=False)} for _, place in places], words


def _in_words(kinds: Counter[str]) -> str:
    return " and ".join(f"{count:,} {kind}" if count == 1 else f"{count:,} {kind}s" for kind, count in kinds.items())


def read_points(data: dict[str, Any], hints: Hints) -> Source:
    points, others = [], Counter[str]()
    for where, feature, kind, coordinates in features(data):
        if kind == "MultiPoint" and len(sequence(coordinates, f"{where}: coordinates")) == 1:
            kind, coordinates = "Point", coordinates[0]
        if kind == "MultiPoint":
            raise InputError(f"{where} has no single position; make it a Point, or remove it")
        if kind not in ("Point", None):
            others[_SHAPES.get(str(kind), "other shape")] += 1
            continue
        with blaming(where):
            points.append((where, _properties(feature), pair(coordinates) if kind and coordinates else None))
    require_sensor_count(len(points))
    if others and not points:
        cure = "if these are roads, give them with --set roads=FILE" if "line" in others else "export their centres"
        raise InputError(f"it holds no points, only {_in_words(others)}; {cure}")
    if not points:
        raise InputError("it is empty: it holds no points")
    headers = list(dict.fromkeys(key for _, properties, _ in points for key in properties))
    if len(headers) > MAX_COLUMNS or len(headers) * len(points) > 4 * MAX_VALUES:
        raise InputError(f"its features have more than the limit of {MAX_COLUMNS:,} different properties, or too many")
    rows = [Row(where, [_cell(properties.get(key)) for key in headers]) for where, properties, _ in points]
    from_osm = any(is_from_osm(properties) for _, properties, _ in points)
    usable = ["" if _is_a_tag(name, k, rows, from_osm, hints) else name for k, name in enumerate(headers)]
    columns = recognise(usable, hints.columns, positions=False)
    if "id" not in hints.columns:
        columns = with_ids(columns, usable, rows)
    source = read_sensors(rows, columns, headers, hints)
    places, read_as = _placed(data, [(where, place) for where, _, place in points], hints)
    for sensor, place in zip(source.data["sensors"], places, strict=True):
        sensor |= place
    own = data.get("notices")
    source.notices[:0] = [*(map(str, own) if isinstance(own, list) else ()), f"positions: {read_as}"]
    if from_osm and len(kinds := kinds_of([properties for _, properties, _ in points])) > 1:
        source.notices.append(f"every node counts as a sensor, though they are of several kinds: {some(kinds)}")
    if others:
        roads = "; give roads with --set roads=FILE" if "line" in others else ""
        source.notices.append(f"not used, since they are no points: {_in_words(others)}{roads}")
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
        raise InputError("roads must be a file of lines, such as GeoJSON or a shapefile, or a robot's own graph")
    lines, left_out = [], Counter[str]()
    for where, feature, kind, coordinates in features(data):
        if kind in ("Polygon", "MultiPolygon"):
            left_out["polygon"] += 1
        if kind in ("LineString", "MultiLineString"):
            with blaming(where):
                if other := why_no_road(mapping(feature.get("properties") or {}, "properties")):
                    left_out[other] += 1
                    continue
                if coordinates is None:
                    raise InputError("it names a node that the file lacks; export it with its nodes or geometry")
                for line in [coordinates] if kind == "LineString" else sequence(coordinates, "coordinates"):
                    lines.append([pair(corner) for corner in sequence(line, "a line")])
    others = ", ".join(f"{count:,} {kind}" for kind, count in left_out.items())
    if not lines:
        raise InputError(f"it holds no road, only {others}" if others else "it holds no LineString or MultiLineString")
    if others:
        notices.append(f"left out, as no road: {others}")
    return lines


def pair(coordinates: Any) -> tuple[float, float]:
    if not isinstance(coordinates, list) or len(coordinates) < 2:
        raise InputError(f"a position must be a list of two numbers, not {reprlib.repr(coordinates)}")
    return number(coordinates[0], "a coordinate"), number(coordinates[1], "a coordinate")


def features(data: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], Any, Any]]:
    features = sequence(data.get("features"), "features") if data["type"] == "FeatureCollection" else [data]
    for count, feature in enumerate(features, 1):
        where = str(mapping(feature, f"feature {count}").get("where") or f"feature {count}")[:60]
        geometry = mapping(feature.get("geometry", feature) or {}, f"the geometry of {where}")
        yield where, feature, geometry.get("type"), geometry.get("coordinates")


def _cell(value: Any) -> Cell:
    return "" if value is None else value if isinstance(value, str | float) else reprlib.repr(value)
