"""The model of a sensor. Each function takes beliefs and returns new ones, for any number of sensors at once.

Energy is in shares of the declared capacity. docs/estimator.md states the model in words.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats, Mask

# In standard deviations: a difference that chance does not explain.
SURPRISE = 3.0
# In s. Means and spreads cover two days, so that they hold both day and night.
MEMORY_S = 172_800.0
# In s: how long a drain is taken to stay the same. A declared drain counts like so long a measurement.
STEADY_S = 21_600.0
# Of a drain or a charge: a difference that is too small to act on, and by which even a steady one varies.
SLIGHT = 0.03
# Of a battery: how far a gauge may read high under charge, and for so many seconds afterwards.
LIFT, _LIFT_S = 0.05, 1800.0
# In s. A gauge's lag fades with each charge, and is forgotten once it is shorter than this.
_LEAST_LAG_S = 300.0
# Of what was expected: a charge that gave less has failed. A battery that holds less than this is all but empty.
FAILED = 0.15
# Of the declared rise: a gauge that has been seen to rise faster than this under charge follows its battery.
PROVEN = 0.5
# So many charges that work make up for one that failed. A gauge that rises only by chance then never gets ahead.
_TO_MAKE_UP = 4


class Belief(NamedTuple):
    """What is known of a sensor at the time `at_s`."""

    declared_drain: Floats
    """Each second. It is only a guess where `guessed` is 1."""
    declared_charge: Floats
    """What a second under a coil should add."""
    guessed: Floats
    at_s: Floats
    level: Floats
    """The energy that it holds."""
    used: Floats
    """What it lacks of a full battery by dead reckoning, whatever its gauge says."""
    spread: Floats
    """How far it has lately been from what was expected, as a share of its drain."""

    trusted: Floats
    """1 where its gauge is fit to raise the mean drain and to weaken the coil. Any other only lowers the level."""
    precise: Floats
    """1 where it is also so precise that it may lower the drain."""

    gauge: Floats
    """A Kalman filter's estimate of what the gauge reads, without its noise, and of how fast that falls."""
    fall: Floats
    gauge_var: Floats
    covariance: Floats
    fall_var: Floats
    mean_fall: Floats
    """The mean of `fall` over `watched_s`, up to the last reading at `read_s`."""
    watched_s: Floats
    read_s: Floats
    leaps: Floats
    """How often it has lately leapt downwards, or stood still for long."""
    highest: Floats
    """The most that it has read."""
    peak: Floats
    """The most that its readings at rest have implied for a full battery."""
    lag_s: Floats
    """For how long after a charge it has been seen to go on rising."""

    rise: Floats
    """How fast a charge raises the gauge, as a share of `declared_charge`. It is proven to be at least `least_rise`."""
    least_rise: Floats
    usual_coil: Floats
    """What its coil is taken to give, over the declared, while its gauge is not trusted."""
    top: Floats
    """The reading at which charging stops raising the gauge."""

    charged_s: Floats
    """The end of the last charge. It `offered` so much, as declared. Without it the gauge would have read `before`."""
    before: Floats
    before_var: Floats
    offered: Floats
    after: Floats
    """The reading that it left, plus what was used meanwhile. The variance is infinite until a reading has come."""
    after_var: Floats
    failures: Floats
    """How many charges in a row had failed before that one."""
    failing_s: Floats
    """When the latest run of failures began."""
    successes: Floats
    """How many of the recent ones before it worked, less several for each that failed."""


def first_belief(level: Floats, drain: Floats, charge: Floats, guessed: Floats, now_s: float) -> Belief:
    """Everything is as declared, and the gauge could read anything."""
    zero = np.zeros_like(level)
    one, never = zero + 1, zero - math.inf
    return Belief(
        drain, charge, guessed, at_s=zero + now_s, level=level, used=1 - level, spread=zero, trusted=zero, precise=zero,
        gauge=level, fall=drain, gauge_var=one, covariance=zero, fall_var=np.where(guessed, 10 * drain, drain / 2) ** 2,
        mean_fall=drain, watched_s=STEADY_S * (1 - guessed), read_s=zero + now_s, leaps=zero, highest=zero, peak=zero,
        lag_s=zero, rise=one, least_rise=zero, usual_coil=one, top=one,
        charged_s=never, before=zero, before_var=one, offered=zero, after=zero, after_var=zero + math.inf,
        failures=zero, failing_s=never, successes=zero,
    )  # fmt: skip


def without_its_gauge(belief: Belief) -> Belief:
    """All that the gauge has taught is taken back, which leaves dead reckoning."""
    fresh = first_belief(1 - belief.used, belief.declared_drain, belief.declared_charge, belief.guessed, 0.0)
    return fresh._replace(
        at_s=belief.at_s, read_s=belief.at_s, charged_s=belief.charged_s, usual_coil=belief.usual_coil
    )


