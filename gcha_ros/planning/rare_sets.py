"""Finds sets of sensors that some driving enters too rarely to keep them alive."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from gcha_ros.arrays import Floats, Mask

# SciPy's flows are whole numbers. What a sensor needs is scaled to the first, and the second is enough, for rounding.
_NEEDED, _ENOUGH = 10_000_000, 9_999_000


def rarely_entered(driven: sparse.csr_matrix, life: Floats, present: Floats) -> list[Mask]:
    """For each sensor that is left too long: the set round it that is entered most rarely, which is a minimum cut.

    `driven` is how often robots drive between two places, either way, and the last place is the station. A robot is
    `present` at each sensor for some share of the time, which makes up for that share of the entries.
    """
    station, found = len(life), {}
    edges = driven.tocoo()
    is_used = edges.data > 0
    starts = np.r_[edges.row[is_used], np.arange(station)]
    ends = np.r_[edges.col[is_used], np.full(station, station)]
    for i in range(station):
        of_its_need = np.minimum(np.r_[edges.data[is_used] * life[i] / 2, present], 1)
        graph = sparse.csr_matrix(((of_its_need * _NEEDED).astype(np.int32), (starts, ends)), driven.shape)
        flow = maximum_flow(graph, i, station)
        if flow.flow_value < _ENOUGH:
            # SciPy 1.8, as on Ubuntu 22.04, has another name for the flow.
            left = graph - (flow.flow if hasattr(flow, "flow") else flow.residual)
            left.eliminate_zeros()
            inside = np.zeros(station + 1, dtype=bool)
            inside[breadth_first_order(left, i, return_predecessors=False)] = True
            found[inside.tobytes()] = inside
    return list(found.values())
