"""The watts that a sensor takes, from a topic, and what the planner is told of them."""

from __future__ import annotations

import math
from array import array
from typing import Any

from gcha_interfaces.msg import MeteredCharges, SensorPowers
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float32

from gcha_ros.charger.power import Metering
from gcha_ros.nodes.charger.tour_server import ChargerShell
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.inbox import Inbox


class CoilPower:
    """Without `coil_power_topic` it does nothing, and its `metering` has no meter."""

    def __init__(self, node: ChargerShell, rated_w: float) -> None:
        given, self._node = node.given, node
        self._topic = given.text("coil_power_topic", "", "A std_msgs/Float32 with the W that the sensor takes, if any.")
        text = "A charge works if the sensor takes this share of the power that it should."
        least_share = given.number("least_power_share", Metering.least_share, text, 0.001, 1)
        text = "A charge ends if too little power flows for this long, in s."
        wait_s = given.number("power_wait_s", Metering.wait_s, text, 0.01)
        self.metering = Metering(self if self._topic else None, rated_w, least_share, wait_s)
        self._told: object = None
        if self._topic:
            self._readings = Inbox(node, Float32, self._topic, 100, streamed=True)
            self._charges = node.create_publisher(MeteredCharges, node.prefix + names.METERED_CHARGES, names.latched())
            topic = node.fleet_prefix + names.SENSOR_POWERS
            node.create_subscription(SensorPowers, topic, self._hear_powers, names.latched())

    def _hear_powers(self, message: Any) -> None:
        rows = zip(message.ids, message.takes_w, strict=False)
        self.metering.takes_w = {name: takes_w for name, takes_w in rows if 0 < takes_w < math.inf}

    def is_there(self) -> bool:
        if self._node.count_publishers(self._node.resolve_topic_name(self._topic)):
            return True
        self._node.complain(f"nothing publishes {self._topic}, so this charge is not checked; check coil_power_topic")
        return False

    def readings_w(self) -> list[float]:
        readings_w = [deserialize_message(content, Float32).data for content in self._readings.take()]
        return [max(watts, 0.0) for watts in readings_w if math.isfinite(watts)]

    def publish(self, now_s: float) -> None:
        charges, shift_s = self.metering.latest(now_s), self._node.timeline.offset_s
        if charges and (charges, shift_s) != self._told:
            self._told = (charges, shift_s)
            message = MeteredCharges(boot_id=self._node.boot_id, sensor_ids=[each.sensor for each in charges])
            message.start_s = array("d", [each.start_s - shift_s for each in charges])
            message.end_s = array("d", [each.end_s - shift_s for each in charges])
            message.given_j = array("d", [each.given_j or 0.0 for each in charges])
            self._charges.publish(message)
