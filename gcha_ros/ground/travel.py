"""Driving distances between the sensors and the station."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.ground.points import Point


class Ground(Protocol):
    """Where a robot can drive. No chain of ways is shorter than `least_share` of the direct one."""

    least_share: float

    def table(self, places: tuple[Point, ...]) -> Floats | None:
        """Every distance, infinite where there is no way. None if all are straight lines, which need no table."""

    def route(self, start: Point, end: Point) -> list[Point]:
        """The corners of the shortest way. Empty where there is none."""


class Travel:
    """Shortest ways on some ground, times the detour factor.

    Places are numbered like the scenario's sensors, and the stations come last. Tours start at `station`.
    """

    def __init__(
        self,
        ground: Ground,
        sensors: Sequence[Point],
        stations: Sequence[Point],
        factor: float,
        cut_off: Sequence[int] = (),
    ) -> None:
        """No way leads to the sensors that are `cut_off`."""
        self.ground, self.factor, self._cut_off = ground, factor, list(cut_off)
        self.points = [*sensors, *stations]
        self.xy: Floats = np.array(self.points, dtype=float)
        self.station = self.sensor_count = len(sensors)
        self._views = {0: self}

    def at(self, number: int) -> Travel:
        """The same distances, for tours from another station."""
        if number not in self._views:
            _ = self.table
            view = self._views[number] = copy.copy(self)
            view.station = self.sensor_count + number
            for name in ("from_station_m", "out_m", "back_m"):
                vars(view).pop(name, None)
        return self._views[number]

    @cached_property
    def from_stations_m(self) -> Floats:
        """A row of `from_station_m` for each station."""
        return np.array([self.at(k).from_station_m for k in range(len(self.points) - self.sensor_count)])

    @cached_property
    def table(self) -> Floats:
        """Every distance. Empty where all are straight lines."""
        table = self.ground.table(tuple(self.points))
        if table is None:
            return np.zeros((0, 0))
        if self._cut_off:
            table = table.copy()
            table[self._cut_off], table[:, self._cut_off] = math.inf, math.inf
        return table if self.factor == 1 else table * self.factor

    @cached_property
    def straight(self) -> bool:
        return not len(self.table)

    def table_of(self, places: Ints) -> Floats:
        """The part of `table` for some places."""
        return self.table if self.straight else self.table[np.ix_(places, places)]

    @cached_property
    def one_way(self) -> bool:
        return not self.straight and not np.allclose(self.table, self.table.T, rtol=1e-9, atol=1e-6)

    @cached_property
    def back_m(self) -> Floats:
        """From each sensor to the station."""
        return self.many(np.arange(self.sensor_count), self.station)

    @cached_property
    def out_m(self) -> Floats:
        """From the station to each sensor."""
        return self.table[self.station, : self.sensor_count] if self.one_way else self.back_m

    @cached_property
    def from_station_m(self) -> Floats:
        """Half the way to each sensor and back."""
        return (self.out_m + self.back_m) / 2 if self.one_way else self.back_m

    def either_way(self) -> Travel:
        """With each distance the shorter of its two directions."""
        if not self.one_way:
            return self
        view = Travel(self.ground, self.points[: self.sensor_count], self.points[self.sensor_count :], self.factor)
        view.table, view.station = np.minimum(self.table, self.table.T), self.station
        return view

    def between(self, a: int, b: int) -> float:
        if not self.straight:
            return float(self.table[a, b])
        return math.dist(self.points[a], self.points[b]) * self.factor

    def many(self, a: Ints | int, b: Ints | int) -> Floats:
        """Distances between places, broadcast like any numpy operation."""
        if not self.straight:
            return self.table[a, b]
        step = self.xy[a] - self.xy[b]
        return np.hypot(step[..., 0], step[..., 1]) * self.factor

    def legs_m(self, sensors: Sequence[int]) -> list[float]:
        """The legs of a tour from the station and back: one more than there are sensors."""
        return [self.between(a, b) for a, b in pairwise([self.station, *sensors, self.station])]

    def route(self, start: Point, end: Point) -> list[Point]:
        """The corners of the way between any two points. Empty where no road connects them."""
        return self.ground.route(start, end)

    def way_home_m(self, start: Point) -> float:
        """From any point to the station. Infinite where there is no way."""
        corners = self.route(start, self.points[self.station])
        return self.factor * math.fsum(math.dist(a, b) for a, b in pairwise(corners)) if corners else math.inf

    def tour_route(self, sensors: Sequence[int]) -> list[Point]:
        corners = [self.points[self.station]]
        for a, b in pairwise([self.station, *sensors, self.station]):
            corners += self.route(self.points[a], self.points[b])[1:]
        return corners

    def nearest(self, places: Ints, count: int) -> Ints:
        """For each of `places`, its nearest others, as positions in `places`."""
        count = min(count, len(places) - 1)
        if count < 1:
            return np.zeros((len(places), 0), dtype=np.int64)
        if self.straight:
            return nearest_points(self.xy[places], count)
        found = np.array([np.argsort(self.table[a, places], kind="stable")[: count + 1] for a in places])
        return _without_self(found)


def nearest_points(points: Floats, count: int) -> Ints:
    """For each point, the `count` nearest others, nearest first."""
    from scipy.spatial import cKDTree

    return _without_self(cKDTree(points).query(points, count + 1)[1])


def _without_self(found: Ints) -> Ints:
    # Among several points at one spot, a point need not be its own first match.
    own = found == np.arange(len(found))[:, None]
    own[~own.any(axis=1), -1] = True
    return found[~own].reshape(len(found), -1).astype(np.int64)
