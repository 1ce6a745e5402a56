"""Where a robot aims to charge a sensor, and whether it has got there."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gcha_ros.ground.grid import ROBOT_RADIUS_M, STANDS_CLEAR_M, USUAL_REACH_M, Grid
from gcha_ros.ground.points import Point, Pose
from gcha_ros.ground.stands import is_behind_a_wall, stands
from gcha_ros.protocol.messages import Waypoint

# In m. A robot that stops within this of its aim was at the edge of its tolerance, and was not sent elsewhere.
_TOLERANCE_UP_TO_M = 0.35
_INSIDE_REACH_M, _SAME_PLACE_M, _WANDERS_M = 0.04, 0.02, 0.1
# With no map, only the half that it comes from is known to be on its own side of any wall.
_BLIND_SIDES = (0.0, math.radians(70), -math.radians(70))
_ANOTHER_SIDE = math.radians(60)
# A sensor with room on more of its 72 sides than this stands in the open.
_IN_THE_OPEN = 60


class Try(NamedTuple):
    """`stood` is where a drive that succeeded left the robot."""

    aim: Pose
    stood: Point | None


@dataclass
class Arrival:
    """`places` are where the sensors are. Of any other, only the waypoint's pose is known, and stands for it.

    Without `stands_clear` it aims at the sensor itself. `stops_short_m` is the drive's tolerance, as far as known.
    """

    coil_reach_m: float | None = None
    radius_m: float = ROBOT_RADIUS_M
    stands_clear: bool = False
    places: dict[str, Point] = field(default_factory=dict)
    grid: Grid | None = None
    stops_short_m: float = 0.0

    @property
    def usual_reach_m(self) -> float:
        return self.coil_reach_m or self.radius_m + USUAL_REACH_M

    def _sensor(self, waypoint: Waypoint) -> Point:
        return self.places.get(waypoint.sensor) or Point(*waypoint.pose[:2])

    def _reach_m(self, waypoint: Waypoint) -> float:
        """An approach that is beyond a reach that nobody gave shows that the coil reaches further."""
        approach_m = math.dist(waypoint.pose[:2], self._sensor(waypoint))
        longer = self.coil_reach_m is None and approach_m > self.usual_reach_m
        return approach_m + _TOLERANCE_UP_TO_M if longer else self.usual_reach_m

    def miss(self, waypoint: Waypoint, position: Point | None) -> str:
        """Why the coil must stay off here. Empty if it may go on."""
        if position is None:
            return ""
        sensor, reach_m = self._sensor(waypoint), self._reach_m(waypoint)
        if (off_m := math.dist(position, sensor)) > reach_m:
            return f"the robot stood {off_m:.2f} m from it, and the coil reaches {reach_m:.2g} m"
        chosen = math.dist(position, waypoint.pose[:2]) < min(off_m - _SAME_PLACE_M, _TOLERANCE_UP_TO_M)
        if self.grid and not chosen and is_behind_a_wall(self.grid, sensor, position):
            return f"the robot stood {off_m:.2f} m from it, on the far side of a wall"
        return ""

    def has_left(self, waypoint: Waypoint, position: Point) -> bool:
        """While it charges. A localiser's pose wanders, even when the robot stands."""
        return math.dist(position, self._sensor(waypoint)) > self._reach_m(waypoint) + _WANDERS_M

    def distance_in_words(self, waypoint: Waypoint, position: Point | None) -> str:
        return f", {math.dist(position, self._sensor(waypoint)):.2f} m from it" if position else ""

    def aim(self, waypoint: Waypoint, start: Point, tries: Sequence[Try]) -> Pose | None:
        """None if the map shows that no place will do."""
        sensor, known = self._sensor(waypoint), waypoint.sensor in self.places
        has_approach = math.dist(waypoint.pose[:2], sensor) > 0
        if tries and (closer := self._closer(waypoint, tries[-1])):
            return closer
        if has_approach and not (tries and self.grid):
            return waypoint.pose
        if not has_approach and not (known and self.stands_clear) and not any(stood for _, stood in tries):
            return _facing(sensor, _bearing(sensor, start), 0.0) if known else waypoint.pose
        sides = self._sides(waypoint, start)
        tried = [_bearing(sensor, aim[:2]) for aim, _ in tries if aim[:2] != sensor]
        fresh = (s for s in sides if all(_apart(_bearing(sensor, s[:2]), old) >= _ANOTHER_SIDE for old in tried))
        return next(fresh, waypoint.pose if has_approach or not known else next(iter(sides), None))

    def _closer(self, waypoint: Waypoint, last: Try) -> Pose | None:
        """On the same side, by as much as the drive falls short."""
        sensor, (aim, stood) = self._sensor(waypoint), last
        if stood is None or math.dist(stood, aim[:2]) > _TOLERANCE_UP_TO_M:
            return None
        self.stops_short_m = math.dist(stood, aim[:2])
        distance_m = self._surely_within_m(waypoint)
        if distance_m > math.dist(aim[:2], sensor) - _SAME_PLACE_M:
            return None
        return _facing(sensor, _bearing(sensor, aim[:2]), distance_m)._replace(yaw=aim.yaw)

    def _surely_within_m(self, waypoint: Waypoint) -> float:
        return max(self._reach_m(waypoint) - self.stops_short_m - _INSIDE_REACH_M, 0.0)

    def _sides(self, waypoint: Waypoint, start: Point) -> list[Pose]:
        """The best first."""
        sensor = self._sensor(waypoint)
        comes_from = _bearing(sensor, start)
        clear_m = min(self.radius_m + STANDS_CLEAR_M, self._surely_within_m(waypoint))
        if self.grid is None:
            return [_facing(sensor, comes_from + turn, clear_m) for turn in _BLIND_SIDES]
        sides = stands(self.grid, sensor, start, self.radius_m, self._reach_m(waypoint))
        if len(sides) <= _IN_THE_OPEN or self.grid.is_occupied(sensor):
            return sides
        return [_facing(sensor, _bearing(sensor, side[:2]), clear_m) for side in sides]


def _bearing(sensor: Point, place: Sequence[float]) -> float:
    return math.atan2(place[1] - sensor.y, place[0] - sensor.x)


def _apart(a: float, b: float) -> float:
    return abs(math.remainder(a - b, math.tau))


def _facing(sensor: Point, bearing: float, distance_m: float) -> Pose:
    x, y = sensor.x + distance_m * math.cos(bearing), sensor.y + distance_m * math.sin(bearing)
    return Pose(x, y, math.remainder(bearing + math.pi, math.tau))
