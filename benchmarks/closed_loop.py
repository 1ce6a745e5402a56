"""The closed loop beside the bare timetable, under each kind of fault, with one spare."""

from __future__ import annotations

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gcha_ros import Charger, Plan, Scenario, Summary
from gcha_ros.network.generate import generate
from gcha_ros.planning.options import PlanOptions
from gcha_ros.planning.solve import solve_servable
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.trial import Trial

ROBOTS = {"default": Charger(), "slow": Charger(0.8, 500_000, 50_000, 20, stop_overhead_s=20, swap_s=120)}
NOISE, DAY_S = 0.2, 86_400
HARDWARE = "noise5 steps25 glitches bias stuck dead stall weak"
# Each row's name, and the faults that it is made of.
ROWS = {
    "none": ("no fault", ""),
    "fail": ("one charger lost", "fail"),
    "cold": ("start at 20–100%", "cold"),
    "noise": ("±20% consumption and speed", "noise"),
    "surge": ("one sensor doubles", "surge"),
    "loss": ("30% of reports lost", "loss"),
    "all": ("all five of these", "fail cold noise surge loss"),
    "noise2": ("gauge noise 2%", "noise2"),
    "noise5": ("gauge noise 5%", "noise5"),
    "steps10": ("gauge steps 10%", "steps10"),
    "steps25": ("gauge steps 25%", "steps25"),
    "glitches": ("glitches 0.1%", "glitches"),
    "bias": ("bias 5%", "bias"),
    "stuck": ("three stuck gauges", "stuck"),
    "daily": ("daily reports", "daily"),
    "dead": ("a dead coil", "dead"),
    "stall": ("a stalled robot", "stall"),
    "weak": ("coils at 50–80%", "weak"),
    "hardware": ("all of these but daily reports", HARDWARE),
    "declared": ("all of these, with the shares declared", f"{HARDWARE} daily declared"),
}
OF_GAUGES = {"noise2", "noise5", "steps10", "steps25", "glitches", "bias", "stuck", "daily", "loss"}


class Result(NamedTuple):
    """`lost` leaves out a dead coil's sensor, and any that no fleet could serve. `visits` are those until naming."""

    closed: Summary
    lost: int
    open_lost: int
    driving: float
    asked: int
    visits: int


def faults_of(kinds: set[str], seed: int, scenario: Scenario, plan: Plan, days: float) -> Faults:
    """Every other seed takes the hungriest sensors, which is the hardest case, and the rest random ones."""
    random = np.random.default_rng([seed, 1])
    lost = plan.chargers[random.integers(plan.fleet_size)].id
    hungriest = [sensor.id for sensor in sorted(scenario.sensors, key=lambda sensor: -sensor.planned_w)]
    surging = hungriest[0] if seed % 2 else scenario.sensors[random.integers(len(scenario.sensors))].id
    fail_day, surge_day = random.uniform(0, 0.9 * days, 2)
    dead, *stuck = (hungriest if seed % 2 else random.permutation(hungriest))[:4]
    at = [f"@{day}" for day in random.uniform(0, 0.5 * days, 5)]
    each: dict[str, dict[str, Any]] = {
        "fail": {"fail": [f"{lost}@{fail_day}"]},
        "cold": {"start_energy": (0.2, 1.0)},
        "noise": {"noise": NOISE},
        "surge": {"surge": [f"{surging}@{surge_day}"]},
        "loss": {"report_loss": 0.3},
        "noise2": {"gauge_noise": 0.02},
        "noise5": {"gauge_noise": 0.05},
        "steps10": {"gauge_step": 0.1},
        "steps25": {"gauge_step": 0.25},
        "glitches": {"gauge_glitch": 0.001},
        "bias": {"gauge_bias": 0.05},
        "stuck": {"stuck": [f"{stuck[0]}{at[0]}=1", f"{stuck[1]}{at[1]}=0", stuck[2] + at[2]]},
        "dead": {"dead_coil": [dead + at[3]]},
        "stall": {"stall": [lost + at[4]]},
        "weak": {"coil_share": (0.5, 0.8)},
    }
    return Faults(seed, **{key: value for kind in kinds for key, value in each.get(kind, {}).items()})


