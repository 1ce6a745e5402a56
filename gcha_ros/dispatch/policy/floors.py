"""How far from empty each sensor is kept. This is where doubt, idle time and spares become safety."""

from __future__ import annotations

import numpy as np

from gcha_ros.arrays import Floats, Mask
from gcha_ros.dispatch.estimate.belief import FAILED, LIFT
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.model.hours import DAY_S

# In s: a sensor should last a night in which no charge works, and the morning that it takes to catch up.
_NIGHT_S = 12 * 3600.0
# Of a full battery: the least and the most that is kept in a field without surprises. The first is for sudden losses,
# and beyond the second the visits multiply.
_LEAST, _MOST = 0.35, 0.6
# Of a full battery: the most that is kept whatever the doubt, so that a visit is still worth its drive.
_HIGHEST = 0.7
# Of the fleet's time: up to the first load it can afford the whole cushion, and from the second on none.
_ROOMY, _FULL = 0.75, 1.0


def affordable(load: float, robots: int) -> float:
    """The share of the cushion that the fleet has time for."""
    return float(np.clip((_FULL - load / max(robots, 1e-9)) / (_FULL - _ROOMY), 0, 1))


def floors_j(field: Field, estimates: SensorEstimates, own: Mask, share: float) -> Floats:
    """The level at which each sensor should be charged: its reserve, and `share` of a cushion on top of that.

    The cushion grows with the sensor's own spread, and with that of the field, since trouble seldom strikes only one.
    """
    full_j, reserve_j = estimates.full_j, estimates.reserve_j
    spread = estimates.spread + field_spread(estimates, own)
    wanted_j = np.clip((_NIGHT_S + field.trip_s / 2) * estimates.drain_w, _LEAST * full_j, _MOST * full_j) * (
        1 + 2 * spread
    )
    highest_j = _HIGHEST * full_j
    if hours := field.scenario.hours:
        # A full battery must outlast the closure well before it is down to the floor.
        through_the_night_j = full_j - estimates.drain_w * (DAY_S - hours.length_s)
        highest_j = np.minimum(highest_j, (reserve_j + through_the_night_j) / 2)
    cushion_j = np.minimum(wanted_j + estimates.doubt_j, highest_j) - reserve_j
    return reserve_j + share * np.maximum(cushion_j, 0.0)


def fills_j(estimates: SensorEstimates, served: Mask, floor_j: Floats, now_s: float) -> Floats:
    """The level up to which each sensor is charged.

    Near the top a cell takes less, and a wrong estimate wastes the most, so a fleet that is behind stops short of it.
    One that has time goes a little beyond, to find out whether the top is where it was thought to be.
    """
    behind = float((estimates.energy_j(now_s) < floor_j)[served].mean()) if served.any() else 0.0
    short = np.clip(behind - FAILED, 0, FAILED) * np.minimum(
        (estimates.spread + field_spread(estimates, served)) / LIFT, 1
    )
    return estimates.full_j * (1 - short) + np.where(short > 0, 0.0, estimates.overfill_j)


def field_spread(estimates: SensorEstimates, own: Mask) -> float:
    return float(estimates.spread[own].mean()) if own.any() else 0.0
