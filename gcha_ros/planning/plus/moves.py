"""The compiled search over one fleet: ruin and recreate, and exchanges between trips, under simulated annealing.

A charger's cycle is a number of frames of one base period. A trip runs in `every` so many frames, from its `offset`.
A fleet is feasible when no frame is overloaded; during the search, overload only costs a penalty.

Costs are in chargers: seconds of driving per second. All compiled functions share this file, because numba's
cache does not notice a change in another one.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.planning.compiler import compiled, on_records

# The frames of a cycle. A trip's `every` divides their number, so the second allows powers of two alone.
FRAMES, BINARY_FRAMES = 48, 32
NONE = -1
_MOST_REMOVED = 24
_WHOLE_TRIP_UP_TO = 10
_ALL_CHARGERS_UP_TO = 6
# The shares of moves that reseat trips and that exchange sensors. Many exchanges are tried in one move, so each is
# taken at a share of the heat. They walk both trips, which must have at most this many stops.
_RESEATS, _EXCHANGES, _EXCHANGE_HEAT, _EXCHANGES_UP_TO = 0.1, 0.45, 0.15, 300
# Any overload at all costs this share of a frame, or tiny ones would linger.
_OVERLOAD_STEP = 0.002


def _record(floats: str, ints: str, *more: Any) -> np.dtype:
    fields = [(name, np.float64) for name in floats.split()] + [(name, np.int64) for name in ints.split()]
    return np.dtype([*fields, *more], align=True)


# `share` is p/U. `limit` is the longest period, for a sensor on its own. `home` is half the way from the station
# and back, and `back` the way to it. The station is the last sensor.
SENSOR = _record("x y share limit home back leg", "trip before after band old_trip old_before")
TRIP = _record("length share period work", "charger every offset first last size seen next_free")
# `floor` is the work of the trips that run in every frame. `load` is the rest, and `peak` the most of that in a frame.
CHARGER = _record("base busy floor peak", "", ("load", np.float64, (FRAMES,)))
# Times include the recharging that they cause: `slowly` is that of a second of charging. `berth` is the energy of one
# docking. With an `opening`, each base period is that, halved some times. `shorter` has, for each number, the
# largest `every` that is no larger.
RULES = _record(
    "speed dock swap slowly move power berth battery opening factor penalty balance",
    "fleet free visit random frames one_way",
    ("shorter", np.int64, (FRAMES + 1,)),
)

Records = Any


@compiled
def _uniform(rules: Records) -> float:
    """Park and Miller's generator, which overflows neither compiled nor in Python."""
    rules.random = rules.random * 48271 % 0x7FFFFFFF
    return rules.random / 0x7FFFFFFF


@compiled
def _pick(rules: Records, count: int) -> int:
    return int(_uniform(rules) * count)


@compiled
def _gap(sensors: Records, table: Floats, rules: Records, a: int, b: int) -> float:
    if len(table):
        return table[a, b]
    return rules.factor * math.sqrt((sensors[a].x - sensors[b].x) ** 2 + (sensors[a].y - sensors[b].y) ** 2)


@compiled
def _booking_cost(charger: Records, rules: Records, every: int, offset: int, work: float) -> float:
    """The penalties for adding work to each of a trip's frames, or for taking it away."""
    busy = work / (charger.base * every)
    cost = rules.balance * busy * (2 * charger.busy + busy)
    room = charger.base - charger.floor
    if charger.peak + max(work, 0.0) > room:
        step, change = _OVERLOAD_STEP * charger.base, 0.0
        for frame in range(offset, rules.frames, every):
            old = charger.load[frame] - room
            change += (old + work + step if old + work > 0 else 0.0) - (old + step if old > 0 else 0.0)
        cost += rules.penalty * change / (charger.base * rules.frames)
    return cost


@compiled
def _book(chargers: Records, rules: Records, trip: Records, work: float) -> float:
    """Change a trip's working time. `peak` only rises here: it is an upper bound that `settle` tightens."""
    charger = chargers[trip.charger]
    cost = _booking_cost(charger, rules, trip.every, trip.offset, work)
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
def _work(trip: Records, rules: Records) -> float:
    if trip.size == 0:
        return 0.0
    return trip.length / rules.speed + rules.swap + trip.size * rules.dock + trip.share * trip.period * rules.slowly


