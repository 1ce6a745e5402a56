"""The compiled search over one fleet: ruin and recreate under simulated annealing.

A charger's cycle is up to 32 frames of one base period. A trip at level k runs in every 2^k-th frame. Its frames
are a block of the charger's `load` row, and the blocks of deeper levels nest within it. A fleet is feasible when
no frame is overloaded; during the search, overload only costs a penalty.

Costs are in chargers: seconds of driving per second. All compiled functions share this file, because numba's
cache does not notice a change in another one.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import njit

from gcha_ros.arrays import Floats, Ints

DEEPEST_LEVEL = 5
FRAMES = 1 << DEEPEST_LEVEL
NONE = -1
_MOST_REMOVED = 24
_WHOLE_TRIP_UP_TO = 10
_ALL_CHARGERS_UP_TO = 6
# Any overload at all costs this share of a frame, or tiny ones would linger.
_OVERLOAD_STEP = 0.002


def _record(floats: str, ints: str, *more: Any) -> np.dtype:
    fields = [(name, np.float64) for name in floats.split()] + [(name, np.int64) for name in ints.split()]
    return np.dtype([*fields, *more], align=True)


# `share` is p/U. `limit` is the longest period, for a sensor on its own. `home` is half the way from the station
# and back, and `back` the way to it. The station is the last sensor.
SENSOR = _record("x y share limit home back leg", "trip before after band old_trip old_before")
TRIP = _record("length share period work", "charger level block first last size seen next_free")
CHARGER = _record("base busy peak", "", ("load", np.float64, (FRAMES,)))
# Times include the recharging that they cause: `slowly` is that of a second of charging. `berth` is the energy of one
# docking. With an `opening`, each base period is that, halved some times.
RULES = _record(
    "speed dock swap slowly move power berth battery opening factor penalty balance", "fleet free visit random"
)

Records = Any
_compiled = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)


@_compiled
def _uniform(rules: Records) -> float:
    rules.random = rules.random * 6364136223846793005 + 1442695040888963407
    return (((rules.random >> 33) & 0x7FFFFFFF) + 0.5) / 0x80000000


@_compiled
def _pick(rules: Records, count: int) -> int:
    return int(_uniform(rules) * count)


@_compiled
def _gap(sensors: Records, table: Floats, rules: Records, a: int, b: int) -> float:
    if len(table):
        return table[a, b]
    return rules.factor * math.sqrt((sensors[a].x - sensors[b].x) ** 2 + (sensors[a].y - sensors[b].y) ** 2)


@_compiled
def _booking_cost(charger: Records, rules: Records, level: int, block: int, work: float) -> float:
    """The penalties for adding work to each frame of a block, or for taking it away."""
    busy = work / (charger.base * (1 << level))
    cost = rules.balance * busy * (2 * charger.busy + busy)
    if charger.peak + max(work, 0.0) > charger.base:
        width = FRAMES >> level
        step = _OVERLOAD_STEP * charger.base
        change = 0.0
        for frame in range(block * width, (block + 1) * width):
            old = charger.load[frame] - charger.base
            change += (old + work + step if old + work > 0 else 0.0) - (old + step if old > 0 else 0.0)
        cost += rules.penalty * change / (charger.base * FRAMES)
    return cost


@_compiled
def _book(chargers: Records, rules: Records, trip: Records, work: float) -> float:
    """Change a trip's working time. `peak` only rises here: it is an upper bound that `settle` tightens."""
    charger = chargers[trip.charger]
    cost = _booking_cost(charger, rules, trip.level, trip.block, work)
    width = FRAMES >> trip.level
    peak = charger.peak
    for frame in range(trip.block * width, (trip.block + 1) * width):
        charger.load[frame] += work
        peak = max(peak, charger.load[frame])
    charger.peak = peak
    charger.busy += work / trip.period
    trip.work += work
    return cost


@_compiled
def _work(trip: Records, rules: Records) -> float:
    if trip.size == 0:
        return 0.0
    return trip.length / rules.speed + rules.swap + trip.size * rules.dock + trip.share * trip.period * rules.slowly


@_compiled
def _link(sensors: Records, table: Floats, rules: Records, trip: Records, a: int, b: int) -> float:
    """Make b follow a in a trip, and return the length of that leg."""
    station = len(sensors) - 1
    leg = _gap(sensors, table, rules, a, b)
    if a == station:
        trip.first = b
    else:
        sensors[a].after = b
    if b == station:
        trip.last = a
    else:
        sensors[b].before, sensors[b].leg = a, leg
    return leg


