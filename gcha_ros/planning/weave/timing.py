"""Finds the best times for trips whose stops are given, by a linear programme.

The search keeps the departures at even steps, and each charge close to a fixed rule. Here all of them are free, and so
is the cycle's length. The longer the cycle, the less is driven in a day.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse

from gcha_ros.arrays import Floats, Ints
from gcha_ros.model import trips
from gcha_ros.model.plan import Trip
from gcha_ros.planning.cycles import Cycle, timed_trip
from gcha_ros.planning.weave import tuning
from gcha_ros.planning.weave.field import Field

# In seconds. The programme keeps this far inside every limit, because of the solver's tolerance.
_INSIDE_S = 1e-3
# The solver may make one iteration for each unknown, and so many more. It usually needs about 30.
_MORE_ITERATIONS = 200

# A matrix with a column for each unknown. It gives some times when it is multiplied by the answer.
Times: TypeAlias = sparse.csr_matrix
# Some times, and the most that they may be.
_Limit = tuple[Times, "Floats | float"]


class Timing:
    """The unknowns are each stop's mark, the end of each stop, each trip's departure, and the cycle's length."""

    def __init__(self, field: Field, fleet: int, routes: Sequence[Ints]) -> None:
        """The chargers take the `routes` by turns. Some may have no stop."""
        self._field, self._fleet = field, fleet
        self._numbers = np.flatnonzero([len(route) for route in routes])
        self._routes = [route for route in routes if len(route)]
        self._sensors = np.concatenate(self._routes)
        stops, count = len(self._sensors), len(self._routes)
        unknowns = sparse.identity(2 * stops + count + 1, format="csr")
        self._marks, self._ends = unknowns[:stops], unknowns[stops : 2 * stops]
        self._departures, self._cycle = unknowns[2 * stops : -1], unknowns[-1]
        self._lasts = np.cumsum([len(route) for route in self._routes]) - 1
        self._firsts = np.append(0, self._lasts[:-1] + 1)
        self._marks_before = self._before(self._marks, self._sensors)
        self._charges = sparse.diags(field.share[self._sensors]) @ (self._marks - self._marks_before)
        # Each leg begins when the stop before it ends, or else when its trip leaves.
        origins, beginnings = np.roll(self._sensors, 1), stops + np.arange(stops) - 1
        origins[self._firsts], beginnings[self._firsts] = -1, 2 * stops + np.arange(count)
        self._legs_m, self._leg_begins = field.table[origins, self._sensors], unknowns[beginnings]

    def cycles(self) -> list[Cycle] | None:
        """The timetable of each charger that has any work, or None if no times keep every rule."""
        from scipy.optimize import linprog

        field, charger = self._field, self._field.scenario.charger
        limits = [*self._limits_of_sensors(), *self._limits_of_chargers()]
        # The best times make the cycle long, and have charges that leave the sensors full.
        lacking = np.asarray((self._ends - self._marks).mean(axis=0)).ravel()
        longest_s = float((np.bincount(self._sensors) * field.life_s / (1 - field.share)).min())
        found = linprog(
            tuning.FULLNESS * lacking - self._cycle.toarray().ravel(),
            sparse.vstack([times for times, _ in limits]),
            np.concatenate([np.broadcast_to(most_s, times.shape[0]) for times, most_s in limits]) - _INSIDE_S,
            self._ends - self._leg_begins - self._charges,
            trips.charge_starts_s(charger, trips.driving_s(charger, self._legs_m)),
            bounds=(-2 * longest_s, 2 * longest_s),
            # Where no times keep the rules, the simplex method can take minutes to find that out.
            method="highs-ipm",
            options={"maxiter": len(lacking) + _MORE_ITERATIONS},
        )
        if found.status != 0:
            return None
        # With very large figures, the solver's errors can add up to more than was kept in hand.
        error_s = max(-found.slack.min(), 0.0) + np.abs(found.con).sum()
        return self._cycles_from(found.x) if error_s < _INSIDE_S / 4 else None

    def _before(self, times: Times, owners: Ints) -> Times:
        """For each row, its owner's row before. For an owner's first, that is its last, one cycle earlier."""
        rows = _rows_before(owners)
        wraps = sparse.csr_matrix((rows >= np.arange(len(rows)))[:, None], dtype=float)
        return times[rows] - wraps @ self._cycle

    def _limits_of_sensors(self) -> list[_Limit]:
        field, each_cycle = self._field, self._cycle[np.zeros(len(self._sensors), dtype=int)]
        starts = self._ends - self._charges
        departures = self._departures[np.repeat(np.arange(len(self._routes)), self._lasts - self._firsts + 1)]
        return [
            (self._marks - self._ends, 0.0),  # no battery overflows
            (starts - self._marks_before, field.life_s[self._sensors]),  # none runs empty
            (self._marks - each_cycle, 0.0),  # nor in the first cycle, which has none before it
            (self._marks_before - self._marks, 0.0),  # each charge gives something
            (self._before(self._ends, self._sensors) - departures, 0.0),  # a charge ends before the next trip leaves
        ]

    def _limits_of_chargers(self) -> list[_Limit]:
        charger, sizes = self._field.scenario.charger, self._lasts - self._firsts + 1
        lengths_m = np.add.reduceat(self._legs_m, self._firsts) + self._field.table[self._sensors[self._lasts], -1]
        stops = np.arange(len(self._sensors))
        of_trips = sparse.csr_matrix((np.ones(len(stops)), stops, np.append(self._firsts, len(stops))))
        charging, chargers = of_trips @ self._charges, self._numbers % self._fleet
        left_j = charger.usable_j - trips.energy_j(charger, lengths_m, 0.0, sizes * trips.docking_s(charger))
        overheads_s = np.array([trips.overhead_s(charger, *each) for each in zip(lengths_m, sizes, strict=True)])
        ready = self._departures + trips.stretch(charger).charging * charging
        each_cycle = self._cycle[np.zeros(len(sizes), dtype=int)]
        return [
            (charging, left_j / trips.charging_w(charger)),
            (self._before(ready, chargers) - self._departures, -overheads_s[_rows_before(chargers)]),
            (-self._departures, 0.0),
            (self._departures - each_cycle, 0.0),
        ]

    def _cycles_from(self, answer: Floats) -> list[Cycle]:
        field = self._field
        charges_s = np.split(self._charges @ answer, self._firsts[1:])
        fleet: list[list[Trip]] = [[] for _ in range(self._fleet)]
        for k, route, its_s, depart_s in zip(
            self._numbers, self._routes, charges_s, self._departures @ answer, strict=True
        ):
            trip = timed_trip(field.scenario, field.indices[route].tolist(), its_s.tolist(), float(depart_s))
            fleet[k % self._fleet].append(trip)
        return [Cycle(float(answer[-1]), tuple(its)) for its in fleet if its]


def _rows_before(owners: Ints) -> Ints:
    order = np.argsort(owners, kind="stable")
    is_first = np.diff(owners[order], prepend=-1) != 0
    before = np.roll(order, 1)
    before[is_first] = order[np.roll(is_first, -1)]
    return before[np.argsort(order)]
