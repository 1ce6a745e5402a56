"""A column of times, as ISO or a spreadsheet in any country writes them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise

from gcha_ros.errors import InputError
from gcha_ros.model.weather import HOURS_A_YEAR

# Typical years join months of different years, so their dates are moved into one that has no 29 February.
TYPICAL_YEAR = 2001
_PLAIN_NUMBER, _SPREADSHEETS_DAY_0 = re.compile(r"\d{1,5}([.,]\d+)?"), datetime(1899, 12, 30)
# A date that ends with its year, and perhaps a time. A spreadsheet leaves that out at midnight.
_LOCAL = re.compile(
    r"(\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d),?(?: +(\d\d?)(?:[:.](\d\d))?(?:[:.](\d\d))? ?([AP]M)?)?", re.IGNORECASE
)
_OTHER_FORMS = (
    "%Y%m%d:%H%M",
    *(f"{day} %H:%M{s}" for day in ("%Y/%m/%d", "%Y-%m-%d", "%d %b %Y") for s in ("", ":%S")),
)


class Times:
    """Plain numbers count hours from the start of the year. If the first is large, they are a spreadsheet's days."""

    def __init__(self, texts: Sequence[str]) -> None:
        first = texts[0] if texts else ""
        self._first_number = float(first.replace(",", ".")) if _PLAIN_NUMBER.fullmatch(first) else None
        self._is_day_first = _is_day_first([found for text in texts if (found := _LOCAL.fullmatch(text))])

    def read(self, text: str) -> datetime:
        try:
            if self._first_number is not None and _PLAIN_NUMBER.fullmatch(text):
                number = float(text.replace(",", "."))
                if self._first_number > HOURS_A_YEAR:
                    return _SPREADSHEETS_DAY_0 + timedelta(minutes=round(number * 24 * 60))
                return datetime(TYPICAL_YEAR, 1, 1) + timedelta(hours=number)
            if found := _LOCAL.fullmatch(text):
                return _local(found, self._is_day_first)
            with suppress(ValueError):
                return datetime.fromisoformat(text.replace("Z", "+00:00"))
            for form in _OTHER_FORMS:
                with suppress(ValueError):
                    return datetime.strptime(text, form)
        except ValueError:
            pass
        raise InputError(f"time must be such as 2025-01-31 14:00, not {text[:40]!r}")


def _is_day_first(dates: list[re.Match[str]]) -> bool:
    """From one day to the next, the day changes far more often than the month."""
    first, second = ([int(date[group]) for date in dates] for group in (1, 3))
    changes = [sum(a != b for a, b in pairwise(numbers)) for numbers in (first, second)]
    if max(first + second, default=0) > 12:
        return max(first) > 12
    if changes[0] == changes[1] and first != second and dates[0][2] != ".":
        raise InputError(f"in {dates[0][0]!r}, the day or the month could come first; write it as 2025-01-31 14:00")
    return changes[0] >= changes[1]


def _local(found: re.Match[str], is_day_first: bool) -> datetime:
    day, month = (int(found[group]) for group in ((1, 3) if is_day_first else (3, 1)))
    year = datetime.strptime(found[4], "%Y" if len(found[4]) == 4 else "%y").year
    hour, minute, second = (int(found[group] or 0) for group in (5, 6, 7))
    if found[8]:
        hour = hour % 12 + (12 if found[8].upper() == "PM" else 0)
    if hour > 24 or minute > 59:
        raise ValueError
    return datetime(year, month, day) + timedelta(hours=hour, minutes=minute, seconds=second)
