"""The robot's own battery as its gauge shows it, and when it is ready for a trip."""

from __future__ import annotations

import math
from typing import NamedTuple

from gcha_ros.model import trips
from gcha_ros.model.scenario import Charger

FULL = 0.98
# A battery that holds this share of battery_j and has stopped rising will get no fuller. It has stopped if it has not
# gained the second share in twice the time that should take, or else in this many seconds.
_NEARLY_FULL, _RISE, _STILL_S = 0.85, 0.01, 60.0


def usual_still_s(charger: Charger) -> float:
    return 2 * trips.recharge_s(charger, _RISE * charger.battery_j) or _STILL_S


class Readiness(NamedTuple):
    """A battery is full at `share`, or once it is nearly full and has not risen for `still_s`.

    Without `by_measurement`, only an operator's word makes it ready.
    """

    share: float = FULL
    by_measurement: bool = True
    still_s: float = _STILL_S


class GaugedBattery:
    """A reading counts for `stale_s`. `is_confirmed` is an operator's word that the battery is ready."""

    def __init__(self, charger: Charger, readiness: Readiness, stale_s: float = math.inf) -> None:
        self._charger, self._readiness, self._stale_s = charger, readiness, stale_s
        self._energy_j: float | None = None
        self._read_s = self._back_s = -math.inf
        self._mark_j, self._mark_s = 0.0, math.inf
        self.is_confirmed = False

    def note(self, energy_j: float, now_s: float) -> None:
        self._energy_j, self._read_s = energy_j, now_s
        if energy_j > self._mark_j + _RISE * self._charger.battery_j or self._mark_s == math.inf:
            self._mark_j, self._mark_s = energy_j, now_s

    def energy_j(self, now_s: float) -> float | None:
        return self._energy_j if now_s - self._read_s <= self._stale_s else None

    def why_not_ready(self, now_s: float) -> str:
        return "the robot does not report its level" if self.energy_j(now_s) is None else ""

    def begin_swap(self, now_s: float) -> None:
        self._back_s, self.is_confirmed = now_s, False
        self._mark_j, self._mark_s = 0.0, math.inf

    def ready(self, now_s: float, needed_j: float | None = None) -> bool:
        if (energy_j := self.energy_j(now_s)) is None:
            return False
        share, by_measurement, still_s = self._readiness
        if needed_j is None or share < FULL:
            needed_j = min(share * self._charger.battery_j, needed_j or math.inf)
        topped_out = energy_j >= _NEARLY_FULL * self._charger.battery_j and now_s - self._mark_s >= still_s
        enough = self._read_s >= self._back_s and (energy_j >= needed_j * (1 - 1e-6) or topped_out)
        return self.is_confirmed or (by_measurement and enough)
