"""How many of the stations that may be placed are worth building. This goes by plans."""

from __future__ import annotations

import time
from dataclasses import replace
from threading import Event

from gcha_ros.errors import NoPlanError
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.bounds import least_travel_m_per_day, lower_bound
from gcha_ros.planning.options import PlanOptions, Progress
from gcha_ros.planning.placing import require_station_count, with_placed_stations
from gcha_ros.planning.solve import find_unservable, solve


def plan_with_placed_stations(
    scenario: Scenario, most: int, options: PlanOptions, progress: Progress | None = None, enough: Event | None = None
) -> Plan:
    """The best plan with up to `most` stations: that with the fewest robots, and then the least driving.

    Every smaller number is tried too, unless a bound rules it out. So more stations never give a worse plan.
    """
    require_station_count(scenario, most)
    end_s = time.monotonic() + (options.time_limit_s or float("inf"))
    best: Plan | None = None
    for count in range(most, 0, -1):
        if best and (time.monotonic() >= end_s or (enough and enough.is_set())):
            break
        placed = with_placed_stations(scenario, count)
        if find_unservable(placed, options.method == "gcha-plus") or (best and _cannot_beat(placed, best, end_s)):
            continue
        limit_s = options.time_limit_s and max(end_s - time.monotonic(), 1e-3)
        plan = plan_without_idle_stations(placed, replace(options, time_limit_s=limit_s), progress, enough)
        if best is None or _rank(plan) <= _rank(best):
            best = plan
    if best is None:
        return solve(with_placed_stations(scenario, most), options)  # raises, and names the sensors
    if len(best.scenario.stations) == most:
        return best
    notice = f"{len(best.scenario.stations)} of the {most} stations are placed: more would save no robot and no driving"
    return replace(best, notices=(*best.notices, notice))


def plan_without_idle_stations(
    scenario: Scenario, options: PlanOptions, progress: Progress | None = None, enough: Event | None = None
) -> Plan:
    """A station that gets no robot is left out."""
    plan = solve(scenario, options, progress, enough)
    used = {schedule.station for schedule in plan.chargers}
    stations = tuple(station for station in scenario.stations if station.id in used)
    if not stations or stations == scenario.stations:
        return plan
    try:
        return plan_without_idle_stations(replace(scenario, stations=stations), options, progress, enough)
    except NoPlanError:
        return plan


def _rank(plan: Plan) -> tuple[int, float]:
    return plan.fleet_size, plan.travel_m_per_day


def _cannot_beat(scenario: Scenario, best: Plan, end_s: float) -> bool:
    least = lower_bound(scenario, lambda: end_s - time.monotonic())
    if least != best.fleet_size:
        return least > best.fleet_size
    return least_travel_m_per_day(scenario, least) > best.travel_m_per_day
