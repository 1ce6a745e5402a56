"""Which parts to name. Doubt is cheap to act on, but naming a part sends a person out, so it needs proof."""

from __future__ import annotations

import math

import numpy as np

from gcha_ros.arrays import Floats, Mask
from gcha_ros.dispatch.estimate.belief import (
    FAILED,
    MEMORY_S,
    SLIGHT,
    Belief,
    failures_in_a_row,
    has_not_leapt,
    last_charge_failed,
)
from gcha_ros.dispatch.estimate.readings import Gauge, error, scatter

# If one charge in twenty fails by chance, this many in a row do so at one sensor in several thousand in a month.
FAILURES = 4
# Of a battery: a gauge is stuck if it has not moved while so much was used. Sun can keep a battery full for less.
_STUCK = 0.6
# And for this many readings, since a few rare ones of a coarse gauge can agree by chance.
_REPEATS = 16
# Of a battery. Steps of a quarter with some noise stay below the first error. Beyond the second, readings are useless.
_TRUSTED_ERROR, _USELESS_ERROR = 0.135, 0.16


def _unseen(belief: Belief, gauge: Gauge) -> Floats:
    """What the sensor should have used while its gauge has stood still, beyond one step."""
    drain = np.maximum(belief.declared_drain, belief.mean_fall)
    return drain * (gauge.newest_s - gauge.changed_s) - np.fmax(gauge.step, 0.0)


def is_standing_still(belief: Belief, gauge: Gauge) -> Mask:
    """Enough to stop going by the gauge, and not enough to name it."""
    return _unseen(belief, gauge) > FAILED


def has_run_down(gauge: Gauge) -> Mask:
    """It has followed its battery down to empty, and so it is right to stand there."""
    return (gauge.newest <= 0) & (gauge.change < 0) & (-gauge.change <= np.fmax(gauge.step, 0.0) + FAILED)


def is_erratic(gauge: Gauge) -> Mask:
    """Its readings are left out altogether."""
    return scatter(gauge) > _USELESS_ERROR


def is_trusted(belief: Belief, gauge: Gauge) -> Mask:
    """Whether a gauge behaves well enough to change the plan, or to cost another sensor anything.

    It has little error, reaches nearly full, and does not leap. Charges that always fail may be the gauge's fault too.
    """
    is_steady = (gauge.compared > FAILURES) & (error(gauge) < _TRUSTED_ERROR)
    reaches_full = np.minimum(belief.top, belief.peak) > 1 - FAILED
    return is_steady & reaches_full & has_not_leapt(belief) & (failures_in_a_row(belief) < FAILURES - 1)


def charges_fail_everywhere(belief: Belief, may_freeze: Mask | bool = False) -> bool:
    """Whether the charges of several sensors have failed since the last one that worked, as they do in a frost."""
    failed, worked = last_charge_failed(belief)
    is_since = belief.charged_s > belief.charged_s[worked].max(initial=-np.inf)
    is_news = ((belief.failures < FAILURES) | may_freeze) & has_not_leapt(belief) & (belief.gauge > SLIGHT)
    return int(np.count_nonzero(failed & is_since & is_news)) >= FAILURES - 1


def not_charging(belief: Belief, frost_s: Floats | float = 0.0, outage_s: float = -math.inf) -> Mask:
    """When many sensors fail at once it is the weather or a robot, so they are named only if it lasts a day.

    That holds too if its failures began before `outage_s`, when charges last failed everywhere.
    One that a frost of `frost_s` could stop is named only after twice that, since a short thaw is easily missed.
    """
    failures = failures_in_a_row(belief)
    are_many = np.count_nonzero(failures) > max(FAILURES, FAILED * len(failures))
    patience_s = 2 * frost_s + np.where(are_many | (frost_s > 0) | (belief.failing_s < outage_s), MEMORY_S / 2, 0.0)
    return (failures >= FAILURES) & (belief.at_s - belief.failing_s > patience_s)


def suspect_gauges(belief: Belief, gauge: Gauge) -> Mask:
    """A gauge may stand at full on a sensor whose drain is only guessed, since that may draw next to nothing."""
    may_be_idle = (belief.guessed > 0) & (gauge.newest >= 1)
    is_stuck = (_unseen(belief, gauge) > _STUCK) & (gauge.repeats >= _REPEATS)
    return (is_stuck & ~has_run_down(gauge) & ~may_be_idle) | is_erratic(gauge)
