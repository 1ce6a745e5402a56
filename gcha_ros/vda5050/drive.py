"""Each drive of a trip, as an order that is sent when the drive is due."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from gcha_ros.charger.hardware import Progress
from gcha_ros.ground.points import Point, Pose
from gcha_ros.vda5050 import words
from gcha_ros.vda5050.incoming import RobotState
from gcha_ros.vda5050.link import Link
from gcha_ros.vda5050.orders import Orders, Task
from gcha_ros.vda5050.outgoing import Node
from gcha_ros.vda5050.routes import Routes


class OrderedDrive:
    """A node of the layout will do for a sensor that is within `reach_m` of it, and for a dock within `on_dock_m`.

    `place` says where a robot in some state is taken to be.
    """

    def __init__(
        self,
        link: Link,
        orders: Orders,
        routes: Routes,
        place: Callable[[RobotState], Point],
        reach_m: float,
        on_dock_m: float,
    ) -> None:
        self._link, self._orders, self._routes, self._place = link, orders, routes, place
        self._reach_m, self._on_dock_m = reach_m, on_dock_m
        self._task = Task(lambda state: (), progress=Progress.DONE)
        self._is_cut_short = False

    def go(self, target: Pose, now_s: float) -> None:
        self._begin(lambda state: self._nodes(state, target, self._reach_m))

    pass_by = go

    def go_home(self, target: Pose, now_s: float) -> None:
        self._begin(lambda state: self._nodes(state, target, self._on_dock_m))

    def _begin(self, make_nodes: Callable[[RobotState], Sequence[Node]]) -> None:
        self._task = Task(make_nodes)
        self._orders.want(self._task)

    def _nodes(self, state: RobotState, target: Pose, within_m: float) -> list[Node]:
        """No more than the robot takes in one order."""
        nodes, factsheet = self._routes.way(self._place(state), state.last_node, target, within_m), self._link.factsheet
        self._is_cut_short = 0 < factsheet.most_nodes < len(nodes)
        if self._is_cut_short:
            nodes = nodes[: factsheet.most_nodes]
        return nodes if factsheet.takes_headings else [node._replace(yaw=None) for node in nodes]

    def progress(self, now_s: float) -> Progress:
        if self._task.progress is Progress.RUNNING and (why := self.problem(now_s)):
            self._task.fail(why)
        if self._task.progress is Progress.DONE and self._is_cut_short and self._orders.wanted is self._task:
            self._begin(self._task.make_nodes)
        return self._task.progress

    def stop(self, now_s: float) -> None:
        if self._orders.wanted is self._task:
            self._orders.want(None)

    def position(self, now_s: float) -> Point | None:
        return self._routes.position(self._link.state) if self._link.state else None

    def problem(self, now_s: float) -> str:
        return words.problem(self._link)

    def why_failed(self) -> str:
        return self._task.why

    def is_too_far(self) -> bool:
        return False
