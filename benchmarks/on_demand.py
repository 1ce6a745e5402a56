"""The plainest policy that might work, to measure the dispatcher against. It has no plan and no estimator."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator

import numpy as np

from gcha_ros import Point, Scenario
from gcha_ros.model import trips
from gcha_ros.sim.world import Body, World

# Of a battery: a sensor asks below the first share, and is charged up to the second.
ASKS_BELOW, CHARGED_TO = 0.6, 0.85
# In s: a sensor that would not last this long goes before nearer ones, and how often an idle robot looks for work.
URGENT_S, IDLE_S = 6 * 3600.0, 300.0


class OnDemand:
    """A free robot goes to the sensor that is most urgent, or else to one that is near and low, by its last reading."""

    def __init__(self, scenario: Scenario, world: World) -> None:
        self._scenario, self._world = scenario, world
        self._capacity_j, self._drain_w, shares = np.array(
            [(sensor.capacity_j, sensor.planned_w, sensor.coil_share) for sensor in scenario.sensors]
        ).T
        self._gain_w = np.maximum(scenario.charger.delivered_w * shares - self._drain_w, 0.1)
        self._read_j, self._taken = self._capacity_j.copy(), np.zeros(len(shares), dtype=bool)
        self.driven_m = 0.0

    def run(self, lost_s: dict[str, float], end_s: float) -> None:
        """`lost_s` has each robot, and when it stops for good."""
        world, robots = self._world, {name: self._robot(name) for name in lost_s}
        wakes = sorted((0.0, name) for name in robots)
        while (now_s := min(wakes[0][0] if wakes else math.inf, world.report_s)) < end_s:
            world.advance(now_s)
            if world.report_s <= now_s:
                sensors, energy_j = world.report()
                self._read_j[sensors] = np.where(np.isnan(energy_j), self._read_j[sensors], energy_j)
            elif now_s >= lost_s[name := heapq.heappop(wakes)[1]]:
                robots[name].close()
            else:
                heapq.heappush(wakes, (min(now_s + next(robots[name]), lost_s[name]), name))
        world.advance(end_s)

    def _next_stop(self, here: int, held_j: float) -> tuple[int, float, float] | None:
        """The sensor, the way there and the length of its charge."""
        charger, travel = self._scenario.charger, self._scenario.travel
        asking = (~self._taken & (self._read_j < ASKS_BELOW * self._capacity_j)).nonzero()[0]
        if not len(asking):
            return None
        way_m, read_j, capacity_j = travel.many(here, asking), self._read_j[asking], self._capacity_j[asking]
        charge_s = (CHARGED_TO * capacity_j - read_j) / self._gain_w[asking]
        cost_j = trips.energy_j(charger, way_m + travel.back_m[asking], charge_s, charger.stop_overhead_s)
        lasts_s = read_j / self._drain_w[asking]
        is_urgent = (lasts_s < 1.7 * URGENT_S) | (read_j < 0.35 * capacity_j)
        rank = np.where(is_urgent, lasts_s + 2 * way_m / charger.speed_mps, 1e9 + way_m / (1 - read_j / capacity_j))
        k = int(np.where(cost_j < held_j - charger.reserve_j, rank, math.inf).argmin())
        return (int(asking[k]), float(way_m[k]), float(charge_s[k])) if cost_j[k] < held_j - charger.reserve_j else None

    def _robot(self, name: str) -> Iterator[float]:
        """Yields how long each thing that it does takes."""
        charger, travel = self._scenario.charger, self._scenario.travel
        here, held_j = travel.station, charger.battery_j
        while True:
            if stop := self._next_stop(here, held_j):
                here, way_m, charge_s = stop
                sensor, self._taken[here] = self._scenario.sensors[here], True
                held_j -= trips.energy_j(charger, way_m, charge_s, charger.stop_overhead_s)
                self.driven_m += way_m
                try:
                    yield trips.charge_starts_s(charger, trips.driving_s(charger, way_m))
                    self._world.place(name, Body(Point(*sensor.stand[:2]), sensor.id, 0.0, False))
                    yield charge_s
                    self._read_j[here] = CHARGED_TO * sensor.capacity_j
                finally:
                    self._world.place(name, Body(Point(*sensor.stand[:2]), None, 0.0, False))
                    self._taken[here] = False
            elif here != travel.station:
                way_m, here = float(travel.back_m[here]), travel.station
                held_j -= trips.energy_j(charger, way_m, 0.0)
                self.driven_m += way_m
                yield trips.driving_s(charger, way_m) + charger.swap_s
                held_j = held_j if charger.recharge_w else charger.battery_j
            else:
                wait_s = max(trips.recharge_s(charger, min(charger.battery_j - held_j, charger.battery_j / 4)), IDLE_S)
                held_j = min(held_j + wait_s * (charger.recharge_w or 0.0), charger.battery_j)
                yield wait_s
