"""gcha-plus beside PyVRP on TSPLIB and CVRPLIB files, at equal wall time and on two cores each.

With equal lifetimes, planning is exactly TSP or CVRP. PyVRP is not a dependency: pip install pyvrp. The best known
length is read from a .sol file beside an instance, or from a file "solutions" there with lines like "pr1002 : 259045".
Lengths are counted as those libraries do, with each leg rounded.
"""

from __future__ import annotations

import argparse
import re
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np

import gcha_ros
from gcha_ros import Charger, Point, Scenario, Sensor

PERIOD_S, ALL_W, DELIVERED_W = 1e7, 0.5, 5.0


def instance(path: Path) -> tuple[np.ndarray, np.ndarray, int]:
    """Places with the depot first, demands, and the capacity."""
    text = path.read_text()

    def section(name: str, width: int) -> np.ndarray:
        found = re.search(rf"{name}_SECTION\s+([-+.\de\s]+)", text)
        return np.array(found[1].split() if found else [], dtype=float).reshape(-1, width)[:, 1:]

    xy, demands = section("NODE_COORD", 3), section("DEMAND", 2).ravel().astype(int)
    capacity = re.search(r"CAPACITY\s*:\s*(\d+)", text)
    return (xy, demands, int(capacity[1])) if capacity else (xy, (np.arange(len(xy)) > 0).astype(int), len(xy))


def best_known(path: Path) -> float:
    for file, mark in ((path.with_suffix(".sol"), "Cost"), (path.with_name("solutions"), rf"\b{path.stem} :")):
        if file.exists() and (found := re.search(rf"{mark}\s*(\d+)", file.read_text())):
            return float(found[1])
    return np.nan


def ours(xy: np.ndarray, demands: np.ndarray, capacity: int, effort: float) -> tuple[float, float]:
    """The length, and the seconds."""
    unit_w = ALL_W / demands.sum()
    sensors = [
        Sensor(str(i), *xy[i], w, w * PERIOD_S * (1 - w / DELIVERED_W), 0)
        for i, w in enumerate(np.maximum(demands, 1e-6) * unit_w)
        if i
    ]
    charger = Charger(speed_mps=50, battery_j=2 * (capacity + 0.01) * unit_w * PERIOD_S, move_j_per_m=0)
    start_s = time.perf_counter()
    plan = gcha_ros.plan(Scenario(tuple(sensors), Point(*xy[0]), charger), effort=effort)
    took_s, length = time.perf_counter() - start_s, 0.0
    for schedule in plan.chargers:
        legs = (leg for trip in schedule.trips for leg in pairwise([0, *(int(s.sensor) for s in trip.stops), 0]))
        length += sum(int(np.hypot(*(xy[a] - xy[b])) + 0.5) for a, b in legs) * PERIOD_S / schedule.cycle_s
    return length, took_s


def theirs(xy: np.ndarray, demands: np.ndarray, capacity: int, seconds: float, seed: int) -> float:
    """Building its table is not counted against it."""
    import pyvrp

    table = (np.hypot(*(xy[:, None] - xy).T) + 0.5).astype(int)
    fleet = pyvrp.VehicleType(1 if capacity == len(xy) else len(xy) - 1, capacity=[capacity])
    clients = [pyvrp.Client(location=i, delivery=[int(demands[i])]) for i in range(1, len(xy))]
    places = [pyvrp.Location(x, y) for x, y in xy]
    data = pyvrp.ProblemData(places, clients, [pyvrp.Depot(location=0)], [fleet], [table], [np.zeros_like(table)])
    return pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=seed, collect_stats=False).cost()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--effort", type=float, default=1)
    options, rows = parser.parse_args(), []
    ours(np.random.default_rng(0).random((50, 2)) * 1e3, np.ones(50), 60, 0.1)  # loads the compiled code
    print("| instance | seconds | gcha-plus | PyVRP |\n|---|---|---|---|")
    with ProcessPoolExecutor(2) as pool:
        for path in options.files:
            problem, best = instance(path), best_known(path)
            length, took_s = ours(*problem, options.effort)
            other = min(job.result() for job in [pool.submit(theirs, *problem, took_s, seed) for seed in (0, 1)])
            rows.append(np.array([length, other]) / (min(length, other) if np.isnan(best) else best))
            print(f"| {path.stem} | {took_s:.1f} | {rows[-1][0]:.4f} | {rows[-1][1]:.4f} |", flush=True)
    ratios = np.array(rows)
    print(
        "| mean | | {:.4f} | {:.4f} |\n| worst | | {:.4f} | {:.4f} |".format(*ratios.mean(axis=0), *ratios.max(axis=0))
    )
    print(
        f"gcha-plus is ahead on {(ratios[:, 0] < ratios[:, 1]).sum()}, behind on {(ratios[:, 0] > ratios[:, 1]).sum()}"
    )


if __name__ == "__main__":
    main()
