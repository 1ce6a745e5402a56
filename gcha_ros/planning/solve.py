"""The one way from a scenario to a plan."""

from __future__ import annotations

from dataclasses import replace

from gcha_ros.errors import NoPlanError, Unservable, some
from gcha_ros.model.plan import Plan, Schedule, charger_name
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.verifier import verify
from gcha_ros.planning.bounds import lower_bound
from gcha_ros.planning.cycles import Cycle
from gcha_ros.planning.gcha.chain import gcha
from gcha_ros.planning.gcha.ordering import order_sensors
from gcha_ros.planning.options import PlanOptions, Progress, Run
from gcha_ros.planning.service import find_unservable


def solve(scenario: Scenario, options: PlanOptions | None = None, progress: Progress | None = None) -> Plan:
    """Return a plan that the verifier has passed, or raise NoPlanError."""
    options = options or PlanOptions()
    run = Run(options, progress)
    scenario.require_consumption()
    unservable = find_unservable(scenario, relays=options.method == "gcha-plus")
    if unservable:
        raise NoPlanError(some(unservable, 20, "\n"), unservable)
    sensors = [i for i, sensor in enumerate(scenario.sensors) if sensor.planned_w > 0]
    bound = lower_bound(scenario)
    if options.method == "gcha":
        cycles = gcha(scenario, order_sensors(scenario, sensors, run), options.anchor).cycles
    else:
        from gcha_ros.planning.plus.fleet import gcha_plus

        if options.tsp != "auto":
            run.notices.append("--tsp has no effect on gcha-plus, which needs no Hamilton cycle")
        cycles = gcha_plus(scenario, sensors, bound, run)
    return verified_plan(scenario, cycles, bound, run)


def verified_plan(scenario: Scenario, cycles: list[Cycle], bound: int, run: Run) -> Plan:
    chargers = tuple(Schedule(charger_name(number), *cycle) for number, cycle in enumerate(cycles, 1))
    plan = Plan(scenario, run.options.method, bound, chargers, tuple(run.notices))
    run.progress("verifying", 0)
    verdict = verify(plan)
    if not verdict.ok:
        raise NoPlanError(f"the verifier refused the plan, which is a bug to report: {verdict.failure}")
    return plan


def solve_servable(
    scenario: Scenario, options: PlanOptions, progress: Progress | None = None
) -> tuple[Plan, tuple[Unservable, ...]]:
    """For a running fleet: plan for the sensors that can be served, and name the others."""
    unservable = tuple(find_unservable(scenario, relays=options.method == "gcha-plus"))
    if unservable:
        names = {obstacle.sensor for obstacle in unservable}
        scenario = replace(scenario, sensors=tuple(sensor for sensor in scenario.sensors if sensor.id not in names))
    return solve(scenario, options, progress), unservable
