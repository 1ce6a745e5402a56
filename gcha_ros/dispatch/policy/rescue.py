"""Trips outside the plan, for sensors that would not last until their next planned visit.

The most urgent come first, and each gets the longest charge that lets the others be reached in time.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from gcha_ros.arrays import Ints
from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.estimate.field import Draft, Window
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.charges import longest_charge_s
from gcha_ros.dispatch.policy.decisions import Departure
from gcha_ros.dispatch.policy.handover import Handover
from gcha_ros.dispatch.policy.queue import LOOK_AHEAD, SHARE_OF_WAY_HOME, Need, Queue, Rehearsal
from gcha_ros.model import trips

# A trip picks its stops from this many of the most urgent sensors, which bounds its work.
_POOL = 80
# A sensor is worth a visit once it has room for this share of its battery, or for all that it lacks.
_WORTH_A_VISIT = 0.5
# A further stop is worth making if the battery and the time left give it this share of the charge that it wants.
_WORTH_A_STOP = 0.3
# In typical trips. With nothing else to do, a robot sets out for a sensor that can wait less than this.
_CANNOT_WAIT = 0.25


def rescue_trip(now: Situation, charger: ChargerEstimate, handover: Handover) -> Departure | None:
    if not (now.needs_rescues and now.takes_orders(charger)):
        return None
    own = now.window(charger)
    # The goal needs a moment to get there.
    own = now.window_from(charger, max(own.from_s, now.now_s + now.settings.start_delay_s), own.until_s)
    if now.field.calendar.earliest(own.from_s)[0] > own.from_s:
        return None
    windows = [own, *(now.window(other) for other in now.in_service if other is not charger)]
    stops = _Rescue(now).stops(windows, generous=charger.name not in now.slot_of and not now.on_demand)
    if not stops and not now.on_demand:
        stops = handover.take(now, own)
    return Departure(charger, own.from_s, stops, is_rescue=True) if stops else None


class _Rescue:
    def __init__(self, now: Situation) -> None:
        self._now, self._field, self._charger, self._queue = now, now.field, now.field.charger, Queue(now)

    def _worthwhile(self, time_s: float) -> Ints:
        forecast, queue = self._now.forecast, self._queue.sensors
        due_s, drain_w, usable_j = (
            forecast.reaches_reserve_s[queue],
            forecast.drain_w[queue],
            self._field.usable_j[queue],
        )
        room_j = usable_j - (due_s - time_s) * drain_w
        lacking_j = (self._now.next_visit_s[queue] - due_s) * drain_w
        # One that may only seem low waits for that, since the next readings often settle it.
        lacking_j[self._now.estimates.doubtful[queue]] = math.inf
        if self._field.calendar.hours:
            for_the_night_j = (self._now.through_the_closure_s()[queue] - due_s) * drain_w
            lacking_j = np.where(for_the_night_j > 0, np.minimum(lacking_j, for_the_night_j), lacking_j)
        return queue[room_j >= np.minimum(lacking_j, _WORTH_A_VISIT * usable_j)]

    def stops(self, windows: Sequence[Window], generous: bool) -> list[Draft]:
        """A trip for the charger of the first window; `generous` fills sensors beyond what they lack."""
        field, charger, queue = self._field, self._charger, self._queue
        window = windows[0]
        now_s = window.from_s
        shortest_s = trips.charge_starts_s(charger, now_s + (field.out_s + field.home_s)[queue.sensors[:_POOL]])
        if not (
            (trips.ready_s(charger, shortest_s, window.lacking_j) < window.until_s) & (shortest_s < window.close_s)
        ).any():
            return []
        rehearsal = queue.best_rehearsal(windows)
        urgent = sorted({need.sensor: need for need in reversed(rehearsal.firsts)}.values())
        generous = generous and rehearsal.horizon_s == math.inf
        pool = queue.needs(self._worthwhile(now_s)[:_POOL])
        stops: list[Draft] = []
        here, used_j, dock_s = field.travel.station, window.lacking_j, trips.docking_s(charger)

        def stop_at(need: Need, leg_m: float) -> Draft | None:
            leg_s = trips.driving_s(charger, leg_m)
            start_s = trips.charge_starts_s(charger, now_s + leg_s)
            wanted_s = queue.charge_s(need, start_s, rehearsal.horizon_s, generous)
            driven_j = used_j + trips.energy_j(charger, leg_m + need.home_s * charger.speed_mps, 0.0, dock_s)
            charge_s = min(wanted_s, longest_charge_s(field, window, driven_j, start_s + need.home_s))
            worth_s = min(wanted_s, max(_WORTH_A_STOP * wanted_s if stops else 0.0, leg_s))
            possible = charge_s > 0 and charge_s >= worth_s and now_s + leg_s >= need.free_s
            return Draft(need.sensor, now_s + leg_s, charge_s) if possible else None

        while True:
            stop = self._nearby(pool, here, stop_at, first=not stops)
            others = [need for need in urgent if not stop or need.sensor != stop.sensor]
            if urgent and self._slack_s(others, stop, now_s, rehearsal) < (
                0.0 if stop else _CANNOT_WAIT * field.trip_s
            ):
                stop = stop_at(urgent[0], field.travel.between(here, urgent[0].sensor))
            if stop is None:
                return stops
            used_j += trips.energy_j(charger, field.travel.between(here, stop.sensor), stop.charge_s, dock_s)
            here, now_s = stop.sensor, trips.charge_ends_s(charger, stop.arrive_s, stop.charge_s)
            stops.append(stop)
            again = self._after(next(need for need in (*urgent, *pool) if need.sensor == here), stop)
            pool, urgent = ([need for need in needs if need.sensor != here] for needs in (pool, urgent))
            # A hungry sensor may run low again before this trip is over and before any other charger is free.
            if again.due_s < min([again.next_visit_s, *(window.from_s + again.out_s for window in windows[1:])]):
                if len(stops) < _POOL and again.due_s < field.after(window.from_s, LOOK_AHEAD):
                    urgent = sorted([*urgent, again])

    def _after(self, need: Need, stop: Draft) -> Need:
        start_s = trips.charge_starts_s(self._charger, stop.arrive_s)
        end_s, lasts_s = start_s + stop.charge_s, max(need.due_s - start_s, -need.reserve_j / need.drain_w)
        gained_s = stop.charge_s * need.delivered_w / need.drain_w
        due_s = min(start_s + lasts_s + gained_s, end_s + need.usable_j / need.drain_w)
        return need._replace(due_s=due_s, critical_s=need.critical_s + due_s - need.due_s, free_s=end_s)

    def _nearby(
        self, pool: Sequence[Need], here: int, stop_at: Callable[[Need, float], Draft | None], first: bool
    ) -> Draft | None:
        """The most urgent stop to begin with, and after it the one with the least driving for its charge."""
        field, charger, best, best_score = self._field, self._charger, None, math.inf
        legs_m = field.travel.many(here, np.array([need.sensor for need in pool], dtype=np.int64)).tolist()
        here_s = 0.0 if first else float(field.home_s[here])
        for rank, (need, leg_m) in enumerate(zip(pool, legs_m, strict=True)):
            detour_s = trips.driving_s(charger, leg_m) + SHARE_OF_WAY_HOME * (need.home_s - here_s)
            lost_s = (1 + rank / _POOL) * trips.charge_starts_s(charger, detour_s)
            if lost_s * (need.delivered_w - need.drain_w) >= best_score * (need.usable_j + need.reserve_j):
                continue
            if stop := stop_at(need, leg_m):
                if first:
                    return stop
                if lost_s / stop.charge_s < best_score:
                    best, best_score = stop, lost_s / stop.charge_s
        return best

    def _last_chance_s(self, need: Need, charge_s: float) -> float:
        """For a sensor that would reach its reserve in the closure, that is before the close."""
        calendar = self._field.calendar
        close_s = calendar.opening_at(self._now.now_s)[1]
        if calendar.hours and need.due_s < calendar.earliest(close_s + 1)[0] + need.out_s:
            return min(need.due_s, close_s - need.home_s - charge_s)
        return need.due_s

    def _slack_s(self, urgent: Sequence[Need], stop: Draft | None, now_s: float, rehearsal: Rehearsal) -> float:
        """How long this charger's other urgent sensors could still wait after a stop."""
        charger, slack_s = self._charger, math.inf
        if stop:
            now_s = trips.charge_ends_s(charger, stop.arrive_s, stop.charge_s) + float(self._field.home_s[stop.sensor])
        for need in urgent:
            now_s += trips.ready_s(charger, trips.charge_starts_s(charger, need.out_s), 0.0)
            charge_s = self._queue.charge_s(need, now_s, rehearsal.horizon_s)
            slack_s = min(slack_s, self._last_chance_s(need, charge_s) - now_s)
            now_s += charge_s * trips.stretch(charger).charging + SHARE_OF_WAY_HOME * need.home_s
        return slack_s
