"""Algorithm 2: cut a Hamilton cycle greedily into schedulable tours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.gcha.schedulability import TourLoad, anchored_period_s


@dataclass(frozen=True)
class Tour:
    """Sensors in driving order, and the longest period that the TS condition allows them."""

    sensors: tuple[int, ...]
    load: TourLoad
    period_s: float


def lone_load(scenario: Scenario, sensor: int) -> TourLoad:
    return TourLoad().extended(scenario.sensors[sensor], sum(scenario.travel.legs_m([sensor])), scenario.charger)


def split_into_tours(scenario: Scenario, order: Sequence[int], anchor: float = 1.0) -> list[Tour]:
    """Every sensor in `order` must be one that a charger can serve alone."""
    charger, travel = scenario.charger, scenario.travel
    home_m = travel.back_m.tolist()
    tours = []
    start = 0
    while start < len(order):
        load = lone_load(scenario, order[start])
        period_s = anchored_period_s(load, charger, anchor) or load.longest_feasible_period_s(charger)
        end = start + 1
        while end < len(order):
            last, new = order[end - 1], order[end]
            detour_m = travel.between(last, new) + home_m[new] - home_m[last]
            longer = load.extended(scenario.sensors[new], detour_m, charger)
            longer_period_s = anchored_period_s(longer, charger, anchor)
            if longer_period_s is None:
                break
            load, period_s, end = longer, longer_period_s, end + 1
        tours.append(Tour(tuple(order[start:end]), load, period_s))
        start = end
    return tours
