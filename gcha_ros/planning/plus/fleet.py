"""Finds the fewest chargers for which the search succeeds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from gcha_ros.errors import some
from gcha_ros.model.plan import Plan, Schedule
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning import compiler
from gcha_ros.planning.cycles import Cycle
from gcha_ros.planning.gcha.assignment import Assignment
from gcha_ros.planning.gcha.chain import gcha
from gcha_ros.planning.gcha.ordering import fast_order
from gcha_ros.planning.options import Run
from gcha_ros.planning.plus.lanes import Lanes
from gcha_ros.planning.plus.search import Problem, Search
from gcha_ros.planning.plus.sharing import relay, wrap_around
from gcha_ros.planning.service import chargers_needed

_EPOCHS = 40
# In mean legs. Choosing periods needs more heat than routing alone does.
_HOT, _COOL = 2.5, 0.06
_ROUTING_HOT, _WARM, _COLD = 1.0, 0.1, 0.02
# For each attempt, those of its two searches.
_FILLS = ((0.85, 0.65), (1.0, 0.75), (0.95, 0.5))
# Past this size a search changes its fleet as it goes, instead of starting again.
_RESTART_UP_TO_SENSORS = 2_000
_THOROUGH_UP_TO_SENSORS = 700
# Where all is routing, a move is cheaper and worth more, so there are this many times as many.
_ROUTING_MOVES = 3
# For each stop of a field that is one tour, and of any other long tour.
_KICKS_IN_ONE_TOUR, _KICKS = 15.0, 1.0
# Plain Python is over a hundred times slower. It makes this many moves and kicks, and leaves large fields to GCHA.
_UNCOMPILED_MOVES, _UNCOMPILED_KICKS = 2_000, 300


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
    large = len(sensors) > _RESTART_UP_TO_SENSORS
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
    if run.remaining_s < 0:
        run.notices.append(f"{run.cut_short_by} cut the search short; this is the best valid plan so far")
    return best + relays


def _size(scenario: Scenario, cycles: Sequence[Cycle]) -> tuple[int, float]:
    return len(cycles), Plan(scenario, "", 0, tuple(Schedule("", *cycle) for cycle in cycles)).travel_m_per_day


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
                        for each in zip(seeds, _FILLS[attempt], strict=True)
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
    if busy - 0.1 * (busy - charging) < fleet and overload < 0.05 * math.sqrt(fleet) and attempt + 1 < len(_FILLS):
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
        growing = partial(_anneal, problem, least, (seed, 0), _FILLS[0][0], run.effort)
        shrinking = partial(_shrink, Search(problem, len(papers), (seed, 1), 1.0, papers), least, run.effort)
        return _best_cycles(scenario, lanes.both(growing, shrinking))


def _shrink(search: Search, least: int, effort: float, lanes: Lanes) -> Search:
    search.insist()
    for epoch in range(_EPOCHS):
        if lanes.stop.is_set():
            break
        idle = search.fleet - max(search.gauge.busy, least - 1)
        if epoch < 0.55 * _EPOCHS and not search.gauge.overload and idle > 1 and search.fleet > least:
            search.drop_chargers(max(1, int(idle / 4)))
        elif epoch == round(0.7 * _EPOCHS) and search.best and search.best.score[0] > search.fleet:
            # That was one step too far. The rest of the run improves the last fleet that worked.
            search.add_chargers(search.best.score[0] - search.fleet)
        elif epoch == _EPOCHS - 3:
            search.insist()
        heat = _WARM * (_COLD / _WARM) ** (epoch / (_EPOCHS - 1))
        search.advance(_moves(search.problem, effort), heat, lanes.stop)
        lanes.note(search, epoch / _EPOCHS)
    search.polish(_kicks(search, effort), lanes.stop)
    return search


def _least_fleet(charging: float, busy: float, saving: float = 0.1) -> int:
    """The fleet that is needed even if the search saves this share of the time not spent charging."""
    return math.ceil(busy - saving * (busy - charging) - 1e-9)


def _moves(problem: Problem, effort: float) -> int:
    """In one epoch. Effort is counted in moves, not seconds, so that a run repeats exactly."""
    sensors = len(problem.indices)
    moves = round(85_000 * max(1.0, sensors / 1_000) ** 0.9)
    if sensors <= _THOROUGH_UP_TO_SENSORS:
        moves = min(sensors * sensors * 20, sensors * 1_500, 150_000)
    if problem.has_one_period and sensors <= _RESTART_UP_TO_SENSORS:
        moves = _ROUTING_MOVES * max(moves, 150 * sensors)
    return max(round((min(moves, _UNCOMPILED_MOVES) if compiler.WHY_NOT else moves) * effort) // _EPOCHS, 1)


def _kicks(search: Search, effort: float) -> float:
    """For each stop of a long tour."""
    kicks = _KICKS_IN_ONE_TOUR if search.is_one_tour and len(search.problem.indices) <= 10_000 else _KICKS
    return effort * (min(kicks, _UNCOMPILED_KICKS / len(search.problem.indices)) if compiler.WHY_NOT else kicks)


def _anneal(problem: Problem, fleet: int, seed: tuple[int, ...], fill: float, effort: float, lanes: Lanes) -> Search:
    search = Search(problem, fleet, seed, fill)
    count, charging = len(problem.indices), problem.charging
    routing = problem.has_one_period or count > _RESTART_UP_TO_SENSORS or compiler.WHY_NOT
    hot, cold = (_ROUTING_HOT, _COLD) if routing else (_HOT, _COOL)
    for epoch in range(_EPOCHS):
        if lanes.stop.is_set():
            break
        done = epoch / (_EPOCHS - 1)
        lanes.note(search, done)
        if search.best is None and epoch >= _EPOCHS // 5:
            if count > _RESTART_UP_TO_SENSORS:
                if epoch % 2 == 0:
                    missing = max(
                        search.gauge.overload * done, _least_fleet(charging, search.gauge.busy) - search.fleet
                    )
                    search.add_chargers(math.ceil(missing) if done > 0.6 else int(missing))
            elif _least_fleet(charging, search.gauge.busy, 0.3) > fleet:
                break
        if search.best is None and done > 0.6 or epoch == _EPOCHS - 3:
            search.insist()
        if search.is_one_tour and search.best:
            break
        if epoch in (0, _EPOCHS * 3 // 4):
            search.polish(_kicks(search, effort) * done, lanes.stop)
        search.advance(_moves(problem, 0 if search.is_one_tour else effort), hot * (cold / hot) ** done, lanes.stop)
    search.polish(_kicks(search, effort), lanes.stop)
    lanes.note(search, 1.0)
    return search
