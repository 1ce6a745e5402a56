"""A plan laid on the clock: which trip comes next for each of its chargers, and which visit for each sensor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcha_ros.model.plan import Plan, Stop, Trip
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.travel import Floats


class PlannedTrip(NamedTuple):
    """A trip of the plan, and what to add to its times."""

    trip: Trip
    offset_s: float

    @property
    def depart_s(self) -> float:
        return self.offset_s + self.trip.depart_s


class Timetable:
    """Each of the plan's chargers is a slot, which any real charger can fill.

    A slot's cursor counts its trips, across cycles, that have been sent or passed over.
    Until `resumes_s` the timetable is suspended: its trips have been passed over to let the fleet catch up.
    """

    def __init__(self, plan: Plan, scenario: Scenario, epoch_s: float, cursors: Sequence[int] = ()) -> None:
        self.plan, self.epoch_s = plan, epoch_s
        self.resumes_s = -math.inf
        self.slots = [schedule for schedule in plan.chargers if schedule.trips]
        self.cursors = np.array(cursors or [0] * len(self.slots), dtype=np.int64)
        self._trip_counts = np.array([len(schedule.trips) for schedule in self.slots], dtype=np.int64)
        self._departures_s = [np.array([trip.depart_s for trip in schedule.trips]) for schedule in self.slots]
        self.bind(scenario)

    def bind(self, scenario: Scenario) -> None:
        """Sensors that have moved or gone since the plan was made drop out of its trips."""
        planned = self.plan.scenario
        self._count = len(scenario.sensors)
        self.index = {
            sensor.id: i
            for i, sensor in enumerate(scenario.sensors)
            if sensor.id in planned.index and planned.sensors[planned.index[sensor.id]].stand == sensor.stand
        }
        rows = [
            (self.index[stop.sensor], slot, number, stop.arrive_s, schedule.cycle_s)
            for slot, schedule in enumerate(self.slots)
            for number, trip in enumerate(schedule.trips)
            for stop in trip.stops
            if stop.sensor in self.index
        ]
        columns = np.array(rows, dtype=float).reshape(-1, 5).T
        self._sensor, self._slot, self._number = columns[:3].astype(np.int64)
        self._start_s = columns[3] + self.epoch_s + planned.charger.stop_overhead_s
        self._cycle_s = columns[4].copy()
        self._per_cycle = self._trip_counts[self._slot].astype(float)
        self._known: tuple[bytes, Floats] | None = None

    def trip(self, slot: int, cursor: int) -> PlannedTrip:
        schedule = self.slots[slot]
        cycle, number = divmod(cursor, len(schedule.trips))
        return PlannedTrip(schedule.trips[number], self.epoch_s + cycle * schedule.cycle_s)

    def next_trip(self, slot: int, ahead: int = 0) -> PlannedTrip:
        return self.trip(slot, int(self.cursors[slot]) + ahead)

    def stops(self, trip: Trip) -> list[tuple[int, Stop]]:
        return [(self.index[stop.sensor], stop) for stop in trip.stops if stop.sensor in self.index]

    def cursors_at(self, time_s: float) -> np.ndarray:
        """The cursors if every trip that departs before this time were passed over."""
        cursors = self.cursors.copy()
        for slot, (schedule, departures_s) in enumerate(zip(self.slots, self._departures_s, strict=True)):
            cycle = max(0, math.floor((time_s - self.epoch_s - departures_s[0]) / schedule.cycle_s))
            passed = int(departures_s.searchsorted(time_s - self.epoch_s - cycle * schedule.cycle_s))
            cursors[slot] = max(cursors[slot], cycle * len(departures_s) + passed)
        return cursors

    def pass_over_bygone_trips(self, now_s: float) -> None:
        """A trip whose time has wholly passed is not made up for: its sensors are rescued as they need it."""
        for slot in range(len(self.slots)):
            if self.next_trip(slot, 1).depart_s < now_s:
                self.cursors[slot] = max(self.cursors[slot], self.cursors_at(now_s)[slot] - 1)

    def next_visits_s(self, cursors: np.ndarray) -> Floats:
        """When each sensor's next charge starts; infinite for a sensor that is not in the plan."""
        if self._known is None or self._known[0] != cursors.tobytes():
            cycles = np.ceil((cursors[self._slot] - self._number) / self._per_cycle)
            visits_s = np.full(self._count, math.inf)
            np.minimum.at(visits_s, self._sensor, self._start_s + cycles * self._cycle_s)
            self._known = (cursors.tobytes(), visits_s)
        return self._known[1].copy()
