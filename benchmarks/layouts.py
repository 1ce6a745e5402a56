"""Plans and verifies any files, at 0.02 W where they give no consumption, and measures LKH's Hamilton cycle.

The cycle is through the sensors alone, with each edge rounded as in TSPLIB.
"""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path

import gcha_ros
from gcha_ros.planning.gcha.ordering import hamilton_order
from gcha_ros.planning.options import PlanOptions, Run

print("| file | sensors | gcha | gcha-plus | bound | cycle |\n|---|---|---|---|---|---|")
for path in map(Path, sys.argv[1:]):
    scenario = gcha_ros.load(path, settings={"sensor_defaults.consumption_w": 0.02})
    papers, ours = (gcha_ros.plan(scenario, method=method) for method in ("gcha", "gcha-plus"))
    assert gcha_ros.verify(papers) and gcha_ros.verify(ours)
    closed = replace(scenario, station=scenario.sensors[0].stand[:2])
    order = hamilton_order(closed, range(1, len(closed.sensors)), Run(PlanOptions()))
    cycle = sum(round(leg_m) for leg_m in closed.travel.legs_m(order))
    print(
        f"| {path.name}", len(scenario.sensors), papers.fleet_size, ours.fleet_size, ours.lower_bound, cycle, sep=" | "
    )
