"""A navigator that moves over time, with the faults that real Nav2 showed. It is reached over DDS."""

import math
import time

from nav2_msgs.action import NavigateToPose
from rclpy.task import Future
from robot_hardware import serve

from gcha_ros import Pose
from gcha_ros.nodes.common.convert.basics import pose_message

PREEMPTED, NO_PATH_LEFT, NO_PROGRESS, OUTSIDE_THE_MAP = 0, 103, 105, 204
_STEP_S = 0.05


class MovingNavigator:
    """It steers by where it believes that it is, which is `error` short of the truth.

    A goal beyond `window_m` is outside its rolling costmap. A new goal aborts the last. It stops within `tolerance_m`
    of a goal, but like DWB it only turns once it is within `only_turns_m`. `ground` may bend or block its way.
    """

    def __init__(self, node, start=(0.0, 0.0), speed_mps=4.0, window_m=math.inf, ground=None):
        self.believed, self.error, self.speed_mps, self.window_m = start, (0.0, 0.0), speed_mps, window_m
        self.tolerance_m, self.only_turns_m, self.ground = 0.05, 0.0, ground
        self.asked, self.track, self.results, self._drive = [], [], [], None
        self._server = serve(node, NavigateToPose, "navigate_to_pose", self._execute)
        node.create_timer(_STEP_S, self._move)

    @property
    def position(self):
        return self.believed[0] + self.error[0], self.believed[1] + self.error[1]

    async def _execute(self, handle):
        point, over = handle.request.pose.pose.position, Future()
        self.asked.append((self.believed, (point.x, point.y)))
        self._end(PREEMPTED)
        self._drive = (handle, (point.x, point.y), over)
        code = await over
        self.results.append(code)
        if handle.is_cancel_requested:
            handle.canceled()
        elif code is None:
            handle.succeed()
        else:
            handle.abort()
        return NavigateToPose.Result(error_code=code or 0)

    def _end(self, code):
        if self._drive:
            self._drive, over = None, self._drive[2]
            over.set_result(code)

    def _move(self):
        if not self._drive:
            return
        handle, goal, _ = self._drive
        left_m, feedback = math.dist(self.believed, goal), NavigateToPose.Feedback()
        heading_for = self.ground.next_corner(self, goal) if self.ground else goal
        if handle.is_cancel_requested:
            self._end(PREEMPTED)
        elif max(abs(a - b) for a, b in zip(self.believed, goal, strict=True)) > self.window_m:
            self._end(OUTSIDE_THE_MAP)
        elif left_m <= self.tolerance_m + 1e-9:
            self._end(None)
        elif left_m <= self.only_turns_m + 1e-9:
            self._end(NO_PROGRESS)
        elif heading_for is None:
            self._end(NO_PATH_LEFT)
        else:
            step_m = min(self.speed_mps * _STEP_S, left_m - max(self.tolerance_m, self.only_turns_m))
            share = min(step_m / math.dist(self.believed, heading_for), 1)
            self.believed = tuple(a + share * (b - a) for a, b in zip(self.believed, heading_for, strict=True))
            self.track.append((time.monotonic(), self.position))
        feedback.current_pose.header.frame_id = "map"
        feedback.current_pose.pose = pose_message(Pose(*self.believed))
        handle.publish_feedback(feedback)


class Aisle:
    """Two rooms, joined from x = 3 to 7 by an aisle of 0.95 m, in which robots cannot pass."""

    WEST, EAST = (2.5, 0.0), (7.5, 0.0)

    def __init__(self):
        self.navigators = []

    @staticmethod
    def is_wall(x, y):
        return 3 < x < 7 and abs(y) > 0.475

    def next_corner(self, navigator, goal):
        """None if there is no way."""
        (x, y), is_east = navigator.believed, goal[0] > navigator.believed[0]
        enter, leave = (self.WEST, self.EAST) if is_east else (self.EAST, self.WEST)
        onwards = 1 if is_east else -1
        if self.is_wall(*goal):
            return None
        if onwards * (goal[0] - enter[0]) <= 0.5 or onwards * (x - leave[0]) >= 0:
            return goal
        if abs(y) > 1e-6:
            return enter
        others = (each.believed for each in self.navigators if each is not navigator)
        if any(3 < ox < 7 and 0 < onwards * (ox - x) < 1.5 for ox, _ in others):
            return None
        return goal if 3 < goal[0] < 7 else leave


class Orchard:
    """Among trees NavFn finds no path now and then, and finds one when it is asked again."""

    def __init__(self, fails_every_m):
        self._fails_every_m, self._failed_at = fails_every_m, (0.0, 0.0)

    def next_corner(self, navigator, goal):
        if math.dist(navigator.believed, self._failed_at) < self._fails_every_m:
            return goal
        self._failed_at = navigator.believed
        return None
