"""Keeps the order that the robot has in line with the one that is wanted.

Messages get lost, and a robot that has rebooted answers for nothing that it was told before. So nothing here waits for
an answer. Each step compares the robot's state with what is wanted, and sends what is still missing.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from gcha_ros.charger.hardware import Progress
from gcha_ros.vda5050 import outgoing
from gcha_ros.vda5050.incoming import ENDED, Error, RobotState
from gcha_ros.vda5050.link import Link
from gcha_ros.vda5050.outgoing import Action, Node

# In s: what the robot's state does not show after so long is sent again. What it showed as failed waits for the second.
_AGAIN_S, _AFTER_A_FAILURE_S = 2.0, 10.0
# In s: an instant action that runs for longer holds nothing back any more.
_LONGEST_REQUEST_S = 60.0
# In s: how long a robot may be at odds with itself, since the parts of its state do not all change at once.
_SETTLES_S = 1.0
# After so many tries, an old error counts as a refusal, and a robot that goes on charging is sent its order anyway.
_TRIES = 3
_REFUSALS = ("validationError", "orderError", "orderUpdateError", "noRouteError")
LONGEST_ID = 24


def tag_of(trip_id: str) -> str:
    """The start of the id of each order of a trip. The robot keeps it, so it outlasts a restart of our node."""
    return f"{zlib.crc32(trip_id.encode()):08x}."


@dataclass(eq=False)
class Task:
    """One order. Its `nodes` are made when it is sent, from where the robot then stands. `why` it has failed."""

    make_nodes: Callable[[RobotState], Sequence[Node]]
    action: Action | None = None
    progress: Progress = Progress.RUNNING
    why: str = ""
    id: str = ""
    nodes: Sequence[Node] = ()
    sends: int = 0
    is_echoed: bool = False
    old_errors: tuple[Error, ...] = ()
    idle_since_s: float = field(default=math.inf, repr=False)

    def fail(self, why: str, progress: Progress = Progress.FAILED) -> None:
        self.progress, self.why = progress, why


class Orders:
    """Any order but that of the `wanted` task is cancelled, also one that an earlier life of this node has sent."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self.wanted: Task | None = None
        self.tag = tag_of("")
        self._last_sent: Task | None = None
        self._sent_s = self._requested_s = -math.inf
        self._paused_s = math.inf
        self._request_id, self._stops = "", 0

    def want(self, task: Task | None) -> None:
        self.wanted, self._stops = task, 0

    @property
    def _running(self) -> Task | None:
        return self.wanted if self.wanted and self.wanted.progress is Progress.RUNNING else None

    @property
    def is_in_doubt(self) -> bool:
        """Whether an order that is no longer wanted may still be on its way to the robot."""
        task = self._last_sent
        if task is None or task is self._running or task.is_echoed or task.progress is Progress.REFUSED:
            return False
        return self._link.steady_s() - self._sent_s < _AGAIN_S

    def is_free(self, state: RobotState) -> bool:
        """Whether the robot has nothing to do, and nothing is on its way to it."""
        return not (self._running or state.has_order or self.is_in_doubt or self._awaits_request(state))

    def follow(self, state: RobotState) -> None:
        """Called with every state."""
        now_s = self._link.steady_s()
        self._paused_s = min(self._paused_s, now_s) if state.is_paused else math.inf
        task = self._last_sent
        if task is None or task.progress is not Progress.RUNNING:
            return
        if state.order_id == task.id:
            task.is_echoed = True
            task.idle_since_s = math.inf if state.has_order or state.is_driving else min(task.idle_since_s, now_s)
            _judge(task, state)
        elif task.is_echoed:
            task.fail("the robot has dropped its order, as after a restart")
        elif refusal := _refusal(task, state):
            task.fail(f"the robot refuses the order: {refusal}", Progress.REFUSED)

    def step(self) -> None:
        state, task, now_s = self._link.current, self._running, self._link.steady_s()
        if state is None or not state.is_under_control:
            return
        if task and now_s - task.idle_since_s > _SETTLES_S:
            task.fail("the robot has ended its order without finishing it" + _cause(task, state))
        elif self._awaits_request(state):
            return
        elif state.has_order and not (self.wanted and self._is_kept(self.wanted, state)):
            self._cancel(state)
        elif task and not task.is_echoed and self._link.is_introduced:
            if not (state.is_halted or state.is_obstructed or self.is_in_doubt):
                self._send(task, state)

    def _is_kept(self, task: Task, state: RobotState) -> bool:
        return task.id == state.order_id != "" and task.progress in (Progress.RUNNING, Progress.DONE)

    def _cancel(self, state: RobotState) -> None:
        """Some robots take a cancel as the end of their pause. So only an action that runs on in a pause is ended."""
        runs_on = any(action.status in ("INITIALIZING", "RUNNING") for action in state.actions.values())
        if not state.is_paused or (runs_on and self._link.steady_s() - self._paused_s > _SETTLES_S):
            self.request("cancelOrder")

    def _send(self, task: Task, state: RobotState) -> None:
        link, now_s = self._link, self._link.steady_s()
        if state.is_charging and link.factsheet.offer("stopCharging") and self._stops < _TRIES:
            self._stops += 1
            self.request("stopCharging")
            return
        if now_s - self._sent_s < max(link.factsheet.order_interval_s, _AGAIN_S if task.sends else 0.0):
            return
        if not task.sends:
            task.nodes = task.make_nodes(state)
            if not task.nodes:
                task.fail("no road leads there from where the robot stands", Progress.REFUSED)
                return
            if len(task.nodes) == 1 and task.action is None:
                task.progress = Progress.DONE
                return
            task.id, task.old_errors = link.new_id(self.tag), state.errors
        self._last_sent, self._sent_s, task.sends = task, now_s, task.sends + 1
        link.send("order", outgoing.order(task.id, task.nodes, task.action, link.settings.map_id, link.version))

    def request(self, kind: str) -> None:
        """An instant action, which must end before anything else is sent."""
        self._request_id, self._requested_s = self._link.request(Action(kind)), self._link.steady_s()

    def _awaits_request(self, state: RobotState) -> bool:
        waited_s, action = self._link.steady_s() - self._requested_s, state.actions.get(self._request_id)
        if action is None:
            return waited_s < _AGAIN_S
        if action.status == "FAILED":
            return waited_s < (_AFTER_A_FAILURE_S if state.has_order else _AGAIN_S)
        # On some robots this one runs for as long as the battery charges.
        if action.status in ENDED or (action.kind == "startCharging" and state.is_charging):
            return waited_s < _SETTLES_S and (state.has_order or (action.kind == "stopCharging" and state.is_charging))
        return waited_s < _LONGEST_REQUEST_S


def _judge(task: Task, state: RobotState) -> None:
    if task.action is None:
        if state.last_node == task.nodes[-1].id and not (state.has_nodes_left or state.is_driving):
            task.progress = Progress.DONE
    elif action := state.actions.get(task.id):
        if action.status == "FINISHED":
            task.progress = Progress.DONE
        elif action.status == "FAILED":
            cause = f": {action.result}" if action.result else _cause(task, state)
            task.fail(f"the robot says that {task.action.kind} failed{cause}")


def _cause(task: Task, state: RobotState) -> str:
    errors = [error for error in state.errors if error not in task.old_errors]
    return f": {errors[-1]}" if errors else ""


def _refusal(task: Task, state: RobotState) -> Error | None:
    """A refusal stays in the state until an order is accepted, and need not say which order it is of."""
    for error in reversed(state.errors):
        named = [value for key, value in error.references if key == "orderId"]
        if task.id in named:
            return error
        if not named and error.kind in _REFUSALS and (error not in task.old_errors or task.sends > _TRIES):
            return error
    return None
