"""When to ask for a new plan, and for which consumption."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gcha_ros.arrays import Floats, Mask
from gcha_ros.dispatch.estimate.belief import FAILED, SLIGHT
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.dispatch.settings import DispatchSettings, Margins
from gcha_ros.errors import Unservable
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.sensor import CELL_KEYS

# A field that takes less than this share of what is planned may do with fewer chargers.
_OVERPROVIDED = 0.6
# Guessed consumption is planned for again once this share of it has been measured.
_MOSTLY_MEASURED = 0.9
# In drift intervals: the longest wait between two plans for drift.
_LONGEST_WAIT = 64.0
# Each wait after a failure is this many times the last. After so many quiet waits, drift is answered promptly again.
_GROWTH = 4
# In s: the first wait after a failure, and the least that it may grow to.
_FIRST_RETRY_S, _LEAST_LAST_RETRY_S = 1.0, 60.0
_PLANNED_KEYS = ("capacity_j", "reserve_j", "coil_share", *CELL_KEYS)


@dataclass(frozen=True)
class PlanRequest:
    """`scenario` has the margins built in."""

    scenario: Scenario
    reason: str


def drift(estimates: SensorEstimates, settings: DispatchSettings, at_risk: Mask, is_short: bool, robots: int) -> str:
    """Why the plan no longer fits the field, if that matters. Empty if it does not.

    It matters if a timetable that is followed leaves a sensor `at_risk`, if the plan's fleet `is_short` of what the
    field takes, or if a fleet of several `robots` could be smaller.
    """
    planned_w, taken_w = estimates.planned_w / estimates.planned_share, estimates.mean_w / estimates.coil_share
    # A new plan disturbs every sensor, so a gauge that is not precise must show a clear rise.
    enough = np.where(estimates.beliefs.all.precise, SLIGHT, 2 * FAILED)
    is_more = estimates.is_measured & (taken_w > (1 + enough) * planned_w)
    if (is_more & at_risk).any() or (is_short and taken_w.sum() > (1 + SLIGHT) * planned_w.sum()):
        by_coils = (estimates.planned_share / estimates.coil_share).sum()
        by_drains = (estimates.mean_w / np.maximum(estimates.planned_w, 1e-12)).sum()
        if by_coils > by_drains:
            return "a coil takes less power than the plan expects"
        return "a sensor draws more than the plan gives it"
    needed_w = _padded_w(estimates, settings) / estimates.coil_share
    if np.where(estimates.is_measured, needed_w, planned_w).sum() < _OVERPROVIDED * planned_w.sum():
        return "the field draws far less than planned"
    # A plan that asks for a robot more because of trouble that has passed must not go on asking for it.
    declared_w = estimates.declared_w * (1 + settings.consumption_margin) / estimates.declared_share
    if planned_w.sum() - np.maximum(needed_w, declared_w).sum() > planned_w.sum() / max(robots, 2) / _GROWTH:
        return "the field takes less again"
    return ""


def _padded_w(estimates: SensorEstimates, settings: DispatchSettings) -> Floats:
    """A measured drain gets a little on top, so that the next small rise needs no plan."""
    is_declared = estimates.mean_w == estimates.declared_w
    margin = settings.consumption_margin
    return np.where(is_declared, estimates.declared_w * (1 + margin), estimates.mean_w * (1 + max(margin, SLIGHT)))


class Replanning:
    """Each plan for drift that follows closely on the last doubles the wait for the next, so that none thrashes."""

    def __init__(self, settings: DispatchSettings) -> None:
        self._settings = settings
        self.wanted = ""
        self.forced = False
        self.running = False
        self.is_for_drift = False
        self._drift = ""
        self.last_s = -math.inf
        self.patience = 1.0
        self.answers = 0
        self.retry_s = 0.0
        self.error = ""
        self.unservable: tuple[Unservable, ...] = ()

    def answered(self, unservable: Sequence[Unservable]) -> None:
        self.running, self.error, self.unservable = False, "", tuple(unservable)
        self.answers, self.retry_s = self.answers + 1, 0.0

    def notice_drift(
        self, estimates: SensorEstimates, at_risk: Mask, is_short: bool, robots: int, now_s: float
    ) -> None:
        settings, waited_s = self._settings, now_s - self.last_s
        if self.wanted or self.running or waited_s < settings.replan_interval_s:
            return
        guessed = estimates.unknown & (estimates.planned_w == estimates.declared_w * (1 + settings.consumption_margin))
        if guessed.any() and estimates.is_measured[guessed].mean() >= _MOSTLY_MEASURED and self.patience < _GROWTH**2:
            self.wanted = "consumption that was unknown has been measured"
        elif waited_s >= settings.drift_interval_s * self.patience:
            self.wanted = self._drift = drift(estimates, settings, at_risk, is_short, robots)
        if self.wanted:
            quiet = waited_s > _GROWTH * settings.drift_interval_s * self.patience
            self.patience = 1.0 if quiet else min(2 * self.patience, _LONGEST_WAIT)

    def failed(self, why: str) -> None:
        """The planning process may only have been killed, so try again, ever more rarely."""
        self.running, self.error, self.wanted = False, why, self.wanted or "the last attempt failed"
        self.retry_s = min(
            max(_GROWTH * self.retry_s, _FIRST_RETRY_S), max(self._settings.drift_interval_s, _LEAST_LAST_RETRY_S)
        )

    def ready_s(self) -> float:
        """When a request can be made."""
        if self.running or not self.wanted:
            return math.inf
        return -math.inf if self.forced else self.last_s + max(self._settings.replan_interval_s, self.retry_s)

    def request(self, field: Field, estimates: SensorEstimates, now_s: float) -> PlanRequest:
        request = PlanRequest(planning_scenario(field, estimates, self._settings), self.wanted)
        self.is_for_drift = self.wanted == self._drift
        self.wanted, self.forced, self.running, self.last_s = "", False, True, now_s
        return request


def planning_scenario(field: Field, estimates: SensorEstimates, settings: DispatchSettings) -> Scenario:
    """The field as it was measured, or else as it was declared, with the margins built in."""
    scenario, shares, is_measured = field.scenario, estimates.coil_share, estimates.is_measured
    true_w = np.where(is_measured, estimates.mean_w, estimates.declared_w)
    padded_w = np.where(is_measured, _padded_w(estimates, settings), true_w * (1 + settings.consumption_margin))
    # A margin must not turn a sensor that can be served into one that cannot.
    watts = np.minimum(padded_w, np.maximum(true_w, (true_w + estimates.delivered_w) / 2)).tolist()
    rated_w = scenario.charger.delivered_w
    sensors = tuple(
        sensor if (sensor.planned_w, sensor.share_of(rated_w)) == (drain_w, share) and sensor.consumption_w is not None
        else replace(sensor, consumption_w=drain_w, consumption_max_w=None, coil_share=share)
        for sensor, drain_w, share in zip(scenario.sensors, watts, shares.tolist(), strict=True)
    )  # fmt: skip
    return replace(scenario, sensors=sensors, charger=field.charger)


def with_margins(scenario: Scenario, settings: DispatchSettings) -> Scenario:
    """The scenario that a dispatcher with these settings plans first."""
    return planning_scenario(Field(scenario, settings), SensorEstimates(scenario, settings, 0.0), settings)


def padded(scenario: Scenario, margins: Margins | None) -> Scenario:
    """The same, for a field that is not running yet: all its consumption must be known."""
    if margins is None or not any(margins):
        return scenario
    scenario.require_consumption()
    settings = DispatchSettings(consumption_margin=margins.consumption, speed_margin=margins.speed)
    return with_margins(scenario, settings)


def same_ground(a: Scenario, b: Scenario) -> bool:
    return all(
        getattr(a, key) == getattr(b, key) for key in ("station", "stations", "roads", "one_way", "floor", "hours")
    )


def voids_plan(old: Scenario, new: Scenario) -> bool:
    return not same_ground(old, new) or old.charger != new.charger


def needs_new_plan(old: Scenario, new: Scenario) -> bool:
    def planned(scenario: Scenario) -> dict[str, object]:
        return {
            s.id: (s.stand, s.consumption_w is None, s.planned_w, *(getattr(s, key) for key in _PLANNED_KEYS))
            for s in scenario.sensors
        }

    return voids_plan(old, new) or (old.detour_factor, old.weather, planned(old)) != (
        new.detour_factor,
        new.weather,
        planned(new),
    )
