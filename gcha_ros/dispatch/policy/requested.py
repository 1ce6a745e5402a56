"""A trip for a sensor that an operator wants charged now."""

from __future__ import annotations

import math

from gcha_ros.dispatch.estimate.field import Draft
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.charges import longest_charge_s
from gcha_ros.dispatch.policy.decisions import Departure
from gcha_ros.model import trips

# In s: what even a full sensor gets, so that the operator can see the coil work.
_LEAST_CHARGE_S = 10.0


def requested_trip(now: Situation) -> Departure | None:
    """By the free charger that has the most time. If none has, the least charge delays a planned trip."""
    field, estimates, kind = now.field, now.estimates, now.field.charger
    if estimates.asked_s.min(initial=math.inf) == math.inf:
        return None
    waiting = (estimates.asked_s < math.inf) & now.own & field.in_range & ~estimates.paused
    waiting &= (now.forecast.charge_due_s == math.inf) & (estimates.unreachable_until_s <= now.now_s)
    if now.shut:
        waiting &= ~now.shut.barred
    free = [charger for charger in now.in_service if now.takes_orders(charger)]
    if not (waiting.any() and free):
        return None
    i = min(waiting.nonzero()[0].tolist(), key=estimates.asked_s.item)
    charger = max(free, key=lambda each: now.window(each).until_s)
    own = now.window(charger)
    window = now.window_from(charger, max(own.from_s, now.now_s + now.settings.start_delay_s), own.until_s)
    stop = Draft(i, window.from_s + float(field.out_s[i]), 0.0)
    start_s, used_j = trips.charge_starts_s(kind, stop.arrive_s), window.lacking_j + field.used_j(window.from_s, [stop])
    back_s, gain_w = start_s + float(field.home_s[i]), max(estimates.delivered_w[i] - estimates.drain_w[i], 1e-9)
    filling_s = float((estimates.full_j[i] - now.forecast.energy_j(i, start_s)) / gain_w)
    in_time_s = min(filling_s, longest_charge_s(field, window, used_j, back_s), now.next_visit_s[i] - start_s)
    possible_s = longest_charge_s(field, window._replace(until_s=math.inf), used_j, back_s)
    charge_s = min(max(float(in_time_s), _LEAST_CHARGE_S), possible_s)
    if charge_s <= 0:
        return None
    stops = [stop._replace(charge_s=charge_s)]
    return Departure(charger, window.from_s, stops, is_rescue=True, for_sensor=i, why="an operator had asked for it")
