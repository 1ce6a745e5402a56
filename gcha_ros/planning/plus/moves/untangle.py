"""The move that turns a part of one trip round."""

from __future__ import annotations

from gcha_ros.arrays import Floats
from gcha_ros.planning.compiler import compiled
from gcha_ros.planning.plus.state import (
    gap,
    leg_of,
    move_run,
)
from gcha_ros.planning.records import Records


@compiled
def untangle(
    sensors: Records, trips: Records, chargers: Records, table: Floats, rules: Records, i: int, j: int, allowed: float
) -> None:
    """2-opt: within one trip, j comes right after i, and what lay between them is driven backwards."""
    trip, station = trips[sensors[i].trip], len(sensors) - 1
    next_i, next_j = sensors[i].after, sensors[j].after
    longer = gap(sensors, table, rules, i, j) + gap(sensors, table, rules, next_i, next_j)
    longer -= leg_of(sensors, i, next_i) + leg_of(sensors, j, next_j)
    if rules.one_way or next_i == j or next_j == i or longer >= min(allowed * rules.speed * trip.period, 0.0):
        return
    size, k = 0, i
    while k != j and k != station:
        size, k = size + 1, sensors[k].after
    if k == j:
        move_run(sensors, trips, chargers, table, rules, j, size - 1, True, sensors[i].trip, i)
