"""When to ask for a new plan, and for which consumption."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.sensors import TRUSTED_SAMPLES, Ledger
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.model.scenario import Scenario

_DRIFT = 1.02
_HEADROOM = 0.08
_OVERPROVIDED = 0.6


@dataclass(frozen=True)
class PlanRequest:
    """`scenario` has the margins built in."""

    scenario: Scenario
    reason: str


class Replanning:
    """Each drift replan that follows closely on the last doubles the wait for the next, so that none thrashes."""

    def __init__(self, settings: DispatchSettings) -> None:
        self._settings = settings
        self.wanted = ""
        self.forced = False
        self.running = False
        self.last_s = -math.inf
        self.patience = 1.0
        self.answers = 0
        self.retry_s = 0.0
        self._shrink = False

    def notice_drift(self, ledger: Ledger, at_risk: np.ndarray, now_s: float) -> None:
        waited_s = now_s - self.last_s
        if self.wanted or self.running or waited_s < self._settings.replan_interval_s:
            return
        trusted = ledger.samples >= TRUSTED_SAMPLES
        guessed = self._guessed(ledger)
        if guessed.any() and trusted[guessed].mean() >= 0.9 and self.patience < 16:
            self.wanted = "consumption that was unknown has been measured"
        elif waited_s < self._settings.drift_interval_s * self.patience:
            return
        elif (trusted & (at_risk | guessed) & (ledger.mean_w > ledger.planned_w * _DRIFT)).any():
            self.wanted = "a sensor draws more than the plan gives it"
        elif np.where(trusted, self._padded_w(ledger), ledger.planned_w).sum() < _OVERPROVIDED * ledger.planned_w.sum():
            self.wanted, self._shrink = "the field draws far less than planned", True
        if self.wanted:
            quiet = waited_s > 4 * self._settings.drift_interval_s * self.patience
            self.patience = 1.0 if quiet else min(2 * self.patience, 64.0)

    def failed(self) -> None:
        """The planning process may only have been killed, so try again, ever more rarely."""
        self.running, self.wanted = False, self.wanted or "the last attempt failed"
        self.retry_s = min(max(4 * self.retry_s, 1.0), max(self._settings.drift_interval_s, 60.0))

    def _guessed(self, ledger: Ledger) -> np.ndarray:
        """The sensors that are still planned at the consumption assumed for an unknown one."""
        return ledger.unknown & (ledger.planned_w == ledger.declared_w * (1 + self._settings.consumption_margin))

    def _padded_w(self, ledger: Ledger) -> Floats:
        return ledger.mean_w * (1 + max(self._settings.consumption_margin, _HEADROOM))

    def ready_s(self) -> float:
        """When a request can be made."""
        if self.running or not self.wanted:
            return math.inf
        return -math.inf if self.forced else self.last_s + max(self._settings.replan_interval_s, self.retry_s)

    def request(self, field: Field, ledger: Ledger, now_s: float) -> PlanRequest:
        guessed = self._guessed(ledger)
        measured = (ledger.samples >= TRUSTED_SAMPLES) & (
            (ledger.mean_w > ledger.planned_w * _DRIFT) | guessed | self._shrink
        )
        true_w = np.where(measured, ledger.mean_w, ledger.declared_w)
        watts = np.where(measured, self._padded_w(ledger), ledger.planned_w)
        request = PlanRequest(planning_scenario(field, true_w, watts), self.wanted)
        self.wanted, self.forced, self._shrink, self.running, self.last_s = "", False, False, True, now_s
        return request


def planning_scenario(field: Field, true_w: Floats, padded_w: Floats) -> Scenario:
    scenario, delivered_w = field.scenario, field.charger.delivered_w
    # A margin must not turn a sensor that can be served into one that cannot.
    watts = np.minimum(padded_w, np.maximum(true_w, (true_w + delivered_w) / 2)).tolist()
    sensors = tuple(
        sensor if sensor.planned_w == drain_w and sensor.consumption_w is not None
        else replace(sensor, consumption_w=drain_w, consumption_max_w=None)
        for sensor, drain_w in zip(scenario.sensors, watts, strict=True)
    )  # fmt: skip
    return replace(scenario, sensors=sensors, charger=field.charger)


def with_margins(scenario: Scenario, settings: DispatchSettings) -> Scenario:
    """The scenario that a dispatcher with these settings plans first."""
    ledger = Ledger(scenario, settings, 0.0)
    return planning_scenario(Field(scenario, settings), ledger.declared_w, ledger.planned_w)
