"""From the search's frames to timetables."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from gcha_ros.arrays import Floats, Ints
from gcha_ros.model.plan import Trip
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.cycles import Cycle, periodic_trip, ready_after_s
from gcha_ros.planning.plus.merging import merged

# Of a frame. A robot that would wait longer in the field had better be at the station, where it can make rescues.
_SHORT_WAIT = 0.1
_HAIR_S = 1e-3


@dataclass(frozen=True)
class Layout:
    """A feasible state of the search. `score` is the fleet size, then the cost. Where the site
    `closes`, a frame may end an opening.
    """

    score: tuple[int, float]
    indices: Ints
    after: Ints
    trips: Any
    bases_s: Floats
    closes: bool

    def cycles(self, scenario: Scenario) -> list[Cycle]:
        after, indices = self.after.tolist(), self.indices.tolist()
        tours: dict[int, list[tuple[int, int, list[int]]]] = defaultdict(list)
        for charger, every, offset, i in self.trips[["charger", "every", "offset", "first"]].tolist():
            tours[charger].append((every, offset, [indices[k] for k in tour_from(after, i)]))
        return [
            _cycle(scenario, float(self.bases_s[charger]), sorted(tours[charger]), self.closes)
            for charger in sorted(tours)
        ]


def tour_from(after: list[int], i: int) -> list[int]:
    """The last of `after` is the station's."""
    stops = []
    while i < len(after) - 1:
        stops.append(i)
        i = after[i]
    return stops


def _cycle(scenario: Scenario, base_s: float, tours: list[tuple[int, int, list[int]]], closes: bool) -> Cycle:
    """Tours in every 2^k-th frame are stacked from its start, and those in every 3·2^k-th from its end.

    The frequent ones lie outermost. A tour then always has the same others beside it, so its period is exact.
    """
    frames = math.lcm(*(every for every, _, _ in tours))
    free_from_s, free_until_s = [0.0] * frames, [base_s] * frames
    trips: list[Trip] = []
    for every, offset, sensors in tours:
        trip = periodic_trip(scenario, sensors, base_s * every, 0.0)
        work_s = ready_after_s(scenario, trip)
        for frame in range(offset, frames, every):
            if every % 3 == 0:
                trips.append(trip.shifted(frame * base_s + free_until_s[frame] - work_s))
                free_until_s[frame] -= work_s
            else:
                trips.append(trip.shifted(frame * base_s + free_from_s[frame]))
                free_from_s[frame] += work_s
    runs: list[list[Trip]] = []
    for trip in sorted(trips, key=lambda trip: trip.depart_s):
        last = runs[-1][-1] if runs else None
        same_frame = last and (last.depart_s + _HAIR_S) // base_s == (trip.depart_s + _HAIR_S) // base_s
        if (
            last
            and trip.depart_s - last.return_s - scenario.charger.swap_s <= _SHORT_WAIT * base_s
            and (same_frame or not closes)
        ):
            runs[-1].append(trip)
        else:
            runs.append([trip])
    return Cycle(frames * base_s, tuple(trip for run in runs for trip in merged(scenario, run)))
