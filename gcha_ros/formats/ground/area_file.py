"""An area, from GeoJSON polygons or from a plain list of corners."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from typing import Any

from gcha_ros.checks import require_position
from gcha_ros.errors import InputError
from gcha_ros.formats import values
from gcha_ros.ground.areas import Ring
from gcha_ros.ground.geo import to_map
from gcha_ros.ground.points import Origin, Point

MOST_CORNERS = 10_000
# In degrees. Corners that are all this near the origin are longitudes and latitudes, and any others are metres.
_NEAR_DEG = 1.0
_LEAST_M = 1.0


def read_area(text: str, origin: Origin | None) -> tuple[Ring, ...]:
    """In the map frame. A hole in a polygon counts as a part of it, since no robot could get there."""
    try:
        rings = [tuple(map(_corner, values.sequence(ring, "a polygon"))) for ring in _rings(json.loads(text))]
    except json.JSONDecodeError as error:
        raise InputError(f"the area must be GeoJSON, and is no JSON: {error}") from None
    except RecursionError:
        rings = []
    if not rings or min(map(len, rings)) < 3:
        raise InputError("the area must be GeoJSON with a Polygon, or a JSON list of at least three corners [x, y]")
    corners = [corner for ring in rings for corner in ring]
    if len(corners) > MOST_CORNERS:
        raise InputError(f"the area has more than the limit of {MOST_CORNERS:,} corners")
    if origin and all(max(abs(x - origin.longitude), abs(y - origin.latitude)) < _NEAR_DEG for x, y in corners):
        return tuple(tuple(to_map(origin, Origin(y, x)) for x, y in ring) for ring in rings)
    if max(math.dist(corner, corners[0]) for corner in corners) < _LEAST_M:
        cure = "give the longitude first, near the field's origin" if origin else "with no origin, give metres"
        raise InputError(f"the area is less than a metre across, so its corners seem to be degrees; {cure}")
    return tuple(rings)


def _rings(data: Any) -> Iterator[Any]:
    if isinstance(data, list):
        yield data
    elif isinstance(data, dict) and data.get("type") in ("Polygon", "MultiPolygon"):
        coordinates = values.sequence(data.get("coordinates"), "coordinates")
        for polygon in [coordinates] if data["type"] == "Polygon" else coordinates:
            yield from values.sequence(polygon, "a polygon")[:1]
    elif isinstance(data, dict):
        for part in values.sequence(data.get("features") or data.get("geometries") or [data.get("geometry")], "it"):
            yield from _rings(part)


def _corner(data: Any) -> Point:
    numbers = [values.number(number, "each part of a corner") for number in values.sequence(data, "a corner")]
    if len(numbers) not in (2, 3):
        raise InputError("a corner must be two numbers")
    require_position(*numbers[:2])
    return Point(*numbers[:2])
