"""Whole-process time and peak memory, as ratios from one run. Run it on an idle machine."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import gcha_ros
from gcha_ros import Scenario
from gcha_ros.network.generate import generate

ROOT, RELEASE = Path(__file__).resolve().parents[1], "f6c0228"


def gcha(*arguments: object, tree: Path = ROOT) -> tuple[float, float, str]:
    """Seconds, peak MB, and the line of the output that has the answer. It runs the package that is in `tree`."""
    start_s = time.perf_counter()
    command = [sys.executable, "-m", "gcha_ros", *map(str, arguments)]
    with subprocess.Popen(command, cwd=tree, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        lines = [line for line in process.stdout if not line.startswith("note")]
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, (command, lines)
    return time.perf_counter() - start_s, usage.ru_maxrss / 1024, lines[0].strip()


def planning(folder: Path) -> None:
    plan = folder / "plan.json"

    def planned(sensors: int, seed: int, *flags: str) -> float:
        field = folder / f"{sensors}_{seed}.yaml"
        if not field.exists():
            gcha("generate", "--sensors", sensors, "--seed", seed, "-o", field)
        seconds, megabytes, answer = gcha("plan", field, "-o", plan, *flags)
        print(f"{seconds:6.1f} s {megabytes:6.0f} MB  {flags[1] if flags else 'gcha-plus':10}{answer}", flush=True)
        return seconds

    gcha("plan", "example")  # fills numba's cache
    # The two methods take turns, so that a machine whose speed drifts treats them alike.
    pairs_s = [(planned(1_000, seed, "--method", "gcha", "--tsp", "lkh"), planned(1_000, seed)) for seed in range(5)]
    paper_s, small_s = (fmean(times_s) for times_s in zip(*pairs_s, strict=True))
    medium_s, large_s = planned(10_000, 0), planned(100_000, 0)
    print(f"1,000 sensors: {small_s / paper_s:.2f} of GCHA's time (at most 0.25)")
    print(f"10,000 sensors: {medium_s / paper_s:.2f} times GCHA's for 1,000 (at most 3)")
    print(f"100,000 sensors: {large_s / medium_s:.1f} times as long as 10,000 (at most 15)")


def unpacked_release(folder: Path) -> Path:
    release = folder / "release"
    release.mkdir()
    archive = subprocess.run(["git", "archive", RELEASE, "gcha_ros"], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x"], cwd=release, input=archive.stdout, check=True)
    return release


def simulating(folder: Path) -> None:
    release = unpacked_release(folder)
    for sensors in (500, 5_000):
        gcha("generate", "--sensors", sensors, "--seed", 0, "-o", folder / f"{sensors}.yaml")
    for tree in (ROOT, release):
        gcha("simulate", "example", "--days", 1, tree=tree)  # fills numba's cache

    def simulated(sensors: int, days: int, spares: int, tree: Path = ROOT) -> tuple[float, float, str]:
        return gcha("simulate", folder / f"{sensors}.yaml", "--days", days, "--spares", spares, tree=tree)

    for spares in (0, 1):
        year, released = simulated(500, 365, spares), simulated(500, 365, spares, release)
        small, large = simulated(500, 30, spares), simulated(5_000, 30, 10 * spares)
        print(f"with {spares} spares to 500 sensors:")
        print(f"  a year: {year[0]:.0f} s, which is {year[0] / released[0]:.2f} of the release's time (at most 0.33)")
        print(f"  a year: {year[1] / small[1]:.3f} of a month's memory ({small[1]:.0f} MB)")
        print(f"  a month of 5,000 sensors: {large[0] / small[0]:.1f} times as long as of 500 (at most 15)", flush=True)


def with_work_for(chargers: int) -> Scenario:
    """80 sensors to a charger, which draw so much that the fleet has less than one charger to spare."""
    field = generate(80 * chargers, 0)
    scale = (0.985 * chargers - 0.4) * field.charger.delivered_w / sum(sensor.planned_w for sensor in field.sensors)
    return replace(field, sensors=[replace(s, consumption_w=s.planned_w * scale) for s in field.sensors])


def demonstrating(folder: Path) -> None:
    """It needs ROS. Each demo keeps to this machine, on a domain of its own."""
    gcha("plan", "example")  # fills numba's cache
    times_s = []
    for chargers in (10, 100):
        gcha_ros.save(with_work_for(chargers), folder / "field.json")
        seconds, _, answer = gcha("demo", folder / "field.json", "--days", 1, "--summary", folder / "summary.json")
        summary = json.loads((folder / "summary.json").read_text())
        print(
            f"{seconds:6.1f} s, {summary['charges']:,} charges, {summary['depleted_sensors']} lost: {answer}",
            flush=True,
        )
        times_s.append(seconds)
    print(f"a day's demo of 8,000 sensors: {times_s[1] / times_s[0]:.1f} times as long as of 800 (at most 15)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (planning, simulating, demonstrating):
            if part.__name__ in (sys.argv[1:] or part.__name__):
                part(Path(scratch))
