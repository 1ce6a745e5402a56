"""Whether a station follows the timetable, or makes every trip by need."""

from __future__ import annotations

import math

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.dispatch.estimate.belief import LIFT, SLIGHT
from gcha_ros.dispatch.estimate.forecast import CRITICAL, ROUNDING
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.floors import field_spread
from gcha_ros.dispatch.policy.needs import Needs
from gcha_ros.dispatch.policy.queue import LEAST_CHARGE, Queue

# Of the fleet's time. Beyond this load, trips that are made up as they are needed cannot be relied on to keep up.
_TIGHT, _TIGHT_WITH_A_SPARE = 0.87, 0.93


def prefers_the_timetable(now: Situation) -> bool:
    """A tight fleet needs the plan's economy. Any other keeps to it only while it has no spare and no cause for doubt."""
    if now.spares < 0:
        return False
    if is_tight(now):
        return True
    estimates, own = now.estimates, now.own
    taken_w, declared_w = estimates.mean_w / estimates.coil_share, estimates.declared_w / estimates.declared_share
    is_as_declared = taken_w[own & ~estimates.unknown].sum() <= (1 + SLIGHT) * declared_w[own].sum()
    return now.spares == 0 and is_as_declared and field_spread(estimates, own) < LIFT


def is_tight(now: Situation) -> bool:
    return now.aims.load > (_TIGHT_WITH_A_SPARE if now.spares > 0 else _TIGHT) * len(now.in_service)


def timetable_loses_a_sensor(now: Situation) -> bool:
    """Whether some sensor would soon be all but empty, and no gap between planned trips lets a robot get there."""
    if not now.at_risk.any():
        return False
    estimates, needs = now.estimates, Needs(now)
    least_j = CRITICAL * estimates.reserve_j - ROUNDING * estimates.capacity_j
    critical_s = now.forecast.falls_to_s(least_j - _only_by_gauge_j(now))
    in_danger = now.at_risk & (critical_s < now.next_visit_s) & (needs.empty_s > now.now_s) & ~estimates.unservable
    if not in_danger.any():
        return False
    queue = Queue(now, needs, np.where(in_danger, np.maximum(critical_s, needs.last_s), math.inf))
    spans = [(now.free_s[c.name], now.planned_departure_s(c)) for c in now.in_service]
    return queue.charge_share(spans) < LEAST_CHARGE


def _only_by_gauge_j(now: Situation) -> Floats | float:
    """A tight fleet could not make up for a false alarm, so it does not act on a gauge that charges have not proven."""
    estimates = now.estimates
    if not (is_tight(now) or (estimates.reserve_j[now.own] < SLIGHT * estimates.capacity_j[now.own]).any()):
        return 0.0
    return np.where(estimates.gauge_is_proven, 0.0, np.maximum(estimates.reckoned_j - estimates.level_j, 0.0))
