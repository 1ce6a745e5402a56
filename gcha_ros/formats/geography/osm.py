"""OpenStreetMap: its nodes and ways as features, and which of its lines are roads."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats.values import is_null, mapping, sequence, text, whole_number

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
_MAIN_KEYS = ("man_made", "highway", *_NO_ROADS, "entrance", "shop")
# Tags that say only how a node was made.
_OF_THE_EDITOR = {"created_by", "source", "converted_by", "odbl", "attribution"}
_NOT_DRIVABLE = ("proposed", "construction", "abandoned", "razed", "steps")


def is_overpass(data: Any) -> bool:
    return isinstance(data, dict) and isinstance(data.get("elements"), list)


def is_from_osm(properties: dict[str, Any]) -> bool:
    return "osm_id" in properties or any(_ID.fullmatch(str(properties.get(key))) for key in ("id", "@id"))


def from_overpass(data: dict[str, Any]) -> dict[str, Any]:
    if "error" in str(data.get("remark", "")).lower():
        raise InputError(f"Overpass did not finish this answer, so it may lack sensors: {str(data['remark'])[:200]}")
    return from_elements(data["elements"])


def from_elements(elements: list[Any]) -> dict[str, Any]:
    """A node that only gives a way or a relation its shape is no feature."""
    every = _latest([mapping(each, "an element", required=("type", "id")) for each in elements])
    # The nodes of a way that was deleted may have stayed behind.
    shapes = [each for each in every if each["type"] in ("way", "relation")]
    in_shapes = {text(name, "a node") for shape in shapes for name in _nodes_of(shape)}
    listed = [each for each in every if each.get("action") != "delete" and each.get("visible") not in ("false", False)]
    nodes = {text(each["id"], "id"): each for each in listed if each["type"] == "node"}
    features = [
        _feature(node, "Point", [node["lon"], node["lat"]] if "lon" in node and "lat" in node else None)
        for name, node in nodes.items()
        if node["tags"].keys() - _OF_THE_EDITOR or name not in in_shapes
    ]
    for way in (each for each in listed if each["type"] == "way"):
        corners = sequence(way.get("geometry") or [nodes.get(str(name)) for name in _nodes_of(way)], "geometry")
        is_whole = bool(corners) and all(isinstance(corner, dict) for corner in corners)
        line = [[corner.get("lon"), corner.get("lat")] for corner in corners] if is_whole else None
        features.append(_feature(way, "LineString", line))
    return {"type": "FeatureCollection", "features": features}


def _latest(elements: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each once. Overpass repeats an element with fewer of its parts, and a history has each of its versions."""
    found: dict[tuple[str, str], dict[str, Any]] = {}
    for element in elements:
        key = text(element["type"], "type"), text(element["id"], "id")
        parts = {name: part for name, part in element.items() if part not in (None, [], {})}
        parts["tags"] = mapping(parts.get("tags", {}), "tags")
        old = found.get(key)
        versions = [whole_number(each["version"], "version") for each in (old or {}, parts) if "version" in each]
        if old is None or (len(versions) == 2 and versions[1] > versions[0]):
            found[key] = parts
        elif len(set(versions)) < 2:
            found[key] = old | parts | {"tags": old["tags"] | parts["tags"]}
    return list(found.values())


def _nodes_of(shape: dict[str, Any]) -> list[Any]:
    members = [mapping(each, "a member") for each in sequence(shape.get("members", []), "members")]
    own = sequence(shape.get("nodes", []), "nodes")
    return [*own, *(member.get("ref") for member in members if member.get("type") == "node")]


def kinds_of(nodes: list[dict[str, Any]]) -> list[str]:
    """By their main tags, with how many there are of each."""
    main_tags = (next((f"{key}={tags[key]}" for key in _MAIN_KEYS if tags.get(key)), "other") for tags in nodes)
    return [f"{count:,} {tag}" for tag, count in Counter(main_tags).most_common()]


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
