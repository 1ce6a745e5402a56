"""An occupancy grid, and the floor that a map and a keepout mask describe."""

from __future__ import annotations

import zlib
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gcha_ros.arrays import Floats
from gcha_ros.checks import require_position, require_range
from gcha_ros.errors import InputError
from gcha_ros.ground.points import Point
from gcha_ros.limits import MAX_MAP_CELLS

FREE, UNKNOWN, OCCUPIED = 0, 1, 2
Cells = NDArray[np.uint8]
ROBOT_RADIUS_M = 0.25
# In m, beyond the robot's radius: where it stands from a sensor, and how far its coil reaches unless that is given.
STANDS_CLEAR_M, USUAL_REACH_M = 0.1, 0.25


def require_map_size(width: int, height: int) -> None:
    if not (width > 0 and 0 < width * height <= MAX_MAP_CELLS):
        raise InputError(
            f"it has {width:,} by {height:,} cells, and the limit is {MAX_MAP_CELLS:,} in all; "
            "crop it, or save it at a coarser resolution"
        )


@dataclass(frozen=True)
class Grid:
    """`origin` is the lower left corner. `packed` is the cells, a byte each from the bottom row up, under zlib."""

    resolution_m: float
    origin: Point
    width: int
    height: int
    packed: bytes = field(repr=False)

    def __post_init__(self) -> None:
        require_range("resolution", self.resolution_m, 1e-3, 1e3)
        require_position(*self.origin)
        require_map_size(self.width, self.height)
        _ = self.cells

    @classmethod
    def of(cls, cells: Cells, resolution_m: float, origin: Point) -> Grid:
        return cls(resolution_m, origin, cells.shape[1], cells.shape[0], zlib.compress(cells.tobytes()))

    @property
    def cells(self) -> Cells:
        return _unpacked(self.packed, self.width, self.height)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top, in m."""
        x, y = self.origin
        return x, x + self.width * self.resolution_m, y, y + self.height * self.resolution_m

    def in_cells(self, xy: Floats | Point) -> Floats:
        return (np.asarray(xy, dtype=float) - self.origin) / self.resolution_m

    def is_occupied(self, place: Point) -> bool:
        return bool(looked_up(self.cells, self.in_cells(place)) == OCCUPIED)

    def in_metres(self, cells: Floats) -> Floats:
        return cells * self.resolution_m + self.origin


def looked_up(image: np.ndarray, cells: Floats, outside: int = 0) -> np.ndarray:
    """The values at positions that are counted in cells."""
    column, row = np.floor(cells[..., 0]).astype(np.int64), np.floor(cells[..., 1]).astype(np.int64)
    inside = (column >= 0) & (column < image.shape[1]) & (row >= 0) & (row < image.shape[0])
    return np.where(inside, image[row * inside, column * inside], image.dtype.type(outside))


@lru_cache(maxsize=4)
def _unpacked(packed: bytes, width: int, height: int) -> Cells:
    try:
        cells = np.frombuffer(zlib.decompressobj().decompress(packed, width * height + 1), np.uint8)
    except zlib.error:
        cells = np.zeros(0, np.uint8)
    if len(cells) != width * height or cells.max() > OCCUPIED:
        raise InputError("its cells are damaged; give the Nav2 map again")
    return cells.reshape(height, width)


@dataclass(frozen=True)
class Floor:
    """Where a robot of some size may drive. Within `inflation_radius_m` of a wall it would rather not."""

    map: Grid
    keepout: Grid | None = None
    robot_radius_m: float = ROBOT_RADIUS_M
    coil_reach_m: float | None = None
    allow_unknown: bool = False
    inflation_radius_m: float = 0.0

    def __post_init__(self) -> None:
        require_range("robot_radius_m", self.robot_radius_m, 0, 10)
        require_range("inflation_radius_m", self.inflation_radius_m, 0, 100)
        if self.coil_reach_m is not None:
            require_range("coil_reach_m", self.coil_reach_m, 0.01, 100)

    @property
    def farthest_stand_m(self) -> float:
        """Where the coil's reach is not given, a sensor gets the benefit of the doubt."""
        return self.coil_reach_m or self.robot_radius_m + 2 * USUAL_REACH_M

    def kept_out(self) -> NDArray[np.bool_]:
        """The map's cells that overlap the mask's zones. As in Nav2, a zone gets no margin."""
        grid, mask = self.map, self.keepout
        if mask is None:
            return np.zeros((grid.height, grid.width), dtype=bool)
        kept = mask.cells == OCCUPIED
        for axis, count in ((1, grid.width), (0, grid.height)):
            start = (grid.origin[1 - axis] - mask.origin[1 - axis]) / mask.resolution_m
            edges = start + np.arange(count + 1) * grid.resolution_m / mask.resolution_m
            low = np.clip(np.floor(edges[:-1] + 1e-6), 0, kept.shape[axis]).astype(int)
            high = np.clip(np.ceil(edges[1:] - 1e-6), 0, kept.shape[axis]).astype(int)
            sums = np.insert(kept.cumsum(axis=axis, dtype=np.int32), 0, 0, axis=axis)
            kept = sums.take(high, axis) > sums.take(low, axis)
        return kept
