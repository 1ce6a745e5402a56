"""The scenario as the dispatcher drives it: at the cautious speed, and with its time scales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.model import trips
from gcha_ros.model.scenario import Scenario
from gcha_ros.protocol.messages import TripOrder, Waypoint

# A typical trip fills at most this many sensors, however large the robot's battery.
_TYPICAL_STOPS = 5
# In s: the typical trip of a field that has no sensors yet.
_TRIP_WITHOUT_SENSORS_S = 3600.0


class Draft(NamedTuple):
    """One stop of a trip in the making."""

    sensor: int
    arrive_s: float
    charge_s: float


class Window(NamedTuple):
    """When a charger is at the station with nothing to do."""

    from_s: float
    until_s: float


class Field:
    """`trip_s` is how long a typical trip takes. Every look-ahead is a multiple of it, to suit any size of field."""

    def __init__(self, scenario: Scenario, settings: DispatchSettings) -> None:
        self.scenario, self.travel = scenario, scenario.travel
        self.station = self.travel.points[self.travel.station]
        self.charger = charger = replace(
            scenario.charger, speed_mps=scenario.charger.speed_mps * (1 - settings.speed_margin)
        )
        connected = np.isfinite(self.travel.from_station_m)
        home_m = np.where(connected, self.travel.from_station_m, 0.0)
        self.in_range = connected & (trips.energy_j(charger, 2 * home_m, 0 * home_m) < charger.usable_j)
        self.home_m = np.where(self.in_range, home_m, 0.0)
        self.home_s = trips.driving_s(charger, self.home_m)
        driving_j = trips.energy_j(charger, 2 * self.home_m, 0 * home_m)
        self.trip_load_j = charger.efficiency * (charger.usable_j - driving_j)
        self.usable_j = np.array([sensor.usable_j for sensor in scenario.sensors], dtype=float)
        self.trip_s = _TRIP_WITHOUT_SENSORS_S
        if scenario.sensors:
            load_j = min(float(np.median(self.trip_load_j)), _TYPICAL_STOPS * float(np.median(self.usable_j)))
            out_s = load_j / charger.delivered_w + 2 * float(self.home_s.mean())
            self.trip_s = trips.ready_s(charger, out_s) + trips.docking_s(charger)

    def ids(self, which: np.ndarray) -> list[str]:
        """The ids of the sensors that a mask picks."""
        return [self.scenario.sensors[i].id for i in which.nonzero()[0]]

    def order(self, trip_id: str, depart_s: float, stops: Sequence[Draft], return_s: float = 0.0) -> TripOrder:
        sensors = self.scenario.sensors
        legs_m = self.travel.legs_m([stop.sensor for stop in stops])
        waypoints = tuple(
            Waypoint(sensors[i].id, sensors[i].stand, float(arrive_s), float(charge_s), leg_m, float(self.home_m[i]))
            for (i, arrive_s, charge_s), leg_m in zip(stops, legs_m, strict=False)
        )
        leaves_s = trips.charge_ends_s(self.charger, waypoints[-1].arrive_s, waypoints[-1].charge_s)
        back_s = leaves_s + trips.driving_s(self.charger, legs_m[-1])
        return TripOrder(trip_id, float(depart_s), max(back_s, return_s), self.station, waypoints)
