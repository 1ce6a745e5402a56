"""Whether a station follows the timetable, or makes every trip by need."""

from __future__ import annotations

import math

import numpy as np

from gcha_ros.arrays import Floats, Mask
from gcha_ros.dispatch.estimate.belief import LIFT, SLIGHT
from gcha_ros.dispatch.estimate.forecast import CRITICAL, ROUNDING
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.estimate.timetable import Timetable
from gcha_ros.dispatch.policy.floors import field_spread
from gcha_ros.dispatch.policy.needs import Needs
from gcha_ros.dispatch.policy.queue import LEAST_CHARGE, Queue

# Of the fleet's time. Beyond this load, trips that are made up as they are needed cannot be relied on to keep up.
_TIGHT, _TIGHT_WITH_A_SPARE = 0.87, 0.93
# Of the fleet's time. A plan that takes more than this leaves too little for the further driving of trips by need.
_FULL = 0.94


def needs_the_timetable(now: Situation, timetable: Timetable) -> bool:
    """Whether the plan keeps its robots so busy that no other way would do, in a field that is as it was planned."""
    return now.spares >= 0 and timetable.busy[now.field.number] > _FULL * len(now.in_service) and _is_as_planned(now)


def prefers_the_timetable(now: Situation) -> bool:
    """A tight fleet needs the plan's economy. Any other keeps to it only while it has no spare and no cause for doubt."""
    if now.spares < 0:
        return False
    estimates = now.estimates
    is_as_declared = _takes_at_most(now, estimates.declared_w / estimates.declared_share, ~estimates.unknown)
    return is_tight(now) or (now.spares == 0 and is_as_declared and field_spread(estimates, now.own) < LIFT)


def _is_as_planned(now: Situation) -> bool:
    estimates = now.estimates
    if estimates.charges_fail or field_spread(estimates, now.own & estimates.gauge_is_proven) >= LIFT:
        return False
    return _takes_at_most(now, estimates.planned_w / estimates.planned_share, estimates.gauge_is_proven)


def _takes_at_most(now: Situation, allowed_w: Floats, which: Mask) -> bool:
    """Whether these sensors together take no more of a charger's power than is allowed them."""
    over_w = (now.estimates.mean_w / now.estimates.coil_share - allowed_w)[now.own & which]
    return bool(over_w.sum() <= SLIGHT * allowed_w[now.own].sum())


def is_tight(now: Situation) -> bool:
    return now.aims.load > (_TIGHT_WITH_A_SPARE if now.spares > 0 else _TIGHT) * len(now.in_service)


def timetable_loses_a_sensor(now: Situation) -> bool:
    """Whether some sensor would soon be all but empty, and no gap between planned trips lets a robot get there."""
    if not now.at_risk.any():
        return False
    estimates, needs = now.estimates, Needs(now)
    least_j = CRITICAL * estimates.reserve_j - ROUNDING * estimates.capacity_j
    critical_s = surely_falls_to_s(now, least_j)
    in_danger = now.at_risk & (critical_s < now.next_visit_s) & (needs.empty_s > now.now_s) & ~estimates.unservable
    if not in_danger.any():
        return False
    queue = Queue(now, needs, np.where(in_danger, np.maximum(critical_s, needs.last_s), math.inf))
    spans = [(now.free_s[c.name], now.planned_departure_s(c)) for c in now.in_service]
    return queue.charge_share(spans) < LEAST_CHARGE


def surely_falls_to_s(now: Situation, level_j: Floats) -> Floats:
    """When each sensor holds just this much, by evidence that is good enough to disturb a timetable.

    That is dead reckoning, or a trusted gauge. A fleet that could not make up for a false alarm needs one that charges have proven.
    """
    estimates = now.estimates
    is_frail = is_tight(now) or (estimates.reserve_j[now.own] < SLIGHT * estimates.capacity_j[now.own]).any()
    counts = estimates.gauge_is_proven if is_frail else estimates.is_trusted
    forecast, unseen_j = now.forecast, np.maximum(estimates.reckoned_j - estimates.level_j, 0.0)
    reckoned_s = forecast.level_s + (forecast.level_j + unseen_j - level_j) / np.maximum(estimates.mean_w, 1e-12)
    return np.where(counts, forecast.falls_to_s(level_j), reckoned_s)
