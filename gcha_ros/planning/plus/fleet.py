"""Finds the fewest chargers for which the search succeeds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Event

from gcha_ros.errors import some
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.cycles import Cycle
from gcha_ros.planning.gcha.assignment import Assignment
from gcha_ros.planning.gcha.chain import gcha
from gcha_ros.planning.gcha.ordering import fast_order
from gcha_ros.planning.options import Run
from gcha_ros.planning.plus.frames import Layout
from gcha_ros.planning.plus.search import Problem, Search
from gcha_ros.planning.plus.sharing import relay, wrap_around
from gcha_ros.planning.service import chargers_needed

_EPOCHS = 40
_HOT, _WARM, _COLD = 1.0, 0.1, 0.01
# Two searches run side by side whatever the machine, so that the plan does not depend on it.
_FILLS = ((0.85, 0.65), (1.0, 0.75), (0.95, 0.5))
# Past this size a search changes its fleet as it goes, instead of starting again.
_RESTART_UP_TO_SENSORS = 2_000
_THOROUGH_UP_TO_SENSORS = 700


def gcha_plus(scenario: Scenario, sensors: Sequence[int], bound: int, run: Run, opening_s: float = 0.0) -> list[Cycle]:
    """With `opening_s`, no trip crosses a multiple of it."""
    relayed = {i for i in sensors if chargers_needed(scenario, i, opening_s) > 1}
    relays = [cycle for i in sorted(relayed) for cycle in relay(scenario, i, opening_s)]
    if relayed:
        names = some([repr(scenario.sensors[i].id) for i in sorted(relayed)])
        run.notices.append(f"{len(relays)} chargers take turns at {names}, where one cannot come back in time")
    sensors = [i for i in sensors if i not in relayed]
    bound -= len(relays)
    if opening_s:
        # There is no quicker method to fall back on, so the search goes on until it has a plan.
        found = _fewest(scenario, sensors, bound, len(sensors), run, opening_s)
        if found is None:
            found = _fewest(scenario, sensors, bound, len(sensors), run.hurried(), opening_s)
        return (found if found is not None else [relay(scenario, i, opening_s)[0] for i in sensors]) + relays
    large = len(sensors) > _RESTART_UP_TO_SENSORS
    best = None if large else _fewest(scenario, sensors, bound, len(sensors), run)
    if best is None or len(best) > bound:
        papers = gcha(scenario, fast_order(scenario, sensors))
        if large and run.remaining_s > 0:
            best = _fewest_in_one_run(scenario, sensors, bound, papers.assignments, run)
        if best is None or len(papers.cycles) < len(best):
            best = papers.cycles
    if len(best) > bound and not large:
        shared, left = wrap_around(scenario, sensors)
        rest = _fewest(scenario, left, 1, len(best) - len(shared) - 1, run) if 0 < len(shared) < len(best) else None
        if rest is not None:
            best = shared + rest
    if run.remaining_s < 0:
        run.notices.append("the time limit cut the search short; this is the best valid plan so far")
    return best + relays


def _fewest(
    scenario: Scenario, sensors: Sequence[int], least: int, most: int, run: Run, opening_s: float = 0.0
) -> list[Cycle] | None:
    """The best fleet found of at most `most` chargers."""
    if not sensors:
        return []
    if run.remaining_s < 0:
        return None
    problem = Problem(scenario, sensors, opening_s)
    charging = problem.charging
    fleet = max(least, math.ceil(charging - 1e-9), 1)
    found: list[Layout] = []
    attempt, stop = 0, Event()
    with ThreadPoolExecutor(2) as pool:
        try:
            while fleet <= most and not found and run.remaining_s > 0:
                jobs = [
                    pool.submit(_anneal, problem, fleet, (run.options.seed, fleet, attempt, lane), fill, run, stop)
                    for lane, fill in enumerate(_FILLS[attempt])
                ]
                searches = [job.result() for job in jobs]
                found = [search.best for search in searches if search.best and search.best.score[0] <= most]
                closest = min(searches, key=lambda search: search.gauge.overload)
                busy = min(search.gauge.busy for search in searches)
                near_miss = busy - 0.1 * (busy - charging) < fleet and closest.gauge.overload < 0.05 * math.sqrt(fleet)
                if near_miss and attempt + 1 < len(_FILLS):
                    attempt += 1
                else:
                    fleet = max(closest.fleet + max(1, int(closest.gauge.overload / 2)), _least_fleet(charging, busy))
                    attempt = 0
        finally:
            stop.set()
    return min(found, key=lambda layout: layout.score).cycles(scenario) if found else None


def _fewest_in_one_run(
    scenario: Scenario, sensors: Sequence[int], least: int, papers: Sequence[Assignment], run: Run
) -> list[Cycle] | None:
    """One search grows from the bound, and one shrinks from the paper's fleet, whose tours suit a dense field."""
    problem, stop, seed = Problem(scenario, sensors), Event(), run.options.seed
    least = max(least, math.ceil(problem.charging - 1e-9), 1)
    with ThreadPoolExecutor(2) as pool:
        try:
            growing = pool.submit(_anneal, problem, least, (seed, 0), _FILLS[0][0], run, stop)
            shrinking = pool.submit(_shrink, Search(problem, len(papers), (seed, 1), 1.0, papers), least, run, stop)
            found = [layout for job in (growing, shrinking) if (layout := job.result().best)]
        finally:
            stop.set()
    return min(found, key=lambda layout: layout.score).cycles(scenario) if found else None


def _shrink(search: Search, least: int, run: Run, stop: Event) -> Search:
    search.insist()
    for epoch in range(_EPOCHS):
        if run.remaining_s < 0 or stop.is_set():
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
        search.advance(max(round(_moves(len(search.problem.indices)) * run.effort) // _EPOCHS, 1), heat)
    return search


def _least_fleet(charging: float, busy: float, saving: float = 0.1) -> int:
    """The fleet that is needed even if the search saves this share of the time not spent charging."""
    return math.ceil(busy - saving * (busy - charging) - 1e-9)


def _moves(sensors: int) -> int:
    """Effort is counted in moves, not seconds, so that a run repeats exactly. Moves cost more in a large field."""
    if sensors <= _THOROUGH_UP_TO_SENSORS:
        return min(sensors * sensors * 20, sensors * 1_500, 120_000)
    return round(85_000 * max(1.0, sensors / 1_000) ** 0.9)


def _anneal(problem: Problem, fleet: int, seed: tuple[int, ...], fill: float, run: Run, stop: Event) -> Search:
    search = Search(problem, fleet, seed, fill)
    count, charging = len(problem.indices), problem.charging
    for epoch in range(_EPOCHS):
        if run.remaining_s < 0 or stop.is_set():
            break
        done = epoch / (_EPOCHS - 1)
        if seed[-1] == 0:
            run.progress(f"searching with {search.fleet} chargers", done)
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
        search.advance(max(round(_moves(count) * run.effort) // _EPOCHS, 1), _HOT * (_COLD / _HOT) ** done)
    return search
