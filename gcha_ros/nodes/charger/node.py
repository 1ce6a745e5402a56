"""charger_node: serves ChargeTour on a real robot."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

from gcha_ros.charger.arrival import USUAL_POSE_ERROR_M
from gcha_ros.charger.executor import TripExecutor
from gcha_ros.charger.hardware import Progress
from gcha_ros.errors import InputError
from gcha_ros.nodes.charger.battery import MeasuredBattery
from gcha_ros.nodes.charger.driving import Driving
from gcha_ros.nodes.charger.frame_check import FrameCheck
from gcha_ros.nodes.charger.power import CoilPower
from gcha_ros.nodes.charger.robot_shell import RobotShell
from gcha_ros.protocol.messages import State
from gcha_ros.protocol.timeline import steady_s

_SHIPPED = {
    "nav2": "gcha_ros.nodes.charger.nav2:Nav2Drive",
    "set_bool": "gcha_ros.nodes.charger.coil:SetBoolCoil",
}


class ChargerNode(RobotShell):
    def __init__(self) -> None:
        super().__init__("gcha_charger")
        charger, limits = self.charger, self.limits
        self._power = CoilPower(self, charger.delivered_w)
        text = "How far the robot usually is from where it believes that it is, in m."
        self.arrival.pose_error_m = self.given.number("pose_error_m", USUAL_POSE_ERROR_M, text, 0)
        self._frame_check = FrameCheck(self, self.arrival, self.origin, limits.coil_timeout_s)
        self._coil = self._driver("coil", "set_bool", ("switch", "switched"))
        self._drive = self._driver("drive", "nav2", ("go", "progress", "stop", "position"))
        self._battery = MeasuredBattery(self)
        drive = Driving(self, self._drive, self.arrival, charger.speed_mps).drive
        trips = TripExecutor(charger, drive, self._coil, self._battery, limits, self.station, self.boot_id)
        trips.metering, trips.frame_problem = self._power.metering, self._frame_check.problem
        self._coil_due_s, self._doubt = steady_s() + limits.coil_timeout_s, ""
        self.start(trips, self._battery, self._step)

    def before_status(self, now_s: float) -> None:
        self._power.publish(now_s)

    def _warn_of_the_reach(self) -> None:
        """Again whenever it has learnt that the drive stops farther short."""
        doubt = "" if self._power.metering.meter else self.arrival.doubt_of_the_reach()
        if doubt and doubt != self._doubt:
            self.complain(doubt)
        self._doubt = doubt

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
        trips.halted = self.is_stopped()
        self._battery.read(now_s)
        if self._battery.gives_only_volts and trips.state is State.SWAPPING:
            trips.problem = f"its battery cannot be read: {self._battery.why_not_ready(now_s)}"
        if not self.is_serving:
            trips.step(now_s)
            if self._is_starting(now_s):
                return
        self.work(now_s)
        self._warn_of_the_reach()

    def wind_down(self, wait: Callable[[Callable[[], bool], float], None]) -> None:
        """Also after an exception in any callback."""
        self.step_timer.cancel()
        self.end_trips(wait)

        def settled() -> bool:
            now_s = self.read_clock()
            with suppress(Exception):
                self._drive.progress(now_s)
            return self._coil.switched(now_s) is not Progress.RUNNING and not getattr(self._drive, "stopping", False)

        with suppress(Exception):
            wait(settled, min(self.limits.coil_timeout_s, 3.0))
            if self._coil.switched(self.timeline.now_s) is Progress.DONE:
                return
        self.complain("the coil has not confirmed that it is off")
