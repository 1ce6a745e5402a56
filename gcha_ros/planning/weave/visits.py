"""Chooses the trips that visit one sensor between two visits that stand, as a shortest path through those trips."""

from __future__ import annotations

import math

from gcha_ros.planning.compiler import compiled, inlined
from gcha_ros.planning.records import NONE, Records, pick, uniform
from gcha_ros.planning.weave import tuning
from gcha_ros.planning.weave.marks import link
from gcha_ros.planning.weave.state import State, add_stop, next_visit, overload_cost, position_of, refresh, save


@compiled
def _cost(rules: Records, sensor: Records, before: Records, option: Records, gap: int) -> float:
    """Of a visit that comes `gap` trips after the last."""
    apart_s = gap * rules.step_s
    charge_s = sensor.share * apart_s
    late_s = max(option.start_s + apart_s - sensor.life_s - before.mark_s, before.done_s - apart_s, 0.0)
    late_s += max(charge_s - option.slack_s, 0.0)
    overload = overload_cost(rules, option.over_time_s + charge_s * rules.time_per_s, option.over_battery_s + charge_s)
    return option.cost + rules.penalty * late_s + overload


@compiled
def _filling_s(rules: Records, sensor: Records, before: Records, option: Records) -> float:
    """How long the charge of a visit takes, if it and the one before both fill the sensor up."""
    alone_s = (option.ahead - before.ahead) * rules.step_s + option.start_s - before.done_s
    return max(alone_s, 0.0) * sensor.share / (1 - sensor.share)


@inlined
def _try_trip(state: State, rules: Records, i: int, k: int, gap: int, option: Records, best: float) -> float:
    """Fills `option` in with the best place for a sensor in trip k, and returns its cost, if that is below `best`.

    Otherwise it returns `best`.
    """
    trip, sensor, station = state.trips[k], state.sensors[i], len(state.sensors)
    if trip.size == state.stops.shape[1]:
        return best
    apart_s = gap * rules.step_s
    charge_s = sensor.share * apart_s
    latest_s = min(sensor.life_s - apart_s + rules.trusted * rules.trip_s, sensor.safe_gap * rules.step_s - charge_s)
    least, chosen, detour_m, start_s, slack_s = best, NONE, 0.0, 0.0, 0.0
    here, leaves_s = station, 0.0
    for position in range(trip.size + 1):
        if position < trip.size:
            stop = state.stops[k, position]
            following, leg_m, room_s, done_s = stop.sensor, stop.leg_m, stop.slack_s, stop.done_s
        else:
            following, leg_m, room_s, done_s = station, trip.back_m, math.inf, 0.0
        longer_m = state.table_into[i, here] + state.table[i, following] - leg_m
        if longer_m < least:
            begins_s = leaves_s + state.table_into[i, here] / rules.speed_mps + rules.dock_s
            room_s -= longer_m / rules.speed_mps + rules.dock_s
            cost = longer_m + rules.penalty * (max(begins_s - latest_s, 0.0) + max(charge_s - room_s, 0.0))
            if cost < least:
                least, chosen, detour_m, start_s, slack_s = cost, position, longer_m, begins_s, room_s
        here, leaves_s = following, done_s
    if chosen == NONE:
        return best
    lacked_s = trip.over_time_s - rules.leeway_s
    over_time_s = lacked_s + detour_m * rules.time_per_m + rules.time_per_stop
    over_battery_s = trip.over_battery_s + detour_m * rules.battery_per_m + rules.battery_per_stop
    overload_before = overload_cost(rules, lacked_s, trip.over_battery_s)
    least += (
        overload_cost(rules, over_time_s + charge_s * rules.time_per_s, over_battery_s + charge_s) - overload_before
    )
    if least >= best or (best < math.inf and uniform(rules) < tuning.BLINKS):
        return best
    option.position, option.start_s, option.slack_s = chosen, start_s, slack_s
    option.over_time_s, option.over_battery_s, option.cost = over_time_s, over_battery_s, detour_m - overload_before
    return least


@compiled
def _mark_passing_trips(state: State, i: int) -> None:
    """Only trips that visit a neighbour are worth trying, and one more of each block, which is chosen by chance."""
    passes = state.passes
    for k in range(len(passes)):
        passes[k] = False
    for neighbour in state.near[i]:
        visits = state.visited[neighbour]
        for k in range(len(passes)):
            passes[k] |= visits[k]


