"""Chooses among the moves. Each is taken if it raises the cost by less than is `allowed`, which the heat decides."""

from __future__ import annotations

import math

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.planning.compiler import compiled, on_records
from gcha_ros.planning.plus import tuning
from gcha_ros.planning.plus.moves.cross import cross
from gcha_ros.planning.plus.moves.rebuild import insert, rebuild
from gcha_ros.planning.plus.moves.reseat import reseat
from gcha_ros.planning.plus.moves.swap import swap
from gcha_ros.planning.plus.moves.untangle import untangle
from gcha_ros.planning.records import NONE, Records, uniform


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
        if trips[sensors[i].trip].size + trips[sensors[j].trip].size > tuning.EXCHANGES_UP_TO:
            continue
        if sensors[i].trip == sensors[j].trip:
            untangle(sensors, trips, chargers, table, rules, i, j, allowed)
        elif uniform(rules) < tuning.CROSSES:
            cross(sensors, trips, chargers, table, rules, i, j, allowed)
        else:
            swap(sensors, trips, chargers, table, rules, i, j, allowed)


@on_records
def anneal(
    sensors: Records, trips: Records, chargers: Records, table: Floats, all_rules: Records, near: Ints, seeds: Ints,
    heat: float, scratch: Ints,
) -> None:  # fmt: skip
    """Insert each seed that has no trip yet, and try one move around each of the others."""
    rules = all_rules[0]
    for seed in seeds:
        if sensors[seed].trip == NONE:
            insert(sensors, trips, chargers, table, rules, near, seed)
            continue
        # A metre on a frequent trip costs far more than one on a rare trip, so the temperature is local.
        trip = trips[sensors[seed].trip]
        allowed = 1e-15 - heat * math.log(uniform(rules)) * trip.length / ((trip.size + 1) * rules.speed * trip.period)
        kind = uniform(rules)
        if kind < tuning.RESEATS:
            reseat(sensors, trips, chargers, rules, seed, allowed, scratch)
        elif kind < tuning.RESEATS + tuning.EXCHANGES:
            _exchange(sensors, trips, chargers, table, rules, near, seed, allowed * tuning.EXCHANGE_HEAT)
        else:
            rebuild(sensors, trips, chargers, table, rules, near, seed, allowed, scratch)


def scratch_space() -> Ints:
    return np.zeros((3, tuning.MOST_REMOVED), dtype=np.int64)
