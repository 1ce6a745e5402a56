"""What the mock and the real charger share: the ChargeTour server and the heartbeat, round one trip executor."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from typing import Any

from gcha_interfaces.action import ChargeTour
from gcha_interfaces.msg import ChargerCosts, ChargerStatus
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from gcha_ros.charger.executor import TripExecutor
from gcha_ros.errors import InputError
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import point_message, seconds
from gcha_ros.nodes.common.convert.trips import read_goal, status_message
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.parameters.site import read_clock_tolerance, read_frame
from gcha_ros.protocol.messages import Costs, Outcome, Status, TripOrder, TripResult
from gcha_ros.protocol.timeline import steady_s

_FEEDBACK_EVERY_S = 0.2
_SLOWEST_LINK_S = 120.0


class ChargerShell(Shell):
    """A charger is named by the last part of its namespace. Given `name`, or with no namespace, it stands below it."""

    executor_of_trips: TripExecutor

    def __init__(self, node_name: str, **options: Any) -> None:
        super().__init__(node_name, **options)
        fleet, _, last = self.get_namespace().rpartition("/")
        name = self.given.text("name", "", "The charger's name. Empty takes the namespace's last part, or charger_1.")
        self.name = name or last or "charger_1"
        self.fleet_prefix = f"{self.get_namespace().rstrip('/') if name else fleet}/"
        self.prefix = f"{self.fleet_prefix}{self.name}/"
        self.frame = read_frame(self.given)
        self.boot_id = secrets.token_hex(4)
        self.sequence = 0
        self._tolerance_s = read_clock_tolerance(self.given)
        self._period_s = self.given.number("status_period_s", 1, "Between heartbeats, in s.", 0.01)
        self._goals: dict[str, list[tuple[Any, Future]]] = {}
        self._skew_s = self._beat_s = self._steady_beat_s = self._feedback_s = 0.0
        self._told: object = None
        self._last_status: Any = None

    def attach(self, trips: TripExecutor) -> None:
        self.executor_of_trips = trips
        self._statuses = self.create_publisher(ChargerStatus, self.prefix + names.STATUS, names.reliable())
        self._costs_out = self.create_publisher(ChargerCosts, self.prefix + names.COSTS, names.latched())
        self._costs = Costs()

    def serve(self) -> None:
        self._server = ActionServer(
            self,
            ChargeTour,
            self.prefix + names.CHARGE_TOUR,
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            goal_callback=self._consider,
            handle_accepted_callback=self._accepted,
            cancel_callback=self._cancel,
            result_timeout=900,
        )

    def before_trip(self, order: TripOrder) -> None:
        """Called with each sound goal, before it is taken."""

    def check_sender(self, stamp_s: float) -> None:
        """Called first with each goal's stamp."""

    def before_status(self, now_s: float) -> None:
        """Called before each status goes out."""

    def now_s(self) -> float:
        return self.read_clock()

    def ahead_of_s(self, stamp_s: float) -> float:
        """How far this clock is ahead of a goal's stamp. A small difference counts as none."""
        self.now_s()
        return -self.timeline.skew_s(stamp_s, self._tolerance_s)

    def _consider(self, goal: Any) -> Any:
        skew_s = self.ahead_of_s(seconds(goal.header.stamp))
        trip_id = goal.trip_id or f"{self.boot_id}-{secrets.token_hex(4)}"
        try:
            self.check_sender(seconds(goal.header.stamp))
            if goal.header.frame_id.strip("/") not in ("", self.frame.strip("/")):
                raise InputError(
                    f"its frame is {goal.header.frame_id!r}, and this charger's frame_id is {self.frame!r}"
                )
            # A goal from the near past may only have been slow to come. Shifting it would make it later still.
            shift_s = 0.0 if 0 < skew_s < _SLOWEST_LINK_S * self.timeline.rate else skew_s
            order = read_goal(goal, trip_id, self.timeline.offset_s + shift_s)
            self.before_trip(order)
            refusal = self.executor_of_trips.submit(order)
        except InputError as error:
            refusal = str(error)
        if refusal is not None:
            self.complain(f"rejected trip {trip_id}: {refusal}")
            return GoalResponse.REJECT
        if skew_s:
            cause = "check use_sim_time and time sync" + (", or else the link is slow" if skew_s > 0 else "")
            self.complain(f"this clock is {skew_s:+,.1f} s from the stamp of a goal; {cause}", "skew")
        # rclpy hands this same object to the goal's handle.
        goal.trip_id, self._skew_s = trip_id, skew_s
        return GoalResponse.ACCEPT

    def _accepted(self, handle: Any) -> None:
        self._goals.setdefault(handle.request.trip_id, []).append((handle, Future(executor=self.executor)))
        handle.execute()

    def _cancel(self, handle: Any) -> Any:
        self.executor_of_trips.cancel(handle.request.trip_id)
        return CancelResponse.ACCEPT

    async def _execute(self, handle: Any) -> Any:
        trip_id = handle.request.trip_id
        entry = next(entry for entry in self._goals[trip_id] if entry[0] is handle)
        result: TripResult = self.executor_of_trips.log.result(trip_id) or await entry[1]
        self._goals[trip_id] = [other for other in self._goals[trip_id] if other is not entry]
        if not self._goals[trip_id]:
            del self._goals[trip_id]
        if result.outcome is Outcome.COMPLETED:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return ChargeTour.Result(skipped=list(result.skipped), delay_s=float(result.delay_s), message=result.message)

    def conclude(self, results: list[TripResult]) -> None:
        for result in results:
            if result.message or result.outcome is Outcome.ABORTED:
                self.complain(f"trip {result.id} {result.outcome.name.lower()}: {result.message}")
            elif not self.simulated:
                self.say(f"trip {result.id} {result.outcome.name.lower()}, at most {result.delay_s:,.0f} s late")
            for _, future in self._goals.get(result.id, ()):
                if not future.done():
                    future.set_result(result)

    def advance(self, now_s: float, beat: bool | None = None) -> bool:
        """Step the executor, and publish a status if one is due or there is news. Returns whether a trip has ended."""
        trips = self.executor_of_trips
        results = trips.step(now_s)
        self.conclude(results)
        news = (trips.state, trips.shown_problem, len(trips.log.jobs), trips.log.reports, trips.log.results)
        if beat is None:
            # By both clocks, so that one that stands still, under a stray use_sim_time, can still be reported.
            beat = now_s >= self._beat_s or steady_s() >= self._steady_beat_s
        if news != self._told or beat:
            self._told, self._beat_s, self._steady_beat_s = news, now_s + self._period_s, steady_s() + self._period_s
            self.publish_status(now_s)
        return bool(results)

    def publish_status(self, now_s: float) -> None:
        status = self.executor_of_trips.status(now_s)._replace(clock_offset_s=self._skew_s)
        self.before_status(now_s)
        if status.costs != self._costs:
            self._costs = status.costs
            self._costs_out.publish(ChargerCosts(boot_id=self.boot_id, **status.costs._asdict()))
        self._last_status = status_message(status, self.timeline.offset_s, self.frame)
        self._last_status.sequence = self.sequence = self.sequence + 1
        self.repeat_status()
        if status.trips and steady_s() >= self._feedback_s:
            self._feedback_s = steady_s() + _FEEDBACK_EVERY_S
            self._give_feedback(status)

    def repeat_status(self) -> None:
        if self._last_status is not None:
            self._statuses.publish(self._last_status)

    def _give_feedback(self, status: Status) -> None:
        job = self.executor_of_trips.log.jobs[0]
        feedback = ChargeTour.Feedback(state=int(status.state), waypoint=job.number, delay_s=float(status.delay_s))
        feedback.position, feedback.energy_j = point_message(status.position or (0, 0)), self._last_status.energy_j
        for handle, _ in self._goals.get(job.order.id, ()):
            handle.publish_feedback(feedback)

    def end_trips(self, wait: Callable[[Callable[[], bool], float], None]) -> None:
        now_s = self.now_s()
        self.executor_of_trips.shut_down(now_s)
        self.conclude(self.executor_of_trips.log.take_results())
        self.publish_status(now_s)
        had_goals = bool(self._goals)
        wait(lambda: not self._goals, 1.0)
        # The results are sent by callbacks that come after those of the goals.
        wait(lambda: not had_goals, 0.1)