@compiled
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


@compiled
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


@compiled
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


@compiled
def _release(trips: Records, rules: Records, t: int) -> None:
    if trips[t].size == 0 and trips[t].charger != NONE:
        trips[t].charger, trips[t].next_free = NONE, rules.free
        rules.free = t


@compiled
def _limit(sensors: Records, rules: Records, trip: Records) -> float:
    """The longest period that a trip's sensors and the battery allow."""
    limit = (rules.battery - rules.move * trip.length - rules.berth * trip.size) / (rules.power * trip.share)
    i = trip.first
    while i != len(sensors) - 1:
        limit = min(limit, sensors[i].limit)
        i = sensors[i].after
    return limit


@compiled
def _best_slot(
    chargers: Records, rules: Records, band: int, limit: float, length: float, size: int, share: float, best: float
) -> tuple[float, int, int, int]:
    """The cheapest cost, charger, `every` and offset for a whole trip, if cheaper than `best`."""
    chosen, chosen_every, chosen_offset = NONE, 1, 0
    for attempt in range(min(rules.fleet, _ALL_CHARGERS_UP_TO) + 1):
        if attempt == 0:
            c = band
        elif rules.fleet <= _ALL_CHARGERS_UP_TO:
            c = attempt - 1
        else:
            c = _pick(rules, rules.fleet)
        charger = chargers[c]
        every = rules.shorter[int(min(limit / charger.base * (1 + 1e-13), FRAMES))]
        while every > 0:
            period = charger.base * every
            driving = length / (rules.speed * period)
            if driving >= best:
                break
            offset, lowest = 0, math.inf
            for candidate in range(every):
                peak = 0.0
                for frame in range(candidate, rules.frames, every):
                    peak = max(peak, charger.load[frame])
                if peak < lowest:
                    offset, lowest = candidate, peak
            work = length / rules.speed + rules.swap + size * rules.dock + share * period * rules.slowly
            cost = driving + _booking_cost(charger, rules, every, offset, work)
            if cost < best:
                best, chosen, chosen_every, chosen_offset = cost, c, every, offset
            if charger.floor + lowest + work <= charger.base:
                break
            every = rules.shorter[every - 1]
    return best, chosen, chosen_every, chosen_offset


@compiled
def _seat(chargers: Records, trip: Records, c: int, every: int, offset: int) -> None:
    trip.charger, trip.every, trip.offset = c, every, offset
    trip.period = chargers[c].base * every


@compiled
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
            cost += _booking_cost(chargers[trip.charger], rules, trip.every, trip.offset, work)
            if cost < best:
                best, best_trip, best_before = cost, t, before
    # A new trip never pays for its first sensor alone, so now and then it is offered at a discount.
    if _uniform(rules) < 0.02:
        best *= 8
    if 2 * sensor.home / (rules.speed * sensor.limit) < best:
        _, c, every, offset = _best_slot(
            chargers, rules, sensor.band, sensor.limit, 2 * sensor.home, 1, sensor.share, best
        )
        if c != NONE:
            best_trip, best_before = rules.free, station
            trip = trips[best_trip]
            rules.free = trip.next_free
            trip.first, trip.last, trip.length, trip.share, trip.work = station, station, 0.0, 0.0, 0.0
            _seat(chargers, trip, c, every, offset)
    if best_trip == NONE:
        return math.inf
    return _attach(sensors, trips, chargers, table, rules, i, best_trip, best_before)


@compiled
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


@compiled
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


