"""Whether a station follows the timetable, or makes every trip by need."""

from __future__ import annotations

import math

import numpy as np

from gcha_ros.arrays import Floats, Mask
from gcha_ros.dispatch.estimate.belief import LIFT, SLIGHT
from gcha_ros.dispatch.estimate.findings import FAILURES
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.estimate.timetable import Timetable
from gcha_ros.dispatch.policy.floors import field_spread
from gcha_ros.dispatch.policy.needs import Needs
from gcha_ros.dispatch.policy.queue import LEAST_CHARGE, Queue
from gcha_ros.planning.gcha.schedulability import LONGEST_PERIOD_S

# Of the fleet's time. Beyond this load, trips that are made up as they are needed cannot be relied on to keep up.
_TIGHT, _TIGHT_WITH_A_SPARE = 0.87, 0.93
# Of the fleet's time. A plan that takes more than this leaves too little for the further driving of trips by need.
_FULL = 0.94
# Of the fleet's time. Beyond this load, the time that a lying gauge wastes would be missed elsewhere.
_FRAIL = 0.75


def needs_the_timetable(now: Situation, timetable: Timetable) -> bool:
    """Whether the plan keeps its robots so busy that no other way would do, in a field that is as it was planned."""
    most = _FRAIL if _needs_exact_timing(now) else _FULL
    return now.spares >= 0 and timetable.busy[now.field.number] > most * len(now.in_service) and _is_as_planned(now)


def prefers_the_timetable(now: Situation) -> bool:
    """A tight fleet needs the plan's economy. Any other keeps to it only with no spare and no cause for doubt."""
    if now.spares < 0:
        return False
    estimates = now.estimates
    is_as_declared = _takes_at_most(now, estimates.declared_w / estimates.declared_share, ~estimates.unknown)
    # In a frail fleet it takes surprises at several sensors, and on trusted gauges.
    surprised = now.own & estimates.is_trusted & (estimates.spread > LIFT)
    is_calm = field_spread(estimates, now.own) < LIFT or (is_frail(now) and surprised.sum() < FAILURES)
    return is_tight(now) or (now.spares == 0 and is_as_declared and is_calm)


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
    """Whether some sensor would soon be all but empty, on evidence that is good enough to leave the timetable for.

    A frail fleet does not leave it for a few sensors, since it could lose many more by that.
    """
    if not now.at_risk.any():
        return False
    surely_s = surely_falls_to_s(now, now.critical_j)
    if is_frail(now) and np.count_nonzero(now.at_risk & (surely_s < now.next_visit_s)) < FAILURES:
        return False
    in_danger, needs = _in_danger(now, surely_s), Needs(now)
    queue = Queue(now, needs, np.where(in_danger, np.maximum(surely_s, needs.last_s), math.inf))
    return queue.charge_share([(now.free_s[c.name], now.planned_departure_s(c)) for c in now.in_service]) < LEAST_CHARGE


def needs_longer_gaps(now: Situation) -> bool:
    """Whether, on any evidence, some sensor would be all but empty before its planned visit, however far off that is.

    That is reason enough to keep planned charges short. A full fleet takes days to gain the time that it needs.
    """
    return bool(now.at_risk.any() and _in_danger(now, now.forecast.falls_to_s(now.critical_j)).any())


def _in_danger(now: Situation, critical_s: Floats) -> Mask:
    can_be_saved = (now.forecast.falls_to_s(0.0) > now.now_s) & ~now.estimates.unservable
    # A sensor that draws nothing has no planned visit, and needs none.
    return now.at_risk & (critical_s < np.minimum(now.must_last_to_s, now.now_s + LONGEST_PERIOD_S)) & can_be_saved


def is_frail(now: Situation) -> bool:
    """Whether it could not make up for a false alarm: it is busy, or a sensor has no reserve or needs exact timing."""
    estimates = now.estimates
    has_no_reserve = bool((estimates.reserve_j < SLIGHT * estimates.capacity_j)[now.own].any())
    return now.aims.load > _FRAIL * len(now.in_service) or has_no_reserve or _needs_exact_timing(now)


def _needs_exact_timing(now: Situation) -> bool:
    """Whether some sensor takes a third of a robot. Such a one runs empty within a single trip."""
    return bool((now.estimates.mean_w > now.estimates.delivered_w / 3)[now.own & now.served].any())


def surely_falls_to_s(now: Situation, level_j: Floats) -> Floats:
    """When each sensor holds just this much, by its gauge unless that is odd. In a frail fleet it must be proven."""
    counts = now.estimates.gauge_is_proven if is_frail(now) else ~now.estimates.is_odd
    return np.where(counts, now.forecast.falls_to_s(level_j), now.reckoned_to_s(level_j))
