"""Whole-process time and peak memory, as ratios from one run. Run it on an idle machine."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def gcha(*arguments: object) -> tuple[float, float, str]:
    """Seconds, peak MB, and the line of the output that has the answer."""
    start_s = time.perf_counter()
    command = [sys.executable, "-m", "gcha_ros", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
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
    paper_s = sum(planned(1_000, seed, "--method", "gcha", "--tsp", "lkh") for seed in range(5)) / 5
    small_s = sum(planned(1_000, seed) for seed in range(5)) / 5
    medium_s, large_s = planned(10_000, 0), planned(100_000, 0)
    print(f"1,000 sensors: {small_s / paper_s:.2f} of GCHA's time (at most 0.25)")
    print(f"10,000 sensors: {medium_s / paper_s:.2f} times GCHA's for 1,000 (at most 3)")
    print(f"100,000 sensors: {large_s / medium_s:.1f} times as long as 10,000 (at most 15)")


def simulating(folder: Path) -> None:
    field = folder / "500.yaml"
    gcha("generate", "--sensors", 500, "--seed", 0, "-o", field)
    month, year = (
        gcha("simulate", field, "--days", days, "--spares", 1, "--trace", folder / "t.csv") for days in (30, 365)
    )
    print(
        f"a year of 500 sensors: {year[0]:.0f} s, in {year[1] / month[1]:.3f} of a month's memory ({month[1]:.0f} MB)"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (planning, simulating):
            if part.__name__ in (sys.argv[1:] or part.__name__):
                part(Path(scratch))
