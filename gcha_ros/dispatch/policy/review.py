"""One look at the whole field: the rules in their order, and when to look again."""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from gcha_ros.dispatch.estimate.situation import ROUNDING_S, Situation
from gcha_ros.dispatch.policy.closing import call_home_s
from gcha_ros.dispatch.policy.decisions import Closing, Decision, Diversion
from gcha_ros.dispatch.policy.handover import Handover
from gcha_ros.dispatch.policy.planned import planned_trip
from gcha_ros.dispatch.policy.recall import charger_to_recall
from gcha_ros.dispatch.policy.requested import requested_trip
from gcha_ros.dispatch.policy.rescue import rescue_trip
from gcha_ros.dispatch.policy.rest import giving_way
from gcha_ros.dispatch.policy.trial import trial_trip

# A large fleet in trouble gets its trips over several reviews, so that none takes long.
RESCUES_A_REVIEW = 6
# Of its usable battery. A sensor at risk is looked at again when it has this much left, and so room for a good charge.
_RUNNING_LOW = 0.25
# In s, so that such a moment has surely passed when the review comes.
_JUST_AFTER_S = 1e-3


def review(now: Situation, handover: Handover) -> Generator[Decision, None, None]:
    """Carry out each decision before asking for the next."""
    for charger in now.in_service:
        if call_home_s(now, charger) <= now.now_s:
            yield Closing(charger)
    if now.needs_rescues:
        if way := giving_way(now):
            yield way
            now.refresh()
        rescues = 0
        for charger in sorted(
            now.in_service, key=lambda c: (c.misses.empty_trips > 0, now.free_s[c.name], c.name in now.slot_of)
        ):
            if rescues < RESCUES_A_REVIEW and (departure := rescue_trip(now, charger, handover)):
                yield departure
                now.refresh()
                rescues += 1
        if rescues < RESCUES_A_REVIEW and (recalled := charger_to_recall(now)):
            yield Diversion(recalled)
    while departure := requested_trip(now):
        yield departure
        now.refresh()
    for charger in now.in_service:
        while departure := planned_trip(now, charger):
            handover.note(now.slot_of[charger.name], departure.depart_s, departure.stops)
            yield departure
            now.refresh()
    for charger in now.fleet:
        if (
            charger.misses.stalled
            and charger.station == now.field.station.id
            and (departure := trial_trip(now, charger))
        ):
            yield departure


def next_review_s(now: Situation) -> float:
    """The next time at which a charger can be given a trip, or an unreachable sensor tried again."""
    forecast, field, lead_s = now.forecast, now.field, now.settings.lead_time_s
    low_s = np.zeros(0)
    if now.needs_rescues:
        low_s = forecast.reaches_reserve_s - _RUNNING_LOW * field.usable_j / forecast.drain_w
        if field.calendar.hours:
            # From then on, a full battery lasts through the closure.
            lasts_s = now.through_the_closure_s()
            tonight_s = lasts_s - field.usable_j / forecast.drain_w + field.home_s
            low_s = np.where(
                (forecast.reaches_reserve_s < lasts_s) & (tonight_s > now.now_s), np.minimum(low_s, tonight_s), low_s
            )
        low_s = np.maximum(low_s, forecast.level_s) - field.out_s
        low_s = low_s[now.at_risk & (low_s > now.now_s + _JUST_AFTER_S)]
    times_s = [math.inf, *(charger.misses.trial_s for charger in now.fleet if charger.misses.stalled)]
    for charger in now.in_service:
        from_s, until_s, close_s, _ = now.window(charger)
        times_s += [call_home_s(now, charger), field.calendar.earliest(close_s, math.inf)[0] - lead_s]
        times_s.append(max(from_s, until_s) - lead_s)
        if now.needs_rescues:
            times_s.append(from_s - lead_s)
            times_s.append(float(low_s[(from_s <= low_s) & (low_s < until_s)].min(initial=math.inf)) + _JUST_AFTER_S)
    retries_s = now.estimates.unreachable_until_s
    retry_s = float(retries_s[retries_s > now.now_s].min(initial=math.inf))
    return min(retry_s, *(time_s for time_s in times_s if time_s > now.now_s + ROUNDING_S))
