"""Finds the fewest chargers for which the search succeeds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from gcha_ros.errors import some
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning import compiler
from gcha_ros.planning.cycles import Cycle, as_plan
from gcha_ros.planning.gcha.assignment import Assignment
from gcha_ros.planning.gcha.chain import gcha
from gcha_ros.planning.gcha.ordering import fast_order
from gcha_ros.planning.lanes import Lanes
from gcha_ros.planning.options import Run
from gcha_ros.planning.plus import tuning
from gcha_ros.planning.plus.search import Problem, Search
from gcha_ros.planning.plus.sharing import relay, wrap_around
from gcha_ros.planning.service import chargers_needed
from gcha_ros.planning.weave.fleet import woven


def gcha_plus(scenario: Scenario, sensors: Sequence[int], bound: int, run: Run, opening_s: float = 0.0) -> list[Cycle]:
    """With `opening_s`, no trip crosses a multiple of it."""
    relayed = {i for i in sensors if chargers_needed(scenario, i, opening_s) > 1}
    relays = [cycle for i in sorted(relayed) for cycle in relay(scenario, i, opening_s)]
    if relayed:
        names = some([repr(scenario.sensors[i].id) for i in sorted(relayed)])
        run.notices.append(f"{len(relays)} chargers take turns at {names}, where one cannot come back in time")
    sensors = [i for i in sensors if i not in relayed]
    bound -= len(relays)
    if compiler.WHY_NOT:
        run.notices.append(f"{compiler.WHY_NOT}, so the search was short; for less driving, {compiler.CURE}")
    if opening_s:
        # There is no quicker method to fall back on, so the search goes on until it has a plan.
        found = _fewest(scenario, sensors, bound, len(sensors), run, opening_s)
        if found is None:
            found = _fewest(scenario, sensors, bound, len(sensors), run.for_any_valid_plan(), opening_s)
        return (found if found is not None else [relay(scenario, i, opening_s)[0] for i in sensors]) + relays
    large = len(sensors) > tuning.LARGE_FROM_SENSORS
    best = None if large else _fewest(scenario, sensors, bound, len(sensors), run)
    if best is None or len(best) > bound or compiler.WHY_NOT:
        papers = gcha(scenario, fast_order(scenario, sensors))
        if large and run.remaining_s > 0 and not compiler.WHY_NOT:
            best = _fewest_in_one_run(scenario, sensors, bound, papers.assignments, run)
        if (
            best is None
            or len(papers.cycles) < len(best)
            or (compiler.WHY_NOT and _size(scenario, papers.cycles) < _size(scenario, best))
        ):
            best = papers.cycles
    if len(best) > bound and not large:
        shared, left = wrap_around(scenario, sensors)
        rest = _fewest(scenario, left, 1, len(best) - len(shared) - 1, run) if 0 < len(shared) < len(best) else None
        if rest is not None:
            best = shared + rest
    if run.may_vary_charges:
        best = woven(scenario, sensors, best, bound, run)
    if run.remaining_s < 0:
        run.notices.append(f"{run.cut_short_by} cut the search short; this is the best valid plan so far")
    return best + relays


def _size(scenario: Scenario, cycles: Sequence[Cycle]) -> tuple[int, float]:
    return len(cycles), as_plan(scenario, cycles).travel_m_per_day


def _fewest(
    scenario: Scenario, sensors: Sequence[int], least: int, most: int, run: Run, opening_s: float = 0.0
) -> list[Cycle] | None:
    """The best fleet found of at most `most` chargers.

    A long search is hot for most of its time, so one of the usual length goes first, and is there to fall back on.
    """
    if not sensors:
        return []
    if run.remaining_s < 0:
        return None
    problem, found = Problem(scenario, sensors, opening_s), list[Search]()
    least = max(least, math.ceil(problem.charging - 1e-9), 1)
    with Lanes(run) as lanes:
        for effort in sorted({min(run.effort, 1.0), run.effort}):
            fleet, attempt = (max(least, lanes.best[0] - 1) if found else least), 0
            while fleet <= min(most, lanes.best[0]) and run.remaining_s > 0:
                seeds = [(run.options.seed, fleet, attempt, lane) for lane in (0, 1)]
                searches = lanes.both(
                    *(
                        partial(_anneal, problem, fleet, *each, effort)
                        for each in zip(seeds, tuning.FILLS[attempt], strict=True)
                    )
                )
                if solved := [search for search in searches if search.best and search.best.score[0] <= most]:
                    found += solved
                    break
                fleet, attempt = _next_try(problem.charging, searches, attempt)
                fleet = min(fleet, max(lanes.best[0], searches[0].fleet + 1))
    return _best_cycles(scenario, found)


def _next_try(charging: float, searches: Sequence[Search], attempt: int) -> tuple[int, int]:
    """After a near miss, the same fleet with other base periods."""
    closest, busy = min(searches, key=lambda search: search.gauge.overload), min(s.gauge.busy for s in searches)
    fleet, overload = closest.fleet, closest.gauge.overload
    is_a_near_miss = _least_fleet(charging, busy) <= fleet and overload < tuning.NEAR_MISS * math.sqrt(fleet)
    if is_a_near_miss and attempt + 1 < len(tuning.FILLS):
        return fleet, attempt + 1
    return max(fleet + max(1, int(overload / 2)), _least_fleet(charging, busy)), 0


def _best_cycles(scenario: Scenario, searches: Sequence[Search]) -> list[Cycle] | None:
    found = [search.best for search in searches if search.best]
    return min(found, key=lambda layout: layout.score).cycles(scenario) if found else None


def _fewest_in_one_run(
    scenario: Scenario, sensors: Sequence[int], least: int, papers: Sequence[Assignment], run: Run
) -> list[Cycle] | None:
    """One search grows from the bound, and one shrinks from the paper's fleet, whose tours suit a dense field."""
    problem, seed = Problem(scenario, sensors), run.options.seed
    least = max(least, math.ceil(problem.charging - 1e-9), 1)
    with Lanes(run) as lanes:
        growing = partial(_anneal, problem, least, (seed, 0), tuning.FILLS[0][0], run.effort)
        shrinking = partial(_shrink, Search(problem, len(papers), (seed, 1), 1.0, papers), least, run.effort)
        return _best_cycles(scenario, lanes.both(growing, shrinking))


