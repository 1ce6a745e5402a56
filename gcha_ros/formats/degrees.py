"""Degrees as people write them, and degrees that would pass for metres."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from gcha_ros.errors import InputError

_PART = r"(\d+(?:[.,]\d+)?)"
_SIDE = r"([NSEWO]|北纬|南纬|东经|西经)?"
_ANGLE = re.compile(
    rf"""{_SIDE} ?([+-]?){_PART}(?: ?(?:[°˚度:]|DEG|D)? ?(?:(?<![\d.,]){_PART} ?['’′´分:M]? ?"""
    rf"""(?:(?<![\d.,]){_PART} ?(?:["”秒]|['’′´]{{2}}|(?<=\d)S(?= ?[NSEW]))?)?)?)? ?{_SIDE}"""
)
_SIGNS_OF_A_LATITUDE = {"N": 1, "S": -1, "北纬": 1, "南纬": -1}
_SIGNS_OF_A_LONGITUDE = {"E": 1, "W": -1, "东经": 1, "西经": -1}
# A field that would span less than so many metres, and has this many decimals, is in degrees if it also lies several
# times its span from (0, 0).
_SPANS, _FAR_OFF = ((2.0, 1), (10.0, 4)), 4


def read_angle(text: str, is_latitude: bool) -> float | None:
    """Degrees, minutes and seconds, or a hemisphere's letter. None if the text has no such form."""
    tidy = text[:60].replace("º", "°").replace("´", "'").replace("\u2212", "-")
    found = _ANGLE.fullmatch(" ".join(unicodedata.normalize("NFKC", tidy).upper().split()))
    if not found or (found[1] and found[6]):
        return None
    side, parts = found[1] or found[6], [float(part.replace(",", ".")) for part in found.groups()[2:5] if part]
    if side == "O":
        raise InputError(f"in {text!r}, O may mean east or west; write E or W")
    signs = _SIGNS_OF_A_LATITUDE if is_latitude else _SIGNS_OF_A_LONGITUDE
    if side and side not in signs:
        raise InputError(f"{text!r} is a {'longitude' if is_latitude else 'latitude'}; exchange the two columns")
    if max(parts[1:], default=0) >= 60 or not all(part.is_integer() for part in parts[:-1]):
        raise InputError(f"{text!r} is no angle: minutes and seconds are below 60, and only the last part has decimals")
    sign = -1 if found[2] == "-" else 1
    if side:
        sign = signs[side]
    if found[2] == "-" and sign > 0:
        raise InputError(f"{text!r} has both a minus and {side}; keep the one that is right")
    return sign * round(sum(part / 60**k for k, part in enumerate(parts)), 12)


def look_like_degrees(points: Iterable[tuple[float, float]]) -> bool:
    """Whether they fit the globe, and as metres would be too close together. (0, 0) often means no position."""
    places = list({point for point in points if any(point)})
    if len(places) < 2:
        return False
    axes = list(zip(*places, strict=True))
    (lesser, greater), span = sorted(max(map(abs, axis)) for axis in axes), max(max(axis) - min(axis) for axis in axes)
    if greater > 360 or lesser > 90:
        return False

    def has_decimals(count: int) -> bool:
        return any(round(value, count - 1) != value for axis in axes for value in axis)

    wide = any(span < most and greater > _FAR_OFF * span and has_decimals(count) for most, count in _SPANS)
    return (wide and greater > 2) or (span < 0.05 and has_decimals(4))
