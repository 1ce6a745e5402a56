"""The JSON that ArcGIS servers answer with, as the GeoJSON that it amounts to."""

from __future__ import annotations

from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats.geography.geojson import collection
from gcha_ros.formats.values import mapping, whole_number

# ESRI numbers its own systems from here on. This one is its number for the web's Mercator.
_FIRST_OWN, _WEB_MERCATOR = 50_000, 102_100


def is_esri(data: Any) -> bool:
    listed = data.get("features") if isinstance(data, dict) else None
    return (
        isinstance(listed, list)
        and "type" not in data
        and any(isinstance(f, dict) and "attributes" in f for f in listed[:1])
    )


def from_esri(data: dict[str, Any]) -> dict[str, Any]:
    if data.get("exceededTransferLimit"):
        raise InputError("the server cut this answer short, so it lacks features; export the whole layer")
    features = []
    for count, entry in enumerate(data["features"], 1):
        feature = mapping(entry, f"feature {count}")
        shape = mapping(feature.get("geometry") or {}, f"the geometry of feature {count}")
        features.append({"properties": feature.get("attributes"), "geometry": _geometry(shape)})
    return collection(features, _system(mapping(data.get("spatialReference") or {}, "spatialReference")))


def _geometry(shape: dict[str, Any]) -> dict[str, Any] | None:
    if shape.get("x") not in (None, "NaN"):
        return {"type": "Point", "coordinates": [shape["x"], shape.get("y")]}
    for key, kind in (("points", "MultiPoint"), ("paths", "MultiLineString"), ("rings", "Polygon")):
        if shape.get(key):
            return {"type": kind, "coordinates": shape[key]}
    return None


def _system(reference: dict[str, Any]) -> str | None:
    if not (given := reference.get("latestWkid") or reference.get("wkid")):
        return str(reference["wkt"]) if reference.get("wkt") else None
    code = whole_number(given, "wkid")
    if code == _WEB_MERCATOR:
        return "EPSG:3857"
    return f"{'EPSG' if code < _FIRST_OWN else 'ESRI'}:{code}"
