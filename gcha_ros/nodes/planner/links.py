"""The planner's lines to its chargers: statuses in, goals and cancels out. Nothing here waits."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Iterable
from typing import Any

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from gcha_interfaces.action import ChargeTour
from gcha_interfaces.msg import ChargerCosts, ChargerStatus, MeteredCharges, Ways
from rclpy.action import ActionClient
from rclpy.serialization import deserialize_message

from gcha_ros.charger.range import MOST_COST
from gcha_ros.checks import require_positive
from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.errors import InputError
from gcha_ros.ground.ways import TRIPS_KEPT
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import AT_ZERO_S, seconds
from gcha_ros.nodes.common.convert.metering import read_metered, with_joules
from gcha_ros.nodes.common.convert.trips import goal_message, read_status
from gcha_ros.nodes.common.convert.ways import ways_message
from gcha_ros.nodes.common.inbox import Gate, Queue
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.protocol.messages import Command, Costs, Outcome, Send, Status, StopReport, TripOrder, TripResult
from gcha_ros.protocol.timeline import steady_s

_SEND_GOAL = f"/{names.CHARGE_TOUR}/_action/send_goal"
_OUTCOMES = {GoalStatus.STATUS_SUCCEEDED: Outcome.COMPLETED, GoalStatus.STATUS_ABORTED: Outcome.ABORTED}
_DISCOVER_EVERY_S, _LOOK_WITHIN_S, _MOST_LOOKING = 0.5, 5.0, 0.05
_FORGET_AFTER_S = 60.0
_STATUSES_FOR_A_SKEW = 3


class Link:
    def __init__(self, node: Shell, name: str, frame: str, clock_tolerance_s: float) -> None:
        self._node, self.name, self._frame, self._tolerance_s = node, name, frame, clock_tolerance_s
        self._statuses = Queue(node, ChargerStatus, f"{name}/{names.STATUS}", names.best_effort(5))
        self._costs_in = Queue(node, ChargerCosts, f"{name}/{names.COSTS}", names.latched())
        self._costs = ("", Costs())
        self._metered_in = Queue(node, MeteredCharges, f"{name}/{names.METERED_CHARGES}", names.latched())
        self._metered: tuple[str, list[StopReport]] = ("", [])
        self._ways_out = node.create_publisher(Ways, f"{name}/{names.WAYS}", names.latched(TRIPS_KEPT))
        self._without_ways: deque[TripOrder] = deque(maxlen=TRIPS_KEPT)
        # A charger's feedback would wake the node for nothing, so its client is served only while an answer is due.
        gate = Gate(lambda: bool(self._requests or self._results))
        self._client = ActionClient(node, ChargeTour, f"{name}/{names.CHARGE_TOUR}", callback_group=gate)
        self._cancel = node.create_client(
            CancelGoal, f"{name}/{names.CHARGE_TOUR}/_action/cancel_goal", callback_group=gate
        )
        self._requests: list[tuple[Command, Any, float]] = []
        self._handles: dict[str, Any] = {}
        self._results: dict[str, Any] = {}
        self._boot_id = ""
        self._unread: dict[str, Status] = {}
        self.sequence = 0
        self._skew_s, self._skew_seen = 0.0, 0
        self.ready = False

    @property
    def skew_s(self) -> float:
        """How far its clock is ahead. One status cannot show that, since a node that is busy sends or reads it late."""
        return self._skew_s if self._skew_seen >= _STATUSES_FOR_A_SKEW else 0.0

    @property
    def has_unread(self) -> bool:
        return bool(self._unread)

    def look(self) -> bool:
        """Whether its action server is there now. `ready` remembers that."""
        self.ready = bool(self._client.server_is_ready())
        return self.ready

    def send_ways(self, dispatcher: Dispatcher) -> None:
        """Finding them takes time, so that is done only for a charger that listens."""
        while self._without_ways and self._ways_out.get_subscription_count():
            order, status = self._without_ways.popleft(), dispatcher.fleet[self.name].status
            travel, clock_s = dispatcher.field.travel, self._node.timeline.clock_s
            self._ways_out.publish(
                ways_message(order, travel, status.position if status else None, clock_s, self._frame)
            )

    def send(self, command: Command, dispatcher: Dispatcher) -> None:
        if isinstance(command, Send):
            if all(order.id != command.order.id for order in self._without_ways):
                self._without_ways.append(command.order)
            self.send_ways(dispatcher)
            timeline = self._node.timeline
            goal = goal_message(command.order, timeline.clock_s, timeline.offset_s, self._frame)
            future = self._client.send_goal_async(goal)
        else:
            future = self._cancel.call_async(CancelGoal.Request())
        self._requests.append((command, future, steady_s()))

    def unanswered(self) -> list[Command]:
        answered = [command for command, future, _ in self._requests if future.done()]
        return list(dict.fromkeys(command for command, _, _ in self._requests if command not in answered))

    def _newest(self, contents: list[bytes]) -> list[bytes]:
        own = self._boot_id.encode()
        return [each for each in contents[:-1] if (own in each) != (own in contents[-1])][-1:] + contents[-1:]

    def collect_status(self) -> None:
        """Only each boot's newest counts: it repeats what the others said. Two boots at once are two robots."""
        for content in self._newest([content for _, content in self._statuses.take()]):
            try:
                message = deserialize_message(content, ChargerStatus)
                if message.boot_id == self._boot_id and 0 < message.sequence <= self.sequence:
                    continue
                # One of our own chargers always stamps its status, so its zero is a clock that has not started.
                stamp_s = seconds(message.header.stamp)
                if stamp_s == 0 and message.sequence:
                    stamp_s = AT_ZERO_S
                skew_s = self._node.timeline.skew_s(stamp_s, self._tolerance_s)
                # Delays vary. The old estimate stays while it is good, so that repeated reports keep their times.
                if not skew_s or abs(skew_s - self._skew_s) > self._tolerance_s:
                    # A clock that stands still, or runs at another rate, differs by more each time.
                    self._skew_seen = self._skew_seen if skew_s * self._skew_s > 0 else 0
                    self._skew_s = skew_s
                self._skew_seen += 1
                status = read_status(message, self._node.timeline.offset_s - self._skew_s)
            except (InputError, RuntimeError, UnicodeError) as error:
                self._node.complain(f"ignored a status of {self.name}: {error}")
                continue
            self._boot_id, self.sequence = message.boot_id, message.sequence
            self._unread[message.boot_id] = status

    def read_status(self, dispatcher: Dispatcher, now_s: float) -> None:
        self.collect_status()
        unread, self._unread = self._unread, {}
        if unread:
            self._read_costs()
            self._read_metered()
        for boot_id, status in unread.items():
            costs = self._costs[1] if self._costs[0] == boot_id else Costs()
            its_boot_id, metered = self._metered
            if metered and its_boot_id == boot_id:
                shift_s = self._node.timeline.offset_s - self._skew_s
                status = status._replace(reports=tuple(with_joules(r, metered, shift_s) for r in status.reports))
            dispatcher.on_status(self.name, status._replace(costs=costs), now_s)

    def _read_metered(self) -> None:
        for _, content in self._metered_in.take():
            try:
                message = deserialize_message(content, MeteredCharges)
                self._metered = (message.boot_id, read_metered(message))
            except (InputError, RuntimeError, UnicodeError) as error:
                self._node.complain(f"ignored the metered charges of {self.name}: {error}")

    def _read_costs(self) -> None:
        for _, content in self._costs_in.take():
            try:
                message = deserialize_message(content, ChargerCosts)
                costs = Costs(message.driving, message.standing)
                for name, cost in costs._asdict().items():
                    require_positive(name, cost, MOST_COST)
                self._costs = (message.boot_id, costs)
            except (InputError, RuntimeError, UnicodeError) as error:
                self._node.complain(f"ignored the costs of {self.name}: {error}")

    def read_answers(self, dispatcher: Dispatcher, now_s: float, follow: bool = True) -> None:
        """With `follow`, ask for the result of each trip that the charger's status does not tell of."""
        waiting = []
        for command, future, sent_s in self._requests:
            if not future.done() and follow and steady_s() - sent_s < _FORGET_AFTER_S:
                waiting.append((command, future, sent_s))
            elif future.done() and isinstance(command, Send):
                dispatcher.on_goal_response(self.name, command.order.id, future.result().accepted, now_s)
                if follow and future.result().accepted:
                    self._handles[command.order.id] = future.result()
        self._requests = waiting
        if self._handles or self._results:
            self._follow(dispatcher, now_s)

    def _follow(self, dispatcher: Dispatcher, now_s: float) -> None:
        charger = dispatcher.fleet[self.name]
        for trip_id in [*self._handles, *self._results]:
            if trip_id not in charger.pending:
                self._handles.pop(trip_id, None)
                self._results.pop(trip_id, None)
            elif trip_id in self._handles and (
                charger.status is None or charger.heard_s > charger.pending[trip_id].sent_s + 1
            ):
                self._results[trip_id] = self._handles.pop(trip_id).get_result_async()
            elif trip_id in self._results and self._results[trip_id].done():
                answer = self._results.pop(trip_id).result()
                # A result that has expired has an unknown status. Like a cancel, it proves no charge and no fault.
                outcome, result = _OUTCOMES.get(answer.status, Outcome.CANCELLED), answer.result
                dispatcher.on_result(
                    self.name,
                    TripResult(trip_id, outcome, tuple(result.skipped), result.delay_s, result.message),
                    now_s,
                )


