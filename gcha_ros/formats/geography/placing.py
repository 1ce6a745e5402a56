"""Sensors that have no position, and positions that are probably not what was meant."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from gcha_ros.errors import InputError, some
from gcha_ros.formats.degrees import look_like_degrees
from gcha_ros.formats.geography.positions import POSITION_KEYS
from gcha_ros.formats.values import is_null, number
from gcha_ros.model.scenario import Scenario

# Exactly 0, 0 means no position if every other sensor is further from there than this, in degrees or in metres.
_FAR_DEGREES, _FAR_M = 1.0, 100_000.0
# In degrees. Few fields lie nearer to a pole, and many would if their two coordinates were exchanged.
_FAR_SOUTH, _FAR_NORTH = -60.0, 72.0
Entry = dict[str, Any]


def placed(entries: list[Entry], rows: list[str], skip: bool, notices: list[str]) -> tuple[list[Entry], list[str]]:
    """Without those that have no position, if they may be skipped."""
    offsets = [_offset(entry) for entry in entries]
    far_off = min(filter(None, offsets), default=0) > 1
    lost = {k for k, offset in enumerate(offsets) if offset is None or (offset == 0 and far_off)}
    if not lost:
        return entries, rows
    names = []
    for k in sorted(lost):
        where = f"{rows[k]}, at 0, 0" if offsets[k] == 0 else rows[k]
        names.append(f"{str(entries[k].get('id', ''))[:40]!r} ({where})")
    if not skip or len(lost) == len(entries):
        cure = ", or leave such sensors out with --skip-unplaced" if len(lost) < len(entries) else ""
        raise InputError(
            f"no position is given for sensor {some(names)}; give x and y, or latitude and longitude{cure}"
        )
    notices.append(f"not placed, and so left out: {some(names, 50)}")
    kept = [k for k in range(len(entries)) if k not in lost]
    return [entries[k] for k in kept], [rows[k] for k in kept]


def _offset(entry: Entry) -> float | None:
    """From 0, 0, where 1 is far. What cannot be read is left to say so itself."""
    given = [key for key in POSITION_KEYS if key in entry and not is_null(entry[key])]
    with suppress(InputError):
        sizes = [abs(number(entry[key], key)) / (_FAR_M if key in "xy" else _FAR_DEGREES) for key in given]
        return max(sizes, default=None) if len(sizes) != 1 else float("inf")
    return float("inf")


def doubts(scenario: Scenario, origin_was_given: bool, has_header: bool) -> list[str]:
    origin = scenario.origin
    if origin and not origin_was_given and not _FAR_SOUTH < origin.latitude < _FAR_NORTH:
        if _FAR_SOUTH < origin.longitude < _FAR_NORTH:
            return [
                f"the field lies at latitude {origin.latitude:g}, near a pole, so latitude and longitude look swapped; "
                "if they are, exchange them in the file, or with --column latitude=NAME --column longitude=NAME"
            ]
    if not (origin or has_header) and look_like_degrees((sensor.x, sensor.y) for sensor in scenario.sensors):
        return ["x and y are read as metres, but look like degrees; if they are, call them longitude and latitude"]
    return []
