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
# For each server: the parameter that lists its plugins, and a plugin's tolerance.
_TOLERANCES = {
    "controller_server": ("goal_checker_plugins", "xy_goal_tolerance"),
    "planner_server": ("planner_plugins", "tolerance"),
}


class Lifecycles:
    """A server that has no lifecycle service is taken to be well."""

    def __init__(self, node: Shell, prefix: str, timeout_s: float) -> None:
        self._questions = {name: Question(node, GetState, f"{prefix}{name}/get_state", timeout_s) for name in _SERVERS}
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


class Tolerances:
    """Read once, when Nav2 is active."""

    def __init__(self, node: Shell, prefix: str, timeout_s: float, arrival: Arrival) -> None:
        self._node, self._arrival = node, arrival
        self._questions = {
            n: Question(node, GetParameters, f"{prefix}{n}/get_parameters", timeout_s) for n in _TOLERANCES
        }
        self._names = {server: listing for server, (listing, _) in _TOLERANCES.items()}
        self._found: dict[str, float] = {}

    def tend(self) -> None:
        for server, name in self._names.items():
            if server not in self._found and steady_s() - self._questions[server].asked_s > _ASK_EVERY_S:
                self._questions[server].ask(GetParameters.Request(names=[name]), partial(self._hear, server))

    def _hear(self, server: str, answer: Any) -> None:
        value = next(iter(answer.values), None)
        if value is not None and value.string_array_value:
            self._names[server] = f"{value.string_array_value[0]}.{_TOLERANCES[server][1]}"
            return
        self._found[server] = value.double_value if value is not None else 0.0
        arrival = self._arrival
        arrival.stops_short_m = self._found.get("controller_server", arrival.stops_short_m)
        # NavFn may end a path its tolerance off in both x and y.
        off_m = arrival.stops_short_m + math.sqrt(2) * self._found.get("planner_server", 0.0)
        if len(self._found) == len(_TOLERANCES) and arrival.radius_m + STANDS_CLEAR_M + off_m > arrival.usual_reach_m:
            settings = " and ".join(f"{self._names[server]} is {self._found[server]:g}" for server in _TOLERANCES)
            self._node.complain(
                f"Nav2 may stop {off_m:.2f} m from its goal, since {settings}; that is too far for a coil_reach_m of "
                f"{arrival.usual_reach_m:g}, so sensors may be skipped. Use the values of config/nav2_charging.yaml"
            )
