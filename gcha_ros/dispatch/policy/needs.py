"""When each sensor that is at risk should be visited, and when it must be."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.dispatch.estimate.belief import FAILED, SLIGHT, STEADY_S
from gcha_ros.dispatch.estimate.closures import Shut
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.filling_up import filling
from gcha_ros.dispatch.policy.floors import NIGHT_S, ease, field_spread

# Of the energy between a full battery and its floor: a sensor that has used so much is worth a visit.
WORTH_A_VISIT = 0.25
# A charge that failed is tried again after this share of the time that the sensor has left. After a first
# failure some hours are kept back from that, for a second one.
_RETRY_AFTER = 1 / 3
# In s: a thaw that must not be missed. A charge that the cold may have stopped waits no longer for its next try.
THAW_S = 3 * 3600.0
# Of what a sensor uses during a trip: how far above its reserve it must be reached. Any more would cut trips short,
# and a busy fleet would fall behind. With full care it is the second share, of what it uses in a trip and a night.
_KEPT, _KEPT_WITH_CARE = 1 / 3, 0.85


class Needs:
    """Arrays over the scenario's sensors. For one that is not at risk, each time is infinite.

    A sensor is `due_s` at its floor. It must be reached by `deadline_s`, at `lowest_j`, which is a little above its
    reserve or else lasts a night. At the very latest it must be reached by `last_s`, at its reserve. Near or below
    those levels, the two are a quarter and a half of the time that is left. No charge may start before `free_s`, and a
    visit is worth its drive from `worthwhile_s` on. Those `to_fill` must be full for a closure. Those
    `on_the_last_round` before it need only be nearly full.
    """

    def __init__(self, now: Situation, on_the_last_round: Sequence[int] = ()) -> None:
        estimates, forecast, now_s = now.estimates, now.forecast, now.now_s
        self._now, reserve_j = now, estimates.reserve_j
        self.floor_j = reserve_j if now.timetable else now.aims.floor_j
        self.empty_s = np.where(now.at_risk, forecast.empty_s(now_s), math.inf)
        lasts_s = 1 / forecast.drain_w
        # One that is empty already has nothing more to lose, so it does not push those aside that have.
        # If only its gauge says so, it has until dead reckoning agrees.
        ends_s = np.where(self.empty_s > now_s, self.empty_s, now.reckoned_to_s(0.0))
        later_s = np.where(self.empty_s > now_s, math.inf, now.field.after(now_s, 1))
        halfway_s = np.where(ends_s > now_s, np.minimum((ends_s + now_s) / 2, later_s), later_s)
        self.due_s = self.empty_s - self.floor_j * lasts_s
        self.last_s = np.maximum(self.empty_s - (reserve_j - estimates.unconfirmed_j) * lasts_s, halfway_s)
        # Where charges fail, idle time goes into being punctual, so that there is time left for another try.
        care = now.aims.care
        room_j = np.minimum(self.floor_j - reserve_j, (now.field.trip_s + care * NIGHT_S) * forecast.drain_w)
        # So it does for a sensor that surprises more than the others, since its drain may still be rising.
        stands_out = np.minimum((estimates.spread - field_spread(estimates, now.own)) / FAILED, 1.0)
        idle = 1 - now.aims.load / max(len(now.in_service), 1)
        punctuality = np.maximum(ease(idle) * stands_out, care)
        self.lowest_j = reserve_j + (_KEPT + (_KEPT_WITH_CARE - _KEPT) * punctuality) * room_j
        for_a_night_j = np.minimum(now.aims.night_j, reserve_j + _KEPT_WITH_CARE * (self.floor_j - reserve_j))
        self.lowest_j = np.maximum(self.lowest_j, for_a_night_j)
        self.low_s = self.empty_s - (self.lowest_j - estimates.unconfirmed_j) * lasts_s
        soon_s = np.where(self.empty_s > now_s, (halfway_s + now_s) / 2, halfway_s)
        self.deadline_s = np.maximum(self.low_s, soon_s)
        self.free_s = forecast.busy_until_s
        if estimates.failures.any():
            i = (estimates.expected_w == 0).nonzero()[0]
            tried_s = np.maximum(estimates.charged_s[i], self.free_s[i])
            unjudged = estimates.beliefs.all.read_s[i] < tried_s
            left_s = self.empty_s[i] - tried_s - np.where((estimates.failures[i] == 1) & ~unjudged, STEADY_S, 0.0)
            retry_s = tried_s + np.maximum(_RETRY_AFTER * left_s, unjudged * FAILED * now.field.trip_s)
            retry_s = np.where(estimates.may_freeze[i], np.minimum(retry_s, tried_s + THAW_S), retry_s)
            self.free_s = self.free_s.copy()
            self.free_s[i] = np.maximum(self.free_s[i], retry_s)
        self.swing_j = np.maximum(estimates.full_j - self.floor_j, FAILED * estimates.full_j)
        self.worthwhile_s = self.empty_s - (estimates.full_j - WORTH_A_VISIT * self.swing_j) * lasts_s
        if now.timetable:
            # Gaps in a timetable are scarce, so the first is taken in which a charge can cover what the sensor lacks.
            lasting_s = now.must_last_to_s - (estimates.full_j - reserve_j) * lasts_s
            self.worthwhile_s = self.due_s = np.where(now.at_risk, np.minimum(self.due_s, lasting_s), math.inf)
            self.worthwhile_s = self.due_s = np.minimum(self.due_s, self.empty_s - estimates.full_j / 2 * lasts_s)
        self.to_fill: Ints = np.zeros(0, dtype=np.int64)
        if now.shut and now.timetable is None:
            self._allow_for(now.shut, on_the_last_round)

    def _allow_for(self, shut: Shut, on_the_last_round: Sequence[int]) -> None:
        """A sensor that is to be filled is due as soon as that will last, and late halfway from then to the closure.

        One that is shut off waits for the end.
        """
        now, field = self._now, self._now.field
        i, from_s, until_s = filling(now, shut, self.empty_s, on_the_last_round)
        self.to_fill, from_s = i, np.maximum(from_s, now.now_s - (until_s - now.now_s))
        self.worthwhile_s[i] = np.minimum(self.worthwhile_s[i], from_s)
        self.due_s[i] = np.minimum(self.due_s[i], from_s)
        by_s = (np.maximum(from_s, now.now_s) + until_s) / 2
        self.low_s[i], self.deadline_s[i] = np.minimum(self.low_s[i], by_s), np.minimum(self.deadline_s[i], by_s)
        self.swing_j[i] = np.clip(self.room_j(i, from_s), SLIGHT * now.estimates.full_j[i], self.swing_j[i])
        reached_s = np.where(shut.barred, shut.until_s + field.out_s + now.settings.lead_time_s, -math.inf)
        self.free_s = np.maximum(self.free_s, reached_s)
        self.low_s, self.last_s, self.deadline_s = (
            np.maximum(times_s, reached_s) for times_s in (self.low_s, self.last_s, self.deadline_s)
        )
        # The time that is left counts from the end too, so that those with the least come first.
        i = (shut.barred & (self.empty_s > reached_s)).nonzero()[0]
        self.deadline_s[i] = np.maximum(self.deadline_s[i], reached_s[i] + (self.empty_s[i] - reached_s[i]) / 4)

    def room_j(self, i: Ints, at_s: Floats | float) -> Floats:
        """What these sensors lack of a full battery at this time."""
        estimates = self._now.estimates
        return np.maximum(estimates.full_j[i] - (self.empty_s[i] - at_s) * estimates.drain_w[i], 0.0)

    def most_j(self, i: Ints) -> Floats:
        """The most that a charge need give: under a timetable, what lasts until the planned visit, and a little."""
        now = self._now
        lacking_j = (now.must_last_to_s[i] - self.empty_s[i]) * now.forecast.drain_w[i] + now.estimates.reserve_j[i]
        return lacking_j + SLIGHT * self.swing_j[i]
