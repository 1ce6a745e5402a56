"""The annealing of a woven timetable: ruin and recreate, near in place and in time, and turning parts of a trip."""

from __future__ import annotations

import math

from gcha_ros.arrays import Ints
from gcha_ros.planning.compiler import compiled
from gcha_ros.planning.records import Records, pick, uniform
from gcha_ros.planning.weave import tuning
from gcha_ros.planning.weave.marks import move_marks
from gcha_ros.planning.weave.state import State, begin_move, next_visit, position_of, refresh, remove_stop, save, undo
from gcha_ros.planning.weave.visits import visit_around

MOST_TAKEN = tuning.LONGEST_RUN * tuning.MOST_RUNS


@compiled
def _take_run(state: State, rules: Records, k: int, around: int, count: int) -> tuple[int, float]:
    """Takes stops out of a trip, around a position. Returns how many sensors are now taken, and the rise in cost."""
    length = min(1 + pick(rules, tuning.LONGEST_RUN), state.trips[k].size)
    begin, change = min(max(around - pick(rules, length), 0), state.trips[k].size - length), 0.0
    for position in range(begin + length - 1, begin - 1, -1):
        i = state.stops[k, position].sensor
        sensor = state.sensors[i]
        if sensor.taken_in == rules.move:
            continue
        sensor.taken_in, state.taken[count, 0], state.taken[count, 1] = rules.move, i, k
        count += 1
        remove_stop(state, rules, k, position)
        while sensor.visits > 1 and uniform(rules) < tuning.ONE_MORE:
            other = next_visit(state, i, k, 2 * pick(rules, 2) - 1)
            remove_stop(state, rules, other, position_of(state, other, i))
            change += refresh(state, rules, other)
    return count, change + refresh(state, rules, k)


@compiled
def _next_to_put_back(state: State, rules: Records, count: int, style: float) -> int:
    if style < tuning.AT_RANDOM:
        return pick(rules, count)
    best, chosen = -math.inf, 0
    for row in range(count):
        sensor = state.sensors[state.taken[row, 0]]
        rank = sensor.share if style < tuning.AT_RANDOM + tuning.HUNGRIEST_FIRST else sensor.home_m
        if rank > best:
            best, chosen = rank, row
    return chosen


@compiled
def _rebuild(state: State, rules: Records, k: int, allowed: float) -> float:
    position = pick(rules, state.trips[k].size)
    seed = state.stops[k, position].sensor
    count, change = _take_run(state, rules, k, position, 0)
    for _ in range(pick(rules, tuning.MOST_RUNS)):
        i = state.near[seed, pick(rules, state.near.shape[1])]
        if state.sensors[i].taken_in != rules.move:
            other = next_visit(state, i, k, 2 * pick(rules, 2) - 1)
            count, more = _take_run(state, rules, other, position_of(state, other, i), count)
            change += more
    style, taken = uniform(rules), state.taken
    # Putting sensors back only adds to the cost, except that it may mend stops that have become too early.
    while count and change - rules.penalty * rules.early_s < allowed:
        row = _next_to_put_back(state, rules, count, style)
        change += visit_around(state, rules, taken[row, 0], taken[row, 1])
        count -= 1
        taken[row, 0], taken[row, 1] = taken[count, 0], taken[count, 1]
    return math.inf if count else change


@compiled
def _turn(state: State, rules: Records, k: int) -> float:
    size = state.trips[k].size
    a, b = pick(rules, size), pick(rules, size)
    a, b = (0, size - 1) if a == b else (min(a, b), max(a, b))
    save(state, rules, k)
    for position in range(a, b + 1):
        state.stops[k, position] = state.old_stops[0, a + b - position]
    return refresh(state, rules, k)


@compiled
def anneal(state: State, all_rules: Records, seeds: Ints, heat_m: float) -> None:
    """Tries one move around each of these trips."""
    rules = all_rules[0]
    for k in seeds:
        if state.trips[k].size:
            begin_move(rules)
            allowed = 1e-9 - heat_m * math.log(uniform(rules))
            change = _turn(state, rules, k) if uniform(rules) < tuning.TURNS else _rebuild(state, rules, k, allowed)
            if change < math.inf:
                change += move_marks(state, rules)
            if change >= allowed:
                undo(state, rules)


@compiled
def fill(state: State, all_rules: Records, order: Ints) -> bool:
    """Gives each sensor its first visits. Returns whether all have some."""
    rules = all_rules[0]
    for i in order:
        begin_move(rules)
        if visit_around(state, rules, i, 0) == math.inf:
            return False
    return True
