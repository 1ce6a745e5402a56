"""The scenario as the dispatcher drives it: at the cautious speed, and with its time scales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.model.scenario import Scenario
from gcha_ros.protocol.messages import TripOrder, Waypoint


class Call(NamedTuple):
    """One stop of a trip in the making."""

    sensor: int
    arrive_s: float
    charge_s: float


class Field:
    def __init__(self, scenario: Scenario, settings: DispatchSettings) -> None:
        self.scenario, self.travel = scenario, scenario.travel
        self.charger = charger = replace(
            scenario.charger, speed_mps=scenario.charger.speed_mps * (1 - settings.speed_margin)
        )
        self.in_range = 2 * self.travel.from_station_m * max(charger.move_j_per_m, 1e-300) < charger.usable_j
        self.home_m = np.where(self.in_range, self.travel.from_station_m, 0.0)
        self.home_s = self.home_m / charger.speed_mps
        self.trip_load_j = charger.efficiency * (charger.usable_j - 2 * self.home_m * charger.move_j_per_m)
        self.usable_j = np.array([sensor.usable_j for sensor in scenario.sensors], dtype=float)
        # How long a typical trip takes. Every look-ahead is a multiple of it, so that none assumes a size of field.
        self.trip_s = 3600.0
        if scenario.sensors:
            load_j = min(float(np.median(self.trip_load_j)), 5 * float(np.median(self.usable_j)))
            self.trip_s = (
                load_j / charger.delivered_w + 2 * float(self.home_s.mean()) + charger.swap_s + charger.stop_overhead_s
            )

    def order(self, trip_id: str, depart_s: float, calls: Sequence[Call], return_s: float = 0.0) -> TripOrder:
        sensors = self.scenario.sensors
        legs_m = self.travel.legs_m([call.sensor for call in calls])
        waypoints = tuple(
            Waypoint(sensors[i].id, sensors[i].stand, float(arrive_s), float(charge_s), leg_m, float(self.home_m[i]))
            for (i, arrive_s, charge_s), leg_m in zip(calls, legs_m, strict=False)
        )
        last = waypoints[-1]
        back_s = last.arrive_s + self.charger.stop_overhead_s + last.charge_s + legs_m[-1] / self.charger.speed_mps
        return TripOrder(trip_id, float(depart_s), max(back_s, return_s), self.scenario.station, waypoints)
