"""The pieces that both methods build a timetable from."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from gcha_ros.model import trips
from gcha_ros.model.plan import Plan, Schedule, Stop, Trip, trip_energy_j
from gcha_ros.model.scenario import Scenario


class Cycle(NamedTuple):
    """The timetable of a charger that has no name yet."""

    cycle_s: float
    trips: tuple[Trip, ...]


def as_plan(scenario: Scenario, cycles: Sequence[Cycle]) -> Plan:
    """For working out what these timetables take. It is not verified."""
    return Plan(scenario, "", 0, tuple(Schedule("", *cycle) for cycle in cycles))


def timed_trip(scenario: Scenario, sensors: Sequence[int], charges_s: Sequence[float], depart_s: float) -> Trip:
    charger = scenario.charger
    legs_m = scenario.travel.legs_m(sensors)
    stops, now_s = [], depart_s
    for sensor, leg_m, charge_s in zip(sensors, legs_m, charges_s, strict=False):
        now_s += trips.driving_s(charger, leg_m)
        stops.append(Stop(scenario.sensors[sensor].id, now_s, charge_s))
        now_s += trips.docking_s(charger) + charge_s
    return Trip(depart_s, now_s + trips.driving_s(charger, legs_m[-1]), tuple(stops))


def periodic_trip(scenario: Scenario, sensors: Sequence[int], period_s: float, depart_s: float) -> Trip:
    """A trip that gives each sensor what it uses in one period: τ = pT/U."""
    delivered_w = scenario.charger.delivered_w
    charges_s = [scenario.sensors[sensor].load_w * period_s / delivered_w for sensor in sensors]
    return timed_trip(scenario, sensors, charges_s, depart_s)


def ready_after_s(scenario: Scenario, trip: Trip) -> float:
    used_j = trip_energy_j(scenario, trip) if scenario.charger.recharge_w else 0.0
    return trips.ready_s(scenario.charger, trip.return_s, used_j)
