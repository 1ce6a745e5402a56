"""mqtt_gateway_node: publishes the battery levels that a sensor network sends to its MQTT broker."""

from __future__ import annotations

import math
import os
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from gcha_interfaces.msg import SensorBatteries, Topology
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import BatteryState

from gcha_ros.errors import InputError, some
from gcha_ros.formats.files import blaming, decode, read_bytes
from gcha_ros.gateway.broker import Broker, tls_context
from gcha_ros.gateway.relay import Relay
from gcha_ros.gateway.sources import SOURCES, UNITS, Reading, source_for
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import header
from gcha_ros.nodes.common.inbox import Inbox
from gcha_ros.nodes.common.shell import Shell

_DEPTH, _AT_ONCE = 5000, 500
_PATHS = {
    "id_path": "Where the device's name stands in the JSON, such as device.id. Empty takes the topic's wildcards.",
    "value_path": "Where the battery stands, such as object.battery. Empty is the source's own.",
    "time_path": "Where the time of the reading stands.",
}
_TLS = {
    "ca_file": "The authority that signed the broker's certificate. Empty takes the system's.",
    "cert_file": "This client's certificate, if the broker asks for one.",
    "key_file": "And its key.",
}
_UNMEASURED = dict.fromkeys(
    ("voltage", "temperature", "current", "charge", "capacity", "design_capacity", "percentage"), math.nan
)


class MqttGatewayNode(Shell):
    def __init__(self) -> None:
        super().__init__("gcha_mqtt_gateway")
        given = self.given
        url = given.text("broker", "", "mqtt://host:port, or mqtts://host:port for TLS.")
        if not url:
            raise InputError("give the parameter broker, such as mqtt://localhost:1883")
        source = source_for(
            given.text("source", "custom", "The kind of network.", SOURCES),
            given.text("topic", "", "An MQTT pattern, in place of the source's own."),
            given.text("unit", "percent", "Of what stands at value_path.", UNITS),
            **{name: given.text(name, "", text) for name, text in _PATHS.items()},
        )
        username = given.text("username", "", "At the broker. Empty takes GCHA_MQTT_USERNAME.")
        tls = tls_context(*(given.path(name, text) for name, text in _TLS.items()))
        self._relay, self._topologies = Relay(source), Inbox(self, Topology, names.TOPOLOGY, 1)
        self._capacities_j: dict[str, float] = {}
        self._states = self.create_publisher(BatteryState, names.BATTERY_STATE, names.reliable(_DEPTH))
        self._energies = self.create_publisher(SensorBatteries, names.SENSOR_BATTERIES, names.reliable(_DEPTH))
        self._diagnostics = self.create_publisher(DiagnosticArray, names.DIAGNOSTICS, names.reliable())
        username = username or os.environ.get("GCHA_MQTT_USERNAME", "")
        self._broker = Broker(url, source.topics, username, self._password(), tls)
        self._said, self._bad, self._listed = self._broker.problem, 0, set[str]()
        self.every(0.02, self._pump)
        self.every(1.0, self._report)

    def _password(self) -> str:
        if "password" in self._parameter_overrides:
            raise InputError(
                "any node can read a parameter, so give the password in password_file or GCHA_MQTT_PASSWORD"
            )
        path = self.given.path("password_file", "A file with the password. Empty takes GCHA_MQTT_PASSWORD.")
        with blaming(f"password_file {path}"):
            return decode(read_bytes(path), None, []).rstrip("\n") if path else os.environ.get("GCHA_MQTT_PASSWORD", "")

    def _pump(self) -> None:
        for content in self._topologies.take()[-1:]:
            try:
                self._capacities_j = {
                    s.id.strip(): s.capacity_j for s in deserialize_message(content, Topology).sensors
                }
            except (RuntimeError, UnicodeError):
                self.complain("ignored a topology that cannot be decoded")
            self._relay.set_sensors(self._capacities_j)
        for _ in range(min(len(self._broker.messages), _AT_ONCE)):
            if found := self._relay.take(self._broker.messages.popleft()):
                self._publish(*found)
        if (problem := self._broker.problem) != self._said:
            self._said = problem
            self.complain(problem) if problem else self.say(f"connected to {self._broker.where}")

    def _publish(self, name: str, reading: Reading) -> None:
        _, quantity, value, time_s = reading
        stamped = header(0.0 if self.simulated else time_s or 0.0, name)
        if quantity == "joules" and self._capacities_j.get(name, 0) > 0:
            quantity, value = "share", min(value / self._capacities_j[name], 1.0)
        if quantity == "joules":
            self._energies.publish(SensorBatteries(header=stamped, ids=[name], energy_j=[value]))
        else:
            measured = _UNMEASURED | {"percentage" if quantity == "share" else "voltage": value}
            self._states.publish(BatteryState(header=stamped, serial_number=name, present=True, **measured))

    def _report(self) -> None:
        relay, problem = self._relay, self._broker.problem
        unmatched = sorted(relay.unmatched) * relay.knows_sensors
        strangers = f"these devices match no sensor's id: {some(unmatched)}" * bool(unmatched)
        if not self._listed.issuperset(unmatched):
            self._listed = set(unmatched)
            self.complain(strangers, "unmatched")
        if relay.counts["bad"] > self._bad:
            self._bad = relay.counts["bad"]
            self.complain(relay.last_bad, "bad")
        values = relay.counts | {"lost": self._broker.lost, "connected": not problem, "last_bad": relay.last_bad}
        own = self.get_fully_qualified_name().lstrip("/")
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if problem else DiagnosticStatus.WARN if unmatched else DiagnosticStatus.OK,
            name=f"{own}: mqtt",
            message=problem or strangers or f"connected to {self._broker.where}",
            hardware_id=own,
            values=[KeyValue(key=k, value=str(v)) for k, v in (values | {"unmatched": some(unmatched, 100)}).items()],
        )
        self._diagnostics.publish(DiagnosticArray(header=header(self.read_clock()), status=[status]))

    def wind_down(self, wait: Callable[[Callable[[], bool], float], None]) -> None:
        self._broker.close()
