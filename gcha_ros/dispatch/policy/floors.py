"""How far from empty each sensor is kept. This is where doubt, idle time and spares become safety."""

from __future__ import annotations

import numpy as np

from gcha_ros.arrays import Floats, Mask
from gcha_ros.dispatch.estimate.belief import FAILED, LIFT, MEMORY_S, SLIGHT
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.model.hours import DAY_S

# In s: a sensor should last a night in which no charge works, and the morning that it takes to catch up.
NIGHT_S = 12 * 3600.0
# In s: that night alone. The first frost gives no warning, so it can find a sensor at any point between two visits.
_DARK_S = 9 * 3600.0
# Of a full battery: the least and the most that is kept in a field without surprises. The first is for sudden losses,
# and beyond the second the visits multiply.
_LEAST, _MOST = 0.35, 0.6
# Of the energy above the reserve: the cushion that always stays. A smaller one would save hardly any driving.
_ALWAYS = 1 / 6
# Of a full battery: the most that is kept whatever the doubt, so that a visit is still worth its drive.
_HIGHEST = 0.7
# Of a charge: the most that is added to it where the gauge is silent or stuck. It makes up for a coil of half power.
_UNSEEN = 1.0
# Of its drain: how much more such a sensor is taken to draw. That is about what a radio takes when its link is bad.
_MAY_DRAW_MORE = 0.3
# Of a fleet's time. With less than the first idle, shorter trips would put it behind. With the second, they cannot.
_BUSY, _AT_EASE = 0.25, 0.45


def ease(idle: float) -> float:
    """From 0 to 1: how far a fleet that is `idle` for this share of its time can afford to be early."""
    return min(max((idle - _BUSY) / (_AT_EASE - _BUSY), 0.0), 1.0)


def nights_j(estimates: SensorEstimates, idle: float) -> Floats:
    """What each sensor should hold at every moment, to outlast a night.

    It is 0 for one that could not anyway. So it is where the gauge stops well short of full, since by that the sensor
    would always seem to hold too little.
    """
    night_j, peak = _DARK_S * estimates.mean_w, estimates.beliefs.all.peak
    reads_short = (peak > 0) & (peak < 1 - FAILED)
    return np.where((night_j < _MOST * estimates.full_j) & ~reads_short, ease(idle) * night_j, 0.0)


def floors_j(
    field: Field, estimates: SensorEstimates, own: Mask, driving_share: float, night_j: Floats, now_s: float
) -> Floats:
    """The level at which each sensor should be charged: its reserve, and a cushion on top of that.

    The cushion grows with the sensor's own spread, and with that of the field, since trouble seldom strikes only one.
    The share `driving_share` of it is worth its driving, and `night_j` is worth any. Once the field has shown
    surprises, so is the morning after that night. So is what a sensor may have drawn while its gauge showed nothing.
    """
    full_j, reserve_j, spread = estimates.full_j, estimates.reserve_j, field_spread(estimates, own)

    def for_a_night_j(drain_w: Floats) -> Floats:
        return np.maximum(np.minimum((NIGHT_S + field.trip_s / 2) * drain_w, _MOST * full_j), _LEAST * full_j)

    wanted_j = for_a_night_j(estimates.drain_w) * (1 + 2 * (estimates.spread + spread)) + estimates.doubt_j
    highest_j = _HIGHEST * full_j
    if hours := field.scenario.hours:
        # A full battery must outlast the closure well before it is down to the floor.
        through_the_night_j = full_j - estimates.drain_w * (DAY_S - hours.length_s)
        highest_j = np.minimum(highest_j, (reserve_j + through_the_night_j) / 2)
    cushion_j = np.maximum(
        driving_share * (np.minimum(wanted_j, highest_j) - reserve_j),
        roughness(spread) * (np.minimum(for_a_night_j(estimates.mean_w), highest_j) - reserve_j),
    )
    always_j = np.minimum(_ALWAYS * (full_j - reserve_j), highest_j - reserve_j)
    floor_j = reserve_j + np.maximum(np.maximum(cushion_j, always_j), 0.0)
    floor_j = np.maximum(floor_j, np.minimum(night_j, highest_j))
    unseen_j = np.minimum(estimates.mean_w * (now_s - estimates.beliefs.all.read_s), full_j - floor_j)
    raised_j = np.minimum(floor_j + _MAY_DRAW_MORE * unseen_j, highest_j)
    return np.where(estimates.is_blind(now_s), np.maximum(raised_j, floor_j), floor_j)


def in_season(estimates: SensorEstimates, floor_j: Floats, needs_j: Floats) -> Floats:
    """A sensor keeps what the worst weather of these weeks takes. One that the sun keeps alive may run lower."""
    needed_j = np.minimum(estimates.reserve_j + needs_j, (1 - 2 * LIFT) * estimates.full_j)
    return np.minimum(np.maximum(floor_j, needed_j), estimates.season.highest_floor_j)


def fills_j(estimates: SensorEstimates, served: Mask, floor_j: Floats, spare: float, now_s: float) -> Floats:
    """The level up to which each sensor is charged. Above full, the coil stays on for that much longer.

    A charge goes on beyond a top that was only inferred. Where no gauge can show that it was enough, it goes on well
    beyond. Of the `spare` share of the fleet's time, such sensors share half of what a busy fleet would not have. So
    the fewer they are, the more each gets. A fleet that is busy stops a little short of a top that is in doubt, where
    its time is worth least, and one that is behind stops well short.
    """
    full_j, spread = estimates.full_j, estimates.spread + field_spread(estimates, served)
    behind = float((estimates.energy_j(now_s) < floor_j)[served].mean()) if served.any() else 0.0
    most_short = max(min(behind - FAILED, FAILED), LIFT * (1 - ease(spare)))
    short = most_short * np.minimum(spread / LIFT, 1)
    beyond_j = np.where(short > 0, -short * full_j, np.where(estimates.beliefs.all.top < 1, LIFT * full_j, 0.0))
    unseen = served & estimates.is_blind(now_s) & (estimates.expected_w > 0)
    if unseen.any():
        of_the_work = estimates.mean_w[unseen].sum() / estimates.mean_w[served].sum()
        longer = min(max(spare - _BUSY, 0.0) / 2 / of_the_work, _UNSEEN) if behind < FAILED else 0.0
        beyond_j = np.where(unseen, longer * (full_j - floor_j), beyond_j)
    return np.minimum(full_j + beyond_j, estimates.cells.limit_j) + estimates.cells.taper_j


def roughness(spread: float) -> float:
    """From 0 in a field without surprises to 1."""
    return min(spread / SLIGHT, 1.0)


def care(estimates: SensorEstimates, own: Mask, idle: float, now_s: float) -> float:
    """From 0 to 1: how far a fleet that is `idle` for this share of its time spends that on being early.

    That leaves time for another try, so it is done only where charges have lately failed.
    """
    has_failed = (estimates.failures > 0) | (estimates.beliefs.all.failing_s > now_s - MEMORY_S)
    if not has_failed[own].any():
        return 0.0
    return roughness(field_spread(estimates, own)) * ease(idle)


def field_spread(estimates: SensorEstimates, own: Mask) -> float:
    """The mean, in which an odd gauge counts as no surprise."""
    return float((estimates.spread * ~estimates.is_odd)[own].mean()) if own.any() else 0.0
