"""Whether Nav2's servers are active, and whether their tolerances suit the coil."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from rcl_interfaces.srv import GetParameters

from gcha_ros.charger.arrival import Arrival
from gcha_ros.ground.grid import STANDS_CLEAR_M
from gcha_ros.nodes.charger.actions import Question
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.protocol.timeline import steady_s

_ASK_EVERY_S = 0.5
_SERVERS = ("bt_navigator", "controller_server", "planner_server")


class Lifecycles:
    """A server that has no lifecycle service is taken to be well."""

    def __init__(self, node: Shell, prefix: str, timeout_s: float, docks_by_nav2: bool) -> None:
        servers = (*_SERVERS, "docking_server") if docks_by_nav2 else _SERVERS
        self._questions = {name: Question(node, GetState, f"{prefix}{name}/get_state", timeout_s) for name in servers}
        self._states: dict[str, Any] = {}
        self.active_s = -math.inf
        """When the navigator last was asked, and said that it was active."""

    @property
    def is_managed(self) -> bool:
        return bool(self._questions[_SERVERS[0]].client.service_is_ready())

    @property
    def has_answered(self) -> bool:
        return not self.is_managed or _SERVERS[0] in self._states

    def tend(self) -> None:
        for name, question in self._questions.items():
            if not question.client.service_is_ready():
                self._states.pop(name, None)
                question.silent = False
            elif steady_s() - question.asked_s > _ASK_EVERY_S:
                question.ask(GetState.Request(), partial(self._hear, name))

    def _hear(self, name: str, answer: Any) -> None:
        self._states[name] = answer.current_state
        if name == _SERVERS[0] and answer.current_state.id == State.PRIMARY_STATE_ACTIVE:
            self.active_s = self._questions[name].asked_s

    def problem(self) -> str:
        for name, question in self._questions.items():
            if question.silent:
                return f"{name} does not answer"
            if name in self._states and self._states[name].id != State.PRIMARY_STATE_ACTIVE:
                return f"{name} is {self._states[name].label or 'not active'}"
        return ""


class _Tolerance:
    """A tolerance of the first plugin that the parameter `listing` names. It is 0 for a plugin that has none."""

    def __init__(self, node: Shell, server: str, timeout_s: float, listing: str, key: str) -> None:
        self._question, self._key = Question(node, GetParameters, f"{server}/get_parameters", timeout_s), key
        self.name = listing
        self.metres = 0.0
        self.is_known = False

    def tend(self) -> None:
        if not self.is_known and steady_s() - self._question.asked_s > _ASK_EVERY_S:
            self._question.ask(GetParameters.Request(names=[self.name]), self._hear)

    def _hear(self, answer: Any) -> None:
        value = next(iter(answer.values), None)
        if value is not None and value.string_array_value:
            self.name = f"{value.string_array_value[0]}.{self._key}"
        else:
            self.metres, self.is_known = value.double_value if value is not None else 0.0, True

    def __str__(self) -> str:
        return f"{self.name} is {self.metres:g}"


class Tolerances:
    """Read once, when Nav2 is active."""

    def __init__(self, node: Shell, prefix: str, timeout_s: float, arrival: Arrival) -> None:
        self._node, self._arrival = node, arrival
        controller, planner = f"{prefix}controller_server", f"{prefix}planner_server"
        self._goal_checker = _Tolerance(node, controller, timeout_s, "goal_checker_plugins", "xy_goal_tolerance")
        self._controller = _Tolerance(node, controller, timeout_s, "controller_plugins", "xy_goal_tolerance")
        self._planner = _Tolerance(node, planner, timeout_s, "planner_plugins", "tolerance")
        self._is_judged = False

    def tend(self) -> None:
        if self._is_judged:
            return
        tolerances = (self._goal_checker, self._controller, self._planner)
        for each in tolerances:
            each.tend()
        if self._goal_checker.is_known:
            self._arrival.stops_short_m = self._goal_checker.metres
        if all(each.is_known for each in tolerances):
            self._is_judged = True
            self._judge()

    def _judge(self) -> None:
        arrival, goal_checker = self._arrival, self._goal_checker
        # Within its own tolerance DWB only turns on the spot.
        if self._controller.metres > goal_checker.metres > 0:
            self._node.complain(
                f"Nav2's controller stops before it has arrived, since {self._controller} and {goal_checker}; "
                "every drive may abort. Make the two the same, as config/nav2_charging.yaml does"
            )
        # NavFn may end a path its tolerance off in both x and y.
        off_m = goal_checker.metres + math.sqrt(2) * self._planner.metres
        if arrival.radius_m + STANDS_CLEAR_M + off_m > arrival.usual_reach_m:
            self._node.complain(
                f"Nav2 may stop {off_m:.2f} m from its goal, since {goal_checker} and {self._planner}; that is too far "
                f"for a coil_reach_m of {arrival.usual_reach_m:g}, so sensors may be skipped. "
                "Use the values of config/nav2_charging.yaml"
            )
