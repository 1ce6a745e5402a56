"""Shortest free paths on a floor. A distance depends on its two ends alone, whatever other places there are."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from threading import Lock
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse import csgraph, csr_matrix

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.errors import InputError
from gcha_ros.ground.grid import OCCUPIED, UNKNOWN, Floor, looked_up
from gcha_ros.ground.points import Point, Pose
from gcha_ros.ground.roadmap import Roadmap
from gcha_ros.ground.stands import stands
from gcha_ros.limits import MAX_SENSORS_ON_ROADS, MAX_STATIONS

# In m, beyond its radius: how far a robot that stands too near a wall, as at a dock, may be from the free floor.
_SQUEEZED_M = 0.5
# In links of the roadmap: places that are nearer than this, and see each other, are joined by a straight line.
_STRAIGHT_WITHIN = 4
_SOURCES_AT_ONCE, _MOST_KEPT_STEPS = 64, 50_000_000
# So many sensors are enough to show which part of the floor they are on.
_SAMPLE = 200
_HAIR, _ROUNDING_M = 1e-7, 1e-5
# NavFn's price of a cell at a wall, over that of a free one, is 0.8 * 252 / 50. Nav2's stock cost_scaling_factor is 3.
_AT_A_WALL, _FALLS_PER_M = 4.032, 3.0


class Entry(NamedTuple):
    """How a place joins the roadmap, in cells. `foot` is on the free floor, and `lengths` count from the place."""

    foot: Floats
    off: float
    nodes: Ints
    lengths: Floats
    costs: Floats
    bends: Floats


class _Table(NamedTuple):
    numbers: dict[Point, int]
    metres: Floats

    def part(self, places: Sequence[Point]) -> Floats:
        numbers = np.array([self.numbers[place] for place in places], dtype=np.int64)
        return self.metres[np.ix_(numbers, numbers)]


class FreePaths:
    least_share = 0.97

    def __init__(self, floor: Floor) -> None:
        self.floor, self._grid = floor, floor.map
        cells, self._radius = self._grid.cells, floor.robot_radius_m / self._grid.resolution_m
        free = (cells != OCCUPIED) & ((cells != UNKNOWN) | floor.allow_unknown) & ~floor.kept_out()
        self._prices = None
        if (cells == OCCUPIED).any():
            room_m = ndimage.distance_transform_edt(cells != OCCUPIED).astype(np.float32) * self._grid.resolution_m
            free &= room_m > floor.robot_radius_m + _ROUNDING_M
            if floor.inflation_radius_m > floor.robot_radius_m:
                dearer = _AT_A_WALL * np.exp(-_FALLS_PER_M * np.maximum(room_m - floor.robot_radius_m, 0))
                self._prices = np.where(room_m <= floor.inflation_radius_m, 1 + dearer, 1)
        if not free.any():
            raise InputError(
                f"the map has no free cell for a robot_radius_m of {floor.robot_radius_m:g}; "
                "check that, and the map's negate and free_thresh"
            )
        self._free, self._rooms = free, ndimage.label(free)[0]
        self.route, self._entry = lru_cache(maxsize=8192)(self._route), lru_cache(maxsize=20_000)(self._join)
        # The table before the newest is kept, since a running planner goes by it while the next is worked out.
        self._tables = (_Table({}, np.zeros((0, 0))),) * 2
        self._trees: dict[Point, tuple[Floats, Ints]] = {}
        self._lock = Lock()

    @cached_property
    def _roadmap(self) -> Roadmap:
        return Roadmap(self._free, math.ceil(self._radius), self._prices)

    def room_of(self, place: Point) -> int:
        """Places can be driven between if they have the same. 0 is where no robot can be."""
        foot = self._foot(place)
        return 0 if foot is None else int(looked_up(self._rooms, foot))

    def stand(self, sensor: Point, stations: Sequence[Point]) -> Pose | None:
        """The best place to charge it from that some station leads to."""
        rooms = [room for station in stations if (room := self.room_of(station))]

        def reachable(points: Floats) -> Mask:
            return np.isin(looked_up(self._rooms, self._grid.in_cells(points)), rooms)

        floor, start = self.floor, min(stations, key=lambda station: math.dist(station, sensor))
        sides = partial(stands, self._grid, sensor, start, floor.robot_radius_m, floor.farthest_stand_m, reachable)
        # A lidar sees only the faces of a shelf or a machine, so its inside is unknown on the map.
        is_unknown = looked_up(self._grid.cells, self._grid.in_cells(sensor)) == UNKNOWN
        return next(iter(sides() or (sides(is_hollow=True) if is_unknown else ())), None)

    def nearest_free(self, place: Point, sensors: Sequence[Point]) -> Point:
        """On the part of the floor that most of the sensors are on. The place itself, if it is there already."""
        rooms = Counter(filter(None, map(self.room_of, sensors[:: len(sensors) // _SAMPLE + 1])))
        room = rooms.most_common(1)[0][0] if rooms else int(np.bincount(self._rooms[self._free]).argmax())
        if looked_up(self._rooms, self._grid.in_cells(place)) == room or rooms[self.room_of(place)] == rooms[room] > 0:
            return place
        cells = np.argwhere(self._rooms == room)[:, ::-1] + 0.5
        nearest = cells[np.hypot(*(cells - self._grid.in_cells(place)).T).argmin()]
        return Point(*self._grid.in_metres(nearest).round(3).tolist())

    def _foot(self, place: Point) -> Floats | None:
        at = self._grid.in_cells(place)
        if looked_up(self._free, at):
            return at
        near = self._free_cells_near(at, self._radius + _SQUEEZED_M / self._grid.resolution_m)
        for candidates in np.array_split(near, len(near) // 200 + 1):
            ways = at + (candidates[:, None] - at) * np.linspace(0, 1, 200)[:, None]
            if (open_ := (looked_up(self._grid.cells, ways, OCCUPIED) != OCCUPIED).all(axis=1)).any():
                return np.asarray(candidates[open_.argmax()])
        return None

    def _free_cells_near(self, at: Floats, within: float) -> Floats:
        """Nearest first."""
        low, high = (np.maximum(np.floor(at + side * (within + 1)), 0).astype(int) for side in (-1, 1))
        cells = np.argwhere(self._free[low[1] : high[1], low[0] : high[0]])[:, ::-1] + low + 0.5
        gaps = np.hypot(*(cells - at).T)
        return cells[np.argsort(gaps, kind="stable")[: np.count_nonzero(gaps <= within + 1)]]

    def _join(self, place: Point) -> Entry | None:
        roadmap, foot = self._roadmap, self._foot(place)
        if foot is None:
            return None
        off = math.dist(foot, self._grid.in_cells(place))
        near = np.array(sorted(roadmap.tree.query_ball_point(foot, roadmap.reach)), dtype=np.int64)
        bends = [foot]
        if not roadmap.sees(foot, roadmap.nodes[near]).any():
            # In a nook no node is in sight, so it first steps out.
            cells = self._free_cells_near(foot, roadmap.side)
            bends = list(cells[roadmap.sees(foot, cells)])
        for bend in bends:
            if len(nodes := near[roadmap.sees(bend, roadmap.nodes[near])]):
                lengths = off + math.dist(foot, bend) + np.hypot(*(roadmap.nodes[nodes] - bend).T) + _HAIR
                costs = off + math.dist(foot, bend) + roadmap.costs(bend, roadmap.nodes[nodes]) + _HAIR
                return Entry(foot, off, nodes, lengths, costs, np.array([foot, bend]))
        return None

    def _spread(self, entries: Sequence[Entry]) -> tuple[Floats, Ints]:
        """The cost from each to every node, and the node before. Each is added as a node that none leads to."""
        graph, count = self._roadmap.graph, len(self._roadmap.nodes)
        arrays = (
            np.concatenate([graph.data, *(entry.costs for entry in entries)]),
            np.concatenate([graph.indices, *(entry.nodes.astype(np.int32) for entry in entries)]),
            np.append(graph.indptr, graph.nnz + np.cumsum([len(entry.nodes) for entry in entries])).astype(np.int32),
        )
        whole = csr_matrix(arrays, shape=(count + len(entries),) * 2)
        found: tuple[Floats, Ints] = csgraph.dijkstra(
            whole, indices=count + np.arange(len(entries)), return_predecessors=True
        )
        return found

    def _lengths(self, start: Entry, costs: Floats, before: Ints) -> Floats:
        """Of the cheapest way to every node. Each round doubles the steps that have been added up."""
        if self._prices is None:
            return costs
        nodes = self._roadmap.nodes
        root, before = len(nodes), before[: len(nodes)]
        up = np.append(np.where((before < 0) | (before >= root), root, before), root)
        lengths = np.append(np.hypot(*(nodes - nodes[up[:-1] % root]).T), 0.0)
        first = up[start.nodes] == root
        lengths[start.nodes[first]] = start.lengths[first]
        while (up < root).any():
            lengths, up = lengths + lengths[up], up[up]
        return np.where(np.isfinite(costs[:root]), lengths[:root], math.inf)

    def _straight(self, start: Entry, feet: Floats, offs: Floats, costs: Floats) -> Floats:
        """Infinite where the straight line is blocked, is long, or `costs` more."""
        gaps = np.hypot(*(feet - start.foot).T)
        near = np.flatnonzero(gaps <= _STRAIGHT_WITHIN * self._roadmap.reach)
        seen, lengths = near[self._roadmap.sees(start.foot, feet[near])], np.full(len(feet), math.inf)
        if self._prices is not None:
            seen = seen[self._roadmap.costs(start.foot, feet[seen]) + offs[seen] + start.off <= costs[seen]]
        lengths[seen] = (gaps + offs + start.off)[seen]
        return lengths

    def table(self, places: tuple[Point, ...]) -> Floats:
        if len(places) > MAX_SENSORS_ON_ROADS + MAX_STATIONS:
            raise InputError(f"a map works for up to {MAX_SENSORS_ON_ROADS:,} sensors; use detour_factor instead")
        for known in self._tables:
            if known.numbers.keys() >= set(places):
                return known.part(places)
        with self._lock:
            newest = self._tables[0]
            self._tables = (self._learnt(list(dict.fromkeys(places)), newest), newest)
            return self._tables[0].part(places)

    def _learnt(self, places: list[Point], known: _Table) -> _Table:
        """Only the rows of new places are worked out."""
        table = np.full((len(places), len(places)), math.inf)
        old = [k for k, place in enumerate(places) if place in known.numbers]
        table[np.ix_(old, old)] = known.part([places[k] for k in old])
        self._trees = {place: self._trees[place] for place in places if place in self._trees}
        entries = {k: entry for k, place in enumerate(places) if (entry := self._entry(place))}
        if new := [k for k in entries if places[k] not in known.numbers]:
            joined, ends = list(entries), list(entries.values())
            nodes, lengths = np.concatenate([e.nodes for e in ends]), np.concatenate([e.lengths for e in ends])
            costs, counts = np.concatenate([entry.costs for entry in ends]), [len(entry.nodes) for entry in ends]
            firsts = np.cumsum([0, *counts[:-1]])
            feet, offs = np.array([entry.foot for entry in ends]), np.array([entry.off for entry in ends])
            for first in range(0, len(new), _SOURCES_AT_ONCE):
                sources = new[first : first + _SOURCES_AT_ONCE]
                for k, far, before in zip(sources, *self._spread([entries[k] for k in sources]), strict=True):
                    least = np.minimum.reduceat(totals := far[nodes] + costs, firsts)
                    ways = self._lengths(entries[k], far, before)[nodes] + lengths
                    row = np.minimum.reduceat(np.where(totals == least.repeat(counts), ways, math.inf), firsts)
                    row = np.minimum(row, self._straight(entries[k], feet, offs, least)) * self._grid.resolution_m
                    table[k, joined] = table[joined, k] = row.round(6)
                    if 3 * len(self._trees) * len(far) < _MOST_KEPT_STEPS:
                        self._trees[places[k]] = far, before
        np.fill_diagonal(table, 0)
        return _Table({place: k for k, place in enumerate(places)}, table)

    def _route(self, start: Point, end: Point) -> list[Point]:
        if start == end:
            return [start, end]
        if start not in self._trees and end in self._trees:
            return self._route(end, start)[::-1]
        first, last = self._entry(start), self._entry(end)
        if first is None or last is None:
            return []
        corners = [first.foot, last.foot]
        far, before = self._trees.get(start) or [rows[0] for rows in self._spread([first])]
        totals = far[last.nodes] + last.costs
        if self._straight(first, last.foot[None], np.array([last.off]), totals.min(keepdims=True))[0] == math.inf:
            if totals.min() == math.inf:
                return []
            node, nodes, way = last.nodes[totals.argmin()], self._roadmap.nodes, []
            while node < len(nodes):
                way.append(nodes[node])
                node = before[node]
            corners = [*first.bends, *way[::-1], *last.bends[::-1]]
        inner = [Point(*xy) for xy in self._grid.in_metres(np.array(corners)).tolist()]
        kept = [
            b for a, b in zip([start, *inner], inner, strict=False) if min(math.dist(a, b), math.dist(b, end)) > 1e-9
        ]
        return [start, *kept, end]


@lru_cache(maxsize=3)
def free_paths(floor: Floor) -> FreePaths:
    """Scenarios on one floor share its roadmap and distances."""
    return FreePaths(floor)