@_compiled
def _attach(
    sensors: Records, trips: Records, chargers: Records, table: Floats, rules: Records, i: int, t: int, before: int
) -> float:
    trip, station = trips[t], len(sensors) - 1
    after = trip.first if before == station else sensors[before].after
    detour = -_gap(sensors, table, rules, before, after)
    detour += _link(sensors, table, rules, trip, before, i) + _link(sensors, table, rules, trip, i, after)
    sensors[i].trip = t
    trip.length += detour
    trip.share += sensors[i].share
    trip.size += 1
    return detour / (rules.speed * trip.period) + _book(chargers, rules, trip, _work(trip, rules) - trip.work)


@_compiled
def _detach(sensors: Records, trips: Records, chargers: Records, table: Floats, rules: Records, i: int) -> float:
    sensor = sensors[i]
    trip = trips[sensor.trip]
    detour = sensor.leg + _gap(sensors, table, rules, i, sensor.after)
    detour -= _link(sensors, table, rules, trip, sensor.before, sensor.after)
    sensor.trip = NONE
    trip.length -= detour
    trip.share -= sensor.share
    trip.size -= 1
    return -detour / (rules.speed * trip.period) + _book(chargers, rules, trip, _work(trip, rules) - trip.work)


@_compiled
def _release(trips: Records, rules: Records, t: int) -> None:
    if trips[t].size == 0 and trips[t].charger != NONE:
        trips[t].charger, trips[t].next_free = NONE, rules.free
        rules.free = t


@_compiled
def _limit(sensors: Records, rules: Records, trip: Records) -> float:
    """The longest period that a trip's sensors and the battery allow."""
    limit = (rules.battery - rules.move * trip.length - rules.berth * trip.size) / (rules.power * trip.share)
    i = trip.first
    while i != len(sensors) - 1:
        limit = min(limit, sensors[i].limit)
        i = sensors[i].after
    return limit


@_compiled
def _best_slot(
    chargers: Records, rules: Records, band: int, limit: float, length: float, size: int, share: float, best: float
) -> tuple[float, int, int, int]:
    """The cheapest cost, charger, level and block for a whole trip, if cheaper than `best`."""
    chosen, chosen_level, chosen_block = NONE, 0, 0
    for attempt in range(min(rules.fleet, _ALL_CHARGERS_UP_TO) + 1):
        if attempt == 0:
            c = band
        elif rules.fleet <= _ALL_CHARGERS_UP_TO:
            c = attempt - 1
        else:
            c = _pick(rules, rules.fleet)
        charger = chargers[c]
        level = -1
        while level < DEEPEST_LEVEL and charger.base * (1 << (level + 1)) <= limit:
            level += 1
        while level >= 0:
            period = charger.base * (1 << level)
            driving = length / (rules.speed * period)
            if driving >= best:
                break
            width, block, lowest = FRAMES >> level, 0, math.inf
            for candidate in range(1 << level):
                peak = 0.0
                for frame in range(candidate * width, (candidate + 1) * width):
                    peak = max(peak, charger.load[frame])
                if peak < lowest:
                    block, lowest = candidate, peak
            work = length / rules.speed + rules.swap + size * rules.dock + share * period * rules.slowly
            cost = driving + _booking_cost(charger, rules, level, block, work)
            if cost < best:
                best, chosen, chosen_level, chosen_block = cost, c, level, block
            if lowest + work <= charger.base:
                break
            level -= 1
    return best, chosen, chosen_level, chosen_block


@_compiled
def _seat(chargers: Records, trip: Records, c: int, level: int, block: int) -> None:
    trip.charger, trip.level, trip.block = c, level, block
    trip.period = chargers[c].base * (1 << level)