@compiled
def _find_options(state: State, rules: Records, i: int, first: int, span: int) -> int:
    """The first option is the visit of trip `first`, and the last that of `span` trips later. Returns their number."""
    sensor, options, count, trips = state.sensors[i], state.options, 1, len(state.trips)
    options[0].ahead, options[0].total, options[0].position = 0, 0.0, position_of(state, first, i)
    options[0].done_s = state.stops[first, options[0].position].done_s
    block = max(sensor.safe_gap // tuning.BLOCKS, 1)
    usual_gap = max(int(tuning.USUAL_GAP * min(sensor.safe_gap, span)), 1)
    end = span - sensor.least_gap + 1
    _mark_passing_trips(state, i)
    for begin in range(sensor.least_gap, end, block):
        best, size = math.inf, min(block, end - begin)
        by_chance = begin + pick(rules, size)
        for ahead in range(begin, begin + size):
            k = first + ahead - trips if first + ahead >= trips else first + ahead
            if ahead != by_chance and not state.passes[k]:
                continue
            cost = _try_trip(state, rules, i, k, min(usual_gap, ahead), options[count], best)
            if cost < best:
                best, options[count].ahead = cost, ahead
        if best < math.inf:
            count += 1
    k = (first + span) % trips
    trip, last, position = state.trips[k], options[count], position_of(state, k, i)
    stop = state.stops[k, position]
    charge_s = stop.done_s - stop.start_s
    last.ahead, last.position, last.cost = span, position, 0.0
    last.start_s = stop.start_s
    last.slack_s = state.stops[k, position + 1].slack_s + charge_s if position + 1 < trip.size else math.inf
    last.over_time_s = trip.over_time_s - rules.leeway_s - charge_s * rules.time_per_s
    last.over_battery_s = trip.over_battery_s - charge_s
    return count + 1


@compiled
def _visit_between(state: State, rules: Records, i: int, first: int, span: int) -> float:
    sensor, options, trips = state.sensors[i], state.options, len(state.trips)
    rules.trusted = 1 - uniform(rules) ** tuning.TRUSTING
    count = _find_options(state, rules, i, first, span)
    for number in range(1, count):
        option, previous = options[number], options[number - 1]
        to_the_end_s = (trips - (first + previous.ahead) % trips) * rules.step_s
        previous.mark_s = min(rules.trusted * previous.done_s, to_the_end_s)
        option.total = math.inf
        for before in range(number - 1, -1, -1):
            gap = option.ahead - options[before].ahead
            if gap > sensor.most_gap:
                break
            if gap >= sensor.least_gap:
                total = options[before].total + _cost(rules, sensor, options[before], option, gap)
                if total < option.total:
                    option.total, option.before = total, before
                    option.done_s = option.start_s + _filling_s(rules, sensor, options[before], option)
    option = options[count - 1]
    if option.total == math.inf:
        return math.inf
    k, change = (first + span) % trips, 0.0
    save(state, rules, k)
    stop = state.stops[k, option.position]
    while option.ahead:
        later_option, later_k, later = option, k, stop
        option = options[option.before]
        k = (first + option.ahead) % trips
        if option.ahead:
            stop = add_stop(state, rules, k, option.position, i)
            stop.start_s, stop.done_s = option.start_s, option.done_s
        else:
            save(state, rules, k)
            stop = state.stops[k, option.position]
        link(state, rules, k, stop, later, later_option.ahead - option.ahead)
        change += refresh(state, rules, later_k)
    return change + refresh(state, rules, first)


@compiled
def visit_around(state: State, rules: Records, i: int, k: int) -> float:
    """Gives a sensor the visits that it lacks around trip k. Returns the rise in cost, or infinity if none will do."""
    sensor, trips, change = state.sensors[i], len(state.trips), 0.0
    if sensor.visits == 0:
        gap = trips if sensor.safe_gap == trips else max(int(tuning.USUAL_GAP * sensor.safe_gap), 1)
        best, option = math.inf, state.options[0]
        _mark_passing_trips(state, i)
        by_chance = pick(rules, min(tuning.BLOCKS, trips))
        for each in range(trips):
            if each % tuning.BLOCKS != by_chance and not state.passes[each]:
                continue
            cost = _try_trip(state, rules, i, each, gap, option, best)
            if cost < best:
                best, k = cost, each
        if best == math.inf:
            return math.inf
        stop = add_stop(state, rules, k, option.position, i)
        stop.start_s, stop.done_s = option.start_s, option.start_s + sensor.share * gap * rules.step_s
        link(state, rules, k, stop, stop, gap)
        change = refresh(state, rules, k)
        if gap == trips:
            return change
    first = next_visit(state, i, k, -1)
    return change + _visit_between(state, rules, i, first, (next_visit(state, i, first, 1) - first - 1) % trips + 1)
