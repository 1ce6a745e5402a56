"""Each charge, as an order with one blocking action. Only what the robot's state confirms is counted."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from gcha_ros.charger.hardware import Confirmed, Progress
from gcha_ros.vda5050 import words
from gcha_ros.vda5050.incoming import RobotState
from gcha_ros.vda5050.link import Link
from gcha_ros.vda5050.orders import Orders, Task
from gcha_ros.vda5050.outgoing import Action, Node

_UNDER_WAY = ("WAITING", "INITIALIZING", "RUNNING")
# In s, and as a share of the duration: a charge that runs on for both of these beyond its end is cancelled.
_OVERRUN_S, _OVERRUN = 10.0, 0.1


class OrderedCoil:
    """`standing` gives the node at which the robot stands. A charge must begin within the link's `silence_s`."""

    def __init__(self, link: Link, orders: Orders, standing: Callable[[RobotState], Sequence[Node]]) -> None:
        self._link, self._orders, self._standing = link, orders, standing
        self._task = Task(standing, progress=Progress.DONE)
        self._is_wanted = False
        self._duration_s = self._asked_s = 0.0
        # The latest time at which it had not begun, and the first and the latest at which it was seen to run.
        self._not_yet_s, self._first_s, self._latest_s = 0.0, math.inf, -math.inf
        self._ended: Confirmed | None = None

    def charge(self, sensor: str, duration_s: float, now_s: float) -> None:
        parameters: dict[str, str | float] = {"duration": math.ceil(duration_s * 1000) / 1000, "sensor": sensor}
        self._task = Task(self._standing, Action(self._link.settings.charge_action, parameters))
        self._is_wanted, self._duration_s, self._asked_s, self._ended = True, duration_s, self._link.steady_s(), None
        self._not_yet_s, self._first_s, self._latest_s = now_s, math.inf, -math.inf
        self._orders.want(self._task)

    def switch(self, sensor: str | None, now_s: float) -> None:
        if sensor is not None:
            raise ValueError("a charge needs its duration")
        self._is_wanted = False
        if self._orders.wanted is self._task:
            self._orders.want(None)

    def switched(self, now_s: float) -> Progress:
        if not self._is_wanted:
            return Progress.RUNNING if self._may_be_on() else Progress.DONE
        confirmed = self.confirmed()
        if confirmed.is_over:
            return Progress.FAILED if confirmed.problem and confirmed.end_s == confirmed.start_s else Progress.DONE
        return Progress.DONE if self._first_s < math.inf else Progress.RUNNING

    def _may_be_on(self) -> bool:
        """A robot that is lost ends its charge by itself, and its order is cancelled before it gets another."""
        state = self._link.state
        if self._link.is_lost or state is None or not self._task.id:
            return False
        action = state.actions.get(self._task.id)
        return self._orders.is_in_doubt or (action is not None and action.status in _UNDER_WAY and not state.is_paused)

    def follow(self, state: RobotState, now_s: float) -> None:
        """Called with every state, after the orders have followed it."""
        if not self._is_wanted or self._ended:
            return
        action = state.actions.get(self._task.id)
        status = action.status if action else ""
        if status == "RUNNING":
            self._first_s, self._latest_s = min(self._first_s, now_s), now_s
            if now_s - self._first_s > self._duration_s * (1 + _OVERRUN) + _OVERRUN_S:
                self._end("")
        elif status == "FINISHED":
            # States may have been missed, so all that is certain is that it ran between these two times.
            length_s = min(self._duration_s, now_s - self._not_yet_s)
            start_s = min(self._first_s, now_s - length_s)
            self._ended = Confirmed(start_s, start_s + length_s, is_over=True)
        elif status == "FAILED":
            # Nothing says how much of a charge that failed has worked.
            self._ended = Confirmed(now_s, now_s, is_over=True, problem=self._task.why)
        elif status == "PAUSED" and not state.is_paused and self._first_s < math.inf:
            self._end("the robot has paused the charge")
        elif self._first_s == math.inf:
            self._not_yet_s = now_s

    def confirmed(self) -> Confirmed:
        if self._ended is None:
            waited_s, limit_s = self._link.steady_s() - self._asked_s, self._link.settings.silence_s
            if why := words.problem(self._link) or self._task.why:
                self._end(why)
            elif self._first_s == math.inf and waited_s > limit_s:
                self._end(f"the robot has not begun the charge within {limit_s:g} s")
        return self._ended or self._seen_running()

    def _end(self, problem: str) -> None:
        self._ended = self._seen_running()._replace(is_over=True, problem=problem)

    def _seen_running(self) -> Confirmed:
        if self._first_s == math.inf:
            return Confirmed(self._not_yet_s, self._not_yet_s)
        return Confirmed(self._first_s, min(self._latest_s, self._first_s + self._duration_s))
