"""Long legs, driven in parts. A navigator outdoors plans only within a window that rolls with the robot."""

from __future__ import annotations

import math
from collections.abc import Callable

from gcha_ros.charger.hardware import Drive, Progress
from gcha_ros.charger.relay import Relay
from gcha_ros.ground.points import Point, Pose
from gcha_ros.ground.ways import PlannedWays, Way

# In m: the first part that is tried after a goal was beyond the window, and the shortest. Nav2's GPS set-up sees 25 m.
_FIRST_M, _SHORTEST_M = 20.0, 2.0
# Of the longest leg. The rest allows for the age of the robot's pose, and for the staging pose of a dock.
_USED = 0.9
# The next goal is sent this long before the robot would get to the last, so that it does not slow down for it.
_AHEAD_S, _LEAST_AHEAD_M = 3.0, 2.0
# So often a part is tried again. NavFn fails now and then for no lasting reason, so the first time it is to the same
# place. But that may be under a bush, so then it is to others.
_MORE_TRIES = 3
# In m. A drive that got this much nearer to its goal before it failed was only interrupted.
_HEADWAY_M = 2.0


class InParts(Relay):
    """No goal lies farther from the robot than `longest_m`, which shrinks if the navigator finds one too far."""

    def __init__(self, drive: Drive, longest_m: float, speed_mps: float, tell: Callable[[str], None]) -> None:
        super().__init__(drive)
        self.longest_m, self.ways, self._tell = longest_m, PlannedWays(), tell
        self.last_known: Callable[[], Point | None] = lambda: None
        """Where a robot that has no pose stands before its first drive."""
        self._ahead_m = max(_AHEAD_S * speed_mps, _LEAST_AHEAD_M)
        self._limit_m = longest_m
        self._finish: Callable[[Pose, float], None] = self._drive.go
        self._target = self._goal = Pose(0, 0)
        self._reached: Point | None = None
        self._tried_from: Point | None = None
        self._way: Way | None = None
        self._along_m = 0.0
        self._failures = 0
        self._is_driving = self._has_driven_a_part = False

    def _begin(self, go: Callable[[Pose, float], None], target: Pose, now_s: float) -> None:
        self._finish, self._target, self._limit_m, self._is_driving = go, target, self.longest_m, True
        self._has_driven_a_part = False
        self._set_out(now_s)

    def _here(self, now_s: float) -> Point | None:
        return self._drive.position(now_s) or self._reached or self.last_known()

    def _set_out(self, now_s: float) -> None:
        self._way, self._along_m, self._failures = None, 0.0, 0
        self._tried_from = self._here(now_s) if self._limit_m < math.inf else None
        if self._tried_from:
            self._way = self.ways.between(self._tried_from, Point(*self._target[:2]))
        self._go_on(now_s)

    def _go_on(self, now_s: float) -> None:
        """To the next bend of the way, or as far as is allowed."""
        way, here = self._way, self._here(now_s)
        if way and here:
            from_m = self._along_m
            left_m = _USED * self._limit_m - math.dist(here, way.place(from_m))
            self._along_m = way.straight_until_m(from_m, from_m + left_m) if left_m > 0 else from_m + left_m
            is_last = way.length_m - self._along_m < _LEAST_AHEAD_M
            if not (is_last and math.dist(here, self._target[:2]) <= (1 + _USED) / 2 * self._limit_m):
                self._head_for(way, self._along_m, now_s)
                return
        self._way, self._goal = None, self._target
        self._finish(self._target, now_s)

    def _head_for(self, way: Way, along_m: float, now_s: float) -> None:
        self._along_m, self._goal = along_m, way.pose(along_m)
        self._pass_by(self._goal, now_s)

    def progress(self, now_s: float) -> Progress:
        progress = self._drive.progress(now_s)
        if progress is Progress.REFUSED and self._has_driven_a_part:
            progress = Progress.FAILED
        if not self._is_driving:
            return progress
        if progress is Progress.DONE:
            self._reached, self._has_driven_a_part = Point(*self._goal[:2]), True
        if progress is Progress.FAILED and self._try_otherwise(now_s):
            return Progress.RUNNING
        if self._way and (progress is Progress.DONE or (progress is Progress.RUNNING and self._is_near(now_s))):
            self._failures = 0
            self._go_on(now_s)
            return Progress.RUNNING
        self._is_driving = progress is Progress.RUNNING
        # A goal that is beyond a fixed map is never reached, and says nothing of how long a leg may be.
        if progress is Progress.DONE and self._limit_m < self.longest_m:
            self.longest_m = self._limit_m
            self._tell(
                f"Nav2 plans only near the robot, so legs are driven in parts; set longest_leg_m to {self._limit_m:.3g}"
            )
        return progress

    def _is_near(self, now_s: float) -> bool:
        position = self._drive.position(now_s)
        return position is not None and math.dist(position, self._goal[:2]) < min(self._ahead_m, self._limit_m / 3)

    def _try_otherwise(self, now_s: float) -> bool:
        here = self._here(now_s)
        if here is None:
            return False
        away_m = math.dist(here, self._goal[:2])
        if self.is_too_far():
            if (shorter_m := min(away_m / 2, _FIRST_M)) < _SHORTEST_M:
                return False
            self._limit_m = shorter_m
            self._set_out(now_s)
            return True
        if self._tried_from is None:
            return False
        made_headway = math.dist(self._tried_from, self._goal[:2]) - away_m >= _HEADWAY_M
        self._tried_from = here
        if self._way is None:
            if made_headway:
                self._finish(self._target, now_s)
            return made_headway
        if made_headway:
            self._failures = 0
        if self._failures >= _MORE_TRIES:
            return False
        self._failures += 1
        if self._failures == 1:
            self._pass_by(self._goal, now_s)
        elif away_m < _USED * self._limit_m - _LEAST_AHEAD_M:
            self._go_on(now_s)
        else:
            self._head_for(self._way, self._along_m - away_m / 3, now_s)
        return True

    def stop(self, now_s: float) -> None:
        self._is_driving = False
        self._drive.stop(now_s)
