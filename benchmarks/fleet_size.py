"""gcha-plus beside the paper's GCHA with LKH: chargers, driving and balance. Every plan is verified.

Any files given are compared too, with no reserves.
"""

from __future__ import annotations

import argparse
from dataclasses import replace

import numpy as np

import gcha_ros
from gcha_ros import Charger, Scenario
from gcha_ros.network.generate import generate
from gcha_ros.report.evaluation import TABLE_1, paper_network

SLOW_ROBOT = Charger(0.8, 500_000, reserve_j=50_000, move_j_per_m=20, stop_overhead_s=20, swap_s=120)


def compare(title: str, scenarios: list[Scenario]) -> None:
    papers = [gcha_ros.plan(scenario, method="gcha", tsp="lkh") for scenario in scenarios]
    ours = [gcha_ros.plan(scenario) for scenario in scenarios]
    assert all(map(gcha_ros.verify, papers + ours))
    print(f"\n{title}: the bounds add up to {sum(plan.lower_bound for plan in ours)}\n")
    print("| method | chargers | proven minimal | mean km a day | mean spread of busy time |\n|---|---|---|---|---|")
    for plans in (papers, ours):
        chargers, minimal = sum(p.fleet_size for p in plans), sum(p.proven_minimal for p in plans)
        metres, spread = np.mean([(p.travel_m_per_day, p.busy_spread) for p in plans], axis=0)
        print(f"| {plans[0].method} | {chargers} | {minimal} of {len(plans)} | {metres / 1000:.1f} | {spread:.3f} |")
    pairs = list(zip(ours, papers, strict=True))
    driving = sum(a.travel_m_per_day for a in ours) / sum(b.travel_m_per_day for b in papers)
    more = sum(a.fleet_size > b.fleet_size for a, b in pairs)
    wider = sum(a.busy_spread > b.busy_spread + 1e-9 for a, b in pairs)
    least = sum(a.least_travel_m_per_day for a in ours) / sum(a.travel_m_per_day for a in ours)
    print(f"\nthe bound on driving is {least:.2f} of gcha-plus's")
    print(f"driving ratio {driving:.3f}; more chargers on {more}; a wider spread on {wider}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--seeds", type=int, default=10, help="networks of each size")
    parser.add_argument("--first-seed", type=int, default=100, help="the searches were tuned on seeds below 100")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    for path in options.files:
        compare(path, [gcha_ros.load(path, settings={"sensor_defaults.reserve_j": 0})])
    if networks := [(sensors, seed) for sensors in TABLE_1 for seed in seeds]:
        compare("No reserves", [paper_network(*network) for network in networks])
        compare("Slow ground robots", [replace(generate(*network), charger=SLOW_ROBOT) for network in networks])


if __name__ == "__main__":
    main()
