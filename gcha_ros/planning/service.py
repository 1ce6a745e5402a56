"""Which sensors can be served, and what would have to change for the others."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, Context

from gcha_ros.errors import Unservable
from gcha_ros.model import trips
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.cut_off import why_cut_off
from gcha_ros.planning.gcha.tours import lone_load

MOST_RELAYS = 16


def lone_period_s(scenario: Scenario, sensor: int, opening_s: float = 0.0) -> float:
    """The longest period for a sensor on its own. With `opening_s` it is that, doubled or halved some times."""
    period_s = lone_load(scenario, sensor).longest_feasible_period_s(scenario.charger)
    return opening_s * 2.0 ** math.floor(math.log2(period_s / opening_s) + 1e-12) if opening_s else period_s


def chargers_needed(scenario: Scenario, sensor: int, opening_s: float = 0.0) -> int:
    """How many chargers must take turns at one sensor that is in range: nearly always one."""
    period_s = lone_period_s(scenario, sensor, opening_s)
    return max(1, math.ceil(lone_load(scenario, sensor).working_time_s(period_s, scenario.charger) / period_s))


def obstacles(scenario: Scenario, relays: bool) -> list[Unservable]:
    """With `relays`, several chargers may take turns at a sensor that one cannot keep up with.

    The scenario has one station, and no hours.
    """
    found = (_obstacle(scenario, i, relays) for i, sensor in enumerate(scenario.sensors) if sensor.planned_w > 0)
    return [obstacle for obstacle in found if obstacle]


def _obstacle(scenario: Scenario, i: int, relays: bool) -> Unservable | None:
    sensor, charger = scenario.sensors[i], scenario.charger
    if sensor.load_w >= charger.delivered_w:
        return Unservable(
            sensor.id,
            f"it draws {sensor.planned_w:g} W and a charger delivers {charger.delivered_w * sensor.coil_share:g} W"
            + (f" through its coil, whose share is {sensor.coil_share:.2g}" if sensor.coil_share < 1 else ""),
            f"raise charger.power_w above {sensor.load_w / charger.efficiency:g}, or lower its consumption",
        )
    load = lone_load(scenario, i)
    if math.isinf(load.length_m):
        return Unservable(sensor.id, *why_cut_off(scenario, i))
    driving_j = load.energy_j(0.0, charger)
    least_s = load.shortest_period_s(charger)
    # A robot that recharges may need longer than any period, and then several take turns.
    battery_j = charger.reserve_j + load.energy_j(least_s if least_s < math.inf else load.overhead_s(charger), charger)
    bigger_battery = f"raise charger.battery_j above {battery_j:,.0f}"
    if driving_j >= charger.usable_j:
        return Unservable(
            sensor.id,
            f"it is out of range: the {load.length_m:,.0f} m there and back take {driving_j:,.0f} J "
            f"of a charger's {charger.usable_j:,.0f} J",
            f"{bigger_battery}, or move the station closer",
        )
    if late := _first_visit_obstacle(scenario, i):
        return late
    period_s = load.longest_feasible_period_s(charger)
    if trips.docking_s(charger) + load.charging_s(period_s, charger) > period_s:
        return Unservable(
            sensor.id,
            f"one charge does not last the {trips.docking_s(charger):,g} s that the next charger takes to dock",
            f"{bigger_battery}, or lower charger.stop_overhead_s",
        )
    needed = chargers_needed(scenario, i)
    if needed <= (MOST_RELAYS if relays else 1):
        return None
    cures = [bigger_battery] if battery_j > charger.battery_j else []
    if least_s == math.inf:
        cures.append("raise charger.recharge_w")
    elif least_s > load.longest_period_s:
        capacity_j = sensor.capacity_for(sensor.planned_w * (least_s - load.charging_s(least_s, charger)))
        cures.append(f"raise its capacity_j above {capacity_j:,.0f}")
    away_s = load.working_time_s(period_s, charger) - load.charging_s(period_s, charger)
    turns = f", or use --method gcha-plus, where {needed} chargers take turns" if needed <= MOST_RELAYS else ""
    return Unservable(
        sensor.id,
        f"one charge does not last the {away_s:,.0f} s that its charger needs to come back",
        f"{' and '.join(cures)}, or raise charger.speed_mps{turns}",
    )


def _first_visit_obstacle(scenario: Scenario, i: int) -> Unservable | None:
    """Sensors start full and robots at the station, so no number of robots helps a sensor that is empty first."""
    sensor, charger, home_m = scenario.sensors[i], scenario.charger, float(scenario.travel.out_m[i])
    lasts_s, needs_s = (
        sensor.usable_j / sensor.planned_w,
        trips.charge_starts_s(charger, trips.driving_s(charger, home_m)),
    )
    if needs_s <= lasts_s:
        return None
    cure = f"raise its capacity_j above {rounded_up(sensor.capacity_for(sensor.planned_w * needs_s))}"
    if (driving_s := trips.arrival_for_s(charger, lasts_s)) > 0:
        cure += f", or charger.speed_mps above {rounded_up(home_m / driving_s)}"
    digits = 3 if lasts_s < 10 else 0
    reason = f"it lasts {lasts_s:,.{digits}f} s, and a robot needs {needs_s:,.{digits}f} s to begin charging it"
    return Unservable(sensor.id, reason, cure)


def rounded_up(value: float) -> str:
    """To four digits, so that a cure that is typed in works."""
    return f"{float(Context(4, ROUND_CEILING).create_decimal(repr(value))):,.10g}"


def short_starts(plan: Plan) -> list[str]:
    """The sensors whose `energy_j` falls to their reserve before their first visit."""
    scenario = plan.scenario
    lasts_s = {
        s.id: (s.energy_j - s.reserve_j) / s.planned_w
        for s in scenario.sensors
        if s.energy_j is not None and s.energy_j < s.capacity_j and s.planned_w > 0
    }
    if not lasts_s:
        return []
    stops = (stop for schedule in plan.chargers for trip in schedule.trips for stop in trip.stops)
    in_time = {
        name for name, arrive_s, _ in stops if trips.charge_starts_s(scenario.charger, arrive_s) <= lasts_s.get(name, 0)
    }
    return sorted(lasts_s.keys() - in_time, key=lambda name: (lasts_s[name], name))