@_compiled
def _insert(
    sensors: Records, trips: Records, chargers: Records, table: Floats, rules: Records, near: Ints, i: int
) -> float:
    """Put a sensor where it costs least: into a neighbour's trip, a random trip or a new one."""
    sensor, station = sensors[i], len(sensors) - 1
    best, best_trip, best_before = math.inf, NONE, NONE
    rules.visit += 1
    for k in range(near.shape[1] + 2):
        j = near[i, k] if k < near.shape[1] else _pick(rules, station)
        t = sensors[j].trip
        if t == NONE:
            continue
        trip = trips[t]
        spare = rules.battery - rules.move * trip.length - rules.power * trip.period * (trip.share + sensor.share)
        spare -= rules.berth * (trip.size + 1)
        if trip.period > sensor.limit or spare < 0 or trip.seen == rules.visit:
            continue
        if trip.size <= _WHOLE_TRIP_UP_TO:
            trip.seen = rules.visit
            a, b, places = station, trip.first, trip.size + 1
        else:
            a, b, places = sensors[j].before, j, 2
        shortest, before = math.inf, NONE
        to_a = _gap(sensors, table, rules, a, i)
        for _ in range(places):
            to_b = _gap(sensors, table, rules, i, b)
            detour = to_a + to_b - (sensors[a].back if b == station else sensors[b].leg)
            if detour < shortest:
                shortest, before = detour, a
            a, b, to_a = b, sensors[b].after, table[b, i] if len(table) else to_b
        cost = shortest / (rules.speed * trip.period)
        if cost < best and rules.move * shortest <= spare and _uniform(rules) > 0.02:
            work = shortest / rules.speed + rules.dock + sensor.share * trip.period * rules.slowly
            cost += _booking_cost(chargers[trip.charger], rules, trip.level, trip.block, work)
            if cost < best:
                best, best_trip, best_before = cost, t, before
    # A new trip never pays for its first sensor alone, so now and then it is offered at a discount.
    if _uniform(rules) < 0.02:
        best *= 8
    if 2 * sensor.home / (rules.speed * sensor.limit) < best:
        _, c, level, block = _best_slot(
            chargers, rules, sensor.band, sensor.limit, 2 * sensor.home, 1, sensor.share, best
        )
        if c != NONE:
            best_trip, best_before = rules.free, station
            trip = trips[best_trip]
            rules.free = trip.next_free
            trip.first, trip.last, trip.length, trip.share, trip.work = station, station, 0.0, 0.0, 0.0
            _seat(chargers, trip, c, level, block)
    if best_trip == NONE:
        return math.inf
    return _attach(sensors, trips, chargers, table, rules, i, best_trip, best_before)


@_compiled
def _ruin(
    sensors: Records, trips: Records, chargers: Records, table: Floats, rules: Records, near: Ints, seed: int, out: Ints
) -> tuple[int, float]:
    """Take runs of sensors out of a few trips near the seed. Returns how many, and the change in cost."""
    station, count, change = len(sensors) - 1, 0, 0.0
    wanted = 1 + _pick(rules, 4)
    longest = 2 + _pick(rules, 7)
    rules.visit += 1
    for k in range(-1, near.shape[1]):
        i = seed if k < 0 else near[seed, k]
        if k >= 0 and _uniform(rules) < 0.5:
            continue
        if k >= 0 and _uniform(rules) < 0.05:
            i = _pick(rules, station)
        t = sensors[i].trip
        if t == NONE or trips[t].seen == rules.visit:
            continue
        trips[t].seen = rules.visit
        length = min(1 + _pick(rules, longest), _MOST_REMOVED - count)
        if k < 0 and trips[t].size <= _MOST_REMOVED // 2 and _uniform(rules) < 0.1:
            i, length = trips[t].first, trips[t].size
        for _ in range(_pick(rules, length)):
            if sensors[i].before != station:
                i = sensors[i].before
        for _ in range(length):
            if i == station:
                break
            sensors[i].old_trip, sensors[i].old_before = t, sensors[i].before
            change += _detach(sensors, trips, chargers, table, rules, i)
            out[count] = i
            count += 1
            i = sensors[i].after
        wanted -= 1
        if wanted == 0:
            break
    return count, change


@_compiled
def _rebuild(
    sensors: Records, trips: Records, chargers: Records, table: Floats, rules: Records, near: Ints, seed: int,
    allowed: float, scratch: Ints,
) -> None:  # fmt: skip
    """Ruin, recreate, and undo it unless the cost rose by less than `allowed`."""
    removed, order = scratch[0], scratch[1]
    count, change = _ruin(sensors, trips, chargers, table, rules, near, seed, removed)
    style = _uniform(rules)
    for k in range(count):
        i, at = removed[k], k
        if style < 0.4:
            at = _pick(rules, k + 1)
            order[k] = order[at]
        while style >= 0.4 and at > 0:
            other = sensors[order[at - 1]]
            if other.share >= sensors[i].share if style < 0.8 else other.home >= sensors[i].home:
                break
            order[at] = order[at - 1]
            at -= 1
        order[at] = i
    placed = 0
    while placed < count and change < allowed:
        change += _insert(sensors, trips, chargers, table, rules, near, order[placed])
        placed += 1
    if change >= allowed:
        for k in range(placed):
            scratch[2, k] = sensors[order[k]].trip
            if scratch[2, k] != NONE:
                _detach(sensors, trips, chargers, table, rules, order[k])
        for k in range(count - 1, -1, -1):
            sensor = sensors[removed[k]]
            _attach(sensors, trips, chargers, table, rules, removed[k], sensor.old_trip, sensor.old_before)
        for k in range(placed):
            if scratch[2, k] != NONE:
                _release(trips, rules, scratch[2, k])
    else:
        for k in range(count):
            _release(trips, rules, sensors[removed[k]].old_trip)


