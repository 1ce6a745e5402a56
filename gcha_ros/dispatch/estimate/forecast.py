"""What each sensor will hold, counting only the charges that are done or that robots already hold."""

from __future__ import annotations

import math

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.dispatch.estimate.sensors import SensorEstimates


class Forecast:
    """Each sensor holds `level_j` at `level_s`, after its last charge that comes in time.

    Each row of `held` is the start, the end and the sensor of a charge that a robot holds. The first one for a sensor
    starts at `charge_due_s`, and the last one that counts ends at `busy_until_s`. One that would find its sensor
    below `least_j` does not count if another robot could be there sooner, at `soonest_s`. It starts at `late_s`.
    """

    def __init__(self, estimates: SensorEstimates, held: Floats, least_j: Floats, soonest_s: Floats) -> None:
        self.held, self.estimates, self.drain_w = held, estimates, estimates.drain_w
        self._usual_w = np.where(estimates.mean_w > 0, np.minimum(estimates.mean_w, self.drain_w), self.drain_w)
        self.level_j, self.level_s = estimates.level_j.copy(), estimates.level_s.copy()
        self.late_s, self.charge_due_s = np.full((2, len(self.level_j)), math.inf)
        np.minimum.at(self.charge_due_s, held[:, 2].astype(np.int64), held[:, 0])
        charges = np.concatenate((held, estimates.charges)) if estimates.charges else held
        self.busy_until_s = np.full(len(self.level_j), -math.inf)
        for start_s, end_s, sensors in _in_rounds(charges):
            self._apply(start_s, end_s, sensors, least_j[sensors], soonest_s[sensors])

    def _apply(self, start_s: Floats, end_s: Floats, i: Ints, least_j: Floats, soonest_s: Floats) -> None:
        estimates, drain_w, level_j, level_s = self.estimates, self.drain_w[i], self.level_j[i], self.level_s[i]
        start_s = np.maximum(start_s, level_s)
        end_s = np.maximum(end_s, start_s)
        before_j = level_j - drain_w * (start_s - level_s)
        late = before_j < least_j
        after_j = np.maximum(before_j, 0.0) + (estimates.expected_w[i] - drain_w) * (end_s - start_s)
        if late.any():
            can_be_saved = level_j > self._usual_w[i] * (soonest_s - level_s)
            late &= (start_s > soonest_s) & can_be_saved
            self.late_s[i] = np.minimum(self.late_s[i], np.where(late, start_s, math.inf))
            i, after_j, end_s = i[~late], after_j[~late], end_s[~late]
        self.level_j[i], self.level_s[i] = np.minimum(after_j, estimates.full_j[i]), end_s
        self.busy_until_s[i] = end_s

    def falls_to_s(self, level_j: Floats | float) -> Floats:
        """When each sensor holds just this much."""
        return self.level_s + (self.level_j - level_j) / self.drain_w

    def empty_s(self, now_s: float) -> Floats:
        """When each sensor runs empty. A high drain may have ended, so none is taken to be empty already by that."""
        empty_s = self.falls_to_s(0.0)
        at_the_mean_s = self.level_s + self.level_j / self._usual_w
        return np.where(empty_s > now_s, empty_s, at_the_mean_s)

    def next_charge_s(self, i: int, after_s: float) -> float:
        """The start of the first charge in hand after this time."""
        if self.charge_due_s[i] == math.inf:
            return math.inf
        starts_s = self.held[self.held[:, 2] == i, 0]
        return float(starts_s[starts_s > after_s].min(initial=math.inf))

    def energy_j(self, i: int, time_s: float) -> float:
        return max(0.0, self.level_j.item(i) - self.drain_w.item(i) * max(0.0, time_s - self.level_s.item(i)))


def _in_rounds(charges: Floats) -> list[tuple[Floats, Floats, Ints]]:
    """Every sensor's first charge, then every sensor's second, so that each round is one array operation.

    Each row of `charges` is a start, an end and a sensor.
    """
    charges = charges[np.lexsort((charges[:, 0], charges[:, 2]))]
    rounds = []
    while len(charges):
        is_first = np.ones(len(charges), dtype=bool)
        is_first[1:] = charges[1:, 2] != charges[:-1, 2]
        start_s, end_s, sensors = charges[is_first].T
        rounds.append((start_s, end_s, sensors.astype(np.int64)))
        charges = charges[~is_first]
    return rounds
