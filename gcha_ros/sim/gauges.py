"""The sensors' gauges, with the faults of real ones."""

from __future__ import annotations

import math

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.model.scenario import Scenario
from gcha_ros.sim.faults import Faults

# In s: how long after a charge a biased gauge still reads high.
LIFT_S = 1200.0


class SimulatedGauges:
    """`lifted_until_s` is infinite while a sensor is charged."""

    def __init__(self, scenario: Scenario, faults: Faults) -> None:
        self._faults, self._random = faults, np.random.default_rng([faults.seed, 3])
        count = len(scenario.sensors)
        self._offset = self._random.uniform(-faults.gauge_bias, faults.gauge_bias, count)
        self.lifted_until_s = np.full(count, -math.inf)
        self._to_stick = faults.of_sensors("stuck", scenario)
        self._stuck: dict[int, float] = {}
        self._last: Floats | None = None
        self._true = not (
            faults.gauge_step or faults.gauge_noise or faults.gauge_glitch or faults.gauge_bias or faults.stuck
        )

    def read(self, shares: Floats, now_s: float) -> Floats:
        """What the gauges say of batteries that hold these shares of their capacity. It may change `shares`."""
        if self._true:
            return shares
        faults = self._faults
        if faults.gauge_bias:
            shares += self._offset + np.where(now_s < self.lifted_until_s, faults.gauge_bias, 0.0)
        if faults.gauge_noise:
            shares += faults.gauge_noise * self._random.standard_normal(len(shares))
        if faults.gauge_step:
            # Steps are counted from full, so that a full battery reads full whatever their size.
            shares = 1 - np.rint((1 - shares) / faults.gauge_step) * faults.gauge_step
        shares = np.minimum(np.maximum(shares, 0), 1)
        if faults.gauge_glitch and (count := self._random.binomial(len(shares), faults.gauge_glitch)):
            shares[self._random.choice(len(shares), count, replace=False)] = self._random.integers(2, size=count)
        while self._to_stick and self._to_stick[0][0] <= now_s:
            _, i, share = self._to_stick.pop(0)
            self._stuck[i] = float((shares if self._last is None else self._last)[i]) if math.isnan(share) else share
        if self._stuck:
            shares[list(self._stuck)] = list(self._stuck.values())
        self._last = shares
        return shares
