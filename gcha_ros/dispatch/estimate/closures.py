"""Times in which an operator has closed the field, or a part of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Mask
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.ground.areas import Ring, touches

# In s: a charge that is shorter than this is not worth its drive.
_LEAST_CHARGE_S = 30.0
# In s: how far before a closure the last working hours are looked for. A calendar sees only a few openings ahead.
_A_WEEKEND_S = 2.9 * 86_400


class Closure(NamedTuple):
    """Its times are those of the clock. With no `area`, it closes the whole field."""

    id: str
    from_s: float
    until_s: float
    area: tuple[Ring, ...] = ()
    reason: str = ""

    @property
    def matters_until_s(self) -> float:
        """A fleet takes about as long to catch up as it has stood."""
        return 2 * self.until_s - self.from_s


class Closed(NamedTuple):
    """A closure as one station meets it, in own time. It shuts off `sensors`, and `is_whole` if no robot can leave."""

    from_s: float
    until_s: float
    area: tuple[Ring, ...]
    sensors: Mask
    is_whole: bool


class Closures:
    def __init__(self) -> None:
        self.listed: list[Closure] = []
        self._shut_off: dict[tuple[tuple[Ring, ...], int], tuple[Field, Mask]] = {}

    def standing(self, clock_s: float) -> list[Closure]:
        """Those that are in force, or still to come."""
        return [closure for closure in self.listed if closure.until_s > clock_s]

    def forget_the_past(self, clock_s: float) -> None:
        self.listed = [closure for closure in self.listed if closure.matters_until_s > clock_s]
        areas = {closure.area for closure in self.listed}
        self._shut_off = {key: known for key, known in self._shut_off.items() if key[0] in areas}

    def met_by(self, field: Field, closure: Closure) -> Closed:
        """A sensor is shut off if it stands in the area, or if its way from the station leads through that."""
        area, travel, offset_s = closure.area, field.travel, field.calendar.offset_s
        station = field.station.place
        is_whole = not area or touches(area, [station])
        known_for, sensors = self._shut_off.get((area, field.number), (None, field.own))
        if is_whole:
            sensors = np.ones(len(field.own), dtype=bool)
        elif known_for is not field:
            places = travel.points[: len(field.own)]
            sensors = np.array([touches(area, travel.route(station, place)) for place in places], dtype=bool)
            if travel.one_way:
                sensors |= np.array([touches(area, travel.route(place, station)) for place in places], dtype=bool)
            self._shut_off[area, field.number] = (field, sensors)
        return Closed(closure.from_s + offset_s, closure.until_s + offset_s, area, sensors, is_whole)

    def at(self, field: Field, now_s: float) -> Shut | None:
        return Shut(field, [self.met_by(field, each) for each in self.listed], now_s) if self.listed else None


class Shut:
    """All closures of one station at one moment.

    The next time in which each sensor cannot be visited lasts from `from_s` until `until_s`, working hours included.
    For one that is `barred`, that has begun, or no robot could be back before it.
    """

    def __init__(self, field: Field, closed: Sequence[Closed], now_s: float) -> None:
        self.closed, calendar = sorted(closed, key=lambda each: each.from_s), field.calendar
        self.from_s, self.until_s = np.full((2, len(field.own)), math.inf)
        for each in (each for each in self.closed if each.until_s > now_s):
            is_first = each.sensors & (self.from_s == math.inf)
            from_s, until_s = each.from_s, calendar.earliest(each.until_s)[0]
            if calendar.hours and from_s > now_s:
                from_s = float(calendar.last_open_s(np.array([from_s]), max(now_s, from_s - _A_WEEKEND_S))[0])
            self.from_s[is_first], self.until_s[is_first] = from_s, until_s
            follows = each.sensors & (from_s < self.until_s + field.trip_s)
            self.until_s[follows] = np.maximum(self.until_s[follows], until_s)
        self.barred = now_s + field.round_s + field.charger.stop_overhead_s + _LEAST_CHARGE_S > self.from_s

    def earliest_s(self, time_s: float) -> float:
        """When a robot that is ready at this time can leave."""
        for each in self.closed:
            if each.is_whole and each.from_s <= time_s < each.until_s:
                time_s = each.until_s
        return time_s

    def back_by_s(self, depart_s: float) -> float:
        return min((each.from_s for each in self.closed if each.is_whole and each.until_s > depart_s), default=math.inf)
