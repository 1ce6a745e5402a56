"""The sensors' batteries, gauges and coils in a simulation: the built-in ones, or a user's own."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Protocol

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.errors import InputError
from gcha_ros.model.cell import Cell
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.weather import HOUR_S
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.gauges import LIFT_S, SimulatedGauges

_WANDER_EVERY_S = 3600.0
_WANDER_STEP = 0.3
# A plan with no reserve touches 0 J exactly. Only a shortfall beyond rounding is a depletion.
_ROUNDING_J = 1e-4


class Batteries(Protocol):
    """Sensor batteries of your own, for `gcha_ros.simulate`. Sequences are in the scenario's order of sensors."""

    def advance(self, until_s: float, coils: Collection[str]) -> None:
        """Time passes until `until_s`. All that time, a robot's coil was on at the sensors with these ids."""

    def readings(self) -> Sequence[float] | Floats:
        """What each gauge says now, as a share of capacity. NaN is no reading. It is asked every `report_period`."""

    def energy_j(self) -> Sequence[float] | Floats:
        """What each battery really holds. Only the summary sees it."""


class OwnBatteries:
    """A user's `Batteries`, whose answers are checked. One that is ever seen to hold nothing has run empty."""

    def __init__(self, scenario: Scenario, own: Batteries) -> None:
        if missing := [name for name in ("advance", "readings", "energy_j") if not callable(getattr(own, name, None))]:
            raise InputError(f"batteries has no method {' or '.join(missing)}; see gcha_ros.Batteries")
        self._own, self._count = own, len(scenario.sensors)
        self._lowest_j = self.energy_j().copy()

    def _numbers(self, method: str) -> Floats:
        answer = getattr(self._own, method)()
        try:
            numbers = np.array(answer, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"batteries.{method}() must return numbers: {error}") from None
        if numbers.shape != (self._count,):
            raise InputError(
                f"batteries.{method}() must return one number for each of the {self._count:,} sensors, "
                f"and returned {numbers.size:,}"
            )
        return numbers

    def advance(self, until_s: float, coils: Collection[str]) -> None:
        self._own.advance(until_s, frozenset(coils))
        np.minimum(self._lowest_j, self.energy_j(), out=self._lowest_j)

    def readings(self) -> Floats:
        return self._numbers("readings")

    def energy_j(self) -> Floats:
        energy_j = self._numbers("energy_j")
        if not np.isfinite(energy_j).all():
            raise InputError("batteries.energy_j() must return finite numbers")
        return energy_j

    def lowest_j(self) -> Floats:
        return self._lowest_j

    def have_run_empty(self) -> np.ndarray:
        return self._lowest_j <= 0


