"""A Kalman filter over each gauge's level and the rate at which it falls, in shares of capacity."""

from __future__ import annotations

import numpy as np

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.dispatch.estimate.columns import FIRM, Columns

# The variance of a level that has not been measured since the last charge.
_UNKNOWN = 1.0
# Of the rate: its deviation at first, and how far it drifts while one battery is used up. Larger changes are restarts.
_FIRST_RATE_ERROR, _RATE_DRIFT = 0.3, 0.03
# What is kept of earlier innovations when they are added up, to see a small one that lasts.
_FADING = 0.8
# In rates: the largest change that a restart puts down to consumption. Beyond it the level has jumped.
_PLAUSIBLE = 2.0
# Of the rate: how far it may be off where nothing measures it. Each restart adds a step, which fades over this many
# batteries.
_LEAST_WANDER, _WANDER_STEP, _MOST_WANDER, _WANDER_MEMORY = 0.03, 0.1, 0.4, 3.0
# This many measurements after a restart must fit before the filter is believed.
BORNE_OUT = 2
_TINY = 1e-100


class Trend(Columns):
    """A leg is the time between two charges. `used` is what a leg has consumed by `at_s`.

    `agreed` counts the measurements since the level last began anew, and `rate_agreed` since the rate did;
    a declared rate starts as borne out.
    `span_s` is the longest time over which the present rate was seen within one leg, and `since_s` when this one began.
    """

    KEPT = (
        "level", "rate", "at_s", "level_var", "covariance", "rate_var", "used", "agreed", "rate_agreed", "span_s",
        "since_s", "wander",
    )  # fmt: skip

    def __init__(self, level: Floats, rate: Floats, most_rate: Floats, wander: float, now_s: float) -> None:
        count, self._most_rate, self.least_wander = (
            len(level),
            np.maximum(most_rate, 2 * rate),
            max(wander, _LEAST_WANDER),
        )
        self.wander = np.full(count, self.least_wander)
        self.level, self.rate, self.rate_var = level.copy(), rate.copy(), (_FIRST_RATE_ERROR * rate) ** 2
        self.at_s, self.since_s = np.full((2, count), float(now_s))
        self.level_var = np.full(count, _UNKNOWN)
        self.covariance, self.used, self.agreed, self.rate_agreed, self.span_s, self._lasting = np.zeros((6, count))

    def is_measured(self, i: Ints) -> Mask:
        return self.level_var[i] < _UNKNOWN

    def begin_leg(self, i: int, level: float, at_s: float) -> None:
        self.level[i], self.at_s[i], self.level_var[i] = level, at_s, _UNKNOWN
        self.covariance[i] = self.used[i] = self.agreed[i] = self._lasting[i] = 0

    def discount(self, i: Ints, by: Floats, declared: Floats) -> None:
        """These rates were learnt from readings with `by` times the assumed variance. The declared ones count more."""
        known = 1 / np.maximum(self.rate_var[i], _TINY)
        first = 1 / np.maximum((_FIRST_RATE_ERROR * declared) ** 2, _TINY)
        learnt = np.maximum(known - first, 0)
        kept = known / (np.minimum(known, first) + learnt / by)
        self.rate[i] = declared + (self.rate[i] - declared) * np.where(learnt > 0, kept / by, 1)
        self.rate_var[i] *= kept
        self.covariance[i] *= np.sqrt(kept)

    def update(self, i: Ints, at_s: Floats, value: Floats, variance: Floats, offset: Floats) -> tuple[Floats, Floats]:
        """An innovation that is too large restarts the filter. Returns those, and what no drain explains of them."""
        gap_s, rate, rate_var = at_s - self.at_s[i], self.rate[i], self.rate_var[i]
        first, used = ~self.is_measured(i), rate * gap_s
        covariance = self.covariance[i] - gap_s * rate_var
        level_var = self.level_var[i] - gap_s * (self.covariance[i] + covariance)
        innovation, total = value - self.level[i] + used, level_var + variance
        score = innovation / np.sqrt(total + (offset / 2) ** 2)
        lasting = _FADING * self._lasting[i] + score
        restart = ((np.abs(score) > FIRM) | (np.abs(lasting) * (1 - _FADING**2) ** 0.5 > FIRM)) & ~first
        anew = restart | first
        gain = np.where(anew, 0, 1 / total)
        self.level[i] = np.where(anew, value, value - innovation * variance * gain)
        self.level_var[i] = np.where(anew, np.minimum(variance, _UNKNOWN / 2), level_var * variance * gain)
        self.covariance[i] = covariance * variance * gain
        rate_var = rate_var - covariance**2 * gain + (_RATE_DRIFT * rate) ** 2 * np.abs(used)
        fitted = rate + covariance * gain * innovation
        if restart.any():
            change = -innovation / np.maximum(gap_s, 1e-9)
            fitted += np.where(restart & (np.abs(change) <= _PLAUSIBLE * np.abs(rate)), change, 0)
            rate_var = np.where(restart, np.maximum(rate**2 + change**2, rate_var), rate_var)
        fitted, most = np.clip(fitted, 0, self._most_rate[i]), self._most_rate[i] ** 2
        self.rate[i], self.rate_var[i], self.at_s[i] = fitted, np.minimum(rate_var, most), at_s
        self.used[i] += np.where(anew, used, fitted * gap_s)
        wander = self.wander[i] * np.exp(-np.abs(used) / _WANDER_MEMORY) + _WANDER_STEP * restart
        self.wander[i] = np.clip(wander, self.least_wander, max(_MOST_WANDER, self.least_wander))
        self._lasting[i] = np.where(anew, 0, lasting)
        self.agreed[i] = np.where(anew, 0, self.agreed[i] + 1)
        self.rate_agreed[i] = np.where(restart, 0, self.rate_agreed[i] + ~first)
        since_s = self.since_s[i] = np.where(anew, at_s, self.since_s[i])
        self.span_s[i] = np.where(restart, 0, np.maximum(self.span_s[i], at_s - since_s))
        return innovation * restart, np.sign(innovation) * np.maximum(
            np.abs(innovation) - _PLAUSIBLE * np.abs(used) - offset, 0
        ) * restart
