"""Turns raw readings into measurements, and learns each gauge's noise and step. All is in shares of capacity."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.dispatch.estimate.columns import FIRM, Columns

# Readings wait to be worked through together, unless one is a surprise.
WINDOW = 32
# No gauge is taken to be finer than this.
FINEST = 0.001
# Three readings in a row have two differences from the forecast, and one between those. The least of the three
# averages this many deviations of the noise. Neither a jump of the level nor a wrong forecast shows in it.
_LEAST_DIFFERENCE = 0.6
# A gauge with few readings is taken to be as noisy as this quantile of all, if there are this many.
_POOLED_QUANTILE, _LEAST_POOLED = 0.85, 5
# Near empty and full a gauge clips half of its noise, and seems this much quieter than it is.
_CLIPPED = 1.7
# In readings: the memory for noise and for glitches, and how many are too few to judge a gauge by itself.
_NOISE_MEMORY, _GLITCH_MEMORY, _FEW = 256, 50, 16
# A change is a step if the gauge stood still before it while the battery should have lost a part of it.
_STEP_OVER_FALL, _LARGEST_STEP = 2.5, 0.5
# Steps may be uneven, so a smaller one leaves this share of a larger.
_UNEVEN = 0.95
# In steps: the noise of a gauge that flips between two. All are taken to, once this share of them has.
_DITHER, _FLIPPING_SHARE = 0.2, 0.05
# In steps: the chance error of the edge between two, and the error that no averaging removes.
_EDGE_ERROR, _EDGE_OFFSET = 0.05, 0.25
# In deviations of the noise: how near empty or full clipping bends a mean, and by how much it may elsewhere.
_NEAR_AN_END, _BENT = 1.5, 0.25


class Window(NamedTuple):
    """What each sensor's waiting readings come to. Where `measured`, its gauge read `value` at `at_s`."""

    measured: Mask
    at_s: Floats
    value: Floats
    variance: Floats
    moved: Mask
    last_s: Floats


