"""The experiments of the paper's section 6. As there, no battery has a reserve."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from gcha_ros.errors import NoPlanError
from gcha_ros.model.plan import Schedule
from gcha_ros.model.scenario import Scenario
from gcha_ros.network.generate import DEMONSTRATION_RATES_BPS, TABLE_1_RATES_BPS, generate
from gcha_ros.planning.bounds import charging_bound, lower_bound
from gcha_ros.planning.gcha.assignment import Assignment
from gcha_ros.planning.gcha.chain import gcha
from gcha_ros.planning.gcha.ordering import order_sensors
from gcha_ros.planning.gcha.tours import Tour
from gcha_ros.planning.options import PlanOptions, Run
from gcha_ros.planning.solve import find_unservable, verified_plan
from gcha_ros.sim.nmv import best_nmv

Row = dict[str, float | str]
# From Hu and Wang (2015), Table 1: the mean consumption at each size, in W.
TABLE_1 = {100: 4.97, 200: 10.28, 300: 15.45, 400: 21.21, 500: 27.06}
POWERS_W = (3.0, 3.5, 4.0, 4.5, 5.0, 5.5, 6.0, 6.5, 7.0, 7.5, 8.0, 8.5, 9.0)
ANCHORS = tuple(step / 10 for step in range(11))


@dataclass(frozen=True)
class Effort:
    networks: int = 10
    anchor_networks: int = 10
    nmv_days: float = 90


QUICK = Effort(networks=1, anchor_networks=2, nmv_days=10)


class Solved(NamedTuple):
    """GCHA's steps, of a plan that the verifier has passed."""

    scenario: Scenario
    order: list[int]
    tours: list[Tour]
    assignments: list[Assignment]
    ordering: str


def paper_network(sensors: int, seed: int, rates_bps: tuple[float, float] = TABLE_1_RATES_BPS) -> Scenario:
    scenario = generate(sensors, seed, rates_bps)
    return replace(scenario, sensors=tuple(replace(sensor, reserve_j=0.0) for sensor in scenario.sensors))


def run_gcha(scenario: Scenario, anchor: float = 1.0, like: Solved | None = None) -> Solved:
    """`like` lends its Hamilton cycle."""
    if unservable := find_unservable(scenario, relays=False):
        raise NoPlanError(str(unservable[0]), unservable)
    run = Run(PlanOptions("gcha"))
    order = like.order if like else order_sensors(scenario, range(len(scenario.sensors)), run)
    tours, assignments, cycles = gcha(scenario, order, anchor)
    verified_plan(scenario, [Schedule("", *cycle) for cycle in cycles], charging_bound(scenario), run)
    return Solved(scenario, order, tours, assignments, like.ordering if like else run.notices[0])


def demonstration(seed: int) -> Solved:
    return run_gcha(paper_network(100, seed, DEMONSTRATION_RATES_BPS))


def tour_rows(solved: Solved) -> list[Row]:
    """Figures 7 and 8."""
    charger = solved.scenario.charger
    return [
        {
            "tour": solved.tours.index(tour) + 1,
            "charger": number,
            "sensors": len(tour.sensors),
            "period_s": assignment.element_period_s,
            "moving_j": charger.move_j_per_m * tour.load.length_m,
            "charging_j": charger.power_w * tour.load.charging_s(assignment.element_period_s, charger),
            "conflict_ratio": ratio,
        }
        for number, assignment in enumerate(solved.assignments, 1)
        for tour, ratio in zip(assignment.tours, assignment.conflict_ratios(charger), strict=True)
    ]


def power_rows(solved: Solved) -> list[Row]:
    """Figure 9. A power that some sensor outdraws has no row."""
    rows: list[Row] = []
    for watts in POWERS_W:
        charger = replace(solved.scenario.charger, power_w=watts / solved.scenario.charger.efficiency)
        scenario = replace(solved.scenario, charger=charger)
        if not find_unservable(scenario, relays=False):
            again = run_gcha(scenario, like=solved)
            sizes = {"bound": charging_bound(scenario), "chargers": len(again.assignments), "tours": len(again.tours)}
            rows.append({"delivered_w": watts, **sizes})
    return rows


def anchor_rows(seed: int) -> list[Row]:
    """Figure 10, for one network of 200 sensors. The paper's rates for it are lost; these are Table 1's."""
    scenario = paper_network(200, seed)
    first = run_gcha(scenario)
    rows: list[Row] = []
    for anchor in ANCHORS:
        solved = run_gcha(scenario, anchor, first)
        working = sum(sum(each.conflict_ratios(scenario.charger)) for each in solved.assignments)
        sizes = {"chargers": len(solved.assignments), "tours": len(solved.tours)}
        rows.append({"seed": seed, "anchor": anchor, **sizes, "working_time_ratio": working})
    return rows


def size_rows(sensors: int, seed: int, days: float) -> tuple[Row, list[Row]]:
    """Figure 11 and Table 1, for one network, and NMV's sweep on it."""
    scenario = paper_network(sensors, seed)
    best, runs = best_nmv(scenario, days)
    network = {"sensors": sensors, "seed": seed}
    row: Row = {
        **network,
        "total_consumption_w": sum(sensor.planned_w for sensor in scenario.sensors),
        "bound": charging_bound(scenario),
        "bound_with_driving": lower_bound(scenario),
        "gcha": len(run_gcha(scenario).assignments),
        "nmv": best.fleet_size if best else "",
        "nmv_critical_s": best.critical_s if best else "",
        "nmv_request_factor": best.request_factor if best else "",
    }
    return row, [{**network, **run._asdict(), "lost_a_sensor": int(run.lost_a_sensor)} for run in runs]