@compiled
def _reseat(
    sensors: Records, trips: Records, chargers: Records, rules: Records, seed: int, allowed: float, scratch: Ints
) -> None:
    """Move up to three whole trips to other chargers, periods or frames."""
    count, change = 0, 0.0
    rules.visit += 1
    for k in range(1 + _pick(rules, 3)):
        t = sensors[seed if k == 0 else _pick(rules, len(sensors) - 1)].trip
        trip = trips[t]
        if trip.seen != rules.visit:
            trip.seen = rules.visit
            scratch[0, count], scratch[1, count] = t, trip.charger
            scratch[2, count] = trip.every * FRAMES + trip.offset
            change += _book(chargers, rules, trip, -trip.work) - trip.length / (rules.speed * trip.period)
            count += 1
    for k in range(count):
        trip = trips[scratch[0, k]]
        limit = _limit(sensors, rules, trip)
        band = scratch[1, (k + 1) % count]
        _, c, every, offset = _best_slot(chargers, rules, band, limit, trip.length, trip.size, trip.share, math.inf)
        if c != NONE:
            _seat(chargers, trip, c, every, offset)
        change += _book(chargers, rules, trip, _work(trip, rules)) + trip.length / (rules.speed * trip.period)
    if change >= allowed:
        for k in range(count):
            trip = trips[scratch[0, k]]
            _book(chargers, rules, trip, -trip.work)
            _seat(chargers, trip, scratch[1, k], scratch[2, k] // FRAMES, scratch[2, k] % FRAMES)
            _book(chargers, rules, trip, _work(trip, rules))


@compiled
def _leg(sensors: Records, a: int, b: int) -> float:
    """The length of a leg that a trip has."""
    if b != len(sensors) - 1:
        return sensors[b].leg
    return sensors[a].back


@compiled
def _refit_cost(chargers: Records, rules: Records, trip: Records, length: float, size: int, share: float) -> float:
    """Of giving a trip other contents. Infinite if the battery would not last."""
    if rules.move * length + rules.power * trip.period * share + rules.berth * size > rules.battery:
        return math.inf
    work = length / rules.speed + rules.swap + size * rules.dock + share * trip.period * rules.slowly if size else 0.0
    cost = (length - trip.length) / (rules.speed * trip.period)
    return cost + _booking_cost(chargers[trip.charger], rules, trip.every, trip.offset, work - trip.work)


@compiled
def _move_run(
    sensors: Records, trips: Records, chargers: Records, table: Floats, rules: Records, i: int, size: int,
    backwards: bool, t: int, before: int,
) -> None:  # fmt: skip
    """Put `size` sensors, from i on in either direction, into a trip."""
    for _ in range(size):
        following = sensors[i].before if backwards else sensors[i].after
        _detach(sensors, trips, chargers, table, rules, i)
        _attach(sensors, trips, chargers, table, rules, i, t, before)
        before, i = i, following


@compiled
def _run_from(
    sensors: Records, table: Floats, rules: Records, i: int, backwards: bool
) -> tuple[float, int, float, float]:
    """From a sensor to the station: the length when driven that way, the stops, their share and their least limit."""
    station, length, size, share, limit = len(sensors) - 1, 0.0, 0, 0.0, math.inf
    while i != station:
        following = sensors[i].before if backwards else sensors[i].after
        if backwards and len(table):
            length += table[i, following]
        elif backwards:
            length += sensors[i].leg
        else:
            length += sensors[i].back if following == station else sensors[following].leg
        size, share, limit, i = size + 1, share + sensors[i].share, min(limit, sensors[i].limit), following
    return length, size, share, limit


@compiled
def _cross(
    sensors: Records, trips: Records, chargers: Records, table: Floats, rules: Records, i: int, j: int, allowed: float
) -> None:
    """2-opt*: i's trip goes on to j and the rest of j's trip, or to j and back along it. That trip gets i's rest."""
    station, a, b = len(sensors) - 1, trips[sensors[i].trip], trips[sensors[j].trip]
    backwards = _uniform(rules) < 0.5 and not rules.one_way
    next_i, other = sensors[i].after, sensors[j].after if backwards else sensors[j].before
    cut_a, cut_b = _leg(sensors, i, next_i), _leg(sensors, j, other) if backwards else sensors[j].leg
    new_a, new_b = _gap(sensors, table, rules, i, j), _gap(sensors, table, rules, other, next_i)
    if a.period == b.period and (new_a + new_b - cut_a - cut_b) / (rules.speed * a.period) >= allowed:
        return
    length_i, size_i, share_i, limit_i = _run_from(sensors, table, rules, next_i, False)
    length_j, size_j, share_j, limit_j = _run_from(sensors, table, rules, j, backwards)
    if limit_i < b.period or limit_j < a.period:
        return
    longer, more, heavier = length_j - length_i, size_j - size_i, share_j - share_i
    cost = _refit_cost(chargers, rules, a, a.length + new_a - cut_a + longer, a.size + more, a.share + heavier)
    cost += _refit_cost(chargers, rules, b, b.length + new_b - cut_b - longer, b.size - more, b.share - heavier)
    if cost < allowed:
        ta, tb, last = sensors[i].trip, sensors[j].trip, a.last
        _move_run(sensors, trips, chargers, table, rules, j, size_j, backwards, ta, i)
        _move_run(
            sensors,
            trips,
            chargers,
            table,
            rules,
            last if backwards else next_i,
            size_i,
            backwards,
            tb,
            station if backwards else other,
        )
        _release(trips, rules, tb)


@compiled
def _cheapest_place(
    sensors: Records, table: Floats, rules: Records, trip: Records, i: int, without: int
) -> tuple[float, int]:
    """How much longer a trip gets with i in place of another sensor, and whom i then follows."""
    station, gone = len(sensors) - 1, sensors[without]
    bridge = _gap(sensors, table, rules, gone.before, gone.after)
    shortest, before, a, b = math.inf, NONE, station, trip.first
    for _ in range(trip.size):
        leg = _leg(sensors, a, b)
        if b == without:
            b, leg = gone.after, bridge
        detour = _gap(sensors, table, rules, a, i) + _gap(sensors, table, rules, i, b) - leg
        if detour < shortest:
            shortest, before = detour, a
        a, b = b, sensors[b].after
    return shortest + bridge - gone.leg - _leg(sensors, without, gone.after), before


@compiled
def _swap(
    sensors: Records, trips: Records, chargers: Records, table: Floats, rules: Records, i: int, j: int, allowed: float
) -> None:
    """SWAP*: two sensors change trips, and each goes where it costs least."""
    ta, tb = sensors[i].trip, sensors[j].trip
    a, b, heavier = trips[ta], trips[tb], sensors[j].share - sensors[i].share
    fuller = a if heavier > 0 else b
    if sensors[i].limit < b.period or sensors[j].limit < a.period:
        return
    if rules.power * fuller.period * (fuller.share + abs(heavier)) > rules.battery:
        return
    longer_a, before_j = _cheapest_place(sensors, table, rules, a, j, i)
    longer_b, before_i = _cheapest_place(sensors, table, rules, b, i, j)
    cost = _refit_cost(chargers, rules, a, a.length + longer_a, a.size, a.share + heavier)
    if cost + _refit_cost(chargers, rules, b, b.length + longer_b, b.size, b.share - heavier) < allowed:
        _detach(sensors, trips, chargers, table, rules, i)
        _detach(sensors, trips, chargers, table, rules, j)
        _attach(sensors, trips, chargers, table, rules, j, ta, before_j)
        _attach(sensors, trips, chargers, table, rules, i, tb, before_i)


@compiled
def _untangle(
    sensors: Records, trips: Records, chargers: Records, table: Floats, rules: Records, i: int, j: int, allowed: float
) -> None:
    """2-opt: within one trip, j comes right after i, and what lay between them is driven backwards."""
    trip, station = trips[sensors[i].trip], len(sensors) - 1
    next_i, next_j = sensors[i].after, sensors[j].after
    longer = _gap(sensors, table, rules, i, j) + _gap(sensors, table, rules, next_i, next_j)
    longer -= _leg(sensors, i, next_i) + _leg(sensors, j, next_j)
    if rules.one_way or next_i == j or next_j == i or longer >= min(allowed * rules.speed * trip.period, 0.0):
        return
    size, k = 0, i
    while k != j and k != station:
        size, k = size + 1, sensors[k].after
    if k == j:
        _move_run(sensors, trips, chargers, table, rules, j, size - 1, True, sensors[i].trip, i)


@compiled
def _exchange(
    sensors: Records,
    trips: Records,
    chargers: Records,
    table: Floats,
    rules: Records,
    near: Ints,
    i: int,
    allowed: float,
) -> None:
    """Try each of a sensor's neighbours."""
    for j in near[i]:
        if trips[sensors[i].trip].size + trips[sensors[j].trip].size > _EXCHANGES_UP_TO:
            continue
        if sensors[i].trip == sensors[j].trip:
            _untangle(sensors, trips, chargers, table, rules, i, j, allowed)
        elif _uniform(rules) < 0.6:
            _cross(sensors, trips, chargers, table, rules, i, j, allowed)
        else:
            _swap(sensors, trips, chargers, table, rules, i, j, allowed)


@on_records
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
        kind = _uniform(rules)
        if kind < _RESEATS:
            _reseat(sensors, trips, chargers, rules, seed, allowed, scratch)
        elif kind < _RESEATS + _EXCHANGES:
            _exchange(sensors, trips, chargers, table, rules, near, seed, allowed * _EXCHANGE_HEAT)
        else:
            _rebuild(sensors, trips, chargers, table, rules, near, seed, allowed, scratch)


@on_records
def settle(sensors: Records, trips: Records, chargers: Records, all_rules: Records, stretch: Floats) -> None:
    """Stretch each base period as far as its trips allow, and add everything up afresh, free of rounding drift."""
    rules, station = all_rules[0], len(sensors) - 1
    for c in range(rules.fleet):
        stretch[c] = math.inf
        chargers[c].busy = chargers[c].floor = chargers[c].peak = 0.0
        for frame in range(FRAMES):
            chargers[c].load[frame] = 0.0
    for trip in trips:
        if trip.size:
            trip.length, trip.share, i = sensors[trip.last].back, 0.0, trip.first
            while i != station:
                trip.length += sensors[i].leg
                trip.share += sensors[i].share
                i = sensors[i].after
            stretch[trip.charger] = min(stretch[trip.charger], _limit(sensors, rules, trip) / trip.every)
    for c in range(rules.fleet):
        if stretch[c] < math.inf:
            chargers[c].base = rules.opening or stretch[c]
            while chargers[c].base > stretch[c] * (1 + 1e-12) and chargers[c].base > 1e-3:
                chargers[c].base /= 2
    for trip in trips:
        if trip.size:
            _seat(chargers, trip, trip.charger, trip.every, trip.offset)
            trip.work = 0.0
            _book(chargers, rules, trip, _work(trip, rules))


@on_records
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
            _seat(chargers, trip, stops[k, 2], 1, 0)
        _attach(sensors, trips, chargers, table, rules, stops[k, 0], stops[k, 1], trip.last)


@on_records
def unseat(sensors: Records, trips: Records, chargers: Records, table: Floats, all_rules: Records, out: Ints) -> None:
    for i in out:
        t = sensors[i].trip
        _detach(sensors, trips, chargers, table, all_rules[0], i)
        _release(trips, all_rules[0], t)


@on_records
def join_trips(
    sensors: Records, trips: Records, chargers: Records, table: Floats, all_rules: Records, long: Ints, others: Ints
) -> None:
    """Append other trips to long ones of the same period, wherever the battery and the time allow."""
    rules = all_rules[0]
    for t in long:
        for u in others:
            a, b = trips[t], trips[u]
            if t == u or a.size == 0 or b.size == 0 or a.period != b.period:
                continue
            length = a.length + b.length - sensors[a.last].back - sensors[b.first].leg
            length += _gap(sensors, table, rules, a.last, b.first)
            cost = _refit_cost(chargers, rules, a, length, a.size + b.size, a.share + b.share)
            if cost + _refit_cost(chargers, rules, b, 0.0, 0, 0.0) <= 0:
                _move_run(sensors, trips, chargers, table, rules, b.first, b.size, False, t, a.last)
                _release(trips, rules, u)


@on_records
def reorder(sensors: Records, trips: Records, table: Floats, all_rules: Records, t: int, order: Ints) -> None:
    """`settle` must follow."""
    before = len(sensors) - 1
    for i in order:
        _link(sensors, table, all_rules[0], trips[t], before, i)
        before = i
    _link(sensors, table, all_rules[0], trips[t], before, len(sensors) - 1)


def scratch_space() -> Ints:
    return np.zeros((3, _MOST_REMOVED), dtype=np.int64)
