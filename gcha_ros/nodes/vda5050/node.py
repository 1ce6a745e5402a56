"""vda5050_charger_node: serves ChargeTour for one robot that takes its orders over MQTT."""

from __future__ import annotations

from collections.abc import Callable

from gcha_ros.errors import InputError
from gcha_ros.gateway.broker import Broker
from gcha_ros.gateway.parameters import PASSWORD_CURE, read_login
from gcha_ros.nodes.charger.robot_shell import RobotShell
from gcha_ros.nodes.common.troubles import TroubleReport
from gcha_ros.parameters.names import VDA5050
from gcha_ros.protocol.messages import TripOrder
from gcha_ros.protocol.timeline import steady_s
from gcha_ros.vda5050.incoming import MOST_BYTES
from gcha_ros.vda5050.link import Link
from gcha_ros.vda5050.parameters import read_layout, read_robot
from gcha_ros.vda5050.robot import Robot

# In s: a robot that has not been heard by then is reported as at fault, until it is.
_STARTS_WITHIN_S = 8.0
# In s: for the robot to end its order when the node ends.
_ENDS_WITHIN_S = 3.0
_AT_ONCE = 200


class Vda5050ChargerNode(RobotShell):
    def __init__(self) -> None:
        super().__init__(VDA5050)
        given = self.given
        if "password" in self._parameter_overrides:
            raise InputError(PASSWORD_CURE)
        (url, settings), layout = read_robot(given), read_layout(given, given.files)
        self._broker = Broker(url, settings.subscriptions, read_login(given), MOST_BYTES)
        self._link = Link(settings, self._broker.publish, steady_s)
        self._robot = Robot(
            self._link, layout, self.charger, self.limits, self.arrival, self.readiness, self.station, self.boot_id
        )
        if layout is None:
            self.follow_ways(self._robot.routes.ways)
        self._status, self._skipped = TroubleReport(self, "vda5050"), 0
        self._started_s = steady_s()
        self.start(self._robot.trips, self._robot.battery, self._step)
        self.every(1.0, self._report)

    def before_trip(self, order: TripOrder) -> None:
        self._robot.require_new(order.id)

    def _listen(self) -> float:
        now_s = self.read_clock()
        for _ in range(min(len(self._broker.messages), _AT_ONCE)):
            self._robot.hear(self._broker.messages.popleft(), now_s)
        self._link.note_broker(self._broker.problem)
        return now_s

    def _step(self) -> None:
        now_s, link = self._listen(), self._link
        if not (self.is_serving or link.is_introduced or steady_s() - self._started_s > _STARTS_WITHIN_S):
            link.ask()
            return
        self._robot.before_trips(now_s, self.is_stopped())
        self.work(now_s)
        self._robot.after_trips(now_s)

    def _report(self) -> None:
        link = self._link
        if link.counts["skipped"] > self._skipped:
            self._skipped = link.counts["skipped"]
            self.complain(f"skipped a message on {link.last_bad}", "skipped")
        why = link.wrong_version or link.outage
        values = link.counts | {"robot": link.settings.robot, "version": link.version, "last_bad": link.last_bad}
        fine = f"{link.settings.robot} speaks VDA 5050 {link.version} through {self._broker.where}"
        self._status.publish(fine, {"link": why} if why else {}, values, bool(why))

    def wind_down(self, wait: Callable[[Callable[[], bool], float], None]) -> None:
        """Also after an exception in any callback."""

        def is_at_rest() -> bool:
            self._listen()
            return self._robot.is_at_rest()

        self.step_timer.cancel()
        self.end_trips(wait)
        wait(is_at_rest, _ENDS_WITHIN_S)
        if self._link.state and self._link.state.has_order:
            self.complain("the robot has not confirmed that its order is cancelled, and may finish it")
        self._broker.close()
