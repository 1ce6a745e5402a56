"""Whether a sensor whose cell slows down as it fills stays above its reserve for ever.

One cycle takes a level x to F(x). F never falls as x rises, and never rises faster than x. So the level at the start of
a cycle sinks to the highest x with F(x) >= x, and the cycle from there goes deepest.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from gcha_ros.model.proof.basics import MOST_OF_A_BATTERY, RELATIVE, allowance
from gcha_ros.model.sensor import Sensor

_TRICKLE, _HALVINGS = 0.05, 45
# The time of a failure is looked for in so many cycles.
_MOST_CYCLES = 2000

Charges = Sequence[tuple[float, float]]
"""The start and the length of each, in the order of time."""


def rate_at_w(sensor: Sensor, rate_w: float, level: float) -> float:
    return rate_w if level <= sensor.taper_from else rate_w * max((1 - level) / (1 - sensor.taper_from), _TRICKLE)


def charged_j(sensor: Sensor, rate_w: float, level_j: float, seconds: float) -> float:
    """The level after a charge. It crosses each of the three parts of the curve at most once."""
    capacity_j, drain_w = sensor.capacity_j, sensor.planned_w
    span_j, top_j = capacity_j * (1 - sensor.taper_from), capacity_j * sensor.charge_to
    knee_j, trickle_j = capacity_j - span_j, capacity_j - _TRICKLE * span_j
    parts = [(-math.inf, knee_j, rate_w), (knee_j, trickle_j, math.nan), (trickle_j, math.inf, _TRICKLE * rate_w)]
    rises = rate_at_w(sensor, rate_w, level_j / capacity_j) > drain_w
    for low_j, high_j, steady_w in parts if rises else parts[::-1]:
        if not low_j <= level_j <= high_j or seconds <= 0:
            continue
        edge_j = high_j if rises else low_j
        if math.isnan(steady_w):
            rest_j, lag_s = capacity_j - span_j * drain_w / rate_w, span_j / rate_w
            end_j = level_j - (rest_j - level_j) * math.expm1(-seconds / lag_s)
        else:
            end_j = level_j + (steady_w - drain_w) * seconds
        if low_j <= end_j <= high_j:
            return min(end_j, top_j)
        if math.isnan(steady_w):
            seconds -= lag_s * math.log((rest_j - level_j) / (rest_j - edge_j))
        else:
            seconds -= (edge_j - level_j) / (steady_w - drain_w)
        level_j = edge_j
    return min(level_j, top_j)


def lowest_level(sensor: Sensor, rate_w: float, first: Charges, cycle: Charges, cycle_s: float) -> tuple[float, float]:
    """The lowest level ever, and the time at which it falls below the reserve, or infinity.

    `first` are the charges before the `cycle` that is then repeated.
    """
    drain_w, begins_s = sensor.planned_w, cycle[0][0]
    least_j = sensor.reserve_j - allowance(sensor.usable_j + drain_w * cycle_s, MOST_OF_A_BATTERY * sensor.usable_j)

    def through(charges: Charges, level_j: float, from_s: float, until_s: float) -> tuple[float, float, float]:
        """The level at the end, the lowest on the way, and when it first fell below the reserve."""
        lowest_j, fails_s = level_j, math.inf
        for start_s, length_s in (*charges, (until_s, 0.0)):
            level_j -= drain_w * (start_s - from_s)
            if level_j < least_j <= lowest_j:
                fails_s = start_s - (sensor.reserve_j - level_j) / drain_w
            lowest_j = min(lowest_j, level_j)
            level_j, from_s = charged_j(sensor, rate_w, level_j, length_s), start_s + length_s
        return level_j, lowest_j, fails_s

    def repeated(level_j: float) -> tuple[float, float, float]:
        return through(cycle, level_j, begins_s, begins_s + cycle_s)

    def recovers(level_j: float) -> bool:
        return repeated(level_j)[0] >= level_j - RELATIVE * (drain_w * cycle_s + sensor.capacity_j)

    start_j, lowest_j, fails_s = through(first, sensor.charge_to * sensor.capacity_j, 0.0, begins_s)
    if fails_s < math.inf:
        return lowest_j, fails_s
    low_j, high_j = (start_j, start_j) if recovers(start_j) else (least_j, start_j)
    if recovers(low_j):
        for _ in range(_HALVINGS if low_j < high_j else 0):
            middle_j = (low_j + high_j) / 2
            low_j, high_j = (middle_j, high_j) if recovers(middle_j) else (low_j, middle_j)
        if (lowest_j := min(lowest_j, repeated(low_j)[1])) >= least_j:
            return lowest_j, math.inf
    for count in range(_MOST_CYCLES):
        start_j, lowest_j, fails_s = repeated(start_j)
        if fails_s < math.inf:
            return lowest_j, fails_s + count * cycle_s
    return least_j, begins_s + _MOST_CYCLES * cycle_s
