"""Whether the robots can get through the sensors that will soon need them, the most urgent first."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.dispatch.estimate.belief import FAILED
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.needs import Needs
from gcha_ros.model import trips

# Of a full charge. With less, the time would go into driving, and the fleet would fall ever further behind.
LEAST_CHARGE = 0.25
# A sensor with a short life is counted again for each charge that it needs meanwhile, up to so often.
_MOST_VISITS = 8

Span = tuple[float, float]
"""From when and until when a robot is free."""


class Queue:
    """The visits that have a deadline soon, in order. Its times count only working hours, from now.

    A robot must leave for visit k by `leave_s[k]`. Its work is the way there, and a share of a full charge.
    """

    def __init__(self, now: Situation, needs: Needs, deadline_s: Floats) -> None:
        field, estimates, now_s = now.field, now.estimates, now.now_s
        self._calendar, self._now_s, self._clock = field.calendar, now_s, field.calendar.open_time(now_s)
        until_s, close_s = field.calendar.after(now_s, field.longest_trip_s), field.calendar.opening_at(now_s)[1]
        if field.calendar.hours:
            until_s = max(until_s, field.after(close_s + 1, FAILED))
        i = (deadline_s < until_s).nonzero()[0]
        at_s, drain_w, full_j = deadline_s[i], estimates.drain_w[i], estimates.full_j[i]
        if field.calendar.hours:
            at_s = field.calendar.last_open_s(at_s - field.out_s[i], now_s) + field.out_s[i]
        room_j = full_j - np.maximum(needs.empty_s[i] - at_s, 0.0) * drain_w
        life_s = np.maximum(room_j, FAILED * full_j) / drain_w
        if now.timetable:
            room_j, life_s = np.minimum(room_j, needs.most_j(i)), np.where(room_j < needs.most_j(i), life_s, math.inf)
        fill_s = room_j / np.maximum(estimates.delivered_w[i] - drain_w, FAILED * drain_w)
        leave_s = self._clock(at_s) - trips.charge_starts_s(field.charger, field.out_s[i])
        if field.calendar.hours:
            # A sensor that would run low in the closure is charged before it, unless it is full already.
            in_closure = at_s < deadline_s[i]
            leave_s = np.where(in_closure, leave_s - fill_s - field.home_s[i], leave_s)
            leave_s[in_closure & (room_j < FAILED * full_j / 2)] = math.inf
        cycle_s = np.minimum(life_s + fill_s, 1e12)
        leave_s = leave_s[:, None] + cycle_s[:, None] * np.arange(_MOST_VISITS)
        row, visit = (leave_s <= self._clock(np.array(until_s))).nonzero()
        order = leave_s[row, visit].argsort(kind="stable")
        row, visit = row[order], visit[order]
        self.sensors, self.leave_s = i[row], np.maximum(leave_s[row, visit], 0.0)
        self._fill_s = fill_s[row] * trips.stretch(field.charger).charging
        self._hop_s = field.hop_s + field.carrying[i[row]] * fill_s[row]

    def _supply(self, spans: Sequence[Span]) -> tuple[Floats, np.ndarray]:
        """For each visit: the robots' time up to when one must leave for it, and how many are free by then."""
        from_s, until_s = self._clock(np.array(spans).reshape(-1, 2).T)
        leave_s = self.leave_s[:, None]
        time_s = np.maximum(np.minimum(leave_s, until_s) - from_s, 0.0).sum(axis=1)
        free = ((from_s <= leave_s) & (leave_s < until_s)).sum(axis=1)
        return time_s, free

    def _before(self, work_s: Floats, free: np.ndarray) -> Floats:
        """The work that must be over when each visit begins. Each further free robot can still be busy with one."""
        total_s = np.concatenate(([0.0], work_s.cumsum()))
        return total_s[np.maximum(np.arange(1, len(work_s) + 1) - free, 0)]

    def charge_share(self, spans: Sequence[Span]) -> float:
        """The share of a full charge with which these robots reach every sensor in time. It may be below 0."""
        if not len(self.sensors):
            return 1.0
        time_s, free = self._supply(spans)
        fills_s = self._before(self._fill_s, free)
        shares = (time_s - self._before(self._hop_s, free)) / np.maximum(fills_s, 1e-9)
        return float(np.where(fills_s > 0, shares, 1.0).min(initial=1.0))

    def latest_start_s(self, spans: Sequence[Span]) -> float:
        """Until when these robots could all wait, and still give every sensor a full charge in time."""
        if not len(self.sensors):
            return math.inf
        time_s, free = self._supply(spans)
        slack_s = (time_s - self._before(self._hop_s + self._fill_s, free)) / np.maximum(free, 1)
        return self._after(max(float(slack_s.min()), 0.0))

    def needed_back(self, others: Sequence[Span], share: float, served: Collection[int]) -> tuple[float, int, float]:
        """When one more robot must be free, for what the `others` cannot do. The `served` sensors need nothing more.

        Also which sensor is first in line, and when a robot must leave for that one. If none is needed, both times
        are infinite.
        """
        waiting = [k for k, sensor in enumerate(self.sensors.tolist()) if sensor not in served]
        if not waiting:
            return math.inf, -1, math.inf
        time_s, free = (column[waiting] for column in self._supply(others))
        work_s, leave_s = (self._hop_s + share * self._fill_s)[waiting], self.leave_s[waiting]
        is_needed = self._before(work_s, free) > time_s
        if not is_needed.any():
            return math.inf, -1, math.inf
        back_s = (leave_s - np.maximum(self._before(work_s, free + 1) - time_s, 0.0))[is_needed].min()
        return self._after(max(float(back_s), 0.0)), int(self.sensors[waiting[0]]), self._after(float(leave_s[0]))

    def _after(self, open_s: float) -> float:
        return self._calendar.after(self._now_s, open_s)
