"""The state of the compiled search over one fleet, and the small changes that every move is made of.

A charger's cycle is a number of frames of one base period. A trip runs in `every` so many frames, from its `offset`.
A fleet is feasible when no frame is overloaded; during the search, overload only costs a penalty.

Costs are in chargers: seconds of driving per second.
"""

from __future__ import annotations

import math

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.planning.compiler import compiled
from gcha_ros.planning.plus import tuning
from gcha_ros.planning.records import NONE, Records, record

# The frames of a cycle. A trip's `every` divides their number, so the second allows powers of two alone.
FRAMES, BINARY_FRAMES = 48, 32

# `share` is p/U. `limit` is the longest period, for a sensor on its own. `home` is half the way from the station
# and back, and `back` the way to it. The station is the last sensor.
SENSOR = record("x y share limit home back leg", "trip before after band old_trip old_before")
TRIP = record("length share period work", "charger every offset first last size seen next_free")
# `floor` is the work of the trips that run in every frame. `load` is the rest, and `peak` the most of that in a frame.
CHARGER = record("base busy floor peak", "", ("load", np.float64, (FRAMES,)))
# Times include the recharging that they cause: `slowly` is that of a second of charging. `berth` is the energy of one
# docking. With an `opening`, each base period is that, halved some times. `shorter` has, for each number, the
# largest `every` that is no larger.
RULES = record(
    "speed dock swap slowly move power berth battery opening factor penalty balance",
    "fleet free visit random frames one_way",
    ("shorter", np.int64, (FRAMES + 1,)),
)


@compiled
def gap(sensors: Records, table: Floats, rules: Records, a: int, b: int) -> float:
    if len(table):
        return table[a, b]
    return rules.factor * math.sqrt((sensors[a].x - sensors[b].x) ** 2 + (sensors[a].y - sensors[b].y) ** 2)


@compiled
def leg_of(sensors: Records, a: int, b: int) -> float:
    """The length of a leg that a trip has."""
    if b != len(sensors) - 1:
        return sensors[b].leg
    return sensors[a].back


@compiled
def booking_cost(charger: Records, rules: Records, every: int, offset: int, work: float) -> float:
    """The penalties for adding work to each of a trip's frames, or for taking it away."""
    busy = work / (charger.base * every)
    cost = rules.balance * busy * (2 * charger.busy + busy)
    room = charger.base - charger.floor
    if charger.peak + max(work, 0.0) > room:
        step, change = tuning.OVERLOAD_STEP * charger.base, 0.0
        for frame in range(offset, rules.frames, every):
            old = charger.load[frame] - room
            change += (old + work + step if old + work > 0 else 0.0) - (old + step if old > 0 else 0.0)
        cost += rules.penalty * change / (charger.base * rules.frames)
    return cost


@compiled
def book(chargers: Records, rules: Records, trip: Records, work: float) -> float:
    """Change a trip's working time. `peak` only rises here: it is an upper bound that `settle` tightens."""
    charger = chargers[trip.charger]
    cost = booking_cost(charger, rules, trip.every, trip.offset, work)
    if trip.every == 1:
        charger.floor += work
    else:
        peak = charger.peak
        for frame in range(trip.offset, rules.frames, trip.every):
            charger.load[frame] += work
            peak = max(peak, charger.load[frame])
        charger.peak = peak
    charger.busy += work / trip.period
    trip.work += work
    return cost


@compiled
def work_of(trip: Records, rules: Records) -> float:
    if trip.size == 0:
        return 0.0
    return trip.length / rules.speed + rules.swap + trip.size * rules.dock + trip.share * trip.period * rules.slowly


@compiled
def link(sensors: Records, table: Floats, rules: Records, trip: Records, a: int, b: int) -> float:
    """Make b follow a in a trip, and return the length of that leg."""
    station = len(sensors) - 1
    leg = gap(sensors, table, rules, a, b)
    if a == station:
        trip.first = b
    else:
        sensors[a].after = b
    if b == station:
        trip.last = a
    else:
        sensors[b].before, sensors[b].leg = a, leg
    return leg


@compiled
def attach(
    sensors: Records, trips: Records, chargers: Records, table: Floats, rules: Records, i: int, t: int, before: int
) -> float:
    trip, station = trips[t], len(sensors) - 1
    after = trip.first if before == station else sensors[before].after
    detour = -gap(sensors, table, rules, before, after)
    detour += link(sensors, table, rules, trip, before, i) + link(sensors, table, rules, trip, i, after)
    sensors[i].trip = t
    trip.length += detour
    trip.share += sensors[i].share
    trip.size += 1
    return detour / (rules.speed * trip.period) + book(chargers, rules, trip, work_of(trip, rules) - trip.work)


@compiled
def detach(sensors: Records, trips: Records, chargers: Records, table: Floats, rules: Records, i: int) -> float:
    sensor = sensors[i]
    trip = trips[sensor.trip]
    detour = sensor.leg + gap(sensors, table, rules, i, sensor.after)
    detour -= link(sensors, table, rules, trip, sensor.before, sensor.after)
    sensor.trip = NONE
    trip.length -= detour
    trip.share -= sensor.share
    trip.size -= 1
    return -detour / (rules.speed * trip.period) + book(chargers, rules, trip, work_of(trip, rules) - trip.work)


@compiled
def release(trips: Records, rules: Records, t: int) -> None:
    if trips[t].size == 0 and trips[t].charger != NONE:
        trips[t].charger, trips[t].next_free = NONE, rules.free
        rules.free = t


@compiled
def longest_period(sensors: Records, rules: Records, trip: Records) -> float:
    """The longest period that a trip's sensors and the battery allow."""
    limit = (rules.battery - rules.move * trip.length - rules.berth * trip.size) / (rules.power * trip.share)
    i = trip.first
    while i != len(sensors) - 1:
        limit = min(limit, sensors[i].limit)
        i = sensors[i].after
    return limit


@compiled
def seat(chargers: Records, trip: Records, c: int, every: int, offset: int) -> None:
    trip.charger, trip.every, trip.offset = c, every, offset
    trip.period = chargers[c].base * every


@compiled
def refit_cost(chargers: Records, rules: Records, trip: Records, length: float, size: int, share: float) -> float:
    """Of giving a trip other contents. Infinite if the battery would not last."""
    if rules.move * length + rules.power * trip.period * share + rules.berth * size > rules.battery:
        return math.inf
    work = length / rules.speed + rules.swap + size * rules.dock + share * trip.period * rules.slowly if size else 0.0
    cost = (length - trip.length) / (rules.speed * trip.period)
    return cost + booking_cost(chargers[trip.charger], rules, trip.every, trip.offset, work - trip.work)


@compiled
def move_run(
    sensors: Records, trips: Records, chargers: Records, table: Floats, rules: Records, i: int, size: int,
    backwards: bool, t: int, before: int,
) -> None:  # fmt: skip
    """Put `size` sensors, from i on in either direction, into a trip."""
    for _ in range(size):
        following = sensors[i].before if backwards else sensors[i].after
        detach(sensors, trips, chargers, table, rules, i)
        attach(sensors, trips, chargers, table, rules, i, t, before)
        before, i = i, following
