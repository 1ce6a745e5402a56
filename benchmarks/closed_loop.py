"""The closed loop beside the bare timetable and a plain on-demand policy, in each kind of trouble, with a spare."""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Collection
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from effects import KNOWN, UNFORESEEN, RoughBatteries
from on_demand import OnDemand

from gcha_ros import Charger, Plan, Point, Scenario, Sensor, Summary
from gcha_ros.dispatch.dispatcher import FINDINGS
from gcha_ros.dispatch.estimate.chargers import Absence
from gcha_ros.dispatch.estimate.naming import failing_chargers
from gcha_ros.network.generate import generate
from gcha_ros.planning.options import PlanOptions
from gcha_ros.planning.solve import solve_servable
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.trial import Trial
from gcha_ros.sim.world import World

# The seeds take these by turns.
ROBOTS = {
    "default": Charger(),
    "slow": Charger(0.8, 500_000, 50_000, 20, stop_overhead_s=20, swap_s=120),
    "jackal": Charger.of("jackal"),
}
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
    "drive": ("driving costs 1.4 times, and robots have no reserve", "drive"),
    "battery": ("robots' batteries hold 70%, and they have no reserve", "battery"),
    "outdoors": ("no effect", "outdoors"),
    **{name: (words, f"outdoors {name}") for name, words in KNOWN.items()},
    "worn": ("taper, misalignment, ageing and day and night", "outdoors taper misaligned aged day_night"),
    **{name: (words, f"outdoors {name}") for name, words in UNFORESEEN.items()},
}
OF_GAUGES = {"noise2", "noise5", "steps10", "steps25", "glitches", "bias", "stuck", "daily", "loss"}
OF_GAUGES |= {"half_scale", "narrow", "drift", "crossed", "late", "held", "flat"}


class Result(NamedTuple):
    """The sensors lost leave out a dead coil's, and any that no fleet could serve. `visits` are those until naming.

    `lost_alone` counts those that the dispatcher loses and a simpler way keeps.
    """

    closed: Summary
    lost: int
    lost_alone: int
    open_lost: int
    plain_lost: int
    driving: float
    plain_driving: float
    visits: int
    wrongly_named: int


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
        "drive": {"drive_cost": 1.4},
        "battery": {"robot_battery": 0.7},
    }
    return Faults(seed, **{key: value for kind in kinds for key, value in each.get(kind, {}).items()})


def watched(
    scenario: Scenario, plan: Plan, trial: Trial, batteries: RoughBatteries | None
) -> tuple[Summary, int, set[str]]:
    """Also the most trips, or visits that offered a fifth of a battery, that a broken part had before it was named.

    And every part that was named at any time, even if it was cleared again.
    """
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

    def logged(line: str) -> None:
        if line.startswith(tuple(FINDINGS.values())) or Absence.STALLED.value in line:
            named.update(*run.dispatcher.findings().values())
        if "fails to charge" in line:
            named.update(failing_chargers(run.dispatcher.fleet))

    named: set[str] = set()
    run = Simulation(scenario, plan, trial, charged if broken else None, logged, batteries)
    for name, time_s in faults.of_chargers("stall", None).items():
        executor, counts[name] = run.robots[name].executor, 0
        run.run_until(time_s)
        while name not in run.dispatcher.findings()["stalled"] and run.world.now_s < trial.days * DAY_S:
            ended = executor.log.results
            run.run_until(run.world.now_s + 60)
            counts[name] += sum(bool(result.skipped) for result in executor.log.results if result not in ended)
    return run.run(), max(counts.values(), default=0), named


def outdoor_field(count: int, seed: int) -> Scenario:
    """Sensors that last from most of a day to weeks. In the paper's networks, some would not outlast a night."""
    random = np.random.default_rng([seed, 9])
    places, watts = random.uniform(0, 500, (count, 2)).tolist(), random.uniform(np.log(0.01), np.log(0.15), count)
    sensors = (Sensor(f"s{i}", *places[i], math.exp(watts[i]), reserve_j=1080) for i in range(count))
    return Scenario(tuple(sensors), Point(250, 250))