def _middle(fall: Floats, rise: Floats) -> Floats:
    """How far a gauge moves for a whole battery: the middle one of its fall, its rise and 1, each over the declared.

    A gauge that both falls and rises too slowly is short. If only one of the two is off, that is the drain or the coil.
    """
    return np.maximum(np.minimum(fall, rise), np.minimum(np.maximum(fall, rise), 1.0))


def has_not_leapt(belief: Belief) -> Mask:
    """Whether the gauge has been steady lately. One leap has faded that far after a day or so."""
    return belief.leaps < 1 / 2


def _may_lower_the_drain(belief: Belief) -> Mask:
    """Whether charges have proven the gauge. It takes more than one, since a gauge can also rise for other reasons."""
    return (belief.least_rise * belief.precise > PROVEN) & (belief.successes > 1)


class Figures(NamedTuple):
    """What a belief comes to."""

    scale: Floats
    full: Floats
    """The energy at which charging stops."""
    mean_drain: Floats
    drain: Floats
    """The mean, or the present drain where that is clearly higher."""
    coil: Floats
    """The power that arrives, as a share of the declared."""


def figures(belief: Belief) -> Figures:
    declared, fall_error = belief.declared_drain, np.sqrt(belief.fall_var)
    mean_fall = np.maximum(belief.mean_fall, np.where(belief.guessed, SLIGHT**2, SLIGHT) * declared)
    fall = np.where(belief.guessed, 1.0, mean_fall / declared)
    scale = _middle(fall, belief.rise)
    # A gauge that falls slowly may only be short, so a lower drain counts as far as charges have proven the scale.
    proven_rise = np.where(_may_lower_the_drain(belief), belief.least_rise, 0.0)
    mean = mean_fall / np.where(fall > 1, scale, _middle(fall, proven_rise))
    mean_error = fall_error * np.sqrt(STEADY_S / np.maximum(belief.watched_s, STEADY_S))
    mean = np.where((np.abs(mean - declared) > SLIGHT * declared + mean_error) & (belief.trusted > 0), mean, declared)
    # Once a sensor has been seen to vary, a higher drain needs no proof.
    is_higher = belief.fall - np.where(belief.spread > LIFT, 0.0, SURPRISE * fall_error) > mean * scale
    # A battery is taken to be much smaller than declared only on the word of a precise gauge.
    full = np.maximum(belief.top / scale, np.where(belief.precise, 0.5, 1 - FAILED - LIFT))
    return Figures(
        scale,
        np.minimum(np.maximum(full, belief.used), 1.0),
        mean,
        np.where(is_higher, belief.fall / scale, mean),
        np.where(belief.trusted, np.minimum(belief.rise / scale, 1.0), belief.usual_coil),
    )


def advanced(belief: Belief, known: Figures, to_s: Floats) -> Belief:
    """Time passes with no charge and no reading."""
    gap_s = np.maximum(to_s - belief.at_s, 0.0)
    usual = np.maximum(belief.mean_fall, belief.declared_drain * known.scale)
    drift_var = ((SLIGHT + 2 * belief.spread) * usual) ** 2 * np.minimum(gap_s / STEADY_S, 1.0)
    covariance = belief.covariance - gap_s * (belief.fall_var + drift_var / 2)
    gauge = belief.gauge - belief.fall * gap_s
    within = np.minimum(np.maximum(gauge, 0.0), 1.0)
    return belief._replace(
        at_s=belief.at_s + gap_s,
        level=np.maximum(belief.level - known.drain * gap_s, 0.0),
        used=np.minimum(belief.used + known.mean_drain * gap_s, 1.0),
        gauge=within,
        gauge_var=belief.gauge_var - gap_s * (belief.covariance + covariance),
        # A battery that is empty or full shows nothing of its drain.
        covariance=np.where(gauge == within, covariance, 0.0),
        fall_var=belief.fall_var + drift_var,
    )


