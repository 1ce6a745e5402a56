"""Positions in a scenario file: metres, or latitude and longitude."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats.values import is_null, mapping, number
from gcha_ros.ground.geo import to_map
from gcha_ros.ground.points import Origin, Point

POSITION_KEYS = ("x", "y", "latitude", "longitude", "lat", "lon")
# The projection stretches distances by 0.1% at this range.
_FARTHEST_M = 500_000.0
_SWAPPED = "latitude and longitude look swapped; exchange them (GeoJSON puts longitude first)"


def geographic(entry: dict[str, Any]) -> Origin | None:
    latitude, longitude = entry.get("latitude", entry.get("lat")), entry.get("longitude", entry.get("lon"))
    if is_null(latitude) and is_null(longitude):
        return None
    if is_null(latitude) or is_null(longitude):
        raise InputError(f"it has no {'latitude' if is_null(latitude) else 'longitude'}")
    return on_earth(number(latitude, "latitude"), number(longitude, "longitude"))


def on_earth(latitude: float, longitude: float) -> Origin:
    if 90 < abs(latitude) <= 180 and abs(longitude) <= 90:
        raise InputError(f"latitude {latitude:g} is past a pole: {_SWAPPED}")
    return Origin(latitude, longitude)


def middle(places: Sequence[Origin]) -> Origin:
    """A median, so that one wrong row cannot pull the origin away from the rest."""
    first = places[0].longitude
    east = statistics.median_low((place.longitude - first + 180) % 360 - 180 for place in places)
    latitude = statistics.median_low(place.latitude for place in places)
    return Origin(round(latitude, 6), round((first + east + 180) % 360 - 180, 6))


def project(origin: Origin, place: Origin) -> Point:
    point = to_map(origin, place)
    if math.hypot(*point) <= _FARTHEST_M:
        return point
    swapped = abs(place.longitude) <= 90 and math.hypot(*to_map(origin, Origin(place.longitude, place.latitude)))
    raise InputError(
        f"latitude {place.latitude:g}, longitude {place.longitude:g} is {math.hypot(*point) / 1000:,.0f} km from the "
        f"origin at {origin.latitude:g}, {origin.longitude:g}: "
        + (_SWAPPED if swapped is not False and swapped <= _FARTHEST_M else "correct it, or split the field")
    )


def position(entry: dict[str, Any], origin: Origin | None) -> Point:
    place = geographic(entry)
    if place is None:
        for axis in "xy":
            if is_null(entry.get(axis)):
                raise InputError(f"it has no {axis}; give x and y, or latitude and longitude")
        return Point(number(entry["x"], "x"), number(entry["y"], "y"))
    if not (is_null(entry.get("x")) and is_null(entry.get("y"))):
        raise InputError("it has both x, y and latitude, longitude; keep one pair")
    if origin is None:
        raise InputError("it is in latitude and longitude, so the map needs an origin: {latitude: …, longitude: …}")
    return project(origin, place)


def read_origin(value: Any) -> Origin | None:
    return None if is_null(value) else geographic(mapping(value, "origin", POSITION_KEYS[2:]))
