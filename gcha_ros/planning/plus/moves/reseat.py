"""The move that gives whole trips other chargers, periods or frames."""

from __future__ import annotations

import math

from gcha_ros.arrays import Ints
from gcha_ros.planning.compiler import compiled
from gcha_ros.planning.plus import tuning
from gcha_ros.planning.plus.state import (
    FRAMES,
    book,
    booking_cost,
    longest_period,
    seat,
    work_of,
)
from gcha_ros.planning.records import NONE, Records, pick


@compiled
def best_slot(
    chargers: Records, rules: Records, band: int, limit: float, length: float, size: int, share: float, best: float
) -> tuple[float, int, int, int]:
    """The cheapest cost, charger, `every` and offset for a whole trip, if cheaper than `best`."""
    chosen, chosen_every, chosen_offset = NONE, 1, 0
    for attempt in range(min(rules.fleet, tuning.ALL_CHARGERS_UP_TO) + 1):
        if attempt == 0:
            c = band
        elif rules.fleet <= tuning.ALL_CHARGERS_UP_TO:
            c = attempt - 1
        else:
            c = pick(rules, rules.fleet)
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
            cost = driving + booking_cost(charger, rules, every, offset, work)
            if cost < best:
                best, chosen, chosen_every, chosen_offset = cost, c, every, offset
            if charger.floor + lowest + work <= charger.base:
                break
            every = rules.shorter[every - 1]
    return best, chosen, chosen_every, chosen_offset


@compiled
def reseat(
    sensors: Records, trips: Records, chargers: Records, rules: Records, seed: int, allowed: float, scratch: Ints
) -> None:
    """Move a few whole trips to other chargers, periods or frames."""
    count, change = 0, 0.0
    rules.visit += 1
    for k in range(1 + pick(rules, tuning.MOST_RESEATED)):
        t = sensors[seed if k == 0 else pick(rules, len(sensors) - 1)].trip
        trip = trips[t]
        if trip.seen != rules.visit:
            trip.seen = rules.visit
            scratch[0, count], scratch[1, count] = t, trip.charger
            scratch[2, count] = trip.every * FRAMES + trip.offset
            change += book(chargers, rules, trip, -trip.work) - trip.length / (rules.speed * trip.period)
            count += 1
    for k in range(count):
        trip = trips[scratch[0, k]]
        limit = longest_period(sensors, rules, trip)
        band = scratch[1, (k + 1) % count]
        _, c, every, offset = best_slot(chargers, rules, band, limit, trip.length, trip.size, trip.share, math.inf)
        if c != NONE:
            seat(chargers, trip, c, every, offset)
        change += book(chargers, rules, trip, work_of(trip, rules)) + trip.length / (rules.speed * trip.period)
    if change >= allowed:
        for k in range(count):
            trip = trips[scratch[0, k]]
            book(chargers, rules, trip, -trip.work)
            seat(chargers, trip, scratch[1, k], scratch[2, k] // FRAMES, scratch[2, k] % FRAMES)
            book(chargers, rules, trip, work_of(trip, rules))
