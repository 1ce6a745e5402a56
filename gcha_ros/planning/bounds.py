"""A number of chargers that no schedule can go below. docs/model.md has the proof."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.ground.spanning import spanning_edges
from gcha_ros.ground.travel import Travel
from gcha_ros.model import trips
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario

_ROUNDING = 1e-9
_MOST_SPANNED = 2048


def charging_bound(scenario: Scenario) -> int:
    """The paper's bound, ⌈Σp/U⌉."""
    total_w = math.fsum(sensor.load_w for sensor in scenario.sensors)
    return max(math.ceil(total_w / scenario.charger.delivered_w - _ROUNDING), int(total_w > 0))


def lower_bound(scenario: Scenario) -> int:
    """The smallest fleet that has time for all the work that nothing avoids."""
    fleet = charging_bound(scenario)
    if fleet == 0:
        return 0
    work = UnavoidableWork(scenario)
    # Only the spanning term falls as the fleet grows, and it ends at _MOST_SPANNED chargers.
    fleet = max(fleet, math.ceil(work.chargers_busy(_MOST_SPANNED) - _ROUNDING))
    while work.chargers_busy(fleet) > fleet + _ROUNDING:
        fleet += 1
    return fleet


def with_proven_bound(plan: Plan) -> Plan:
    """A file's bound is only a claim. It stands as far as working it out again bears it out."""
    if plan.lower_bound > plan.fleet_size:
        return plan  # the verifier refuses it
    return replace(plan, lower_bound=min(plan.lower_bound, lower_bound(plan.scenario)))


class UnavoidableWork:
    """Charger time per second that any schedule spends on the sensors that a charger can reach and fill."""

    def __init__(self, scenario: Scenario) -> None:
        charger, travel = scenario.charger, scenario.travel
        all_w = np.array([sensor.load_w for sensor in scenario.sensors])
        with np.errstate(invalid="ignore"):
            left_j = charger.usable_j - trips.energy_j(charger, 2 * travel.from_station_m, 0 * all_w)
        live = np.flatnonzero((all_w > 0) & (all_w < charger.delivered_w) & (left_j > 0))
        load_w, home_m = all_w[live], travel.from_station_m[live]
        lifetime_s = np.array([scenario.sensors[i].usable_j / scenario.sensors[i].planned_w for i in live])
        share = load_w / charger.delivered_w
        trips_per_s = load_w / (charger.efficiency * left_j[live])

        def visiting(each_s: Floats | float) -> float:
            # Staying at a sensor saves visits; it pays only where a visit takes longer than the sensor lasts.
            return float(((1 - share) * np.minimum(each_s / lifetime_s, 1)).sum())

        places = np.append(live, travel.station)
        nearest_m = travel.many(live, places[travel.nearest(places, 1)[:-1].ravel()])
        self._speed_mps = charger.speed_mps
        self._standing = float(share.sum() + trips.turnaround_s(charger) * trips_per_s.sum())
        self._docking = visiting(trips.docking_s(charger))
        self._carrying_mps = float((2 * home_m * trips_per_s).sum())
        coming_home = float(trips_per_s.sum() * min(home_m, default=0)) / charger.speed_mps
        self._hopping = visiting(trips.docking_s(charger) + nearest_m / charger.speed_mps) + coming_home
        self._windows = _spanning_windows(travel, live, lifetime_s)

    def chargers_busy(self, fleet: int) -> float:
        """Three bounds count driving, perhaps the same metres, so only the largest is used."""
        spanning_mps = max((edges_m[fleet - 1 :].sum() / window_s for window_s, edges_m in self._windows), default=0)
        driving = max(self._carrying_mps, float(spanning_mps)) / self._speed_mps
        return self._standing + max(self._docking + driving, self._hopping)


def _spanning_windows(travel: Travel, live: Ints, lifetime_s: Floats) -> list[tuple[float, Floats]]:
    """For several windows, the spanning-tree edges, longest first, of the sensors that do not outlast it."""
    order = np.argsort(lifetime_s, kind="stable")[:_MOST_SPANNED]
    windows = []
    count = len(order)
    while count >= 2:
        edges = spanning_edges(travel, live[order[:count]])
        windows.append((float(lifetime_s[order[count - 1]]), np.sort(travel.many(edges[:, 0], edges[:, 1]))[::-1]))
        count = count * 2 // 3
    return windows
