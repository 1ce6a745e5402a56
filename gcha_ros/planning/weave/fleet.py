"""Tries to better a fleet's timetables by weaving: with fewer chargers, or else with less driving."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from gcha_ros.model.plan import DAY_S
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning import compiler
from gcha_ros.planning.cycles import Cycle, as_plan
from gcha_ros.planning.lanes import Lanes
from gcha_ros.planning.options import Run
from gcha_ros.planning.weave import tuning
from gcha_ros.planning.weave.field import Field
from gcha_ros.planning.weave.search import Weave
from gcha_ros.planning.weave.timing import Timing


class _Outcome(NamedTuple):
    """`busy` chargers are kept at work. If no timetable came of it, the figures are those that the search ended on."""

    cycles: list[Cycle] | None
    driving_mps: float
    busy: float

    @property
    def rank(self) -> tuple[float, float]:
        return len(self.cycles) if self.cycles else math.inf, self.driving_mps


_NOTHING = _Outcome(None, math.inf, math.inf)


def woven(scenario: Scenario, sensors: Sequence[int], cycles: list[Cycle], bound: int, run: Run) -> list[Cycle]:
    """`cycles` serve these sensors. They are returned unless a woven timetable is better."""
    if compiler.WHY_NOT or not tuning.FEWEST_SENSORS <= len(sensors) <= tuning.MOST_SENSORS:
        return cycles
    field = Field(scenario, sensors)
    if field.life_s.max() < tuning.LEAST_SPREAD_OF_LIVES * field.life_s.min() or field.longest_gap_s.min() <= 0:
        return cycles
    best = tours = _outcome_of(scenario, cycles)
    least = max(bound, _fleet_for(field, tours.busy, tuning.MOST_SAVED), 1)
    most = len(cycles) - 1 if field.share.max() > tuning.HUNGRIEST_SHARE else len(cycles)
    with Lanes(run) as lanes:
        lanes.best = (len(cycles), DAY_S * tours.driving_mps)
        # A run that is cut short gives nothing, so one of the usual length goes before a longer one.
        for effort in sorted({min(run.effort, 1.0), run.effort}):
            guess_mps = tuning.USUAL_DRIVING * best.driving_mps if best is tours else best.driving_mps
            for fleet in range(least, most + 1):
                found = _best_of_two(field, fleet, guess_mps, effort, lanes, run)
                if fleet < best.rank[0]:
                    found = _after_longer_runs(field, fleet, found, effort, lanes, run)
                best = min(best, found, key=lambda outcome: outcome.rank)
                if best.rank[0] <= fleet:
                    break
    return best.cycles or cycles


def _after_longer_runs(field: Field, fleet: int, found: _Outcome, effort: float, lanes: Lanes, run: Run) -> _Outcome:
    """A run that has only just missed this fleet is made again, and the nearer it came, the longer."""
    for times_as_long, may_save in tuning.LONGER:
        if found.cycles is not None or found is _NOTHING:
            break
        longer = times_as_long * min(effort, 1.0)
        if longer > effort and _fleet_for(field, found.busy, may_save) <= fleet:
            found = _best_of_two(field, fleet, found.driving_mps, longer, lanes, run)
    return found


def _outcome_of(scenario: Scenario, cycles: list[Cycle]) -> _Outcome:
    plan = as_plan(scenario, cycles)
    return _Outcome(cycles, plan.travel_m_per_day / DAY_S, sum(workload.busy_share for workload in plan.workloads))


def _fleet_for(field: Field, busy: float, saved: float) -> int:
    """The fleet that is needed if this share of the time that is not spent charging is saved."""
    return math.ceil(busy - saved * (busy - field.charging) - 1e-9)


def _best_of_two(field: Field, fleet: int, guess_mps: float, effort: float, lanes: Lanes, run: Run) -> _Outcome:
    if run.remaining_s < 0:
        return _NOTHING
    weaves = [
        Weave(field, fleet, guess_mps, shape, (run.options.seed, fleet, k)) for k, shape in enumerate(tuning.SHAPES)
    ]
    outcomes = lanes.both(*(partial(_run, field, fleet, weave, effort) for weave in weaves))
    return min(outcomes, key=lambda outcome: outcome.rank)


def _run(field: Field, fleet: int, weave: Weave, effort: float, lanes: Lanes) -> _Outcome:
    stage = f"weaving with {fleet} chargers"
    if not weave.begin():
        return _NOTHING
    for done in weave.run(effort):
        lanes.note(stage, done, fleet, math.inf)
        if lanes.stop.is_set():
            return _NOTHING
    cycles = Timing(field, fleet, weave.routes).cycles()
    if cycles is None:
        return _Outcome(None, weave.driving_mps, weave.busy)
    outcome = _outcome_of(field.scenario, cycles)
    lanes.note(stage, 1.0, len(cycles), DAY_S * outcome.driving_mps)
    return outcome
