"""A sparse graph over a grid's free cells, whose shortest paths are within a few percent of the true ones.

Its nodes are one cell of each connected part of each block, and the cells at the obstacles' corners. Blocks are split
until the nodes of parts that touch see each other, so that no passage is lost, however narrow. Lengths are in cells.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.ground.grid import looked_up

# The free floor is cut into about this many blocks, whose side is a power of two or three times one.
_BLOCKS = 16_000
_SIDES = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
# In blocks: how far a node is linked. That gives 36 headings, and so at most 1.3% more than a straight line.
_LINKED_WITHIN = 3.2
_NEAREST, _PRICE_SAMPLES = 12, 16
# A cell on an obstacle's edge is at a corner if less than this share of the square round it is blocked.
_CORNER_BELOW = 0.4
_HAIR = 1e-7


class Roadmap:
    def __init__(self, free: Mask, corner_cells: int, prices: np.ndarray | None = None) -> None:
        """`corner_cells` is the radius to which corners are rounded. With `prices`, some cells cost more to cross."""
        self.free, self.prices = free, prices
        room = ndimage.distance_transform_cdt(np.pad(free, 1), "chessboard")[1:-1, 1:-1]
        self._room = np.minimum(room, 255).astype(np.uint8)
        self.side = next((side for side in _SIDES if side * side * _BLOCKS >= free.sum()), _SIDES[-1])
        self.reach = _LINKED_WITHIN * self.side
        coarse, fine, touching = self._parts()
        far_seeing = np.vstack([coarse, self._corners(corner_cells)])
        self.nodes: Floats = np.vstack([fine, far_seeing])
        self.tree = cKDTree(self.nodes)
        pairs = [touching, cKDTree(far_seeing).query_pairs(self.reach, output_type="ndarray") + len(fine)]
        if len(self.nodes) > 1:
            near = self.tree.query(self.nodes, min(_NEAREST + 1, len(self.nodes)))[1]
            pairs.append(np.column_stack([np.repeat(np.arange(len(near)), near.shape[1]), near.ravel()]))
        a, b = _distinct(np.vstack(pairs), len(self.nodes)).T
        seen = self.sees(self.nodes[a], self.nodes[b])
        a, b = a[seen], b[seen]
        # SciPy reads 0 as no edge.
        lengths = self.costs(self.nodes[a], self.nodes[b]) + _HAIR
        self.graph = csr_matrix((np.r_[lengths, lengths], (np.r_[a, b], np.r_[b, a])), shape=(len(self.nodes),) * 2)

    def costs(self, starts: Floats, ends: Floats) -> Floats:
        """Of straight lines. With no prices, these are their lengths."""
        lengths: Floats = np.hypot(*(ends - starts).T)
        if self.prices is None:
            return lengths
        shares = (np.arange(_PRICE_SAMPLES) + 0.5) / _PRICE_SAMPLES
        return lengths * sum(looked_up(self.prices, starts + k * (ends - starts), 1) for k in shares) / _PRICE_SAMPLES

    def sees(self, starts: Floats, ends: Floats) -> Mask:
        """Whether each straight line stays on free cells. It goes cell by cell, and strides where there is room."""
        starts, ends = np.broadcast_arrays(starts, ends)
        length = np.hypot(*(ends - starts).T)
        heading = (ends - starts) / np.maximum(length, _HAIR)[:, None]
        clear, going, along = np.zeros(len(length), dtype=bool), np.arange(len(length)), np.zeros(len(length))
        while len(going):
            its = heading[going]
            at = starts[going] + its * along[:, None]
            room, cell = looked_up(self._room, at), np.floor(at)
            with np.errstate(divide="ignore", invalid="ignore"):
                next_edges = np.where(its > 0, cell + 1, cell)
                to_edges = np.where(its == 0, math.inf, (next_edges - at) / its)
            along = along + np.maximum(to_edges.min(axis=1) + _HAIR, room - 1.0 - _HAIR)
            done = (along >= length[going]) & (room > 0)
            # No robot slips between two cells that meet at a corner.
            corner = np.flatnonzero((room == 1) & ~done & (np.ptp(np.minimum(to_edges, 1e9), axis=1) < 4 * _HAIR))
            for axis in np.eye(2):
                room[corner] *= looked_up(self.free, cell[corner] + np.sign(its[corner]) * axis)
            clear[going[done]] = True
            going, along = going[~done & (room > 0)], along[~done & (room > 0)]
        return clear

    def _parts(self) -> tuple[Floats, Floats, Ints]:
        """The nodes of whole blocks, those after splitting, and which of the latter touch."""
        side = self.side
        image = np.full(self.free.shape, -1, dtype=np.int32)
        splitting, nodes, coarse = self.free, np.zeros((0, 2)), None
        while True:
            labels = _labels_within_blocks(splitting, side)
            cells = np.flatnonzero(labels)
            own = labels.ravel()[cells] - 1
            image.ravel()[cells] = own + len(nodes)
            nodes = np.vstack([nodes, _middles(cells, own, self.free.shape[1])])
            coarse = nodes if coarse is None else coarse
            touching = _touching(image, len(nodes))
            blind = np.zeros(len(nodes) + 1, dtype=bool)
            blind[touching[~self.sees(nodes[touching[:, 0]], nodes[touching[:, 1]])]] = True
            if not blind.any():
                used, numbers = np.unique(np.append(touching.ravel(), image[self._room == 1]), return_inverse=True)
                return coarse, nodes[used], numbers[: touching.size].reshape(-1, 2)
            splitting, side = blind[image], max(side // 2, 1)

    def _corners(self, rounded: int) -> Floats:
        """In each small block, the cell that juts out most."""
        blocked = ndimage.uniform_filter((~self.free).astype(np.float32), 2 * rounded + 5, mode="constant", cval=1)
        rows, columns = ((self._room == 1) & (blocked < _CORNER_BELOW)).nonzero()
        side = max(self.side // 2, 2)
        block = rows // side * self.free.shape[1] + columns // side
        order = np.lexsort((blocked[rows, columns], block))
        first = order[np.unique(block[order], return_index=True)[1]]
        return np.column_stack([columns[first], rows[first]]) + 0.5


def _labels_within_blocks(free: Mask, side: int) -> Ints:
    """Connected parts, numbered from 1, after an empty line is put between the blocks."""
    rows, columns = (np.arange(count) + np.arange(count) // side for count in free.shape)
    spread = np.zeros((rows[-1] + 1, columns[-1] + 1), dtype=bool)
    spread[np.ix_(rows, columns)] = free
    return ndimage.label(spread)[0][np.ix_(rows, columns)]


def _middles(cells: Ints, parts: Ints, width: int) -> Floats:
    """Of each part, the cell nearest to its centre."""
    rows, columns = np.divmod(cells, width)
    sizes = np.maximum(np.bincount(parts), 1)
    off = sum((axis - (np.bincount(parts, axis) / sizes - 0.01)[parts]) ** 2 for axis in (rows, columns))
    least = np.full(len(sizes), math.inf)
    np.minimum.at(least, parts, off)
    best, chosen = np.flatnonzero(off == least[parts]), np.zeros(len(sizes), dtype=np.int64)
    chosen[parts[best]] = best
    return np.column_stack([columns[chosen], rows[chosen]]) + 0.5


def _touching(image: np.ndarray, count: int) -> Ints:
    pairs = []
    for a, b in ((image[1:], image[:-1]), (image[:, 1:], image[:, :-1])):
        border = (a != b) & (a >= 0) & (b >= 0)
        pairs.append(np.column_stack([a[border], b[border]]))
    return _distinct(np.vstack(pairs), count)


def _distinct(pairs: Ints, count: int) -> Ints:
    pairs = np.sort(pairs[pairs[:, 0] != pairs[:, 1]].astype(np.int64), axis=1)
    return np.column_stack(np.divmod(np.unique(pairs[:, 0] * count + pairs[:, 1]), max(count, 1)))
