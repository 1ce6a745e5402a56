"""charger_node: serves ChargeTour on a real robot."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

from gcha_interfaces.msg import Berths, SensorPlaces
from rclpy.serialization import deserialize_message
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from gcha_ros.charger.arrival import USUAL_POSE_ERROR_M, Arrival
from gcha_ros.charger.executor import TripExecutor
from gcha_ros.charger.hardware import Progress
from gcha_ros.charger.limits import Limits
from gcha_ros.errors import InputError
from gcha_ros.formats import positions
from gcha_ros.formats.files import blaming
from gcha_ros.formats.load import load_config
from gcha_ros.formats.maps import read_robot
from gcha_ros.formats.scenario_reader import section
from gcha_ros.formats.site import read_charger as charger_of
from gcha_ros.ground.grid import ROBOT_RADIUS_M
from gcha_ros.ground.points import Point
from gcha_ros.nodes.charger.battery import MeasuredBattery
from gcha_ros.nodes.charger.driving import Driving
from gcha_ros.nodes.charger.frame_check import FrameCheck
from gcha_ros.nodes.charger.power import CoilPower
from gcha_ros.nodes.charger.tour_server import ChargerShell
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import read_pose
from gcha_ros.nodes.common.inbox import Inbox
from gcha_ros.parameters.site import read_charger, read_config, read_origin, read_robot_size
from gcha_ros.protocol.messages import State
from gcha_ros.protocol.timeline import SIMULATED_BELOW_S, steady_s

_STEP_S = 0.02
_SHIPPED = {
    "nav2": "gcha_ros.nodes.charger.nav2:Nav2Drive",
    "set_bool": "gcha_ros.nodes.charger.coil:SetBoolCoil",
}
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


class ChargerNode(ChargerShell):
    def __init__(self) -> None:
        super().__init__("gcha_charger")
        given = self.given
        config = read_config(given)
        with blaming(config or "config"):
            data = load_config(config, with_sensors=True) if config else {}
            defaults = charger_of(section(data, "charger")) if config else None
            origin = positions.read_origin((data | read_origin(given)).get("origin"))
        sizes_m = read_robot_size(given)
        radius_m, reach_m = read_robot(data | {key: size_m for key, size_m in sizes_m.items() if size_m is not None})
        self.arrival = Arrival(reach_m, ROBOT_RADIUS_M if radius_m is None else radius_m, bool(radius_m))
        charger, self._limits = read_charger(given, defaults), given.group(Limits(), _LIMITS)
        station = given.pair("station", "[x, y] in m: where to go after a restart in the field. Goals say so too.")
        stop_topic = given.text("emergency_stop_topic", "", "A std_msgs/Bool. Empty is <charger>/emergency_stop.")
        self._power = CoilPower(self, charger.delivered_w)
        text = "How far the robot usually is from where it believes that it is, in m."
        self.arrival.pose_error_m = given.number("pose_error_m", USUAL_POSE_ERROR_M, text, 0)
        self._frame_check = FrameCheck(self, self.arrival, origin, self._limits.coil_timeout_s)
        self._coil = self._driver("coil", "set_bool", ("switch", "switched"))
        self._drive = self._driver("drive", "nav2", ("go", "progress", "stop", "position"))
        self._battery = MeasuredBattery(self, charger)
        self._stops = Inbox(self, Bool, stop_topic or self.prefix + names.EMERGENCY_STOP)
        home = Point(*station) if station else None
        drive = Driving(self, self._drive, self.arrival, charger.speed_mps).drive
        trips = TripExecutor(charger, drive, self._coil, self._battery, self._limits, home, self.boot_id)
        trips.arrival, trips.metering, trips.tell = self.arrival, self._power.metering, self.say
        trips.frame_problem = self._frame_check.problem
        self.attach(trips)
        self._serving, self._coil_due_s = False, steady_s() + self._limits.coil_timeout_s
        self.create_service(Trigger, self.prefix + names.RESET, self._reset)
        self._timer = self.every(_STEP_S, self._step)
        self._problem = self._doubt = ""
        self.create_subscription(Berths, self.fleet_prefix + names.BERTHS, self._find_dock, names.latched())
        self.create_subscription(SensorPlaces, self.fleet_prefix + names.SENSOR_PLACES, self._place, names.latched())

    def check_sender(self, stamp_s: float) -> None:
        if stamp_s < SIMULATED_BELOW_S and self.beside_a_simulation(self.fleet_prefix):
            raise InputError("a simulated fleet runs in this domain and namespace, and this goal bears its time")

    def before_status(self, now_s: float) -> None:
        self._power.publish(now_s)

    def _warn_of_the_reach(self) -> None:
        """Again whenever it has learnt that the drive stops farther short."""
        doubt = "" if self._power.metering.meter else self.arrival.doubt_of_the_reach()
        if doubt and doubt != self._doubt:
            self.complain(doubt)
        self._doubt = doubt

    def _place(self, message: Any) -> None:
        rows = zip(message.ids, message.x, message.y, strict=False)
        self.arrival.places = {name: Point(x, y) for name, x, y in rows if math.isfinite(x + y)}

    def _find_dock(self, message: Any) -> None:
        if self.name not in message.chargers or not len(message.chargers) == len(message.docks) == len(
            message.has_dock
        ):
            return
        home, k = self.executor_of_trips.home, message.chargers.index(self.name)
        dock, station = read_pose(message.docks[k]), message.stations[k : k + 1]
        if math.isfinite(sum(dock)):
            home.dock = dock if message.has_dock[k] else None
            home.station = home.station or Point(dock.x, dock.y)
        spares = zip(message.spare_stations, map(read_pose, message.spare_docks), strict=False)
        home.spare_docks = tuple(pose for its, pose in spares if [its] == station and math.isfinite(sum(pose)))

    def _driver(self, kind: str, default: str, methods: tuple[str, ...]) -> Any:
        choice = self.given.text(kind, default, f"{default}, or module:Class for your own, which is given this node.")
        module, _, name = _SHIPPED.get(choice, choice).partition(":")
        try:
            driver_class = getattr(import_module(module), name)
        except (ImportError, AttributeError, ValueError, TypeError) as error:
            cure = (
                "sudo apt install ros-$ROS_DISTRO-nav2-msgs" if choice == "nav2" else f"give {default} or module:Class"
            )
            raise InputError(f"cannot load the {kind} {choice!r}: {error}; {cure}") from None
        if missing := [method for method in methods if not hasattr(driver_class, method)]:
            raise InputError(f"the {kind} {choice!r} has no method {', '.join(missing)}")
        return driver_class(self)

    def _reset(self, request: Any, response: Any) -> Any:
        self.executor_of_trips.reset()
        response.success, response.message = True, "trying again"
        return response

    def _is_starting(self, now_s: float) -> bool:
        """Nothing can be said of the robot until its drive has been looked for, and its coil has had time to answer."""
        with suppress(Exception):  # the executor reports a driver that raises
            if steady_s() < self._coil_due_s and self._coil.switched(now_s) is Progress.RUNNING:
                return True
        if steady_s() < self._coil_due_s and self._frame_check.is_due:
            return True
        return getattr(self._drive, "starting", False)

    def _step(self) -> None:
        trips, now_s = self.executor_of_trips, self.read_clock()
        for content in self._stops.take():
            if (halted := deserialize_message(content, Bool).data) != trips.halted:
                self.say("emergency stop" if halted else "the emergency stop is released")
                trips.halted = halted
        self._battery.read(now_s)
        if self._battery.gives_only_volts and trips.state is State.SWAPPING:
            trips.problem = f"its battery cannot be read: {self._battery.why_not_ready(now_s)}"
        if not self._serving:
            trips.step(now_s)
            if self._is_starting(now_s):
                return
        self.advance(now_s)
        if not self._serving:
            self._serving = True
            self.serve()
        if trips.problem and trips.problem != self._problem:
            self.complain(trips.problem)
        self._problem = trips.problem
        self._warn_of_the_reach()

    def wind_down(self, wait: Callable[[Callable[[], bool], float], None]) -> None:
        """Also after an exception in any callback."""
        self._timer.cancel()
        self.end_trips(wait)

        def settled() -> bool:
            now_s = self.read_clock()
            with suppress(Exception):
                self._drive.progress(now_s)
            return self._coil.switched(now_s) is not Progress.RUNNING and not getattr(self._drive, "stopping", False)

        with suppress(Exception):
            wait(settled, min(self._limits.coil_timeout_s, 3.0))
            if self._coil.switched(self.timeline.now_s) is Progress.DONE:
                return
        self.complain("the coil has not confirmed that it is off")
