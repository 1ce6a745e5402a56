"""When each sensor runs low, counting only the charges that chargers already hold."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.dispatch.estimate.sensors import SensorEstimates

# Of a sensor's reserve. Plans run sensors down to the reserve, so a small dip into it must not start a rescue.
_ALLOWED_DIP = 0.1
# Of a sensor's reserve: what is defended even at the cost of the timetable.
_CRITICAL = 0.4
# Of its capacity.
_ROUNDING = 1e-6


class Charge(NamedTuple):
    start_s: float
    end_s: float
    sensor: int


class Forecast:
    """Each sensor holds `level_j` at `level_s`, after its last charge that comes in time.

    It reaches its reserve at `reaches_reserve_s`, and is all but empty at `critical_s`. `late_s` is the start of a
    charge that is in hand but comes too late.
    """

    def __init__(self, estimates: SensorEstimates, charges: Sequence[Charge], now_s: float) -> None:
        self.charges = charges
        self.estimates, self.drain_w = estimates, estimates.drain_w
        self.level_j, self.level_s = estimates.level_j.copy(), estimates.level_s.copy()
        self.late_s = np.full(len(self.level_j), math.inf)
        self._rounding_j = _ROUNDING * estimates.capacity_j
        self._allowed_dip_j = _ALLOWED_DIP * estimates.reserve_j + self._rounding_j
        estimates.charge_due_s[:] = math.inf
        for start_s, end_s, sensors in _in_rounds(charges):
            estimates.charge_due_s[sensors] = np.minimum(estimates.charge_due_s[sensors], start_s)
            self._apply(start_s, end_s, sensors, now_s)
        self.reaches_reserve_s = self.level_s + (self.level_j - estimates.reserve_j) / self.drain_w
        self.critical_s = (
            self.reaches_reserve_s + ((1 - _CRITICAL) * estimates.reserve_j + self._rounding_j) / self.drain_w
        )

    def _apply(self, start_s: Floats, end_s: Floats, i: Ints, now_s: float) -> None:
        estimates, drain_w = self.estimates, self.drain_w[i]
        start_s = np.maximum(start_s, self.level_s[i])
        end_s = np.maximum(end_s, start_s)
        before_j = self.level_j[i] - drain_w * (start_s - self.level_s[i])
        # A charge in hand is let run unless the sensor would be all but empty first.
        late = (before_j < _CRITICAL * estimates.reserve_j[i] - self._rounding_j[i]) & (start_s > now_s)
        late |= self.late_s[i] < math.inf
        self.late_s[i] = np.minimum(self.late_s[i], np.where(late, start_s, math.inf))
        after_j = np.maximum(before_j, 0) + (estimates.delivered_w[i] - drain_w) * (end_s - start_s)
        in_time = ~late
        self.level_j[i[in_time]] = np.minimum(after_j, estimates.capacity_j[i])[in_time]
        self.level_s[i[in_time]] = end_s[in_time]

    def at_risk(self, covered_s: Floats) -> np.ndarray:
        """Which sensors do not last until `covered_s`."""
        return self.reaches_reserve_s + self._allowed_dip_j / self.drain_w < covered_s

    def next_charge_s(self, i: int, after_s: float) -> float:
        """The start of the first charge in hand after this time."""
        if self.estimates.charge_due_s[i] == math.inf:
            return math.inf
        return min((c.start_s for c in self.charges if c.sensor == i and c.start_s > after_s), default=math.inf)

    def energy_j(self, i: int, time_s: float) -> float:
        return max(0.0, float(self.level_j[i] - self.drain_w[i] * max(0.0, time_s - self.level_s[i])))


def _in_rounds(charges: Iterable[Charge]) -> list[tuple[Floats, Floats, Ints]]:
    """Every sensor's first charge, then every sensor's second, so that each round is one array operation."""
    rounds: list[list[Charge]] = []
    counts: dict[int, int] = {}
    for charge in sorted(charges):
        count = counts[charge.sensor] = counts.get(charge.sensor, -1) + 1
        if count == len(rounds):
            rounds.append([])
        rounds[count].append(charge)
    columns = (tuple(zip(*charges_in_round, strict=True)) for charges_in_round in rounds)
    return [(np.array(starts), np.array(ends), np.array(sensors)) for starts, ends, sensors in columns]
