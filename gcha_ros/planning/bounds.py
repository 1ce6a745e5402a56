"""A number of chargers that no schedule can go below. docs/model.md has the proof."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.ground.spanning import spanning_edges
from gcha_ros.ground.travel import Travel
from gcha_ros.limits import MAX_CHARGERS, MAX_QUANTITY
from gcha_ros.model import trips
from gcha_ros.model.plan import DAY_S, Plan
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.sensor import Sensor
from gcha_ros.model.weather import HOUR_S
from gcha_ros.planning.driving_bound import MOST_SENSORS, DrivingBound
from gcha_ros.planning.options import TimeLeft, without_limit
from gcha_ros.planning.seasons import net_w

_ROUNDING = 1e-9
_MOST_SPANNED = 2048
# From this effort on, the driving bound's linear programme is solved.
_PROGRAMME_FROM_EFFORT = 5
# The programme raises that bound by up to about this factor. It is also solved where that would prove one more charger.
_PROGRAMME_GAINS = 1.3


def charging_bound(scenario: Scenario) -> int:
    """The paper's bound, ⌈Σp/U⌉."""
    total_w = math.fsum(sensor.load_w for sensor in scenario.sensors)
    return max(math.ceil(total_w / scenario.charger.delivered_w - _ROUNDING), int(total_w > 0))


def lower_bound(scenario: Scenario, time_left: TimeLeft = without_limit) -> int:
    """The smallest fleet that has time for all the work that nothing avoids. With too little time, it may be lower."""
    return sum(_bound_of_one_fleet(part, time_left) for part in _out_of_each_others_range(_at_its_best(scenario)))


def least_travel_m_per_day(
    scenario: Scenario, fleet: int, effort: float = 1.0, time_left: TimeLeft = without_limit
) -> float:
    """What no fleet of this size, or a smaller one, can drive less than."""
    if not fleet:
        return 0.0
    work = _work_of(_at_its_best(scenario))
    least_mps = work.solved_mps(fleet, time_left) if effort >= _PROGRAMME_FROM_EFFORT else work.metres_per_s(fleet)
    return DAY_S * least_mps * (1 - _ROUNDING)


def _at_its_best(scenario: Scenario) -> Scenario:
    """A field of ideal tanks that takes no more work than this one."""
    if scenario.floor and scenario.floor.inflation_radius_m:
        # A way by other sensors may be shorter than the one that keeps off the walls.
        scenario = replace(scenario, floor=replace(scenario.floor, inflation_radius_m=0.0))
    if any(sensor.max_charge_w or (sensor.panel_w and scenario.weather) for sensor in scenario.sensors):
        scenario = replace(scenario, sensors=tuple(_best_tank(scenario, s) for s in scenario.sensors), weather=None)
    return scenario


def _best_tank(scenario: Scenario, sensor: Sensor) -> Sensor:
    """It has no taper and knows no frost. A panel's sun comes evenly, and the tank can store a whole year of it."""
    tank = replace(sensor, coil_share=sensor.share_of(scenario.charger.delivered_w))
    if not (sensor.panel_w and scenario.weather):
        return tank
    stored_j = sensor.capacity_j + sensor.planned_w * HOUR_S * len(scenario.weather)
    drain_w = max(float(net_w(sensor, scenario.weather).mean()), 0.0)
    return replace(
        tank, consumption_w=drain_w, consumption_max_w=None, capacity_j=min(stored_j, MAX_QUANTITY), charge_to=1.0
    )


def _work_of(scenario: Scenario) -> UnavoidableWork:
    """Both bounds need it, so it is kept with the scenario, as its distances are."""
    if "work" not in vars(scenario):
        vars(scenario)["work"] = UnavoidableWork(scenario)
    work: UnavoidableWork = vars(scenario)["work"]
    return work


def _out_of_each_others_range(scenario: Scenario) -> list[Scenario]:
    """Stations that have no sensor in range of both share no robot's work."""
    if len(scenario.stations) < 2:
        return [scenario]
    from scipy.sparse.csgraph import connected_components

    with np.errstate(invalid="ignore"):
        round_m = 2 * scenario.travel.ground.least_share * scenario.travel.from_stations_m
        reach = trips.energy_j(scenario.charger, round_m, 0.0) < scenario.charger.usable_j
    count, groups = connected_components(reach @ reach.T)
    homes = groups[scenario.travel.from_stations_m.argmin(axis=0)]
    return (
        [scenario]
        if count == 1
        else [
            replace(
                scenario,
                sensors=tuple(scenario.sensors[i] for i in (homes == group).nonzero()[0]),
                stations=tuple(scenario.stations[k] for k in (groups == group).nonzero()[0]),
            )
            for group in range(count)
        ]
    )


def _bound_of_one_fleet(scenario: Scenario, time_left: TimeLeft) -> int:
    fleet = charging_bound(scenario)
    if fleet == 0:
        return 0
    work = _work_of(scenario)
    # The work only falls as the fleet grows.
    fleet = max(fleet, math.ceil(work.chargers_busy(MAX_CHARGERS) - _ROUNDING))
    while work.chargers_busy(fleet) > fleet + _ROUNDING:
        fleet += 1

    def is_too_much(driving_mps: float) -> bool:
        return work.busy_if_driving(driving_mps) > fleet + _ROUNDING

    is_close = is_too_much(_PROGRAMME_GAINS * work.metres_per_s(fleet))
    return fleet + 1 if is_close and is_too_much(work.solved_mps(fleet, time_left, is_too_much)) else fleet


