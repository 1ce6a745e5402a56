"""Closes each field for a day, announced two days ahead, with one spare. Which sensors are lost?"""

from __future__ import annotations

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


def closed_for_a_day(seed: int) -> list[tuple[float, bool, bool]]:
    """For each sensor: those minutes, whether it was named beforehand, and whether it was lost."""
    scenario = replace(outdoor_field(60 + 20 * (seed % 5), seed), charger=list(ROBOTS.values())[seed % len(ROBOTS)])
    announced_s = (0.5 + 0.37 * (seed % 4)) * DAY_S
    run = Simulation(scenario, gcha_ros.plan(scenario, effort=0.1), Trial(6, spares=1, report_period_s=600))
    run.run_until(announced_s)
    answer = Controls(run.dispatcher, announced_s).use("close", "+2d", "+1d", "", "", True)[1]
    named, lost = re.findall(r"\bs\d+", answer), run.run().depleted_ids
    return [((s.capacity_j / s.planned_w - DAY_S) / 60, s.id in named, s.id in lost) for s in scenario.sensors]


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        seeds = range(int(sys.argv[1]) if sys.argv[1:] else 48)
        sensors = [sensor for field in pool.map(closed_for_a_day, seeds) for sensor in field]
    print("| a full battery outlasts it by, minutes | sensors | named beforehand | lost | lost, and not named |")
    print("|---" * 5 + "|")
    for least, most in BANDS:
        band = [(named, lost, lost and not named) for over, named, lost in sensors if least <= over < most]
        counts = " | ".join(f"{sum(column):,}" for column in zip(*band, strict=True))
        print(f"| {least:g} to {most:g} | {len(band):,} | {counts} |")
