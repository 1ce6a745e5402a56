"""A stalled robot is sent on a short trip now and then, so that it comes back by itself once it is freed."""

from __future__ import annotations

import math

import numpy as np

from gcha_ros.dispatch.estimate.chargers import Absence, ChargerEstimate
from gcha_ros.dispatch.estimate.field import Draft
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.decisions import Departure
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.model import trips

# In s: just enough for the robot to report that it got there.
_CHARGE_S = 1.0
# Each wait is this many times the last. While the fleet is short of chargers, none is longer than this many seconds.
_GROWTH, _LONGEST_WHEN_NEEDED_S = 4, 3600.0
# The sensor must expect nobody else for this many times the drive to it.
_CLEAR_FOR = 5


def wait_s(trials: int, needed: bool, settings: DispatchSettings) -> float:
    longest_s = min(settings.drift_interval_s, _LONGEST_WHEN_NEEDED_S) if needed else settings.drift_interval_s
    # A robot that is not needed waits as long as if it had already failed two trials.
    steps = trials if needed else trials + 2
    grown_s = settings.retry_wait_s * _GROWTH ** min(steps, 20)
    return max(min(grown_s, longest_s), settings.retry_wait_s)


def trial_trip(now: Situation, charger: ChargerEstimate) -> Departure | None:
    """To the nearest sensor that it has not missed yet."""
    misses, field = charger.misses, now.field
    if charger.absence(now.now_s) is not Absence.STALLED or charger.trips_held or now.now_s < misses.trial_s:
        return None
    depart_s = max(now.now_s + now.settings.start_delay_s, charger.free_s(field.charger, now.now_s))
    depart_s, close_s = field.calendar.earliest(depart_s, _CLEAR_FOR * field.mean_home_s)
    if not now.is_due(depart_s):
        misses.trial_s = depart_s - now.settings.lead_time_s
        return None
    there_s = trips.charge_ends_s(field.charger, field.out_s, 0 * field.home_s + _CHARGE_S)
    busy_s = np.minimum(now.forecast.charge_due_s, np.where(now.next_visit_s < now.now_s, math.inf, now.next_visit_s))
    busy_s = np.minimum(busy_s, close_s)
    clear = (
        field.in_range
        & now.own
        & ~now.estimates.paused
        & (now.estimates.skips == 0)
        & (busy_s > depart_s + _CLEAR_FOR * there_s)
    ).nonzero()[0]
    misses.trials += 1
    misses.trial_s = now.now_s + wait_s(misses.trials, now.spares < 0, now.settings)
    if not len(clear):
        return None
    i = min(clear.tolist(), key=lambda i: (field.scenario.sensors[i].id in misses.sensors, field.home_s[i]))
    stop = Draft(i, depart_s + float(field.out_s[i]), _CHARGE_S)
    return Departure(charger, depart_s, [stop], for_sensor=i, why="a stalled robot was being tried again")