class SimulatedBatteries:
    """The cells and panels that were declared, with the faults that `gcha simulate` has flags for."""

    def __init__(self, scenario: Scenario, faults: Faults) -> None:
        scenario.require_consumption()
        sensors, self._index = scenario.sensors, scenario.index
        start, self._wander = map(np.random.default_rng, np.random.SeedSequence(faults.seed).spawn(2))
        self._capacity_j = np.array([s.capacity_j for s in sensors], dtype=float)
        self._energy_j = np.array([s.capacity_j if s.energy_j is None else s.energy_j for s in sensors], dtype=float)
        if faults.start_energy:
            self._energy_j = self._capacity_j * start.uniform(*faults.start_energy, len(sensors))
        self._typical_w = np.array(
            [s.planned_w if s.consumption_w is None else s.consumption_w for s in sensors], dtype=float
        )
        self._swing_w = np.array([s.planned_w for s in sensors]) - self._typical_w + faults.noise * self._typical_w
        self._mood = start.uniform(-1, 1, len(sensors))
        self._surges, self._breaks = faults.of_sensors("surge", scenario), faults.of_sensors("dead_coil", scenario)
        self._most_w = np.array([s.max_charge_w or math.inf for s in sensors])
        self._delivered_w = np.minimum(scenario.charger.delivered_w * faults.coil_shares(scenario), self._most_w)
        self._cells = {i: s.cell_under(1.0) for i, s in enumerate(sensors) if min(s.taper_from, s.charge_to) < 1}
        self._not_linear: dict[int, Cell] = {}
        self._weather = scenario.weather
        self._panel_w = np.array([s.panel_w * s.panel_share for s in sensors])
        self._coldest_c = np.array([-math.inf if s.min_charge_c is None else s.min_charge_c for s in sensors])
        self._gauges = SimulatedGauges(scenario, faults)
        self._wander_s = _WANDER_EVERY_S if self._swing_w.any() else math.inf
        self._coils: frozenset[str] = frozenset()
        self._lowest_j = self._energy_j.copy()
        self._now_s = self._integrated_s = 0.0
        self._drain_factor = 1.0
        # By sensor: the share of the usual power that arrives, where the robot does not stand just right.
        self._aims: dict[str, float] = {}
        self._set_rates()

    def advance(self, until_s: float, coils: Collection[str]) -> None:
        if coils is not self._coils:
            if self._cells:
                self._integrate()
            before, self._coils = self._coils, frozenset(coils)
            for name in before ^ self._coils:
                self._set_rate(name)
        while self._change_s <= until_s:
            self._now_s = max(self._now_s, self._change_s)
            self._integrate()
            self._change()
        self._now_s = until_s

    def _scale_drains(self, factor: float) -> None:
        """From now on, every sensor draws this many times what it otherwise would."""
        self._integrate()
        self._drain_factor = factor
        self._set_rates()

    def readings(self) -> Floats:
        return self._gauges.read(self.energy_j() / self._capacity_j, self._now_s)

    def energy_j(self) -> Floats:
        self._integrate()
        return self._energy_j

    def lowest_j(self) -> Floats:
        self._integrate()
        return self._lowest_j

    def have_run_empty(self) -> np.ndarray:
        return self.lowest_j() < -_ROUNDING_J

    def _change(self) -> None:
        if self._wander_s <= self._now_s:
            moved = self._mood + self._wander.normal(0, _WANDER_STEP, len(self._mood))
            self._mood = np.abs((moved - 1) % 4 - 2) - 1
            self._wander_s += _WANDER_EVERY_S
        while self._surges and self._surges[0][0] <= self._now_s:
            i = self._surges.pop(0)[1]
            self._typical_w[i] *= 2
            self._swing_w[i] *= 2
        while self._breaks and self._breaks[0][0] <= self._now_s:
            i = self._breaks.pop(0)[1]
            self._delivered_w[i], self._gauges.lifted_until_s[i] = 0.0, -math.inf
        self._set_rates()

    def _set_rates(self) -> None:
        self._drain_w = np.maximum(self._typical_w + self._swing_w * self._mood, 0) * self._drain_factor
        self._taken_w, next_hour_s = self._delivered_w, math.inf
        if self._weather:
            hours = int(self._now_s // HOUR_S)
            hour, next_hour_s = hours % len(self._weather), (hours + 1) * HOUR_S
            is_mild = self._weather.air_c[hour] >= self._coldest_c
            self._drain_w -= np.minimum(self._panel_w * self._weather.sun[hour], self._most_w) * is_mild
            self._taken_w = self._delivered_w * is_mild
        self._net_w = -self._drain_w
        for name in self._coils:
            self._set_rate(name)
        events_s = (event[0] for event in self._surges[:1] + self._breaks[:1])
        self._change_s = min([self._wander_s, next_hour_s, *events_s])

    def _set_rate(self, name: str) -> None:
        i, charging, elapsed_s = self._index[name], name in self._coils, self._now_s - self._integrated_s
        taken_w = self._taken_w.item(i) * self._aims.get(name, 1.0)
        net_w = (taken_w if charging else 0.0) - self._drain_w.item(i)
        self._not_linear.pop(i, None)
        if charging and i in self._cells and taken_w:
            self._not_linear[i], net_w = self._cells[i]._replace(rate_w=taken_w), 0.0
        # The others are brought up to date only when they are read, so this one is set back to where they are.
        energy_j = self._energy_j.item(i) + self._net_w.item(i) * elapsed_s
        if energy_j < self._lowest_j.item(i):
            self._lowest_j[i] = energy_j
        self._energy_j[i], self._net_w[i] = min(max(energy_j, 0), self._capacity_j.item(i)) - net_w * elapsed_s, net_w
        if taken_w or self._gauges.lifted_until_s.item(i) == math.inf:
            self._gauges.lifted_until_s[i] = math.inf if charging else self._now_s + LIFT_S

    def _integrate(self) -> None:
        if self._now_s > self._integrated_s:
            energy_j = self._energy_j
            energy_j += self._net_w * (self._now_s - self._integrated_s)
            for i, cell in self._not_linear.items():
                energy_j[i] = cell.after(energy_j.item(i), self._drain_w.item(i), self._now_s - self._integrated_s)
            np.minimum(self._lowest_j, energy_j, out=self._lowest_j)
            np.maximum(np.minimum(energy_j, self._capacity_j, out=energy_j), 0.0, out=energy_j)
            self._integrated_s = self._now_s
