"""The other side of charger_node, over DDS: a navigator with the habits of Nav2's, a coil and a battery.

Run as a program, it is a navigator that accepts goals and never ends them, for tests that kill it.
"""

import math
import time

import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Float32
from std_srvs.srv import Empty, SetBool

from gcha_ros import Pose
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import pose_message, read_pose

TIGHT_M, STOCK_M = 0.04, 0.25


class Place(tuple):
    """A true position. It equals a goal that it has reached within the tight tolerance."""

    def __eq__(self, other):
        return other is not None and math.dist(self, other) <= TIGHT_M + 1e-6


def serve(node, kind, name, execute, consider=lambda goal: GoalResponse.ACCEPT):
    return ActionServer(
        node, kind, name, execute, callback_group=ReentrantCallbackGroup(), goal_callback=consider,
        cancel_callback=lambda handle: CancelResponse.ACCEPT,
    )  # fmt: skip


def manage(node, server, is_paused):
    def answer(request, response):
        response.current_state = State(id=2, label="inactive") if is_paused() else State(id=3, label="active")
        return response

    node.create_service(GetState, f"{server}/get_state", answer)


class Navigator:
    """`behaviour(target)` gives "succeed", "slow", "reject", "abort", "hang", an error code, or the place that it
    moves a blocked goal to. It stops at the edge of `tolerance_m`. `position` is None while it drives.

    It `tells` where it is by "feedback" or by "amcl", which is latched and speaks only after a quarter of a metre or
    on request. It takes `winds_down_s` to end a cancelled goal, and ends any other that comes meanwhile too.
    """

    def __init__(
        self, node, behaviour=lambda target: "succeed", speed_mps=math.inf, tells="feedback", start=(0.0, 0.0)
    ):
        self.behaviour, self.goals, self.speed_mps, self.tells = behaviour, [], speed_mps, tells
        self.tolerance_m, self.winds_down_s, self.paused, self.yaw = TIGHT_M, 0.0, False, 0.0
        self.driving, self._node, self._cancelled_s = [], node, math.inf
        self.position = self._last = self._told = Place(map(float, start))
        self._server = serve(node, NavigateToPose, "navigate_to_pose", self._execute, self._consider)
        node.create_timer(0.02, self._move)
        if tells == "amcl":
            self._poses = node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", names.latched())
            node.create_service(Empty, "request_nomotion_update", lambda request, answer: self._localise() or answer)
            self._localise()

    def manage(self):
        manage(self._node, "bt_navigator", lambda: self.paused)

    @property
    def targets(self):
        return [_target(goal) for goal in self.goals]

    def put(self, place, yaw=0.0):
        self.position = self._last = Place(place)
        self.yaw = yaw
        if self.tells == "amcl" and math.dist(self._told, place) >= 0.25:
            self._localise(short_m=0.2)

    def _localise(self, short_m=0.0):
        share = short_m and short_m / math.dist(self._told, self._last)
        self._told = [now + share * (before - now) for before, now in zip(self._told, self._last, strict=True)]
        message = PoseWithCovarianceStamped()
        message.header.frame_id, message.pose.pose = "map", pose_message(Pose(*self._told))
        self._poses.publish(message)

    def _consider(self, goal):
        self.goals.append(goal)
        return GoalResponse.REJECT if self.paused or self.behaviour(_target(goal)) == "reject" else GoalResponse.ACCEPT

    async def _execute(self, handle):
        target = _target(handle.request)
        behaviour = self.behaviour(target)
        end = behaviour if isinstance(behaviour, tuple) else target
        gap_m = math.dist(self._last, end)
        takes_s = {"slow": 1.5, "hang": math.inf}.get(behaviour, 0.05) + gap_m / self.speed_mps
        self.position, over = None, Future()
        self.driving.append((handle, time.monotonic() + takes_s, over))
        ended = await over
        if handle.is_cancel_requested:
            handle.canceled()
        elif behaviour == "abort" or isinstance(behaviour, int) or not ended:
            handle.abort()
        else:
            short = min(self.tolerance_m / max(gap_m, 1e-9), 1)
            self.put(
                [b + short * (a - b) for a, b in zip(self._last, end, strict=True)],
                read_pose(handle.request.pose.pose).yaw,
            )
            if self.tells == "feedback":
                feedback = NavigateToPose.Feedback()
                feedback.current_pose.header.frame_id = handle.request.pose.header.frame_id
                feedback.current_pose.pose = pose_message(Pose(*self.position))
                handle.publish_feedback(feedback)
                over = Future()
                self.driving.append((handle, time.monotonic() + 0.05, over))
                await over
            handle.succeed()
        return NavigateToPose.Result(error_code=behaviour if isinstance(behaviour, int) else 0)

    def _move(self):
        now_s, cancelling = time.monotonic(), any(handle.is_cancel_requested for handle, *_ in self.driving)
        self._cancelled_s = min(self._cancelled_s, now_s) if cancelling else math.inf
        terminated = self.paused or now_s >= self._cancelled_s + self.winds_down_s
        for entry in list(self.driving):
            if terminated or (now_s > entry[1] and not cancelling):
                self.driving.remove(entry)
                entry[2].set_result(not terminated)


def _target(goal):
    return goal.pose.pose.position.x, goal.pose.pose.position.y


class Hardware:
    """`log` holds each switch of the coil: on or off, when, and where the robot stood."""

    def __init__(self, node, where=lambda: None):
        self.log, self.charge, self.works, self._where = [], 1.0, True, where
        node.create_service(SetBool, "coil", self._switch)
        battery = node.create_publisher(BatteryState, "battery_state", names.best_effort())
        node.create_timer(0.1, lambda: battery.publish(BatteryState(percentage=self.charge)))

    def _switch(self, request, response):
        self.log.append((request.data, time.time(), self._where()))
        response.success = self.works or not request.data
        return response

    @property
    def on(self):
        return bool(self.log) and self.log[-1][0]

    @property
    def charges(self):
        """Where and for how long the coil was on."""
        return [
            (where, end[1] - start_s) for (on, start_s, where), end in zip(self.log, self.log[1:], strict=False) if on
        ]

    @property
    def places(self):
        return [where for on, _, where in self.log if on]


class Meter:
    """A sensor within `reach_m` of where the robot truly is takes `watts` from the coil. The zero is not exact."""

    def __init__(self, node, coil, where, sensors, reach_m=0.5):
        self.watts, self.given_j, self._read_s = 5.0, 0.0, time.monotonic()
        self._publisher = node.create_publisher(Float32, "coil_power", names.best_effort())
        self._is_fed = lambda: coil.on and any(math.dist(where(), sensor) <= reach_m for sensor in sensors)
        node.create_timer(0.05, self._read)

    def _read(self):
        watts, last_s, self._read_s = self.watts if self._is_fed() else 0.0, self._read_s, time.monotonic()
        self.given_j += watts * (self._read_s - last_s)
        self._publisher.publish(Float32(data=watts or 0.04))


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("navigator", namespace="charger_1")
    Navigator(node, lambda target: print("driving", flush=True) or "hang")
    rclpy.spin(node)
