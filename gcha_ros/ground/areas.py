"""A part of the map, and whether a way touches it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.ground.points import Point

Ring = tuple[Point, ...]
"""The corners of a polygon. The last is joined to the first."""


def touches(area: Sequence[Ring], way: Sequence[Point]) -> bool:
    """Whether a line through these corners begins in one of the polygons, or meets its edge."""
    for ring in area:
        starts = np.array(ring, dtype=float)
        ends = np.roll(starts, -1, axis=0)
        if any(_is_inside(starts, ends, corner) for corner in way[:1]):
            return True
        if any(_meets(starts, ends, np.array(a), np.array(b)) for a, b in pairwise(way)):
            return True
    return False


def _side(start: Floats, end: Floats, point: Floats) -> Floats:
    """1 to the left of the line, -1 to its right, and 0 on it."""
    along, across = end - start, point - start
    return np.sign(along[..., 0] * across[..., 1] - along[..., 1] * across[..., 0])


def _is_inside(starts: Floats, ends: Floats, point: Point) -> bool:
    """A ray from it to the east crosses an odd number of edges."""
    is_at_its_height = (starts[:, 1] > point.y) != (ends[:, 1] > point.y)
    is_to_the_east = _side(starts, ends, np.array(point)) == np.sign(ends[:, 1] - starts[:, 1])
    return bool(np.count_nonzero(is_at_its_height & is_to_the_east) % 2)


def _meets(starts: Floats, ends: Floats, a: Floats, b: Floats) -> bool:
    parts_the_leg = _side(starts, ends, a) != _side(starts, ends, b)
    return bool((parts_the_leg & (_side(a, b, starts) != _side(a, b, ends))).any())
