"""Driving distances between the sensors and the station."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gcha_ros.model.scenario import Point, Scenario

if TYPE_CHECKING:
    from gcha_ros.model.roads import Roads

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Travel:
    """Straight lines or shortest road paths, times the detour factor.

    Places are numbered like the scenario's sensors, and the station comes last.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.points = [Point(*sensor.stand[:2]) for sensor in scenario.sensors] + [scenario.station]
        self.xy: Floats = np.array(self.points, dtype=float)
        self.station = len(scenario.sensors)
        self.factor = scenario.detour_factor
        self.roads: Roads | None = None
        if scenario.roads:
            from gcha_ros.model.roads import road_network

            self.roads = road_network(scenario.roads)

    @cached_property
    def table(self) -> Floats:
        """Every road distance, infinite where no road connects. Empty without roads."""
        if self.roads is None:
            return np.zeros((0, 0))
        table = self.roads.table(tuple(self.points))
        return table if self.factor == 1 else table * self.factor

    @cached_property
    def from_station_m(self) -> Floats:
        """The distance of each sensor from the station."""
        return self.many(np.arange(self.station), self.station)

    def between(self, a: int, b: int) -> float:
        if self.roads is not None:
            return float(self.table[a, b])
        return math.dist(self.points[a], self.points[b]) * self.factor

    def many(self, a: Ints, b: Ints | int) -> Floats:
        """Distances between places, broadcast like any numpy operation."""
        if self.roads is not None:
            return self.table[a, b]
        step = self.xy[a] - self.xy[b]
        return np.hypot(step[..., 0], step[..., 1]) * self.factor

    def legs_m(self, sensors: Sequence[int]) -> list[float]:
        """The legs of a tour from the station and back: one more than there are sensors."""
        return [self.between(a, b) for a, b in pairwise([self.station, *sensors, self.station])]

    def route(self, start: Point, end: Point) -> list[Point]:
        """The corners of the way between any two points. Empty where no road connects them."""
        return [start, end] if self.roads is None else self.roads.route(start, end)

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
        if self.roads is None:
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
