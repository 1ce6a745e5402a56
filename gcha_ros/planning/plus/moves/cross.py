"""The move by which two trips trade their ends."""

from __future__ import annotations

import math

from gcha_ros.arrays import Floats
from gcha_ros.planning.compiler import compiled
from gcha_ros.planning.plus.state import (
    gap,
    leg_of,
    move_run,
    refit_cost,
    release,
)
from gcha_ros.planning.records import Records, uniform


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
def cross(
    sensors: Records, trips: Records, chargers: Records, table: Floats, rules: Records, i: int, j: int, allowed: float
) -> None:
    """2-opt*: i's trip goes on to j and the rest of j's trip, or to j and back along it. That trip gets i's rest."""
    station, a, b = len(sensors) - 1, trips[sensors[i].trip], trips[sensors[j].trip]
    backwards = uniform(rules) < 0.5 and not rules.one_way
    next_i, other = sensors[i].after, sensors[j].after if backwards else sensors[j].before
    cut_a, cut_b = leg_of(sensors, i, next_i), leg_of(sensors, j, other) if backwards else sensors[j].leg
    new_a, new_b = gap(sensors, table, rules, i, j), gap(sensors, table, rules, other, next_i)
    if a.period == b.period and (new_a + new_b - cut_a - cut_b) / (rules.speed * a.period) >= allowed:
        return
    length_i, size_i, share_i, limit_i = _run_from(sensors, table, rules, next_i, False)
    length_j, size_j, share_j, limit_j = _run_from(sensors, table, rules, j, backwards)
    if limit_i < b.period or limit_j < a.period:
        return
    longer, more, heavier = length_j - length_i, size_j - size_i, share_j - share_i
    cost = refit_cost(chargers, rules, a, a.length + new_a - cut_a + longer, a.size + more, a.share + heavier)
    cost += refit_cost(chargers, rules, b, b.length + new_b - cut_b - longer, b.size - more, b.share - heavier)
    if cost < allowed:
        ta, tb, last = sensors[i].trip, sensors[j].trip, a.last
        move_run(sensors, trips, chargers, table, rules, j, size_j, backwards, ta, i)
        move_run(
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
        release(trips, rules, tb)
