"""Closes each field for a day, announced two days ahead, with one spare. Which sensors are lost?"""

from __future__ import annotations

import argparse
import math
import re
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from closed_loop import DAY_S, ROBOTS, outdoor_field

import gcha_ros
from gcha_ros import Scenario
from gcha_ros.dispatch.controls import Controls
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.trial import Trial

# By how many minutes a full battery outlasts the closure, and a robot's way home before it and out again after it.
BANDS = ((-math.inf, 0), (0, 15), (15, 30), (30, 60), (60, 180), (180, math.inf))


def with_close_calls(scenario: Scenario, seed: int) -> Scenario:
    """Four to eight more of its sensors last from 15 minutes to two hours longer than a day."""
    random, sensors = np.random.default_rng(seed), list(scenario.sensors)
    for i in random.choice(len(sensors), 4 + seed % 5, replace=False):
        life_s = DAY_S + 60 * random.uniform(15, 120)
        sensors[i] = replace(sensors[i], consumption_w=sensors[i].capacity_j / life_s)
    return replace(scenario, sensors=sensors)


def closed_for_a_day(seed: int, is_crowded: bool) -> list[tuple[float, bool, bool, bool]]:
    """For each sensor: those minutes, whether it outlasts the closure alone, and whether it was named, and lost."""
    scenario = replace(outdoor_field(60 + 20 * (seed % 5), seed), charger=list(ROBOTS.values())[seed % len(ROBOTS)])
    if is_crowded:
        scenario = with_close_calls(scenario, seed)
    announced_s = (0.5 + 0.37 * (seed % 4)) * DAY_S
    run = Simulation(scenario, gcha_ros.plan(scenario, effort=0.1), Trial(6, spares=1, report_period_s=600))
    run.run_until(announced_s)
    answer = Controls(run.dispatcher, announced_s).use("close", "+2d", "+1d", "", "", True)[1]
    named, lost = re.findall(r"\bs\d+", answer), run.run().depleted_ids
    robot, found = scenario.charger, []
    for s in scenario.sensors:
        drives_s = 2 * math.dist((s.x, s.y), scenario.station) / robot.speed_mps + robot.stop_overhead_s
        over_s = s.capacity_j / s.planned_w - DAY_S
        found.append(((over_s - drives_s) / 60, over_s > 0, s.id in named, s.id in lost))
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fields", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=200, help="the rules were shaped on other seeds")
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.fields)
    for is_crowded in (False, True):
        with ProcessPoolExecutor() as pool:
            fields = pool.map(partial(closed_for_a_day, is_crowded=is_crowded), seeds)
            sensors = [sensor for field in fields for sensor in field]
        print("\nwith more close calls" if is_crowded else "as generated")
        print("| minutes to spare | sensors | outlast the closure alone | named beforehand | lost | lost, not named |")
        print("|---" * 6 + "|")
        for least, most in BANDS:
            band = [(*row, row[2] and not row[1]) for spare, *row in sensors if least <= spare < most]
            counts = " | ".join(f"{sum(column):,}" for column in zip(*band, strict=True))
            print(f"| {least:g} to {most:g} | {len(band):,} | {counts} |")