class Links:
    """With no names given, every server of <charger>/charge_tour in the node's namespace is a charger."""

    def __init__(self, node: Shell, frame: str, clock_tolerance_s: float) -> None:
        self._node, self._frame, self._tolerance_s = node, frame, clock_tolerance_s
        self._fixed = node.given.texts("chargers", "The chargers' names. Empty takes all that appear in the namespace.")
        self.all: dict[str, Link] = {}
        self._look_s = -math.inf
        self.add(self._fixed)

    def add(self, chargers: Iterable[str]) -> None:
        for name in chargers:
            if name not in self.all and (not self._fixed or name in self._fixed):
                self.all[name] = Link(self._node, name, self._frame, self._tolerance_s)

    def look_around(self, dispatcher: Dispatcher) -> None:
        if (start_s := steady_s()) < self._look_s:
            return
        if not self._fixed:
            prefix = self._node.get_namespace().rstrip("/") + "/"
            services = (name for name, _ in self._node.get_service_names_and_types() if name.startswith(prefix))
            found = (name[len(prefix) : -len(_SEND_GOAL)] for name in services if name.endswith(_SEND_GOAL))
            self.add(name for name in found if name and "/" not in name)
        for name, link in self.all.items():
            if link.look() or name in dispatcher.fleet:
                dispatcher.fleet[name].reachable = link.ready
                link.send_ways(dispatcher)
        # Each question searches the whole graph, so the time that they take grows with the square of the fleet.
        self._look_s = start_s + min(max(_DISCOVER_EVERY_S, (steady_s() - start_s) / _MOST_LOOKING), _LOOK_WITHIN_S)

    def read_statuses(self, dispatcher: Dispatcher, now_s: float) -> None:
        for link in self.all.values():
            link.read_status(dispatcher, now_s)

    def send(self, commands: Iterable[Command], dispatcher: Dispatcher, silent: Collection[str] = ()) -> None:
        for command in commands:
            if command.charger in self.all and command.charger not in silent:
                self.all[command.charger].send(command, dispatcher)
