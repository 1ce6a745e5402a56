"""A charger's record of the trips that it holds and has run, and its forecast of them."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field, replace

from gcha_ros.model import trips
from gcha_ros.model.scenario import Charger
from gcha_ros.protocol.messages import HeldTrip, Outcome, StopReport, TripOrder, TripResult, Visit

_REMEMBERED_TRIPS = 1000
_REPEATED_REPORTS = 8
_REPEATED_RESULTS = 4


@dataclass(eq=False)
class Job:
    """A trip in hand. `stop` is the waypoint due, `begun` the last set out for, and `charged_s` what it has had."""

    order: TripOrder
    stop: int = 0
    begun: int = -1
    charged_s: float = 0.0
    delay_s: float = 0.0
    skipped: list[str] = field(default_factory=list)
    cancelled: bool = False
    message: str = ""
    put_off: list[int] = field(default_factory=list)
    """The waypoints that were blocked, and have been added to the end of `order` for another try."""

    @property
    def _ordered(self) -> int:
        return len(self.order.waypoints) - len(self.put_off)

    @property
    def number(self) -> int:
        """That of the waypoint due, in the trip as it was ordered."""
        numbers = [*range(self._ordered), *self.put_off, self._ordered]
        return numbers[self.stop]

    @property
    def is_second_try(self) -> bool:
        return self._ordered <= self.stop < len(self.order.waypoints)

    def put_off_stop(self, charger: Charger, now_s: float) -> bool:
        """Adds the waypoint due to the end of the trip, if others come before that and it has had no second try."""
        order = self.order
        blocked, last = order.waypoints[self.stop], order.waypoints[-1]
        if self.is_second_try or self.stop == len(order.waypoints) - 1:
            return False
        # Nobody has planned this leg. It is taken to wind as much as the two ways home do.
        straight_m = sum(math.dist(each.pose[:2], order.station) for each in (blocked, last))
        leg_m = math.dist(last.pose[:2], blocked.pose[:2]) * (blocked.home_m + last.home_m) / max(straight_m, 1e-9)
        leaves_s = max(trips.charge_ends_s(charger, last.arrive_s, last.charge_s), now_s)
        again = blocked._replace(arrive_s=leaves_s + trips.driving_s(charger, leg_m), leg_m=leg_m)
        again = again._replace(charge_s=blocked.charge_s - self.charged_s)
        self.order = replace(order, waypoints=(*order.waypoints, again))
        self.put_off.append(self.stop)
        return True


class TripLog:
    def __init__(self, charger: Charger) -> None:
        self.charger = charger
        self.jobs: deque[Job] = deque()
        self.reports: tuple[StopReport, ...] = ()
        self.results: tuple[TripResult, ...] = ()
        self._finished: dict[str, TripResult] = {}
        self._new_results: list[TripResult] = []

    def job(self, trip_id: str) -> Job | None:
        return next((job for job in self.jobs if job.order.id == trip_id), None)

    def result(self, trip_id: str) -> TripResult | None:
        return self._finished.get(trip_id)

    def report(self, report: StopReport) -> None:
        self.reports = (*self.reports[1 - _REPEATED_REPORTS :], report)

    def finish(self, job: Job, outcome: Outcome, message: str = "") -> None:
        self.jobs.remove(job)
        unserved = [waypoint.sensor for waypoint in job.order.waypoints[job.stop :]]
        result = TripResult(job.order.id, outcome, (*job.skipped, *unserved), job.delay_s, message)
        self.results = (*self.results[1 - _REPEATED_RESULTS :], result)
        self._new_results.append(result)
        self._finished[result.id] = result
        if len(self._finished) > _REMEMBERED_TRIPS:
            del self._finished[next(iter(self._finished))]

    def abort_all(self, message: str) -> None:
        while self.jobs:
            self.finish(self.jobs[0], Outcome.CANCELLED if self.jobs[0].cancelled else Outcome.ABORTED, message)

    def take_results(self) -> list[TripResult]:
        results, self._new_results = self._new_results, []
        return results

    def forecast(
        self, now_s: float, next_s: float, under_way: bool, lacking_j: float = 0.0
    ) -> tuple[tuple[HeldTrip, ...], float]:
        """The trips as now expected, and when the charger is free after them, with a full battery.

        Under way, `next_s` is when the first job reaches its current stop, or home. Else it is the earliest departure.
        The battery lacks `lacking_j` now.
        """
        charger, held, time_s = self.charger, [], next_s
        full_s = next_s + trips.recharge_s(charger, lacking_j)
        for job in self.jobs:
            waypoints = job.order.waypoints[job.stop :]
            visits, charged_s = [], job.charged_s
            length_m = max(next_s - now_s, 0.0) * charger.speed_mps if under_way else 0.0
            if not under_way:
                if charger.recharge_w:
                    spare_j = max(charger.battery_j - needed_j(charger, job.order), 0.0)
                    time_s = max(time_s, full_s - trips.recharge_s(charger, spare_j))
                time_s = max(time_s, job.order.depart_s)
                lacking_j = max(full_s - time_s, 0.0) * (charger.recharge_w or 0.0)
            from_s, charging_s = now_s if under_way else time_s, 0.0
            for sensor, _, arrive_s, charge_s, leg_m, _ in waypoints:
                there_s = time_s if under_way else time_s + trips.driving_s(charger, leg_m)
                start_s = trips.charge_starts_s(charger, max(there_s, arrive_s))
                time_s = start_s + charge_s - charged_s
                visits.append(Visit(sensor, start_s, time_s))
                if not under_way:
                    length_m += leg_m
                charging_s += max(time_s - max(start_s, from_s), 0.0)
                under_way, charged_s = False, 0.0
            home_m = waypoints[-1].home_m if waypoints else 0.0
            time_s += trips.driving_s(charger, home_m)
            used_j = lacking_j + trips.energy_out_j(charger, length_m + home_m, charging_s, time_s - from_s)
            time_s, full_s, under_way = (
                trips.ready_s(charger, time_s, 0.0),
                trips.ready_s(charger, time_s, used_j),
                False,
            )
            held.append(HeldTrip(job.order.id, () if job.cancelled else tuple(visits)))
        return tuple(held), full_s


def needed_j(charger: Charger, order: TripOrder) -> float:
    """What a robot must hold to set out."""
    return min(charger.reserve_j + trips.WITH_MARGIN * order.energy_j(charger), charger.battery_j)