def after_charge(
    belief: Belief, start_s: Floats, end_s: Floats, is_counted_on: Mask, taken: Floats | float = 1.0
) -> Belief:
    """A coil was on. Until a reading shows what it did, a charge that `is_counted_on` is taken to have worked.

    Its cell was declared to take the share `taken` of it.
    """
    known = figures(belief)
    failed, worked = last_charge_failed(belief)
    belief = advanced(belief, known, start_s)
    offered, left_s = taken * belief.declared_charge * (end_s - start_s), np.maximum(end_s - belief.at_s, 0.0)
    # Where a reading from within the charge was taken for one from before it, the rest of the charge is still to come.
    to_come = taken * belief.declared_charge * left_s
    used = np.maximum(belief.used + known.mean_drain * left_s - known.coil * offered, 0.0)
    return belief._replace(
        at_s=belief.at_s + left_s,
        level=np.clip(
            belief.level + np.where(is_counted_on, known.coil * to_come, 0.0) - known.drain * left_s, 0.0, known.full
        ),
        used=used,
        gauge=np.minimum(belief.gauge + belief.rise * to_come - belief.fall * left_s, belief.top),
        gauge_var=np.minimum(belief.gauge_var + (to_come / 2) ** 2, 1.0),
        covariance=np.zeros_like(used),
        lag_s=np.where(belief.lag_s > _LEAST_LAG_S, (1 - SLIGHT) * belief.lag_s, 0.0),
        charged_s=end_s,
        before=belief.gauge - belief.fall * left_s,
        before_var=belief.gauge_var,
        offered=to_come,
        after_var=np.full_like(used, math.inf),
        failures=_failures_after(belief, failed, worked),
        failing_s=np.where(failed & (belief.failures == 0), belief.charged_s, belief.failing_s),
        successes=np.clip(belief.successes + worked - _TO_MAKE_UP * failed, -2 * _TO_MAKE_UP, 2 * _TO_MAKE_UP),
    )


def after_sun(belief: Belief, to_s: Floats, sun: Floats) -> Belief:
    """Time passes, in which a panel typically gives so much. A reading can still show that it gave less."""
    known, gap_s = figures(belief), np.maximum(to_s - belief.at_s, 0.0)
    used = np.clip(belief.used + known.mean_drain * gap_s - sun, 0.0, 1.0)
    level = np.minimum(belief.level - known.drain * gap_s + sun, known.full - used)
    return advanced(belief, known, to_s)._replace(used=used, level=np.maximum(level, 0.0))


def after_reading(belief: Belief, at_s: Floats, value: Floats, variance: Floats) -> Belief:
    """The gauge read `value`. It can show that a sensor holds less than dead reckoning says, and never more."""
    known, gap_s, watched_s = figures(belief), at_s - belief.at_s, np.maximum(at_s - belief.read_s, 0.0)
    since_charge_s = np.minimum(at_s - belief.charged_s, MEMORY_S)
    variance = variance + np.where(since_charge_s < _LIFT_S, LIFT**2, 0.0)
    belief = _with_a_late_rise(advanced(belief, known, at_s), belief.gauge, value, variance, since_charge_s)
    # A gauge that has been steady, and now only shows that a charge has failed, has not leapt.
    may_show_a_failure = (belief.read_s < belief.charged_s) & has_not_leapt(belief) & (value > SLIGHT)
    uncharged = np.where(may_show_a_failure, belief.before - belief.fall * since_charge_s, 1.0)
    drop = np.minimum(belief.gauge, uncharged) - value
    has_leapt = drop > FAILED + SURPRISE * np.sqrt(belief.gauge_var + variance) / 2
    belief = _filtered(belief, value, variance, gap_s)

    belief = _with_outcome(belief, value, variance, since_charge_s)

    seen = (belief.gauge - np.maximum(belief.top - known.scale, 0.0)) / known.scale
    differs = np.abs(seen - belief.level) > SURPRISE * np.sqrt(belief.gauge_var) / known.scale
    # A gauge that charges have proven, and that still moves, also shows what was really used meanwhile.
    unused = np.where(_may_lower_the_drain(belief), known.mean_drain - np.maximum(belief.fall, 0.0) / known.scale, 0.0)
    used = np.maximum(belief.used - np.where(belief.spread > LIFT, unused * gap_s, 0.0), 0.0)
    reckoned = np.maximum(known.full - used, 0.0)
    level = np.minimum(np.where(differs, np.maximum(seen, 0.0), belief.level), reckoned)
    # If it was empty before its last charge too, it is beyond help or its gauge is. It is served as if charges worked.
    stays_empty = np.maximum(seen, belief.before) < SLIGHT + 2 * np.sqrt(variance)
    level = np.where(stays_empty & (failures_in_a_row(belief) > 1), reckoned, level)

    memory_s = np.maximum(MEMORY_S, 1 / belief.declared_drain * (1 - belief.guessed))
    total_s = np.minimum(belief.watched_s + watched_s, np.maximum(memory_s, watched_s))
    usual = np.maximum(belief.mean_fall, belief.declared_drain * known.scale)
    off = np.maximum(np.abs(belief.fall - belief.mean_fall) - SURPRISE * np.sqrt(belief.fall_var), 0.0) / usual
    fading = np.minimum(watched_s / MEMORY_S, 1.0)
    missing = np.where(belief.trusted, np.maximum(belief.level - level, 0.0), 0.0)
    return belief._replace(
        level=level,
        used=used,
        spread=np.minimum(belief.spread + fading * (2 * off - belief.spread) + missing, 1.0),
        mean_fall=belief.mean_fall + (belief.fall - belief.mean_fall) * watched_s / np.maximum(total_s, 1e-9),
        watched_s=total_s,
        read_s=at_s,
        highest=np.maximum(belief.highest, value),
        leaps=belief.leaps * (1 - fading) + has_leapt,
        peak=np.where(since_charge_s < _LIFT_S, belief.peak, np.maximum(belief.peak, value + used)),
    )


