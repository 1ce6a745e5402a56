"""The move by which two trips trade one sensor each."""

from __future__ import annotations

import math

from gcha_ros.arrays import Floats
from gcha_ros.planning.compiler import compiled
from gcha_ros.planning.plus.state import (
    attach,
    detach,
    gap,
    leg_of,
    refit_cost,
)
from gcha_ros.planning.records import NONE, Records


@compiled
def _cheapest_place(
    sensors: Records, table: Floats, rules: Records, trip: Records, i: int, without: int
) -> tuple[float, int]:
    """How much longer a trip gets with i in place of another sensor, and whom i then follows."""
    station, gone = len(sensors) - 1, sensors[without]
    bridge = gap(sensors, table, rules, gone.before, gone.after)
    shortest, before, a, b = math.inf, NONE, station, trip.first
    for _ in range(trip.size):
        leg = leg_of(sensors, a, b)
        if b == without:
            b, leg = gone.after, bridge
        detour = gap(sensors, table, rules, a, i) + gap(sensors, table, rules, i, b) - leg
        if detour < shortest:
            shortest, before = detour, a
        a, b = b, sensors[b].after
    return shortest + bridge - gone.leg - leg_of(sensors, without, gone.after), before


@compiled
def swap(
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
    cost = refit_cost(chargers, rules, a, a.length + longer_a, a.size, a.share + heavier)
    if cost + refit_cost(chargers, rules, b, b.length + longer_b, b.size, b.share - heavier) < allowed:
        detach(sensors, trips, chargers, table, rules, i)
        detach(sensors, trips, chargers, table, rules, j)
        attach(sensors, trips, chargers, table, rules, j, ta, before_j)
        attach(sensors, trips, chargers, table, rules, i, tb, before_i)
