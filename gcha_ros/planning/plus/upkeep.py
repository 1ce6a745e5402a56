"""The changes to a fleet that the search makes between its moves."""

from __future__ import annotations

import math

from gcha_ros.arrays import Floats, Ints
from gcha_ros.planning.compiler import on_records
from gcha_ros.planning.plus.state import (
    FRAMES,
    attach,
    book,
    detach,
    gap,
    link,
    longest_period,
    move_run,
    refit_cost,
    release,
    seat,
    work_of,
)
from gcha_ros.planning.records import NONE, Records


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
            stretch[trip.charger] = min(stretch[trip.charger], longest_period(sensors, rules, trip) / trip.every)
    for c in range(rules.fleet):
        if stretch[c] < math.inf:
            chargers[c].base = rules.opening or stretch[c]
            while chargers[c].base > stretch[c] * (1 + 1e-12) and chargers[c].base > 1e-3:
                chargers[c].base /= 2
    for trip in trips:
        if trip.size:
            seat(chargers, trip, trip.charger, trip.every, trip.offset)
            trip.work = 0.0
            book(chargers, rules, trip, work_of(trip, rules))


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
            seat(chargers, trip, stops[k, 2], 1, 0)
        attach(sensors, trips, chargers, table, rules, stops[k, 0], stops[k, 1], trip.last)


@on_records
def unseat(sensors: Records, trips: Records, chargers: Records, table: Floats, all_rules: Records, out: Ints) -> None:
    for i in out:
        t = sensors[i].trip
        detach(sensors, trips, chargers, table, all_rules[0], i)
        release(trips, all_rules[0], t)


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
            length += gap(sensors, table, rules, a.last, b.first)
            cost = refit_cost(chargers, rules, a, length, a.size + b.size, a.share + b.share)
            if cost + refit_cost(chargers, rules, b, 0.0, 0, 0.0) <= 0:
                move_run(sensors, trips, chargers, table, rules, b.first, b.size, False, t, a.last)
                release(trips, rules, u)


@on_records
def reorder(sensors: Records, trips: Records, table: Floats, all_rules: Records, t: int, order: Ints) -> None:
    """`settle` must follow."""
    before = len(sensors) - 1
    for i in order:
        link(sensors, table, all_rules[0], trips[t], before, i)
        before = i
    link(sensors, table, all_rules[0], trips[t], before, len(sensors) - 1)
