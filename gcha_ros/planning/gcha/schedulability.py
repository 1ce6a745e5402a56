"""Algorithm 1: the tour schedulability (TS) condition."""

from __future__ import annotations

import math
from dataclasses import dataclass

from gcha_ros.model import trips
from gcha_ros.model.scenario import Charger
from gcha_ros.model.sensor import Sensor

# A sensor that draws next to nothing would stretch a cycle past what a timetable can resolve.
LONGEST_PERIOD_S = 1e9
# So would one that draws all but U, whose time off charge is a sliver of its period.
_MOST_LIFETIMES = 1e8


def longest_period_s(sensor: Sensor, charger: Charger) -> float:
    """T_max of one sensor that draws something, and less than U."""
    drain_w, delivered_w = sensor.planned_w, charger.delivered_w * sensor.coil_share
    lifetime_s = sensor.usable_j / drain_w
    spare_w = max(delivered_w - drain_w, delivered_w / _MOST_LIFETIMES / 2)
    return min(lifetime_s * delivered_w / spare_w, _MOST_LIFETIMES * lifetime_s, LONGEST_PERIOD_S)


@dataclass(frozen=True)
class TourLoad:
    """What the TS condition needs to know about a tour."""

    length_m: float = 0.0
    stops: int = 0
    load_w: float = 0.0
    longest_period_s: float = math.inf

    def extended(self, sensor: Sensor, detour_m: float, charger: Charger) -> TourLoad:
        return TourLoad(
            self.length_m + detour_m,
            self.stops + 1,
            self.load_w + sensor.load_w,
            min(self.longest_period_s, longest_period_s(sensor, charger)),
        )

    def overhead_s(self, charger: Charger) -> float:
        """The working time that does not depend on the period."""
        return trips.overhead_s(charger, self.length_m, self.stops)

    def charging_s(self, period_s: float, charger: Charger) -> float:
        return period_s * self.load_w / charger.delivered_w

    def working_time_s(self, period_s: float, charger: Charger) -> float:
        return self.overhead_s(charger) + self.charging_s(period_s, charger) * trips.stretch(charger).charging

    def energy_j(self, period_s: float, charger: Charger) -> float:
        return trips.energy_j(
            charger, self.length_m, self.charging_s(period_s, charger), trips.docking_s(charger, self.stops)
        )

    def shortest_period_s(self, charger: Charger) -> float:
        """T_min."""
        spare_w = charger.delivered_w - self.load_w * trips.stretch(charger).charging
        return self.overhead_s(charger) * charger.delivered_w / spare_w if spare_w > 0 else math.inf

    def longest_feasible_period_s(self, charger: Charger) -> float:
        """T_max, or less where the charger's battery gives out first."""
        left_j = charger.usable_j - self.energy_j(0.0, charger)
        efficiency = charger.efficiency * (charger.power_w / trips.charging_w(charger))
        return min(self.longest_period_s, left_j * efficiency / self.load_w)


def anchored_period_s(load: TourLoad, charger: Charger, anchor: float = 1.0) -> float | None:
    """The anchored period if the tour is schedulable, else None. Anchor 0 is T_min, and 1 is T_max."""
    shortest_s = load.shortest_period_s(charger)
    if shortest_s > load.longest_period_s:
        return None
    period_s = load.longest_period_s - (1 - anchor) * (load.longest_period_s - shortest_s)
    # A tour with no driving has T_min = 0, which is no period.
    period_s = max(period_s, shortest_s, min(1.0, load.longest_period_s))
    return period_s if load.energy_j(period_s, charger) <= charger.usable_j else None
