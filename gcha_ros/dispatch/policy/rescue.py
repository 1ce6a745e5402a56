"""Trips outside the plan, for sensors that would not last until their next planned visit.

The most urgent come first, and each gets the longest charge that lets the others be reached in time.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.dispatch.estimate.field import Call, Field
from gcha_ros.dispatch.estimate.forecast import Outlook

# In typical trips: how far the queue is rehearsed, and how long partial charges are made to last.
LOOK_AHEAD = 3.0
_HORIZONS = (math.inf, 16.0, 8.0, 4.0, 2.0, 1.0, 0.5, 0.25)
_NEEDS_A_CHARGER = 40
_POOL = 80
# A sensor is worth a visit once it has room for this share of its battery, or for all that it lacks.
_WORTH_A_VISIT = 0.5


class Window(NamedTuple):
    """When a charger is at the station with nothing to do."""

    from_s: float
    until_s: float


class Need(NamedTuple):
    """A sensor at risk. It is safe once it lasts until `covered_s`, and free of other chargers from `free_s`."""

    due_s: float
    sensor: int
    critical_s: float
    covered_s: float
    free_s: float
    drain_w: float
    usable_j: float
    reserve_j: float
    home_s: float


@dataclass
class Rehearsal:
    """How the queue would fare. `lane` is the share of the first window, and `doomed` those reached too late."""

    horizon_s: float
    harm: float = 0.0
    lane: list[Need] = field(default_factory=list)
    doomed: list[tuple[Need, float]] = field(default_factory=list)


class Rescue:
    def __init__(self, area: Field, outlook: Outlook, covered_s: Floats, at_risk: Ints, now_s: float) -> None:
        self._field, self._outlook, self._covered_s, self._now_s = area, outlook, covered_s, now_s
        self._charger, self._delivered_w = area.charger, area.charger.delivered_w
        self._queue = at_risk[np.argsort(outlook.due_s[at_risk], kind="stable")]

    def _needs(self, sensors: Ints) -> list[Need]:
        outlook, area = self._outlook, self._field
        columns = (outlook.due_s[sensors], sensors, outlook.critical_s[sensors], self._covered_s[sensors])
        more = (outlook.level_s, outlook.drain_w, area.usable_j, outlook.ledger.reserve_j, area.home_s)
        return list(map(Need, *(column.tolist() for column in (*columns, *(array[sensors] for array in more)))))

    def urgent(self, trips_ahead: float, chargers: int) -> list[Need]:
        soon = self._queue[self._outlook.due_s[self._queue] <= self._now_s + trips_ahead * self._field.trip_s]
        return self._needs(soon[: _NEEDS_A_CHARGER * max(chargers, 3)])

    def _charge_s(self, need: Need, start_s: float, horizon_s: float, generous: bool = False) -> float:
        above_reserve_j = max((need.due_s - start_s) * need.drain_w, -need.reserve_j)
        filling_s = (need.usable_j - above_reserve_j) / (self._delivered_w - need.drain_w)

        def lasting_s(until_s: float) -> float:
            return ((until_s - start_s) * need.drain_w - above_reserve_j) / self._delivered_w

        enough_s = math.inf if generous else lasting_s(need.covered_s) + 0.03 * need.usable_j / self._delivered_w
        # A charge much shorter than the drive to it wastes the charger.
        partial_s = max(lasting_s(start_s + horizon_s), need.home_s + self._charger.stop_overhead_s)
        return max(0.0, min(filling_s, enough_s, partial_s, need.covered_s - start_s))

    def rehearse(self, needs: Sequence[Need], windows: Sequence[Window], horizon_s: float, until_s: float) -> Rehearsal:
        """Give each need, earliest first, to the charger that is free first."""
        result, charger = Rehearsal(horizon_s), self._charger
        waiting = list(needs)
        free = sorted((window.from_s, k) for k, window in enumerate(windows))
        for _ in range(4 * len(needs)):
            if not waiting:
                break
            need = heapq.heappop(waiting)
            start_s = math.inf
            for at, (from_s, k) in enumerate(free):  # noqa: B007 - `at` and `k` are used after the loop
                begin_s = max(from_s + need.home_s + charger.stop_overhead_s, need.free_s)
                charge_s = self._charge_s(need, begin_s, horizon_s)
                if begin_s < need.covered_s and begin_s + charge_s + need.home_s + charger.swap_s <= windows[k].until_s:
                    start_s = begin_s
                    break
            reached_s = min(start_s, need.covered_s)
            if reached_s > need.due_s:
                result.harm += 0.1 * min(1.0, (reached_s - need.due_s) / (need.critical_s - need.due_s))
            if reached_s > need.critical_s:
                empty_s = need.due_s + need.reserve_j / need.drain_w
                result.harm += 1 + (reached_s > empty_s > self._now_s) * 3
                result.doomed.append((need, reached_s))
            if start_s == math.inf:
                continue
            if k == 0:
                result.lane.append(need)
            # Part of each way home and each swap is shared with other stops of the same trip.
            free[at] = (start_s + charge_s + 0.5 * need.home_s + 0.3 * charger.swap_s, k)
            free.sort()
            gained_s = (
                max(0.0, start_s - need.due_s - need.reserve_j / need.drain_w)
                + charge_s * self._delivered_w / need.drain_w
            )
            if need.due_s + gained_s < min(until_s, need.covered_s):
                again = need._replace(
                    due_s=need.due_s + gained_s, critical_s=need.critical_s + gained_s, free_s=start_s + charge_s
                )
                heapq.heappush(waiting, again)
        return result

    def best_rehearsal(self, windows: Sequence[Window], trips_ahead: float = LOOK_AHEAD) -> Rehearsal:
        """The one with the longest charges, among those that do about the least harm."""
        needs, trip_s = self.urgent(trips_ahead, len(windows)), self._field.trip_s
        tried = []
        for horizon in _HORIZONS:
            tried.append(self.rehearse(needs, windows, horizon * trip_s, self._now_s + trips_ahead * trip_s))
            if tried[-1].harm == 0:
                break
        least = min(rehearsal.harm for rehearsal in tried)
        return next(rehearsal for rehearsal in tried if rehearsal.harm <= least * 1.05 + 0.02)

    def _worthwhile(self, time_s: float) -> Ints:
        outlook, queue = self._outlook, self._queue
        due_s, drain_w, usable_j = outlook.due_s[queue], outlook.drain_w[queue], self._field.usable_j[queue]
        room_j = usable_j - (due_s - time_s) * drain_w
        lacking_j = (self._covered_s[queue] - due_s) * drain_w
        return queue[room_j >= np.minimum(lacking_j, _WORTH_A_VISIT * usable_j)]

    def trip(self, windows: Sequence[Window], generous: bool) -> list[Call]:
        """A trip for the charger of the first window; `generous` fills sensors beyond what they lack."""
        area, charger = self._field, self._charger
        now_s, until_s = windows[0]
        soonest = self._queue[:_POOL]
        if not (now_s + 2 * area.home_s[soonest] + charger.stop_overhead_s + charger.swap_s < until_s).any():
            return []
        rehearsal = self.best_rehearsal(windows)
        lane = sorted({need.sensor: need for need in reversed(rehearsal.lane)}.values())
        generous = generous and rehearsal.horizon_s == math.inf
        pool = self._needs(self._worthwhile(now_s)[:_POOL])
        calls: list[Call] = []
        here, energy_j = area.travel.station, charger.usable_j

        def call_at(need: Need, leg_m: float) -> Call | None:
            arrive_s = now_s + leg_m / charger.speed_mps
            start_s = arrive_s + charger.stop_overhead_s
            wanted_s = self._charge_s(need, start_s, rehearsal.horizon_s, generous)
            left_j = energy_j - charger.move_j_per_m * (leg_m + need.home_s * charger.speed_mps)
            charge_s = min(wanted_s, left_j / charger.power_w, until_s - charger.swap_s - need.home_s - start_s)
            worth_s = min(wanted_s, max(0.3 * wanted_s if calls else 0.0, leg_m / charger.speed_mps))
            possible = charge_s > 0 and charge_s >= worth_s and start_s >= need.free_s
            return Call(need.sensor, arrive_s, charge_s) if possible else None

        while True:
            call = self._nearby(pool, here, call_at, first=not calls)
            slack_s = self._slack_s(
                [need for need in lane if not call or need.sensor != call.sensor], call, now_s, rehearsal
            )
            if lane and slack_s < (0.0 if call else 0.25 * area.trip_s):
                call = call_at(lane[0], area.travel.between(here, lane[0].sensor))
            if call is None:
                return calls
            energy_j -= charger.trip_energy_j(area.travel.between(here, call.sensor), call.charge_s)
            here, now_s = call.sensor, call.arrive_s + charger.stop_overhead_s + call.charge_s
            calls.append(call)
            again = self._after(next(need for need in (*lane, *pool) if need.sensor == here), call)
            pool, lane = ([need for need in needs if need.sensor != here] for needs in (pool, lane))
            # A hungry sensor may run low again before this trip is over and before any other charger is free.
            if again.due_s < min([again.covered_s, *(window.from_s + again.home_s for window in windows[1:])]):
                if len(calls) < _POOL and again.due_s < windows[0].from_s + LOOK_AHEAD * area.trip_s:
                    lane = sorted([*lane, again])

    def _after(self, need: Need, call: Call) -> Need:
        start_s = call.arrive_s + self._charger.stop_overhead_s
        end_s, lasts_s = start_s + call.charge_s, max(need.due_s - start_s, -need.reserve_j / need.drain_w)
        due_s = min(
            start_s + lasts_s + call.charge_s * self._delivered_w / need.drain_w, end_s + need.usable_j / need.drain_w
        )
        return need._replace(due_s=due_s, critical_s=need.critical_s + due_s - need.due_s, free_s=end_s)

    def _nearby(
        self, pool: Sequence[Need], here: int, call_at: Callable[[Need, float], Call | None], first: bool
    ) -> Call | None:
        """The most urgent call to begin with, and after it the one with the least driving for its charge."""
        area, best, best_score = self._field, None, math.inf
        legs_m = area.travel.many(np.array([need.sensor for need in pool], dtype=np.int64), here).tolist()
        here_s = 0.0 if first else float(area.home_s[here])
        for rank, (need, leg_m) in enumerate(zip(pool, legs_m, strict=True)):
            lost_s = leg_m / self._charger.speed_mps + 0.5 * (need.home_s - here_s) + self._charger.stop_overhead_s
            weight = 1 + rank / _POOL
            if weight * lost_s * (self._delivered_w - need.drain_w) >= best_score * (need.usable_j + need.reserve_j):
                continue
            if call := call_at(need, leg_m):
                if first:
                    return call
                if weight * lost_s / call.charge_s < best_score:
                    best, best_score = call, weight * lost_s / call.charge_s
        return best

    def _slack_s(self, lane: Sequence[Need], call: Call | None, now_s: float, rehearsal: Rehearsal) -> float:
        """How long the rest of this charger's lane could still wait after a call."""
        charger, slack_s = self._charger, math.inf
        if call:
            now_s = call.arrive_s + charger.stop_overhead_s + call.charge_s + float(self._field.home_s[call.sensor])
        for need in lane:
            now_s += need.home_s + charger.stop_overhead_s + charger.swap_s
            slack_s = min(slack_s, need.due_s - now_s)
            now_s += self._charge_s(need, now_s, rehearsal.horizon_s) + 0.5 * need.home_s
        return slack_s
