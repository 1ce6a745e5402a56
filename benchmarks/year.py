"""A field of lithium cells, with and without panels, through each of the two typical years that come with pvlib.

The batteries are worked out here, and share no code with the package. pvlib is needed only for its two files; any
others can be given in their place.
"""

from __future__ import annotations

import argparse
import re
from collections.abc import Collection
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import gcha_ros
from gcha_ros import NoPlanError, Point, Scenario, Sensor
from gcha_ros.dispatch.dispatcher import FINDINGS
from gcha_ros.formats.tables.weather_file import read_weather
from gcha_ros.model.weather import Weather
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.trial import Trial

YEARS = ("723170TYA.CSV", "703165TY.csv")
_STEP_S = 60.0


class OutdoorBatteries:
    """By the formulas of docs/cells.md, in small steps. Their gauges give whole per cents."""

    def __init__(self, scenario: Scenario, weather: Weather | None) -> None:
        def column(key: str, default: float = 0.0) -> np.ndarray:
            return np.array([default if getattr(s, key) is None else getattr(s, key) for s in scenario.sensors], float)

        self._index, self._weather, self._now_s = scenario.index, weather, 0.0
        self._capacity_j, self._drain_w = column("capacity_j"), column("consumption_w")
        self._rate_w = np.minimum(scenario.charger.delivered_w * column("coil_share"), column("max_charge_w", np.inf))
        self._taper_from, self._charge_to = column("taper_from"), column("charge_to")
        self._panel_w, self._coldest_c = column("panel_w") * column("panel_share"), column("min_charge_c", -np.inf)
        self._held_j = self._capacity_j.copy()
        self.lowest_j = self._held_j.copy()

    def advance(self, until_s: float, coils: Collection[str]) -> None:
        while self._now_s < until_s:
            hour = int(self._now_s // 3600)
            end_s = min(until_s, 3600.0 * (hour + 1), self._now_s + _STEP_S if coils else np.inf)
            sun, air_c = 0.0, np.inf
            if self._weather:
                sun, air_c = (each[hour % len(each)] for each in (self._weather.ghi_w_m2, self._weather.temp_c))
            gain_w = self._panel_w * (sun / 1000)
            for i in (self._index[name] for name in coils):
                if (level := self._held_j[i] / self._capacity_j[i]) < self._charge_to[i]:
                    gain_w[i] += self._rate_w[i] * min(max((1 - level) / max(1 - self._taper_from[i], 1e-9), 0.05), 1)
            net_w = np.where(air_c >= self._coldest_c, gain_w, 0.0) - self._drain_w
            self._held_j = np.clip(self._held_j + net_w * (end_s - self._now_s), 0, self._capacity_j)
            self.lowest_j, self._now_s = np.minimum(self.lowest_j, self._held_j), end_s

    def readings(self) -> np.ndarray:
        return (self._held_j / self._capacity_j).round(2)

    def energy_j(self) -> np.ndarray:
        return self._held_j


def outdoor_field(count: int, seed: int, weather: Weather | None, panels: bool) -> Scenario:
    """Batteries last from 12 to 60 days. Two in three sensors have a panel of 3 to 100 times what they draw."""
    random = np.random.default_rng([seed, 11])
    places, lives_d = random.uniform(0, 500, (count, 2)).tolist(), np.exp(random.uniform(np.log(12), np.log(60), count))
    drains_w = (40_000 / (lives_d * 86_400)).tolist()
    panels_w = (np.exp(random.uniform(np.log(3), np.log(100), count)) * drains_w).tolist()
    sensors = (
        Sensor(
            f"s{i}",
            *places[i],
            drains_w[i],
            40_000,
            2_000,
            cell="li-ion",
            panel_w=panels_w[i] if panels and i % 3 > 0 else 0.0,
        )
        for i in range(count)
    )
    return Scenario(tuple(sensors), Point(250, 250), weather=weather)


def with_the_batteries_that_would_do(scenario: Scenario) -> tuple[Scenario, int]:
    """Also how many were named."""
    try:
        gcha_ros.plan(scenario, effort=0.01)
    except NoPlanError as error:
        cures = {its.sensor: re.search(r"above ([\d,]*\d)", its.cure) for its in error.unservable}
        larger = {name: float(found[1].replace(",", "")) for name, found in cures.items() if found}
        sensors = (replace(s, capacity_j=larger.get(s.id, s.capacity_j)) for s in scenario.sensors)
        return replace(scenario, sensors=tuple(sensors)), len(cures)
    return scenario, 0


def run(path: Path, seed: int, panels: bool, days: float, late_days: int) -> str:
    weather = read_weather(str(path), [])
    assert weather
    plain, named = with_the_batteries_that_would_do(outdoor_field(60, seed, weather, False))
    lit = zip(plain.sensors, outdoor_field(60, seed, weather, panels).sensors, strict=True)
    scenario = replace(plain, sensors=tuple(replace(sensor, panel_w=its.panel_w) for sensor, its in lit))
    late_h = 24 * late_days
    true = Weather(*(tuple(np.roll(column, late_h)) for column in (weather.ghi_w_m2, weather.temp_c)))
    plan, batteries, blamed = gcha_ros.plan(scenario, effort=0.1), OutdoorBatteries(scenario, true), set()

    def logged(line: str) -> None:
        if line.startswith(tuple(FINDINGS.values())):
            blamed.update(*simulation.dispatcher.findings().values())

    simulation = Simulation(scenario, plan, Trial(days, report_period_s=600), log=logged, batteries=batteries)
    summary = simulation.run()
    visited = {stop.sensor for schedule in plan.chargers for trip in schedule.trips for stop in trip.stops}
    cells = (
        path.name, seed, "two in three" if panels else "none", named, 60 - len(visited),
        f"{plan.fleet_size} ({plan.lower_bound})", summary.depleted_sensors, len(blamed),
        f"{batteries.lowest_j.min():,.0f}", summary.charges, f"{summary.travel_m / 1000:,.0f}",
    )  # fmt: skip
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("years", nargs="*", type=Path, help="weather files")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--days", type=float, default=365)
    parser.add_argument("--late", type=int, default=0, help="the true weather comes this many days after the file's")
    given = parser.parse_args()
    if not (years := given.years):
        if not ((pvlib := find_spec("pvlib")) and pvlib.origin):
            parser.error("give weather files, or pip install pvlib")
        years = [Path(pvlib.origin).parent / "data" / name for name in YEARS]
    print("| year | seed | panels | named | need no robot | robots (bound) | lost | blamed | lowest J | charges | km |")
    print("|---" * 11 + "|")
    with ProcessPoolExecutor() as pool:
        cases = [(year, seed, panels) for year in years for seed in given.seeds for panels in (False, True)]
        for job in [pool.submit(run, *case, given.days, given.late) for case in cases]:
            print(job.result(), flush=True)


if __name__ == "__main__":
    main()