class Gauges(Columns):
    """Only a reading that differs from the one before is news. So a stuck gauge measures nothing, and a stepping one
    measures the moments at which it steps.

    `blur` is the error that comes with a reading, as from a voltage curve. Row 0 of the buffers is the last reading
    that was worked through; its stamp is NaN if a charge has come since.
    """

    KEPT = ("step", "flips", "own_noise", "compared", "glitches", "newest", "changed_s", "blur")

    def __init__(self, count: int, resolution: float) -> None:
        self._resolution = resolution
        self._values, self._stamps = np.full((2, WINDOW + 1, count), math.nan)
        self._everyone, self._in_a_run = np.arange(count), False
        self.waiting = np.zeros(count, dtype=np.int64)
        self.step, self.own_noise, self.noise, self.compared, self.glitches, self.blur, self.flips = np.zeros(
            (7, count)
        )
        self.newest, self.changed_s, self._difference, self._fell = np.full((4, count), math.nan)
        self._pooled_noise = math.nan
        self._run, self._run_value = np.zeros((2, count))

    def resume(self) -> None:
        """After the kept arrays were filled from elsewhere."""
        self._values[0], self.noise = self.newest, self.own_noise.copy()

    def add(self, i: Ints | slice, values: Floats, stamps_s: Floats, left_out: list[int]) -> int:
        """`left_out` are positions among the readings. Returns the most that one of these gauges now has waiting."""
        sensors = self._everyone[i]
        rows = self.waiting[i] + 1
        cells = rows * len(self.waiting) + sensors
        self._values.put(cells, values)
        self._stamps.put(cells, stamps_s)
        self.newest[i] = values
        for k in left_out:
            rows[k] -= 1
            self.newest[sensors[k]] = self._values[rows[k], sensors[k]]
        self.waiting[i] = rows
        return int(rows.max(initial=0))

    def is_glitch(self, i: int, value: float) -> bool:
        """For a surprising reading of empty or full. It is believed once it has come often enough in a row."""
        run = self._run[i] = self._run[i] + 1
        self._run_value[i], self._in_a_run = value, True
        if run >= 3 + self.glitches[i] or math.isnan(self.newest[i]):
            return False
        self.glitches[i] += run == 1
        return True

    def end_runs(self, i: Ints | slice, values: Floats) -> None:
        if self._in_a_run:
            self._run[i] *= values == self._run_value[i]
            self._in_a_run = bool(self._run.any())

    def begin_leg(self, i: int) -> bool:
        """A charge has come. Waiting readings were no surprise, and are dropped. Returns whether the leg had any."""
        heard = bool(self.waiting[i]) or not math.isnan(self._stamps[0, i])
        self._values[0, i], self._stamps[0, i], self.waiting[i] = self.newest[i], math.nan, 0
        return heard

    def gate(self, i: Ints) -> Floats:
        """A reading that is further from the forecast than this is a surprise."""
        return FIRM * self.noise[i] + (0.5 + 2 * _EDGE_ERROR) * self.step[i] + self.blur[i]

    def offset(self, i: Ints | slice) -> Floats:
        """The error that averaging does not remove."""
        return _EDGE_OFFSET * self.step[i] + _BENT * self.noise[i] + self.blur[i]

    def variance(self, i: Ints) -> Floats:
        return self.noise[i] ** 2 + FINEST**2

    def are_young(self) -> bool:
        return bool((self.compared < _FEW).any())

    def noise_is_known(self, i: Ints) -> Mask:
        return (self.compared[i] >= 3) | (not math.isnan(self._pooled_noise))

    def take(self, i: Ints, level: Floats, at_s: Floats, rate: Floats, gate: Floats, settled_s: Floats) -> Window:
        """Each sensor was expected to fall from `level` at `at_s` by `rate`. Until `settled_s` it may read high."""
        count = self.waiting[i]
        # A sensor with fewer readings than the others repeats its last, at no distance in time.
        cells = np.minimum(np.arange(count.max() + 1)[:, None], count) * len(self.waiting) + i
        values, stamps_s = self._values.take(cells), self._stamps.take(cells)
        self._values[0, i], self._stamps[0, i], self.waiting[i] = values[-1], stamps_s[-1], 0
        self.glitches[i] *= np.exp(-count / _GLITCH_MEMORY)
        gap_s, change = stamps_s[1:] - stamps_s[:-1], values[1:] - values[:-1]
        first, size, fall = np.isnan(gap_s[0]), np.abs(change), rate * gap_s
        changed, repeated = size > 0, (size == 0) & (gap_s > 0)
        moved, values, last_s = changed.any(axis=0), values[1:], stamps_s[-1]
        self._learn_noise(i, change + fall, gap_s > 0, values[-1])
        if repeated.any() or self.step[i].any() or (self.changed_s[i] < stamps_s[0]).any():
            self._learn_step(i, stamps_s, change, repeated, rate)
        else:
            self.changed_s[i] = np.where(moved | np.isnan(self.changed_s[i]), last_s, self.changed_s[i])
        stamps_s, step, noise = stamps_s[1:], self.step[i], self.noise[i]
        error = values - level + rate * (stamps_s - at_s)
        surprise = values[-1] - np.clip(values[-1] - error[-1], 0, 1)
        news, within, dithers = changed, step, (step > 0) & (noise >= _DITHER * step)
        news[0] |= first & (values[0] < 1)
        lifted = last_s < settled_s
        if step.any():
            # A gauge that has just stepped is at the edge between two steps, as nearly as the readings' rate tells.
            edge = np.fmax(np.where(size <= 1.5 * step, size, step) - fall, 0) * ~dithers
            error = error - np.copysign(edge, change) / 2
            within = np.where(moved & ~first & ~dithers, np.fmin(step, fall[0]), step)
            # Noise makes it flip between steps instead, and then the mean of all its readings says more.
            news |= dithers & (moved | first) & ~(gap_s == 0)
        news &= (stamps_s >= settled_s) | lifted
        # After a surprise, the readings before it tell of the past.
        if (alone := (surprise < -gate) | ((surprise > gate) & news[count - 1, np.arange(len(i))])).any():
            news = np.where(alone, np.arange(len(values))[:, None] == count - 1, news)
        taken = np.maximum(news.sum(axis=0), 1)
        mean_error = (error * news).sum(axis=0) / taken
        mean_s = last_s + ((stamps_s - last_s) * news).sum(axis=0) / taken
        value = level - rate * (mean_s - at_s) + mean_error
        variance = (noise**2 + within**2 / 12) / taken + (_EDGE_ERROR * step) ** 2 + FINEST**2
        # Where a gauge may read too high, it can only prove that a battery is low.
        near_an_end = np.abs(value - 0.5) >= 0.5 - _NEAR_AN_END * noise - FINEST
        proves_low = mean_error < -FIRM * np.sqrt(variance) - self.offset(i)
        measured = news.any(axis=0) & (proves_low | ~(lifted | near_an_end))
        return Window(measured, mean_s, value, variance, moved, last_s)

    def _learn_noise(self, i: Ints, differences: Floats, real: Mask, value: Floats) -> None:
        earlier = np.vstack([self._difference[i], differences[:-1]])
        least = np.minimum(np.minimum(np.abs(differences), np.abs(earlier)), np.abs(differences - earlier))
        counted = real & (least >= 0)
        count, noise = counted.sum(axis=0), self.own_noise[i]
        clipped = (np.abs(value - 0.5) >= 0.5 - 2 * noise) & (self.step[i] == 0)
        total = np.where(counted, least, 0).sum(axis=0) * np.where(clipped, _CLIPPED, 1.0) / _LEAST_DIFFERENCE
        compared = self.compared[i] = np.minimum(self.compared[i] + count, _NOISE_MEMORY)
        noise = self.own_noise[i] = noise + (total - count * noise) / np.maximum(compared, 1)
        latest = differences[np.maximum(real.sum(axis=0) - 1 + np.isnan(differences[0]), 0), np.arange(len(i))]
        self._difference[i] = np.where(real.any(axis=0), latest, self._difference[i])
        noise = noise * (1 + 1 / np.sqrt(1 + compared) + _FEW / 2 / (_FEW / 2 + compared))
        if (young := compared < _FEW).any():
            # A few readings say little about a gauge, and its neighbours are likely of the same make.
            if len(known := self.own_noise[self.compared > 0]) >= _LEAST_POOLED:
                self._pooled_noise = float(np.quantile(known, _POOLED_QUANTILE))
            noise = np.where(young, np.fmax(noise, self._pooled_noise), noise)
        self.noise[i] = noise

    def _learn_step(self, i: Ints, stamps_s: Floats, change: Floats, repeated: Mask, rate: Floats) -> None:
        size = np.nan_to_num(np.abs(change))
        changed = size > 0
        since_s = np.vstack([np.fmin(self.changed_s[i], stamps_s[1]), np.where(changed, stamps_s[1:], -math.inf)])
        np.maximum.accumulate(since_s, out=since_s)
        self.changed_s[i] = since_s[-1]
        smallest = np.where(changed, size, 1).min(axis=0)
        after_a_pause = changed & (stamps_s[:-1] > since_s[:-1]) & (size <= _LARGEST_STEP + FINEST)
        explained = size <= _STEP_OVER_FALL * rate * (stamps_s[1:] - since_s[:-1]) + self._resolution + FINEST
        # A gauge that rises with no charge, by just what it last fell, is flipping between two steps.
        rose = ((change > 0) & (stamps_s[:-1] > -math.inf) & (size <= _LARGEST_STEP + FINEST)).any(axis=0)
        fell = np.where((change < 0).any(axis=0), smallest, self._fell[i])
        flips = rose & (np.abs(smallest - fell) < FINEST) & (repeated.any(axis=0) | after_a_pause.any(axis=0))
        self._fell[i] = np.where(
            (change < 0).any(axis=0) & (repeated.any(axis=0) | after_a_pause.any(axis=0)), fell, self._fell[i]
        )
        shown = np.maximum((size * (after_a_pause & explained)).max(axis=0), smallest * flips)
        step = np.minimum(np.where(shown > 0, np.maximum(shown, _UNEVEN * self.step[i]), self.step[i]), 3 * smallest)
        fine = (changed.sum(axis=0) >= 4) & ~repeated.any(axis=0) & (smallest < step / 2)
        self.flips[i] = np.where(fine, 0, np.maximum(self.flips[i], flips))
        if (unknown := (step == 0) & ~fine & (smallest > FINEST)).any():
            # Gauges that all fall by the same amount are of one make, with that step.
            falls = self._fell[self._fell <= _LARGEST_STEP + FINEST]
            if len(falls) >= _LEAST_POOLED and (np.abs(falls - (usual := np.median(falls))) < FINEST).mean() > 0.5:
                step = np.where(unknown & (smallest >= usual - FINEST), usual, step)
        self.step[i] = np.where(fine, 0, step)
        # Between two steps such a gauge is quiet, and its noise does not show.
        flipping = self.flips[i] + (np.count_nonzero(self.flips) >= max(3, _FLIPPING_SHARE * len(self.flips)))
        self.noise[i] = np.maximum(self.noise[i], _DITHER * self.step[i] * (flipping > 0))
