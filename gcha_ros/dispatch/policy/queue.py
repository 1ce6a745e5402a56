"""The sensors at risk, most urgent first, and a rehearsal of how the free chargers would get through them."""

from __future__ import annotations

import heapq
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Ints
from gcha_ros.dispatch.estimate.field import Window
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.model import trips

# In typical trips: how far the queue is rehearsed before a rescue.
LOOK_AHEAD = 3.0
# In typical trips: how near empty a sensor must be for the timetable to give way to it.
CRISIS_WITHIN = 1.5
# In typical trips: how long partial charges are made to last, tried from the longest down.
_HORIZONS = (math.inf, 16.0, 8.0, 4.0, 2.0, 1.0, 0.5, 0.25)
# These bound a rehearsal's work: sensors for each charger, the least fleet that is counted, and visits to each sensor.
_NEEDS_A_CHARGER, _LEAST_CHARGERS, _VISITS_A_NEED = 40, 3, 4
# Of its usable battery: what a rescued sensor gets beyond its need, so that it is not at risk again at once.
_EXTRA = 0.03
# Harm, where a sensor that gets critically low counts 1: a dip through its reserve, and running empty on top of it.
_HARM_OF_A_DIP, _HARM_OF_EMPTY = 0.1, 3
# Longer charges save driving, so they are taken if their harm is within this factor of the least, plus this much.
_HARM_FACTOR, _HARM_SLACK = 1.05, 0.02
# In drives from the station: the shortest trip that is worth starting before the close.
_LEAST_TRIP = 3
# The shares of the way home and of the time at the station that one stop pays. Its trip's other stops pay the rest.
SHARE_OF_WAY_HOME, _SHARE_OF_TURNAROUND = 0.5, 0.3


class Need(NamedTuple):
    """A sensor at risk, which reaches its reserve at `due_s`.

    It is safe once it lasts until `next_visit_s`, and free of other chargers from `free_s`.
    """

    due_s: float
    sensor: int
    critical_s: float
    next_visit_s: float
    free_s: float
    drain_w: float
    usable_j: float
    reserve_j: float
    home_s: float
    delivered_w: float
    out_s: float

    @property
    def empty_s(self) -> float:
        return self.due_s + self.reserve_j / self.drain_w


@dataclass
class Rehearsal:
    """`firsts` is what the first window's charger would serve, and `too_late` who is reached too late, and when."""

    horizon_s: float
    harm: float = 0.0
    firsts: list[Need] = field(default_factory=list)
    too_late: list[tuple[Need, float]] = field(default_factory=list)


