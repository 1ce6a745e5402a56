"""The sensors' true batteries. They follow where chargers are and when their coils are on, and never a plan."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.ground.points import Point
from gcha_ros.model.scenario import Scenario
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.gauges import LIFT_S, SimulatedGauges

REPORT_PERIOD_S = 120.0
COIL_REACH_M = 1.0
_WANDER_EVERY_S = 3600.0
_WANDER_STEP = 0.3
# A plan with no reserve touches 0 J exactly. Only a shortfall beyond rounding is a depletion.
_ROUNDING_J, _ROUNDING_S = 1e-4, 0.01

ChargeLog = Callable[[str, str, float, float], None]
"""Receives the charger, sensor, start and end of each charge."""


class Body(NamedTuple):
    """What is physically true of a charger. `coil` is the sensor that its coil is on for."""

    position: Point
    coil: str | None
    odometer_m: float
    stranded: bool


class World:
    def __init__(
        self, scenario: Scenario, faults: Faults, report_period_s: float = REPORT_PERIOD_S, log: ChargeLog | None = None
    ) -> None:
        scenario.require_consumption()
        sensors = scenario.sensors
        self.scenario, self._faults, self._log = scenario, faults, log
        self._start, self._wander, self._loss = map(np.random.default_rng, np.random.SeedSequence(faults.seed).spawn(3))
        self._capacity_j = np.array([s.capacity_j for s in sensors], dtype=float)
        self._energy_j = np.array([s.capacity_j if s.energy_j is None else s.energy_j for s in sensors], dtype=float)
        if faults.start_energy:
            self._energy_j = self._capacity_j * self._start.uniform(*faults.start_energy, len(sensors))
        self._typical_w = np.array(
            [s.planned_w if s.consumption_w is None else s.consumption_w for s in sensors], dtype=float
        )
        self._swing_w = np.array([s.planned_w for s in sensors]) - self._typical_w + faults.noise * self._typical_w
        self._mood = self._start.uniform(-1, 1, len(sensors))
        self._surges, self._breaks = faults.of_sensors("surge", scenario), faults.of_sensors("dead_coil", scenario)
        self._delivered_w = scenario.charger.delivered_w * faults.coil_shares(scenario)
        self._gauges = SimulatedGauges(scenario, faults)
        self._wander_s = _WANDER_EVERY_S if self._swing_w.any() else math.inf
        self._report_period_s, self._reports = report_period_s, 0
        self._everyone = np.arange(len(sensors))
        self._charges: dict[str, tuple[int, float]] = {}
        self.bodies: dict[str, Body] = {}
        self._lowest_j = self._energy_j.copy()
        self.now_s = self.report_s = self._integrated_s = 0.0
        self.charges = 0
        self.after_hours_s = 0.0
        self._out_since_s: dict[str, float] = {}
        self._berths = [place[:2] for station in scenario.every_station for place in (station.place, *station.docks)]
        self._set_rates()

    @property
    def energy_j(self) -> Floats:
        self._integrate()
        return self._energy_j

    @property
    def lowest_j(self) -> Floats:
        self._integrate()
        return self._lowest_j

    def _set_rates(self) -> None:
        self._drain_w = np.maximum(self._typical_w + self._swing_w * self._mood, 0)
        self._net_w = -self._drain_w
        for i, _ in self._charges.values():
            self._set_rate(i)
        self._change_s = min([self._wander_s, *(event[0] for event in self._surges[:1] + self._breaks[:1])])

    def _set_rate(self, i: int) -> None:
        # A sensor takes one charger at a time: a second coil adds nothing.
        charging = any(sensor == i for sensor, _ in self._charges.values())
        net_w, elapsed_s = charging * self._delivered_w.item(i) - self._drain_w.item(i), self.now_s - self._integrated_s
        # The others are brought up to date only when they are read, so this one is set back to where they are.
        energy_j = self._energy_j.item(i) + self._net_w.item(i) * elapsed_s
        self._lowest_j[i] = min(self._lowest_j.item(i), energy_j)
        self._energy_j[i], self._net_w[i] = min(max(energy_j, 0), self._capacity_j.item(i)) - net_w * elapsed_s, net_w
        if self._delivered_w[i]:
            self._gauges.lifted_until_s[i] = math.inf if charging else self.now_s + LIFT_S

    def advance(self, until_s: float) -> None:
        while self._change_s <= until_s:
            self.now_s = max(self.now_s, self._change_s)
            self._integrate()
            if self._wander_s <= self.now_s:
                moved = self._mood + self._wander.normal(0, _WANDER_STEP, len(self._mood))
                self._mood = np.abs((moved - 1) % 4 - 2) - 1
                self._wander_s += _WANDER_EVERY_S
            while self._surges and self._surges[0][0] <= self.now_s:
                i = self._surges.pop(0)[1]
                self._typical_w[i] *= 2
                self._swing_w[i] *= 2
            while self._breaks and self._breaks[0][0] <= self.now_s:
                i = self._breaks.pop(0)[1]
                self._delivered_w[i], self._gauges.lifted_until_s[i] = 0.0, -math.inf
            self._set_rates()
        self.now_s = max(self.now_s, until_s)

    def _integrate(self) -> None:
        if self.now_s > self._integrated_s:
            energy_j = self._energy_j
            energy_j += self._net_w * (self.now_s - self._integrated_s)
            np.minimum(self._lowest_j, energy_j, out=self._lowest_j)
            np.maximum(np.minimum(energy_j, self._capacity_j, out=energy_j), 0, out=energy_j)
            self._integrated_s = self.now_s

    def place(self, charger: str, body: Body) -> None:
        """From now on this is how the charger stands."""
        self._note_hours(charger, body)
        self.bodies[charger] = body
        target = self.scenario.index.get(body.coil or "")
        if target is not None and math.dist(body.position, self.scenario.sensors[target].stand[:2]) > COIL_REACH_M:
            target = None
        before = self._charges.get(charger)
        if before and before[0] != target:
            del self._charges[charger]
            self._set_rate(before[0])
            self.charges += 1
            if self._log:
                self._log(charger, self.scenario.sensors[before[0]].id, before[1], self.now_s)
        if target is not None and charger not in self._charges:
            self._charges[charger] = (target, self.now_s)
            self._set_rate(target)

    def _note_hours(self, charger: str, body: Body) -> None:
        """Adds up the time for which robots are away from every station while it is closed."""
        hours, before = self.scenario.hours, self.bodies.get(charger)
        if hours and before:
            since_s = self._out_since_s.get(charger, self.now_s)
            away = all(math.dist(before.position, berth) > COIL_REACH_M for berth in self._berths)
            if away or body.odometer_m > before.odometer_m:
                while since_s < self.now_s - _ROUNDING_S:
                    open_s, close_s = hours.opening_at(since_s + _ROUNDING_S)
                    self.after_hours_s += max(min(open_s, self.now_s) - since_s - _ROUNDING_S, 0.0)
                    since_s = close_s
        self._out_since_s[charger] = self.now_s

    def switch_off(self, charger: str) -> None:
        if charger in self.bodies:
            self.place(charger, self.bodies[charger]._replace(coil=None))
            del self._out_since_s[charger]  # a robot that has died is not counted as out

    def report(self) -> tuple[Ints, Floats]:
        """The readings due at `report_s` that get through."""
        self._reports += 1
        self.report_s = self._reports * self._report_period_s
        heard = self._everyone
        if self._faults.report_loss:
            heard = (self._loss.random(len(heard)) >= self._faults.report_loss).nonzero()[0]
        return heard, self._gauges.read_j(self.energy_j, self.now_s)[heard]

    def depleted(self) -> list[str]:
        return [self.scenario.sensors[i].id for i in (self.lowest_j < -_ROUNDING_J).nonzero()[0]]
