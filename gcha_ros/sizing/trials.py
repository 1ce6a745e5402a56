"""Seeded trials of one fleet under the real dispatcher."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gcha_ros.dispatch.settings import DispatchSettings, Margins
from gcha_ros.model.hours import DAY_S
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.options import PlanOptions
from gcha_ros.planning.seasons import feels_the_weather, net_w
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.trial import Trial
from gcha_ros.sizing.trouble import Trouble, WornBatteries

# A trial lasts this many typical battery lives, so that most of it comes after the first round of charges.
_LIVES, _MOST_DAYS = 2, 365
# It lasts at least these days, or else these lives, if that is shorter. Lives of hours meet as much trouble in days.
_ENOUGH_DAYS, _ENOUGH_LIVES = 14, 15
# Sensors report this often in a typical life, within these periods in s. Beyond the second, readings count as stale.
_REPORTS_IN_A_LIFE, _REPORT_PERIODS_S = 200, (900.0, DispatchSettings.stale_after_s)
# However short the life, it has this many reports, or a failed charge would show too late to be tried again.
_FEWEST_REPORTS = 50
# A breakdown begins within this part of the time that a trial has to spare, which leaves time for its effects to show.
_BREAKDOWN_FROM, _BREAKDOWN_UNTIL = 0.35, 0.75
# Of the search's effort, for the new plans that the dispatcher asks for during a trial.
_REPLAN_EFFORT = 0.1
# Of a sensor's capacity: with less than this, one more failed charge might have emptied it.
_NEARLY_EMPTY = 0.05


class Outcome(NamedTuple):
    """Of one trial: the sensors that ran empty, how many robots did, and the sensors that ran `nearly_empty`."""

    lost: frozenset[str]
    stranded: int
    nearly_empty: frozenset[str] = frozenset()

    def is_a_loss(self, excused: Collection[str] = ()) -> bool:
        return self.stranded > 0 or bool(self.lost.difference(excused))

    def is_a_close_call(self, excused: Collection[str] = ()) -> bool:
        return bool(self.nearly_empty.difference(excused))


@dataclass(frozen=True)
class Study:
    """What all trials share. `plan` is that of the running planner, for the `scenario` with the `margins`.

    A fleet that has close calls meets more than `trials`, up to `most_trials`.
    """

    scenario: Scenario
    plan: Plan
    margins: Margins
    options: PlanOptions
    trouble: Trouble
    trials: int
    days: float
    seed: int
    most_trials: int = 0


def lives_s(scenario: Scenario) -> dict[str, float]:
    """How long a full battery lasts, for each sensor that draws anything."""
    return {sensor.id: sensor.usable_j / sensor.planned_w for sensor in scenario.sensors if sensor.planned_w > 0}


def _typical_life_s(scenario: Scenario) -> float:
    """Half of all visits are to sensors with a shorter life than this."""
    sorted_s = np.sort([*lives_s(scenario).values()])
    if not len(sorted_s):
        return DAY_S
    visits = np.cumsum(1 / sorted_s)
    return float(sorted_s[np.searchsorted(visits, visits[-1] / 2)])


def trial_days(scenario: Scenario, trouble: Trouble) -> int:
    life_days = _typical_life_s(scenario) / DAY_S
    enough_days = min(_ENOUGH_DAYS, _ENOUGH_LIVES * life_days)
    days = min(max(_LIVES * life_days, enough_days), _MOST_DAYS)
    if trouble.has_a_breakdown:
        days = max(days, trouble.down_days + min(2 * trouble.down_days, _ENOUGH_LIVES * life_days))
    return math.ceil(round(days, 6))


def with_a_report_period(trouble: Trouble, scenario: Scenario) -> Trouble:
    life_s = _typical_life_s(scenario)
    usual_s = min(float(np.clip(life_s / _REPORTS_IN_A_LIFE, *_REPORT_PERIODS_S)), life_s / _FEWEST_REPORTS)
    return replace(trouble, report_period_s=trouble.report_period_s or max(round(usual_s, -2), 100.0))


def run_trial(study: Study, spares: int, number: int, until_a_loss: Collection[str] | None = None) -> Outcome:
    """With `until_a_loss`, it ends on the first day that loses a sensor which is not among those."""
    batteries_random, robots_random = (np.random.default_rng([study.seed, number, k]) for k in range(2))
    scenario, trouble = _in_its_season(study, number), study.trouble
    trial = Trial(
        study.days,
        replace(study.options, effort=max(_REPLAN_EFFORT * study.options.effort, 0.001), time_limit_s=None),
        Faults(int(robots_random.integers(2**32)), trouble.noise),
        spares=spares,
        margin=study.margins,
        report_period_s=with_a_report_period(trouble, scenario).report_period_s,
    )
    simulation = Simulation(scenario, study.plan, trial, batteries=WornBatteries(scenario, trouble, batteries_random))
    down, from_s, until_s = _breakdown(study, list(simulation.robots), number, robots_random)
    end_s = study.days * DAY_S
    for now_s in sorted({*np.arange(DAY_S, end_s, DAY_S).tolist(), from_s, min(until_s, end_s), end_s}):
        simulation.run_until(now_s)
        if until_a_loss is not None and _outcome(simulation).is_a_loss(until_a_loss):
            break
        if now_s == from_s:
            for name in down:
                simulation.fail(name)
        if now_s == until_s:
            for name in down:
                simulation.repair(name)
    return _outcome(simulation)


def _outcome(simulation: Simulation) -> Outcome:
    world = simulation.world
    lowest = zip(world.scenario.sensors, world.lowest_j.tolist(), strict=True)
    nearly_empty = frozenset(sensor.id for sensor, level_j in lowest if level_j < _NEARLY_EMPTY * sensor.capacity_j)
    return Outcome(frozenset(world.depleted()), sum(body.stranded for body in world.bodies.values()), nearly_empty)


def _breakdown(
    study: Study, robots: list[str], number: int, random: np.random.Generator
) -> tuple[list[str], float, float]:
    """Who is down, from when and until when. From trial to trial the robots take turns, so each station is hit."""
    trouble = study.trouble
    spare_days = max(study.days - trouble.down_days, 0.0)
    from_s = random.uniform(_BREAKDOWN_FROM, _BREAKDOWN_UNTIL) * spare_days * DAY_S
    count = min(trouble.robots_down, len(robots)) if trouble.has_a_breakdown else 0
    first = number * max(len(robots), study.trials) // study.trials  # in larger steps, if there are more than trials
    return [robots[(first + k) % len(robots)] for k in range(count)], from_s, from_s + trouble.down_days * DAY_S


def _in_its_season(study: Study, number: int) -> Scenario:
    """Every other trial lies round the hardest days of the weather, and the rest are spread over all of it."""
    scenario, weather = study.scenario, study.scenario.weather
    affected = [sensor for sensor in scenario.sensors if feels_the_weather(sensor, weather)]
    if weather is None or not affected:
        return scenario
    days, share = len(weather) // 24, number % study.trials / study.trials
    if number % 2:
        return replace(scenario, weather=weather.from_hour(24 * int(share * days)))
    # An hour is hard by what the sensors lose in it, though robots supply all that they draw whenever it is mild.
    hardness = np.zeros(len(weather))
    for sensor in affected:
        hardness += net_w(sensor, weather, sensor.planned_w)
    by_day = hardness[: 24 * days].reshape(days, 24).sum(axis=1)
    hardest = int(np.sum([np.roll(by_day, shift) for shift in range(-3, 4)], axis=0).argmax())
    before = (_BREAKDOWN_FROM + share * (_BREAKDOWN_UNTIL - _BREAKDOWN_FROM)) * study.days
    return replace(scenario, weather=weather.from_hour(24 * (int(hardest - before) % days)))
