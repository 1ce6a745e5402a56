"""Joules from a sensor_msgs/BatteryState, as drivers really fill it in."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from gcha_ros.model.voltage import Curve

SCALES = ("auto", "fraction", "percent")
# A gauge that maps volts to a share without a clamp, as a TurtleBot3's does, reads up to 117% when full.
OVERFULL = 1.2
# This many readings in a row on one scale settle it.
_SETTLED = 3
# In per cent. A battery that was last this low may have fallen to where both scales fit.
_NEARLY_EMPTY = 10


@dataclass(slots=True)
class Gauge:
    """One battery. `percentage` should be 0–1, and is often 0–100; what is not measured should be NaN, and is often 0.

    On the scale `auto`, values above 1.2 vote for 0–100, so that such a battery is not taken for full at its last 1%.
    After each reading, `error_j` is how far off one from volts may be, and `problem` why volts gave none.
    """

    scale: str = "auto"
    curve: Curve | None = None
    error_j: float = 0.0
    problem: str = ""
    _votes: int = 0
    _last_percent: float = math.inf
    _measures_share: bool = False

    def read_j(self, state: Any, capacity_j: float) -> float | None:
        """None if the message says nothing about the charge."""
        percentage, charge_ah, voltage_v = float(state.percentage), float(state.charge), float(state.voltage)
        capacity_ah = float(state.capacity if state.capacity > 0 else state.design_capacity)
        self.error_j, self.problem = 0.0, ""
        if 0 < percentage <= 100 * OVERFULL:
            self._measures_share = True
            share = self._share(percentage)
            return min(share, 1.0) * capacity_j if share <= OVERFULL else None
        if 0 < charge_ah <= capacity_ah * OVERFULL < math.inf:
            return min(charge_ah / capacity_ah, 1.0) * capacity_j
        if 0 < charge_ah < math.inf and 0 < voltage_v < math.inf:
            return min(charge_ah * voltage_v * 3600, capacity_j)
        if 0 < voltage_v < math.inf and not (percentage == 0 and self._measures_share):
            if self.curve or percentage != 0 or not (math.isnan(charge_ah) or capacity_ah > 0):
                return self._from_volts_j(voltage_v, capacity_j)
        all_zero = not any(value > 0 for value in (capacity_ah, voltage_v)) and not math.isnan(voltage_v)
        honest = math.isnan(voltage_v) or math.isnan(charge_ah) or capacity_ah > 0
        return 0.0 if percentage == 0 and not all_zero and (self._measures_share or honest) else None

    def _from_volts_j(self, voltage_v: float, capacity_j: float) -> float | None:
        reading = self.curve.read(voltage_v) if self.curve else None
        if reading is None:
            self.problem = f"{voltage_v:.3g} V is not on its voltage_curve" if self.curve else "only volts came"
            return None
        self.error_j = reading[1] * capacity_j
        return reading[0] * capacity_j

    def _share(self, percentage: float) -> float:
        if self.scale != "auto":
            return percentage / 100 if self.scale == "percent" else percentage
        if percentage > OVERFULL:
            self._votes, self._last_percent = min(self._votes + 1, _SETTLED), percentage
        elif not (self._votes == _SETTLED or (self._votes > 0 and 2 <= self._last_percent <= _NEARLY_EMPTY)):
            self._votes = max(self._votes - 1, -_SETTLED)
            return percentage
        return percentage / 100
