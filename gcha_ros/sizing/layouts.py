"""The stations that are worth a trial, each set with the plan that a running planner would make for it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple, NoReturn

from gcha_ros.dispatch.policy.replan import padded
from gcha_ros.dispatch.settings import Margins
from gcha_ros.errors import NoPlanError
from gcha_ros.limits import MAX_STATIONS
from gcha_ros.model.plan import Plan
from gcha_ros.model.prices import Prices
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.bounds import lower_bound
from gcha_ros.planning.options import PlanOptions, Progress
from gcha_ros.planning.placing import count_places, require_station_count, with_fewest_stations, with_placed_stations
from gcha_ros.planning.siting import plan_without_idle_stations
from gcha_ros.planning.solve import TooFewDocksError, find_unservable, solve

# Further stations are tried until this many in a row have saved no robot.
_IN_VAIN = 2


class Layout(NamedTuple):
    """`plan` is for `scenario` with the margins built in."""

    scenario: Scenario
    plan: Plan


def layouts(
    scenario: Scenario,
    margins: Margins,
    options: PlanOptions,
    most: int | None = None,
    progress: Progress | None = None,
) -> list[Layout]:
    """Each has more stations than the one before, and may save a robot.

    Stations that the input gives are kept. Others are added only if those leave a sensor out of range. With `most`,
    up to so many are placed instead of the input's.
    """
    careful, relays = padded(scenario, margins), options.method == "gcha-plus"
    is_free = most is not None or scenario.leaves_open("station")
    kept = () if is_free else scenario.every_station
    if most is not None:
        require_station_count(scenario, most)
    limit = most or min(len(kept) + count_places(scenario), MAX_STATIONS)

    def planned(placed: Scenario) -> Layout:
        try:
            plan = plan_without_idle_stations(placed, options, progress)
        except TooFewDocksError as error:
            plan = error.plan  # the answer says how many docks to build
        return Layout(scenario.with_stations_of(plan.scenario), plan)

    if most is None and not find_unservable(careful, relays):
        found, placed_first = [planned(careful)], 0
        if not is_free:
            return found
    else:
        fewest = with_fewest_stations(careful, kept, relays)
        if fewest is None or len(fewest.stations) > limit:
            _refuse(careful if most is None else with_placed_stations(careful, most), margins, options)
        found, placed_first = [planned(fewest)], len(fewest.stations)
    best, saved_at = found[0], max(placed_first, 1)
    for count in range(placed_first + 1, limit + 1):
        # The fewest stations leave some sensors near the end of the range, where trouble costs most. So one station
        # more may save a spare, though it saves no robot in the plan.
        may_save_a_spare = placed_first > 1 and count == placed_first + 1
        if count > saved_at + _IN_VAIN or (count - len(kept) >= best.plan.fleet_size and not may_save_a_spare):
            break
        placed = with_placed_stations(careful, count, kept)
        if find_unservable(placed, relays) or (lower_bound(placed) >= best.plan.fleet_size and not may_save_a_spare):
            continue
        layout = planned(placed)
        saved, added = best.plan.fleet_size - layout.plan.fleet_size, _stations(layout) - _stations(best)
        if _is_worth_building(added, saved, scenario.prices):
            found = [each for each in found if _stations(each) < _stations(layout)] + [layout]
            best, saved_at = layout, count
        elif may_save_a_spare and added > 0 and _is_worth_building(added, 1, scenario.prices):
            found.append(layout)
    return found


def _refuse(scenario: Scenario, margins: Margins, options: PlanOptions) -> NoReturn:
    try:
        solve(scenario, replace(options, effort=0.001))
    except NoPlanError as error:
        if not any(margins):
            raise
        allowing = "These figures allow for the running planner's margins; --margin 0 leaves them out"
        raise NoPlanError(f"{error}\n{allowing}", error.unservable) from None
    raise NoPlanError("no way was found to place stations for every sensor; give their places under `stations`")


def _stations(layout: Layout) -> int:
    return len(layout.scenario.every_station)


def _is_worth_building(stations: int, robots_saved: int, prices: Prices) -> bool:
    if robots_saved <= 0 or prices.robot is None or prices.station is None:
        return robots_saved > 0
    return robots_saved * (prices.robot + prices.besides_a_robot()) > stations * prices.station
