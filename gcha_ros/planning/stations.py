"""Several stations: which sensor is served from which."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.model import trips
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario

# A fleet can be this busy at best. Sensors are moved with this much more of their work than it takes to free a robot.
_FULL, _MORE = 0.96, 1.3
# A sensor is moved only to a station that is at most this many times as far as its own station's farthest sensor.
_FARTHER = 4.0


def part_of(scenario: Scenario, number: int, sensors: Sequence[int]) -> Scenario:
    """One station and some sensors, as a scenario of their own. Its robots keep enough for the way to any dock."""
    station, charger = scenario.every_station[number], scenario.charger
    if way_m := 2 * station.farthest_dock_m * scenario.detour_factor:
        # If the way takes it all, a trace is left, and every sensor is then found to be out of range.
        reserve_j = min(charger.reserve_j + trips.energy_j(charger, way_m, 0.0), math.nextafter(charger.battery_j, 0))
        charger = replace(charger, reserve_j=reserve_j, swap_s=trips.overhead_s(charger, way_m, 0))
    if not scenario.stations and len(sensors) == len(scenario.sensors):
        return scenario
    own = tuple(scenario.sensors[i] for i in sensors)
    return replace(scenario, sensors=own, station=station.place, stations=(), charger=charger)


def nearest_stations(scenario: Scenario) -> Ints:
    return scenario.travel.from_stations_m.argmin(axis=0) if scenario.stations else np.zeros(len(scenario.sensors), int)


def are_far_apart(scenario: Scenario) -> bool:
    """Whether each station has a plot of its own."""
    nearest_m, second_m = np.sort(scenario.travel.from_stations_m, axis=0)[:2]
    return bool(second_m.min(initial=math.inf) > nearest_m.max(initial=0))


def _work(scenario: Scenario, home_m: Floats) -> Floats:
    """Roughly the share of a robot's time that each sensor takes, at these distances from its station."""
    charger, slowly = scenario.charger, trips.stretch(scenario.charger)
    load_w = np.array([sensor.load_w for sensor in scenario.sensors])
    with np.errstate(invalid="ignore", divide="ignore"):
        left_j = np.maximum(charger.usable_j - trips.energy_j(charger, 2 * home_m, 0.0), 0)
        trips_per_s = load_w / charger.delivered_w * trips.charging_w(charger) / left_j
        work = load_w / charger.delivered_w * slowly.charging + trips_per_s * trips.overhead_s(charger, 2 * home_m, 0)
    return np.nan_to_num(work * (scenario.hours.stretch if scenario.hours else 1), nan=math.inf, posinf=math.inf)


def shifts(scenario: Scenario, homes: Ints, plans: Sequence[Plan]) -> Iterator[tuple[int, int, Ints]]:
    """Sensors that might spare one station a robot by moving to another that has the time, likeliest first."""
    distances_m, open_share = scenario.travel.from_stations_m, 1 / scenario.hours.stretch if scenario.hours else 1
    busy = [sum(load.busy_share for load in plan.workloads) / open_share for plan in plans]
    room = [_FULL * plan.fleet_size - its for plan, its in zip(plans, busy, strict=True)]
    work = [_work(scenario, row) for row in distances_m]
    found = []
    for a in (a for a, plan in enumerate(plans) if plan.fleet_size):
        own = (homes == a).nonzero()[0]
        scale = busy[a] / max(float(work[a][own].sum()), 1e-12)
        for b in (b for b in range(len(plans)) if b != a and room[b] > 0):
            order = own[np.argsort(distances_m[b, own] - distances_m[a, own], kind="stable")]
            wanted = _MORE * (_FULL - room[a]) if plans[a].fleet_size > 1 else math.inf
            moved = order[: np.searchsorted(np.cumsum(work[a][order]) * scale, wanted) + 1]
            near = distances_m[b, moved].max() <= _FARTHER * distances_m[a, own].max()
            if near and (left := room[b] - scale * float(work[b][moved].sum())) > 0:
                found.append((-left, a, b, moved))
    return ((a, b, moved) for _, a, b, moved in sorted(found, key=lambda each: each[:3]))
