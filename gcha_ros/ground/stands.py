"""Where a robot can stand to charge a sensor, by a map. The planner and the robot ask alike."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from gcha_ros.arrays import Floats, Mask
from gcha_ros.ground.grid import FREE, OCCUPIED, STANDS_CLEAR_M, Grid, looked_up
from gcha_ros.ground.points import Point, Pose

_DIRECTIONS = 72
_ANGLES = np.arange(_DIRECTIONS) * math.tau / _DIRECTIONS
_RAYS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
# In m: the step along a ray, and the room beyond its radius that Nav2's padded footprint needs.
_STEP_M, PADDING_M, _MOST_STEPS = 0.01, 0.03, 300
# A sensor that is drawn inside a wall is on its nearest face. Any face up to this many times as far counts as that.
_SAME_FACE = 1.5
# In m: stands that differ by less in their distance are equally good.
_AS_NEAR_M = 0.04


def stands(
    grid: Grid,
    sensor: Point,
    start: Point,
    radius_m: float,
    farthest_m: float,
    allowed: Callable[[Floats], Mask] | None = None,
    clear_m: float = STANDS_CLEAR_M,
    is_hollow: bool = False,
) -> list[Pose]:
    """The nearest on each side that has one, facing the sensor, with no wall between. The best come first.

    Of those that are as near and as roomy, that is the one nearest to `start`. The robot's body is at least
    `clear_m` from the sensor. With `is_hollow`, the unknown cells round the sensor count as the inside of a wall.
    """
    step_m = max(_STEP_M, farthest_m / _MOST_STEPS)
    along_m = np.arange(0, farthest_m + step_m / 2, step_m)
    points = np.asarray(sensor) + _RAYS[:, None] * along_m[:, None]
    cells = looked_up(grid.cells, grid.in_cells(points))
    wall = cells == OCCUPIED
    if is_hollow:
        wall |= np.logical_and.accumulate(cells != FREE, axis=1)
    within = np.logical_and.accumulate(wall, axis=1)
    depth = within.sum(axis=1)
    seen = ~within & ~np.logical_or.accumulate(wall & ~within, axis=1)
    seen &= (depth <= _SAME_FACE * depth.min() + 1)[:, None]
    seen &= along_m >= min(radius_m + clear_m, farthest_m - step_m) - step_m / 2
    if allowed:
        seen &= allowed(points)
    walls = _wall_cells(grid, sensor, farthest_m + 2 * radius_m + PADDING_M)
    found, rays = [], np.flatnonzero(seen.any(axis=1))
    while len(rays):
        steps = seen[rays].argmax(axis=1)
        room_m = _room_m(points[rays, steps], walls, grid.resolution_m)
        fits = room_m >= radius_m + PADDING_M
        for ray, step, its_m in zip(rays[fits], steps[fits], room_m[fits], strict=True):
            x, y = points[ray, step].round(3).tolist()
            pose = Pose(x, y, round(float(_ANGLES[ray] - math.pi), 4))
            found.append((along_m[step], round(min(its_m, 2 * radius_m + PADDING_M), 2), pose))
        # It cannot fit before it has gone on by what is lacking.
        skips = np.maximum(radius_m + PADDING_M - room_m, step_m) // step_m
        seen[rays] &= ~fits[:, None] & (np.arange(len(along_m)) >= (steps + skips)[:, None])
        rays = np.flatnonzero(seen.any(axis=1))
    nearest_m = min((each[0] for each in found), default=0.0)
    found.sort(
        key=lambda each: (max(each[0] - nearest_m, _AS_NEAR_M), -each[1], each[0], math.dist(each[2][:2], start))
    )
    return [pose for *_, pose in found]


def is_behind_a_wall(grid: Grid, sensor: Point, place: Point) -> bool:
    """Whether a place is on another side of some wall than the sensor."""
    distance_m = math.dist(sensor, place)
    along_m = np.linspace(0, distance_m, _MOST_STEPS)
    rays = np.vstack([np.subtract(place, sensor) / max(distance_m, 1e-9), _RAYS])
    wall = looked_up(grid.cells, grid.in_cells(np.asarray(sensor) + rays[:, None] * along_m[:, None])) == OCCUPIED
    nearest_face = np.logical_and.accumulate(wall, axis=1).sum(axis=1).min()
    slack_m = grid.resolution_m / 2 if nearest_face else _STEP_M
    return bool((wall[0].sum() - 2 * nearest_face) * distance_m / _MOST_STEPS > slack_m)


def _wall_cells(grid: Grid, middle: Point, within_m: float) -> Floats:
    """The centres of the occupied cells nearby that border on others."""
    low = np.maximum(np.floor(grid.in_cells(middle) - within_m / grid.resolution_m).astype(int) - 1, 0)
    high = np.maximum(np.ceil(grid.in_cells(middle) + within_m / grid.resolution_m).astype(int) + 1, 0)
    wall = np.pad(grid.cells[low[1] : high[1], low[0] : high[0]] == OCCUPIED, 1)
    inner = wall[:-2, 1:-1] & wall[2:, 1:-1] & wall[1:-1, :-2] & wall[1:-1, 2:]
    return grid.in_metres(np.argwhere(wall[1:-1, 1:-1] & ~inner)[:, ::-1] + low + 0.5)


def _room_m(places: Floats, walls: Floats, cell_m: float) -> Floats:
    gaps_m = np.maximum(np.abs(places[:, None] - walls) - cell_m / 2, 0)
    return np.hypot(gaps_m[..., 0], gaps_m[..., 1]).min(axis=1, initial=math.inf)
