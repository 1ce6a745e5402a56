"""The move that takes runs of sensors out of nearby trips, and puts each back where it costs least."""

from __future__ import annotations

import math

from gcha_ros.arrays import Floats, Ints
from gcha_ros.planning.compiler import compiled
from gcha_ros.planning.plus import tuning
from gcha_ros.planning.plus.moves.reseat import best_slot
from gcha_ros.planning.plus.state import (
    attach,
    booking_cost,
    detach,
    gap,
    release,
    seat,
)
from gcha_ros.planning.records import NONE, Records, pick, uniform


@compiled
def insert(
    sensors: Records, trips: Records, chargers: Records, table: Floats, rules: Records, near: Ints, i: int
) -> float:
    """Put a sensor where it costs least: into a neighbour's trip, a random trip or a new one."""
    sensor, station = sensors[i], len(sensors) - 1
    best, best_trip, best_before = math.inf, NONE, NONE
    rules.visit += 1
    for k in range(near.shape[1] + tuning.RANDOM_TRIPS):
        j = near[i, k] if k < near.shape[1] else pick(rules, station)
        t = sensors[j].trip
        if t == NONE:
            continue
        trip = trips[t]
        spare = rules.battery - rules.move * trip.length - rules.power * trip.period * (trip.share + sensor.share)
        spare -= rules.berth * (trip.size + 1)
        if trip.period > sensor.limit or spare < 0 or trip.seen == rules.visit:
            continue
        if trip.size <= tuning.WHOLE_TRIP_UP_TO:
            trip.seen = rules.visit
            a, b, places = station, trip.first, trip.size + 1
        else:
            a, b, places = sensors[j].before, j, 2
        shortest, before = math.inf, NONE
        to_a = gap(sensors, table, rules, a, i)
        for _ in range(places):
            to_b = gap(sensors, table, rules, i, b)
            detour = to_a + to_b - (sensors[a].back if b == station else sensors[b].leg)
            if detour < shortest:
                shortest, before = detour, a
            a, b, to_a = b, sensors[b].after, table[b, i] if len(table) else to_b
        cost = shortest / (rules.speed * trip.period)
        if cost < best and rules.move * shortest <= spare and uniform(rules) > tuning.BLINKS:
            work = shortest / rules.speed + rules.dock + sensor.share * trip.period * rules.slowly
            cost += booking_cost(chargers[trip.charger], rules, trip.every, trip.offset, work)
            if cost < best:
                best, best_trip, best_before = cost, t, before
    # A new trip never pays for its first sensor alone, so now and then it is offered at a discount.
    if uniform(rules) < tuning.NEW_TRIPS:
        best *= tuning.NEW_TRIP_DISCOUNT
    if 2 * sensor.home / (rules.speed * sensor.limit) < best:
        _, c, every, offset = best_slot(
            chargers, rules, sensor.band, sensor.limit, 2 * sensor.home, 1, sensor.share, best
        )
        if c != NONE:
            best_trip, best_before = rules.free, station
            trip = trips[best_trip]
            rules.free = trip.next_free
            trip.first, trip.last, trip.length, trip.share, trip.work = station, station, 0.0, 0.0, 0.0
            seat(chargers, trip, c, every, offset)
    if best_trip == NONE:
        return math.inf
    return attach(sensors, trips, chargers, table, rules, i, best_trip, best_before)


@compiled
def _ruin(
    sensors: Records, trips: Records, chargers: Records, table: Floats, rules: Records, near: Ints, seed: int, out: Ints
) -> tuple[int, float]:
    """Take runs of sensors out of a few trips near the seed. Returns how many, and the change in cost."""
    station, count, change = len(sensors) - 1, 0, 0.0
    wanted = 1 + pick(rules, tuning.MOST_RUNS)
    longest = 2 + pick(rules, tuning.LONGEST_RUN - 1)
    rules.visit += 1
    for k in range(-1, near.shape[1]):
        i = seed if k < 0 else near[seed, k]
        if k >= 0 and uniform(rules) < tuning.NEIGHBOURS_PASSED:
            continue
        if k >= 0 and uniform(rules) < tuning.FAR_RUNS:
            i = pick(rules, station)
        t = sensors[i].trip
        if t == NONE or trips[t].seen == rules.visit:
            continue
        trips[t].seen = rules.visit
        length = min(1 + pick(rules, longest), tuning.MOST_REMOVED - count)
        if k < 0 and trips[t].size <= tuning.MOST_REMOVED // 2 and uniform(rules) < tuning.WHOLE_TRIPS:
            i, length = trips[t].first, trips[t].size
        for _ in range(pick(rules, length)):
            if sensors[i].before != station:
                i = sensors[i].before
        for _ in range(length):
            if i == station:
                break
            sensors[i].old_trip, sensors[i].old_before = t, sensors[i].before
            change += detach(sensors, trips, chargers, table, rules, i)
            out[count] = i
            count += 1
            i = sensors[i].after
        wanted -= 1
        if wanted == 0:
            break
    return count, change


@compiled
def rebuild(
    sensors: Records, trips: Records, chargers: Records, table: Floats, rules: Records, near: Ints, seed: int,
    allowed: float, scratch: Ints,
) -> None:  # fmt: skip
    """Ruin, recreate, and undo it unless the cost rose by less than `allowed`."""
    removed, order = scratch[0], scratch[1]
    count, change = _ruin(sensors, trips, chargers, table, rules, near, seed, removed)
    style = uniform(rules)
    is_by_share = style < tuning.AT_RANDOM + tuning.HUNGRIEST_FIRST
    for k in range(count):
        i, at = removed[k], k
        if style < tuning.AT_RANDOM:
            at = pick(rules, k + 1)
            order[k] = order[at]
        while style >= tuning.AT_RANDOM and at > 0:
            other = sensors[order[at - 1]]
            goes_first = other.share >= sensors[i].share if is_by_share else other.home >= sensors[i].home
            if goes_first:
                break
            order[at] = order[at - 1]
            at -= 1
        order[at] = i
    placed = 0
    while placed < count and change < allowed:
        change += insert(sensors, trips, chargers, table, rules, near, order[placed])
        placed += 1
    if change >= allowed:
        for k in range(placed):
            scratch[2, k] = sensors[order[k]].trip
            if scratch[2, k] != NONE:
                detach(sensors, trips, chargers, table, rules, order[k])
        for k in range(count - 1, -1, -1):
            sensor = sensors[removed[k]]
            attach(sensors, trips, chargers, table, rules, removed[k], sensor.old_trip, sensor.old_before)
        for k in range(placed):
            if scratch[2, k] != NONE:
                release(trips, rules, scratch[2, k])
    else:
        for k in range(count):
            release(trips, rules, sensors[removed[k]].old_trip)
