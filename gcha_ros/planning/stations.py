"""Several stations: which sensor is served from which, and where they should stand."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.checks import require_range
from gcha_ros.errors import InputError
from gcha_ros.ground.points import Point
from gcha_ros.limits import MAX_STATIONS
from gcha_ros.model import trips
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario, Station

# A fleet can be this busy at best. Sensors are moved with this much more of their work than it takes to free a robot.
_FULL, _MORE = 0.96, 1.3
# A sensor is moved only to a station that is at most this many times as far as its own station's farthest sensor.
_FARTHER = 4.0
_STARTS, _ROUNDS = 8, 30
# On roads a station stands at the best of this many sensors that are nearest to the middle.
_CANDIDATES = 30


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


def with_placed_stations(scenario: Scenario, count: int) -> Scenario:
    """Weighted k-medians: each sensor pulls by how often it must be visited, and none is left out of range."""
    require_range("the number of stations to place", count, 1, MAX_STATIONS)
    xy = scenario.travel.xy[: len(scenario.sensors)]
    if count > len(np.unique(xy, axis=0)):
        raise InputError(f"cannot place {count} stations among sensors at {len(np.unique(xy, axis=0))} places")
    scenario.require_consumption()
    weights = np.array([sensor.planned_w / sensor.usable_j for sensor in scenario.sensors]) + 1e-18
    range_m = (
        scenario.charger.usable_j / max(2 * trips.driving_j_per_m(scenario.charger), 1e-12) / scenario.detour_factor
    )
    random = np.random.default_rng(0)

    def cost(centres: Floats) -> tuple[int, float]:
        gaps_m = _gaps_m(xy, centres).min(axis=1)
        return int((gaps_m >= range_m).sum()), float(weights @ gaps_m)

    tried = (_medians(xy, weights, _spread_out(xy, weights, count, random, k == 0)) for k in range(_STARTS))
    centres = min(tried, key=cost)
    places = sorted(Point(round(x, 2), round(y, 2)) for x, y in centres.tolist())
    if not scenario.travel.straight:
        places = _on_the_ground(scenario, weights, np.array(places))
    stations = tuple(Station(f"station_{k}", *place) for k, place in enumerate(places, 1))
    return replace(scenario, stations=stations, sink=scenario.sink or (None if scenario.stations else scenario.station))


def _gaps_m(xy: Floats, centres: Floats) -> Floats:
    return np.hypot(xy[:, None, 0] - centres[:, 0], xy[:, None, 1] - centres[:, 1])


def _spread_out(xy: Floats, weights: Floats, count: int, random: np.random.Generator, farthest: bool) -> Floats:
    chosen = [int(random.choice(len(xy), p=weights / weights.sum()))]
    while len(chosen) < count:
        pull = _gaps_m(xy, xy[chosen]).min(axis=1)
        chosen.append(int(pull.argmax() if farthest else random.choice(len(xy), p=pull * weights / (pull @ weights))))
    return xy[chosen]


def _medians(xy: Floats, weights: Floats, centres: Floats) -> Floats:
    """Weiszfeld's steps, each after giving every sensor to its nearest centre. The first goes to the mean."""
    for step in range(_ROUNDS):
        gaps_m = _gaps_m(xy, centres)
        homes = gaps_m.argmin(axis=1)
        pull = weights / np.maximum(gaps_m.min(axis=1), 1.0) if step else weights
        total = np.bincount(homes, pull, len(centres))[:, None]
        sums = np.column_stack([np.bincount(homes, pull * axis, len(centres)) for axis in xy.T])
        centres = np.where(total > 0, sums / np.maximum(total, 1e-300), centres)
    return centres


def _on_the_ground(scenario: Scenario, weights: Floats, centres: Floats) -> list[Point]:
    """A straight-line middle may be far from any road, so each station moves to the best sensor's place near it."""
    travel = scenario.travel
    gaps_m = _gaps_m(travel.xy[: len(weights)], centres)
    places = []
    for k in range(len(centres)):
        own, near = (gaps_m.argmin(axis=1) == k).nonzero()[0], np.argsort(gaps_m[:, k], kind="stable")[:_CANDIDATES]
        costs = np.minimum(travel.table[np.ix_(near, own)], 1e12) @ weights[own]
        places.append(travel.points[int(near[costs.argmin()])])
    return places