def run_seed(seed: int, rows: list[str], days: float, options: PlanOptions) -> dict[str, Result]:
    robot, count = list(ROBOTS.values())[seed % len(ROBOTS)], 60 + 20 * (seed % 5)

    @cache
    def field_of(kind: str) -> Scenario:
        field = replace((outdoor_field if kind == "outdoors" else generate)(count, seed), charger=robot)
        if kind == "declared":
            shares = Faults(seed, coil_share=(0.5, 0.8)).coil_shares(field).tolist()
            return replace(
                field, sensors=[replace(s, coil_share=c) for s, c in zip(field.sensors, shares, strict=True)]
            )
        return replace(field, charger=replace(robot, reserve_j=0)) if kind == "range" else field

    @cache
    def planned(kind: str) -> Plan:
        if kind == "noise":
            return Trial(days, options, margin=NOISE).first_plan(field_of(""))
        return solve_servable(field_of(kind), options)[0]

    def described(kinds: Collection[str]) -> tuple[Scenario, Plan, Trial, RoughBatteries | None]:
        kind = next((each for each in ("outdoors", "declared", "noise") if each in kinds), "")
        kind = "range" if "drive" in kinds or "battery" in kinds else kind
        scenario, plan = field_of(kind), planned(kind)
        chargers = planned("declared").fleet_size if "weak" in kinds else None
        period_s = DAY_S if "daily" in kinds else 600 if kind == "outdoors" else 120
        trial = Trial(
            days, options, faults_of(set(kinds), seed, scenario, plan, days), chargers, 1, None, False, period_s
        )
        return scenario, plan, trial, RoughBatteries(scenario, kinds, seed) if kind == "outdoors" else None

    @cache
    def lost_by_the_timetable(kinds: frozenset[str]) -> set[str]:
        scenario, plan, trial, batteries = described(kinds)
        trial = replace(trial, open_loop=True, report_period_s=days * DAY_S)
        return set(Simulation(scenario, plan, trial, batteries=batteries).run().depleted_ids)

    def on_demand(kinds: set[str]) -> tuple[set[str], float]:
        """Its robots are told their true range, and one that stalls is taken out at once."""
        scenario, plan, trial, batteries = described(kinds)
        faults, names, kind = trial.faults, trial.charger_names(plan), scenario.charger
        true = replace(
            kind, move_j_per_m=kind.move_j_per_m * faults.drive_cost, battery_j=kind.battery_j * faults.robot_battery
        )
        world = World(scenario, faults, trial.report_period_s, batteries=batteries)
        policy = OnDemand(replace(scenario, charger=true), world)
        lost_s = dict.fromkeys(names, math.inf) | faults.of_chargers("fail", names) | faults.of_chargers("stall", names)
        policy.run(lost_s, days * DAY_S)
        return set(world.depleted()), policy.driven_m

    results = {}
    for row in rows:
        kinds = set(ROWS[row][1].split())
        scenario, plan, trial, batteries = described(kinds)
        closed, visits, named = watched(scenario, plan, trial, batteries)
        dead, stuck = (
            {text.partition("@")[0] for text in each} for each in (trial.faults.dead_coil, trial.faults.stuck)
        )
        excused = dead | (
            scenario.index.keys() - planned("declared").scenario.index.keys() if "weak" in kinds else set()
        )
        plain_lost, plain_m = on_demand(kinds)
        lost, open_lost, plain_lost = (
            set(each) - excused
            for each in (closed.depleted_ids, lost_by_the_timetable(frozenset(kinds - OF_GAUGES)), plain_lost)
        )
        broken, planned_m = {*dead, *stuck, *trial.faults.of_chargers("stall", None)}, plan.travel_m_per_day * days
        results[row] = Result(
            closed, len(lost), len(lost - (open_lost & plain_lost)), len(open_lost), len(plain_lost),
            closed.travel_m / planned_m, plain_m / planned_m, visits, len(named - broken),
        )  # fmt: skip
        print(f"seed {seed}, {row}: {results[row][1:]}, {closed}", file=sys.stderr, flush=True)
    return results


def print_table(runs: list[dict[str, Result]]) -> None:
    columns = (
        "trouble", "lost", "of those, kept by a simpler way", "lost by the bare timetable", "lost on demand",
        "driving: mean (most)", "driving on demand", "stranded", "named within", "healthy parts named",
    )  # fmt: skip
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for row in runs[0]:
        all_of = Result(*zip(*(run[row] for run in runs), strict=True))
        cells = (
            ROWS[row][0],
            *(f"{sum(each):,}" for each in (all_of.lost, all_of.lost_alone, all_of.open_lost, all_of.plain_lost)),
            f"{np.mean(all_of.driving):.2f} ({max(all_of.driving):.2f})",
            f"{np.mean(all_of.plain_driving):.1f}",
            sum(summary.stranded_chargers for summary in all_of.closed),
            max(all_of.visits) or "",
            sum(all_of.wrongly_named),
        )
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--days", type=float, default=10)
    parser.add_argument("--effort", type=float, default=0.1, help="of each plan")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    seeds, options = range(given.first_seed, given.first_seed + given.seeds), PlanOptions(effort=given.effort)
    with ProcessPoolExecutor(given.jobs) as pool:
        jobs = [pool.submit(run_seed, seed, given.rows, given.days, options) for seed in seeds]
        print_table([job.result() for job in jobs])


if __name__ == "__main__":
    main()
