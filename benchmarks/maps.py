"""Time and memory for a large map, beside the same field on open ground."""

from __future__ import annotations

import argparse
import resource
import time
from dataclasses import replace

import numpy as np

import gcha_ros
from gcha_ros import Point, Scenario, Sensor
from gcha_ros.ground.grid import OCCUPIED, Floor, Grid

CELL_M = 0.05


def warehouse(side: int, random: np.random.Generator) -> Grid:
    """Halls with doors, racks and pallets, with the ragged edges of a map that a robot made."""
    cells = np.zeros((side, side), dtype=np.uint8)
    for wall in range(0, side, 500):
        cells[wall : wall + 4], cells[:, wall : wall + 4] = OCCUPIED, OCCUPIED
    for door in range(30, side, 250):
        cells[door : door + 30, 8:], cells[8:, door : door + 30] = 0, 0
    for x in range(100, side, 250):
        for y in range(90, side, 62):
            cells[y : y + 16, x : x + 120] = OCCUPIED
    for x, y in random.integers(80, side, (side // 5, 2)):
        cells[y : y + 16, x : x + 20] = OCCUPIED
    cells[np.roll(cells, 1, 0) + np.roll(cells, 1, 1) > 10 * random.random(cells.shape)] = OCCUPIED
    return Grid.of(cells, CELL_M, Point(0, 0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=2000)
    parser.add_argument("--sensors", type=int, default=500)
    options, random = parser.parse_args(), np.random.default_rng(0)
    floor = Floor(warehouse(options.cells, random))
    places = random.uniform(1, options.cells * CELL_M - 1, (2 * options.sensors, 2)).tolist()
    sensors = [Sensor(f"s{k}", x, y, float(random.uniform(0.005, 0.05))) for k, (x, y) in enumerate(places)]
    gcha_ros.plan(Scenario(tuple(sensors[:20]), Point(2, 2)))
    start_s = time.perf_counter()
    placed = Scenario(tuple(sensors), Point(2, 2), floor=floor)
    scenario = replace(placed, sensors=tuple(s for s in placed.sensors if s.approach)[: options.sensors])
    plan, on_the_map_s = gcha_ros.plan(scenario), time.perf_counter() - start_s
    start_s = time.perf_counter()
    in_the_open = gcha_ros.plan(replace(scenario, floor=None))
    print(
        f"{len(scenario.sensors)} sensors on {options.cells:,} by {options.cells:,} cells: {on_the_map_s:.1f} s, "
        f"{on_the_map_s / (time.perf_counter() - start_s):.0f} times as long as on open ground; "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB; "
        f"{plan.travel_m_per_day / in_the_open.travel_m_per_day:.2f} times the driving"
    )


if __name__ == "__main__":
    main()
