"""Where idle time cannot save a sensor, the timetable gives way: by one trip, or for long enough to catch up."""

from __future__ import annotations

import math

import numpy as np

from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.estimate.timetable import Timetable
from gcha_ros.dispatch.policy.decisions import PassOver, Rest
from gcha_ros.dispatch.policy.queue import CRISIS_WITHIN, crisis
from gcha_ros.model import trips

# Half a sensor's worth of harm: the least gain for which the timetable is disturbed.
_WORTH_IT = 0.5
# How many chargers' next trips are tried for passing over. Each try is a rehearsal.
_CANDIDATES = 4
# In typical trips: the rests to choose from, and the least by which a running one is extended.
_RESTS, _LEAST_EXTENSION = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48), 0.5
# A rest is long enough if catching up takes at most this share of the fleet's time, since the estimate is rough.
_CATCH_UP_LOAD = 0.85
# Of a sensor's usable battery: what one visit gives while the fleet catches up, and the most that it is planned ahead.
_CATCH_UP_CHARGE, _MOST_AHEAD = 0.6, 2


def giving_way(now: Situation) -> PassOver | Rest | None:
    if now.timetable is None or not now.slot_of:
        return None
    for doubtful in (False, True)[: 1 + bool(now.doubtful.any())]:
        harm, too_late = crisis(now, doubtful=doubtful)
        if too_late and (least_harm := crisis(now, now.slot_of, doubtful)[0]) <= harm - _WORTH_IT:
            passed = _trip_to_pass_over(now, now.timetable, least_harm, doubtful)
            return passed or (None if doubtful else _shortest_rest(now, now.timetable))
    return None


def _trip_to_pass_over(now: Situation, timetable: Timetable, least_harm: float, doubtful: bool) -> PassOver | None:
    """Where one charger is enough, free the one whose next trip's sensors can best wait.

    For a sensor that is `doubtful`, only a trip is given up whose own sensors are in no hurry.
    """

    def due_s(name: str) -> float:
        stops = timetable.stops(timetable.next_trip(now.slot_of[name]).trip)
        return min((reaches_reserve_s[i] for i, _ in stops), default=math.inf)

    reaches_reserve_s = now.surely_due_s if doubtful else now.forecast.reaches_reserve_s
    soon_s = now.field.after(now.now_s, CRISIS_WITHIN)
    blocked = [name for name, slot in now.slot_of.items() if timetable.next_trip(slot).depart_s < soon_s]
    for name in sorted(blocked, key=due_s, reverse=True)[:_CANDIDATES]:
        if not (doubtful and due_s(name) < soon_s) and crisis(now, [name], doubtful)[0] < least_harm + _WORTH_IT:
            return PassOver(now.slot_of[name])
    return None


def _shortest_rest(now: Situation, timetable: Timetable) -> Rest | None:
    from_s = max(now.now_s, min(now.free_s.values()))
    best = (math.inf, from_s)
    for length in _RESTS:
        until_s = now.field.after(from_s, length)
        if until_s >= timetable.resumes_s(now.field.number) + _LEAST_EXTENSION * now.field.trip_s:
            best = min(best, (_catch_up_load(now, timetable, until_s), until_s))
            if best[0] <= _CATCH_UP_LOAD:
                break
    # Where no rest is long enough, the longest would only trade the timetable for something worse.
    return None if best[0] > 1 else Rest(best[1])


def _catch_up_load(now: Situation, timetable: Timetable, until_s: float) -> float:
    """The share of the fleet's time until then that makes every sensor last until its planned visit."""
    field, forecast = now.field, now.forecast
    cursors = timetable.cursors_at(until_s)
    visits_s = np.minimum(timetable.next_visits_s(cursors), until_s + _MOST_AHEAD * field.usable_j / forecast.drain_w)
    i = (forecast.at_risk(visits_s) & now.served & now.own).nonzero()[0]
    lacking_j = (visits_s[i] - forecast.reaches_reserve_s[i]) * forecast.drain_w[i]
    visits = np.ceil(lacking_j / (_CATCH_UP_CHARGE * field.usable_j[i]))
    work_s = lacking_j / now.estimates.delivered_w[i] * trips.stretch(
        field.charger
    ).charging + visits * trips.charge_starts_s(field.charger, field.home_s[i])
    time_s = 0.0
    for name, free_s in now.free_s.items():
        slot = now.slot_of.get(name)
        busy_from_s = until_s if slot is None else timetable.trip(slot, int(cursors[slot])).depart_s
        time_s += field.calendar.open_between_s(free_s, busy_from_s)
    return float(work_s.sum()) / max(time_s, 1e-9)
