"""When robots may be out. Times here are local, in seconds from a Monday's midnight."""

from __future__ import annotations

import math
import re
from bisect import bisect
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from functools import cached_property, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from gcha_ros.errors import InputError

DAY_S = 86_400.0
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_CLOCK = re.compile(r"(\d{1,2})[:.h](\d\d)(?::00)?")
# The rules of a zone are read in this year, so that a verdict does not depend on the day on which it is asked for.
_RULES_OF = 2030


class SummerTime(NamedTuple):
    """The clocks go forward by `shift_s` once a year, at `begins_s` of a week, and later back again."""

    shift_s: float = 0.0
    begins_s: float = 0.0


@dataclass(frozen=True)
class Hours:
    """A `close` before `open` is on the next day. `days` are those on which it opens, and by default all.

    `timezone` is a name such as Europe/Paris, and by default that of the planner's machine.
    """

    open: str
    close: str
    days: tuple[str, ...] = ()
    timezone: str | None = None

    def __post_init__(self) -> None:
        for key in ("open", "close"):
            minutes = _minutes(getattr(self, key), key)
            object.__setattr__(self, key, f"{minutes // 60:02}:{minutes % 60:02}")
        if self.open in (self.close, "24:00"):
            raise InputError(f"open is {self.open} and close {self.close}; for whole days give 00:00 and 24:00")
        days = re.split(r"[\s,]+", self.days.strip()) if isinstance(self.days, str) else self.days
        object.__setattr__(self, "days", tuple(DAYS[k] for k in sorted({k for text in days for k in _days(text)})))
        if self.timezone is not None:
            try:
                ZoneInfo(self.timezone)
            except (LookupError, ValueError, OSError):
                raise InputError(f"timezone {self.timezone[:60]!r} is unknown; give one such as Europe/Paris") from None

    def __str__(self) -> str:
        on_days = f" on {', '.join(self.days)}" if self.days else ""
        return f"{self.open} to {self.close}{on_days}"

    @cached_property
    def length_s(self) -> float:
        """Of one opening."""
        return 60.0 * (_minutes(self.close, "") - _minutes(self.open, "")) % DAY_S or DAY_S

    @cached_property
    def period_s(self) -> float:
        return DAY_S * (len(DAYS) if self.days else 1)

    @cached_property
    def starts_s(self) -> tuple[float, ...]:
        """Of the openings in one period."""
        return tuple(DAY_S * DAYS.index(day) + 60.0 * _minutes(self.open, "") for day in self.days or DAYS[:1])

    @cached_property
    def stretch(self) -> float:
        """All time over open time."""
        return self.period_s / (self.length_s * len(self.starts_s))

    @cached_property
    def longest_closure_s(self) -> float:
        return max(self.start_s(k + 1) - self.start_s(k) for k in range(len(self.starts_s))) - self.length_s

    @cached_property
    def swing_s(self) -> float:
        """How far time gets ahead of stretched open time, at most. With equal closures it is one of them."""
        ahead_s = [start_s - self.stretch * k * self.length_s for k, start_s in enumerate(self.starts_s)]
        return max(ahead_s) - min(ahead_s) + (self.stretch - 1) * self.length_s

    @cached_property
    def summer_time(self) -> SummerTime:
        """None is known where no zone is named."""
        return _summer_time(self.timezone) if self.timezone else SummerTime()

    def start_s(self, number: int) -> float:
        periods, k = divmod(number, len(self.starts_s))
        return periods * self.period_s + self.starts_s[k]

    def number_at(self, time_s: float) -> int:
        """Of the opening that holds this time, or else of the next."""
        periods, within_s = divmod(time_s, self.period_s)
        number = int(periods) * len(self.starts_s) + bisect(self.starts_s, within_s) - 1
        return number if time_s < self.start_s(number) + self.length_s else number + 1

    def opening_at(self, time_s: float) -> tuple[float, float]:
        start_s = self.start_s(self.number_at(time_s))
        return start_s, start_s + self.length_s

    def after(self, time_s: float, open_s: float) -> float:
        """When this much open time has passed."""
        if math.isinf(open_s) or math.isinf(time_s):
            return time_s + open_s
        number = self.number_at(time_s)
        openings, rest_s = divmod(max(time_s - self.start_s(number), 0.0) + open_s, self.length_s)
        return self.start_s(number + int(openings)) + rest_s


@lru_cache
def _summer_time(name: str) -> SummerTime:
    zone, start = ZoneInfo(name), datetime(_RULES_OF, 1, 1, tzinfo=timezone.utc)
    halves = range(2 * 24 * 366)
    clocks = [(start + timedelta(minutes=30 * k)).astimezone(zone).replace(tzinfo=None) for k in halves]
    step, before = max((b - a, a) for a, b in zip(clocks, clocks[1:], strict=False))
    change, shift_s = before + timedelta(minutes=30), step.total_seconds() - 1800
    return SummerTime(
        shift_s, change.weekday() * DAY_S + 3600.0 * change.hour + 60.0 * change.minute if shift_s else 0.0
    )


def _minutes(given: object, key: str) -> int:
    """Other programs' YAML turns an unquoted 19:00 into 1140 minutes, and 19:00:00 into 68400 seconds."""
    text, minutes = str(given).strip().lower().removesuffix(".0"), -1.0
    if found := _CLOCK.fullmatch(text):
        minutes = 60 * int(found[1]) + int(found[2]) if int(found[2]) < 60 else -1
    elif re.fullmatch(r"0?\d|[1-9]\d{1,4}", text):
        minutes = 60 * int(text) if int(text) <= 24 else int(text) if int(text) <= 1440 else int(text) / 60
    if not (0 <= minutes <= 1440 and minutes == int(minutes)):
        raise InputError(f'{key} must be a time of day such as "07:30", not {text[:40]!r}')
    return int(minutes)


def _days(text: str) -> list[int]:
    """One day, or a range such as mon-fri."""
    words = str(text).strip().lower().split("-")
    ends = [k for word in words for k, name in enumerate(_DAY_NAMES) if len(word) >= 2 and name.startswith(word)]
    if len(ends) != len(words) or len(ends) > 2:
        raise InputError(f"days cannot hold {str(text)[:40]!r}; choose from {', '.join(DAYS)}")
    return [(ends[0] + k) % 7 for k in range((ends[-1] - ends[0]) % 7 + 1)]
