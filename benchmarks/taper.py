"""Plans for cells that take 3 W and taper from 70%, replayed by physics that shares no code with the package."""

from __future__ import annotations

import argparse
from dataclasses import replace

from closed_loop import ROBOTS

import gcha_ros
from gcha_ros import Plan, Scenario
from gcha_ros.network.generate import generate

MAX_CHARGE_W, TAPER_FROM = 3.0, 0.7
_CYCLES, _STEPS = 12, 50


def least_above_a_reserve_j(plan: Plan) -> float:
    """By the midpoint rule, from full batteries."""
    charges: dict[str, list[tuple[float, float]]] = {sensor.id: [] for sensor in plan.scenario.sensors}
    for schedule in plan.chargers:
        for name, arrive_s, charge_s in (stop for trip in schedule.trips for stop in trip.stops):
            start_s = arrive_s + plan.scenario.charger.stop_overhead_s
            charges[name] += [(start_s + k * schedule.cycle_s, charge_s) for k in range(_CYCLES)]
    margins_j = []
    for sensor in plan.scenario.sensors:
        level_j, now_s, drain_w = sensor.capacity_j, 0.0, sensor.planned_w

        def net_w(at_j: float, capacity_j: float = sensor.capacity_j, drain_w: float = drain_w) -> float:
            return MAX_CHARGE_W * min(max((1 - at_j / capacity_j) / (1 - TAPER_FROM), 0.05), 1) - drain_w

        for start_s, length_s in sorted(charges[sensor.id]):
            level_j -= drain_w * (start_s - now_s)
            margins_j.append(level_j - sensor.reserve_j)
            for _ in range(_STEPS):
                middle_j = level_j + net_w(level_j) * length_s / _STEPS / 2
                level_j = min(level_j + net_w(middle_j) * length_s / _STEPS, sensor.capacity_j)
            now_s = start_s + length_s
    return min(margins_j)


def tapering_and_ending(plain: Scenario) -> tuple[Scenario, Scenario]:
    """The second has ideal batteries that end where the taper starts."""
    slow = [replace(sensor, max_charge_w=MAX_CHARGE_W) for sensor in plain.sensors]
    return (
        replace(plain, sensors=tuple(replace(s, taper_from=TAPER_FROM) for s in slow)),
        replace(plain, sensors=tuple(replace(s, capacity_j=TAPER_FROM * s.capacity_j) for s in slow)),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fields", type=int, default=20)
    parser.add_argument("--effort", type=float, default=1.0)
    given = parser.parse_args()
    print("| field | robots | if batteries ended at 70% | km a day | if they ended there | least above a reserve, J |")
    print("|---" * 6 + "|")
    for seed in range(given.fields):
        plain = replace(generate(40 + 20 * (seed % 4), seed), charger=list(ROBOTS.values())[seed % len(ROBOTS)])
        plan, ending = (gcha_ros.plan(each, effort=given.effort) for each in tapering_and_ending(plain))
        distances = " | ".join(f"{each.travel_m_per_day / 1000:.1f}" for each in (plan, ending))
        cells = f"{plan.fleet_size} | {ending.fleet_size} | {distances} | {least_above_a_reserve_j(plan):.2f}"
        print(f"| {seed} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