def with_proven_bound(plan: Plan) -> Plan:
    """A file's bound is only a claim. It stands as far as working it out again bears it out."""
    if plan.lower_bound > plan.fleet_size:
        return plan  # the verifier refuses it
    least_m = least_travel_m_per_day(plan.scenario, plan.fleet_size)
    return replace(plan, lower_bound=min(plan.lower_bound, lower_bound(plan.scenario)), least_travel_m_per_day=least_m)


class UnavoidableWork:
    """Charger time per second that any schedule spends on the sensors that a charger can reach and fill."""

    def __init__(self, scenario: Scenario) -> None:
        charger, travel = scenario.charger, scenario.travel
        self._charger, self._hours = charger, scenario.hours
        self._is_small = len(scenario.sensors) <= MOST_SENSORS
        all_w, all_home_m = np.array([sensor.load_w for sensor in scenario.sensors]), travel.from_stations_m.min(axis=0)
        least_round_m = 2 * travel.ground.least_share * all_home_m
        with np.errstate(invalid="ignore"):
            left_j = charger.usable_j - trips.energy_j(charger, least_round_m, 0.0, trips.docking_s(charger))
        live = np.flatnonzero((all_w > 0) & (all_w < charger.delivered_w) & (left_j > 0))
        home_m = all_home_m[live]
        self._lifetime_s = np.array([scenario.sensors[i].usable_j / scenario.sensors[i].planned_w for i in live])
        self._share = all_w[live] / charger.delivered_w
        trips_per_s = self._share * trips.charging_w(charger) / left_j[live]
        places = np.append(live, np.arange(travel.sensor_count, len(travel.points)))
        self._driving = DrivingBound(travel, live, self._share, self._lifetime_s, trips_per_s) if len(live) else None
        self._shortest_return_m = min(
            travel.at(k).back_m[live].min(initial=math.inf) for k in range(len(scenario.every_station))
        )
        self._least_share, travel = travel.ground.least_share, travel.either_way()
        self._nearest_m = travel.many(live, places[travel.nearest(places, 1)[: len(live)].ravel()])
        self._trips_per_s, self._carrying_mps = float(trips_per_s.sum()), float((2 * home_m * trips_per_s).sum())
        self._windows = _spanning_windows(travel, live, self._lifetime_s)

    def chargers_busy(self, fleet: int) -> float:
        return self.busy_if_driving(self.metres_per_s(fleet))

    def busy_if_driving(self, driving_mps: float) -> float:
        charger, hours = self._charger, self._hours
        whole = self._busy(driving_mps, trips.stretch(charger)) + charger.swap_s * self._trips_per_s
        if hours is None:
            return whole
        out = self._busy(driving_mps, trips.Stretch(1, 1, 1))
        return max(whole / self._share_at_work(), out * hours.stretch)

    def _share_at_work(self) -> float:
        """Of its time, the most that a robot can work. With hours, that is the openings and a turnaround after each."""
        charger, hours = self._charger, self._hours
        if hours is None:
            return 1.0
        return min((1 + trips.turnaround_s(charger, charger.usable_j) / hours.length_s) / hours.stretch, 1.0)

    def _idle(self, fleet: int, driving_mps: float) -> float:
        """The most robot time that a fleet which drives at least so far can spend out and not charging."""
        charger, slowly, charging = self._charger, trips.stretch(self._charger), float(self._share.sum())
        left = fleet * self._share_at_work() - charging * slowly.charging - charger.swap_s * self._trips_per_s
        left -= trips.driving_s(charger, driving_mps) * (slowly.driving - slowly.standing)
        return max(min(left / slowly.standing, fleet / (self._hours.stretch if self._hours else 1) - charging), 0.0)

    def metres_per_s(self, fleet: int) -> float:
        spanning_mps = max((edges_m[fleet - 1 :].sum() / window_s for window_s, edges_m in self._windows), default=0)
        least_mps = self._least_share * max(self._carrying_mps, float(spanning_mps))
        if self._driving is None:
            return least_mps
        # More driving leaves less time for waiting, which in turn forces more driving.
        for _ in range(3):
            least_mps = max(least_mps, self._least_share * self._driving.metres_per_s(self._idle(fleet, least_mps)))
        return least_mps

    def solved_mps(self, fleet: int, time_left: TimeLeft, is_enough: Callable[[float], bool] | None = None) -> float:
        """The same with the linear programme, which may stop early once it knows whether it proves enough.

        A large field goes without. On only a part of it, the programme seldom proves more than the other bounds.
        """
        least_mps, share = self.metres_per_s(fleet), self._least_share
        if self._driving is None or not self._is_small:
            return least_mps
        idle, speed_mps = self._idle(fleet, least_mps), self._charger.speed_mps / share
        as_driven = None if is_enough is None else lambda solved_mps: is_enough(share * solved_mps)
        return max(least_mps, share * self._driving.solved_mps(idle, speed_mps, time_left, as_driven))

    def _busy(self, driving_mps: float, slowly: trips.Stretch) -> float:
        """Several bounds count driving, perhaps the same metres, so only the largest is used."""
        per_m_s = self._least_share * slowly.driving / self._charger.speed_mps
        dock_s = trips.docking_s(self._charger) * slowly.standing

        def visiting(each_s: Floats | float) -> float:
            # Staying at a sensor saves visits; it pays only where a visit takes longer than the sensor lasts.
            return float(((1 - self._share) * np.minimum(each_s / self._lifetime_s, slowly.standing)).sum())

        driving = driving_mps * per_m_s / self._least_share
        coming_home = self._trips_per_s * min(float(self._shortest_return_m), MAX_QUANTITY) * per_m_s
        hopping = visiting(dock_s + self._nearest_m * per_m_s) + coming_home
        return float(self._share.sum()) * slowly.charging + max(visiting(dock_s) + driving, hopping)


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
