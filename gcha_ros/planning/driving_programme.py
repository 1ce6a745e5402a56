"""The linear programme of the driving bound. It is dearer than the moats, and stronger. docs/model.md has the proof.

The solver only proposes a solution of the dual. That is checked against every pair of places, and scaled down until it
holds, so the bound is sound however few rounds are made, and whatever the solver's tolerances.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.planning.options import TimeLeft
from gcha_ros.planning.rare_sets import rarely_entered

# There are at most so many rounds.
_ROUNDS = 10
# The first has the drives to so many nearest places. Each further one may add so many for each place.
_NEAREST, _NEW_EDGES_A_PLACE = 7, 2
# After this many rounds, further sets have been seen to raise the programme's value by less than this factor.
_FIRST_ROUNDS, _LATER_GAINS = 2, 1.03
# Time that the fleet does not have costs so many times the most driving that waiting for as long could save.
_FOR_AN_OVERRUN = 10
# The shares of a full charge at a drive's start and at its end. No real drive is better than a mixture of these kinds.
_KINDS = [(at_start, at_end) for at_start in (0.0, 1.0) for at_end in (0.0, 1.0)]


class _Drives(NamedTuple):
    """Each takes as much energy as it can from the place `start` to the place `end`.

    The visits at its two ends give those sensors the shares `at_start` and `at_end` of a full charge.
    """

    start: Ints
    end: Ints
    at_start: Floats
    at_end: Floats


class _Round(NamedTuple):
    """In metres a second: what is `proven`, and what the drives and sets so far `suggest`."""

    proven: float
    suggested: float
    is_final: bool


class DrivingProgramme:
    """The last row and column of `gaps_m` are the stations'. `idle` is the robots' time that charging leaves over.

    Waiting takes from it, and so does driving, which is at `speed_mps` at most.
    The first of its sets are the single sensors. To fill one takes the share `_to_fill` of a trip's energy.
    """

    def __init__(
        self, gaps_m: Floats, share: Floats, lifetime_s: Floats, trips_per_s: Floats, idle: float, speed_mps: float
    ) -> None:
        self._unit_s, self._count = float(np.median(lifetime_s)), len(share)
        gaps_m = np.minimum(gaps_m, 2 * gaps_m[-1].max())  # two stations' sensors may have no way between them
        self._gaps_m, self._share, self._idle = gaps_m, share, idle
        self._times = gaps_m / speed_mps / self._unit_s
        self._life, self._energy = lifetime_s / self._unit_s, trips_per_s * self._unit_s
        self._to_fill = np.append(trips_per_s * lifetime_s / (1 - share), 0.0)
        self._edges = np.zeros(gaps_m.shape, dtype=bool)
        np.put_along_axis(self._edges, np.argsort(gaps_m, axis=1, kind="stable")[:, : _NEAREST + 1], True, axis=1)
        self._edges[-1] = True
        self._sets = np.eye(self._count, self._count + 1, dtype=bool)

    def metres_per_s(self, time_left: TimeLeft, is_enough: Callable[[float], bool] | None = None) -> float:
        """It stops when its time is up, and with `is_enough`, as soon as that much is proven or is out of reach."""
        best_mps = 0.0
        for number in range(1, _ROUNDS + 1):
            if (most_s := time_left()) <= 0:
                break
            found = self._round(most_s)
            best_mps = max(best_mps, found.proven)
            if found.is_final or (is_enough and is_enough(best_mps)):
                break
            if is_enough and number >= _FIRST_ROUNDS and not is_enough(_LATER_GAINS * found.suggested):
                break
        return best_mps

    def _needs(self, sets: Mask) -> tuple[Floats, Floats]:
        """Twice the rate at which each set must be entered, and what a share of a robot that waits there takes off."""
        life = np.where(sets[:, :-1], self._life, np.inf).min(axis=1)
        return 2 * (1 - sets[:, :-1] @ self._share) / life, 2 / life

    def _round(self, most_s: float) -> _Round:
        """The variables are how often each kind of drive is made, how long robots wait at each sensor, and an overrun.

        The last is time that the fleet does not have. It keeps the programme solvable for a fleet that is too small.
        """
        count, sets = self._count, self._sets
        start, end = ((self._edges | self._edges.T) & ~np.eye(count + 1, dtype=bool)).nonzero()
        drives = _Drives(np.tile(start, len(_KINDS)), np.tile(end, len(_KINDS)), *np.repeat(_KINDS, len(start), 0).T)
        needs, relief = self._needs(sets)
        waiting = sets[:, :-1] * relief[:, None]
        fills, deliveries, passes = (self._by_sensor(drives, *ends) for ends in self._counts(drives))
        starts_in, ends_in = sets[count:, start], sets[count:, end]
        within = (starts_in & ends_in) * relief[count:, None] * self._times[start, end]
        crossings = sparse.csr_matrix((starts_in != ends_in) + within)
        rows = [
            [sparse.vstack([fills, sparse.hstack([crossings] * len(_KINDS))]), sparse.csr_matrix(waiting), None],
            [deliveries, None, None],
            [passes, None, None],
            [-self._times[None, drives.start, drives.end], -np.ones((1, count)), np.ones((1, 1))],
        ]
        overrun_m = _FOR_AN_OVERRUN * 2 * (self._gaps_m[-1, :-1] / self._life).max()
        costs_m = np.r_[self._gaps_m[drives.start, drives.end], np.zeros(count), overrun_m]
        least = np.r_[needs, self._energy, np.zeros(count), -self._idle]
        found = linprog(costs_m, -sparse.bmat(rows), -least, method="highs-ds", options={"time_limit": most_s})
        if found.status != 0:
            return _Round(0.0, 0.0, is_final=True)

        duals = np.maximum(-found.ineqlin.marginals, 0)
        widths_m, heights_m, passes_m = np.split(duals[:-1], [len(sets), len(sets) + count])
        of_time_m = max(duals[-1], (widths_m @ waiting).max())
        worth = widths_m @ needs + heights_m @ self._energy - self._idle * of_time_m
        used_m = self._moats_m(widths_m, relief) + self._at_ends_m([widths_m[:count], heights_m, passes_m])
        used_m -= of_time_m * self._times
        overuse = np.where(used_m > 1e-9, used_m / np.maximum(self._gaps_m, 1e-12), 0)

        has_new_edges = self._add_edges(overuse)
        rates, waits = np.split(found.x[:-1], [len(drives.start)])
        driven = sparse.csr_matrix((rates, (drives.start, drives.end)), self._gaps_m.shape)
        known = {each.tobytes() for each in sets}
        rare = rarely_entered(driven + driven.T, self._life, self._share + waits)
        new_sets = [each for each in rare if each.tobytes() not in known]
        self._sets = np.vstack([sets, *new_sets])
        proven = float(worth / max(overuse.max(), 1.0))
        return _Round(proven / self._unit_s, found.fun / self._unit_s, is_final=not (has_new_edges or new_sets))

    def _counts(self, drives: _Drives) -> list[tuple[Floats, Floats]]:
        """What a drive counts for, at its start and at its end, in each of a sensor's three conditions.

        They are that it is filled often enough, that its energy arrives, and that passing it by creates no energy.
        """
        carried = 1 / 2 - drives.at_start * self._to_fill[drives.start]
        passing = -(1 - drives.at_start) * carried, (1 - drives.at_end) * carried
        return [(drives.at_start, drives.at_end), (-carried, carried), passing]

    def _by_sensor(self, drives: _Drives, at_start: Floats, at_end: Floats) -> sparse.csr_matrix:
        """A row for each sensor, and a column for each drive."""
        numbers = np.arange(len(drives.start))
        entries = np.r_[at_start, at_end], (np.r_[drives.start, drives.end], np.r_[numbers, numbers])
        return sparse.csr_matrix(entries, (self._count + 1, len(numbers)))[:-1]

    def _moats_m(self, widths_m: Floats, relief: Floats) -> Floats:
        """For each pair of places: what the dual counts for a drive between them, in the sets of several sensors."""
        counted = self._count + np.flatnonzero(widths_m[self._count :])
        inside = self._sets[counted].astype(float)
        both_m, within_m = (inside.T * widths_m[counted]) @ inside, (inside.T * (widths_m * relief)[counted]) @ inside
        return both_m.diagonal()[:, None] + both_m.diagonal() - 2 * both_m + within_m * self._times

    def _at_ends_m(self, prices_m: list[Floats]) -> Floats:
        """For each pair of places: the most that the dual counts for a drive between them, in their own conditions."""
        places, most_m = np.arange(self._count + 1), np.zeros_like(self._gaps_m)
        prices_m = [np.append(each, 0.0) for each in prices_m]
        for kind in _KINDS:
            counted_m = np.zeros_like(most_m)
            counts = self._counts(_Drives(places[:, None], places, *np.array(kind)))
            for price_m, (at_start, at_end) in zip(prices_m, counts, strict=True):
                counted_m += price_m[:, None] * at_start + price_m * at_end
            most_m = np.maximum(most_m, counted_m)
        np.fill_diagonal(most_m, 0.0)
        return np.maximum(most_m, most_m.T)

    def _add_edges(self, overuse: Floats) -> bool:
        """Those for which the dual counts most beyond their length. Returns whether there were any."""
        places = np.arange(self._count + 1)[:, None]
        worst = np.argsort(-overuse, axis=1, kind="stable")[:, :_NEW_EDGES_A_PLACE]
        is_overused = overuse[places, worst] > 1 + 1e-6
        self._edges[places, worst] |= is_overused
        return bool(is_overused.any())
