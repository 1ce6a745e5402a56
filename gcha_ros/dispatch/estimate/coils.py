"""What each charge did to its gauge, and so what share of the rated power each coil takes.

Levels are the gauge's own, in shares of capacity. A charge that falls short of the forecast has met either a weak coil
or a full battery under a gauge that reads low. It is the latter if it ends where the gauge has stopped before.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.dispatch.estimate.columns import FIRM, Columns

# The deviation of a share before any charge, its drift from charge to charge, and the error of a slope under charge.
_FIRST_ERROR, _DRIFT, _SLOPE_ERROR = 0.3, 0.005, 0.03
# In legs: what all slopes under charge count for together, since a gauge that sticks under charge bends one.
_SLOPE_WEIGHT = 0.5
# A smaller change of a share, relative to it, is not acted on.
_LEAST_CHANGE = 0.03
# A charge has failed if it raised the gauge by less than this share of what it should; and how many must in a row.
_FAILED_BELOW, _FAILURES = 0.1, 2
# Of firm evidence: what is enough for something that is likely anyway.
_LIKELY = 0.3
_COINCIDENCE = 0.2
# A full battery may read between these.
_TOPS = (0.3, 1.5)
# The level after a charge stays open to correction until this much of the battery is used.
_EARLY = 0.3
# Coils are weak all over the field if this many are, and this share of those whose deviation is below the third value.
_WEAK_COUNT, _WEAK_SHARE, _MEASURED_ERROR = 3, 0.25, 0.15
# Where reports are rare, only broken parts get measured, and they must not speak for the field. So the weak coils must
# also be this share of all that were charged, or the share above if they take less than the second value.
_LEAST_WITNESSES, _BROKEN_BELOW = 0.05, 0.35
# In deviations: the caution with a coil whose gauge is fine, and how much more with a coarse one. With that, it is at
# most the last share of the coil's own.
_FINE, _COARSE, _MOST_CAUTION = 0.7, 1.0, 0.12
# A deviation is this many median absolute ones. A few coils may seem more alike than they are by the second value.
_MAD, _LEAST_SPREAD = 1.3, 0.1


class Coils(Columns):
    """`share` is what is believed, and `likely` the same without caution, or else 0.
    `mean` and `variance` what earlier legs measured. `top` is how full reads.

    The present leg's charge took the gauge from `before` to `after`, where `expected` was the forecast for a battery
    with no top. It offered `offered` at the rated power, while the sensor used `spent`. `sample` is the share that
    this shows, which is worked out again with each measurement and added to `mean` at the next charge.
    """

    KEPT = (
        "share", "mean", "variance", "top", "top_error", "peak", "peak_error", "before", "before_error", "offered",
        "spent", "expected", "after", "after_error", "last_after", "sample", "sample_var", "failures", "failed",
        "seen_failing", "weight", "likely", "unseen",
    )  # fmt: skip

    def __init__(self, declared: Floats) -> None:
        count = len(declared)
        self.declared, self.share, self.mean = declared, declared.copy(), declared.copy()
        self.likely, self.field_is_weak = np.zeros(count), False
        self.variance, self.top = np.full(count, _FIRST_ERROR**2), np.ones(count)
        self.top_error, self.peak_error, self.before, self.before_error, self.offered = np.zeros((5, count))
        self.spent, self.expected, self.after_error, self.sample_var = np.zeros((4, count))
        self.failures, self.failed, self.seen_failing, self.weight, self.unseen = np.zeros((5, count))
        self.peak, self.after, self.last_after, self.sample = np.full((4, count), math.nan)

    @property
    def not_charging(self) -> Mask:
        return self.failures + self.failed >= _FAILURES

    def confirmed(self, i: Ints | slice) -> Mask:
        """Whether a share rests on more than one look, or agrees with the field's."""
        beyond_offset = self.share[i] <= self._surely_weak_below()[i]
        return (self.weight[i] + ~np.isnan(self.sample[i]) > 1) & beyond_offset | self.field_is_weak

    def _surely_weak_below(self) -> Floats:
        """An offset that a gauge is known to have may come with as much again that is not known."""
        return self.declared * (1 - 2 * np.abs(self.top - 1))

    def proof(self, i: Ints) -> Floats:
        """The share of the usual proof that a shortfall needs. Where a coil is known to be weak it is no surprise."""
        return np.where(self.share[i] < self.declared[i], _LIKELY, 1.0)

    def begin_leg(self, i: int, before: float, error: float | None, offered: float, spent: float, idle: float) -> float:
        """A charge has ended. Returns the level that it should have left.

        `error` is that of `before`. With None the last leg had no reading, used `idle`, and is counted with this one.
        """
        after, fitted = self.after[i], not math.isnan(self.sample[i])
        if fitted:
            self._add(i, self.sample[i], self.sample_var[i])
            self.weight[i] += 1
        if not math.isnan(after):
            if not after - self.after_error[i] <= self.peak[i] - self.peak_error[i]:
                self.peak[i], self.peak_error[i] = after, self.after_error[i]
            self.last_after[i] = after if fitted else math.nan
        self.failures[i] += self.failed[i]
        self.after[i], self.sample[i], self.failed[i] = math.nan, math.nan, 0
        if error is None and self.offered[i]:
            self.offered[i] += offered
            self.spent[i] += spent + idle
        else:
            self.before[i], self.before_error[i] = before, self.before_error[i] if error is None else error
            self.offered[i], self.spent[i] = offered, spent
        self.expected[i] = before + self.share[i] * offered - spent
        return float(min(self.expected[i], self.top[i]))

    def _add(self, i: int, sample: float, sample_var: float) -> None:
        variance = self.variance[i] + _DRIFT**2
        gain = 1.0 if (sample - self.mean[i]) ** 2 > FIRM**2 * (variance + sample_var) else None
        gain = gain or variance / (variance + sample_var)
        self.mean[i] += gain * (sample - self.mean[i])
        self.variance[i] = gain * sample_var

    def watch_charge(
        self, i: int, points: Sequence[tuple[float, float]], noise: float, offset: float, unsure: float
    ) -> bool:
        """Each point is what a charge had offered, and the level plus what was used. Only their slope counts, since a
        gauge may read high under charge. Returns whether it is far from the share that is believed.
        """
        if len(points) < 3:
            return False
        mean_x, mean_y = (sum(axis) / len(points) for axis in zip(*points, strict=True))
        spread = sum((x - mean_x) ** 2 for x, _ in points)
        if spread <= 0:
            return False
        slope = sum((x - mean_x) * (y - mean_y) for x, y in points) / spread
        variance = (
            noise**2 / spread + (offset / (points[-1][0] - points[0][0])) ** 2 + _SLOPE_ERROR**2 + (unsure / 2) ** 2
        )
        if variance > _MEASURED_ERROR**2 or slope < 2 * _FAILED_BELOW:
            return False
        self._add(i, min(slope, 1.0), variance)
        self.weight[i] = max(self.weight[i], _SLOPE_WEIGHT)
        return bool(abs(self.mean[i] - self.share[i]) > _LEAST_CHANGE)

    def assess(
        self, i: Ints, level: Floats, error: Floats, used: Floats, wander: Floats, jump: Floats, sure: Mask, moved: Mask
    ) -> None:
        """Take the trend's level, with what the leg has `used` so far. Only where `sure` is a share worked out."""
        old = self.after[i]
        unseen = self.unseen[i] = np.where(np.isnan(old), used, self.unseen[i])
        early, error = used <= _EARLY + error, error + wander * np.minimum(used, 1)
        late = ~np.isnan(old) & (~early | ((error > self.after_error[i]) & (np.abs(jump) < error)))
        # A gauge that seemed overfull, and then drops, was still reading high from its charge.
        after = np.where(
            late, np.maximum(old + np.minimum(jump, 0), np.minimum(old, 1)), level + used * (level > error)
        )
        error = np.where(late, self.after_error[i], error)
        top, peak, before, offered = self.top[i], self.peak[i], self.before[i], self.offered[i]
        top = np.where((after < old) & (top > 1) & (top == old), np.fmax(np.fmax(after, peak), 1), top)
        self.after[i], self.after_error[i] = after, error
        if (first := (offered == 0) & ~(after - error <= peak - self.peak_error[i])).any():
            self.peak[i[first]], self.peak_error[i[first]] = after[first], error[first]
        both = np.hypot(error, self.before_error[i])
        expected = np.minimum(self.expected[i], top)
        # Before the first measurement the sensor may have drawn twice what was thought.
        short = (offered > 0) & (expected - after > both + unseen)
        rise, at_peak = after - before, np.hypot(error, self.peak_error[i])
        as_before = (np.abs(after - peak) <= at_peak) | (np.abs(after - self.last_after[i]) <= 1.5 * error)
        had_room = ~(before > peak - at_peak) | (before < both)
        room = np.minimum(before + self.declared[i] * offered - self.spent[i], top) - before
        could_fail = (offered > 0) & (room > 0) & had_room
        # An empty battery has spent nothing.
        gained = rise + self.spent[i] * (after > both / 2)
        failed = could_fail & (room - rise > both) & (gained < _FAILED_BELOW * offered + _LIKELY * both)
        failed &= rise < _FAILED_BELOW * room + _LIKELY * both
        full = short & as_before & ~failed & (self.failures[i] == 0)
        new_top = full | (after - error > top)
        plateau = np.where(
            full & (np.abs(after - peak) <= at_peak), after + (peak - after) * (error / at_peak) ** 2, after
        )
        self.top[i], self.top_error[i] = (
            np.where(new_top, np.clip(plateau, *_TOPS), top),
            np.where(new_top, error, self.top_error[i]),
        )
        self.failed[i] = failed
        self.seen_failing[i] = np.maximum(self.seen_failing[i], failed & moved & (level > error))
        if (worked := i[could_fail & ~failed & (rise > both)]).size:
            self.failures[worked] = self.seen_failing[worked] = 0
        if (refuted := i[full & ~np.isnan(self.last_after[i])]).size:
            self.peak[refuted], self.last_after[refuted] = self.after[refuted], math.nan
            self.mean[refuted], self.variance[refuted] = self.declared[refuted], _FIRST_ERROR**2
        # A charge that may have filled the battery shows too small a share, and would be lengthened without end.
        strongest = np.minimum(self.mean[i] + 2 * np.sqrt(self.variance[i]), 1)
        room_left = (after < np.fmin(peak, top) - at_peak - unseen) | (
            before + strongest * offered - self.spent[i] < top - both / 2
        )
        room_left |= short & (after > peak + at_peak)
        shows = (offered > 0) & room_left & sure & ~full & ~failed & (np.fmax(rise, 0) + self.spent[i] > 0)
        # A weak coil would hardly end a charge that was far too long just below the top.
        shows &= top - after > _COINCIDENCE * (self.expected[i] - top)
        shows &= short | (expected - after <= both)
        shows &= both < FIRM * _MEASURED_ERROR * offered
        offered = np.where(shows, offered, math.nan)
        self.sample[i] = np.minimum((rise + self.spent[i]) / offered, 1)
        self.sample_var[i] = np.nan_to_num((both / FIRM / offered) ** 2)

    def forget(self, which: Mask | Ints) -> None:
        self.mean[which], self.variance[which], self.sample[which] = self.declared[which], _FIRST_ERROR**2, math.nan
        self.share[which], self.weight[which] = self.declared[which], 0

    def measured(self) -> tuple[Floats, Floats]:
        """Each share and its deviation, with the present leg's sample."""
        sampled, total = ~np.isnan(self.sample), self.variance + self.sample_var
        gap = np.where(sampled, self.sample - self.mean, 0)
        gain = np.where(gap**2 > FIRM**2 * total, 1, self.variance / total)
        return self.mean + gain * gap, np.sqrt(np.where(sampled, gain * self.sample_var, self.variance))

    def judge_the_field(self) -> tuple[Mask, Mask]:
        """Sets `field_is_weak`. Returns the coils that have been measured, and those that are surely weak."""
        mean, error = self.measured()
        known = (error < _MEASURED_ERROR) & ~self.not_charging
        weak = known & (mean + FIRM * error < (1 - _LEAST_CHANGE) * self.declared)
        witnesses = weak & (mean < self._surely_weak_below()) & (self.weight + ~np.isnan(self.sample) >= 1)
        seem_broken = witnesses.any() and np.median((mean / self.declared)[witnesses]) < _BROKEN_BELOW
        of_charged = (_WEAK_SHARE if seem_broken else _LEAST_WITNESSES) * np.count_nonzero(self.offered)
        self.field_is_weak = bool(witnesses.sum() >= max(_WEAK_COUNT, _WEAK_SHARE * known.sum(), of_charged))
        return known, weak

    def believe(self, coarseness: Floats) -> None:
        """A share changes only on firm evidence, unless the field's coils have turned out weak.

        Then each is believed the weaker, the less its gauge could show of a shortfall: `coarseness` is 0 for a
        fine gauge, 1 for one that hides a whole reserve, and 2 for none.
        """
        (mean, error), (known, weak), share = self.measured(), self.judge_the_field(), self.share
        cautious = np.maximum(mean - error, _FAILED_BELOW)
        if self.field_is_weak:
            ratios = (mean / self.declared)[known]
            middle = np.median(ratios)
            seen = max((_MAD * np.median(np.abs(ratios - middle))) ** 2 - np.median(error[known]) ** 2, 0)
            usual, spread = (
                self.declared * middle,
                self.declared * math.sqrt(seen + _LEAST_SPREAD**2 / len(ratios) ** 0.5),
            )
            gain = np.where(np.abs(mean - usual) > FIRM * error, 1, spread**2 / (spread**2 + error**2))
            likely = np.where(known, usual + gain * (mean - usual), usual)
            doubt = np.where(known, error * np.sqrt(gain), spread) * (_FINE + _COARSE * coarseness)
            cautious = likely - np.minimum(doubt, _MOST_CAUTION * np.maximum(coarseness, 0.5) * likely)
            self.likely = np.clip(likely, _FAILED_BELOW * self.declared, 1)
            differs = np.abs(cautious - share) > _LEAST_CHANGE / 2 * share
        else:
            self.likely = 0 * share
            differs = known & (np.abs(mean - share) > FIRM * error + _LEAST_CHANGE * share)
            differs |= weak & (cautious < (1 - _LEAST_CHANGE / 2) * share)
            share = np.where(
                ~known | ~weak & (mean + 2 * error >= self.declared), np.maximum(share, self.declared), share
            )
        cautious = np.clip(cautious, _FAILED_BELOW * self.declared, 1)
        self.share = np.where(differs, cautious, share)
