"""A robot's station and dock."""

from __future__ import annotations

import math
from dataclasses import dataclass

from gcha_ros.ground.points import Point, Pose

# In m. A robot this near is at its station, though perhaps not on its dock; and this near a dock, it is on it.
NEAR_M, _ON_THE_DOCK_M = 1.5, 0.3


@dataclass
class Home:
    """`dock` is the one that the planner gave it, and `spare_docks` those of its station that no robot was given.

    `failures` counts the times in a row that it has not got there, and `retry_s` is when it tries again.
    """

    station: Point | None
    tolerance_m: float
    dock: Pose | None = None
    spare_docks: tuple[Pose, ...] = ()
    failures: int = 0
    retry_s: float = math.inf
    why_off_its_dock: str = ""

    def pose(self, position: Point | None) -> Pose:
        """With no dock to give a heading, it stays as it arrives."""
        station = self.station
        assert station
        if self.dock and math.dist(self.dock[:2], station) <= self.tolerance_m:
            return self.dock
        here = position or station
        return Pose(*station, math.atan2(station.y - here.y, station.x - here.x))

    def is_on(self, target: Pose, position: Point) -> bool:
        is_dock = target == self.dock or target in self.spare_docks
        return math.dist(position, target[:2]) <= min(self.tolerance_m, _ON_THE_DOCK_M if is_dock else math.inf)

    def is_near(self, position: Point | None) -> bool:
        places = [place[:2] for place in (self.station, self.dock, *self.spare_docks) if place]
        return position is not None and any(math.dist(position, p) <= max(NEAR_M, self.tolerance_m) for p in places)
