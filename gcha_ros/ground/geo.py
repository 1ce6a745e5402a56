"""Between latitude and longitude and the map frame."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

from gcha_ros.ground.points import Origin, Point


@lru_cache(maxsize=8)
def _projection(origin: Origin) -> Any:
    from pyproj import Proj

    return Proj(proj="aeqd", lat_0=origin.latitude, lon_0=origin.longitude, datum="WGS84")


def to_map(origin: Origin, place: Origin) -> Point:
    return Point(*_projection(origin)(place.longitude, place.latitude))


def to_longitude_latitude(origin: Origin, point: Point) -> tuple[float, float]:
    longitude, latitude = _projection(origin)(point.x, point.y, inverse=True)
    return longitude, latitude
