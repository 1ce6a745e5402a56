"""Too few chargers: which sensors to keep."""

from __future__ import annotations

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.sensors import Ledger

# Estimates for service on demand: the share of a charger's time that can be used, the share of a sensor's battery
# that a visit fills, and the drive between stops as a share of the mean drive from the station.
_USABLE_TIME = 0.98
_TYPICAL_CHARGE = 0.75
_HOP_SHARE = 0.5


def time_shares(field: Field, drain_w: Floats) -> Floats:
    """The share of one charger's time that each sensor takes when it is served on demand."""
    charger = field.charger
    hop_s = _HOP_SHARE * float(field.home_s.mean()) + charger.stop_overhead_s if len(drain_w) else 0.0
    visit_j = np.minimum(_TYPICAL_CHARGE * field.usable_j, field.trip_load_j)
    trip_s = 2 * field.home_s + charger.swap_s
    return drain_w * (1 / charger.delivered_w + hop_s / visit_j + trip_s / field.trip_load_j)


def give_up(field: Field, ledger: Ledger, servable: np.ndarray, chargers: int, before: np.ndarray) -> np.ndarray:
    """Keep sensors by priority, and the cheapest first. A sensor given up stays so unless there is clearly room."""
    shares = np.where(servable, time_shares(field, ledger.mean_w), 0.0)
    left = chargers * _USABLE_TIME
    dropped = np.zeros(len(shares), dtype=bool)
    if shares.sum() + 0.2 * shares[before].sum() <= left:
        return dropped
    asked = shares * np.where(before, 1.2, 1.0)
    order = np.lexsort((asked, -ledger.priority))
    for i, share in zip(order.tolist(), asked[order].tolist(), strict=True):
        if share <= left:
            left -= share
        else:
            dropped[i] = True
    return dropped