def _shrink(search: Search, least: int, effort: float, lanes: Lanes) -> Search:
    search.insist()
    for epoch in range(tuning.EPOCHS):
        if lanes.stop.is_set():
            break
        idle = search.fleet - max(search.gauge.busy, least - 1)
        if epoch < tuning.SHRINKS_UNTIL and not search.gauge.overload and idle > 1 and search.fleet > least:
            search.drop_chargers(max(1, int(idle * tuning.DROPPED)))
        elif epoch == tuning.GOES_BACK_IN and search.best and search.best.score[0] > search.fleet:
            # That was one step too far. The rest of the run improves the last fleet that worked.
            search.add_chargers(search.best.score[0] - search.fleet)
        elif epoch == tuning.INSISTS_FROM:
            search.insist()
        heat = tuning.WARM * (tuning.COLD / tuning.WARM) ** (epoch / (tuning.EPOCHS - 1))
        search.advance(_moves(search.problem, effort), heat, lanes.stop)
        _note(lanes, search, epoch / tuning.EPOCHS)
    search.polish(_kicks(search, effort), lanes.stop)
    return search


def _note(lanes: Lanes, search: Search, done: float) -> None:
    used = search.best.score[0] if search.best else search.fleet
    lanes.note(f"searching with {search.fleet} chargers", done, used, search.best_m_per_day)


def _least_fleet(charging: float, busy: float, saving: float = tuning.MAY_SAVE) -> int:
    """The fleet that is needed even if the search saves this share of the time not spent charging."""
    return math.ceil(busy - saving * (busy - charging) - 1e-9)


def _moves(problem: Problem, effort: float) -> int:
    """In one epoch. Effort is counted in moves, not seconds, so that a run repeats exactly."""
    sensors = len(problem.indices)
    moves = round(tuning.MOVES_FOR_1000 * max(1.0, sensors / 1_000) ** tuning.GROWTH_OF_MOVES)
    if sensors <= tuning.THOROUGH_UP_TO_SENSORS:
        moves = min(
            sensors * sensors * tuning.MOVES_A_PAIR, sensors * tuning.MOVES_A_SENSOR, tuning.MOST_THOROUGH_MOVES
        )
    if problem.has_one_period and sensors <= tuning.LARGE_FROM_SENSORS:
        moves = tuning.ROUTING_MOVES * max(moves, tuning.LEAST_ROUTING_MOVES_A_SENSOR * sensors)
    if compiler.WHY_NOT:
        moves = min(moves, tuning.UNCOMPILED_MOVES)
    return max(round(moves * effort) // tuning.EPOCHS, 1)


def _kicks(search: Search, effort: float) -> float:
    """For each stop of a long tour."""
    sensors = len(search.problem.indices)
    kicks = (
        tuning.KICKS_IN_ONE_TOUR if search.is_one_tour and sensors <= tuning.ONE_TOUR_UP_TO_SENSORS else tuning.KICKS
    )
    if compiler.WHY_NOT:
        kicks = min(kicks, tuning.UNCOMPILED_KICKS / sensors)
    return effort * kicks


def _anneal(problem: Problem, fleet: int, seed: tuple[int, ...], fill: float, effort: float, lanes: Lanes) -> Search:
    search = Search(problem, fleet, seed, fill)
    count, charging = len(problem.indices), problem.charging
    routing = problem.has_one_period or count > tuning.LARGE_FROM_SENSORS or compiler.WHY_NOT
    hot, cold = (tuning.ROUTING_HOT, tuning.COLD) if routing else (tuning.HOT, tuning.COOL)
    for epoch in range(tuning.EPOCHS):
        if lanes.stop.is_set():
            break
        done = epoch / (tuning.EPOCHS - 1)
        _note(lanes, search, done)
        is_late = epoch >= tuning.WITHOUT_A_PLAN_INSISTS_FROM
        if search.best is None and epoch >= tuning.JUDGED_FROM:
            if count > tuning.LARGE_FROM_SENSORS:
                if epoch % 2 == 0:
                    missing = max(
                        search.gauge.overload * done, _least_fleet(charging, search.gauge.busy) - search.fleet
                    )
                    search.add_chargers(math.ceil(missing) if is_late else int(missing))
            elif _least_fleet(charging, search.gauge.busy, tuning.MAY_SAVE_AT_FIRST) > fleet:
                break
        if (search.best is None and is_late) or epoch == tuning.INSISTS_FROM:
            search.insist()
        if search.is_one_tour and search.best:
            break
        if epoch in (0, tuning.POLISHED_IN):
            search.polish(_kicks(search, effort) * done, lanes.stop)
        search.advance(_moves(problem, 0 if search.is_one_tour else effort), hot * (cold / hot) ** done, lanes.stop)
    search.polish(_kicks(search, effort), lanes.stop)
    _note(lanes, search, 1.0)
    return search
