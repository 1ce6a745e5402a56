"""GPSR (Karp and Kung 2000) towards one sink: greedy forwarding, and perimeter mode around voids."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from gcha_ros.arrays import Floats, Ints
from gcha_ros.ground.points import Point

NO_HOP = -1
_BATCH_CANDIDATES = 2_000_000


@dataclass(frozen=True)
class Routes:
    """Nodes are the sensors and, last, the sink.

    A packet in greedy mode depends only on where it is. So each sensor has one stretch, to a node nearer the
    sink: a single greedy hop, or the walk in `perimeters`.
    """

    xy: Floats
    next_node: Ints
    perimeters: dict[int, list[int]]

    def stretch(self, source: int) -> list[int]:
        return self.perimeters.get(source) or [source, int(self.next_node[source])]

    def path(self, source: int) -> list[int]:
        """Every node from a routed sensor to the sink."""
        nodes = [source]
        while nodes[-1] != len(self.next_node):
            nodes += self.stretch(nodes[-1])[1:]
        return nodes

    def unrouted(self) -> list[int]:
        return np.flatnonzero(self.next_node == NO_HOP).tolist()

    def farthest_first(self) -> list[int]:
        """The routed sensors, each before those that relay for it."""
        order = np.argsort(-to_sink_m(self.xy)[:-1], kind="stable")
        return order[self.next_node[order] != NO_HOP].tolist()


def to_sink_m(xy: Floats) -> Floats:
    return np.hypot(*(xy - xy[-1]).T)


def route_to_sink(sensors_xy: Floats, sink: Point, range_m: float) -> Routes:
    xy = np.vstack([sensors_xy, [sink]])
    next_node = greedy_hops(xy, range_m)
    perimeters: dict[int, list[int]] = {}
    stuck = np.flatnonzero(next_node == NO_HOP).tolist()
    if stuck:
        from gcha_ros.network.perimeter import PlanarGraph

        planar = PlanarGraph(xy, to_sink_m(xy), range_m)
        next_node[~planar.reaches_sink[:-1]] = NO_HOP
        for source in stuck:
            if planar.reaches_sink[source]:
                perimeters[source] = planar.walk(source)
                next_node[source] = perimeters[source][-1]
    return Routes(xy, next_node, perimeters)


def greedy_hops(xy: Floats, range_m: float) -> Ints:
    """For each sensor, the node in range that is nearest to the sink, if it is nearer than the sensor itself.

    A dense field has thousands of nodes in range. The best lies near the ideal point, one range towards the
    sink, so only that point's neighbours are searched, more of them until no better node can exist.
    """
    sink = len(xy) - 1
    remaining_m = to_sink_m(xy)
    hops = np.where(remaining_m[:-1] <= range_m, sink, NO_HOP)
    tree = cKDTree(xy)
    open_nodes = np.flatnonzero(hops == NO_HOP)
    count = 16
    while len(open_nodes):
        count = min(count, len(xy))
        unsettled = []
        for nodes in np.array_split(open_nodes, 1 + len(open_nodes) * count // _BATCH_CANDIDATES):
            own_m = remaining_m[nodes]
            ideal = xy[nodes] + (xy[sink] - xy[nodes]) * (range_m / own_m)[:, None]
            searched_m, found = tree.query(ideal, count)
            step = xy[found] - xy[nodes, None]
            offered_m = np.where(np.hypot(step[..., 0], step[..., 1]) <= range_m, remaining_m[found], np.inf)
            best_m = offered_m.min(axis=1)
            best = np.where(offered_m == best_m[:, None], found, len(xy)).min(axis=1)
            hops[nodes] = np.where(best_m < own_m, best, NO_HOP)
            # A better node lies in a lens, whose corners are its farthest points from the ideal point.
            corner_along_m = (own_m**2 + range_m**2 - np.minimum(best_m, own_m) ** 2) / (2 * own_m)
            lens_m = np.sqrt(np.maximum(2 * range_m * (range_m - corner_along_m), 0))
            lens_m = np.maximum(lens_m, np.minimum(best_m, own_m) - (own_m - range_m))
            unsettled.append(nodes[(searched_m[:, -1] <= lens_m * (1 + 1e-9)) & (count < len(xy))])
        open_nodes = np.concatenate(unsettled)
        count *= 4
    return hops
