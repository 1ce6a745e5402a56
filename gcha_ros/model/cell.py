"""How a sensor's battery takes a charge. The planners, the dispatcher and the simulator all go by this.

The verifier works it out for itself.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from gcha_ros.errors import InputError

# Of the full rate: the least that a cell takes, however full it is.
TRICKLE = 0.05


class CellPreset(NamedTuple):
    """`c_rate` is how many times it would fill in an hour at its full rate."""

    words: str
    c_rate: float
    taper_from: float
    min_charge_c: float

    def max_charge_w(self, capacity_j: float) -> float:
        return self.c_rate * capacity_j / 3600


# benchmarks/cells.py compares each with a model of its electrochemistry.
CELLS = {
    "li-ion": CellPreset("a lithium-ion cell that is charged at 0.5C", 0.5, 0.85, 0.0),
    "li-ion-fast": CellPreset("the same at 1C", 1.0, 0.65, 0.0),
    "li-ion-slow": CellPreset("the same at 0.25C", 0.25, 0.94, 0.0),
}


def cell_name(given: str) -> str:
    name = given.strip().lower().replace("_", "-").replace(" ", "-")
    name = name.replace("lithium-ion", "li-ion").replace("liion", "li-ion")
    if name not in CELLS:
        raise InputError(
            f"cell {given[:40]!r} is unknown; choose from {', '.join(CELLS)}, "
            "or give max_charge_w, taper_from and min_charge_c yourself"
        )
    return name


class Cell(NamedTuple):
    """A battery under a coil. It takes `rate_w` up to `knee_j`, then ever less, and nothing from `cut_off_j` on."""

    capacity_j: float
    rate_w: float
    knee_j: float
    cut_off_j: float

    def power_w(self, level_j: float) -> float:
        """What it takes at this level, if it is not cut off."""
        if level_j <= self.knee_j:
            return self.rate_w
        return self.rate_w * max((self.capacity_j - level_j) / (self.capacity_j - self.knee_j), TRICKLE)

    def seconds(self, from_j: float, to_j: float, drain_w: float) -> float:
        """How long the coil takes to raise it so far, while the sensor draws `drain_w`. It may be infinite."""
        if to_j <= from_j:
            return 0.0
        if to_j > self.cut_off_j or self.power_w(to_j) <= drain_w:
            return math.inf
        edges_j = [from_j, *(edge_j for edge_j in self._bends_j() if from_j < edge_j < to_j), to_j]
        return sum(self._crossing_s(a, b, drain_w) for a, b in zip(edges_j, edges_j[1:], strict=False))

    def after(self, level_j: float, drain_w: float, seconds: float) -> float:
        """The level after so long under the coil. `drain_w` is below 0 where a panel gives more than is drawn."""
        while seconds > 0:
            if level_j > self.cut_off_j or (level_j == self.cut_off_j and drain_w <= 0):
                falls_s = (level_j - self.cut_off_j) / drain_w if drain_w > 0 else math.inf
                if seconds <= falls_s:
                    return min(level_j - drain_w * seconds, self.capacity_j)
                level_j, seconds = self.cut_off_j, seconds - falls_s
            net_w = self.power_w(level_j) - drain_w
            if net_w == 0 or (net_w > 0 and level_j == self.cut_off_j):
                return level_j
            edges_j = (-math.inf, *self._bends_j(), self.cut_off_j)
            edge_j = min(e for e in edges_j if e > level_j) if net_w > 0 else max(e for e in edges_j if e < level_j)
            if seconds < (crossing_s := self._crossing_s(level_j, edge_j, drain_w)):
                if slope := self._slope(level_j, edge_j):
                    return level_j - net_w / slope * math.expm1(-slope * seconds)
                return level_j + net_w * seconds
            level_j, seconds = edge_j, seconds - crossing_s
        return level_j

    def _bends_j(self) -> tuple[float, float]:
        """Where the taper begins, and where it has come down to a trickle."""
        return self.knee_j, self.capacity_j - TRICKLE * (self.capacity_j - self.knee_j)

    def _slope(self, a_j: float, b_j: float) -> float:
        """The watts that it takes less for each joule, between two levels that have no bend between them."""
        knee_j, trickle_j = self._bends_j()
        return self.rate_w / (self.capacity_j - knee_j) if knee_j < (a_j + b_j) / 2 < trickle_j else 0.0

    def _crossing_s(self, from_j: float, to_j: float, drain_w: float) -> float:
        net_w, slope = self.power_w(from_j) - drain_w, self._slope(from_j, to_j)
        if not slope:
            return (to_j - from_j) / net_w
        slowed = slope * (to_j - from_j) / net_w
        return -math.log1p(-slowed) / slope if slowed < 1 else math.inf
