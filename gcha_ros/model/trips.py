"""When a trip's stops begin and end, what it costs, and when its robot is ready again.

The verifier and the compiled search work these out for themselves, and a test holds all three together.
Each function takes arrays as well as numbers.
"""

from __future__ import annotations

from typing import TypeVar

from gcha_ros.arrays import Floats
from gcha_ros.model.scenario import Charger

N = TypeVar("N", float, Floats)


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


def energy_j(charger: Charger, length_m: N, charging_s: N) -> N:
    return charger.move_j_per_m * length_m + charger.power_w * charging_s


def affordable_charge_s(charger: Charger, left_j: float) -> float:
    """How long a robot can charge on this much of its battery."""
    return left_j / charger.power_w


def turnaround_s(charger: Charger) -> float:
    """At the station, from one trip to the next."""
    return charger.swap_s


def ready_s(charger: Charger, return_s: N) -> N:
    return return_s + turnaround_s(charger)


def return_by_s(charger: Charger, ready_by_s: float) -> float:
    """When a robot must be back to be ready at `ready_by_s`."""
    return ready_by_s - turnaround_s(charger)


def overhead_s(charger: Charger, length_m: N, stops: int) -> N:
    """All that a trip takes of its robot's time besides charging."""
    return driving_s(charger, length_m) + docking_s(charger, stops) + turnaround_s(charger)
