"""`gcha size`: whether its fleets survive trouble that it was not told of, and what it costs to run.

usage: python benchmarks/sizing.py [fleets] [speed]        Run `speed` on an idle machine.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from closed_loop import ROBOTS, outdoor_field
from effects import RoughBatteries
from speed import ROOT, gcha

import gcha_ros

WORN, DAYS = ("taper", "misaligned", "aged", "day_night"), 28
SENSORS = (100, 110, 120, 140, 160, 180, 200, 230, 260, 300)


def field_of(number: int) -> tuple[str, gcha_ros.Scenario]:
    robot = list(ROBOTS)[number % len(ROBOTS)]
    return robot, replace(outdoor_field(SENSORS[number], number), charger=ROBOTS[robot])


def fleet(number: int) -> gcha_ros.Sizing:
    robot, scenario = field_of(number)
    sizing, batteries = gcha_ros.size(scenario), RoughBatteries(scenario, WORN, number)
    spares = sizing.buy - sizing.minimum
    summary = gcha_ros.simulate(scenario, DAYS, spares=spares, batteries=batteries, report_period=600)
    cells = (SENSORS[number], robot, sizing.minimum, sizing.buy, sizing.spares, summary.depleted_sensors)
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    return sizing


def fleets() -> None:
    print("| sensors | robot | minimum | buy | of them spares | lost |\n|---|---|---|---|---|---|")
    for number in range(len(SENSORS)):
        fleet(number)


def _resident_mb(pid: int) -> float:
    """Of a process and its children. Pages that they share are counted in each."""
    total_mb = 0.0
    with suppress(OSError, StopIteration):
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
        total_mb += int(next(line for line in lines if line.startswith("VmRSS")).split()[1]) / 1024
        for task in Path(f"/proc/{pid}/task").iterdir():
            total_mb += sum(_resident_mb(int(child)) for child in (task / "children").read_text().split())
    return total_mb


def speed() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "field.yaml")
        gcha_ros.save(replace(outdoor_field(200, 0), charger=ROBOTS["jackal"]), path)
        gcha("plan", "example")  # fills numba's cache
        plan_s, start_s, peak_mb = gcha("plan", path)[0], time.perf_counter(), 0.0
        command = [sys.executable, "-m", "gcha_ros", "size", str(path)]
        with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None:
                peak_mb = max(peak_mb, _resident_mb(process.pid))
                time.sleep(0.1)
        size_s = time.perf_counter() - start_s
    assert process.returncode == 0
    print(f"200 sensors: {size_s:.0f} s, or {size_s / plan_s:.0f} times a plan's; {peak_mb:.0f} MB in all processes")


if __name__ == "__main__":
    for part in (fleets, speed):
        if part.__name__ in (sys.argv[1:] or part.__name__):
            part()
