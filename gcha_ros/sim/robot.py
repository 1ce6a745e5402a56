"""A simulated robot: the drive, coil and battery that the trip executor works."""

from __future__ import annotations

import math
import random
from dataclasses import replace
from itertools import accumulate, pairwise

from gcha_ros.charger.executor import TripExecutor
from gcha_ros.charger.hardware import Progress
from gcha_ros.charger.limits import Limits
from gcha_ros.ground.points import Point, Pose
from gcha_ros.model import trips
from gcha_ros.model.scenario import Scenario
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.world import Body

# A status repeats eight stop reports, so the planner must hear one before that many have gone by.
REPORTS_BETWEEN_NEWS = 5
_ROUNDING_J = 0.01
_GIVES_UP_AFTER_S = 30.0


class SimulatedRobot:
    """Drives the scenario's roads, or straight lines, at a speed that varies by ±`noise` from leg to leg.

    From its time in `faults.stall` it stays where it is, and each drive fails as a navigator's does: after a while.
    """

    def __init__(
        self, name: str, scenario: Scenario, faults: Faults, boot_id: str = "", place: Point | None = None
    ) -> None:
        noise, seed = faults.noise, faults.seed
        self._stall_s = faults.of_chargers("stall", None).get(name, math.inf)
        self.name, self._travel, self._noise, self._declared_j = (
            name,
            scenario.travel,
            noise,
            scenario.charger.battery_j,
        )
        self._charger = replace(
            scenario.charger,
            move_j_per_m=scenario.charger.move_j_per_m * faults.drive_cost,
            battery_j=self._declared_j * faults.robot_battery,
            reserve_j=0.0,
        )
        self._gauge_scale = 1 / faults.robot_battery
        self._random = random.Random(f"{seed} {name}")
        self._position, self._energy_j = place or scenario.station, self._charger.battery_j
        self._corners: list[Point] = []
        self._marks_m: list[float] = []
        self._progress = Progress.DONE
        self._speed_mps = self._driven_m = self._odometer_m = self._now_s = 0.0
        self._arrive_s = self._swapped_s = math.inf
        self._coil: str | None = None
        self._stranded = self._out = False
        self._recharges_from_s, self._enough_s = 0.0, math.inf
        limits = Limits(drive_time_factor=Limits.drive_time_factor / (1 - noise))
        self.executor = TripExecutor(scenario.charger, self, self, self, limits, self._position, boot_id)

    @property
    def wake_s(self) -> float:
        return min(self.executor.wake_s, self._arrive_s, self._swapped_s, self._enough_s)

    def is_recharging(self, now_s: float) -> bool:
        return (
            bool(self._charger.recharge_w) and not self._out and self.energy_j(now_s) < self._declared_j - _ROUNDING_J
        )

    def put_at(self, station: Point) -> None:
        """For a robot that learns from its first trip where the station is."""
        self._position = station

    def body(self, now_s: float) -> Body:
        self._advance(now_s)
        return Body(self._position, self._coil, self._odometer_m, self._stranded)

    def _advance(self, now_s: float) -> None:
        if now_s <= self._now_s and now_s < self._arrive_s and now_s < self._swapped_s:
            return
        if now_s > self._now_s:
            if self._out:
                self._energy_j -= self._charger.idle_w * (now_s - self._now_s)
            elif self._charger.recharge_w:
                gained_j = self._charger.recharge_w * max(now_s - max(self._now_s, self._recharges_from_s), 0.0)
                self._energy_j = min(self._energy_j + gained_j, self._charger.battery_j)
            if self._coil is not None:
                self._energy_j -= self._charger.power_w * (now_s - self._now_s)
            if self._corners and (now_s < self._arrive_s or self._stall_s < self._arrive_s):
                self._roll(self._speed_mps * max(min(now_s, self._stall_s) - self._now_s, 0.0))
            self._now_s = now_s
        if now_s >= self._arrive_s > self._stall_s:
            self._halt(Progress.FAILED)
        elif now_s >= self._arrive_s:
            self._roll(self._marks_m[-1] - self._driven_m)
            if not self._stranded:
                self._position = self._corners[-1]
                self._halt(Progress.DONE)
        if now_s >= self._swapped_s:
            self._energy_j = self._energy_j if self._charger.recharge_w else self._charger.battery_j
            self._swapped_s = math.inf
        if self._energy_j < -_ROUNDING_J:
            self._energy_j, self._coil, self._stranded = 0.0, None, True

    def _roll(self, distance_m: float) -> None:
        cost_j = distance_m * self._charger.move_j_per_m
        if cost_j > max(self._energy_j, 0.0) + _ROUNDING_J:
            distance_m, cost_j, self._stranded = distance_m * max(self._energy_j, 0) / cost_j, self._energy_j, True
        self._energy_j -= cost_j
        self._driven_m += distance_m
        self._odometer_m += distance_m
        for (a, b), (from_m, to_m) in zip(pairwise(self._corners), pairwise(self._marks_m), strict=True):
            if from_m <= self._driven_m < to_m:
                share = (self._driven_m - from_m) / (to_m - from_m)
                self._position = Point(a.x + share * (b.x - a.x), a.y + share * (b.y - a.y))
        if self._stranded:
            self._halt(Progress.FAILED)

    def _halt(self, progress: Progress) -> None:
        self._corners, self._arrive_s, self._progress = [], math.inf, progress

    def go(self, target: Pose, now_s: float) -> None:
        self._advance(now_s)
        self._out, self._enough_s = True, math.inf
        self._corners = [] if self._stranded else self._travel.route(self._position, Point(target.x, target.y))
        if not self._corners:
            self._halt(Progress.FAILED)
            return
        self._marks_m = [0.0, *accumulate(math.dist(a, b) * self._travel.factor for a, b in pairwise(self._corners))]
        self._speed_mps = self._charger.speed_mps * (1 + self._random.uniform(-self._noise, self._noise))
        self._driven_m, self._progress = 0.0, Progress.RUNNING
        self._arrive_s = now_s + self._marks_m[-1] / self._speed_mps
        if self._arrive_s > self._stall_s:
            self._arrive_s = max(now_s, self._stall_s) + _GIVES_UP_AFTER_S

    def progress(self, now_s: float) -> Progress:
        self._advance(now_s)
        return self._progress

    def stop(self, now_s: float) -> None:
        self._advance(now_s)
        self._halt(Progress.FAILED)

    def position(self, now_s: float) -> Point:
        self._advance(now_s)
        return self._position

    def switch(self, sensor: str | None, now_s: float) -> None:
        self._advance(now_s)
        self._coil = None if self._stranded else sensor

    def switched(self, now_s: float) -> Progress:
        return Progress.DONE

    def energy_j(self, now_s: float) -> float:
        """Its gauge gives a share of what the battery really holds when full."""
        self._advance(now_s)
        return self._energy_j * self._gauge_scale

    def begin_swap(self, now_s: float) -> None:
        self._advance(now_s)
        self._swapped_s = self._recharges_from_s = trips.ready_s(self._charger, now_s, 0.0)
        self._out = False

    def why_not_ready(self, now_s: float) -> str:
        return ""

    def ready(self, now_s: float, needed_j: float | None = None) -> bool:
        self._advance(now_s)
        lacking_j = (self._declared_j if needed_j is None else needed_j) / self._gauge_scale - self._energy_j
        waits = self._charger.recharge_w is not None and lacking_j > _ROUNDING_J / 100 and not self._out
        self._enough_s = (
            max(now_s, self._recharges_from_s) + trips.recharge_s(self._charger, lacking_j) if waits else math.inf
        )
        return self._swapped_s == math.inf and not waits and not self._stranded