def watched(scenario: Scenario, plan: Plan, trial: Trial) -> tuple[Summary, int]:
    """Also the most trips, or visits that offered a fifth of a battery, that a broken part had before it was named."""
    faults = trial.faults
    broken = {
        scenario.sensors[i].id: (time_s, key)
        for kind, key in (("dead_coil", "not_charging"), ("stuck", "suspect_gauges"))
        for time_s, i, _ in faults.of_sensors(kind, scenario)
    }
    counts: dict[str, int] = dict.fromkeys(broken, 0)

    def charged(charger: str, sensor: str, start_s: float, end_s: float) -> None:
        if sensor in broken and start_s > broken[sensor][0]:
            its = scenario.sensors[scenario.index[sensor]]
            if sensor in run.dispatcher.findings()[broken[sensor][1]]:
                del broken[sensor]
            elif (end_s - start_s) * (scenario.charger.delivered_w - its.planned_w) >= its.capacity_j / 5:
                counts[sensor] += 1

    run = Simulation(scenario, plan, trial, charged if broken else None)
    for name, time_s in faults.of_chargers("stall", None).items():
        executor, counts[name] = run.robots[name].executor, 0
        run.run_until(time_s)
        while name not in run.dispatcher.findings()["stalled"] and run.world.now_s < trial.days * DAY_S:
            ended = executor.log.results
            run.run_until(run.world.now_s + 60)
            counts[name] += sum(bool(result.skipped) for result in executor.log.results if result not in ended)
    return run.run(), max(counts.values(), default=0)


def run_seed(seed: int, robot: str, rows: list[str], days: float) -> dict[str, Result]:
    field = replace(generate(100 * (1 + seed % 5), seed), charger=ROBOTS[robot])
    shares = Faults(seed, coil_share=(0.5, 0.8)).coil_shares(field).tolist()
    weak = replace(field, sensors=[replace(s, coil_share=c) for s, c in zip(field.sensors, shares, strict=True)])

    @cache
    def planned(kind: str) -> Plan:
        if kind == "declared":
            return solve_servable(weak, PlanOptions())[0]
        return Trial(days, margin=NOISE * (kind == "noise")).first_plan(field)

    @cache
    def open_loop(kinds: frozenset[str]) -> Summary:
        scenario, plan, trial = described(set(kinds))
        return Simulation(scenario, plan, replace(trial, open_loop=True, report_period_s=days * DAY_S)).run()

    def described(kinds: set[str]) -> tuple[Scenario, Plan, Trial]:
        scenario = weak if "declared" in kinds else field
        plan = planned(next(iter(kinds & {"noise", "declared"}), ""))
        chargers = planned("declared").fleet_size if "weak" in kinds else None
        faults = faults_of(kinds, seed, scenario, plan, days)
        return (
            scenario,
            plan,
            Trial(days, PlanOptions(), faults, chargers, 1, report_period_s=DAY_S if "daily" in kinds else 120),
        )

    results = {}
    for row in rows:
        kinds = set(ROWS[row][1].split())
        scenario, plan, trial = described(kinds)
        closed, visits = watched(scenario, plan, trial)
        excused = {text.partition("@")[0] for text in trial.faults.dead_coil}
        excused |= field.index.keys() - planned("declared").scenario.index.keys() if "weak" in kinds else set()
        lost, open_lost = (
            len(set(s.depleted_ids) - excused) for s in (closed, open_loop(frozenset(kinds - OF_GAUGES)))
        )
        driving = closed.travel_m / open_loop(frozenset()).travel_m
        results[row] = Result(closed, lost, open_lost, driving, closed.chargers_needed - planned("").fleet_size, visits)
        print(f"{robot} robot, seed {seed}, {row}: {results[row]}", file=sys.stderr, flush=True)
    return results


def print_table(runs: list[dict[str, Result]]) -> None:
    columns = "fault,depleted,stranded,lowest J,driving: mean (most),more chargers asked for,replans,rescue trips"
    print(f"| {' | '.join(columns.split(','))} | runs that name a part | named within | open loop: depleted |")
    print("|---" * 11 + "|")
    for row in runs[0]:
        closed, lost, open_lost, driving, asked, visits = zip(*(run[row] for run in runs), strict=True)
        cells = (
            sum(lost),
            sum(s.stranded_chargers for s in closed),
            f"{min(s.min_sensor_energy_j for s in closed):.0f}",
            f"{np.mean(driving):.2f} ({max(driving):.2f})",
            f"{np.mean(asked):.2f}",
            f"{np.mean([s.replans for s in closed]):.1f}",
            f"{np.mean([s.rescue_trips for s in closed]):.0f}",
            sum(bool(s.not_charging or s.suspect_gauges or s.stalled) for s in closed),
            max(visits) or "",
            f"{sum(open_lost):,}",
        )
        print(f"| {ROWS[row][0]} | {' | '.join(map(str, cells))} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--days", type=float, default=30)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--robots", nargs="+", choices=ROBOTS, default=list(ROBOTS))
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    with ProcessPoolExecutor(options.jobs) as pool:
        for robot in options.robots:
            jobs = [pool.submit(run_seed, seed, robot, options.rows, options.days) for seed in seeds]
            runs = [job.result() for job in jobs]
            print(f"\nThe {robot} robot:\n")
            print_table(runs)


if __name__ == "__main__":
    main()
