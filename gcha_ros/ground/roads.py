"""Shortest paths on a road graph. A place joins it at the nearest point of the nearest road."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats, Mask
from gcha_ros.errors import InputError
from gcha_ros.ground.points import Point
from gcha_ros.limits import MAX_ROAD_POINTS, MAX_SENSORS_ON_ROADS, MAX_STATIONS

_JUNCTION_DECIMALS = 2
# In m. A place this near a junction can take any of its roads, whichever way its own leads.
_AT_THE_JUNCTION_M = 0.5
# In m: how much further a place may go off the road, to join the main roads and not a loose piece.
_MAIN_ROAD_WITHIN_M = 50.0
Lines = tuple[tuple[Point, ...], ...]


def junction(place: Point) -> Point:
    """Roads join where this is the same."""
    return Point(round(place[0], _JUNCTION_DECIMALS), round(place[1], _JUNCTION_DECIMALS))


class Access(NamedTuple):
    """How a place joins the roads."""

    edge: int
    along_m: float
    off_road_m: float
    foot: Point


class Roads:
    """Lines connect where they share a point, to the centimetre. With `one_way`, each leads only as it is drawn."""

    least_share = 1.0

    def __init__(self, lines: Lines, one_way: bool = False) -> None:
        if sum(map(len, lines)) > MAX_ROAD_POINTS:
            raise InputError(f"the roads have more than the limit of {MAX_ROAD_POINTS:,} points")
        nodes: dict[Point, int] = {}
        edges: set[tuple[int, int]] = set()
        self._node_of_line: dict[int, int] = {}
        for k, line in enumerate(lines):
            numbers = [nodes.setdefault(junction(corner), len(nodes)) for corner in line]
            self._node_of_line |= {k: numbers[0]} if numbers else {}
            edges.update((a, b) for a, b in pairwise(numbers) if a != b)
        if not edges:
            raise InputError("the roads hold no line with two different points")
        self._xy = np.array(list(nodes), dtype=float)
        self._ends = np.array(sorted({(min(edge), max(edge)) for edge in edges}))
        # Whether each edge may be driven towards its first end, and towards its second.
        self._towards = np.array([[(b, a) in edges, (a, b) in edges] for a, b in self._ends.tolist()]) | (not one_way)
        self._start = self._xy[self._ends[:, 0]]
        self._step = self._xy[self._ends[:, 1]] - self._start
        self._length_m = np.hypot(*self._step.T)
        # SciPy takes longer to load than a small field on open ground takes to read.
        from scipy.sparse import csgraph, csr_matrix

        back, forth = (
            csr_matrix((self._length_m[open_], tuple(self._ends[open_].T)), shape=(len(nodes), len(nodes)))
            for open_ in self._towards.T
        )
        self._shortest_paths = partial(csgraph.dijkstra, forth + back.T)
        self._piece_of_node = csgraph.connected_components(forth + back.T, directed=False)[1]
        self.table = lru_cache(maxsize=2)(self._table)
        self.route = lru_cache(maxsize=4096)(self._route)
        self.access = lru_cache(maxsize=2 * MAX_SENSORS_ON_ROADS)(self._access)

    def loose_pieces(self, places: Sequence[Point]) -> list[set[int]]:
        """The lines of each piece that the places can do without. None is loose while all places are on one piece."""
        pieces, users = self._piece_of_node[self._ends[:, 0]], defaultdict(list)
        for place in places:
            users[pieces[self.access(place).edge]].append(place)
        if len(users) < 2:
            return []
        lengths_m = np.bincount(pieces, self._length_m)
        kept = [int(lengths_m.argmax())]
        for piece in sorted(users.keys() - kept, key=lambda piece: -lengths_m[piece]):
            closed = ~np.isin(pieces, kept)
            further_m = (self._access(p, closed).off_road_m - self.access(p).off_road_m for p in users[piece])
            if max(further_m) > _MAIN_ROAD_WITHIN_M:
                kept.append(piece)
        loose = defaultdict(set)
        for line, node in self._node_of_line.items():
            loose[self._piece_of_node[node]].add(line)
        return [lines for piece, lines in loose.items() if piece not in kept]

    def _access(self, place: Point, closed: Mask | bool = False) -> Access:
        offset = np.array(place) - self._start
        share = np.clip((offset * self._step).sum(axis=1) / self._length_m**2, 0, 1)
        gap_m = np.hypot(*(offset - share[:, None] * self._step).T)
        edge = int(np.where(closed, math.inf, gap_m).argmin())
        foot = Point(*(self._start[edge] + share[edge] * self._step[edge]).tolist())
        return Access(edge, float(share[edge] * self._length_m[edge]), float(gap_m[edge]), foot)

    def _to_ends_m(self, access: Access, leaving: bool) -> Floats:
        """To the ends of its edge, or else from them."""
        ways_m = np.array([access.along_m, self._length_m[access.edge] - access.along_m])
        open_ = self._towards[access.edge, :: 1 if leaving else -1]
        # It is at one junction at most. At both ends of a short edge, it would be a way through in the wrong direction.
        is_there = (ways_m <= _AT_THE_JUNCTION_M) & (np.arange(2) == ways_m.argmin())
        return np.where(open_ | is_there, ways_m, math.inf)

    def _along_m(self, start: Access, ends_m: Floats | float) -> Floats:
        """To other places on the same edge."""
        ahead_m = np.asarray(ends_m - start.along_m)
        open_ = self._towards[start.edge, (ahead_m > 0).astype(int)] | (ahead_m == 0)
        return np.where(open_, np.abs(ahead_m), math.inf)

    def _table(self, places: tuple[Point, ...]) -> Floats:
        if len(places) > MAX_SENSORS_ON_ROADS + MAX_STATIONS:
            raise InputError(f"roads work for up to {MAX_SENSORS_ON_ROADS:,} sensors; use detour_factor instead")
        accesses = [self.access(place) for place in places]
        edge = np.array([access.edge for access in accesses])
        off_road_m = np.array([access.off_road_m for access in accesses])
        along_m = np.array([access.along_m for access in accesses])
        entering_m = np.array([self._to_ends_m(access, leaving=False) for access in accesses])
        xy, ends = np.array(places), self._ends[edge]
        table = np.empty((len(places), len(places)))
        for shared in np.unique(edge):
            from_ends_m = (self._shortest_paths(indices=self._ends[shared])[:, ends] + entering_m).min(axis=2)
            here = np.flatnonzero(edge == shared)
            for i in here:
                row = (from_ends_m + self._to_ends_m(accesses[i], leaving=True)[:, None]).min(axis=0)
                direct_m = self._along_m(accesses[i], along_m[here])
                row[here] = np.where(direct_m < math.inf, direct_m, row[here])
                table[i] = np.where((xy == xy[i]).all(axis=1), 0, row + off_road_m + off_road_m[i])
        return table

    def _route(self, start: Point, end: Point) -> list[Point]:
        if start == end:
            return [start, end]
        first, last = self.access(start), self.access(end)
        corners: list[Point] = []
        if first.edge != last.edge or self._along_m(first, last.along_m) == math.inf:
            distance_m, before = self._shortest_paths(indices=self._ends[first.edge], return_predecessors=True)
            total_m = distance_m[:, self._ends[last.edge]] + self._to_ends_m(first, leaving=True)[:, None]
            total_m += self._to_ends_m(last, leaving=False)
            leave, enter = divmod(int(total_m.argmin()), 2)
            if math.isinf(total_m[leave, enter]):
                return []
            node = self._ends[last.edge, enter]
            while node >= 0:
                corners.append(Point(*self._xy[node].tolist()))
                node = before[leave, node]
        return [start, first.foot, *reversed(corners), last.foot, end]


@lru_cache(maxsize=2)
def road_network(lines: Lines, one_way: bool = False) -> Roads:
    """Scenarios that differ only in their chargers or consumption share one graph."""
    return Roads(lines, one_way)
