"""What the dispatcher believes about each sensor: its energy, and how fast it drains."""

from __future__ import annotations

import math

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.model.scenario import Scenario

# A slow sensor is measured over this long, even if it has lost less than the battery's resolution.
_LONGEST_SAMPLE_S = 7 * 86_400.0
_OVERFULL = 1.05
TRUSTED_SAMPLES = 3


class SensorEstimates:
    """Arrays over the scenario's sensors. Energy `level_j` held at `level_s`.

    `recent_w` follows a rise at once, and guards against it. `mean_w` moves slowly, and feeds the planner.
    `planned_w` is what the current plan provides for.
    """

    KEPT = (
        "level_j",
        "level_s",
        "heard_s",
        "recent_w",
        "mean_w",
        "samples",
        "planned_w",
        "charged_s",
        "skips",
        "unreachable_until_s",
    )

    def __init__(self, scenario: Scenario, settings: DispatchSettings, now_s: float) -> None:
        sensors, count = scenario.sensors, len(scenario.sensors)
        self._scenario, self._settings = scenario, settings
        self.delivered_w = scenario.charger.delivered_w
        self.capacity_j = np.array([s.capacity_j for s in sensors], dtype=float)
        self.reserve_j = np.array([s.reserve_j for s in sensors], dtype=float)
        self.priority = np.array([s.priority for s in sensors], dtype=float)
        self.unknown = np.array([s.consumption_w is None and s.consumption_max_w is None for s in sensors], dtype=bool)
        self.declared_w = np.where(self.unknown, settings.unknown_consumption_w, [s.planned_w for s in sensors])
        self.level_j = np.array([s.capacity_j if s.energy_j is None else s.energy_j for s in sensors], dtype=float)
        self.level_s = np.full(count, now_s, dtype=float)
        self.heard_s = np.full(count, -math.inf)
        self.recent_w, self.mean_w = self.declared_w.copy(), self.declared_w.copy()
        self.samples = np.zeros(count)
        self.planned_w = self.declared_w * (1 + settings.consumption_margin)
        self.charged_s = np.full(count, -math.inf)
        self.skips = np.zeros(count)
        self.unreachable_until_s = np.full(count, -math.inf)
        self.charge_due_s = np.full(count, math.inf)
        self.given_up = np.zeros(count, dtype=bool)
        self.unservable = np.zeros(count, dtype=bool)
        self.ignored_readings = 0
        self._sample_j, self._sample_s = np.zeros(count), np.full(count, math.nan)
        self._surprise_j = np.zeros(count)
        self._step_j = 2 * settings.battery_resolution * self.capacity_j
        self._alarming_j = np.maximum(0.2 * self.reserve_j, 0.005 * self.capacity_j)
        self.drain_w = self._cautious_w()

    def inherit(self, old: SensorEstimates) -> set[str]:
        """Keep what was learnt about sensors that are still there, unless their declared consumption changed.

        Returns the ids of those that have moved or gone.
        """
        new, was = self._scenario, old._scenario
        kept = [(i, was.index[s.id]) for i, s in enumerate(new.sensors) if s.id in was.index]
        moved = [i for i, j in kept if new.sensors[i].stand != was.sensors[j].stand]
        here, there = np.array(kept, dtype=np.int64).reshape(-1, 2).T
        same = self.declared_w[here] == old.declared_w[there]
        for name in self.KEPT:
            keep = same if name in ("recent_w", "mean_w", "samples", "planned_w") else slice(None)
            getattr(self, name)[here[keep]] = getattr(old, name)[there[keep]]
        self.level_j = np.minimum(self.level_j, self.capacity_j)
        self.skips[moved], self.unreachable_until_s[moved] = 0, -math.inf
        self.ignored_readings = old.ignored_readings
        self.reviewed()
        return {*(was.index.keys() - new.index.keys()), *(new.sensors[i].id for i in moved)}

    def _cautious_w(self) -> Floats:
        """The rate to forecast with: the measured one plus the margin, as far as the plan provides for that."""
        padded_w = self.recent_w * (1 + self._settings.consumption_margin)
        return np.maximum(np.maximum(self.recent_w, np.minimum(padded_w, self.planned_w)), 1e-12)

    def reviewed(self) -> None:
        self._surprise_j[:] = 0
        self.drain_w = self._cautious_w()

    def energy_j(self, now_s: float) -> Floats:
        return np.clip(self.level_j - self.drain_w * (now_s - self.level_s), 0, self.capacity_j)

    def observe(self, sensors: Ints, energy_j: Floats, stamps_s: Floats) -> bool:
        """Take readings, at most one a sensor. Returns whether some sensor is well below its forecast."""
        capacity_j = self.capacity_j[sensors]
        fresh = (stamps_s > self.heard_s[sensors]) & (stamps_s >= self.charged_s[sensors])
        fresh &= (energy_j >= 0) & (energy_j <= capacity_j * _OVERFULL)
        if not fresh.all():
            self.ignored_readings += len(fresh) - int(fresh.sum())
            sensors, energy_j, stamps_s, capacity_j = (
                sensors[fresh],
                energy_j[fresh],
                stamps_s[fresh],
                capacity_j[fresh],
            )
        energy_j = np.minimum(energy_j, capacity_j)
        expected_j = self.level_j[sensors] - self.drain_w[sensors] * (stamps_s - self.level_s[sensors])
        surprise_j = np.maximum(self._surprise_j[sensors] + np.maximum(expected_j, 0) - energy_j, 0)
        self._surprise_j[sensors], self.level_j[sensors] = surprise_j, energy_j
        self.level_s[sensors] = self.heard_s[sensors] = stamps_s
        self._sample(sensors, energy_j, stamps_s)
        return bool((surprise_j > self._alarming_j[sensors]).any())

    def _sample(self, sensors: Ints, energy_j: Floats, stamps_s: Floats) -> None:
        """Measure consumption between two readings that lie far enough apart, with no charge between them."""
        drop_j, span_s = self._sample_j[sensors] - energy_j, stamps_s - self._sample_s[sensors]
        spoilt = (stamps_s > self.charge_due_s[sensors]) | (energy_j <= 0)
        ended = spoilt | ~(span_s < _LONGEST_SAMPLE_S) | (np.abs(drop_j) >= self._step_j[sensors])
        at = ended.nonzero()[0]
        if not len(at):
            return
        self._sample_j[sensors[at]] = energy_j[at]
        self._sample_s[sensors[at]] = np.where(spoilt[at], math.nan, stamps_s[at])
        at = at[~spoilt[at] & (span_s[at] > 0) & (drop_j[at] >= 0)]
        i, watts = sensors[at], drop_j[at] / span_s[at]
        samples = self.samples[i] = self.samples[i] + 1
        mean_w, recent_w = self.mean_w[i], self.recent_w[i]
        self.mean_w[i] = mean_w + (watts - mean_w) / np.minimum(samples, 8)
        self.recent_w[i] = np.maximum(watts, recent_w + (watts - recent_w) / np.minimum(samples, 3))

    def charged(self, i: int, start_s: float, end_s: float) -> None:
        """A coil was on. Hearing of it again changes nothing."""
        if end_s <= self.charged_s[i]:
            return
        since_s, drain_w = self.level_s[i], self.drain_w[i]
        if end_s > since_s:
            start_s = max(start_s, since_s)
            before_j = max(self.level_j[i] - drain_w * (start_s - since_s), 0)
            self.level_j[i] = min(before_j + (self.delivered_w - drain_w) * (end_s - start_s), self.capacity_j[i])
            self.level_s[i] = end_s
        self.charged_s[i], self._sample_s[i], self.skips[i] = end_s, math.nan, 0

    def skipped(self, i: int, when_s: float) -> None:
        """A robot could not reach a sensor. After a few failures it is tried only rarely."""
        if when_s <= self.charged_s[i]:
            return
        settings = self._settings
        self.charged_s[i] = when_s
        self.skips[i] += 1
        given_up = self.skips[i] >= settings.attempts
        self.unreachable_until_s[i] = when_s + (settings.drift_interval_s if given_up else settings.retry_wait_s)
