"""Has the robot recharge its own battery while it waits at the station."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from gcha_ros.charger.battery import FULL
from gcha_ros.vda5050.incoming import RobotState
from gcha_ros.vda5050.link import Link
from gcha_ros.vda5050.orders import Orders, Task
from gcha_ros.vda5050.outgoing import Action, Node

# In s: the wait before a robot that does not charge is asked again. It doubles each time, up to the second.
_FIRST_WAIT_S, _LONGEST_WAIT_S = 5.0, 600.0


class Recharging:
    """It is asked once on each return, and again whenever its battery is below full and not charging."""

    def __init__(self, link: Link, orders: Orders, standing: Callable[[RobotState], Sequence[Node]]) -> None:
        self._link, self._orders, self._standing = link, orders, standing
        self.leave()

    def leave(self) -> None:
        self._below_share, self._due_s, self._wait_s = 1.0, -math.inf, _FIRST_WAIT_S

    def wait_at_the_station(self, state: RobotState) -> None:
        now_s, offer = self._link.steady_s(), self._link.factsheet.offer("startCharging")
        if state.is_charging:
            self._below_share = FULL
            return
        is_low = state.battery_share is not None and state.battery_share < self._below_share
        if offer is None or not is_low or now_s < self._due_s or not self._orders.is_free(state):
            return
        self._below_share, self._due_s = FULL, now_s + self._wait_s
        self._wait_s = min(2 * self._wait_s, _LONGEST_WAIT_S)
        if offer.allows("INSTANT"):
            self._orders.request("startCharging")
        else:
            self._orders.want(Task(self._standing, Action("startCharging")))
