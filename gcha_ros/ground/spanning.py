"""Minimum spanning trees without an n² table.

scipy is imported when it is needed, since it would double the time that a node takes to start.
"""

from __future__ import annotations

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.ground.travel import Travel

_ALL_PAIRS_UP_TO = 40


def candidate_edges(points: Floats) -> Ints:
    """Edges among distinct points that include the Gabriel graph, and so a minimum spanning tree."""
    if len(points) <= _ALL_PAIRS_UP_TO:
        return np.column_stack(np.triu_indices(len(points), 1))
    from scipy.spatial import Delaunay, QhullError

    centred = points - points.mean(axis=0)
    try:
        mesh = Delaunay(centred)
    except QhullError:  # all on one line
        order = np.argsort(centred[:, np.ptp(centred, axis=0).argmax()])
        return np.column_stack([order[:-1], order[1:]])
    corners = mesh.simplices
    # Qhull leaves out a point that all but coincides with another, and names that other.
    edges = np.vstack([corners[:, [0, 1]], corners[:, [1, 2]], corners[:, [0, 2]], mesh.coplanar[:, [0, 2]]])
    return np.unique(np.sort(edges, axis=1), axis=0).astype(np.int64)


def spanning_edges(travel: Travel, places: Ints) -> Ints:
    """A minimum spanning tree over some places, as pairs of them."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import minimum_spanning_tree

    _, first, spot_of = np.unique(travel.xy[places], axis=0, return_index=True, return_inverse=True)
    distinct = places[first]
    twins = np.column_stack([places, distinct[spot_of.ravel()]])
    pairs = (
        candidate_edges(travel.xy[distinct]) if travel.straight else np.column_stack(np.triu_indices(len(distinct), 1))
    )
    lengths_m = travel.many(distinct[pairs[:, 0]], distinct[pairs[:, 1]])
    # SciPy reads 0 as no edge; adding a constant leaves the tree the same.
    tree = minimum_spanning_tree(coo_matrix((lengths_m + 1, tuple(pairs.T)), shape=(len(distinct),) * 2)).tocoo()
    return np.vstack([distinct[np.column_stack([tree.row, tree.col])], twins[twins[:, 0] != twins[:, 1]]])
