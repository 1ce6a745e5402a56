"""A short Hamilton cycle from neighbour lists: a spanning-tree walk, improved by 2-opt and Or-opt.

The permissively licensed solvers want an n² table and stop by the wall clock, so their tours neither scale to
100,000 sensors nor repeat.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import depth_first_order

from gcha_ros.arrays import Floats, Ints
from gcha_ros.ground.spanning import spanning_edges
from gcha_ros.ground.travel import Travel
from gcha_ros.planning.compiler import allocating, compiled

_NEIGHBOURS = 10
_GAIN_M = 1e-7


def fast_cycle(travel: Travel, places: Ints) -> Ints:
    """Positions in `places`, in cycle order. Needs at least three distinct places."""
    position = np.zeros(len(travel.points), dtype=np.int64)
    position[places] = np.arange(len(places))
    edges = position[spanning_edges(travel, places)]
    tree = coo_matrix((np.ones(len(edges)), tuple(edges.T)), shape=(len(places),) * 2)
    cycle = depth_first_order(tree.tocsr(), 0, directed=False, return_predecessors=False).astype(np.int64)
    table = travel.table_of(places)
    _improve(cycle, travel.xy[places], table, travel.nearest(places, _NEIGHBOURS))
    return cycle


@allocating
def _improve(cycle: Ints, xy: Floats, table: Floats, near: Ints) -> None:
    count = len(cycle)
    at = np.empty(count, dtype=np.int64)
    for i in range(count):
        at[cycle[i]] = i

    def gap(a: int, b: int) -> float:
        return table[a, b] if len(table) else math.hypot(xy[a, 0] - xy[b, 0], xy[a, 1] - xy[b, 1])

    def step(a: int, way: int) -> int:
        return cycle[(at[a] + way) % count]

    improved = True
    while improved:
        improved = False
        for a in range(count):
            for way in (1, -1):
                for c in near[a]:
                    b, d = step(a, way), step(c, way)
                    if c == b or d == a:
                        continue
                    if gap(a, b) + gap(c, d) - gap(a, c) - gap(b, d) > _GAIN_M:
                        exchange(cycle, at, a, b, c, d)
                        improved = True
                        continue
                    before = step(a, -way)
                    for length in range(3):
                        # Move the run from a to end, so that it lies between c and d.
                        end, after = step(a, way * length), step(a, way * (length + 1))
                        if c == end or c == after or d == before or after == before:
                            break
                        saved = gap(before, a) + gap(end, after) - gap(before, after)
                        if saved + gap(c, d) - gap(c, a) - gap(end, d) > _GAIN_M:
                            exchange(cycle, at, before, a, c, d)
                            exchange(cycle, at, before, c, after, end)
                            exchange(cycle, at, c, end, a, d)
                            improved = True
                            break


@compiled
def exchange(cycle: Ints, at: Ints, a: int, b: int, c: int, d: int) -> None:
    """Replace the edges a-b and c-d with a-c and b-d, by reversing the shorter side."""
    count = len(cycle)
    first, last = (at[b], at[c]) if cycle[(at[a] + 1) % count] == b else (at[a], at[d])
    length = (last - first) % count + 1
    if 2 * length > count:
        first, last, length = last + 1, first - 1, count - length
    for k in range(length // 2):
        i, j = (first + k) % count, (last - k) % count
        cycle[i], cycle[j] = cycle[j], cycle[i]
        at[cycle[i]], at[cycle[j]] = i, j
