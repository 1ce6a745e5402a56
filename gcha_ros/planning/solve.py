"""The one way from a scenario to a plan."""

from __future__ import annotations

from dataclasses import replace
from threading import Event

from gcha_ros.arrays import Ints
from gcha_ros.errors import InputError, NoPlanError, Unservable, some
from gcha_ros.model.plan import Plan, Schedule, charger_name
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.verifier import verify
from gcha_ros.planning.bounds import least_travel_m_per_day, lower_bound
from gcha_ros.planning.cycles import Cycle
from gcha_ros.planning.gcha.chain import gcha
from gcha_ros.planning.gcha.ordering import order_sensors
from gcha_ros.planning.open_time import in_open_time, obstacle_of_hours, on_the_calendar
from gcha_ros.planning.options import PlanOptions, Progress, Run
from gcha_ros.planning.service import obstacles
from gcha_ros.planning.stations import are_far_apart, nearest_stations, part_of, shifts

# Stations that share a field share this much effort. Moving sensors between them is tried this often.
_SHARED_EFFORT, _SHIFTS = 1.2, 2


def solve(
    scenario: Scenario,
    options: PlanOptions | None = None,
    progress: Progress | None = None,
    enough: Event | None = None,
) -> Plan:
    """Return a plan that the verifier has passed, or raise NoPlanError. Once `enough` is set, it is the best so far."""
    run = Run(options or PlanOptions(), progress, enough)
    scenario.require_consumption()
    if scenario.hours and run.options.method == "gcha":
        raise InputError("the paper's method knows no working hours; leave out --method gcha, or hours")
    if unservable := find_unservable(scenario, relays=run.options.method == "gcha-plus"):
        raise NoPlanError(some(unservable, 20, "\n"), unservable)
    bound = lower_bound(scenario)
    if not scenario.stations:
        return verified_plan(scenario, _cycles(scenario, bound, run), bound, run)
    parts = _by_station(scenario, bound, run)
    stations = [station.id for station, part in zip(scenario.stations, parts, strict=True) for _ in part.chargers]
    cycles = [Cycle(schedule.cycle_s, schedule.trips) for part in parts for schedule in part.chargers]
    for station, part in zip(scenario.stations, parts, strict=True):
        if 0 < len(station.docks) < part.fleet_size:
            run.notices.append(f"station {station.id!r} needs {part.fleet_size} docks, and has {len(station.docks)}")
    return verified_plan(scenario, cycles, bound, run, stations)


def find_unservable(scenario: Scenario, relays: bool) -> list[Unservable]:
    """Each sensor is tried from its nearest station. With `relays`, several chargers may take turns at one."""
    found: list[Unservable] = []
    homes = nearest_stations(scenario)
    for number in range(len(scenario.every_station)):
        part = part_of(scenario, number, (homes == number).nonzero()[0].tolist())
        named = {obstacle.sensor: obstacle for obstacle in obstacles(part, relays)}
        found += named.values()
        if part.hours:
            left = (i for i, sensor in enumerate(part.sensors) if sensor.planned_w > 0 and sensor.id not in named)
            found += filter(None, (obstacle_of_hours(part, i) for i in left))
    return found


def _cycles(scenario: Scenario, bound: int, run: Run) -> list[Cycle]:
    """For a scenario with one station."""
    sensors = [i for i, sensor in enumerate(scenario.sensors) if sensor.planned_w > 0]
    if run.options.method == "gcha":
        return gcha(scenario, order_sensors(scenario, sensors, run), run.options.anchor).cycles
    from gcha_ros.planning.plus.fleet import gcha_plus

    if run.options.tsp != "auto":
        run.notices.append("--tsp has no effect on gcha-plus, which needs no Hamilton cycle")
    if not (hours := scenario.hours):
        return gcha_plus(scenario, sensors, bound, run)
    return [
        on_the_calendar(hours, cycle)
        for cycle in gcha_plus(in_open_time(scenario), sensors, bound, run, hours.length_s)
    ]


def _by_station(scenario: Scenario, bound: int, run: Run) -> list[Plan]:
    """Each sensor goes to its nearest station, unless moving some saves a robot."""

    def planned(number: int, homes: Ints) -> Plan | None:
        part = part_of(scenario, number, (homes == number).nonzero()[0].tolist())
        if homes is not nearest and find_unservable(part, run.options.method == "gcha-plus"):
            return None
        cycles = _cycles(part, lower_bound(part), run)
        return Plan(part, run.options.method, 0, tuple(Schedule("", *cycle) for cycle in cycles))

    homes = nearest = nearest_stations(scenario)
    if len(scenario.stations) > 1 and not are_far_apart(scenario):
        run.effort *= _SHARED_EFFORT / len(scenario.stations)
    parts = [part for number in range(len(scenario.stations)) if (part := planned(number, homes))]
    tried: set[tuple[int, int]] = set()
    while len(tried) < _SHIFTS and sum(part.fleet_size for part in parts) > bound and run.remaining_s > 0:
        shift = next((each for each in shifts(scenario, homes, parts) if each[:2] not in tried), None)
        if shift is None:
            break
        (a, b, moved), changed = shift, homes.copy()
        changed[moved] = b
        tried.add((a, b))
        taker = planned(b, changed)
        giver = planned(a, changed) if taker and taker.fleet_size <= parts[b].fleet_size else None
        if taker and giver and giver.fleet_size < parts[a].fleet_size:
            homes, parts[a], parts[b] = changed, giver, taker
    return parts


def verified_plan(
    scenario: Scenario, cycles: list[Cycle], bound: int, run: Run, stations: list[str] | None = None
) -> Plan:
    chargers = tuple(
        Schedule(charger_name(k + 1), *cycle, stations[k] if stations else None) for k, cycle in enumerate(cycles)
    )
    least_m = least_travel_m_per_day(scenario, len(chargers), run.options.effort * (run.remaining_s > 0))
    plan = Plan(scenario, run.options.method, bound, chargers, tuple(dict.fromkeys(run.notices)), least_m)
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
