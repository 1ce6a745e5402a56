"""Where a robot can stand aside, so that another gets past."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.ground.grid import OCCUPIED, Grid, looked_up
from gcha_ros.ground.points import Point

# In m: how far from the robot a bay is looked for, and the side of the cells in which it is.
_WITHIN_M, _CELL_M = 20.0, 0.15
# In m, beyond the robots' radii: the room to a wall, and to the way of the robot that passes.
_FROM_A_WALL_M, _FROM_THE_WAY_M = 0.2, 0.6
_STEPS = ((0, 1), (1, 0), (1, 1), (1, -1))


class Bay(NamedTuple):
    place: Point
    way_m: float


def nearest_bay(grid: Grid, radius_m: float, here: Point, other: Point, its_goal: Point) -> Bay | None:
    """The nearest place that is clear of the other robot's shortest way, and that is not behind that robot."""
    # SciPy is slow to load, and most robots never need it.
    from scipy import ndimage

    offsets_m = np.arange(-round(_WITHIN_M / _CELL_M), round(_WITHIN_M / _CELL_M) + 1) * _CELL_M
    xy = np.stack(np.meshgrid(here.x + offsets_m, here.y + offsets_m), axis=-1)
    low = np.maximum(np.floor(grid.in_cells(xy[0, 0])).astype(int), 0)
    high = np.maximum(np.ceil(grid.in_cells(xy[-1, -1])).astype(int) + 1, 0)
    is_floor = np.pad(grid.cells[low[1] : high[1], low[0] : high[0]] != OCCUPIED, 1)
    room_m = looked_up(ndimage.distance_transform_edt(is_floor) * grid.resolution_m, grid.in_cells(xy) - low + 1)
    free = room_m > radius_m
    if not free.any():
        return None

    def away_m(place: Point) -> Floats:
        return np.hypot(xy[..., 0] - place.x, xy[..., 1] - place.y)

    its_m, before = _ways_from(free, away_m(other))
    # Its goal may lie beyond the cells that are looked at.
    cell, is_on_its_way = int((its_m + 2 * away_m(its_goal).ravel()).argmin()), np.zeros(free.shape, dtype=bool)
    while cell >= 0:
        is_on_its_way.flat[cell], cell = True, before[cell]
    is_clear = ndimage.distance_transform_edt(~is_on_its_way) * _CELL_M >= 2 * radius_m + _FROM_THE_WAY_M
    own_m, _ = _ways_from(free & (away_m(other) > 2 * radius_m), away_m(here))
    own_m[~(is_clear & (room_m >= radius_m + _FROM_A_WALL_M)).ravel()] = math.inf
    best = int(own_m.argmin())
    return Bay(Point(*xy.reshape(-1, 2)[best].tolist()), float(own_m[best])) if own_m[best] < math.inf else None


def _ways_from(free: Mask, from_start_m: Floats) -> tuple[Floats, Ints]:
    """For each cell, the length of the way to it over free cells, and the cell before it."""
    from scipy.sparse import csgraph, csr_matrix

    numbers = np.pad(np.where(free, np.arange(free.size).reshape(free.shape), -1), 1, constant_values=-1)
    links = []
    for rows, columns in _STEPS:
        neighbours = np.roll(numbers, (-rows, -columns), axis=(0, 1))
        both = (numbers >= 0) & (neighbours >= 0)
        links.append((np.full(both.sum(), math.hypot(rows, columns) * _CELL_M), numbers[both], neighbours[both]))
    lengths_m, starts, ends = (np.concatenate(column) for column in zip(*links, strict=True))
    graph = csr_matrix((lengths_m, (starts, ends)), shape=(free.size, free.size))
    start = int(np.where(free, from_start_m, math.inf).argmin())
    ways_m, before = csgraph.dijkstra(graph, directed=False, indices=start, return_predecessors=True)
    return ways_m, before