class Queue:
    def __init__(self, now: Situation) -> None:
        self._now, self._charger, self._calendar = now, now.field.charger, now.field.calendar
        at_risk = now.at_risk.nonzero()[0]
        self.sensors = at_risk[np.argsort(now.forecast.reaches_reserve_s[at_risk], kind="stable")]

    def needs(self, sensors: Ints) -> list[Need]:
        now, forecast = self._now, self._now.forecast
        arrays = (forecast.critical_s, now.next_visit_s, forecast.level_s, forecast.drain_w, now.field.usable_j)
        columns = [
            array[sensors].tolist()
            for array in (
                *arrays,
                now.estimates.reserve_j,
                now.field.home_s,
                now.estimates.delivered_w,
                now.field.out_s,
            )
        ]
        return list(map(Need, forecast.reaches_reserve_s[sensors].tolist(), sensors.tolist(), *columns))

    def charge_s(self, need: Need, start_s: float, horizon_s: float, generous: bool = False) -> float:
        """Enough to last `horizon_s`, or until the next visit if that is sooner. `generous` ignores that visit."""
        above_reserve_j = max((need.due_s - start_s) * need.drain_w, -need.reserve_j)
        filling_s = (need.usable_j - above_reserve_j) / (need.delivered_w - need.drain_w)

        def lasting_s(until_s: float) -> float:
            return ((until_s - start_s) * need.drain_w - above_reserve_j) / need.delivered_w

        enough_s = math.inf if generous else lasting_s(need.next_visit_s) + _EXTRA * need.usable_j / need.delivered_w
        # A charge much shorter than the drive to it wastes the charger.
        partial_s = max(
            lasting_s(self._calendar.after(start_s, horizon_s)), trips.charge_starts_s(self._charger, need.home_s)
        )
        until_next_docks_s = trips.arrival_for_s(self._charger, need.next_visit_s) - start_s
        return max(0.0, min(filling_s, enough_s, partial_s, until_next_docks_s))

    def best_rehearsal(self, windows: Sequence[Window], trips_ahead: float = LOOK_AHEAD) -> Rehearsal:
        """The one with the longest charges, among those that do about the least harm."""
        trip_s = self._now.field.trip_s
        until_s = self._now.field.after(self._now.now_s, trips_ahead)
        soon = self.sensors[self._now.forecast.reaches_reserve_s[self.sensors] <= until_s]
        needs = self.needs(soon[: _NEEDS_A_CHARGER * max(len(windows), _LEAST_CHARGERS)])
        tried = []
        for horizon in _HORIZONS:
            tried.append(self._rehearse(needs, windows, horizon * trip_s, until_s))
            if tried[-1].harm == 0:
                break
        least = min(rehearsal.harm for rehearsal in tried)
        return next(rehearsal for rehearsal in tried if rehearsal.harm <= least * _HARM_FACTOR + _HARM_SLACK)

    def _rehearse(
        self, needs: Sequence[Need], windows: Sequence[Window], horizon_s: float, until_s: float
    ) -> Rehearsal:
        """Give each need, earliest first, to the charger that is free first."""
        result, charger = Rehearsal(horizon_s), self._charger
        waiting = list(needs)
        free = sorted((window.from_s, k) for k, window in enumerate(windows))
        for _ in range(_VISITS_A_NEED * len(needs)):
            if not waiting:
                break
            need = heapq.heappop(waiting)
            start_s = math.inf
            for at, (from_s, k) in enumerate(free):  # noqa: B007 - `at` and `k` are used after the loop
                leave_s, close_s = max(from_s, need.free_s - need.out_s), math.inf
                if self._calendar.hours:
                    leave_s, close_s = self._calendar.earliest(
                        leave_s, trips.charge_starts_s(charger, _LEAST_TRIP * need.home_s)
                    )
                begin_s = trips.charge_starts_s(charger, max(leave_s + need.out_s, need.free_s))
                charge_s = max(min(self.charge_s(need, begin_s, horizon_s), close_s - need.home_s - begin_s), 0.0)
                used_j = (
                    trips.energy_j(charger, (need.out_s + need.home_s) * charger.speed_mps, charge_s)
                    if charger.recharge_w
                    else 0.0
                )
                ready_s = trips.ready_s(charger, begin_s + charge_s + need.home_s, used_j)
                if begin_s < need.next_visit_s and ready_s <= windows[k].until_s:
                    start_s = begin_s
                    break
            reached_s = min(start_s, need.next_visit_s)
            if reached_s > need.due_s:
                result.harm += _HARM_OF_A_DIP * min(1.0, (reached_s - need.due_s) / (need.critical_s - need.due_s))
            if reached_s > need.critical_s:
                result.harm += 1 + (reached_s > need.empty_s > self._now.now_s) * _HARM_OF_EMPTY
                result.too_late.append((need, reached_s))
            if start_s == math.inf:
                continue
            if k == 0:
                result.firsts.append(need)
            back_s = start_s + charge_s + SHARE_OF_WAY_HOME * need.home_s
            free[at] = (back_s + _SHARE_OF_TURNAROUND * charger.swap_s + trips.recharge_s(charger, used_j), k)
            free.sort()
            dead_s = max(0.0, start_s - need.due_s - need.reserve_j / need.drain_w)
            gained_s = dead_s + charge_s * need.delivered_w / need.drain_w
            if need.due_s + gained_s < min(until_s, need.next_visit_s):
                again = need._replace(
                    due_s=need.due_s + gained_s, critical_s=need.critical_s + gained_s, free_s=start_s + charge_s
                )
                heapq.heappush(waiting, again)
        return result


def crisis(
    now: Situation, freed: Collection[str] = (), doubtful: bool = False
) -> tuple[float, list[tuple[Need, float]]]:
    """The harm, and who would be all but empty before a charger comes, if `freed` left the timetable.

    A sensor that only seems low makes no crisis, unless `doubtful` asks for those too.
    """
    soon_s = now.field.after(now.now_s, CRISIS_WITHIN)
    critical = (
        now.at_risk & ~now.estimates.unservable & (now.forecast.critical_s < np.minimum(now.next_visit_s, soon_s))
    )
    if not doubtful:
        critical &= ~now.doubtful
    if not (now.needs_rescues and critical.any()):
        return 0.0, []
    windows = [now.window(c)._replace(until_s=math.inf) if c.name in freed else now.window(c) for c in now.in_service]
    rehearsal = Queue(now).best_rehearsal(windows, CRISIS_WITHIN)
    too_late = [(need, reached_s) for need, reached_s in rehearsal.too_late if need.critical_s < soon_s]
    return rehearsal.harm, [late for late in too_late if doubtful or not now.doubtful[late[0].sensor]]
