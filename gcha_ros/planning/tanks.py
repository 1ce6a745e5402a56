"""The planners know only ideal tanks. Each real sensor is given one that is safe to plan for in its place.

The tank ends where more of the taper would not be worth its time. With weather, its reserve holds what the year's
worst spell takes, and it draws what robots must supply in mild hours. docs/cells.md has the argument.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gcha_ros.errors import Unservable
from gcha_ros.limits import MAX_QUANTITY
from gcha_ros.model import trips
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.sensor import Sensor
from gcha_ros.planning.open_time import obstacle_of_hours
from gcha_ros.planning.seasons import SUPPLIES, depths_j, feels_the_weather, needs_no_robot
from gcha_ros.planning.service import obstacles, rounded_up
from gcha_ros.planning.stations import nearest_stations, part_of

# Keeps rounding from taking a tank past what its cell can do.
_INSIDE = 1 - 1e-9
# Of a charge that goes into the taper: what is kept above the reserve, since no cell follows the curve to the joule.
_IN_HAND = 0.002
# Of its capacity: the least that a battery must have left for the time between visits, beyond the worst weather.
# A gauge would not show whether a smaller charge has worked.
_LEAST_SWING = 0.1
# So many of a sensor's tanks are tried, before it is named.
_TRIES = 12
# The battery that would do is looked for in steps of this factor.
_LARGER = 1.05


class Tanks(NamedTuple):
    """`scenario` has a tank for each sensor, in the same order. Those that are `unservable` have the best there is."""

    scenario: Scenario
    unservable: list[Unservable]


def as_tanks(scenario: Scenario, relays: bool, into_the_taper: bool = True) -> Tanks:
    """With `relays`, several chargers may take turns at a sensor.

    Tanks that do not go `into_the_taper` end as low as they can, and are safe for charges that begin at any level.
    """
    real = _real(scenario)
    if not real:
        return Tanks(scenario, obstacles_of_tanks(scenario, relays))
    visit_s, sensors = _visit_s(scenario), list(scenario.sensors)
    choices = {i: _choices(scenario, sensors[i], visit_s, into_the_taper) for i in real}
    for i in real:
        sensors[i] = choices[i][0] if choices[i] else _tank(scenario, sensors[i], sensors[i].charge_to, math.inf)
    named = {found.sensor: found for found in obstacles_of_tanks(_with(scenario, sensors), relays)}
    for i in (i for i in real if sensors[i].id in named or not choices[i]):
        if tank := _first_servable(scenario, choices[i][1:], relays):
            sensors[i] = tank
            del named[tank.id]
        elif found := _obstacle_of_the_cell(scenario, scenario.sensors[i], visit_s, relays):
            named[found.sensor] = found
    return Tanks(_with(scenario, sensors), list(named.values()))


def tanks_of(scenario: Scenario) -> Scenario:
    """For a fleet that is running, which need not know who cannot be served."""
    return as_tanks(scenario, relays=True).scenario if _real(scenario) else scenario


def _real(scenario: Scenario) -> list[int]:
    return [i for i, s in enumerate(scenario.sensors) if not s.is_ideal or feels_the_weather(s, scenario.weather)]


def obstacles_of_tanks(scenario: Scenario, relays: bool) -> list[Unservable]:
    """Each sensor is tried from its nearest station."""
    found: list[Unservable] = []
    homes = nearest_stations(scenario)
    for number, station in enumerate(scenario.every_station):
        part = part_of(scenario, number, (homes == number).nonzero()[0].tolist())
        named = {obstacle.sensor: obstacle for obstacle in obstacles(part, relays)}
        for obstacle in named.values():
            if station.farthest_dock_m and "battery_j" in obstacle.cure:
                dock = f"the station's farthest dock, {station.farthest_dock_m:,.3g} m off"
                obstacle = replace(obstacle, cure=f"{obstacle.cure}. That allows for the way to {dock}")
            found.append(obstacle)
        if part.hours:
            left = (i for i, sensor in enumerate(part.sensors) if sensor.planned_w > 0 and sensor.id not in named)
            found += filter(None, (obstacle_of_hours(part, i) for i in left))
    return found


def _with(scenario: Scenario, tanks: Sequence[Sensor]) -> Scenario:
    return replace(scenario, sensors=tuple(tanks), weather=None)


def _first_servable(scenario: Scenario, tanks: Sequence[Sensor], relays: bool) -> Sensor | None:
    return next((tank for tank in tanks if not obstacles_of_tanks(_with(scenario, [tank]), relays)), None)


def _visit_s(scenario: Scenario) -> float:
    """Roughly what one more stop adds to a trip."""
    home_m = scenario.travel.from_stations_m.min(axis=0)
    home_m = home_m[np.isfinite(home_m)]
    hop_m = float(home_m.mean()) * min(2.0, 4 / math.sqrt(len(home_m))) if len(home_m) else 0.0
    return max(trips.overhead_s(scenario.charger, hop_m, 1) - scenario.charger.swap_s, 1e-3)


def _tank(scenario: Scenario, sensor: Sensor, top: float, rate_w: float) -> Sensor:
    rated_w = scenario.charger.delivered_w
    share = sensor.share_of(rated_w)
    return replace(
        sensor, charge_to=top, coil_share=share if rate_w >= share * rated_w else _INSIDE * rate_w / rated_w,
        max_charge_w=None, taper_from=1.0, min_charge_c=None, cell=None, panel_w=0.0,
    )  # fmt: skip


def _choices(scenario: Scenario, sensor: Sensor, visit_s: float, into_the_taper: bool = True) -> list[Sensor]:
    """The tanks that are safe, by how much of a robot's time each would take."""
    if not sensor.planned_w or needs_no_robot(sensor, scenario.weather):
        return [replace(_tank(scenario, sensor, sensor.charge_to, math.inf), consumption_w=0.0, consumption_max_w=None)]
    slowly, found = trips.stretch(scenario.charger).charging, []
    for top, rate_w, supply_w, kept_j in _ways(scenario, sensor, into_the_taper):
        swing_j = top * sensor.capacity_j - kept_j
        busy = slowly * supply_w / rate_w + visit_s * supply_w / swing_j * (1 - supply_w / rate_w)
        found.append((busy, top, rate_w, supply_w, kept_j))
    return [
        replace(_tank(scenario, sensor, top, rate_w), consumption_w=supply_w, consumption_max_w=None, reserve_j=kept_j)
        for _, top, rate_w, supply_w, kept_j in sorted(found)[:_TRIES]
    ]


