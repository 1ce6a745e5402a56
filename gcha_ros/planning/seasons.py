"""How deep the weather takes a sensor's battery. docs/cells.md has the argument.

Robots are taken to supply a steady power in every hour that is mild enough, and nothing in the others.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.model.sensor import Sensor
from gcha_ros.model.weather import HOUR_S, Weather

# The supplies that are tried, in multiples of what a sensor draws. More than the last could make up for a frost in
# a thaw of an hour or two, but a fleet that has no forecast would miss so short a thaw.
SUPPLIES = 2.0 ** np.arange(-4, 3.01, 0.25)


def feels_the_weather(sensor: Sensor, weather: Weather | None) -> bool:
    if weather is None or not sensor.planned_w:
        return False
    return sensor.panel_w > 0 or (sensor.min_charge_c is not None and sensor.min_charge_c > weather.air_c.min())


def net_w(sensor: Sensor, weather: Weather, supply_w: float = 0.0) -> Floats:
    """What its battery loses in each hour."""
    return sensor.planned_w - (sensor.sun_w(weather.sun) + supply_w) * weather.is_mild(sensor.min_charge_c)


def deficits_j(net_w: Floats) -> Floats:
    """What a battery lacks at the end of each hour, in any year after the first. Infinite if it never recovers."""
    if net_w.sum() > 0:
        return np.full(len(net_w), math.inf)
    used_j = np.cumsum(np.tile(net_w, 2)) * HOUR_S
    return (used_j - np.minimum.accumulate(np.minimum(used_j, 0.0)))[len(net_w) :]


def needs_j(net_w: Floats) -> Floats:
    """What a battery must hold at the start of each hour, to last through all that comes."""
    return deficits_j(net_w[::-1])[::-1]


def depth_alone_j(sensor: Sensor, weather: Weather) -> float:
    return float(deficits_j(net_w(sensor, weather)).max())


def needs_no_robot(sensor: Sensor, weather: Weather | None) -> bool:
    """Whether its panel keeps it alive. The sun, unlike a robot, fills a battery to the brim."""
    if weather is None or not (sensor.panel_w and sensor.planned_w):
        return False
    return depth_alone_j(sensor, weather) <= sensor.capacity_j - sensor.reserve_j


def depths_j(sensor: Sensor, weather: Weather) -> Floats:
    """The deepest deficit of the year, under each of SUPPLIES."""
    drain_w, panel_w = sensor.planned_w, sensor.panel_w * sensor.panel_share
    most = min(sensor.max_charge_w or math.inf, 2 * panel_w) / drain_w
    return drain_w * _depths_of_a_watt_j(weather, sensor.min_charge_c, panel_w / drain_w, most)


@lru_cache(20_000)
def _depths_of_a_watt_j(weather: Weather, min_charge_c: float | None, panel_w: float, most_w: float) -> Floats:
    """For a sensor that draws 1 W. Most sensors of a field are then alike."""
    sun_w, is_mild = np.minimum(panel_w * weather.sun, most_w), weather.is_mild(min_charge_c)
    return np.array([deficits_j(1 - (sun_w + supply_w) * is_mild).max() for supply_w in SUPPLIES])
