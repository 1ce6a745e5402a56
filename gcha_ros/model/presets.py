"""Robots that can be bought. None has been measured by us, and none comes with a coil."""

from __future__ import annotations

import re
from typing import NamedTuple

from gcha_ros.errors import InputError

KEYS = ("speed_mps", "battery_j", "idle_w", "move_j_per_m", "recharge_w")


class Preset(NamedTuple):
    robot: str
    figures: tuple[float, ...]
    source: str
    estimated: str

    @property
    def values(self) -> dict[str, float]:
        return dict(zip(KEYS, map(float, self.figures), strict=True))


_FROM_RUN_TIMES = "idle_w from the longer run time, move_j_per_m from the shorter, recharge_w from the recharge time"
PRESETS = {
    "turtlebot4": Preset(
        "TurtleBot 4",
        (0.31, 93_600, 6.5, 13, 10.4),
        "its user manual: 26 Wh, 0.31 m/s in safe mode, runs 2.5 to 4 h, recharges in 2.5 h",
        f"{_FROM_RUN_TIMES}; its electronics may draw up to 15 W",
    ),
    "jackal": Preset(
        "Clearpath Jackal",
        (1, 972_000, 34, 101, 68),
        "Clearpath's user manual: 270 Wh, up to 2 m/s, runs 2 to 8 h, recharges in 4 h",
        f"half its top speed; {_FROM_RUN_TIMES}",
    ),
    "husky": Preset(
        "Clearpath Husky A200",
        (1, 1_728_000, 60, 100, 48),
        "Clearpath's user manual: 480 Wh, up to 1 m/s, runs 3 to 8 h, recharges in 10 h",
        _FROM_RUN_TIMES,
    ),
    "husky-a300": Preset(
        "Clearpath Husky A300",
        (2, 3_686_400, 85, 259, 256),
        "Clearpath's user manual: 1,024 Wh, up to 2 m/s, runs 12 h, or 4 h a third driving, recharges in 4 h",
        _FROM_RUN_TIMES,
    ),
    "drone": Preset(
        "DJI Matrice 30 with its dock",
        (10, 947_520, 439, 0, 505),
        "DJI's specifications, second-hand: 263 Wh, up to 23 m/s, hovers 36 min, recharges from 10 to 90% in 25 min",
        "10 m/s; idle_w from the hover time, since it hovers while it charges; recharge_w from the recharge time",
    ),
}
_ALIASES = {
    "huskya200": "husky",
    "a200": "husky",
    "huskya300": "husky-a300",
    "a300": "husky-a300",
    "matrice30": "drone",
}


def preset_name(given: str) -> str:
    """Letter case, spaces and dashes do not matter."""
    squashed = re.sub(r"[\W_]", "", given.lower())
    name = _ALIASES.get(squashed, squashed)
    if name not in PRESETS:
        raise InputError(f"preset cannot be {given[:40]!r}; choose from {', '.join(PRESETS)}, which gcha presets lists")
    return name