def _with_a_late_rise(belief: Belief, last: Floats, value: Floats, variance: Floats, since_charge_s: Floats) -> Belief:
    """A gauge may smooth its readings, or they may be slow to come. What a charge seemed to lack then shows late.

    That is counted to the charge, and the doubt that it caused is taken back. The gauge must truly have risen from
    where it `last` was, since one that only falls more slowly shows a lower drain.
    """
    lacking = np.minimum(belief.before + belief.offered, 1.0) - belief.after
    late = np.minimum(value - belief.gauge, lacking)
    is_late = (late > np.maximum(SURPRISE * np.sqrt(variance), LIFT)) & (belief.after_var < math.inf)
    is_late &= (since_charge_s < STEADY_S) & (value - last > np.sqrt(variance))
    if not is_late.any():
        return belief
    late = np.where(is_late, late, 0.0)
    return belief._replace(
        gauge=belief.gauge + late,
        after=belief.after + late,
        spread=np.maximum(belief.spread - late, 0.0),
        lag_s=np.where(is_late, np.maximum(belief.lag_s, since_charge_s), belief.lag_s),
    )


def _with_outcome(belief: Belief, value: Floats, variance: Floats, since_charge_s: Floats) -> Belief:
    """The reading that shows best what the last charge did is kept. A battery that is empty soon after took nothing."""
    fallen = belief.fall * since_charge_s
    is_empty = value < SLIGHT + np.sqrt(variance) / 2
    after_var = variance + (belief.fall_var + (belief.spread * belief.fall) ** 2) * since_charge_s**2
    is_better = (after_var < belief.after_var / 2) & (belief.offered > np.where(is_empty, 2 * fallen, 0.0))
    return belief._replace(
        after=np.where(is_better, np.where(is_empty, np.minimum(belief.before, value), value + fallen), belief.after),
        after_var=np.where(is_better, after_var, belief.after_var),
        before_var=np.where(is_better & is_empty, 0.0, belief.before_var),
    )


def _filtered(belief: Belief, value: Floats, variance: Floats, gap_s: Floats) -> Belief:
    """One step of the Kalman filter. After a surprise, both the drain and the level may have changed.

    The drain takes as much of the surprise as is plausible. The rest is energy that came or went in some other way.
    """
    miss = value - belief.gauge
    excess_var = np.where(miss**2 > SURPRISE**2 * (belief.gauge_var + variance), miss**2, 0.0)
    change_var = np.where(excess_var > 0, np.maximum(belief.fall, belief.declared_drain) ** 2, 0.0)
    gauge_var = belief.gauge_var + np.maximum(excess_var, change_var * gap_s**2)
    covariance, total_var = belief.covariance - change_var * gap_s, gauge_var + variance
    return belief._replace(
        gauge=belief.gauge + miss * gauge_var / total_var,
        fall=belief.fall + miss * covariance / total_var,
        gauge_var=gauge_var * variance / total_var,
        covariance=covariance * variance / total_var,
        fall_var=np.maximum(belief.fall_var + change_var - covariance**2 / total_var, 0.0),
    )


def last_charge_failed(belief: Belief) -> tuple[Mask, Mask]:
    """Whether it clearly failed, and whether it clearly worked. A small charge or a poor gauge shows neither.

    One that leaves a gauge as high as it has ever read has not failed, since that may be all that the gauge can show.
    """
    expected = np.minimum(
        np.maximum(belief.rise, PROVEN) * belief.offered,
        np.minimum(belief.top, np.maximum(belief.highest, belief.peak)) - belief.before,
    )
    gain, error = belief.after - belief.before, np.sqrt(belief.after_var + belief.before_var)
    is_small = gain < FAILED * expected + error
    falls_short = (expected - gain > np.maximum(SURPRISE * error, LIFT)) & (belief.after < belief.highest - SLIGHT)
    return is_small & falls_short, ~is_small


def failed_reading(belief: Belief, i: int, start_s: float, end_s: float) -> float:
    """A gauge that reads less than this just after a charge has hardly risen."""
    before = belief.gauge.item(i) - belief.fall.item(i) * (end_s - belief.at_s.item(i))
    room = max(belief.top.item(i) - before, 0.0)
    return before + FAILED * min(belief.declared_charge.item(i) * (end_s - start_s), room)


def failures_in_a_row(belief: Belief) -> Floats:
    return _failures_after(belief, *last_charge_failed(belief))


def _failures_after(belief: Belief, failed: Mask, worked: Mask) -> Floats:
    return np.where(worked, 0.0, belief.failures + failed)