@_compiled
def _reseat(
    sensors: Records, trips: Records, chargers: Records, rules: Records, seed: int, allowed: float, scratch: Ints
) -> None:
    """Move up to three whole trips to other chargers, levels or frames."""
    count, change = 0, 0.0
    rules.visit += 1
    for k in range(1 + _pick(rules, 3)):
        t = sensors[seed if k == 0 else _pick(rules, len(sensors) - 1)].trip
        trip = trips[t]
        if trip.seen != rules.visit:
            trip.seen = rules.visit
            scratch[0, count], scratch[1, count] = t, trip.charger
            scratch[2, count] = trip.block * FRAMES + trip.level
            change += _book(chargers, rules, trip, -trip.work) - trip.length / (rules.speed * trip.period)
            count += 1
    for k in range(count):
        trip = trips[scratch[0, k]]
        limit = _limit(sensors, rules, trip)
        band = scratch[1, (k + 1) % count]
        _, c, level, block = _best_slot(chargers, rules, band, limit, trip.length, trip.size, trip.share, math.inf)
        if c != NONE:
            _seat(chargers, trip, c, level, block)
        change += _book(chargers, rules, trip, _work(trip, rules)) + trip.length / (rules.speed * trip.period)
    if change >= allowed:
        for k in range(count):
            trip = trips[scratch[0, k]]
            _book(chargers, rules, trip, -trip.work)
            _seat(chargers, trip, scratch[1, k], scratch[2, k] % FRAMES, scratch[2, k] // FRAMES)
            _book(chargers, rules, trip, _work(trip, rules))


@_compiled
def anneal(
    sensors: Records, trips: Records, chargers: Records, table: Floats, all_rules: Records, near: Ints, seeds: Ints,
    heat: float, scratch: Ints,
) -> None:  # fmt: skip
    """Insert each seed that has no trip yet, and try one move around each of the others."""
    rules = all_rules[0]
    for seed in seeds:
        if sensors[seed].trip == NONE:
            _insert(sensors, trips, chargers, table, rules, near, seed)
            continue
        # A metre on a frequent trip costs far more than one on a rare trip, so the temperature is local.
        trip = trips[sensors[seed].trip]
        allowed = 1e-15 - heat * math.log(_uniform(rules)) * trip.length / ((trip.size + 1) * rules.speed * trip.period)
        if _uniform(rules) < 0.1:
            _reseat(sensors, trips, chargers, rules, seed, allowed, scratch)
        else:
            _rebuild(sensors, trips, chargers, table, rules, near, seed, allowed, scratch)


@_compiled
def settle(sensors: Records, trips: Records, chargers: Records, all_rules: Records, stretch: Floats) -> None:
    """Stretch each base period as far as its trips allow, and add everything up afresh, free of rounding drift."""
    rules, station = all_rules[0], len(sensors) - 1
    for c in range(rules.fleet):
        stretch[c] = math.inf
        chargers[c].busy = chargers[c].peak = 0.0
        for frame in range(FRAMES):
            chargers[c].load[frame] = 0.0
    for trip in trips:
        if trip.size:
            trip.length, trip.share, i = sensors[trip.last].back, 0.0, trip.first
            while i != station:
                trip.length += sensors[i].leg
                trip.share += sensors[i].share
                i = sensors[i].after
            stretch[trip.charger] = min(stretch[trip.charger], _limit(sensors, rules, trip) / (1 << trip.level))
    for c in range(rules.fleet):
        if stretch[c] < math.inf:
            chargers[c].base = rules.opening or stretch[c]
            while chargers[c].base > stretch[c] * (1 + 1e-12) and chargers[c].base > 1e-3:
                chargers[c].base /= 2
    for trip in trips:
        if trip.size:
            _seat(chargers, trip, trip.charger, trip.level, trip.block)
            trip.work = 0.0
            _book(chargers, rules, trip, _work(trip, rules))


@_compiled
def seat_tours(
    sensors: Records, trips: Records, chargers: Records, table: Floats, all_rules: Records, stops: Ints
) -> None:
    """Start from given tours, run in every frame. Each row is a sensor, its tour and its charger, in driving order."""
    rules, station = all_rules[0], len(sensors) - 1
    for k in range(len(stops)):
        trip = trips[stops[k, 1]]
        if trip.charger == NONE:
            rules.free = trip.next_free
            trip.first, trip.last = station, station
            _seat(chargers, trip, stops[k, 2], 0, 0)
        _attach(sensors, trips, chargers, table, rules, stops[k, 0], stops[k, 1], trip.last)


@_compiled
def unseat(sensors: Records, trips: Records, chargers: Records, table: Floats, all_rules: Records, out: Ints) -> None:
    for i in out:
        t = sensors[i].trip
        _detach(sensors, trips, chargers, table, all_rules[0], i)
        _release(trips, all_rules[0], t)


def scratch_space() -> Ints:
    return np.zeros((3, _MOST_REMOVED), dtype=np.int64)