def _ways(scenario: Scenario, sensor: Sensor, into_the_taper: bool) -> Iterator[tuple[float, float, float, float]]:
    """Each is a top, the power that a charge gives up to it, the power to supply, and the level to keep."""
    cell, drain_w, weather = sensor.cell_under(scenario.charger.delivered_w), sensor.planned_w, scenario.weather
    tops = [top for top in sensor.tops() if top * sensor.capacity_j > sensor.reserve_j]
    if weather and feels_the_weather(sensor, weather):
        kept_j = sensor.reserve_j + depths_j(sensor, weather) / _INSIDE
        for top in tops:
            rate_w, most_j = cell.power_w(top * cell.capacity_j), (top - _LEAST_SWING) * cell.capacity_j
            for k in np.flatnonzero((kept_j <= most_j) & (SUPPLIES * drain_w < rate_w)):
                yield top, rate_w, float(SUPPLIES[k] * drain_w), float(kept_j[k])
        return
    for top in tops if into_the_taper else tops[:1]:
        top_j, low_j = top * cell.capacity_j, sensor.reserve_j
        rate_w = cell.power_w(top_j)
        # Equal charges at equal intervals begin at the reserve, where the cell is quick. Others may begin anywhere.
        if into_the_taper and drain_w < rate_w < cell.rate_w and not scenario.hours:
            low_j += _IN_HAND * (top_j - low_j)
            rate_w = drain_w + (top_j - low_j) / cell.seconds(low_j, top_j, drain_w)
        if rate_w > drain_w:
            yield top, rate_w, drain_w, low_j


def _obstacle_of_the_cell(scenario: Scenario, sensor: Sensor, visit_s: float, relays: bool) -> Unservable | None:
    """None if an ideal battery could not be served either."""
    rated_w, drain_w, weather = scenario.charger.delivered_w, sensor.planned_w, scenario.weather
    taken_w = sensor.cell_under(rated_w).power_w(sensor.reserve_j)
    if taken_w * _INSIDE <= drain_w < rated_w * sensor.coil_share:
        reason = f"it draws {drain_w:g} W, and its cell takes at most {taken_w:.3g} W"
        return Unservable(sensor.id, reason, "fit a cell with a higher max_charge_w, or lower its consumption")
    if weather is None or not feels_the_weather(sensor, weather):
        if _choices(scenario, sensor, visit_s) or drain_w >= rated_w * sensor.coil_share:
            return None
        reason = f"its cell takes less than the {drain_w:g} W that it draws, except when it is nearly empty"
        return Unservable(sensor.id, reason, "raise its taper_from, or lower its consumption")
    if obstacles_of_tanks(_with(scenario, [_tank(scenario, sensor, sensor.charge_to, math.inf)]), relays):
        return None
    frost_h, life_h = weather.longest_frost_h(sensor.min_charge_c), sensor.usable_j / drain_w / 3600
    if frost_h == math.inf:
        reason = f"the weather is never as warm as its min_charge_c of {sensor.min_charge_c:g} °C"
        return Unservable(sensor.id, reason, "fit a cell that charges in the cold")
    reason = f"it lasts {life_h:,.0f} h, and the longest frost, in which it takes no charge, lasts {frost_h:,.0f} h"
    if life_h > frost_h:
        reason += "; the thaws between frosts are too short to fill it again"
    capacity_j = max(sensor.capacity_j, sensor.reserve_j + drain_w * frost_h * 3600)
    largest_j = min(100 * capacity_j, MAX_QUANTITY)
    while (capacity_j := capacity_j * _LARGER) < largest_j:
        if _first_servable(scenario, _choices(scenario, replace(sensor, capacity_j=capacity_j), visit_s)[:1], relays):
            # One step more, since the least that can be proven would keep a robot at it in every thaw.
            cure = f"raise its capacity_j above {rounded_up(capacity_j * _LARGER)}"
            return Unservable(sensor.id, reason, f"{cure}, or fit a cell that charges in the cold")
    return Unservable(sensor.id, reason, "lower its consumption, or fit a cell that charges faster or in the cold")
