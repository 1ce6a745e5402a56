"""From the search's levels and blocks to timetables."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from gcha_ros.arrays import Floats, Ints
from gcha_ros.model.plan import Trip
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.cycles import Cycle, periodic_trip, ready_after_s
from gcha_ros.planning.plus.merging import merged


@dataclass(frozen=True)
class Layout:
    """A feasible state of the search. `score` is the fleet size, then the cost."""

    score: tuple[int, float]
    indices: Ints
    after: Ints
    trips: Any
    bases_s: Floats

    def cycles(self, scenario: Scenario) -> list[Cycle]:
        after, indices = self.after.tolist(), self.indices.tolist()
        tours: dict[int, list[tuple[int, int, list[int]]]] = defaultdict(list)
        for charger, level, block, i in self.trips[["charger", "level", "block", "first"]].tolist():
            sensors = []
            while i < len(indices):
                sensors.append(indices[i])
                i = after[i]
            tours[charger].append((level, _first_frame(level, block), sensors))
        return [_cycle(scenario, float(self.bases_s[charger]), sorted(tours[charger])) for charger in sorted(tours)]


def _first_frame(level: int, block: int) -> int:
    """Blocks nest by their leading bits, and frames repeat by their trailing bits."""
    return int(f"{block:0{level}b}"[::-1], 2)


def _cycle(scenario: Scenario, base_s: float, tours: list[tuple[int, int, list[int]]]) -> Cycle:
    """Frequent tours go first in each frame. A tour then always follows the same others, so its period is exact."""
    frames = 1 << tours[-1][0]
    trips: list[Trip] = []
    for frame in range(frames):
        depart_s, in_frame = frame * base_s, []
        for level, first_frame, sensors in tours:
            if frame % (1 << level) == first_frame:
                in_frame.append(periodic_trip(scenario, sensors, base_s * (1 << level), depart_s))
                depart_s = ready_after_s(scenario, in_frame[-1])
        trips += merged(scenario, in_frame)
    return Cycle(frames * base_s, tuple(trips))
