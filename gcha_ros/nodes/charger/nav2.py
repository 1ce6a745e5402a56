"""Driving with Nav2's NavigateToPose."""

from __future__ import annotations

import math
from typing import Any

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionClient

from gcha_ros.charger.hardware import Progress
from gcha_ros.ground.points import Point, Pose
from gcha_ros.nodes.charger.tour_server import ChargerShell
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import pose_message, read_point


class Nav2Drive:
    """Only a goal's status is trusted: Nav2 aborts with error_code 0, and an inactive navigator rejects.

    `stop` cancels every goal of the navigator. That reaches one whose acceptance was lost, and one left by a crash.
    """

    def __init__(self, node: ChargerShell) -> None:
        given, self._frame = node.given, node.frame
        action = given.text("navigate_action", "navigate_to_pose", "Nav2's NavigateToPose action.")
        topic = given.text("pose_topic", "amcl_pose", "A PoseWithCovarianceStamped in the map frame, if there is one.")
        self._tree = given.text("behavior_tree", "", "For Nav2's goals. Empty is its default.")
        self._timeout_s = given.number(
            "navigator_timeout_s", 5, "For Nav2 to appear, or to answer a request, in s.", 0.01
        )
        self._client = ActionClient(node, NavigateToPose, action)
        self._canceller = node.create_client(CancelGoal, f"{action}/_action/cancel_goal")
        if topic:
            node.create_subscription(PoseWithCovarianceStamped, topic, self._on_pose, names.best_effort(1))
        self._node = node
        self._target: Pose | None = None
        self._position: Point | None = None
        self._request: Any = None
        self._result: Any = None
        self._cancel: Any = None
        self._abandoned: Any = None
        self._progress, self._deadline_s, self._cancel_s = Progress.DONE, math.inf, -math.inf
        self._cancel_wanted = True
        node.every(0.05, self._keep_cancelling)

    @property
    def stopping(self) -> bool:
        return self._cancel is not None and not self._cancel.done()

    def _on_pose(self, message: Any) -> None:
        if message.header.frame_id.strip("/") in ("", self._frame.strip("/")):
            self._locate(message.pose.pose.position)

    def _on_feedback(self, message: Any) -> None:
        if self._progress is Progress.RUNNING and message.feedback.current_pose.header.frame_id == self._frame:
            self._locate(message.feedback.current_pose.pose.position)

    def _locate(self, point: Any) -> None:
        if math.isfinite(point.x + point.y):
            self._position = read_point(point)

    def _keep_cancelling(self) -> None:
        now_s = self._node.timeline.now_s
        if self._abandoned is not None and self._abandoned.done():
            if self._abandoned.result().accepted:
                self._abandoned.result().cancel_goal_async()
            self._abandoned = None
        if self.stopping and now_s - self._cancel_s > self._timeout_s:
            self._canceller.remove_pending_request(self._cancel)
            self._cancel, self._cancel_wanted = None, self._progress is not Progress.RUNNING
        if self._cancel_wanted and self._canceller.service_is_ready():
            self._cancel, self._cancel_s = self._canceller.call_async(CancelGoal.Request()), now_s
            self._cancel_wanted = False

    def go(self, target: Pose, now_s: float) -> None:
        self._target, self._request, self._result = target, None, None
        self._progress, self._deadline_s = Progress.RUNNING, now_s + 2 * self._timeout_s

    def progress(self, now_s: float) -> Progress:
        if self._progress is Progress.RUNNING:
            self._progress = self._poll(now_s)
        return self._progress

    def _poll(self, now_s: float) -> Progress:
        assert self._target is not None
        if self._request is None:
            if self._cancel_wanted or self.stopping or not self._client.server_is_ready():
                return Progress.RUNNING if now_s < self._deadline_s else Progress.REFUSED
            goal = NavigateToPose.Goal(behavior_tree=self._tree)
            # The stamp stays zero, which means the latest transform.
            goal.pose.header.frame_id, goal.pose.pose = self._frame, pose_message(self._target)
            self._request = self._client.send_goal_async(goal, self._on_feedback)
            self._deadline_s = now_s + self._timeout_s
        if not self._request.done():
            return Progress.RUNNING if now_s < self._deadline_s else Progress.FAILED
        if not self._request.result().accepted:
            return Progress.REFUSED
        if self._result is None:
            self._result = self._request.result().get_result_async()
        if not self._result.done():
            return Progress.RUNNING if self._client.server_is_ready() else Progress.FAILED
        if self._result.result().status != GoalStatus.STATUS_SUCCEEDED:
            return Progress.FAILED
        # Feedback ends before the robot does, and a localiser reports only after some way.
        self._position = Point(self._target.x, self._target.y)
        return Progress.DONE

    def stop(self, now_s: float) -> None:
        if self._request is not None and not self._request.done():
            self._abandoned = self._request
        self._cancel_wanted |= self._request is not None and not (self._result and self._result.done())
        self._request, self._progress = None, Progress.FAILED
        self._keep_cancelling()

    def position(self, now_s: float) -> Point | None:
        return self._position
