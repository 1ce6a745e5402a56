"""When a trip's stops begin and end, what it costs, and when its robot is ready again.

The verifier and the compiled search work these out for themselves, and a test holds all three together.
Each function takes arrays as well as numbers.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple, TypeVar

from gcha_ros.arrays import Floats
from gcha_ros.model.scenario import Charger

N = TypeVar("N", float, Floats)
# A robot leaves once it holds its reserve, and this many times what its trip should take.
WITH_MARGIN = 1.1


def driving_s(charger: Charger, length_m: N) -> N:
    return length_m / charger.speed_mps


def docking_s(charger: Charger, stops: int = 1) -> float:
    return stops * charger.stop_overhead_s


def charge_starts_s(charger: Charger, arrive_s: N) -> N:
    return arrive_s + charger.stop_overhead_s


def charge_ends_s(charger: Charger, arrive_s: N, charge_s: N) -> N:
    return arrive_s + charger.stop_overhead_s + charge_s


def arrival_for_s(charger: Charger, start_s: N) -> N:
    """When a robot must be there for its charge to start at `start_s`."""
    return start_s - charger.stop_overhead_s


def driving_j_per_m(charger: Charger) -> float:
    return charger.move_j_per_m + charger.idle_w / charger.speed_mps


def driving_w(charger: Charger) -> float:
    return charger.move_j_per_m * charger.speed_mps + charger.idle_w


def charging_w(charger: Charger) -> float:
    return charger.power_w + charger.idle_w


def energy_j(charger: Charger, length_m: N, charging_s: N | float, standing_s: N | float = 0.0) -> N:
    """`standing_s` is the time out that is spent docking or waiting."""
    return driving_j_per_m(charger) * length_m + charging_w(charger) * charging_s + charger.idle_w * standing_s


def energy_out_j(charger: Charger, length_m: float, charging_s: float, out_s: float) -> float:
    """The same, from the whole time between departure and return."""
    return charger.trip_energy_j(length_m, charging_s) + charger.idle_w * out_s


def affordable_charge_s(charger: Charger, left_j: float) -> float:
    """How long a robot can charge on this much of its battery."""
    return left_j / charging_w(charger)


def recharge_s(charger: Charger, used_j: N) -> N:
    return used_j / (charger.recharge_w or math.inf)


def turnaround_s(charger: Charger, used_j: N) -> N:
    """At the station, from one trip to the next."""
    return charger.swap_s + recharge_s(charger, used_j)


def ready_s(charger: Charger, return_s: N, used_j: N | float) -> N:
    return return_s + charger.swap_s + used_j / (charger.recharge_w or math.inf)


class Stretch(NamedTuple):
    """What a second of each activity takes of a robot's time, with the recharging that it causes."""

    driving: float
    charging: float
    standing: float


@lru_cache(64)
def stretch(charger: Charger) -> Stretch:
    watts = (driving_w(charger), charging_w(charger), charger.idle_w)
    return Stretch(*(1 + recharge_s(charger, each) for each in watts))


def overhead_s(charger: Charger, length_m: N, stops: int) -> N:
    """All that a trip takes of its robot's time besides charging, and recharging what that used."""
    each = stretch(charger)
    return driving_s(charger, length_m) * each.driving + docking_s(charger, stops) * each.standing + charger.swap_s
