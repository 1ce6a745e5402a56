"""What was declared of each sensor's cell: where a charge should end, and how much of a charge the cell takes."""

from __future__ import annotations

import math

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.model.scenario import Scenario


class Cells:
    """A charge ends at `top_j`, as in a plan. The taper makes it as much longer as `taper_j` more would.

    None may go beyond `limit_j`, which is infinite for a sensor that may be charged to the brim.
    """

    def __init__(self, scenario: Scenario, tanks: Scenario) -> None:
        self._sensors, self._rated_w = scenario.sensors, scenario.charger.delivered_w
        self.top_j = np.array([sensor.capacity_j * sensor.charge_to for sensor in self._sensors], dtype=float)
        self.knee = np.array([min(sensor.taper_from, sensor.charge_to) for sensor in self._sensors], dtype=float)
        self.limit_j = np.where([sensor.charge_to < 1 for sensor in self._sensors], self.top_j, math.inf)
        self.taper_j = np.zeros(len(self.top_j))
        for i, (sensor, tank) in enumerate(zip(self._sensors, tanks.sensors, strict=True)):
            if sensor.taper_from >= sensor.charge_to:
                continue
            cell, drain_w = sensor.cell_under(self._rated_w), sensor.planned_w
            top = tank.charge_to
            if not tank.planned_w or cell.power_w(top * cell.capacity_j) <= drain_w:
                top = next(each for each in sensor.tops() if each * cell.capacity_j > sensor.reserve_j)
            self.top_j[i] = top_j = top * cell.capacity_j
            if cell.power_w(top_j) > drain_w:
                taper_s = cell.seconds(cell.knee_j, top_j, drain_w)
                self.taper_j[i] = max(taper_s * (cell.rate_w - drain_w) - (top_j - cell.knee_j), 0.0)

    def longest_s(self, i: int, level_j: float, drain_w: float) -> float:
        """How long a charge from this level may last, if it is not to pass the limit."""
        cell = self._sensors[i].cell_under(self._rated_w)
        return cell.seconds(level_j, cell.cut_off_j, drain_w) if self.limit_j[i] < math.inf else math.inf

    def taken(self, sensors: Ints, level_j: Floats, drain_w: Floats, seconds: Floats) -> Floats:
        """The share of its full rate that each takes on average, in a charge that begins at this level."""
        shares = np.ones(len(sensors))
        for k in np.flatnonzero((self.knee[sensors] < 1) & (seconds > 0)):
            cell = self._sensors[sensors[k]].cell_under(self._rated_w)
            gain_j = cell.after(level_j[k], drain_w[k], seconds[k]) - level_j[k] + drain_w[k] * seconds[k]
            shares[k] = gain_j / (cell.rate_w * seconds[k])
        return shares
