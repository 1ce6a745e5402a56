"""Fleets against their bounds, and planning time, with a recharging robot, working hours and several stations."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

import gcha_ros
from gcha_ros import Charger, Hours, Plan, Scenario, Station
from gcha_ros.model.plan import DAY_S
from gcha_ros.network.generate import generate
from gcha_ros.planning.bounds import UnavoidableWork

HOURS, LIFE_S, APART_M = Hours("07:00", "19:00"), 14 * 3600, 9_000


def with_jackals(field: Scenario) -> Scenario:
    return replace(field, charger=Charger.of("jackal"))


def with_hours(field: Scenario) -> Scenario:
    """A sensor that would not last the night gets a battery that just does."""
    sensors = [replace(s, capacity_j=max(s.capacity_j, s.reserve_j + s.planned_w * LIFE_S)) for s in field.sensors]
    return replace(field, sensors=sensors, hours=HOURS)


def with_hours_and_less_traffic(field: Scenario) -> Scenario:
    """All draw less, so that the hungriest just lasts the night."""
    scale = min(s.usable_j / s.planned_w for s in field.sensors) / LIFE_S
    return replace(field, sensors=[replace(s, consumption_w=s.planned_w * scale) for s in field.sensors], hours=HOURS)


def timed(scenario: Scenario, **options: int) -> tuple[Plan, float]:
    start_s = time.perf_counter()
    return gcha_ros.plan(scenario, **options), time.perf_counter() - start_s  # type: ignore[arg-type]


def fractions(plan: Plan) -> tuple[float, float]:
    """The robots that the plan keeps at work, and those that the bound proves to be needed."""
    least_mps = plan.least_travel_m_per_day / DAY_S
    return sum(load.busy_share for load in plan.workloads), UnavoidableWork(plan.scenario).busy_if_driving(least_mps)


def compare(fields: list[Scenario], changes: dict[str, Callable[[Scenario], Scenario]]) -> None:
    plain_s = sum(timed(field)[1] for field in fields)
    columns = ("fields", "chargers", "sum of bounds", "ratio", "proven minimal", "time, of that without")
    print("| " + " | ".join([*columns, "at work", "proven work"]) + " |\n" + "|---" * 8 + "|")
    for name, change in changes.items():
        plans, times_s = zip(*(timed(change(field)) for field in fields), strict=True)
        fleets, bounds = sum(plan.fleet_size for plan in plans), sum(plan.lower_bound for plan in plans)
        proven = sum(plan.proven_minimal for plan in plans)
        at_work, proven_work = np.sum([fractions(plan) for plan in plans], axis=0)
        # With working hours, the two figures count the night differently.
        work = "|" if plans[0].scenario.hours else f"{at_work:.1f} | {proven_work:.1f}"
        print(
            f"| {name} | {fleets} | {bounds} | {fleets / bounds:.3f} | {proven} of {len(plans)} "
            f"| {sum(times_s) / plain_s:.2f} | {work} |",
            flush=True,
        )


def three_plots(seed: int) -> None:
    plots = [generate(100 * (k + 1), seed + k) for k in range(3)]
    sensors = [replace(s, id=f"{k}-{s.id}", x=s.x + k * APART_M) for k, plot in enumerate(plots) for s in plot.sensors]
    stations = [Station(f"plot{k}", plot.station.x + k * APART_M, plot.station.y) for k, plot in enumerate(plots)]
    whole, apart = Scenario(sensors, plots[0].station, stations=stations), [timed(plot) for plot in plots]
    metres, seconds = sum(plan.travel_m_per_day for plan, _ in apart), sum(time_s for _, time_s in apart)
    print(f"\nThree plots {APART_M:,} m apart, planned apart: {sum(plan.fleet_size for plan, _ in apart)} chargers")
    for name, (plan, time_s) in (("three stations", timed(whole)), ("three placed", timed(whole, place_stations=3))):
        print(
            f"{name}: {plan.fleet_size} chargers, {plan.travel_m_per_day / metres:.3f} of the driving, "
            f"{time_s / seconds:.2f} of the time"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fields", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=100, help="the searches were tuned on seeds below 100")
    options = parser.parse_args()
    gcha_ros.plan(generate(30, 0))  # loads the compiled search
    compare(
        [generate(100 * (1 + k % 5), options.first_seed + k) for k in range(options.fields)],
        {
            "Jackals": with_jackals,
            "hours, larger batteries": with_hours,
            "hours, less traffic": with_hours_and_less_traffic,
        },
    )
    plots = [generate(100 + 20 * k, options.first_seed + k, side_m=600) for k in range(min(options.fields, 20))]
    compare(plots, {"Jackals on plots of 600 m": with_jackals})
    three_plots(options.first_seed)
