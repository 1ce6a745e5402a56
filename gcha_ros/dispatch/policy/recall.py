"""Calling a robot home, for a sensor that no charger would be free for in time."""

from __future__ import annotations

import math

from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.queue import CRISIS_WITHIN, Need, crisis
from gcha_ros.model import trips

# In mean drives from the station: how long the sensors that a recalled robot leaves must outlast its rescue. That is
# the way home from the rescue and out again, twice over.
_LEFT_MUST_LAST = 4


def charger_to_recall(now: Situation) -> ChargerEstimate | None:
    """The one whose own sensors can best wait."""
    # A charger that has just been given a trip, or was diverted lately, is left alone: else none would ever arrive.
    candidates = [c for c in now.in_service if not c.pending and now.now_s - c.diverted_s > now.field.trip_s]
    if not candidates or any(charger.recalled_s is not None for charger in now.in_service):
        return None
    for need, reached_s in crisis(now, now.slot_of, doubtful=True)[1]:
        # Already empty, or reached with a little to spare: not worth another trip's disruption.
        if need.empty_s <= now.now_s or reached_s < (need.empty_s + need.critical_s) / 2:
            continue
        slacks_s = [_slack_s(now, charger, need, min(need.empty_s, reached_s)) for charger in candidates]
        if max(slacks_s) > 0:
            return candidates[slacks_s.index(max(slacks_s))]
    return None


def _slack_s(now: Situation, charger: ChargerEstimate, need: Need, by_s: float) -> float:
    """How long its own sensors could still wait if it came home for this one. 0 if that would not help."""
    field, estimates, index = now.field, now.estimates, now.field.scenario.index
    visits = charger.visits(field.charger)
    if not (visits and charger.status and charger.status.position) or index.get(visits[0].sensor) == need.sensor:
        return 0.0
    home_m = field.travel.way_home_m(charger.status.position)
    ready_s = trips.ready_s(field.charger, now.now_s + trips.driving_s(field.charger, home_m), 0.0)
    start_s = trips.charge_starts_s(field.charger, ready_s + need.out_s)
    if start_s >= by_s or start_s + need.home_s >= field.calendar.opening_at(now.now_s)[1]:
        return 0.0
    left = [
        index[v.sensor] for v in visits if index.get(v.sensor, need.sensor) != need.sensor and v.start_s > now.now_s
    ]
    if now.doubtful[need.sensor]:
        # It may only seem low, so no other sensor is put at the least risk for it.
        held = [index[visit.sensor] for visit in visits if visit.sensor in index]
        return float(now.surely_due_s[held].min(initial=math.inf)) - now.now_s - CRISIS_WITHIN * field.trip_s
    lasts_s = min((estimates.level_s[i] + estimates.level_j[i] / estimates.drain_w[i] for i in left), default=math.inf)
    return float(lasts_s - start_s - _LEFT_MUST_LAST * field.mean_home_s)
