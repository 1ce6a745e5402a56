"""Too few chargers: which sensors to keep."""

from __future__ import annotations

import numpy as np

from gcha_ros.arrays import Floats, Mask
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.model import trips

# Estimates for service by need: the share of a charger's time that can be used, and the share of a sensor's battery
# that a visit fills.
_USABLE_TIME, _TYPICAL_CHARGE = 0.98, 0.75
# A sensor that was given up counts this share dearer, so that it is not taken back and dropped again by turns.
_RELUCTANCE = 0.2
# A sensor is low with this share of its usable battery left. A fleet is falling behind if more than that share are.
_LOW = 0.08
# A fleet that chases low sensors all over the field gets only about half its usual work done. It counts on that once
# this share of the sensors are low. Later, a backlog grows faster than it is cleared.
_LOST_IN_A_CHASE, _CHASING = 0.5, 1 / 6


def time_shares(field: Field, drain_w: Floats, delivered_w: Floats) -> Floats:
    """The share of one charger's time that each sensor takes when it is served by need."""
    hours, load_j = field.scenario.hours, field.trip_load_j * (delivered_w / field.charger.delivered_w)
    visit_j = np.minimum(_TYPICAL_CHARGE * field.usable_j, load_j)
    charging = (trips.stretch(field.charger).charging + field.carrying) / delivered_w
    return drain_w * (charging + field.hop_s / visit_j) * (hours.stretch if hours else 1)


def least_share(field: Field, estimates: SensorEstimates, served: Mask, load: float, robots: int) -> float:
    """The share of a full charge below which the time between stops would take all that the fleet has left over."""
    hours = field.scenario.hours
    visits = estimates.mean_w[served] / (_TYPICAL_CHARGE * field.usable_j[served])
    # Sensors that are visited for their urgency lie about twice as far apart as those that are chosen by their place.
    hops = 2 * float(visits.sum()) * field.hop_s * (hours.stretch if hours else 1)
    return hops / max(hops + max(robots - load, 0.0) / 2, 1e-9)


def is_shortage_sure(field: Field, estimates: SensorEstimates, servable: Mask, robots: int, now_s: float) -> bool:
    """Robots that would do for the field as declared are too few only once its batteries are half empty on average."""
    declared = time_shares(field, estimates.declared_w, field.charger.delivered_w * estimates.declared_share)
    if declared[servable].sum() > robots * _USABLE_TIME or estimates.given_up[servable].any():
        return True
    return bool(estimates.energy_j(now_s)[servable].sum() < estimates.full_j[servable].sum() / 2)


def give_up(estimates: SensorEstimates, shares: Floats, chargers: float) -> Mask:
    """Keep sensors by priority, and the cheapest first. A sensor given up stays so unless there is clearly room."""
    left, before = chargers * _USABLE_TIME, estimates.given_up & (shares > 0)
    dropped = np.zeros(len(shares), dtype=bool)
    if shares.sum() + _RELUCTANCE * shares[before].sum() <= left:
        return dropped
    asked = shares * np.where(before, 1 + _RELUCTANCE, 1.0)
    order = np.lexsort((asked, -estimates.priority))
    for i, share in zip(order.tolist(), asked[order].tolist(), strict=True):
        if share <= left:
            left -= share
        else:
            dropped[i] = True
    return dropped


def share_to_shed(field: Field, estimates: SensorEstimates, servable: Mask, now_s: float) -> float:
    """The share of its time that a fleet must not count on, because it is falling behind.

    Once many sensors are low, charges get short and the time goes into driving. Nearly all would then run empty.
    """
    level_j = np.where(estimates.is_trusted, estimates.energy_j(now_s), estimates.reckoned_j)
    low = (level_j < estimates.reserve_j + _LOW * field.usable_j)[servable & ~estimates.given_up]
    # One or two that are low are no sign of that, however small the field.
    share_low = (low.sum() - 2) / max(len(low), 1)
    return float(np.interp(share_low, (_LOW, _CHASING), (0.0, _LOST_IN_A_CHASE)))
