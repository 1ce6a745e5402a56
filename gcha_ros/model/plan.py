"""A timetable that each charger repeats for ever."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from gcha_ros.model import trips
from gcha_ros.model.hours import DAY_S
from gcha_ros.model.scenario import Scenario

__all__ = ["DAY_S", "Plan", "Schedule", "Stop", "Trip", "Workload", "charger_name", "trip_energy_j"]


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

    def shifted(self, by_s: float) -> Trip:
        stops = tuple(Stop(sensor, arrive_s + by_s, charge_s) for sensor, arrive_s, charge_s in self.stops)
        return Trip(self.depart_s + by_s, self.return_s + by_s, stops)


@dataclass(frozen=True)
class Schedule:
    """One charger's trips, repeated every `cycle_s`. They start and end at `station`, if the scenario names any."""

    id: str
    cycle_s: float
    trips: tuple[Trip, ...]
    station: str | None = None

    def tours(self) -> dict[tuple[str, ...], list[float]]:
        """Each distinct sequence of sensors, and when in the cycle it departs."""
        departures_s: dict[tuple[str, ...], list[float]] = {}
        for trip in self.trips:
            departures_s.setdefault(tuple(stop.sensor for stop in trip.stops), []).append(trip.depart_s)
        return departures_s


class Workload(NamedTuple):
    """One charger's long-run averages. `day_s` and `day_j` say where its day and its energy go."""

    travel_m_per_day: float
    energy_j_per_day: float
    busy_share: float
    day_s: dict[str, float]
    day_j: dict[str, float]


@dataclass(frozen=True)
class Plan:
    """A fleet and its timetable. No schedule that covers peak consumption and keeps the reserves has fewer
    chargers than `lower_bound`, and none with as many as this drives less than `least_travel_m_per_day`.
    """

    scenario: Scenario
    method: str
    lower_bound: int
    chargers: tuple[Schedule, ...]
    notices: tuple[str, ...] = field(default=(), compare=False)
    least_travel_m_per_day: float = field(default=0.0, compare=False)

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
        scenario, charger, travel = self.scenario, self.scenario.charger, self.scenario.travel_from(schedule.station)
        length_m = charging_s = docking_s = out_s = 0.0
        for trip in schedule.trips:
            length_m += sum(travel.legs_m([scenario.index[stop.sensor] for stop in trip.stops]))
            charging_s += sum(stop.charge_s for stop in trip.stops)
            docking_s += trips.docking_s(charger, len(trip.stops))
            out_s += trip.return_s - trip.depart_s
        energy_j = trips.energy_out_j(charger, length_m, charging_s, out_s)
        times_s = {"charging": charging_s, "driving": trips.driving_s(charger, length_m), "docking": docking_s}
        energies_j = {
            key: trips.energy_j(charger, *parts)
            for key, parts in zip(times_s, ((0.0, charging_s), (length_m, 0.0), (0.0, 0.0, docking_s)), strict=True)
        }
        energies_j["waiting"] = max(energy_j - sum(energies_j.values()), 0.0)
        times_s["recharging"] = len(schedule.trips) * charger.swap_s + trips.recharge_s(charger, energy_j)
        busy_s, cycles_a_day = sum(times_s.values()), DAY_S / schedule.cycle_s
        times_s["waiting"] = max(schedule.cycle_s - busy_s, 0.0)
        day_s, day_j = ({key: value * cycles_a_day for key, value in each.items()} for each in (times_s, energies_j))
        return Workload(length_m * cycles_a_day, energy_j * cycles_a_day, busy_s / schedule.cycle_s, day_s, day_j)


def trip_energy_j(scenario: Scenario, trip: Trip, station: str | None = None) -> float:
    length_m = sum(scenario.travel_from(station).legs_m([scenario.index[stop.sensor] for stop in trip.stops]))
    charging_s = sum(stop.charge_s for stop in trip.stops)
    return trips.energy_out_j(scenario.charger, length_m, charging_s, trip.return_s - trip.depart_s)


def charger_name(number: int) -> str:
    """Chargers count from 1."""
    return f"charger_{number}"
