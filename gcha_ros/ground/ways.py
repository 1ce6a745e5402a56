"""The planned ways of a robot's trips, as the robot follows them."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gcha_ros.ground.points import Point, Pose
from gcha_ros.ground.roads import Lines, Roads

# A robot holds two trips, and may still be driving home from the one before.
TRIPS_KEPT = 3
# In m: a corner this near another way lies on it, and a way that stays this near a straight line is straight.
_ON_IT_M, _STRAIGHT_M = 0.02, 1.0
# In m. By one-way roads, so short a step backwards would lead round the whole field.
_A_SHIFT_M = 2.0


class Way:
    """A line of corners. A place on it is given by its distance from the start."""

    def __init__(self, corners: Sequence[Point]) -> None:
        self.corners = corners
        self._xy = np.array(corners, dtype=float)
        self._marks_m = np.concatenate([[0.0], np.hypot(*np.diff(self._xy, axis=0).T).cumsum()])
        self.length_m = float(self._marks_m[-1])

    def place(self, along_m: float) -> Point:
        return Point(*(float(np.interp(along_m, self._marks_m, axis)) for axis in self._xy.T))

    def pose(self, along_m: float) -> Pose:
        """It faces onwards."""
        here, ahead = self.place(along_m), self.place(along_m + _STRAIGHT_M)
        return Pose(*here, math.atan2(ahead.y - here.y, ahead.x - here.x))

    def straight_until_m(self, from_m: float, most_m: float) -> float:
        """How far it runs without a bend, up to `most_m`."""
        most_m = min(most_m, self.length_m)
        marks_m = [*self._marks_m[(self._marks_m > from_m) & (self._marks_m < most_m)].tolist(), most_m]
        offsets = np.array([self.place(mark_m) for mark_m in marks_m]) - self.place(from_m)
        for k in range(1, len(marks_m)):
            end = offsets[k]
            share = np.clip(offsets[:k] @ end / max(end @ end, 1e-9), 0, 1)
            if np.hypot(*(offsets[:k] - share[:, None] * end).T).max() > _STRAIGHT_M:
                return float(marks_m[k - 1])
        return most_m


class PlannedWays:
    """The ways of the latest trips make a network, so a robot also finds its way from a stop that it has missed."""

    def __init__(self) -> None:
        self._trips: deque[Lines] = deque(maxlen=TRIPS_KEPT)
        self._one_way = False
        self._roads: Roads | None = None

    def add(self, lines: Lines, one_way: bool) -> None:
        """With no lines, the ground is open and all ways are straight."""
        if not lines:
            self._trips.clear()
        self._trips.append(lines)
        self._one_way, self._roads = one_way, None

    def between(self, start: Point, end: Point) -> Way:
        """The straight line, where nothing else is known, or where the robot only shifts its place at a sensor."""
        if math.dist(start, end) <= _A_SHIFT_M:
            return Way([start, end])
        if self._roads is None and (edges := _joined([line for lines in self._trips for line in lines])):
            self._roads = Roads(edges, self._one_way)
        return Way((self._roads and self._roads.route(start, end)) or [start, end])


def _joined(lines: Sequence[Sequence[Point]]) -> Lines:
    """Each edge, with the corners of other lines that lie on it: a way may leave a road between its corners."""
    edges = sorted({edge for line in lines for edge in pairwise(line) if math.dist(*edge) > _ON_IT_M})
    corners = np.array(sorted({corner for edge in edges for corner in edge}))
    joined = []
    for start, end in edges:
        step, offsets = np.subtract(end, start), corners - start
        share = offsets @ step / (step @ step)
        is_on_it = (share > 0) & (share < 1) & (np.hypot(*(offsets - share[:, None] * step).T) < _ON_IT_M)
        between = corners[is_on_it][share[is_on_it].argsort()].tolist()
        joined.append((start, *(Point(*corner) for corner in between), end))
    return tuple(joined)
