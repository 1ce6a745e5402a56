"""Times as an operator types and reads them: on the site's clock, or on a simulation's."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from gcha_ros.errors import InputError
from gcha_ros.model.hours import DAY_S, DAYS
from gcha_ros.protocol.timeline import SIMULATED_BELOW_S

_UNITS_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": DAY_S}
_SPAN = re.compile(r"\+? *(\d+(?:\.\d+)?) *(s|min|m|h|d)")
_OF_A_DAY = re.compile(rf"(?:({'|'.join(DAYS)})[a-z]* +)?([01]?\d|2[0-3]):([0-5]\d)")
# A simulation's clock starts at a Monday's midnight, such as this one.
_A_MONDAY = datetime(2001, 1, 1, tzinfo=timezone.utc)
_LATEST_S = 2.0**33


def read_time(text: str, after_s: float, zone: str | None) -> float:
    """Seconds of the clock. A span counts from `after_s`, and a time of day is the first one after that."""
    word, time_s = text.strip().lower(), None
    if word in ("", "now"):
        time_s = after_s
    elif span := _SPAN.fullmatch(word):
        time_s = after_s + float(span[1]) * _UNITS_S[span[2]]
    elif found := _OF_A_DAY.fullmatch(word):
        time_s = _next(after_s, zone, found[1], int(found[2]), int(found[3]))
    elif re.fullmatch(r"\d+(\.\d+)?", word):
        time_s = float(word)
    elif after_s > SIMULATED_BELOW_S:
        with suppress(ValueError, OverflowError, OSError):
            moment = datetime.fromisoformat(word.upper().replace("Z", "+00:00"))
            time_s = moment.replace(tzinfo=moment.tzinfo or _zone(zone)).timestamp()
    if time_s is None or time_s > _LATEST_S:
        dated = "2027-03-14 08:00, " if after_s > SIMULATED_BELOW_S else ""
        raise InputError(f"{text[:40]!r} is no time; write it like {dated}tue 08:00, 08:00 or +36h")
    return time_s


def in_words(clock_s: float, zone: str | None = None) -> str:
    if clock_s > SIMULATED_BELOW_S:
        return f"{_moment(clock_s, zone):%a %d %b %H:%M}"
    return f"{_moment(clock_s, zone):%a %H:%M} of day {clock_s // DAY_S + 1:.0f}"


def _zone(zone: str | None) -> tzinfo | None:
    return ZoneInfo(zone) if zone else None


def _moment(clock_s: float, zone: str | None) -> datetime:
    if clock_s > SIMULATED_BELOW_S:
        return datetime.fromtimestamp(min(clock_s, _LATEST_S), _zone(zone))
    return _A_MONDAY + timedelta(seconds=clock_s)


def _next(after_s: float, zone: str | None, day: str | None, hour: int, minute: int) -> float:
    after = _moment(after_s, zone)
    moment = after.replace(hour=hour, minute=minute, second=0, microsecond=0)
    while moment <= after or day not in (None, DAYS[moment.weekday()]):
        moment += timedelta(days=1)
    return moment.timestamp() if after_s > SIMULATED_BELOW_S else (moment - _A_MONDAY).total_seconds()
