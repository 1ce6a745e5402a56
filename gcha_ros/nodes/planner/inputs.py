"""The planner's ears: topology and batteries. What is bad is logged, and the last good state stays."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from gcha_interfaces.msg import SensorBatteries, SensorCells, SensorDetails, SimTick, Stations, Topology
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import BatteryState

from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.estimate.silence import note_rhythm
from gcha_ros.errors import InputError
from gcha_ros.limits import MAX_FILE_BYTES, MAX_SENSORS
from gcha_ros.model.scenario import Station
from gcha_ros.model.voltage import curve_of
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import AT_ZERO_S, seconds
from gcha_ros.nodes.common.convert.topology import read_cells, read_details, read_stations_message, read_topology
from gcha_ros.nodes.common.inbox import Inbox
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.parameters.site import Details, Site
from gcha_ros.protocol.battery_state import SCALES, Gauge

# A serialized message begins with 4 bytes on its encoding, and ours go on with the 8 of their stamp.
_AFTER_STAMP = 12
Readings = dict[int, tuple[float, float, float]]
"""By sensor: the stamp, the energy, and how far off that may be."""


class FieldInputs:
    def __init__(self, node: Shell, site: Site, frame: str, clock_tolerance_s: float) -> None:
        self._node, self._site, self._frame, self._tolerance_s = node, site, frame, clock_tolerance_s
        self._scale = node.given.text("percentage_scale", "auto", "Of percentage in battery_state.", SCALES)
        self._topologies = Inbox(node, Topology, names.TOPOLOGY, 5)
        self._batches = Inbox(node, SensorBatteries, names.SENSOR_BATTERIES, 5000)
        self._singles = Inbox(node, BatteryState, names.BATTERY_STATE, 5000, streamed=True)
        kinds = {names.SENSOR_DETAILS: SensorDetails, names.SENSOR_CELLS: SensorCells, names.STATIONS: Stations}
        self._additions = {topic: Inbox(node, kind, topic, 5) for topic, kind in kinds.items()}
        if not node.simulated:
            # Fast DDS shows a publisher late if no endpoint here has its type, and a simulation must show at once.
            node.create_subscription(SimTick, names.SIM_TICK, lambda tick: None, names.best_effort(1), raw=True)
        self._stations: tuple[Station, ...] = ()
        self._details: Details = {}
        self._cells: Details = {}
        self._last_topology = self._good_topology = b""
        self._gauges: dict[str, Gauge] = {}
        self.refusal = ""
        self.counts = {"unknown_ids": 0, "stale_readings": 0, "future_readings": 0}
        self.batch_s = -math.inf

    def read(self, dispatcher: Dispatcher, now_s: float) -> None:
        for topic, inbox in self._additions.items():
            for content in self._real(inbox):
                self._take_addition(dispatcher, topic, content, now_s)
        for content in self._real(self._topologies):
            if content[_AFTER_STAMP:] != self._last_topology:
                self._last_topology = content[_AFTER_STAMP:]
                self._take_topology(dispatcher, content, now_s)
        if not dispatcher.has_topology:
            return  # readings wait in their queues
        readings: Readings = {}
        for content in self._real(self._batches):
            try:
                self._take_batch(dispatcher, _opened(content, SensorBatteries), readings)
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

    def _take_addition(self, dispatcher: Dispatcher, topic: str, content: bytes, now_s: float) -> None:
        """What Topology has no room for may come before it or after it."""
        before, refused = (self._details, self._cells, self._stations), f"refused a message on {topic}"
        try:
            if topic == names.STATIONS:
                self._stations = read_stations_message(_opened(content, Stations), self._site, self._frame)
            elif topic == names.SENSOR_CELLS:
                self._cells = read_cells(_opened(content, SensorCells))
            else:
                self._details = read_details(_opened(content, SensorDetails))
        except InputError as error:
            self.refusal = f"{refused}: {error}"
            self._node.complain(self.refusal)
            return
        self.refusal = "" if self.refusal.startswith(refused) else self.refusal
        if before != (self._details, self._cells, self._stations) and self._good_topology:
            self._take_topology(dispatcher, self._good_topology, now_s)

    def _take_topology(self, dispatcher: Dispatcher, content: bytes, now_s: float) -> None:
        details = {
            name: self._details.get(name, {}) | self._cells.get(name, {}) for name in self._details | self._cells
        }
        try:
            scenario = read_topology(_opened(content, Topology), self._site, self._frame, details, self._stations)
            dispatcher.set_scenario(dispatcher.edits.over(scenario), now_s)
        except InputError as error:
            self.refusal = f"refused a topology: {error}"
            self._node.complain(self.refusal + ("; the last good one stays" if dispatcher.has_topology else ""))
            return
        self.refusal, self._good_topology = "", content
        self._gauges = {name: gauge for name, gauge in self._gauges.items() if name in scenario.index}
        for notice in scenario.notices:
            self._node.complain(notice)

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


def _opened(content: bytes, kind: type) -> Any:
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_FILE_BYTES // 1_000_000} MB")
    try:
        return deserialize_message(content, kind)
    except (RuntimeError, UnicodeError) as error:
        raise InputError(f"it cannot be decoded ({error}); are both sides built from one gcha_interfaces?") from None
