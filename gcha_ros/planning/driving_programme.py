"""The linear programme of the driving bound, solved by cutting planes. It is dearer than the moats, and stronger.

The solver only proposes a solution of the dual. That is checked against every pair of places, and scaled down until it
holds, so the bound is sound however few rounds are made, and whatever the solver's tolerances.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

from gcha_ros.arrays import Floats, Mask

_NEAREST, _THRESHOLDS, _NEW_EDGES_A_PLACE = 7, 14, 2


class DrivingProgramme:
    """The last row and column of `gaps_m` are the stations'. `idle` is the robots' time that charging leaves over."""

    def __init__(self, gaps_m: Floats, share: Floats, lifetime_s: Floats, trips_per_s: Floats, idle: float) -> None:
        self._unit_s, self._count = float(np.median(lifetime_s)), len(share)
        self._gaps_m, self._share, self._idle = gaps_m, share, idle
        self._life, self._energy = lifetime_s / self._unit_s, trips_per_s * self._unit_s
        self._edges = np.zeros(gaps_m.shape, dtype=bool)
        np.put_along_axis(self._edges, np.argsort(gaps_m, axis=1, kind="stable")[:, : _NEAREST + 1], True, axis=1)
        self._edges[-1] = True
        self._sets = np.eye(self._count, self._count + 1, dtype=bool)

    def metres_per_s(self, rounds: int) -> float:
        return max(self._round() for _ in range(rounds)) / self._unit_s

    def _needs(self, sets: Mask) -> tuple[Floats, Floats]:
        """Twice the rate at which each set must be entered, and what a share of a robot that waits there takes off."""
        life = np.where(sets[:, :-1], self._life, np.inf).min(axis=1)
        return 2 * (1 - sets[:, :-1] @ self._share) / life, 2 / life

    def _round(self) -> float:
        """The variables are each edge's driving beyond what its flows need, the two flows, and the waiting."""
        count, sets, (a, b) = self._count, self._sets, np.triu(self._edges | self._edges.T, 1).nonzero()
        needs, relief = self._needs(sets)
        crossing, waiting = sparse.csr_matrix(sets[:, a] != sets[:, b], dtype=float), sets[:, :-1] * relief[:, None]
        cuts = sparse.hstack([crossing, 2 * crossing, 2 * crossing, sparse.csr_matrix(waiting)])
        numbers = np.arange(len(a))
        flow = sparse.csr_matrix((np.repeat([1.0, -1.0], len(a)), (np.r_[a, b], np.r_[numbers, numbers])))[:count]
        flows = sparse.hstack([0 * flow, flow, -flow, sparse.csr_matrix((count, count))])
        idle = sparse.csr_matrix(np.r_[np.zeros(3 * len(a)), -np.ones(count)])
        lengths_m = self._gaps_m[a, b]
        found = linprog(
            np.r_[lengths_m, 2 * lengths_m, 2 * lengths_m, np.zeros(count)],
            -sparse.vstack([cuts, flows, idle]),
            -np.r_[needs, self._energy, -self._idle],
            method="highs-ds",
        )
        if found.status != 0:
            return 0.0
        duals = np.maximum(-found.ineqlin.marginals, 0)
        widths_m, heights_m = duals[: len(sets)], np.append(duals[len(sets) : -1], 0.0) / 2
        worth = widths_m @ needs + 2 * heights_m[:-1] @ self._energy - self._idle * (widths_m @ waiting).max()
        inside = sets[widths_m > 0] * np.sqrt(widths_m[widths_m > 0, None])
        both_m = inside.T @ inside
        used_m = both_m.diagonal()[:, None] + both_m.diagonal() - 2 * both_m + np.abs(heights_m[:, None] - heights_m)
        overuse = np.where(used_m > 1e-9, used_m / np.maximum(self._gaps_m, 1e-12), 0)
        worst = np.argsort(-overuse, axis=1, kind="stable")[:, :_NEW_EDGES_A_PLACE]
        rows = np.arange(count + 1)[:, None]
        self._edges[rows, worst] |= overuse[rows, worst] > 1 + 1e-6
        parts = found.x[: 3 * len(a)].reshape(3, -1)
        self._add_cuts(a, b, parts[0] + 2 * (parts[1] + parts[2]), found.x[3 * len(a) :])
        return float(worth / max(overuse.max(), 1.0))

    def _add_cuts(self, a: np.ndarray, b: np.ndarray, driven: Floats, waiting: Floats) -> None:
        """The sets that hang together by busy edges, where too few drives enter them."""
        size, tried = self._count + 1, {}
        for least in (
            np.quantile(driven[driven > 1e-9], np.linspace(0, 0.97, _THRESHOLDS)) if driven.max() > 1e-9 else ()
        ):
            for busy in ((driven >= least), (driven >= least) & (b < self._count)):
                labels = connected_components(sparse.coo_matrix((driven[busy], (a[busy], b[busy])), (size, size)))[1]
                for label in np.flatnonzero(np.bincount(labels) > 1):
                    if label != labels[-1]:
                        tried[(labels == label).tobytes()] = labels == label
        sets = np.array(list(tried.values())).reshape(-1, size).astype(bool)
        needs, relief = self._needs(sets)
        short = (sets[:, a] != sets[:, b]) @ driven + relief * (sets[:, :-1] @ waiting) < needs * 0.98
        self._sets = np.vstack([self._sets, sets[short]])
