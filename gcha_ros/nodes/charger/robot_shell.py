"""What the nodes of real robots share: the robot's figures, its home, and the operator's buttons."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from gcha_interfaces.msg import Berths, SensorPlaces, Ways
from rclpy.serialization import deserialize_message
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from gcha_ros.charger.arrival import Arrival
from gcha_ros.charger.battery import FULL, GaugedBattery, Readiness, usual_still_s
from gcha_ros.charger.executor import TripExecutor
from gcha_ros.charger.limits import Limits
from gcha_ros.errors import InputError
from gcha_ros.formats.files import blaming
from gcha_ros.formats.geography import positions
from gcha_ros.formats.ground.maps import read_robot
from gcha_ros.formats.load import load_config
from gcha_ros.formats.own.scenario_reader import section
from gcha_ros.formats.own.site import read_charger as charger_of
from gcha_ros.ground.grid import ROBOT_RADIUS_M
from gcha_ros.ground.points import Point
from gcha_ros.ground.ways import TRIPS_KEPT, PlannedWays
from gcha_ros.nodes.charger.tour_server import ChargerShell
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import read_pose
from gcha_ros.nodes.common.convert.ways import read_ways
from gcha_ros.nodes.common.inbox import Inbox
from gcha_ros.parameters.site import read_charger, read_config, read_origin, read_robot_size
from gcha_ros.protocol.messages import State
from gcha_ros.protocol.timeline import SIMULATED_BELOW_S

_STEP_S = 0.02
_LIMITS = {
    "attempts": "How often a drive, or a charge that gives no power, is tried before its sensor is skipped.",
    "retry_wait_s": "Between attempts, in s.",
    "drive_time_factor": "A drive may take this many times as long as at full speed.",
    "drive_grace_s": "And this much longer, in s.",
    "coil_timeout_s": "For the coil to confirm a switch, in s.",
    "battery_timeout_s": "Beyond a swap or a full recharge: then a battery that is not ready is a fault, in s.",
    "stand_tolerance_m": "The coil goes off if the robot moves this far, in m.",
    "home_retry_s": "The first wait before it tries again to get home. Each further one is twice as long, in s.",
}


class RobotShell(ChargerShell):
    def __init__(self, node_name: str) -> None:
        super().__init__(node_name)
        given = self.given
        config = read_config(given)
        with blaming(config or "config"):
            data = load_config(config, with_sensors=True) if config else {}
            defaults = charger_of(section(data, "charger")) if config else None
            self.origin = positions.read_origin((data | read_origin(given)).get("origin"))
        sizes_m = read_robot_size(given)
        radius_m, reach_m = read_robot(data | {key: size_m for key, size_m in sizes_m.items() if size_m is not None})
        self.arrival = Arrival(reach_m, ROBOT_RADIUS_M if radius_m is None else radius_m, bool(radius_m))
        self.charger, self.limits = read_charger(given, defaults), given.group(Limits(), _LIMITS)
        station = given.pair("station", "[x, y] in m: where to go after a restart in the field. Goals say so too.")
        self.station = Point(*station) if station else None
        stop_topic = given.text("emergency_stop_topic", "", "A std_msgs/Bool. Empty is <charger>/emergency_stop.")
        self._stops = Inbox(self, Bool, stop_topic or self.prefix + names.EMERGENCY_STOP)
        self.readiness = self._read_readiness()
        self._is_stopped = self.is_serving = False
        self._problem = ""

    def _read_readiness(self) -> Readiness:
        given = self.given
        text = "This share of battery_j is full. If lower, it does for any trip."
        share = given.number("ready_share", FULL, text, 0, 1)
        text = "The operator's Trigger counts in both."
        by = given.text("ready_by", "measurement", text, ("measurement", "operator"))
        text = "A nearly full battery that rises no more for this long is full, in s."
        still_s = given.number("battery_full_after_s", usual_still_s(self.charger), text, 0)
        return Readiness(share, by == "measurement", still_s)

    def start(self, trips: TripExecutor, battery: GaugedBattery, step: Callable[[], None]) -> None:
        trips.arrival, trips.tell, self._own_battery = self.arrival, self.say, battery
        self.attach(trips)
        self.create_service(Trigger, self.prefix + names.RESET, self._reset)
        self.create_service(Trigger, self.prefix + names.BATTERY_READY, self._confirm_battery)
        self.step_timer = self.every(_STEP_S, step)
        self.create_subscription(Berths, self.fleet_prefix + names.BERTHS, self._find_dock, names.latched())
        self.create_subscription(SensorPlaces, self.fleet_prefix + names.SENSOR_PLACES, self._place, names.latched())

    def follow_ways(self, ways: PlannedWays) -> None:
        def hear(message: Any) -> None:
            try:
                ways.add(read_ways(message), message.one_way)
            except InputError as error:
                self.complain(f"ignored the planned ways of a trip: {error}")

        self.create_subscription(Ways, self.prefix + names.WAYS, hear, names.latched(TRIPS_KEPT))

    def is_stopped(self) -> bool:
        """Whether the emergency stop of its topic is on."""
        for content in self._stops.take():
            if (is_on := deserialize_message(content, Bool).data) != self._is_stopped:
                self.say("emergency stop" if is_on else "the emergency stop is released")
                self._is_stopped = is_on
        return self._is_stopped

    def work(self, now_s: float) -> None:
        """Step the trips and tell of them. The first call begins to take goals."""
        self.advance(now_s)
        if not self.is_serving:
            self.is_serving = True
            self.serve()
        problem = self.executor_of_trips.shown_problem
        if problem and problem != self._problem:
            self.complain(problem)
        self._problem = problem

    def check_sender(self, stamp_s: float) -> None:
        if stamp_s < SIMULATED_BELOW_S and self.beside_a_simulation(self.fleet_prefix):
            raise InputError("a simulated fleet runs in this domain and namespace, and this goal bears its time")

    def _place(self, message: Any) -> None:
        rows = zip(message.ids, message.x, message.y, strict=False)
        self.arrival.places = {name: Point(x, y) for name, x, y in rows if math.isfinite(x + y)}

    def _find_dock(self, message: Any) -> None:
        is_whole = len(message.chargers) == len(message.docks) == len(message.has_dock)
        if self.name not in message.chargers or not is_whole:
            return
        home, k = self.executor_of_trips.home, message.chargers.index(self.name)
        dock, station = read_pose(message.docks[k]), message.stations[k : k + 1]
        if math.isfinite(sum(dock)):
            home.dock = dock if message.has_dock[k] else None
            home.station = home.station or Point(dock.x, dock.y)
        spares = zip(message.spare_stations, map(read_pose, message.spare_docks), strict=False)
        home.spare_docks = tuple(pose for its, pose in spares if [its] == station and math.isfinite(sum(pose)))

    def _reset(self, request: Any, response: Any) -> Any:
        self.executor_of_trips.reset()
        response.success, response.message = True, "trying again"
        return response

    def _confirm_battery(self, request: Any, response: Any) -> Any:
        waiting = self.executor_of_trips.state in (State.SWAPPING, State.FAULT, State.IDLE)
        self._own_battery.is_confirmed |= waiting
        response.success, response.message = waiting, "the battery is ready" if waiting else "the robot is on a trip"
        return response
