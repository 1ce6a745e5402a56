"""What is physically true in a simulation. It follows where chargers are and when their coils are on, never a plan."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.ground.points import Point
from gcha_ros.model.scenario import Scenario
from gcha_ros.sim.batteries import Batteries, OwnBatteries, SimulatedBatteries
from gcha_ros.sim.faults import Faults

REPORT_PERIOD_S = 120.0
COIL_REACH_M = 1.0
_ROUNDING_S = 0.01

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
        self,
        scenario: Scenario,
        faults: Faults,
        report_period_s: float = REPORT_PERIOD_S,
        log: ChargeLog | None = None,
        batteries: Batteries | None = None,
    ) -> None:
        self.scenario, self._faults, self._log = scenario, faults, log
        if batteries is not None:
            faults.refuse_those_of_batteries()
        else:
            batteries = SimulatedBatteries(scenario, faults)
        self.batteries = batteries if isinstance(batteries, SimulatedBatteries) else OwnBatteries(scenario, batteries)
        self._loss = np.random.default_rng(np.random.SeedSequence(faults.seed).spawn(3)[2])
        self._capacity_j = np.array([s.capacity_j for s in scenario.sensors], dtype=float)
        self._report_period_s, self._reports = report_period_s, 0
        self._everyone = np.arange(len(scenario.sensors))
        self._charges: dict[str, tuple[str, float]] = {}
        self._coils: frozenset[str] = frozenset()
        self.bodies: dict[str, Body] = {}
        self.now_s = self.report_s = self._batteries_s = 0.0
        self.charges = 0
        self.after_hours_s = 0.0
        self._out_since_s: dict[str, float] = {}
        self._berths = [place[:2] for station in scenario.every_station for place in (station.place, *station.docks)]

    @property
    def energy_j(self) -> Floats:
        self._advance_batteries()
        return self.batteries.energy_j()

    @property
    def lowest_j(self) -> Floats:
        self._advance_batteries()
        return self.batteries.lowest_j()

    def advance(self, until_s: float) -> None:
        if until_s > self.now_s:
            self.now_s = until_s

    def _advance_batteries(self) -> None:
        """They are brought up to date only when they are read, or a coil is switched."""
        if self.now_s > self._batteries_s:
            self.batteries.advance(self.now_s, self._coils)
            self._batteries_s = self.now_s

    def place(self, charger: str, body: Body) -> None:
        """From now on this is how the charger stands."""
        self._note_hours(charger, body)
        self.bodies[charger] = body
        before, coil = self._charges.get(charger), body.coil if self._is_in_reach(body) else None
        if coil == (before and before[0]):
            return
        self._advance_batteries()
        if before:
            del self._charges[charger]
            self.charges += 1
            if self._log:
                self._log(charger, *before, self.now_s)
        if coil:
            self._charges[charger] = (coil, self.now_s)
        # A sensor takes one charger at a time: a second coil adds nothing.
        self._coils = frozenset([sensor for sensor, _ in self._charges.values()])

    def _is_in_reach(self, body: Body) -> bool:
        i = self.scenario.index.get(body.coil or "")
        return i is not None and math.dist(body.position, self.scenario.sensors[i].stand[:2]) <= COIL_REACH_M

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
        self._advance_batteries()
        energy_j = self.batteries.readings() * self._capacity_j
        if not self._faults.report_loss:
            return self._everyone, energy_j
        heard = (self._loss.random(len(energy_j)) >= self._faults.report_loss).nonzero()[0]
        return heard, energy_j[heard]

    def depleted(self) -> list[str]:
        self._advance_batteries()
        return [self.scenario.sensors[i].id for i in self.batteries.have_run_empty().nonzero()[0]]
