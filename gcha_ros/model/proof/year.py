"""Whether a sensor lasts through the weather, if its timetable stands still while it is too cold to charge.

Split its battery in two. One part covers the time between visits, for a sensor that draws all that they supply. The
other covers the weather, for a sensor that gets that supply steadily in every mild hour. docs/cells.md has more.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from gcha_ros.model.proof.taper import rate_at_w
from gcha_ros.model.sensor import Sensor
from gcha_ros.model.weather import Weather

# A timetable that gives far more than is needed is also judged as if it gave only these shares of that.
_SHARES_OF_THE_SUPPLY = (1.0, 0.7, 0.5, 0.3, 0.1)


def depth_j(sensor: Sensor, weather: Weather, supply_w: float) -> float:
    """The most that it loses in any span of time."""
    panel_w = np.array(weather.ghi_w_m2) / 1000 * sensor.panel_w * sensor.panel_share if sensor.panel_w else 0.0
    gain_w = np.minimum(panel_w, sensor.max_charge_w or math.inf) + supply_w
    loss_j = 3600 * (sensor.planned_w - np.where(weather.is_mild(sensor.min_charge_c), gain_w, 0.0))
    if loss_j.sum() > 1e-9 * 3600 * sensor.planned_w:
        return math.inf
    lost_j = np.concatenate(([0.0], loss_j, loss_j)).cumsum()
    return float((np.maximum.accumulate(lost_j[::-1])[::-1] - lost_j).max())


def lowest_level_j(
    sensor: Sensor, weather: Weather, rate_w: float, charging: float, swing_j: Callable[[float, float], float]
) -> float:
    """A level that it never falls below. It is under a coil for the share `charging` of the time.

    `swing_j` gives the deepest deficit of an ideal tank under its charges, from the power that they give and its drain.
    """
    best_j = sensor.capacity_j - depth_j(sensor, weather, 0.0)
    for share in _SHARES_OF_THE_SUPPLY:
        for top in sensor.tops():
            if best_j >= sensor.reserve_j or not charging:
                return best_j
            power_w = rate_at_w(sensor, rate_w, top)
            supply_w = share * charging * power_w
            lowest_j = top * sensor.capacity_j - depth_j(sensor, weather, supply_w) - swing_j(power_w, supply_w)
            best_j = max(best_j, lowest_j)
    return best_j
