"""The closed loop beside the bare timetable, under each kind of fault, with one spare."""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from gcha_ros import Plan, Scenario, Summary
from gcha_ros.network.generate import generate
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.trial import Trial

ROWS = {
    "none": "no fault",
    "fail": "one charger lost",
    "cold": "start at 20–100%",
    "noise": "±20% noise",
    "surge": "one sensor doubles",
    "loss": "30% of reports lost",
    "all": "all of these",
}
NOISE = 0.2


def faults_of(row: str, seed: int, scenario: Scenario, plan: Plan, days: float) -> Faults:
    """Every other seed doubles the hungriest sensor, which is the hardest case, and the rest a random one."""
    random = np.random.default_rng([seed, 1])
    lost = plan.chargers[random.integers(plan.fleet_size)].id
    hungriest = max(scenario.sensors, key=lambda sensor: sensor.planned_w)
    surging = hungriest if seed % 2 else scenario.sensors[random.integers(len(scenario.sensors))]
    return Faults(
        seed,
        noise=NOISE * (row in ("noise", "all")),
        fail=[f"{lost}@{random.uniform(0, 0.9 * days)}"] * (row in ("fail", "all")),
        surge=[f"{surging.id}@{random.uniform(0, 0.9 * days)}"] * (row in ("surge", "all")),
        report_loss=0.3 * (row in ("loss", "all")),
        start_energy=(0.2, 1.0) if row in ("cold", "all") else None,
    )


def run_seed(seed: int, rows: list[str], days: float) -> dict[str, tuple[Summary, Summary, int]]:
    """For each row: the closed loop, the open loop, and the chargers that its margin costs."""
    scenario = generate(100 * (1 + seed % 5), seed)
    bare = Trial(days).first_plan(scenario)
    padded = Trial(days, margin=NOISE).first_plan(scenario) if {"noise", "all"} & set(rows) else bare
    results = {}
    for row in rows:
        plan = padded if row in ("noise", "all") else bare
        trial = Trial(days, faults=faults_of(row, seed, scenario, plan, days), spares=1)
        closed, opened = (Simulation(scenario, plan, replace(trial, open_loop=on)).run() for on in (False, True))
        results[row] = closed, opened, plan.fleet_size - bare.fleet_size
        if not closed.ok:
            print(f"seed {seed}, {row}: {closed}", flush=True)
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--days", type=float, default=30)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.jobs) as pool:
        seeds = range(options.first_seed, options.first_seed + options.seeds)
        runs = [job.result() for job in [pool.submit(run_seed, seed, options.rows, options.days) for seed in seeds]]
    print(
        "| fault | depleted | stranded | lowest J | replans | rescue trips | margin's chargers | open loop: depleted |"
    )
    print("|---" * 8 + "|")
    for row in options.rows:
        closed, opened, extra = zip(*(run[row] for run in runs), strict=True)
        cells = (
            sum(s.depleted_sensors for s in closed),
            sum(s.stranded_chargers for s in closed),
            f"{min(s.min_sensor_energy_j for s in closed):.0f}",
            f"{np.mean([s.replans for s in closed]):.1f}",
            f"{np.mean([s.rescue_trips for s in closed]):.0f}",
            f"{np.mean(extra):.2f}",
            f"{sum(s.depleted_sensors for s in opened):,} in {sum(not s.ok for s in opened)} runs",
        )
        print(f"| {ROWS[row]} | {' | '.join(map(str, cells))} |")


if __name__ == "__main__":
    main()
