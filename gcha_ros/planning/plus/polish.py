"""Shortens one long tour: sequential 3-opt from neighbour lists, which includes 2-opt and Or-opt, with kicks.

A kick swaps three short runs of stops, which no single move undoes. If the tour is then no shorter, all is taken back.
On one-way roads only those moves are made that keep every run's direction.
"""

from __future__ import annotations

import math
from threading import Event

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.ground.spanning import candidate_edges, spanning_edges
from gcha_ros.ground.travel import Travel
from gcha_ros.planning.compiler import allocating, compiled
from gcha_ros.planning.gcha.fast_cycle import exchange

_NEAREST, _MOST_NEIGHBOURS = 5, 8
_LONGEST_RUN, _MOST_STEPS = 40, 4096
_GAIN_M = 1e-7
# In mean legs: how much longer a kick may at first leave the tour.
_HEAT = 1.0
_KICKS_AT_ONCE = 20_000
# The entries of `state`.
_STEPS, _QUEUED, _WAY = 0, 1, 2


def polished(travel: Travel, places: Ints, kicks: int, random: np.random.Generator, stop: Event) -> Ints:
    """`places` are a tour's stops and then its station. Returns the stops' positions in a better order."""
    count, xy, table = len(places), travel.xy[places] * travel.factor, travel.table_of(places)
    near, cycle, way = _neighbours(travel.either_way(), places), np.arange(count), 1
    best, best_m = cycle.copy(), float(travel.many(places, np.roll(places, -1)).sum())
    rounds = max(min(kicks // count, 10), math.ceil(kicks / _KICKS_AT_ONCE), 1)
    for done in range(rounds):
        if stop.is_set():
            break
        runs = random.integers(1, min(_LONGEST_RUN, (count - 2) // 3) + 1, (kicks // rounds, 3))
        allowed = -np.log1p(-random.random(len(runs))) * _HEAT * best_m / count * (1 - (done + 1) / rounds)
        starts = random.integers(count, size=len(runs))
        way = _kick_and_improve(cycle, xy, table, near, travel.one_way, way, starts, runs, allowed)
        if (length_m := float(travel.many(places[cycle[::way]], np.roll(places[cycle[::way]], -1)).sum())) < best_m:
            best, best_m = cycle[::way].copy(), length_m
    return np.roll(best, -int(best.argmax()))[1:]


def _neighbours(travel: Travel, places: Ints) -> Ints:
    """The nearest, and those that join clusters. Each row is nearest first, and ends in -1 where it is short."""
    count, nearest = len(places), travel.nearest(places, _NEAREST if travel.straight else _MOST_NEIGHBOURS - 1)
    if travel.straight and count > 2 * _MOST_NEIGHBOURS:
        _, first = np.unique(travel.xy[places], axis=0, return_index=True)
        joins = first[candidate_edges(travel.xy[places[first]])]
    else:
        order = np.argsort(places)
        joins = order[np.searchsorted(places, spanning_edges(travel, places), sorter=order)]
    own = np.column_stack([np.repeat(np.arange(count), nearest.shape[1]), nearest.ravel()])
    a, b = np.divmod(np.unique(np.vstack([own, joins, joins[:, ::-1]]) @ [count, 1]), count)
    order = np.lexsort((travel.many(places[a], places[b]), a))
    rank, near = np.arange(len(a)) - np.searchsorted(a, a), np.full((count, _MOST_NEIGHBOURS), -1)
    near[a[rank < _MOST_NEIGHBOURS], rank[rank < _MOST_NEIGHBOURS]] = b[order][rank < _MOST_NEIGHBOURS]
    return near


@compiled
def _gap(xy: Floats, table: Floats, a: int, b: int) -> float:
    if len(table):
        return table[a, b]
    return math.sqrt((xy[a, 0] - xy[b, 0]) ** 2 + (xy[a, 1] - xy[b, 1]) ** 2)


@compiled
def _step(cycle: Ints, at: Ints, a: int, way: int) -> int:
    position = at[a] + way
    return cycle[0] if position == len(cycle) else cycle[position]


@compiled
def _ahead(at: Ints, a: int, b: int, way: int) -> int:
    """How many steps lead from a to b."""
    steps = (at[b] - at[a]) * way
    return steps + len(at) if steps < 0 else steps


@compiled
def _change(cycle: Ints, at: Ints, steps: Ints, queue: Ints, state: Ints, a: int, b: int, c: int, d: int) -> None:
    """An exchange that is noted, so that it can be undone, and whose ends are looked at again."""
    exchange(cycle, at, a, b, c, d)
    row = min(state[_STEPS], _MOST_STEPS - 1)
    steps[row, 0], steps[row, 1], steps[row, 2], steps[row, 3] = a, b, c, d
    state[_STEPS] += 1
    for k in range(4):
        end = steps[row, k]
        if not queue[1, end]:
            queue[0, state[_QUEUED]], queue[1, end] = end, 1
            state[_QUEUED] += 1


@compiled
def _swap_runs(
    cycle: Ints, at: Ints, steps: Ints, queue: Ints, state: Ints, t1: int, t2: int, t5: int, t6: int, t3: int, t4: int
) -> None:
    """From t1, t2…t5, t6…t3, t4 to t1, t6…t3, t2…t5, t4."""
    forwards = _step(cycle, at, t1, state[_WAY]) == t2
    _change(cycle, at, steps, queue, state, t1, t2, t3, t4)
    _change(cycle, at, steps, queue, state, t1, t3, t6, t5)
    _change(cycle, at, steps, queue, state, t3, t5, t2, t4)
    state[_WAY] = 1 if (_step(cycle, at, t1, 1) == t6) == forwards else -1


@compiled
def _improve_at(
    cycle: Ints, at: Ints, xy: Floats, table: Floats, near: Ints, one_way: bool, steps: Ints, queue: Ints, state: Ints,
    t1: int, way: int,
) -> float:  # fmt: skip
    """Make the first move that gains, of those that cut the leg after t1. The names are Lin and Kernighan's."""
    t2 = _step(cycle, at, t1, way)
    cut = _gap(xy, table, t1, t2)
    for first in range(near.shape[1]):
        t3 = near[t2, first]
        if t3 < 0:
            break
        opened = cut - _gap(xy, table, t3, t2)
        if opened <= _GAIN_M and not one_way:
            break
        if opened <= _GAIN_M or t3 == t1 or t3 == _step(cycle, at, t2, way):
            continue
        for side in range(int(one_way), 2):
            t4 = _step(cycle, at, t3, way if side else -way)
            gain = opened + _gap(xy, table, t3, t4)
            if side == 0 and gain - _gap(xy, table, t4, t1) > _GAIN_M:
                _change(cycle, at, steps, queue, state, t1, t2, t4, t3)
                return gain - _gap(xy, table, t4, t1)
            for second in range(near.shape[1]):
                t5 = near[t4, second]
                if t5 < 0 or t4 == t1:
                    break
                further = gain - _gap(xy, table, t5, t4)
                if further <= _GAIN_M and not one_way:
                    break
                if t5 == t3 or t5 == t1:
                    continue
                inside = _ahead(at, t2, t5, way) < _ahead(at, t2, t3, way)
                if side == 0:
                    t6 = _step(cycle, at, t5, way if inside else -way)
                    total = further + _gap(xy, table, t5, t6) - _gap(xy, table, t6, t1)
                    if total > _GAIN_M and t6 != t4:
                        _change(cycle, at, steps, queue, state, t1, t2, t4, t3)
                        _change(cycle, at, steps, queue, state, t1, t4, t6, t5)
                        return total
                elif inside:
                    t6 = _step(cycle, at, t5, way)
                    total = further + _gap(xy, table, t5, t6) - _gap(xy, table, t1, t6)
                    if total > _GAIN_M:
                        _swap_runs(cycle, at, steps, queue, state, t1, t2, t5, t6, t3, t4)
                        return total
                    t6 = _step(cycle, at, t5, -way)
                    total = further + _gap(xy, table, t5, t6) - _gap(xy, table, t1, t6)
                    if total > _GAIN_M and t5 != t2 and not one_way:
                        _change(cycle, at, steps, queue, state, t1, t2, t6, t5)
                        _change(cycle, at, steps, queue, state, t2, t5, t3, t4)
                        return total
    return 0.0


@compiled
def _descend(
    cycle: Ints, at: Ints, xy: Floats, table: Floats, near: Ints, one_way: bool, steps: Ints, queue: Ints, state: Ints
) -> float:
    gained = 0.0
    while state[_QUEUED]:
        state[_QUEUED] -= 1
        t1 = queue[0, state[_QUEUED]]
        queue[1, t1] = 0
        gain = _improve_at(cycle, at, xy, table, near, one_way, steps, queue, state, t1, state[_WAY])
        if gain == 0 and not one_way:
            gain = _improve_at(cycle, at, xy, table, near, one_way, steps, queue, state, t1, -state[_WAY])
        gained += gain
    return gained


@allocating
def _kick_and_improve(
    cycle: Ints,
    xy: Floats,
    table: Floats,
    near: Ints,
    one_way: bool,
    way: int,
    starts: Ints,
    runs: Ints,
    allowed: Floats,
) -> int:
    """Returns the way, 1 or -1, in which `cycle` is now to be read."""
    count = len(cycle)
    at, queue = np.empty(count, np.int64), np.ones((2, count), np.int64)
    steps, state, ends = np.empty((_MOST_STEPS, 4), np.int64), np.zeros(3, np.int64), np.empty(8, np.int64)
    for position in range(count):
        at[cycle[position]], queue[0, position] = position, cycle[position]
    state[_QUEUED], state[_WAY] = count, way
    _descend(cycle, at, xy, table, near, one_way, steps, queue, state)
    for kick in range(len(starts)):
        state[_STEPS], way, position = 0, state[_WAY], starts[kick]
        for k in range(4):
            ends[2 * k], ends[2 * k + 1] = cycle[position % count], cycle[(position + way) % count]
            position += way * runs[kick, min(k, 2)]
        a, b0, b1, c0, c1, d0, d1, e = ends[0], ends[1], ends[2], ends[3], ends[4], ends[5], ends[6], ends[7]
        longer = _gap(xy, table, a, d0) + _gap(xy, table, d1, c0) + _gap(xy, table, c1, b0) + _gap(xy, table, b1, e)
        longer -= _gap(xy, table, a, b0) + _gap(xy, table, b1, c0) + _gap(xy, table, c1, d0) + _gap(xy, table, d1, e)
        _swap_runs(cycle, at, steps, queue, state, a, b0, c1, d0, d1, e)
        _swap_runs(cycle, at, steps, queue, state, d1, b0, b1, c0, c1, e)
        longer -= _descend(cycle, at, xy, table, near, one_way, steps, queue, state)
        if longer > allowed[kick] and state[_STEPS] <= _MOST_STEPS:
            for row in range(state[_STEPS] - 1, -1, -1):
                exchange(cycle, at, steps[row, 0], steps[row, 2], steps[row, 1], steps[row, 3])
            state[_WAY] = 1 if _step(cycle, at, a, 1) == b0 else -1
    return state[_WAY]
