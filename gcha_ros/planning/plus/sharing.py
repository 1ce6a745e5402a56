"""Sensors that several chargers serve: because one cannot keep up, or because whole sensors do not pack."""

from __future__ import annotations

from collections.abc import Sequence

from gcha_ros.model.plan import Trip
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.trips import docking_s, stretch
from gcha_ros.planning.cycles import Cycle, periodic_trip, timed_trip
from gcha_ros.planning.gcha.tours import lone_load
from gcha_ros.planning.service import chargers_needed, lone_period_s

HUNGRY_SHARE = 0.25


def relay(scenario: Scenario, sensor: int, opening_s: float = 0.0) -> list[Cycle]:
    """Chargers of its own that take turns at one sensor."""
    period_s, count = lone_period_s(scenario, sensor, opening_s), chargers_needed(scenario, sensor, opening_s)
    return [Cycle(count * period_s, (periodic_trip(scenario, [sensor], period_s, k * period_s),)) for k in range(count)]


def wrap_around(scenario: Scenario, sensors: Sequence[int]) -> tuple[list[Cycle], list[int]]:
    """McNaughton's rule at one common period, for the hungry sensors and as many more as fill the last charger.

    A sensor that does not fit ends one charger's cycle and begins the next one's. It is split only if it fits a
    period with both dockings, so that the two parts never meet. Returns the cycles and the sensors that are left.
    """
    charger, slowly = scenario.charger, stretch(scenario.charger).charging
    ordered = sorted(sensors, key=lambda i: -scenario.sensors[i].load_w)
    loads = {i: lone_load(scenario, i) for i in ordered}
    hungry = {i for i in ordered if loads[i].charging_s(1, charger) * slowly > HUNGRY_SHARE}
    if len(hungry) < 3:
        return [], ordered
    period_s = min(loads[i].longest_feasible_period_s(charger) for i in hungry)
    fleet: list[list[Trip]] = [[]]
    free_from_s, left = 0.0, []
    for i in ordered:
        charge_s, overhead_s = loads[i].charging_s(period_s, charger), loads[i].overhead_s(charger)
        room_s = (period_s - free_from_s - overhead_s) / slowly
        if i not in hungry and (charge_s > room_s or loads[i].longest_feasible_period_s(charger) < period_s):
            left.append(i)
            continue
        if charge_s * slowly + overhead_s > period_s:
            left.append(i)
            continue
        if charge_s > room_s:
            if room_s > 0 and charge_s * slowly + overhead_s + docking_s(charger) <= period_s:
                fleet[-1].append(timed_trip(scenario, [i], [room_s], free_from_s))
                charge_s -= room_s
            fleet.append([])
            free_from_s = 0.0
        fleet[-1].append(timed_trip(scenario, [i], [charge_s], free_from_s))
        free_from_s += overhead_s + charge_s * slowly
    return [Cycle(period_s, tuple(trips)) for trips in fleet if trips], left
