"""How much longer the legs really take than the distances say, from the delays that robots report."""

from __future__ import annotations

import statistics
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from gcha_ros.model import trips
from gcha_ros.model.scenario import Charger, Scenario
from gcha_ros.protocol.messages import Outcome, Status, TripOrder

# The middle of the last trips counts, so that one blocked aisle teaches nothing. This many are enough.
_TRIPS, _ENOUGH = 5, 3
# Legs must take this many times as long as planned, and a trip be this many seconds late, to be worth a new plan.
_LONGER, _LATE_S = 1.15, 2.0
# A speed that only varies can make trips this much longer. Up to there, all but one of five must show it.
_BEYOND_CHANCE = 1.3
# A robot that is early waits, so a guess that is too long is never corrected. This is all that is added.
_HEADROOM = 1.05
_MOST_DETOUR = 100.0
# A robot may only be slow, so no sensor is put out of range: driving may take up to this share of the battery.
_MOST_OF_THE_BATTERY = 0.8
_MOST_WATCHED = 1000


@dataclass
class _Watched:
    """`first_s` is the ordered start of the first charge, and `set_out_late_s` the delay that is not the driving's."""

    stops: int
    driving_s: float
    first_s: float
    set_out_late_s: float | None = None


class Legs:
    """`factor` is on top of the scenario's `detour_factor`."""

    def __init__(self) -> None:
        self.factor = 1.0
        self._watched: dict[str, _Watched] = {}
        self._ratios: deque[float] = deque(maxlen=_TRIPS)

    def watch(self, order: TripOrder, charger: Charger) -> None:
        driving_s = trips.driving_s(charger, sum(waypoint.leg_m for waypoint in order.waypoints))
        first_s = trips.charge_starts_s(charger, order.waypoints[0].arrive_s)
        if driving_s > 0:
            self._watched[order.id] = _Watched(len(order.waypoints), driving_s, first_s)
        if len(self._watched) > _MOST_WATCHED:
            del self._watched[next(iter(self._watched))]

    def hear(self, status: Status, charger: Charger) -> bool:
        """Returns whether `factor` has changed."""
        for held in status.trips:
            if (trip := self._watched.get(held.id)) and len(held.visits) == trip.stops:
                if trips.arrival_for_s(charger, held.visits[0].start_s) > status.stamp_s + 1e-3:
                    trip.set_out_late_s = max(held.visits[0].start_s - trip.first_s, 0.0)
        for result in status.results:
            trip = self._watched.pop(result.id, None)
            if trip and trip.set_out_late_s is not None and result.outcome is Outcome.COMPLETED and not result.skipped:
                late_s = result.delay_s - trip.set_out_late_s
                self._ratios.append(1 + late_s / trip.driving_s if late_s > _LATE_S else 1.0)
                if (ratio := self._proven_ratio()) > _LONGER:
                    self.factor = min(self.factor * ratio * _HEADROOM, _MOST_DETOUR)
                    self._watched.clear()
                    self._ratios.clear()
                    return True
        return False

    def _proven_ratio(self) -> float:
        if len(self._ratios) < _ENOUGH:
            return 1.0
        ratio = statistics.median_low(self._ratios)
        return ratio if ratio > _BEYOND_CHANCE else sorted(self._ratios)[int(len(self._ratios) == _TRIPS)]

    def applied(self, scenario: Scenario) -> Scenario:
        if self.factor == 1:
            return scenario
        with np.errstate(invalid="ignore"):
            shares = trips.energy_j(scenario.charger, 2 * scenario.travel.from_stations_m.min(axis=0), 0.0)
        shares = shares / scenario.charger.usable_j
        self.factor = min(self.factor, max(_MOST_OF_THE_BATTERY / shares[shares < 1].max(initial=1e-9), 1.0))
        return replace(scenario, detour_factor=min(scenario.detour_factor * self.factor, _MOST_DETOUR))
