"""A timetable that each charger repeats for ever."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from gcha_ros.model import trips
from gcha_ros.model.scenario import Scenario

DAY_S = 86_400.0


class Stop(NamedTuple):
    """Charging starts `stop_overhead_s` after `arrive_s`."""

    sensor: str
    arrive_s: float
    charge_s: float


@dataclass(frozen=True, slots=True)
class Trip:
    """From the station, with a full battery, and back."""

    depart_s: float
    return_s: float
    stops: tuple[Stop, ...]


@dataclass(frozen=True)
class Schedule:
    """One charger's trips, repeated every `cycle_s`."""

    id: str
    cycle_s: float
    trips: tuple[Trip, ...]

    def tours(self) -> dict[tuple[str, ...], list[float]]:
        """Each distinct sequence of sensors, and when in the cycle it departs."""
        departures_s: dict[tuple[str, ...], list[float]] = {}
        for trip in self.trips:
            departures_s.setdefault(tuple(stop.sensor for stop in trip.stops), []).append(trip.depart_s)
        return departures_s


class Workload(NamedTuple):
    """One charger's long-run averages."""

    travel_m_per_day: float
    energy_j_per_day: float
    busy_share: float


@dataclass(frozen=True)
class Plan:
    """A fleet and its timetable. No schedule that covers peak consumption and keeps the reserves has fewer
    chargers than `lower_bound`.
    """

    scenario: Scenario
    method: str
    lower_bound: int
    chargers: tuple[Schedule, ...]
    notices: tuple[str, ...] = field(default=(), compare=False)

    @property
    def fleet_size(self) -> int:
        return len(self.chargers)

    @property
    def proven_minimal(self) -> bool:
        return self.fleet_size == self.lower_bound

    @property
    def travel_m_per_day(self) -> float:
        return sum(load.travel_m_per_day for load in self.workloads)

    @property
    def energy_j_per_day(self) -> float:
        """What the fleet draws from its batteries, for driving and charging."""
        return sum(load.energy_j_per_day for load in self.workloads)

    @property
    def busy_spread(self) -> float:
        """The busiest charger's share of time at work, less the idlest one's."""
        shares = [load.busy_share for load in self.workloads]
        return max(shares) - min(shares) if shares else 0.0

    @cached_property
    def workloads(self) -> tuple[Workload, ...]:
        return tuple(self._workload(schedule) for schedule in self.chargers)

    def _workload(self, schedule: Schedule) -> Workload:
        scenario, charger = self.scenario, self.scenario.charger
        length_m = charging_s = handling_s = 0.0
        for trip in schedule.trips:
            length_m += sum(scenario.travel.legs_m([scenario.index[stop.sensor] for stop in trip.stops]))
            charging_s += sum(stop.charge_s for stop in trip.stops)
            handling_s += trips.overhead_s(charger, 0.0, len(trip.stops))
        cycles_a_day = DAY_S / schedule.cycle_s
        return Workload(
            length_m * cycles_a_day,
            trips.energy_j(charger, length_m, charging_s) * cycles_a_day,
            (trips.driving_s(charger, length_m) + charging_s + handling_s) / schedule.cycle_s,
        )


def charger_name(number: int) -> str:
    """Chargers count from 1."""
    return f"charger_{number}"
