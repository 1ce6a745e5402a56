"""NMV, the on-demand baseline of the paper's section 6.2.3. docs/paper.md states the choices that it leaves open.

When a sensor's remaining lifetime turns critical, a round starts: it takes every sensor whose lifetime is below
`REQUEST_FACTOR` times the critical one. Their minimum spanning tree is cut into subtrees that fit a charger's
battery, and each becomes one charger's tour.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.ground.spanning import spanning_edges
from gcha_ros.model import trips
from gcha_ros.model.plan import DAY_S
from gcha_ros.model.scenario import Scenario

REQUEST_FACTORS = (1.0, 2.0, 4.0, 8.0)
CRITICAL_LIFETIMES_S = (150.0, 300.0, 600.0, 1200.0, 2400.0, 4800.0, 9600.0, 19_200.0, 38_400.0)
# A sensor that is nearly full asks for nothing, however short its lifetime.
_FULLEST_REQUEST = 0.9


class NmvRun(NamedTuple):
    """`fleet_size` is the most chargers out at once. A run stops at the first sensor that it loses."""

    critical_s: float
    request_factor: float
    fleet_size: int
    lost_a_sensor: bool


def best_nmv(
    scenario: Scenario, days: float, factors: Iterable[float] = REQUEST_FACTORS
) -> tuple[NmvRun | None, list[NmvRun]]:
    """The setting with the smallest fleet that loses no sensor, and every setting tried."""
    runs = [run_nmv(scenario, critical_s, factor, days) for factor in factors for critical_s in CRITICAL_LIFETIMES_S]
    return min((run for run in runs if not run.lost_a_sensor), key=lambda run: run.fleet_size, default=None), runs


def run_nmv(scenario: Scenario, critical_s: float, request_factor: float, days: float) -> NmvRun:
    """Sensors start full, and are charged to full. One that falls below its reserve is lost."""
    charger = scenario.charger
    drain_w = np.array([max(sensor.planned_w, 1e-12) for sensor in scenario.sensors])
    lifetime_s = np.array([sensor.usable_j for sensor in scenario.sensors]) / drain_w
    gain_w = charger.delivered_w * np.array([sensor.coil_share for sensor in scenario.sensors]) - drain_w
    trigger_s = np.minimum(critical_s, _FULLEST_REQUEST * lifetime_s)
    join_s = np.minimum(request_factor * critical_s, _FULLEST_REQUEST * lifetime_s)
    empty_s = lifetime_s.copy()
    returns_s: list[float] = []
    fleet = 0
    while (now_s := float((empty_s - trigger_s).min(initial=math.inf))) < days * DAY_S:
        asking = np.flatnonzero(empty_s - join_s <= now_s)
        returns_s = [time_s for time_s in returns_s if time_s > now_s]
        # The most that a sensor can need, whenever the charger gets there.
        filling_j = charger.power_w * lifetime_s * drain_w / gain_w
        for tour in subtree_tours(scenario, asking.tolist(), filling_j, empty_s):
            time_s, legs_m = now_s, scenario.travel.legs_m(tour)
            for i, leg_m in zip(tour, legs_m, strict=False):
                time_s += trips.charge_starts_s(charger, trips.driving_s(charger, leg_m))
                if time_s > empty_s[i]:
                    return NmvRun(critical_s, request_factor, fleet, True)
                time_s += (lifetime_s[i] - (empty_s[i] - time_s)) * drain_w[i] / gain_w[i]
                empty_s[i] = time_s + lifetime_s[i]
            returns_s.append(trips.ready_s(charger, time_s + trips.driving_s(charger, legs_m[-1]), 0.0))
        fleet = max(fleet, len(returns_s))
    return NmvRun(critical_s, request_factor, fleet, False)


def subtree_tours(scenario: Scenario, sensors: Sequence[int], filling_j: Floats, empty_s: Floats) -> list[list[int]]:
    """Cut the spanning tree from its leaves up. Each subtree is toured depth first from its most urgent sensor."""
    if len(sensors) == 1:
        return [list(sensors)]
    travel, charger = scenario.travel, scenario.charger
    links: dict[int, list[int]] = defaultdict(list)
    for a, b in spanning_edges(travel, np.array(sensors)).tolist():
        links[a].append(b)
        links[b].append(a)

    def depth_first(root: int, within: set[int]) -> list[int]:
        order, stack = [], [root]
        while stack:
            order.append(stack.pop())
            within = within - {order[-1]}
            stack += [other for other in links[order[-1]] if other in within]
        return order

    def tour(group: set[int]) -> list[int]:
        return depth_first(min(group, key=lambda i: (empty_s[i], i)), group)

    def fits(group: set[int]) -> bool:
        driving_j = charger.move_j_per_m * sum(travel.legs_m(tour(group)))
        return driving_j + sum(filling_j[i] for i in group) <= charger.usable_j

    open_groups: dict[int, set[int]] = {}
    tours = []
    for node in reversed(depth_first(min(sensors, key=lambda i: travel.from_station_m[i]), set(sensors))):
        group = {node}
        for below in sorted((open_groups.pop(child) for child in links[node] if child in open_groups), key=len):
            if fits(group | below):
                group |= below
            else:
                tours.append(tour(below))
        open_groups[node] = group
    return [*tours, *map(tour, open_groups.values())]
