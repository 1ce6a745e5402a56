"""Joules from a sensor_msgs/BatteryState, as drivers really fill it in."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

SCALES = ("auto", "fraction", "percent")
_OVERFULL = 1.05


@dataclass(slots=True)
class Gauge:
    """One battery. `percentage` should be 0–1, and is often 0–100; what is not measured should be NaN, and is often 0.

    On the scale `auto`, values above 1 vote for 0–100, so that such a battery is not taken for full at its last 1%.
    """

    scale: str = "auto"
    _votes: int = 0
    _measures_share: bool = False

    def read_j(self, state: Any, capacity_j: float) -> float | None:
        """None if the message says nothing about the charge."""
        percentage, charge_ah, voltage_v = float(state.percentage), float(state.charge), float(state.voltage)
        capacity_ah = float(state.capacity if state.capacity > 0 else state.design_capacity)
        if 0 < percentage <= 100 * _OVERFULL:
            self._measures_share = True
            share = self._share(percentage)
            return min(share, 1.0) * capacity_j if share <= _OVERFULL else None
        if 0 < charge_ah <= capacity_ah * _OVERFULL < math.inf:
            return min(charge_ah / capacity_ah, 1.0) * capacity_j
        if 0 < charge_ah < math.inf and 0 < voltage_v < math.inf:
            return min(charge_ah * voltage_v * 3600, capacity_j)
        all_zero = not any(value > 0 for value in (capacity_ah, voltage_v)) and not math.isnan(voltage_v)
        honest = math.isnan(voltage_v) or math.isnan(charge_ah) or capacity_ah > 0
        return 0.0 if percentage == 0 and not all_zero and (self._measures_share or honest) else None

    def _share(self, percentage: float) -> float:
        if self.scale != "auto":
            return percentage / 100 if self.scale == "percent" else percentage
        if percentage > _OVERFULL:
            self._votes = min(self._votes + 1, 3)
        elif self._votes <= 0:
            self._votes = max(self._votes - 1, -3)
            return percentage
        return percentage / 100
