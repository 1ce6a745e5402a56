"""GPSR's perimeter mode: the right-hand rule on the Gabriel graph."""

from __future__ import annotations

import math

import networkx as nx
import numpy as np
from scipy.spatial import cKDTree

from gcha_ros.arrays import Floats
from gcha_ros.ground.spanning import candidate_edges


class PlanarGraph:
    """The radio links that survive planarisation. Nodes at one spot count as one; the sink is the last node."""

    def __init__(self, xy: Floats, to_sink_m: Floats, range_m: float) -> None:
        self._xy = (xy - xy[-1]).tolist()
        self._remaining_m = to_sink_m.tolist()
        spots, from_end, spot_of = np.unique(xy[::-1], axis=0, return_index=True, return_inverse=True)
        speakers = len(xy) - 1 - from_end
        self._speaker = speakers[spot_of.ravel()[::-1]]
        self.graph = nx.Graph()
        self.graph.add_nodes_from(speakers.tolist())
        self.graph.add_edges_from(speakers[_gabriel_edges(spots, range_m)].tolist())
        self.reaches_sink = np.isin(self._speaker, list(nx.node_connected_component(self.graph, len(xy) - 1)))

    def walk(self, source: int) -> list[int]:
        """From a node where greedy forwarding is stuck to the first node that is nearer the sink."""
        entry = here = int(self._speaker[source])
        path = [source]
        crossed = 0.0
        ahead = self._turn(here, math.atan2(-self._xy[here][1], -self._xy[here][0]))
        for _ in range(8 * len(self._xy) ** 2):
            progress = self._crossing(here, ahead, entry)
            if progress > crossed + 1e-12:
                # This edge crosses the line to the sink further on, so the packet changes face.
                crossed = progress
                ahead = self._turn(here, self._bearing(here, ahead))
                continue
            path.append(ahead)
            if self._remaining_m[ahead] < self._remaining_m[source]:
                return path
            here, ahead = ahead, self._turn(ahead, self._bearing(ahead, here))
        raise AssertionError("a face walk in a connected planar graph always ends")

    def _bearing(self, a: int, b: int) -> float:
        return math.atan2(self._xy[b][1] - self._xy[a][1], self._xy[b][0] - self._xy[a][0])

    def _turn(self, node: int, bearing: float) -> int:
        """The next neighbour anticlockwise from a bearing."""
        return min(self.graph[node], key=lambda other: (self._bearing(node, other) - bearing) % math.tau or math.tau)

    def _crossing(self, a: int, b: int, entry: int) -> float:
        """How far along the line from `entry` to the sink the edge crosses it, from 0 to 1; 0 if it does not."""
        (ax, ay), (bx, by), (ex, ey) = self._xy[a], self._xy[b], self._xy[entry]
        side_a, side_b = ex * ay - ey * ax, ex * by - ey * bx
        if side_a * side_b >= 0:
            return 0.0
        share = side_a / (side_a - side_b)
        progress = 1 - ((ax + share * (bx - ax)) * ex + (ay + share * (by - ay)) * ey) / (ex * ex + ey * ey)
        return progress if progress <= 1 else 0.0


def _gabriel_edges(spots: Floats, range_m: float) -> np.ndarray:
    """Links with no other node in or on the circle that has them as its diameter."""
    edges = candidate_edges(spots)
    a, b = spots[edges[:, 0]], spots[edges[:, 1]]
    length_m = np.hypot(*(a - b).T)
    third_m = cKDTree(spots).query((a + b) / 2, 3)[0][:, 2]
    return edges[(length_m <= range_m) & (third_m > length_m / 2 * (1 + 1e-12))]
