"""Sun and air temperature, hour by hour. When the hours run out, they begin again."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.errors import InputError

HOUR_S, HOURS_A_YEAR = 3600.0, 8760
# In W/m²: the sun at which a panel is rated, and more than reaches the ground in any hour.
RATED_SUN, _MOST_SUN = 1000.0, 1600.0
COLDEST_C, HOTTEST_C = -100.0, 100.0
MOST_HOURS = 10 * 8784
# A year that has no 29 February.
_NEW_YEAR = date(2001, 1, 1)


@dataclass(frozen=True)
class Weather:
    """`ghi_w_m2` is the sun on flat ground. `first_hour` counts from the midnight that begins 1 January."""

    ghi_w_m2: tuple[float, ...] = field(repr=False)
    temp_c: tuple[float, ...] = field(repr=False)
    first_hour: int = 0

    def __post_init__(self) -> None:
        for name, low, high in (("ghi_w_m2", 0.0, _MOST_SUN), ("temp_c", COLDEST_C, HOTTEST_C)):
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
            for hour, value in enumerate(getattr(self, name), 1):
                if not low <= value <= high:
                    raise InputError(f"{name} is {value:g} in hour {hour:,}; it must be from {low:g} to {high:g}")
        if len(self.ghi_w_m2) != len(self.temp_c) or not 24 <= len(self.temp_c) <= MOST_HOURS:
            raise InputError("the weather needs both ghi_w_m2 and temp_c for each hour, from one day up to ten years")
        if not 0 <= self.first_hour < HOURS_A_YEAR:
            raise InputError(f"first_hour must be from 0 to {HOURS_A_YEAR - 1}")

    def __len__(self) -> int:
        return len(self.temp_c)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.ghi_w_m2, self.temp_c, self.first_hour))

    @cached_property
    def sun(self) -> Floats:
        """The share of its rating that a panel gets in each hour."""
        return np.array(self.ghi_w_m2) / RATED_SUN

    @cached_property
    def air_c(self) -> Floats:
        return np.array(self.temp_c)

    @cached_property
    def months(self) -> Ints:
        """Of each hour, from 1 to 12."""
        of_days = np.array([(_NEW_YEAR + timedelta(days=day)).month for day in range(365)])
        return of_days[(self.first_hour + np.arange(len(self))) % HOURS_A_YEAR // 24]

    def is_mild(self, min_charge_c: float | None) -> Mask:
        """The hours in which a cell with this limit takes a charge."""
        return self.air_c >= (COLDEST_C if min_charge_c is None else min_charge_c)

    def longest_frost_h(self, min_charge_c: float | None) -> float:
        """Infinite if it is never mild."""
        mild = np.flatnonzero(self.is_mild(min_charge_c))
        return float(np.diff(mild, append=mild[0] + len(self)).max() - 1) if len(mild) else np.inf

    def from_day(self, start: str) -> Weather:
        """The same hours, beginning on a day such as 11-01."""
        found = re.fullmatch(r"(\d\d?)-(\d\d?)", start.strip())
        try:
            day = date(_NEW_YEAR.year, int(found[1]), int(found[2])) if found else None
        except ValueError:
            day = None
        if day is None:
            raise InputError(f"start must be a month and a day, such as 11-01, not {start[:40]!r}")
        first_hour = hour_of_the_year(day.month, day.day, 0)
        k = (first_hour - self.first_hour) % HOURS_A_YEAR
        if k >= len(self):
            raise InputError(f"the weather does not reach {start}; it has {len(self) // 24} days")
        return self.from_hour(k)

    def from_hour(self, k: int) -> Weather:
        """The same hours, beginning with the one that has this number."""
        first_hour = (self.first_hour + k) % HOURS_A_YEAR
        return Weather(self.ghi_w_m2[k:] + self.ghi_w_m2[:k], self.temp_c[k:] + self.temp_c[:k], first_hour)


def hour_of_the_year(month: int, day: int, hour: int) -> int:
    """29 February counts as the 28th."""
    return 24 * (date(_NEW_YEAR.year, month, min(day, 28) if month == 2 else day) - _NEW_YEAR).days + hour
