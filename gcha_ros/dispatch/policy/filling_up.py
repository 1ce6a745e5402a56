"""Before a closure, the sensors that it would empty are filled up. The shorter a sensor's life, the later that is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.dispatch.estimate.closures import Shut
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.last_round import READY_S

# Of the time by which a full battery outlasts a closure: the part that is used before it. The rest is kept for after
# it, when every sensor waits for a robot. No sensor keeps more for that than the closure lasts, and a trip.
_USED_BEFORE = 0.5
# In s: the least time that is allowed for the last charge, beside the drive.
_LAST_CHARGE_S = 300.0
# A charge that comes late must be short. So another comes this many times as long before the closure, and so on.
_SOONER = 5
# In typical trips: how long a fleet needs, besides twice the closure, to get ready for it.
_TRIPS_TO_GET_READY = 4


class Filling(NamedTuple):
    """These `sensors` must be filled once more, no sooner than `from_s`, and before their closure at `until_s`."""

    sensors: Ints
    from_s: Floats
    until_s: Floats


def disturbs(shut: Shut | None, field: Field, now_s: float) -> bool:
    """Whether a station is getting ready for a closure, is closed, or is catching up. No timetable allows for that."""
    return shut is not None and any(
        now_s > each.from_s - 2 * (each.until_s - each.from_s) - _TRIPS_TO_GET_READY * field.trip_s
        for each in shut.closed
        if (each.sensors & field.own).any()
    )


def filling(now: Situation, shut: Shut, empty_s: Floats, on_the_last_round: Sequence[int] = ()) -> Filling:
    """One that would not last even with a full battery is left out, since it would take time from those that do.

    One that is `on_the_last_round` gets its last charge there, so other trips only get it ready for that.
    """
    field, estimates = now.field, now.estimates
    i = (now.at_risk & ~shut.barred & (shut.from_s < math.inf)).nonzero()[0]
    life_s, closed_s = estimates.full_j[i] / estimates.drain_w[i], shut.until_s[i] - shut.from_s[i]
    over_s = life_s - closed_s
    before_s = np.maximum(_USED_BEFORE * over_s, over_s - closed_s - field.trip_s)
    leave_by_s, lead_s = shut.from_s[i] - field.round_s[i], np.maximum(before_s - field.round_s[i], _LAST_CHARGE_S)
    lead_s[np.isin(i, on_the_last_round)] = READY_S
    from_s = leave_by_s - lead_s
    while (comes_late := lead_s < field.trip_s).any():
        lead_s = _SOONER * lead_s
        is_next = comes_late & (now.now_s < from_s) & (empty_s[i] < leave_by_s - lead_s + life_s)
        from_s = np.where(is_next, leave_by_s - lead_s, from_s)
    lacks = (over_s > 0) & (empty_s[i] < from_s + life_s)
    return Filling(i[lacks], from_s[lacks], shut.from_s[i][lacks])
