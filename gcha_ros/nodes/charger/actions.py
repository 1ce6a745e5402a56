"""Calls that never block: one goal at a time of an action, and a service that is asked again and again."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from rclpy.action import ActionClient

from gcha_ros.charger.hardware import Progress
from gcha_ros.nodes.charger.errors import in_words
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.protocol.timeline import steady_s

_LIVE = (GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING, GoalStatus.STATUS_CANCELING)


class Question:
    """A service call with a time limit. `silent` says that the last one ran into it."""

    def __init__(self, node: Shell, kind: Any, name: str, timeout_s: float) -> None:
        self.client, self._timeout_s = node.create_client(kind, name), timeout_s
        self._call: Any = None
        self.asked_s, self.silent = -math.inf, False

    @property
    def is_open(self) -> bool:
        if self._call is not None and not self._call.done() and steady_s() - self.asked_s > self._timeout_s:
            self.client.remove_pending_request(self._call)
            self._call, self.silent = None, True
        return self._call is not None and not self._call.done()

    def ask(self, request: Any, on_answer: Callable[[Any], None] = lambda answer: None) -> bool:
        """Returns whether it was sent. A request made before the service is discovered would be lost."""
        if self.is_open or not self.client.service_is_ready():
            return False

        def answered(call: Any) -> None:
            if not call.cancelled() and call.result() is not None:
                self.silent = False
                on_answer(call.result())

        self._call, self.asked_s = self.client.call_async(request), steady_s()
        self._call.add_done_callback(answered)
        return True


class Canceller(Question):
    """Cancels every goal of an action. That reaches one whose acceptance was lost, and one left by a crash."""

    def __init__(self, node: Shell, action: str, timeout_s: float) -> None:
        super().__init__(node, CancelGoal, f"{action}/_action/cancel_goal", timeout_s)

    def cancel(self) -> bool:
        return self.ask(CancelGoal.Request())


class Action:
    """Only a goal's status is trusted, since Nav2 can abort with error code 0.

    Nav2 ends a goal that comes while it is still cancelling the last, so none is sent until that has ended.
    `rejects_when` says, for people, what makes this server reject a goal.
    """

    def __init__(
        self,
        node: Shell,
        kind: Any,
        name: str,
        timeout_s: float,
        on_feedback: Callable[[Any], None] | None = None,
        rejects_when: str = "it is inactive",
    ) -> None:
        self._rejects_when = rejects_when
        self._client, self._canceller = ActionClient(node, kind, name), Canceller(node, name, timeout_s)
        node.create_subscription(GoalStatusArray, f"{name}/_action/status", self._on_status, names.latched())
        self.kind, self.name, self._timeout_s, self._on_feedback = kind, name, timeout_s, on_feedback
        self._goal: Any = None
        self._request: Any = None
        self._result: Any = None
        self._abandoned: Any = None
        self._deadline_s, self._cancel_wanted, self._busy = math.inf, True, False
        self._sent_s = -math.inf
        self.why, self.error_code = "", 0

    def _on_status(self, message: Any) -> None:
        self._busy = any(goal.status in _LIVE for goal in message.status_list)

    @property
    def is_there(self) -> bool:
        return bool(self._client.server_is_ready())

    @property
    def stopping(self) -> bool:
        return self._canceller.is_open

    @property
    def accepted(self) -> bool:
        return self._result is not None

    def tend(self) -> None:
        if self._abandoned is not None and self._abandoned.done():
            if self._abandoned.result().accepted:
                self._abandoned.result().cancel_goal_async()
            self._abandoned = None
        if not self._canceller.is_open and self._canceller.silent:
            self._canceller.silent, self._cancel_wanted = False, self._goal is None
        if self._cancel_wanted and self._canceller.cancel():
            self._cancel_wanted = False

    def start(self, goal: Any) -> None:
        self._goal, self._request, self._result, self.why = goal, None, None, ""
        self.error_code = 0
        self._deadline_s = steady_s() + 2 * self._timeout_s

    def poll(self) -> Progress:
        if self._request is None:
            # A goal that was sent since the cancel is still wanted, and the next simply takes its place.
            cancelled_s = self._canceller.asked_s
            winding_down = self._busy and self._sent_s < cancelled_s and steady_s() - cancelled_s < self._timeout_s
            if self._cancel_wanted or self.stopping or winding_down or not self.is_there:
                return self._waiting(Progress.REFUSED)
            self._request = self._client.send_goal_async(self._goal, self._on_feedback)
            self._sent_s, self._deadline_s = steady_s(), steady_s() + self._timeout_s
        if not self._request.done():
            return self._waiting(Progress.FAILED)
        if not self._request.result().accepted:
            self.why = f"{self.name} rejected the goal, as it does when {self._rejects_when}"
            return Progress.REFUSED
        if self._result is None:
            self._result = self._request.result().get_result_async()
        if not self._result.done():
            return Progress.RUNNING if self.is_there else self._waiting(Progress.FAILED)
        answer = self._result.result()
        if answer.status == GoalStatus.STATUS_SUCCEEDED and getattr(answer.result, "success", True):
            return Progress.DONE
        self.error_code = getattr(answer.result, "error_code", 0)
        self.why = in_words(self.error_code, getattr(answer.result, "error_msg", ""))
        if answer.status == GoalStatus.STATUS_CANCELED:
            self.why = f"another node cancelled its goal of {self.name}"
        return Progress.FAILED

    def _waiting(self, in_the_end: Progress) -> Progress:
        if steady_s() < self._deadline_s:
            return Progress.RUNNING
        self.why = f"{self.name} does not answer"
        return in_the_end

    def stop(self) -> bool:
        """Returns whether a goal may have been under way."""
        request, self._request, self._goal = self._request, None, None
        if request is not None and not request.done():
            self._abandoned = request
        rejected = request is not None and request.done() and not request.result().accepted
        running = request is not None and not rejected and not (self._result and self._result.done())
        self._cancel_wanted |= running
        self.tend()
        return running
