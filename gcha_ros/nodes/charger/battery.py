"""The robot's own battery, from its BatteryState."""

from __future__ import annotations

from rclpy.serialization import deserialize_message
from sensor_msgs.msg import BatteryState

from gcha_ros.charger.battery import GaugedBattery
from gcha_ros.errors import InputError
from gcha_ros.formats.own.scenario_reader import read_curve
from gcha_ros.model.voltage import curve_of
from gcha_ros.nodes.charger.robot_shell import RobotShell
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.inbox import Inbox
from gcha_ros.protocol.battery_state import SCALES, Gauge


class MeasuredBattery(GaugedBattery):
    def __init__(self, node: RobotShell) -> None:
        given = node.given
        text = "With no reading for this long it turns for home, in s."
        super().__init__(node.charger, node.readiness, given.number("battery_stale_s", 30, text, 0.01))
        topic = given.text(
            "battery_topic", "", "The robot's sensor_msgs/BatteryState. Empty is <charger>/battery_state."
        )
        self._gauge = Gauge(given.text("percentage_scale", "auto", "Of percentage in that topic.", SCALES))
        if curve := given.curve("voltage_curve", "For a battery that reports only volts."):
            self._gauge.curve = curve_of(read_curve(curve))
        empty_v, full_v = (
            given.number(f"battery_{end}_v", 0, f"Or else its volts when {end}.", 0) for end in ("empty", "full")
        )
        if empty_v or full_v:
            if not empty_v < full_v:
                raise InputError("parameter battery_full_v must be above battery_empty_v")
            self._gauge.curve = curve_of(((empty_v, 0), (full_v, 1)))
        self._topic = topic or node.prefix + names.BATTERY_STATE
        self._inbox = Inbox(node, BatteryState, self._topic, streamed=True)

    def read(self, now_s: float) -> None:
        for content in self._inbox.take():
            energy_j = self._gauge.read_j(deserialize_message(content, BatteryState), self._charger.battery_j)
            if energy_j is not None:
                self.note(energy_j, now_s)

    @property
    def gives_only_volts(self) -> bool:
        return bool(self._gauge.problem) and self._energy_j is None

    def why_not_ready(self, now_s: float) -> str:
        if self.energy_j(now_s) is not None:
            return ""
        if self._gauge.problem:
            return f"{self._gauge.problem}; set battery_empty_v and battery_full_v, or voltage_curve"
        return f"nothing usable comes on {self._topic}"
