"""Closes each field for a day, announced two days ahead, with one spare. Which sensors are lost?"""

from __future__ import annotations

import math
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from closed_loop import DAY_S, ROBOTS, outdoor_field

import gcha_ros
from gcha_ros.dispatch.controls import Controls
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.trial import Trial

# By how many minutes a full battery outlasts the closure.
BANDS = ((-1e9, 0), (0, 15), (15, 30), (30, 60), (60, 180), (180, 1e9))


def closed_for_a_day(seed: int) -> list[tuple[float, float, bool, bool]]:
    """For each sensor: those minutes, those of a robot's way home and out again, and whether it was named, and lost."""
    scenario = replace(outdoor_field(60 + 20 * (seed % 5), seed), charger=list(ROBOTS.values())[seed % len(ROBOTS)])
    announced_s = (0.5 + 0.37 * (seed % 4)) * DAY_S
    run = Simulation(scenario, gcha_ros.plan(scenario, effort=0.1), Trial(6, spares=1, report_period_s=600))
    run.run_until(announced_s)
    answer = Controls(run.dispatcher, announced_s).use("close", "+2d", "+1d", "", "", True)[1]
    named, lost = re.findall(r"\bs\d+", answer), run.run().depleted_ids
    robot, found = scenario.charger, []
    for s in scenario.sensors:
        drives_s = 2 * math.dist((s.x, s.y), scenario.station) / robot.speed_mps + robot.stop_overhead_s
        found.append(((s.capacity_j / s.planned_w - DAY_S) / 60, drives_s / 60, s.id in named, s.id in lost))
    return found


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        seeds = range(int(sys.argv[1]) if sys.argv[1:] else 48)
        sensors = [sensor for field in pool.map(closed_for_a_day, seeds) for sensor in field]
    losses = "lost | lost, and not named | lost, though the drives are shorter"
    print(f"| a full battery outlasts it by, minutes | sensors | named beforehand | {losses} |")
    print("|---" * 6 + "|")
    for least, most in BANDS:
        band = [
            (named, lost, lost and not named, lost and drives < over)
            for over, drives, named, lost in sensors
            if least <= over < most
        ]
        counts = " | ".join(f"{sum(column):,}" for column in zip(*band, strict=True))
        print(f"| {least:g} to {most:g} | {len(band):,} | {counts} |")
