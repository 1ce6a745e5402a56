"""The scenario as the dispatcher drives it: at the cautious speed, and with its time scales."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gcha_ros.dispatch.estimate.calendar import Calendar
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.ground.points import Point, Pose
from gcha_ros.model import trips
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.stations import nearest_stations
from gcha_ros.protocol.messages import TripOrder, Waypoint

# A typical trip fills at most this many sensors, however large the robot's battery.
_TYPICAL_STOPS = 5
# In s. A robot that could stay out for longer would be too slow to answer news.
_LONGEST_TRIP_S = 43_200.0
# In s: the typical trip of a field that has no sensors yet.
_TRIP_WITHOUT_SENSORS_S = 3600.0


class Draft(NamedTuple):
    """One stop of a trip in the making."""

    sensor: int
    arrive_s: float
    charge_s: float


class Window(NamedTuple):
    """When a charger is at the station with nothing to do. It must be back by `close_s`, and ready by `until_s`.

    At `from_s` it lacks `lacking_j` of a full battery.
    """

    from_s: float
    until_s: float
    close_s: float = math.inf
    lacking_j: float = 0.0


class Field:
    """The field as seen from one station, whose `own` sensors are those nearest to it.

    `out_s` is the drive to each sensor, and `home_s` the drive back. `trip_s` is how long a typical trip takes.
    Every look-ahead is a multiple of it, to suit any size of field. `hop_m` is a typical drive between two stops, and
    `hop_s` its time with docking. `carrying` is the time spent going home and out again, for each second of charging.
    """

    def __init__(
        self, scenario: Scenario, settings: DispatchSettings, number: int = 0, calendar: Calendar | None = None
    ) -> None:
        self.scenario, self.travel, self.number = scenario, scenario.travel.at(number), number
        self.station, self.calendar = scenario.every_station[number], calendar or Calendar()
        self.charger = charger = replace(
            scenario.charger, speed_mps=scenario.charger.speed_mps * (1 - settings.speed_margin)
        )
        self.own = own = nearest_stations(scenario) == number
        connected = np.isfinite(self.travel.from_station_m)
        home_m = np.where(connected, self.travel.from_station_m, 0.0)
        self.in_range = connected & (
            trips.energy_j(charger, 2 * home_m, 0.0, trips.docking_s(charger)) < charger.usable_j
        )
        self.home_m, out_m = (np.where(self.in_range, way_m, 0.0) for way_m in (self.travel.back_m, self.travel.out_m))
        self.home_s, self.out_s = trips.driving_s(charger, self.home_m), trips.driving_s(charger, out_m)
        self.round_m = out_m + self.home_m
        self.mean_home_s = float((self.home_s + self.out_s)[own].mean() / 2) if own.any() else 0.0
        self.round_s, self.mean_home_m = self.out_s + self.home_s, self.mean_home_s * charger.speed_mps
        self.hop_m = self.mean_home_m * min(0.5, 4 / math.sqrt(max(own.sum(), 1)))
        self.hop_s = trips.overhead_s(charger, self.hop_m, 1) - charger.swap_s
        left_j = charger.usable_j - trips.energy_j(charger, self.round_m, 0.0)
        self.trip_load_j = charger.efficiency * (charger.power_w / trips.charging_w(charger)) * left_j
        self.carrying = trips.overhead_s(charger, self.round_m, 0) * charger.delivered_w / self.trip_load_j
        self.usable_j = np.array([sensor.usable_j for sensor in scenario.sensors], dtype=float)
        self.trip_s = self.longest_trip_s = _TRIP_WITHOUT_SENSORS_S
        if own.any():
            load_j = min(float(np.median(self.trip_load_j[own])), _TYPICAL_STOPS * float(np.median(self.usable_j[own])))
            charging_s, length_m = load_j / charger.delivered_w, float(self.round_m[own].mean())
            used_j = trips.energy_j(charger, length_m, charging_s)
            self.trip_s = trips.ready_s(charger, charging_s + 2 * self.mean_home_s, used_j) + trips.docking_s(charger)
            self.trip_s = min(self.trip_s, scenario.hours.length_s / 2) if scenario.hours else self.trip_s
            full_s = float(np.median(self.trip_load_j[own])) / charger.delivered_w + 2 * self.mean_home_s
            self.longest_trip_s = max(self.trip_s, min(full_s, _LONGEST_TRIP_S))

    def after(self, time_s: float, typical_trips: float) -> float:
        """When there has been time for so many, within the hours."""
        return self.calendar.after(time_s, typical_trips * self.trip_s)

    def used_j(self, depart_s: float, stops: Sequence[Draft]) -> float:
        legs_m, last = self.travel.legs_m([stop.sensor for stop in stops]), stops[-1]
        back_s = trips.charge_ends_s(self.charger, last.arrive_s, last.charge_s) + float(self.home_s[last.sensor])
        return trips.energy_out_j(self.charger, sum(legs_m), sum(stop.charge_s for stop in stops), back_s - depart_s)

    def ids(self, which: np.ndarray) -> list[str]:
        """The ids of the sensors that a mask picks."""
        return [self.scenario.sensors[i].id for i in which.nonzero()[0]]

    def order(
        self,
        trip_id: str,
        depart_s: float,
        stops: Sequence[Draft],
        return_s: float,
        dock: Pose | None,
        first_m: float = 0.0,
    ) -> TripOrder:
        """`first_m` is the first leg, for a robot that comes from another station."""
        sensors, home = self.scenario.sensors, Point(dock.x, dock.y) if dock else self.station.place
        legs_m, dock_m = self.travel.legs_m([stop.sensor for stop in stops]), self.way_to_m(dock)
        legs_m[0] = (first_m or legs_m[0]) + dock_m
        waypoints = tuple(
            Waypoint(
                sensors[i].id, sensors[i].stand, float(arrive_s), float(charge_s), leg_m, float(self.home_m[i]) + dock_m
            )
            for (i, arrive_s, charge_s), leg_m in zip(stops, legs_m, strict=False)
        )
        leaves_s = trips.charge_ends_s(self.charger, waypoints[-1].arrive_s, waypoints[-1].charge_s)
        back_s = leaves_s + trips.driving_s(self.charger, legs_m[-1] + dock_m)
        return TripOrder(trip_id, float(depart_s), max(back_s, return_s), home, waypoints)

    def way_to_m(self, dock: Pose | None) -> float:
        return math.dist(dock[:2], self.station.place) * self.travel.factor if dock else 0.0
