"""Which sensors have been silent for longer than is usual for them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.model.hours import DAY_S

# With each reading, a sensor's longest gap counts for this share of what it did. So one outage is soon forgotten.
_FADES = 0.97
# In its own gaps: a sensor may miss one report, and the next may be a little late.
_GAPS = 2.2
# In s: however quick the others are, a new sensor gets this long for its first reading.
_FIRST_READING_S = 45.0


class Silences(NamedTuple):
    """Sensors that have `stopped` reporting, and those that are `overdue` and were never heard."""

    stopped: Mask
    overdue: Mask


def note_rhythm(estimates: SensorEstimates, sensors: Ints, stamps_s: Floats | float) -> None:
    """Call it with readings, before the estimates take them."""
    rhythm_s, gap_s = estimates.notes.all.rhythm_s, stamps_s - estimates.heard_s[sensors]
    rhythm_s[sensors] = np.maximum(_FADES * rhythm_s[sensors], np.where(gap_s < math.inf, gap_s, 0.0))


def silences(estimates: SensorEstimates, stale_after_s: float, away_s: tuple[float, float], now_s: float) -> Silences:
    """The planner was not listening in the span `away_s`.

    A sensor that has been heard only once may report daily, unless the user has chosen a `stale_after_s`. One that has
    never been heard is judged by the others.
    """
    notes, is_heard = estimates.notes.all, estimates.heard_s > -math.inf
    since_s = np.where(is_heard, estimates.heard_s, notes.known_s)
    silent_s = now_s - since_s - np.where(since_s <= away_s[0], away_s[1] - away_s[0], 0.0)
    unknown_limit_s = _GAPS * DAY_S if stale_after_s == DispatchSettings.stale_after_s else stale_after_s
    own_limit_s = np.where(notes.rhythm_s > 0, np.maximum(_GAPS * notes.rhythm_s, stale_after_s), unknown_limit_s)
    known_s = notes.rhythm_s[notes.rhythm_s > 0]
    if len(known_s):
        first_limit_s = max(_GAPS * float(np.median(known_s)), _FIRST_READING_S)
    else:
        first_limit_s = unknown_limit_s if is_heard.any() else stale_after_s
    is_active = ~estimates.paused
    return Silences(is_active & is_heard & (silent_s > own_limit_s), is_active & ~is_heard & (silent_s > first_limit_s))
