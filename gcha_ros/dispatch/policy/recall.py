"""Calling a robot home, for a sensor that no charger would be free for in time."""

from __future__ import annotations

import math

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.estimate.findings import FAILURES
from gcha_ros.dispatch.estimate.sensors import Charge
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.decisions import Diversion
from gcha_ros.dispatch.policy.modes import is_frail, surely_falls_to_s
from gcha_ros.dispatch.policy.queue import LEAST_CHARGE
from gcha_ros.model import trips

# In mean drives from the station: how long the sensors that a recalled robot leaves must outlast its rescue. That is
# the way home from the rescue and out again, twice over.
_LEFT_MUST_LAST = 4


def recalls(now: Situation) -> list[Diversion]:
    if now.estimates.charges_fail and now.timetable is None:
        in_vain = [c for c in now.in_service if len(c.visits(now.field.charger)) > 1 and c.recalled_s is None]
        return [Diversion(charger, "since no charge works just now") for charger in in_vain]
    charger = _charger_to_recall(now)
    return [Diversion(charger, "for a sensor that cannot wait")] if charger else []


def _charger_to_recall(now: Situation) -> ChargerEstimate | None:
    """The one whose own sensors can best wait."""
    field, estimates, forecast = now.field, now.estimates, now.forecast
    free_s = min(now.free_s.values(), default=math.inf)
    if now.is_due(free_s):
        return None
    least_j = estimates.reserve_j / 5
    nearly_empty_s = surely_falls_to_s(now, least_j) if now.timetable else forecast.falls_to_s(least_j)
    leave_s = free_s + _wait_in_line_s(now, nearly_empty_s)
    reached_s = np.minimum(trips.charge_starts_s(field.charger, leave_s + field.out_s), now.next_visit_s)
    # One that is empty already, or that takes no charge, is not worth the disruption.
    lost = now.at_risk & (nearly_empty_s < reached_s) & (nearly_empty_s > now.now_s) & (estimates.failures < FAILURES)
    if now.shut:
        lost &= ~now.shut.barred
    # The forecast does not count on a retry. One that a robot holds in time is all that can be done.
    lost &= forecast.charge_due_s > np.where(estimates.failures > 0, nearly_empty_s, -math.inf)
    # One recall at a time, and none of a charger that has just been given a trip: else none would ever arrive.
    if not lost.any() or any(now.now_s - charger.diverted_s < field.trip_s / 4 for charger in now.in_service):
        return None
    candidates = [c for c in now.in_service if not c.pending and now.now_s - c.diverted_s > field.trip_s]
    candidates = [c for c in candidates if c.firm_until_s <= now.now_s]
    i = int(np.where(lost, nearly_empty_s, math.inf).argmin())
    by_s = min(float(forecast.falls_to_s(0.0)[i]), float(reached_s[i]))
    slacks_s = [_slack_s(now, charger, i, by_s) for charger in candidates]
    return candidates[slacks_s.index(max(slacks_s))] if max(slacks_s, default=0) > 0 else None


def _wait_in_line_s(now: Situation, nearly_empty_s: Floats) -> Floats:
    """How long each sensor waits for those that are needier, if these get only the shortest charge."""
    estimates, wait_s = now.estimates, np.zeros(len(nearly_empty_s))
    line = (now.at_risk & (nearly_empty_s > now.now_s) & (nearly_empty_s < now.next_visit_s)).nonzero()[0]
    line = line[nearly_empty_s[line].argsort()]
    work_s = now.field.hop_s + LEAST_CHARGE * estimates.full_j[line] / estimates.delivered_w[line]
    wait_s[line] = (work_s.cumsum() - work_s) / max(len(now.in_service), 1)
    return wait_s


def _slack_s(now: Situation, charger: ChargerEstimate, sensor: int, by_s: float) -> float:
    """How long its own sensors could still wait if it came home for this one. 0 if that would not help."""
    field, estimates, index = now.field, now.estimates, now.field.scenario.index
    visits = charger.visits(field.charger)
    if not (visits and charger.status and charger.status.position) or index.get(visits[0].sensor) == sensor:
        return 0.0
    home_m = field.travel.way_home_m(charger.status.position)
    ready_s = trips.ready_s(field.charger, now.now_s + trips.driving_s(field.charger, home_m), 0.0)
    start_s = trips.charge_starts_s(field.charger, ready_s + float(field.out_s[sensor]))
    close_s = min(field.calendar.opening_at(now.now_s)[1], now.shut.from_s[sensor] if now.shut else math.inf)
    if start_s >= by_s or start_s + field.home_s[sensor] >= close_s:
        return 0.0
    # That a charge should have begun does not make it done: its sensor has only what it has been given so far.
    held = [Charge(v.start_s, v.end_s, index[v.sensor]) for v in visits if index.get(v.sensor, sensor) != sensor]
    left = [charge.sensor for charge in held]
    lasts_s = estimates.energy_j(now.now_s, held)[left] / estimates.drain_w[left]
    again_s = np.full(len(left), start_s + _LEFT_MUST_LAST * field.mean_home_s)
    if now.shut:
        # Those that it could not come back to before their closure must last beyond it.
        too_late = again_s + field.home_s[left] > now.shut.from_s[left]
        again_s = np.where(too_late, np.maximum(again_s, now.shut.until_s[left] + field.out_s[left]), again_s)
    if now.timetable and now.spares <= 0 and is_frail(now):
        # Such a fleet has no time to make up for the charges that are dropped.
        again_s = np.maximum(again_s, now.next_visit_s[left])
    return float((now.now_s + lasts_s - again_s).min(initial=math.inf))
