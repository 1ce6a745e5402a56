"""mock_charger_node: a simulated robot behind the real charger's interface."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.parameter import Parameter

from gcha_ros.errors import InputError
from gcha_ros.ground.points import Point
from gcha_ros.nodes.charger.tour_server import ChargerShell
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import point_message
from gcha_ros.nodes.common.lockstep import Follower
from gcha_ros.parameters.site import Site, read_site
from gcha_ros.protocol.messages import StopReport, TripOrder
from gcha_ros.sim.faults import DESCRIPTIONS, FACTORS, Faults
from gcha_ros.sim.robot import REPORTS_BETWEEN_NEWS, SimulatedRobot

# In lockstep the timer only lets the process notice a signal. Each turn of it costs more, the more nodes share that.
_IDLE_NS, _IDLE_GUEST_NS = 500_000_000, 5_000_000_000
_STEP_S = 0.05


class MockChargerNode(ChargerShell):
    def __init__(self, host_site: Site | None = None, **options: Any) -> None:
        super().__init__("gcha_mock_charger", **options)
        site = host_site or read_site(self.given)
        noise = self.given.number("noise", 0, "Its speed varies from leg to leg within this share either way.", 0, 0.9)
        seed = self.given.count("seed", 0, "Of the noise.")
        start = self.given.pair("start", "[x, y] in m: where it stands at first. Empty is the first station.")
        factors: dict[str, Any] = {name: self.given.number(name, 1, DESCRIPTIONS[name], 0.25, 4) for name in FACTORS}
        faults = Faults(seed, noise, stall=self.given.texts("stall", DESCRIPTIONS["stall"]), **factors)
        self._robot = SimulatedRobot(self.name, site.ground, faults, self.boot_id, Point(*start) if start else None)
        self._placed, self._failed = site.has_station or bool(start), False
        self._unheard: set[StopReport] = set()
        self.attach(self._robot.executor)
        self.serve()
        topics = [prefix + names.SIM_TICK for prefix in (self.fleet_prefix, self.prefix)]
        self._follower = Follower(self, self.fleet_prefix, topics, self._on_tick)
        self._timer = self.every(_STEP_S, self._run_freely)
        self._idle_period_ns = _IDLE_NS if host_site is None else _IDLE_GUEST_NS
        if host_site is None:
            others = self.given.texts("others", "More mock chargers for this process, each as NAME X Y.")
            self.guests = [self._guest(site, text) for text in others]

    def _guest(self, site: Site, text: str) -> MockChargerNode:
        name, *start = text.split()
        if len(start) != 2:
            raise InputError(f"each of parameter others must be NAME X Y, not {text!r}")
        own = {"name": "", "start": start, "start_type_description_service": False}
        return MockChargerNode(
            site,
            cli_args=["--ros-args", "-r", f"__ns:={self.fleet_prefix}{name}"],
            parameter_overrides=[Parameter(key, value=value) for key, value in own.items()],
            start_parameter_services=False,
        )

    def before_trip(self, order: TripOrder) -> None:
        if not self._placed:
            self._robot.put_at(order.station)
            self._placed = True

    def now_s(self) -> float:
        return max(self.timeline.now_s, 0.0) if self._follower.engaged() else self.read_clock()

    def ahead_of_s(self, stamp_s: float) -> float:
        """In lockstep there is one clock, and a charger is told the time only when it has something to do."""
        return 0.0 if self._follower.engaged() else super().ahead_of_s(stamp_s)

    def _run_freely(self) -> None:
        """Each event since the last step happens at its own time, however fast the clock runs."""
        if not self._follower.engaged():
            last_s, now_s = self.timeline.now_s, self.read_clock()
            while last_s < self._robot.wake_s < now_s:
                last_s = self._robot.wake_s
                self.conclude(self._robot.executor.step(last_s))
            self.advance(now_s)

    def _on_tick(self, tick: Any) -> None:
        if self.name in tick.failed:
            self.say("stopping dead, as the simulation asks")
            self._failed, self.exit_status = True, 0
            return
        if tick.repeat:
            self.repeat_status()
        joins = tick.heartbeat and self._follower.last_ack is None
        if tick.for_planner or not (joins or self.name in tick.chargers) or self._follower.answered(tick):
            return
        self._timer.timer_period_ns = self._idle_period_ns
        now_s, robot = self.read_clock(tick.time_s), self._robot
        ended = self.advance(now_s, tick.heartbeat)
        self._unheard = set() if tick.heartbeat else self._unheard | set(robot.executor.log.reports[-1:])
        body = robot.body(now_s)
        self._follower.ack(
            tick,
            charger=self.name,
            wake_s=float(robot.wake_s - self.timeline.offset_s),
            sequence=self.sequence,
            has_news=ended or len(self._unheard) >= REPORTS_BETWEEN_NEWS or any(r.unreachable for r in self._unheard),
            position=point_message(body.position),
            coil=body.coil or "",
            odometer_m=float(body.odometer_m),
            stranded=body.stranded,
        )

    def wind_down(self, wait: Callable[[Callable[[], bool], float], None]) -> None:
        self._timer.cancel()
        if not self._failed and not self._follower.engaged():
            self.end_trips(wait)
