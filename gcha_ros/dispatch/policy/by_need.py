"""Trips that are not in the plan: when a free robot sets out, and which sensors it takes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.estimate.field import Draft, Window
from gcha_ros.dispatch.estimate.findings import FAILURES
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.charges import delayed
from gcha_ros.dispatch.policy.closing import back_by
from gcha_ros.dispatch.policy.decisions import Departure
from gcha_ros.dispatch.policy.detours import cost_m, most_cost_m, worth
from gcha_ros.dispatch.policy.last_round import before_its_last_trip, last_round
from gcha_ros.dispatch.policy.needs import THAW_S, Needs
from gcha_ros.dispatch.policy.queue import LEAST_CHARGE, Queue, Span
from gcha_ros.dispatch.policy.route import Route
from gcha_ros.model import trips

# A trip picks its stops from this many sensors, which bounds its work, and ends when so many have not fitted.
_POOL, _MISFITS = 40, 3
# A stop is tried at this many places in the trip, those with the shortest detours, and then in front.
_POSITIONS = 3
# In s: how long after one trial of a charge the next may leave, so that a reading can show what the first did.
_BETWEEN_TRIALS_S = 1200.0
# A frost can last for days. Trials then wait longer, as long as the neediest sensor has time left for this many.
_TRIALS_IN_A_FROST = 100


def trip_by_need(now: Situation, charger: ChargerEstimate) -> Departure | float:
    """A trip for a charger that takes orders, or else the time at which to ask again."""
    field, window = now.field, now.window(charger)
    # The goal needs a moment to get there.
    window = now.window_from(charger, max(window.from_s, now.now_s + now.settings.start_delay_s), window.until_s)
    if field.calendar.earliest(window.from_s)[0] > window.from_s or not now.at_risk.any():
        return math.inf
    last = last_round(now)
    if charger.name in last:
        window = before_its_last_trip(now, last[charger.name], window)
    needs = Needs(now, [stop.sensor for trip in last.values() for stop in trip.stops])
    queue = Queue(now, needs, needs.deadline_s)
    others = [
        (now.available_s(c), now.planned_departure_s(c)) for c in now.in_service if c is not charger and not c.failures
    ]
    spans = [(window.from_s, window.until_s), *others]

    leave_s = np.maximum(_due_in_hours_s(now, needs), needs.free_s) - field.out_s
    pressed_s, fit_s = queue.latest_start_s(spans), now.fit_s(charger)
    is_a_trial = now.estimates.charges_fail and now.timetable is None
    available_s = now.available_s(charger)
    if not is_a_trial and _is_a_retry_too_late(now, needs):
        available_s = now.free_s[charger.name]
    low_s = max(float((np.maximum(needs.low_s, needs.free_s) - field.out_s).min()), available_s)
    due_s = min(max(min(float(leave_s.min()), pressed_s), fit_s), low_s)
    if is_a_trial:
        due_s = min(max(due_s, _next_trial_s(now, needs)), low_s)
    if not now.is_due(due_s):
        return due_s

    can_go = now.at_risk & (needs.free_s <= window.from_s + field.out_s + now.settings.lead_time_s)
    in_reach = trips.charge_starts_s(field.charger, window.from_s + field.round_s) < min(window.until_s, window.close_s)
    can_go &= in_reach
    is_pressed = now.is_due(min(pressed_s, low_s))
    # One that another robot is charging now may need this one later in the trip.
    urgent = [i for i in dict.fromkeys(queue.sensors.tolist()) if in_reach[i]]
    due = (can_go & (leave_s <= window.from_s + now.settings.lead_time_s + 1)).nonzero()[0]
    firsts = [
        *[i for i in urgent if can_go[i] and is_pressed][:_MISFITS],
        *due[needs.deadline_s[due].argsort()[:_MISFITS]].tolist(),
    ]
    if not now.is_due(fit_s):
        first_fit_s = min(map(now.fit_s, now.in_service))
        firsts = [i for i in firsts if _cannot_wait_for_a_fit_robot(now, needs, i, first_fit_s)]
    share = 1.0
    if is_pressed:
        share = max(Queue(now, needs, needs.last_s).charge_share(spans), LEAST_CHARGE, now.aims.least_share)
    if is_a_trial and not now.is_due(low_s):
        firsts = due[field.round_s[due].argsort()[:_MISFITS]].tolist()
        # A sensor that is kept nearly full for a frost has too little room for a gauge to show half a charge.
        share = 1.0 if now.estimates.may_freeze[firsts].any() else 2 * LEAST_CHARGE
    for first in firsts:
        middle_s = window.from_s + min(field.trip_s, window.until_s - window.from_s) / 4
        pool = _pool(now, needs, middle_s, can_go, first, urgent)
        route = Route(now, needs, window, pool, share, fills=charger.name not in now.slot_of)
        if route.add(0, 0, math.inf, math.inf, may_be_late=True):
            if not is_a_trial:
                _fill(now, needs, route, pool, middle_s, queue, others, share)
                route.untangle()
            if stops := _clear_of_others(now, route.timing.drafts, window):
                why = "it was to show whether charges work again" if is_a_trial else _why(now, needs, first, is_pressed)
                return Departure(charger, window.from_s, stops, is_rescue=True, for_sensor=first, why=why)
    later_s = np.concatenate((leave_s, needs.free_s[queue.sensors] - field.out_s[queue.sensors], [due_s, fit_s]))
    return float(later_s[later_s > now.now_s + now.settings.lead_time_s + 1].min(initial=math.inf))


def _why(now: Situation, needs: Needs, first: int, is_pressed: bool) -> str:
    if now.estimates.failures[first]:
        return "its last charge had failed"
    if first in needs.to_fill:
        return "it had to be full for a closure"
    if now.timetable:
        return "it would not have lasted until its planned visit"
    return "it could wait no longer" if is_pressed else "it was down to its floor"


def _cannot_wait_for_a_fit_robot(now: Situation, needs: Needs, i: int, first_fit_s: float) -> bool:
    """A robot that holds little spends most of that on the way, so it leaves only for such a sensor."""
    out_s = now.field.out_s[i]
    comes_too_late = first_fit_s + out_s > needs.deadline_s[i]
    return now.is_due(needs.low_s[i] - out_s) and bool(comes_too_late or now.estimates.failures[i])


def _is_a_retry_too_late(now: Situation, needs: Needs) -> bool:
    """Whether a sensor whose charge has failed would pass its `last_s` before the first available robot came.

    No robot was kept for it, since nobody could foresee that. So any robot may go, however little it holds. A fleet
    with idle time goes by the earlier `deadline_s`, to leave time for a third try. A busy one would fall behind.
    """
    failures = now.estimates.failures
    i = ((failures > 0) & (failures < FAILURES) & now.at_risk).nonzero()[0]
    if not len(i):
        return False
    sooner_s = min(2 * now.aims.care, 1.0) * (needs.last_s[i] - needs.deadline_s[i])
    leave_by_s = needs.last_s[i] - sooner_s - now.field.out_s[i]
    can_be_saved = needs.empty_s[i] - now.field.out_s[i] > now.now_s
    return bool((can_be_saved & (leave_by_s < min(map(now.available_s, now.in_service)))).any())


def _next_trial_s(now: Situation, needs: Needs) -> float:
    """While no charge works, robots keep their energy. One at a time tries a short one, to see when that ends."""
    if any(charger.trips_held for charger in now.in_service):
        return math.inf
    wait_s = _BETWEEN_TRIALS_S
    if now.estimates.may_freeze[now.at_risk].all():
        wait_s = min(max((float(needs.empty_s.min()) - now.now_s) / _TRIALS_IN_A_FROST, wait_s), THAW_S)
    return float(now.estimates.charged_s.max()) + wait_s


def _due_in_hours_s(now: Situation, needs: Needs) -> Floats:
    """A sensor that falls due in the closure is due a trip before it, if a visit is worth while by then."""
    field = now.field
    if not field.calendar.hours:
        return needs.due_s
    close_s = field.calendar.opening_at(now.now_s)[1]
    in_closure = (needs.due_s > close_s - field.trip_s) & (needs.due_s < field.after(close_s + 1, 0))
    return np.where(in_closure, np.maximum(close_s - field.trip_s, needs.worthwhile_s), needs.due_s)


def _pool(now: Situation, needs: Needs, at_s: float, can_go: Mask, first: int, urgent: Sequence[int]) -> Ints:
    """The first sensor, the most urgent ones, and those that are low at this time and near the way to the first."""
    field, ready = now.field, (can_go & (needs.worthwhile_s <= at_s)).nonzero()[0]
    if len(ready) > _POOL:
        to_first_m = field.travel.many(ready, first)
        detour_m = to_first_m + (field.travel.out_m[ready] - field.travel.out_m[first] + to_first_m)
        ready = ready[((detour_m + field.hop_m) / worth(now, needs, ready, at_s)).argpartition(_POOL)[:_POOL]]
    return np.array(list(dict.fromkeys([first, *urgent[:_POOL], *ready.tolist()])))


def _fill(
    now: Situation,
    needs: Needs,
    route: Route,
    pool: Ints,
    at_s: float,
    queue: Queue,
    others: Sequence[Span],
    share: float,
) -> None:
    """Adds the sensor that is most worth its detour, again and again, but first any that no other robot can reach."""
    field, places = now.field, {sensor: place for place, sensor in enumerate(pool.tolist())}
    others_free_s = min((from_s for from_s, until_s in others if until_s == math.inf), default=math.inf)
    next_fit_s = sorted([math.inf, math.inf, *map(now.fit_s, now.in_service)])[1]
    settled, tried, misfits = {int(pool[0])}, {0}, 0
    worths = np.where(needs.worthwhile_s[pool] <= at_s, worth(now, needs, pool, at_s), 0.0)
    worths[0] = 0.0
    round_m, loads = field.round_m[pool], needs.room_j(pool, at_s) / field.trip_load_j[pool]
    back_s, waiting, leave_s = queue.needed_back(others, share, settled)
    while misfits < _MISFITS and route.timing.over_s < -1e-3:
        detours_m, is_free = route.detours_m(), route.is_free_at_its_end()
        costs_m = cost_m(field, detours_m.min(axis=0), round_m[route.order].max() - round_m, loads)
        costs_m /= np.maximum(np.where(is_free, worths, 0.0), 1e-9)
        place, ready_by_s = int(costs_m.argmin()), back_s
        is_worth_it = costs_m[place] < most_cost_m(field, len(route.order))
        if back_s - route.timing.ready_s < (field.trip_s / 4 if is_worth_it else 0.0):
            if places.get(waiting, 0) not in tried:
                # If another robot still has that sensor, the trip goes on to others, and does not go home for it.
                ready_by_s = math.inf
                if is_free[places[waiting]]:
                    place, is_worth_it = places[waiting], True
            elif leave_s < route.timing.ready_s:
                # Neither this trip nor a shorter one can help that sensor.
                settled.add(waiting)
                back_s, waiting, leave_s = queue.needed_back(others, share, settled)
                continue
            else:
                ready_by_s = leave_s
        if not is_worth_it:
            return
        tried.add(place)
        worths[place] = 0.0
        # A sensor that another robot could reach in time is not taken late.
        positions = dict.fromkeys([*detours_m[:, place].argsort()[:_POSITIONS].tolist(), 0])
        tries = [(position, False) for position in positions]
        if int(pool[place]) == waiting or needs.low_s[pool[place]] < next_fit_s:
            tries += [(position, True) for position in range(len(route.order) + 1)]
        # The trip may end too late for the next visit to one of its sensors, but only for one that is needed sooner.
        goes_first = needs.low_s[pool[place]] - field.out_s[pool[place]] < route.timing.needed_again_s
        if_late_s = -math.inf if goes_first else others_free_s
        if any(route.add(place, at, ready_by_s, if_late_s if late else others_free_s, late) for at, late in tries):
            settled.add(int(pool[place]))
            if back_s < math.inf:
                back_s, waiting, leave_s = queue.needed_back(others, share, settled)
        else:
            misfits += 1


def _clear_of_others(now: Situation, stops: list[Draft], window: Window) -> list[Draft]:
    """The robot waits where another is charging. That must not make it late for the close, or for a planned trip."""
    if (now.forecast.charge_due_s[[stop.sensor for stop in stops]] == math.inf).all():
        return stops
    field = now.field
    stops = delayed(field, stops, window.from_s, now.forecast.held)
    turnaround_s = trips.turnaround_s(field.charger, window.lacking_j + field.used_j(window.from_s, stops))
    return back_by(field, stops, min(window.close_s, window.until_s - turnaround_s))
