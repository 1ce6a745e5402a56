"""Shortest paths on a road graph. A place joins it at the nearest point of the nearest road."""

from __future__ import annotations

import math
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.errors import InputError
from gcha_ros.ground.points import Point
from gcha_ros.limits import MAX_ROAD_POINTS, MAX_SENSORS_ON_ROADS, MAX_STATIONS

_JUNCTION_DECIMALS = 2


class Access(NamedTuple):
    """How a place joins the roads."""

    edge: int
    along_m: float
    off_road_m: float
    foot: Point


class Roads:
    """Two-way roads. Lines connect where they share a point, to the centimetre."""

    def __init__(self, lines: tuple[tuple[Point, ...], ...]) -> None:
        if sum(map(len, lines)) > MAX_ROAD_POINTS:
            raise InputError(f"the roads have more than the limit of {MAX_ROAD_POINTS:,} points")
        nodes: dict[tuple[float, float], int] = {}
        edges: set[tuple[int, int]] = set()
        for line in lines:
            rounded = [(round(x, _JUNCTION_DECIMALS), round(y, _JUNCTION_DECIMALS)) for x, y in line]
            numbers = [nodes.setdefault(corner, len(nodes)) for corner in rounded]
            edges.update((min(a, b), max(a, b)) for a, b in pairwise(numbers) if a != b)
        if not edges:
            raise InputError("the roads hold no line with two different points")
        self._xy = np.array(list(nodes), dtype=float)
        self._ends = np.array(sorted(edges))
        self._start = self._xy[self._ends[:, 0]]
        self._step = self._xy[self._ends[:, 1]] - self._start
        self._length_m = np.hypot(*self._step.T)
        # SciPy takes longer to load than a small field on open ground takes to read.
        from scipy.sparse import csgraph, csr_matrix

        one_way = csr_matrix((self._length_m, tuple(self._ends.T)), shape=(len(nodes), len(nodes)))
        self._shortest_paths = partial(csgraph.dijkstra, one_way + one_way.T)
        self.table = lru_cache(maxsize=2)(self._table)
        self.route = lru_cache(maxsize=4096)(self._route)
        self.access = lru_cache(maxsize=2 * MAX_SENSORS_ON_ROADS)(self._access)

    def _access(self, place: Point) -> Access:
        offset = np.array(place) - self._start
        share = np.clip((offset * self._step).sum(axis=1) / self._length_m**2, 0, 1)
        gap_m = np.hypot(*(offset - share[:, None] * self._step).T)
        edge = int(gap_m.argmin())
        foot = Point(*(self._start[edge] + share[edge] * self._step[edge]).tolist())
        return Access(edge, float(share[edge] * self._length_m[edge]), float(gap_m[edge]), foot)

    def _to_ends_m(self, access: Access) -> Floats:
        return np.array([access.along_m, self._length_m[access.edge] - access.along_m])

    def _table(self, places: tuple[Point, ...]) -> Floats:
        if len(places) > MAX_SENSORS_ON_ROADS + MAX_STATIONS:
            raise InputError(f"roads work for up to {MAX_SENSORS_ON_ROADS:,} sensors; use detour_factor instead")
        accesses = [self.access(place) for place in places]
        edge = np.array([access.edge for access in accesses])
        off_road_m = np.array([access.off_road_m for access in accesses])
        to_ends_m = np.array([self._to_ends_m(access) for access in accesses])
        xy, ends = np.array(places), self._ends[edge]
        table = np.empty((len(places), len(places)))
        for shared in np.unique(edge):
            from_ends_m = (self._shortest_paths(indices=self._ends[shared])[:, ends] + to_ends_m).min(axis=2)
            here = np.flatnonzero(edge == shared)
            for i in here:
                row = (from_ends_m + to_ends_m[i][:, None]).min(axis=0)
                row[here] = np.abs(to_ends_m[here, 0] - to_ends_m[i, 0])
                table[i] = np.where((xy == xy[i]).all(axis=1), 0, row + off_road_m + off_road_m[i])
        return table

    def _route(self, start: Point, end: Point) -> list[Point]:
        if start == end:
            return [start, end]
        first, last = self.access(start), self.access(end)
        corners: list[Point] = []
        if first.edge != last.edge:
            distance_m, before = self._shortest_paths(indices=self._ends[first.edge], return_predecessors=True)
            total_m = distance_m[:, self._ends[last.edge]] + self._to_ends_m(first)[:, None] + self._to_ends_m(last)
            leave, enter = divmod(int(total_m.argmin()), 2)
            if math.isinf(total_m[leave, enter]):
                return []
            node = self._ends[last.edge, enter]
            while node >= 0:
                corners.append(Point(*self._xy[node].tolist()))
                node = before[leave, node]
        return [start, first.foot, *reversed(corners), last.foot, end]


@lru_cache(maxsize=2)
def road_network(lines: tuple[tuple[Point, ...], ...]) -> Roads:
    """Scenarios that differ only in their chargers or consumption share one graph."""
    return Roads(lines)
