"""Working hours on the dispatcher's own time."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from datetime import datetime, timezone
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.model.hours import DAY_S, Hours
from gcha_ros.model.weather import HOUR_S, HOURS_A_YEAR, Weather, hour_of_the_year

# The clock's zero was a Thursday. No zone changes its offset at other than a whole quarter of an hour.
_FROM_MONDAY_S, _QUARTER_S = 3 * DAY_S, 900
_OPENINGS_AHEAD = 4
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class Calendar:
    """Local time counts from a Monday's midnight, and jumps with summer time. With no hours, all is open for ever.

    Own time is the clock's plus `offset_s`.
    """

    def __init__(self, hours: Hours | None = None) -> None:
        self.hours, self.offset_s, self.simulated = hours, 0.0, True

    @property
    def timezone(self) -> str | None:
        """None is the machine's."""
        return self.hours.timezone if self.hours else None

    def _ahead_s(self, clock_s: float) -> float:
        assert self.hours
        return 0.0 if self.simulated else _FROM_MONDAY_S + _utc_offset_s(self.hours.timezone, clock_s // _QUARTER_S)

    def in_words(self, own_s: float) -> str:
        """Such as "Tuesday 14:00", on the site's clock."""
        clock_s = own_s - self.offset_s
        ahead_s = 0.0 if self.simulated else _FROM_MONDAY_S + _utc_offset_s(self.timezone, clock_s // _QUARTER_S)
        days, within_s = divmod(int(clock_s + ahead_s), int(DAY_S))
        return f"{_WEEKDAYS[days % 7]} {within_s // 3600:02}:{within_s // 60 % 60:02}"

    def hour_of(self, weather: Weather, own_s: float) -> float:
        """How many hours after the weather's first one it is. A simulation begins with that one."""
        clock_s = own_s - self.offset_s
        if self.simulated:
            return clock_s / HOUR_S
        local_s = min(max(clock_s + _utc_offset_s(self.timezone, clock_s // _QUARTER_S), 0.0), 2.0**37)
        local = datetime.fromtimestamp(local_s, timezone.utc)
        hour = hour_of_the_year(local.month, local.day, local.hour) + local_s % HOUR_S / HOUR_S
        return (hour - weather.first_hour) % HOURS_A_YEAR

    def local_s(self, own_s: float) -> float:
        if self.hours is None or math.isinf(own_s):
            return own_s
        return own_s - self.offset_s + self._ahead_s(own_s - self.offset_s)

    def own_s(self, local_s: float) -> float:
        if self.hours is None or math.isinf(local_s):
            return local_s
        return local_s - self._ahead_s(local_s - self._ahead_s(local_s - self._ahead_s(local_s))) + self.offset_s

    def all_own_s(self, local_s: Floats) -> Floats:
        if self.hours is None or self.simulated:
            return local_s + (self.offset_s if self.hours else 0.0)
        finite = np.isfinite(local_s)
        quarters, which = np.unique(local_s[finite] // _QUARTER_S * _QUARTER_S, return_inverse=True)
        own_s = local_s.copy()
        own_s[finite] += np.array([self.own_s(quarter) - quarter for quarter in quarters.tolist()])[which]
        return own_s

    def opening_at(self, own_s: float) -> tuple[float, float]:
        """The opening that holds this time, or else the next."""
        if self.hours is None or math.isinf(own_s):
            return -math.inf, math.inf
        open_s, close_s = self.hours.opening_at(self.local_s(own_s))
        return self.own_s(open_s), self.own_s(close_s)

    def earliest(self, own_s: float, length_s: float = 0.0) -> tuple[float, float]:
        """The first departure for a trip of this length, and the close of its opening."""
        open_s, close_s = self.opening_at(own_s)
        if self.hours and max(own_s, open_s) + length_s > close_s:
            open_s, close_s = self.opening_at(close_s + 1)
        return max(own_s, open_s), close_s

    def after(self, own_s: float, open_s: float) -> float:
        """When this much open time has passed."""
        return self.own_s(self.hours.after(self.local_s(own_s), open_s)) if self.hours else own_s + open_s

    def _edges_s(self, from_s: float) -> list[float]:
        """The next few openings and closes, by turns. None is before `from_s`."""
        edges_s: list[float] = []
        for _ in range(_OPENINGS_AHEAD):
            edges_s += self.earliest(edges_s[-1] + 1 if edges_s else from_s)
        return edges_s

    def open_time(self, from_s: float) -> Callable[[Floats], Floats]:
        """A function from times to the open time that passes from `from_s` until them. It sees a few openings ahead."""
        if self.hours is None:
            return lambda times_s: times_s - from_s
        edges_s = self._edges_s(from_s)
        spans_s = np.diff(edges_s, prepend=from_s)
        spans_s[::2] = 0
        return lambda times_s: np.interp(times_s, edges_s, spans_s.cumsum(), right=math.inf)

    def last_open_s(self, times_s: Floats, from_s: float) -> Floats:
        """The times themselves, but for those in one of the next few closures, which move back to its start."""
        edges_s = np.array([from_s, *self._edges_s(from_s)])
        after = edges_s.searchsorted(times_s, side="right") - 1
        return np.where((after > 0) & (after % 2 == 0), edges_s[after], times_s)


@lru_cache(4096)
def _utc_offset_s(zone: str | None, quarter: float) -> float:
    clock_s = min(max(quarter * _QUARTER_S, 0.0), 2.0**37)
    if zone is None:
        return float(time.localtime(clock_s).tm_gmtoff)
    offset = datetime.fromtimestamp(clock_s, timezone.utc).astimezone(ZoneInfo(zone)).utcoffset()
    return offset.total_seconds() if offset else 0.0
