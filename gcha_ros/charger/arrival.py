"""Where a robot aims to charge a sensor, and whether it has got there."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gcha_ros.ground.grid import ROBOT_RADIUS_M, STANDS_CLEAR_M, USUAL_REACH_M, Grid
from gcha_ros.ground.points import Point, Pose
from gcha_ros.ground.stands import PADDING_M, is_behind_a_wall, stands
from gcha_ros.protocol.messages import Waypoint

# In m. A robot that stops within this of its aim was at the edge of its tolerance, and was not sent elsewhere.
_TOLERANCE_UP_TO_M = 0.35
_INSIDE_REACH_M, _SAME_PLACE_M, _WANDERS_M = 0.04, 0.02, 0.1
# With no map, only the half that it comes from is known to be on its own side of any wall.
_BLIND_SIDES = (0.0, math.radians(70), -math.radians(70))
_ANOTHER_SIDE = math.radians(60)
# A sensor with room on more of its 72 sides than this stands in the open.
_IN_THE_OPEN = 60
# In m. With odometry that drifts, AMCL is farther off than this about one time in ten.
USUAL_POSE_ERROR_M = 0.15
# From the first side where no power flowed. Wherever the sensor really is, one of three such sides faces it.
_SHIFTS = tuple(map(math.radians, (120, -120, 180, 60, -60)))


class Try(NamedTuple):
    """`stood` is where a drive that succeeded left the robot. At `unpowered_s` its coil went on there in vain."""

    aim: Pose
    stood: Point | None
    unpowered_s: float | None = None


@dataclass
class Arrival:
    """`places` are where the sensors are. Of any other, only the waypoint's pose is known, and stands for it.

    Without `stands_clear` it aims at the sensor itself. `stops_short_m` is the drive's tolerance, as far as known.
    All positions are where the robot believes that it is, which is usually within `pose_error_m` of the truth.
    """

    coil_reach_m: float | None = None
    radius_m: float = ROBOT_RADIUS_M
    stands_clear: bool = False
    places: dict[str, Point] = field(default_factory=dict)
    grid: Grid | None = None
    stops_short_m: float = 0.0
    pose_error_m: float = 0.0

    @property
    def usual_reach_m(self) -> float:
        return self.coil_reach_m or self.radius_m + USUAL_REACH_M

    def doubt_of_the_reach(self) -> str:
        """For people, if a robot that stands as near as it can may still be out of reach. Else empty."""
        needed_m = self.radius_m + PADDING_M + self.stops_short_m + self.pose_error_m
        if not self.stands_clear or round(needed_m - self.usual_reach_m, 3) <= 0:
            return ""
        return (
            f"the coil reaches {self.usual_reach_m:g} m, and the robot may stand {needed_m:.2f} m from a sensor: its "
            f"radius and padding, {self.stops_short_m:.2f} m by which it stops short, and a pose_error_m of "
            f"{self.pose_error_m:g}. Some charges may give nothing; "
            "set coil_power_topic, or use a coil that reaches farther"
        )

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
            return f"by its pose the robot stood {off_m:.2f} m from it, and the coil reaches {reach_m:.2g} m"
        chosen = math.dist(position, waypoint.pose[:2]) < min(off_m - _SAME_PLACE_M, _TOLERANCE_UP_TO_M)
        if self.grid and not chosen and is_behind_a_wall(self.grid, sensor, position):
            return f"by its pose the robot stood {off_m:.2f} m from it, on the far side of a wall"
        return ""

    def has_left(self, waypoint: Waypoint, position: Point) -> bool:
        """While it charges. A localiser's pose wanders, even when the robot stands."""
        return math.dist(position, self._sensor(waypoint)) > self._reach_m(waypoint) + _WANDERS_M

    def distance_in_words(self, waypoint: Waypoint, position: Point | None) -> str:
        return f", {math.dist(position, self._sensor(waypoint)):.2f} m from it by its pose" if position else ""

    def aim(self, waypoint: Waypoint, start: Point, tries: Sequence[Try]) -> Pose | None:
        """None if the map shows that no place will do."""
        sensor, known = self._sensor(waypoint), waypoint.sensor in self.places
        has_approach = math.dist(waypoint.pose[:2], sensor) > 0
        if any(each.unpowered_s is not None for each in tries):
            return self._shifted(waypoint, start, tries)
        if tries and (closer := self._closer(waypoint, tries[-1])):
            return closer
        if has_approach and not (tries and self.grid):
            return self._approach(waypoint, start)
        if not has_approach and not (known and self.stands_clear) and not any(each.stood for each in tries):
            return _facing(sensor, _bearing(sensor, start), 0.0) if known else waypoint.pose
        sides = self._sides(waypoint, start)
        tried = [_bearing(sensor, each.aim[:2]) for each in tries if each.aim[:2] != sensor]
        fresh = (s for s in sides if all(_apart(_bearing(sensor, s[:2]), old) >= _ANOTHER_SIDE for old in tried))
        return next(fresh, waypoint.pose if has_approach or not known else next(iter(sides), None))

    def _approach(self, waypoint: Waypoint, start: Point) -> Pose:
        """One at the usual distance is moved well inside the reach, if the map shows room for that."""
        sensor, approach = self._sensor(waypoint), waypoint.pose
        usual_m, bearing = self.radius_m + STANDS_CLEAR_M, _bearing(sensor, approach[:2])
        is_usual = abs(math.dist(approach[:2], sensor) - usual_m) <= _SAME_PLACE_M
        if not (self.grid and is_usual and self._well_inside_m(waypoint) < usual_m - _SAME_PLACE_M):
            return approach
        sides = [side for side in self._sides(waypoint, start) if _apart(_bearing(sensor, side[:2]), bearing) < 0.05]
        return sides[0]._replace(yaw=approach.yaw) if sides else approach

    def _shifted(self, waypoint: Waypoint, start: Point, tries: Sequence[Try]) -> Pose:
        """The sensor is not where the robot believes, so it tries round that place."""
        sensor, first = self._sensor(waypoint), next(k for k, each in enumerate(tries) if each.unpowered_s is not None)
        aim, turn = tries[first].aim, _SHIFTS[(len(tries) - first - 1) % len(_SHIFTS)]
        bearing = _bearing(sensor, aim[:2] if math.dist(aim[:2], sensor) > _SAME_PLACE_M else start)
        sides = self._sides(waypoint, start) if self.grid else []
        if sides:
            return min(sides, key=lambda side: _apart(_bearing(sensor, side[:2]), bearing + turn))
        # An approach suggests a wall behind the sensor.
        has_approach = math.dist(waypoint.pose[:2], sensor) > 0
        return _facing(sensor, bearing + (turn / 3 if has_approach else turn), self._well_inside_m(waypoint))

    def _closer(self, waypoint: Waypoint, last: Try) -> Pose | None:
        """On the same side, by as much as the drive falls short."""
        sensor, (aim, stood, _) = self._sensor(waypoint), last
        if stood is None or math.dist(stood, aim[:2]) > _TOLERANCE_UP_TO_M:
            return None
        self.stops_short_m = math.dist(stood, aim[:2])
        distance_m = self._surely_within_m(waypoint)
        if distance_m > math.dist(aim[:2], sensor) - _SAME_PLACE_M:
            return None
        return _facing(sensor, _bearing(sensor, aim[:2]), distance_m)._replace(yaw=aim.yaw)

    def _surely_within_m(self, waypoint: Waypoint) -> float:
        return max(self._reach_m(waypoint) - self.stops_short_m - _INSIDE_REACH_M, 0.0)

    def _well_inside_m(self, waypoint: Waypoint) -> float:
        """How far from the sensor to aim. It leaves room for the pose's error, as far as the robot's body allows."""
        roomy_m = max(self._reach_m(waypoint) - self.stops_short_m - self.pose_error_m, self.radius_m + PADDING_M)
        return min(self.radius_m + STANDS_CLEAR_M, roomy_m, self._surely_within_m(waypoint))

    def _sides(self, waypoint: Waypoint, start: Point) -> list[Pose]:
        """The best first."""
        sensor = self._sensor(waypoint)
        comes_from = _bearing(sensor, start)
        clear_m = self._well_inside_m(waypoint)
        if self.grid is None:
            return [_facing(sensor, comes_from + turn, clear_m) for turn in _BLIND_SIDES]
        gap_m = max(clear_m - self.radius_m, PADDING_M)
        sides = stands(self.grid, sensor, start, self.radius_m, self._reach_m(waypoint), clear_m=gap_m)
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
