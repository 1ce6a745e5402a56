"""The robot's own battery, from its BatteryState."""

from __future__ import annotations

import math
from typing import Any

from rclpy.serialization import deserialize_message
from sensor_msgs.msg import BatteryState
from std_srvs.srv import Trigger

from gcha_ros.errors import InputError
from gcha_ros.formats.scenario_reader import read_curve
from gcha_ros.model import trips
from gcha_ros.model.scenario import Charger
from gcha_ros.model.voltage import curve_of
from gcha_ros.nodes.charger.tour_server import ChargerShell
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.inbox import Inbox
from gcha_ros.protocol.battery_state import SCALES, Gauge
from gcha_ros.protocol.messages import State

_FULL = 0.98
# A battery that holds this share of battery_j and has stopped rising will get no fuller. It has stopped if it has not
# gained the second share in twice the time that should take, or else in this many seconds.
_NEARLY_FULL, _RISE, _STILL_S = 0.85, 0.01, 60.0


class MeasuredBattery:
    def __init__(self, node: ChargerShell, charger: Charger) -> None:
        given, self._node, self._charger = node.given, node, charger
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
        self._stale_s = given.number(
            "battery_stale_s", 30, "With no reading for this long it turns for home, in s.", 0.01
        )
        self._share = given.number(
            "ready_share", _FULL, "This share of battery_j is full. If lower, it does for any trip.", 0, 1
        )
        by = given.text(
            "ready_by", "measurement", "The operator's Trigger counts in both.", ("measurement", "operator")
        )
        self._by_measurement = by == "measurement"
        self._topic = topic or node.prefix + names.BATTERY_STATE
        self._inbox = Inbox(node, BatteryState, self._topic, streamed=True)
        self._energy_j, self._read_s, self._back_s, self._confirmed = 0.0, -math.inf, -math.inf, False
        usual_s = 2 * trips.recharge_s(charger, _RISE * charger.battery_j) or _STILL_S
        self._still_s = given.number(
            "battery_full_after_s", usual_s, "A nearly full battery that rises no more for this long is full, in s.", 0
        )
        self._mark_j, self._mark_s = 0.0, math.inf
        node.create_service(Trigger, node.prefix + names.BATTERY_READY, self._confirm)

    def _confirm(self, request: Any, response: Any) -> Any:
        waiting = self._node.executor_of_trips.state in (State.SWAPPING, State.FAULT, State.IDLE)
        self._confirmed |= waiting
        response.success, response.message = waiting, "the battery is ready" if waiting else "the robot is on a trip"
        return response

    def read(self, now_s: float) -> None:
        for content in self._inbox.take():
            energy_j = self._gauge.read_j(deserialize_message(content, BatteryState), self._charger.battery_j)
            if energy_j is not None:
                self._energy_j, self._read_s = energy_j, now_s
                if energy_j > self._mark_j + _RISE * self._charger.battery_j or self._mark_s == math.inf:
                    self._mark_j, self._mark_s = energy_j, now_s

    def energy_j(self, now_s: float) -> float | None:
        return self._energy_j if now_s - self._read_s <= self._stale_s else None

    @property
    def gives_only_volts(self) -> bool:
        return bool(self._gauge.problem) and self._read_s == -math.inf

    def why_not_ready(self, now_s: float) -> str:
        if self.energy_j(now_s) is not None:
            return ""
        if self._gauge.problem:
            return f"{self._gauge.problem}; set battery_empty_v and battery_full_v, or voltage_curve"
        return f"nothing usable comes on {self._topic}"

    def begin_swap(self, now_s: float) -> None:
        self._back_s, self._confirmed = now_s, False
        self._mark_j, self._mark_s = 0.0, math.inf

    def ready(self, now_s: float, needed_j: float | None = None) -> bool:
        if self.energy_j(now_s) is None:
            return False
        full_j = self._share * self._charger.battery_j
        if needed_j is None or self._share < _FULL:
            needed_j = min(full_j, needed_j or math.inf)
        topped_out = self._energy_j >= _NEARLY_FULL * self._charger.battery_j and now_s - self._mark_s >= self._still_s
        enough = self._read_s >= self._back_s and (self._energy_j >= needed_j * (1 - 1e-6) or topped_out)
        return self._confirmed or (self._by_measurement and enough)
