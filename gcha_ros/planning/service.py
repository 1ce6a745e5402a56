"""Which sensors can be served, and what would have to change for the others."""

from __future__ import annotations

import math

from gcha_ros.errors import Unservable
from gcha_ros.model import trips
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.gcha.tours import lone_load

MOST_RELAYS = 16


def chargers_needed(scenario: Scenario, sensor: int) -> int:
    """How many chargers must take turns at one sensor that is in range: nearly always one."""
    load, charger = lone_load(scenario, sensor), scenario.charger
    period_s = load.longest_feasible_period_s(charger)
    return max(1, math.ceil(load.working_time_s(period_s, charger) / period_s))


def find_unservable(scenario: Scenario, relays: bool) -> list[Unservable]:
    """With `relays`, several chargers may take turns at a sensor that one cannot keep up with."""
    found = (_obstacle(scenario, i, relays) for i, sensor in enumerate(scenario.sensors) if sensor.planned_w > 0)
    return [obstacle for obstacle in found if obstacle]


def _obstacle(scenario: Scenario, i: int, relays: bool) -> Unservable | None:
    sensor, charger = scenario.sensors[i], scenario.charger
    if sensor.planned_w >= charger.delivered_w:
        return Unservable(
            sensor.id,
            f"it draws {sensor.planned_w:g} W and a charger delivers {charger.delivered_w:g} W",
            f"raise charger.power_w above {sensor.planned_w / charger.efficiency:g}, or lower its consumption",
        )
    load = lone_load(scenario, i)
    if math.isinf(load.length_m):
        return Unservable(sensor.id, "no road connects it to the station", "add a road; lines join at shared points")
    driving_j = trips.energy_j(charger, load.length_m, 0.0)
    least_s = load.shortest_period_s(charger)
    battery_j = charger.reserve_j + trips.energy_j(charger, load.length_m, load.charging_s(least_s, charger))
    bigger_battery = f"raise charger.battery_j above {battery_j:,.0f}"
    if driving_j >= charger.usable_j:
        return Unservable(
            sensor.id,
            f"it is out of range: the {load.length_m:,.0f} m there and back take {driving_j:,.0f} J "
            f"of a charger's {charger.usable_j:,.0f} J",
            f"{bigger_battery}, or move the station closer",
        )
    needed = chargers_needed(scenario, i)
    if needed <= (MOST_RELAYS if relays else 1):
        return None
    cures = [bigger_battery] if battery_j > charger.battery_j else []
    if least_s > load.longest_period_s:
        capacity_j = sensor.reserve_j + sensor.planned_w * load.overhead_s(charger)
        cures.append(f"raise its capacity_j above {capacity_j:,.0f}")
    turns = f", or use --method gcha-plus, where {needed} chargers take turns" if needed <= MOST_RELAYS else ""
    return Unservable(
        sensor.id,
        f"one charge does not last the {load.overhead_s(charger):,.0f} s that its charger needs to come back",
        f"{' and '.join(cures)}, or raise charger.speed_mps{turns}",
    )
