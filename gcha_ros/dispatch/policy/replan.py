"""When to ask for a new plan, and for which consumption."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.sensors import TRUSTED_SAMPLES, SensorEstimates
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.errors import Unservable
from gcha_ros.model.scenario import Scenario

# A sensor must draw this many times what the plan gives it before a new plan is worth its disturbance.
_DRIFT = 1.02
# A measured sensor is planned for at least this share more, so that the next small rise needs no plan.
_HEADROOM = 0.08
# Or this share, in a fleet that is too small for its margin.
_LEAN = 0.03
# A coil must take less than this share of what the plan expects before that is worth a new plan.
_WEAKER = 0.98
# And such coils must serve this share of the field's consumption: a new plan costs more driving than a few rescues.
_WORTH_A_PLAN = 0.03
# So is a field whose coils take this many times what the plan expects.
_STRONGER = 1.05
# In drift intervals: after how long a sensor that was measured to be beyond help is tried again.
_ANOTHER_CHANCE = 4
# A field that draws less than this share of what is planned may do with fewer chargers.
_OVERPROVIDED = 0.6
# Guessed consumption is planned for again once this share of it has been measured.
_MOSTLY_MEASURED = 0.9
# In drift intervals: the wait from which guesses too must wait their turn, and the longest wait.
_GUESSES_WAIT_FROM, _LONGEST_WAIT = 16, 64.0
# After this many waits with no new plan, the wait starts from one interval again.
_QUIET_WAITS = 4
# After a failure: the first wait in s, its growth, and in s the least that it may grow to.
_FIRST_RETRY_S, _RETRY_GROWTH, _LEAST_LAST_RETRY_S = 1.0, 4, 60.0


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
        self.error = ""
        self.unservable: tuple[Unservable, ...] = ()
        self._shrink = False
        self.lean_below = 0
        """While fewer chargers than this are in service, plans keep only the least margin."""

    def answered(self, unservable: Sequence[Unservable]) -> None:
        self.running, self.error, self.unservable = False, "", tuple(unservable)
        self.answers, self.retry_s = self.answers + 1, 0.0

    def notice_drift(self, estimates: SensorEstimates, at_risk: np.ndarray, now_s: float) -> None:
        waited_s = now_s - self.last_s
        if self.wanted or self.running or waited_s < self._settings.replan_interval_s:
            return
        trusted = estimates.samples >= TRUSTED_SAMPLES
        guessed = self._guessed(estimates)
        if guessed.any() and trusted[guessed].mean() >= _MOSTLY_MEASURED and self.patience < _GUESSES_WAIT_FROM:
            self.wanted = "consumption that was unknown has been measured"
        elif waited_s < self._settings.drift_interval_s * self.patience:
            return
        elif (trusted & (at_risk | guessed) & (estimates.mean_w > estimates.planned_w * _DRIFT)).any():
            self.wanted = "a sensor draws more than the plan gives it"
        elif not self.lean_below and self._coils_are_weaker(estimates, at_risk):
            self.wanted = "a coil takes less power than the plan expects"
        elif (estimates.mean_w / estimates.planned_share).sum() > _STRONGER * (
            estimates.mean_w / estimates.proven_share
        ).sum():
            self.wanted = "the coils take more power than the plan expects"
        elif estimates.plan_is_unfounded:
            self.wanted = "the plan went by a gauge that has since been found out"
        elif (lost := self._lost_by_measurement(estimates)).any() and (
            waited_s > _ANOTHER_CHANCE * self._settings.drift_interval_s * self.patience
        ):
            estimates.give_another_chance(lost)
            self.wanted = "a sensor that could not be served is tried again"
        elif (
            np.where(trusted, self._padded_w(estimates), estimates.planned_w).sum()
            < _OVERPROVIDED * estimates.planned_w.sum()
        ):
            self.wanted, self._shrink = "the field draws far less than planned", True
        if self.wanted:
            quiet = waited_s > _QUIET_WAITS * self._settings.drift_interval_s * self.patience
            self.patience = 1.0 if quiet else min(2 * self.patience, _LONGEST_WAIT)

    def notice_shortage(self, estimates: SensorEstimates, working: int, needed: int, now_s: float) -> None:
        """Where coils are weak, a timetable with a thin margin serves far better than rescues alone.

        Elsewhere the margin is there for consumption that does wander, and a plan without it loses sensors.
        """
        if self.wanted or self.running or now_s - self.last_s < self._settings.drift_interval_s:
            return
        if self.lean_below and working >= self.lean_below:
            self.wanted, self._shrink, self.lean_below = "the fleet can afford its margin again", True, 0
        elif 0 < working < needed and not self.lean_below and estimates.evidence.coils.field_is_weak:
            lean_w = np.where(estimates.samples >= TRUSTED_SAMPLES, estimates.mean_w * (1 + _LEAN), estimates.planned_w)
            lean_w = np.minimum(lean_w, estimates.planned_w) / self._likely_share(estimates)
            if (estimates.planned_w / estimates.planned_share).sum() > _STRONGER * lean_w.sum():
                self.wanted, self._shrink, self.lean_below = "the fleet is too small for its margin", True, needed

    @staticmethod
    def _likely_share(estimates: SensorEstimates) -> Floats:
        return np.maximum(estimates.evidence.coils.likely, estimates.proven_share)

    def failed(self, why: str) -> None:
        """The planning process may only have been killed, so try again, ever more rarely."""
        self.running, self.error, self.wanted = False, why, self.wanted or "the last attempt failed"
        self.retry_s = min(
            max(_RETRY_GROWTH * self.retry_s, _FIRST_RETRY_S), max(self._settings.drift_interval_s, _LEAST_LAST_RETRY_S)
        )

    def _guessed(self, estimates: SensorEstimates) -> np.ndarray:
        """The sensors that are still planned at the consumption assumed for an unknown one."""
        return estimates.unknown & (
            estimates.planned_w == estimates.declared_w * (1 + self._settings.consumption_margin)
        )

    @staticmethod
    def _coils_are_weaker(estimates: SensorEstimates, at_risk: np.ndarray) -> bool:
        weaker = estimates.proven_share < estimates.planned_share * _WEAKER
        return bool(
            (weaker & at_risk).any() and estimates.mean_w[weaker].sum() > _WORTH_A_PLAN * estimates.mean_w.sum()
        )

    @staticmethod
    def _lost_by_measurement(estimates: SensorEstimates) -> np.ndarray:
        worse = (estimates.recent_w > estimates.declared_w) | (
            estimates.proven_share < estimates.evidence.coils.declared
        )
        return worse & (estimates.unservable | (estimates.drain_w >= estimates.delivered_w))

    def _padded_w(self, estimates: SensorEstimates) -> Floats:
        return estimates.mean_w * (
            1 + (_LEAN if self.lean_below else max(self._settings.consumption_margin, _HEADROOM))
        )

    def ready_s(self) -> float:
        """When a request can be made."""
        if self.running or not self.wanted:
            return math.inf
        return -math.inf if self.forced else self.last_s + max(self._settings.replan_interval_s, self.retry_s)

    def request(self, field: Field, estimates: SensorEstimates, now_s: float) -> PlanRequest:
        guessed = self._guessed(estimates)
        measured = (estimates.samples >= TRUSTED_SAMPLES) & (
            (estimates.mean_w > estimates.planned_w * _DRIFT) | guessed | self._shrink | bool(self.lean_below)
        )
        true_w = np.where(measured, estimates.mean_w, estimates.declared_w)
        watts = np.where(measured, self._padded_w(estimates), estimates.planned_w)
        withdrawn = (estimates.mean_w <= estimates.declared_w) & ~estimates.evidence.sound
        watts = np.where(
            withdrawn, np.minimum(watts, estimates.declared_w * (1 + self._settings.consumption_margin)), watts
        )
        shares = estimates.proven_share
        shares = np.where(shares < estimates.evidence.coils.declared, shares * _WEAKER, shares)
        shares = self._likely_share(estimates) if self.lean_below else shares
        request = PlanRequest(planning_scenario(field, true_w, watts, shares), self.wanted)
        self.wanted, self.forced, self._shrink, self.running, self.last_s = "", False, False, True, now_s
        return request


def planning_scenario(field: Field, true_w: Floats, padded_w: Floats, shares: Floats) -> Scenario:
    scenario, delivered_w = field.scenario, field.charger.delivered_w * shares
    # A margin must not turn a sensor that can be served into one that cannot.
    watts = np.minimum(padded_w, np.maximum(true_w, (true_w + delivered_w) / 2)).tolist()
    sensors = tuple(
        sensor if (sensor.planned_w, sensor.coil_share) == (drain_w, share) and sensor.consumption_w is not None
        else replace(sensor, consumption_w=drain_w, consumption_max_w=None, coil_share=share)
        for sensor, drain_w, share in zip(scenario.sensors, watts, shares.tolist(), strict=True)
    )  # fmt: skip
    return replace(scenario, sensors=sensors, charger=field.charger)


def with_margins(scenario: Scenario, settings: DispatchSettings) -> Scenario:
    """The scenario that a dispatcher with these settings plans first."""
    estimates = SensorEstimates(scenario, settings, 0.0)
    return planning_scenario(
        Field(scenario, settings), estimates.declared_w, estimates.planned_w, estimates.proven_share
    )


def same_ground(a: Scenario, b: Scenario) -> bool:
    return all(
        getattr(a, key) == getattr(b, key) for key in ("station", "stations", "roads", "one_way", "floor", "hours")
    )


def voids_plan(old: Scenario, new: Scenario) -> bool:
    return not same_ground(old, new) or old.charger != new.charger


def needs_new_plan(old: Scenario, new: Scenario) -> bool:
    def planned(scenario: Scenario) -> dict[str, object]:
        return {
            s.id: (s.stand, s.consumption_w is None, s.planned_w, s.capacity_j, s.reserve_j, s.coil_share)
            for s in scenario.sensors
        }

    return voids_plan(old, new) or old.detour_factor != new.detour_factor or planned(old) != planned(new)
