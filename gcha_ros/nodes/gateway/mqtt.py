"""mqtt_gateway_node: publishes the battery levels that a sensor network sends to its MQTT broker."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from gcha_interfaces.msg import SensorBatteries, SensorPlaces, Topology
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import BatteryState

from gcha_ros.errors import InputError, some
from gcha_ros.gateway.broker import Broker
from gcha_ros.gateway.parameters import PASSWORD_CURE, read_broker, read_login, read_source
from gcha_ros.gateway.relay import Relay
from gcha_ros.gateway.sources import Reading
from gcha_ros.gateway.troubles import troubles
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import header
from gcha_ros.nodes.common.inbox import Inbox
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.nodes.common.troubles import TroubleReport
from gcha_ros.protocol.timeline import steady_s

_DEPTH, _AT_ONCE = 5000, 500
_UNMEASURED = dict.fromkeys(
    ("voltage", "temperature", "current", "charge", "capacity", "design_capacity", "percentage"), math.nan
)


class MqttGatewayNode(Shell):
    def __init__(self) -> None:
        super().__init__("gcha_mqtt_gateway")
        if not (url := read_broker(self.given)):
            raise InputError("give the parameter broker, such as mqtt://localhost:1883")
        if "password" in self._parameter_overrides:
            raise InputError(PASSWORD_CURE)
        source, login = read_source(self.given), read_login(self.given)
        self._relay, self._topologies = Relay(source), Inbox(self, Topology, names.TOPOLOGY, 1)
        self._capacities_j: dict[str, float] = {}
        self._planned: list[str] = []
        self.create_subscription(SensorPlaces, names.SENSOR_PLACES, self._hear_places, names.latched())
        self._states = self.create_publisher(BatteryState, names.BATTERY_STATE, names.reliable(_DEPTH))
        self._energies = self.create_publisher(SensorBatteries, names.SENSOR_BATTERIES, names.reliable(_DEPTH))
        self._status = TroubleReport(self, "mqtt")
        self._broker = Broker(url, source.subscriptions, login)
        # The broker's own thread may have connected by now, and that must still count as a change.
        self._said, self._connected_s = self._broker.problem_at_first, math.inf
        self._told: dict[str, str] = {}
        self._named_clocks: set[str] = set()
        self.every(0.02, self._pump)
        self.every(1.0, self._report)

    def _hear_places(self, message: Any) -> None:
        """The planner also knows the sensors that an operator has added."""
        self._planned = list(message.ids)
        self._relay.set_sensors([*self._capacities_j, *self._planned])

    def _pump(self) -> None:
        for content in self._topologies.take()[-1:]:
            try:
                self._capacities_j = {
                    s.id.strip(): s.capacity_j for s in deserialize_message(content, Topology).sensors
                }
            except (RuntimeError, UnicodeError):
                self.complain("ignored a topology that cannot be decoded")
            self._relay.set_sensors([*self._capacities_j, *self._planned])
        for _ in range(min(len(self._broker.messages), _AT_ONCE)):
            if found := self._relay.take(self._broker.messages.popleft()):
                self._publish(*found)
        for found in self._relay.fallbacks_due(time.time()) if not self._broker.messages else ():
            self._publish(*found)
        if (problem := self._broker.problem) != self._said:
            self._said, self._connected_s = problem, math.inf if problem else steady_s()
            if problem:
                self.complain(problem)
            else:
                self.say(f"connected to {self._broker.where}")

    def _publish(self, name: str, reading: Reading) -> None:
        quantity, value = reading.quantity, reading.value
        stamped = header(0.0 if self.simulated else reading.time_s or 0.0, name)
        if quantity == "joules" and self._capacities_j.get(name, 0) > 0:
            quantity, value = "share", min(value / self._capacities_j[name], 1.0)
        if quantity == "joules":
            self._energies.publish(SensorBatteries(header=stamped, ids=[name], energy_j=[value]))
        else:
            measured = _UNMEASURED | {"percentage" if quantity == "share" else "voltage": value}
            self._states.publish(BatteryState(header=stamped, serial_number=name, present=True, **measured))

    def _report(self) -> None:
        relay, problem = self._relay, self._broker.problem
        found = troubles(relay, steady_s() - self._connected_s, time.time())
        for kind, text in found.items():
            if text != self._told.get(kind):
                self.complain(text, kind)
        self._told = found
        if clocks := sorted(relay.clocks.wrong_by_s.keys() - self._named_clocks):
            self._named_clocks.update(clocks)
            hours = relay.clocks.wrong_by_s[clocks[0]] / 3600
            self.complain(f"the clock of {some(clocks)} is {hours:,.1f} h behind, so its readings count as made now")
        values = relay.counts | {
            "lost": self._broker.lost,
            "waiting": len(relay.waiting),
            "connected": not problem,
            "last_bad": relay.last_bad,
            "unmatched": some(sorted(relay.unmatched), 100) if "unmatched" in found else "",
            "wrong_clocks": some(sorted(relay.clocks.wrong_by_s), 100),
        }
        of_the_broker = {"broker": problem} if problem else {}
        self._status.publish(f"connected to {self._broker.where}", of_the_broker | found, values, bool(problem))

    def wind_down(self, wait: Callable[[Callable[[], bool], float], None]) -> None:
        self._broker.close()
