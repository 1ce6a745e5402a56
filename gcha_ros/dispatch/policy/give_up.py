"""Too few chargers: which sensors to keep."""

from __future__ import annotations

import numpy as np

from gcha_ros.arrays import Floats, Mask
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.model import trips

# Estimates for service on demand: the share of a charger's time that can be used, the share of a sensor's battery
# that a visit fills, and the drive between stops as a share of the mean drive from the station.
_USABLE_TIME = 0.98
_TYPICAL_CHARGE = 0.75
_HOP_SHARE = 0.5
# A sensor that was given up counts this share dearer, so that it is not taken back and dropped again by turns.
_RELUCTANCE = 0.2
# A fleet that needs more than this share of its time is tight. So is one with a sensor whose reserve is below
# this share of its capacity.
_ROOMY, _LEAST_RESERVE = 0.85, 0.01
# A sensor is low with this share of its usable battery left. A fleet is falling behind if the second share of them are.
_LOW, _BEHIND = 0.1, 0.08
# The share of a fleet's time that is shed for each share of sensors beyond that, and the most that is.
_SHED_GAIN, _MOST_SHED = 2.0, 0.3


def time_shares(field: Field, drain_w: Floats, delivered_w: Floats) -> Floats:
    """The share of one charger's time that each sensor takes when it is served on demand."""
    charger = field.charger
    slowly, hours = trips.stretch(charger), field.scenario.hours
    hop_s = _HOP_SHARE * field.mean_home_s * slowly.driving + trips.docking_s(charger) * slowly.standing
    load_j = field.trip_load_j * (delivered_w / charger.delivered_w)
    visit_j = np.minimum(_TYPICAL_CHARGE * field.usable_j, load_j)
    trip_s = trips.overhead_s(charger, field.round_m, 0)
    return (
        drain_w * (slowly.charging / delivered_w + hop_s / visit_j + trip_s / load_j) * (hours.stretch if hours else 1)
    )


def give_up(field: Field, estimates: SensorEstimates, servable: Mask, chargers: float) -> Mask:
    """Keep sensors by priority, and the cheapest first. A sensor given up stays so unless there is clearly room."""
    shares = np.where(servable, time_shares(field, estimates.mean_w, estimates.likely_delivered_w), 0.0)
    left, before = chargers * _USABLE_TIME, estimates.given_up & servable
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
    low = (estimates.energy_j(now_s) < estimates.reserve_j + _LOW * field.usable_j)[servable & ~estimates.given_up]
    return float(np.clip(_SHED_GAIN * (low.mean() - _BEHIND), 0, _MOST_SHED)) if len(low) else 0.0


def is_tight(field: Field, estimates: SensorEstimates, own: Mask, chargers: int) -> bool:
    shares = time_shares(field, estimates.declared_w, field.charger.delivered_w * estimates.evidence.coils.declared)
    no_reserve = estimates.reserve_j < _LEAST_RESERVE * estimates.capacity_j
    return float(shares[field.in_range & own].sum()) > _ROOMY * chargers or bool(no_reserve[own].any())
