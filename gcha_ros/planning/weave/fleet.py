"""Tries to better a fleet's timetables by weaving: with fewer chargers, or else with less driving."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from gcha_ros.model.plan import DAY_S
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning import compiler
from gcha_ros.planning.cycles import Cycle, as_plan
from gcha_ros.planning.lanes import Lanes
from gcha_ros.planning.options import Run
from gcha_ros.planning.weave import tuning
from gcha_ros.planning.weave.search import Field, Weave


def woven(scenario: Scenario, sensors: Sequence[int], cycles: list[Cycle], bound: int, run: Run) -> list[Cycle]:
    """`cycles` serve these sensors. They are returned unless a woven timetable is better."""
    if compiler.WHY_NOT or not tuning.FEWEST_SENSORS <= len(sensors) <= tuning.MOST_SENSORS:
        return cycles
    plan = as_plan(scenario, cycles)
    field = Field(scenario, sensors, plan.travel_m_per_day / DAY_S)
    if field.life_s.max() < tuning.LEAST_SPREAD_OF_LIVES * field.life_s.min() or field.longest_gap_s.min() <= 0:
        return cycles
    busy = sum(workload.busy_share for workload in plan.workloads)
    least = max(bound, _fleet_for(field, busy, tuning.MOST_SAVED), 1)
    with Lanes(run) as lanes:
        lanes.best = (len(cycles), plan.travel_m_per_day)
        for fleet in range(least, len(cycles) + 1):
            if run.remaining_s < 0:
                break
            best = _best_of_two(field, fleet, run, run.effort, lanes)
            is_a_near_miss = best.driving_mps == math.inf and best.busy < math.inf and fleet < len(cycles)
            if is_a_near_miss and _fleet_for(field, best.busy, tuning.MOST_SAVED_BY_LONGER) <= fleet:
                best = _best_of_two(field, fleet, run, tuning.LONGER * run.effort, lanes)
            if best.driving_mps < (math.inf if fleet < len(cycles) else field.driving_mps):
                return best.cycles()
    return cycles


def _fleet_for(field: Field, busy: float, saved: float) -> int:
    """The fleet that is needed if this share of the time that is not spent charging is saved."""
    return math.ceil(busy - saved * (busy - field.charging) - 1e-9)


def _best_of_two(field: Field, fleet: int, run: Run, effort: float, lanes: Lanes) -> Weave:
    weaves = (Weave(field, fleet, shape, (run.options.seed, fleet, k)) for k, shape in enumerate(tuning.SHAPES))
    done = lanes.both(*(partial(_run, weave, effort) for weave in weaves))
    return min(done, key=lambda weave: (weave.driving_mps, weave.busy))


def _run(weave: Weave, effort: float, lanes: Lanes) -> Weave:
    for done in weave.run(effort):
        lanes.note(f"weaving with {weave.fleet} chargers", done, weave.fleet, DAY_S * weave.driving_mps)
        if lanes.stop.is_set():
            break
    return weave
