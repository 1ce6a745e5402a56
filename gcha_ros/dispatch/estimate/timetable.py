"""A plan laid on the clock: which trip comes next for each of its chargers, and which visit for each sensor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.dispatch.estimate.calendar import Calendar
from gcha_ros.dispatch.estimate.part_charges import Intent, intents
from gcha_ros.model import trips
from gcha_ros.model.hours import DAY_S, DAYS
from gcha_ros.model.plan import Plan, Stop, Trip, trip_energy_j
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.stations import nearest_stations

# How many trips ahead a delay is followed.
_LATE_TRIPS = 3
# In s. Times come over the wire in nanoseconds of a large number, so a smaller difference is rounding.
_ON_TIME_S = 1e-3
_TO_FILL = Intent()


class PlannedTrip(NamedTuple):
    """A trip of the plan, and what to add to its times."""

    trip: Trip
    offset_s: float

    @property
    def depart_s(self) -> float:
        return self.offset_s + self.trip.depart_s


class Timetable:
    """Each of the plan's chargers is a slot, which any real charger can fill. `slot_of` says which fills which.

    A slot's cursor counts its trips, across cycles, that have been sent or passed over.
    `busy` is how many robots each station's part of the plan keeps at work.
    With hours, `epoch_s` is a local time, and so each trip follows the local clock.
    """

    def __init__(
        self,
        plan: Plan,
        scenario: Scenario,
        epoch_s: float,
        cursors: Sequence[int] = (),
        calendar: Calendar | None = None,
    ) -> None:
        self.plan, self.epoch_s, self.calendar = plan, epoch_s, calendar or Calendar()
        self.slot_of: dict[str, int] = {}
        self.slots = [schedule for schedule in plan.chargers if schedule.trips]
        self.cursors = np.array(cursors or [0] * len(self.slots), dtype=np.int64)
        self.stations = [plan.scenario.station_number(schedule.station) or 0 for schedule in self.slots]
        self.busy = np.zeros(len(plan.scenario.every_station))
        for schedule, workload in zip(plan.chargers, plan.workloads, strict=True):
            self.busy[plan.scenario.station_number(schedule.station) or 0] += workload.busy_share
        self._trip_counts = np.array([len(schedule.trips) for schedule in self.slots], dtype=np.int64)
        self._departures_s = [np.array([trip.depart_s for trip in schedule.trips]) for schedule in self.slots]
        self._departures: tuple[list[int], object, list[float]] = ([], None, [0.0] * len(self.slots))
        self._intents = intents(plan)
        self.bind(scenario)

    def bind(self, scenario: Scenario) -> None:
        """Sensors that have moved or gone since the plan was made drop out of its trips."""
        planned, self._scenario = self.plan.scenario, scenario
        self._count = len(scenario.sensors)
        self.index = {
            sensor.id: i
            for i, sensor in enumerate(scenario.sensors)
            if sensor.id in planned.index and planned.sensors[planned.index[sensor.id]].stand == sensor.stand
        }
        rows = [
            (self.index[stop.sensor], slot, number, stop.arrive_s, schedule.cycle_s, self._intent(stop).in_hand_s)
            for slot, schedule in enumerate(self.slots)
            for number, trip in enumerate(schedule.trips)
            for stop in trip.stops
            if stop.sensor in self.index
        ]
        columns = np.array(rows, dtype=float).reshape(-1, 6).T
        self._sensor, self._slot, self._number = columns[:3].astype(np.int64)
        self._start_s = trips.charge_starts_s(planned.charger, columns[3] + self.epoch_s)
        self._cycle_s, self._in_hand_s = columns[4].copy(), columns[5].copy()
        self.homes = nearest_stations(scenario)
        self.homes[self._sensor] = np.array(self.stations, dtype=np.int64)[self._slot]
        self._per_cycle = self._trip_counts[self._slot].astype(float)
        self._known: tuple[bytes, Floats, Floats] | None = None

    def start_at(self, start_s: float) -> None:
        """With hours the plan is tied to the week, so it is joined where it stands."""
        week_s = len(DAYS) * DAY_S
        self.epoch_s = self.calendar.local_s(start_s) // week_s * week_s if self.calendar.hours else start_s
        self.cursors[:] = 0
        if self.calendar.hours:
            self.cursors = self.cursors_at(start_s)
        self.bind(self._scenario)

    def resume_at(self, time_s: float, station: int) -> None:
        """The station's trips before this time are passed over."""
        slots = self.slots_at(station)
        self.cursors[slots] = self.cursors_at(time_s)[slots]

    def trip(self, slot: int, cursor: int) -> PlannedTrip:
        schedule = self.slots[slot]
        cycle, number = divmod(cursor, len(schedule.trips))
        trip, offset_s = schedule.trips[number], self.epoch_s + cycle * schedule.cycle_s
        if self.calendar.hours:
            offset_s = self.calendar.own_s(offset_s + trip.depart_s) - trip.depart_s
        return PlannedTrip(trip, offset_s)

    def next_trip(self, slot: int, ahead: int = 0) -> PlannedTrip:
        return self.trip(slot, int(self.cursors[slot]) + ahead)

    def departures_s(self) -> list[float]:
        """When each slot's next trip departs."""
        cursors, clock = self.cursors.tolist(), (self.epoch_s, self.calendar.offset_s, self.calendar.simulated)
        known, known_clock, times_s = self._departures
        if cursors != known or clock != known_clock:
            for slot, cursor in enumerate(cursors):
                if clock != known_clock or cursor != known[slot]:
                    times_s[slot] = self.trip(slot, cursor).depart_s
            self._departures = (cursors, clock, times_s)
        return times_s

    def energy_j(self, slot: int, trip: Trip) -> float:
        """What the robot must put back after it, which is nothing if its battery is swapped."""
        scenario = self.plan.scenario
        return trip_energy_j(scenario, trip, self.slots[slot].station) if scenario.charger.recharge_w else 0.0

    def slots_at(self, station: int) -> list[int]:
        return [slot for slot, its in enumerate(self.stations) if its == station]

    def stops(self, trip: Trip) -> list[tuple[int, Stop]]:
        return [(self.index[stop.sensor], stop) for stop in trip.stops if stop.sensor in self.index]

    def short_of_full_s(self, trip: Trip) -> dict[int, float]:
        """For each of its sensors: how many seconds of its drain the plan means it to lack after the charge."""
        return {i: self._intent(stop).short_s for i, stop in self.stops(trip)}

    def _intent(self, stop: Stop) -> Intent:
        return self._intents.get(stop, _TO_FILL)

    def _cursor_at(self, slot: int, time_s: float) -> int:
        cycle_s, departures_s, time_s = (
            self.slots[slot].cycle_s,
            self._departures_s[slot],
            self.calendar.local_s(time_s),
        )
        cycle = max(0, math.floor((time_s - self.epoch_s - departures_s[0]) / cycle_s))
        return cycle * len(departures_s) + int(departures_s.searchsorted(time_s - self.epoch_s - cycle * cycle_s))

    def cursors_at(self, time_s: float) -> np.ndarray:
        """The cursors if every trip that departs before this time were passed over."""
        passed = np.array([self._cursor_at(slot, time_s) for slot in range(len(self.slots))], dtype=np.int64)
        return np.maximum(self.cursors, passed)

    def _live_cursor(self, slot: int, time_s: float) -> int:
        """A trip whose time has wholly passed is not made up for: its sensors are rescued as they need it."""
        cursor = int(self.cursors[slot])
        return max(cursor, self._cursor_at(slot, time_s) - 1) if self.next_trip(slot, 1).depart_s < time_s else cursor

    def pass_over_bygone_trips(self, now_s: float) -> None:
        for slot, depart_s in enumerate(self.departures_s()):
            if depart_s < now_s:
                self.cursors[slot] = self._live_cursor(slot, now_s)

    def expected_visits_s(self, free_s: dict[int, float]) -> Floats:
        """When each sensor's next charge starts, given when the charger in each slot is free for its next trip."""
        cursors, charger = self.cursors.copy(), self.plan.scenario.charger
        departures_s = self.departures_s()
        late = {slot: time_s for slot, time_s in free_s.items() if time_s > departures_s[slot] + _ON_TIME_S}
        for slot, time_s in late.items():
            cursors[slot] = self._live_cursor(slot, time_s)
        planned_s = self.next_visits_s(cursors)
        visits_s = planned_s.copy()
        for slot, time_s in late.items():
            for ahead in range(_LATE_TRIPS):
                trip, offset_s = self.trip(slot, int(cursors[slot]) + ahead)
                if (lag_s := time_s - offset_s - trip.depart_s) <= _ON_TIME_S:
                    break
                for i, stop in self.stops(trip):
                    if abs(planned_s[i] - trips.charge_starts_s(charger, offset_s + stop.arrive_s)) < _ON_TIME_S:
                        visits_s[i] = planned_s[i] + lag_s
                time_s = trips.ready_s(charger, offset_s + trip.return_s, self.energy_j(slot, trip)) + lag_s
        return visits_s

    def next_visits_s(self, cursors: np.ndarray) -> Floats:
        """When each sensor's next charge starts; infinite for a sensor that is not in the plan."""
        return self.calendar.all_own_s(self._next_visits(cursors)[0])

    def in_hand_s(self) -> Floats:
        """How much longer than to its next charge each sensor must last, if that and the later ones are to do."""
        return self._next_visits(self.cursors)[1]

    def _next_visits(self, cursors: np.ndarray) -> tuple[Floats, Floats]:
        if self._known is None or self._known[0] != cursors.tobytes():
            cycles = np.ceil((cursors[self._slot] - self._number) / self._per_cycle)
            starts_s = self._start_s + cycles * self._cycle_s
            visits_s, in_hand_s = np.full(self._count, math.inf), np.zeros(self._count)
            np.minimum.at(visits_s, self._sensor, starts_s)
            is_next = starts_s == visits_s[self._sensor]
            in_hand_s[self._sensor[is_next]] = self._in_hand_s[is_next]
            self._known = (cursors.tobytes(), visits_s, in_hand_s)
        return self._known[1:]
