"""OpenStreetMap: its nodes and ways as features, and which of its lines are roads."""

from __future__ import annotations

import re
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats.values import is_null, mapping, sequence, text

_ID = re.compile(r"(node|way|relation)/-?\d+")
_NO_ROADS = [
    "waterway",
    "railway",
    "barrier",
    "power",
    "natural",
    "boundary",
    "building",
    "landuse",
    "leisure",
    "amenity",
    "aerialway",
    "man_made",
    "route",
]
_NOT_DRIVABLE = ("proposed", "construction", "abandoned", "razed", "steps")


def is_overpass(data: Any) -> bool:
    return isinstance(data, dict) and isinstance(data.get("elements"), list)


def is_from_osm(properties: dict[str, Any]) -> bool:
    return "osm_id" in properties or any(_ID.fullmatch(str(properties.get(key))) for key in ("id", "@id"))


def from_elements(elements: list[Any]) -> dict[str, Any]:
    """A node that only gives a way its shape is no feature."""
    listed = [mapping(each, "an element", required=("type", "id")) for each in elements]
    nodes = {text(each["id"], "id"): each for each in listed if each["type"] == "node"}
    ways = [each for each in listed if each["type"] == "way"]
    in_ways = {text(name, "a node") for way in ways for name in sequence(way.get("nodes", []), "nodes")}
    features = [
        _feature(node, "Point", [node.get("lon"), node.get("lat")])
        for name, node in nodes.items()
        if node.get("tags") or name not in in_ways
    ]
    for way in ways:
        corners = sequence(way.get("geometry") or [nodes.get(str(name)) for name in way.get("nodes", [])], "geometry")
        if not all(isinstance(corner, dict) for corner in corners):
            raise InputError(f"way {way['id']} names a node that the file lacks; export it with its nodes or geometry")
        features.append(_feature(way, "LineString", [[corner.get("lon"), corner.get("lat")] for corner in corners]))
    return {"type": "FeatureCollection", "features": features}


def _feature(element: dict[str, Any], kind: str, coordinates: Any) -> dict[str, Any]:
    name, geometry = f"{element['type']}/{element['id']}", {"type": kind, "coordinates": coordinates}
    return {"where": name, "id": name, "properties": element.get("tags") or {}, "geometry": geometry}


def why_no_road(properties: dict[str, Any]) -> str:
    """What else a line is. Empty for a road, and for a line whose tags say nothing."""
    nested = properties.get("tags")
    tags = {key.lower(): value for key, value in (properties | (nested if isinstance(nested, dict) else {})).items()}
    tags |= dict(re.findall(r'"([^"]+)"=>"([^"]*)"', str(tags.get("other_tags") or "")))
    if not is_null(tags.get("highway")):
        return f"highway={tags['highway']}" if tags["highway"] in _NOT_DRIVABLE else ""
    return next((key for key in _NO_ROADS if not is_null(tags.get(key)) and tags[key] not in ("no", False)), "")
