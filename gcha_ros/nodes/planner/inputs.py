"""The planner's ears: topology and batteries. What is bad is logged, and the last good state stays."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from gcha_interfaces.msg import SensorBatteries, SimTick
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import BatteryState

from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.estimate.silence import note_rhythm
from gcha_ros.errors import InputError
from gcha_ros.limits import MAX_SENSORS
from gcha_ros.model.voltage import curve_of
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import AT_ZERO_S, seconds
from gcha_ros.nodes.common.inbox import Inbox, opened
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.nodes.planner.topologies import Topologies
from gcha_ros.parameters.site import Site
from gcha_ros.protocol.battery_state import SCALES, Gauge

Readings = dict[int, tuple[float, float, float]]
"""By sensor: the stamp, the energy, and how far off that may be."""


class FieldInputs:
    def __init__(self, node: Shell, site: Site, frame: str, clock_tolerance_s: float) -> None:
        self._node, self._tolerance_s = node, clock_tolerance_s
        self._scale = node.given.text("percentage_scale", "auto", "Of percentage in battery_state.", SCALES)
        self.topologies = Topologies(node, site, frame, self._real)
        self._batches = Inbox(node, SensorBatteries, names.SENSOR_BATTERIES, 5000)
        self._singles = Inbox(node, BatteryState, names.BATTERY_STATE, 5000, streamed=True)
        if not node.simulated:
            # Fast DDS shows a publisher late if no endpoint here has its type, and a simulation must show at once.
            node.create_subscription(SimTick, names.SIM_TICK, lambda tick: None, names.best_effort(1), raw=True)
        self._gauges: dict[str, Gauge] = {}
        self.counts = {"unknown_ids": 0, "stale_readings": 0, "future_readings": 0}
        self.batch_s = -math.inf

    def read(self, dispatcher: Dispatcher, now_s: float) -> None:
        if self.topologies.read(dispatcher, now_s):
            index = dispatcher.field.scenario.index
            self._gauges = {name: gauge for name, gauge in self._gauges.items() if name in index}
        if self.topologies.is_reading or not dispatcher.has_topology:
            return  # readings wait in their queues, since they may be of new sensors
        readings: Readings = {}
        for content in self._real(self._batches):
            try:
                self._take_batch(dispatcher, opened(content, SensorBatteries), readings)
            except InputError as error:
                self._node.complain(f"ignored a message on {names.SENSOR_BATTERIES}: {error}")
        for content in self._singles.take():
            self._take_single(dispatcher, deserialize_message(content, BatteryState), readings)
        if readings:
            stamps_s, energy_j, error_j = np.array(list(readings.values())).T
            sensors = np.fromiter(readings, np.int64)
            note_rhythm(dispatcher.estimates, sensors, stamps_s)
            dispatcher.on_readings(sensors, energy_j, stamps_s, error_j)

    def _real(self, inbox: Inbox) -> list[bytes]:
        """A simulated world speaks on the same topics, and must not replace a real planner's field."""
        if (contents := inbox.take()) and self._node.beside_a_simulation():
            cure = "give it another ROS_DOMAIN_ID or namespace, or this planner use_sim_time"
            self._node.complain(f"a simulated fleet runs here, so topologies and batteries are ignored; {cure}")
            return []
        return contents

    def _own_s(self, dispatcher: Dispatcher, stamp: Any) -> float | None:
        """When a reading was made. None if that is too long ago to go by."""
        timeline, stamp_s = self._node.timeline, seconds(stamp)
        skew_s = timeline.skew_s(stamp_s, self._tolerance_s)
        if skew_s < -dispatcher.settings.stale_after_s:
            self.counts["stale_readings"] += 1
            self._node.complain(f"ignored a battery reading that is {-skew_s:,.0f} s old; check use_sim_time", "old")
            return None
        if skew_s > 0:
            self.counts["future_readings"] += 1
            self._node.complain(f"a battery reading is stamped {skew_s:,.0f} s ahead; taken as made now", "future")
        made_s = stamp_s if stamp_s > AT_ZERO_S else 0.0
        return min(made_s + timeline.offset_s, timeline.now_s) if stamp_s else timeline.now_s

    def _sensor(self, dispatcher: Dispatcher, name: str) -> int | None:
        found = dispatcher.field.scenario.index.get(name.strip())
        if found is None:
            self.counts["unknown_ids"] += 1
            self._node.complain(f"ignored a battery reading of {name[:40]!r}, which is not in the topology", "unknown")
        return found

    def _take_batch(self, dispatcher: Dispatcher, message: Any, readings: Readings) -> None:
        if not len(message.ids) == len(message.energy_j) <= MAX_SENSORS:
            raise InputError(f"it needs one energy for each id, and at most {MAX_SENSORS:,} of them")
        self.batch_s = seconds(message.header.stamp)
        if (stamp_s := self._own_s(dispatcher, message.header.stamp)) is not None:
            for name, energy_j in zip(message.ids, message.energy_j, strict=True):
                if (i := self._sensor(dispatcher, name)) is not None:
                    _keep_newest(dispatcher, readings, i, stamp_s, energy_j)

    def _take_single(self, dispatcher: Dispatcher, message: Any, readings: Readings) -> None:
        name = message.serial_number or message.header.frame_id
        i, stamp_s = self._sensor(dispatcher, name), self._own_s(dispatcher, message.header.stamp)
        if i is not None and stamp_s is not None:
            gauge = self._gauges.setdefault(name.strip(), Gauge(self._scale))
            sensor = dispatcher.field.scenario.sensors[i]
            gauge.curve = curve_of(sensor.voltage_curve) if sensor.voltage_curve else None
            energy_j = gauge.read_j(message, sensor.capacity_j)
            if gauge.problem:
                cure = "check it" if gauge.curve else "give the sensor a voltage_curve"
                self._node.complain(f"ignored a battery reading of {sensor.id!r}: {gauge.problem}; {cure}", "volts")
            _keep_newest(dispatcher, readings, i, stamp_s, math.nan if energy_j is None else energy_j, gauge.error_j)


def _keep_newest(
    dispatcher: Dispatcher, readings: Readings, i: int, stamp_s: float, energy_j: float, error_j: float = 0.0
) -> None:
    if not 0 <= energy_j < math.inf:
        dispatcher.estimates.ignored_readings += 1
    elif i not in readings or stamp_s >= readings[i][0]:
        readings[i] = (stamp_s, energy_j, error_j)
