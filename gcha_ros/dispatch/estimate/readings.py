"""Turns raw readings into one measurement, and learns each gauge's noise and step. All is in shares of capacity."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.dispatch.estimate.belief import MEMORY_S, SLIGHT, SURPRISE

# No gauge is taken to be finer than this.
FINEST = 0.001
# Of a battery. Coarse gauges move in quarters or thirds, so a leap must be larger than that to be a glitch.
_LEAP = 0.35
# Of a gauge's readings. One glitch has faded to this share after about 150 of them.
_RARE = 0.001
# In readings: the noise is a mean over so many.
_NOISE_MEMORY = 100


class Readings(NamedTuple):
    """In the order of the sensors, and for each sensor in the order of time."""

    sensor: Ints
    at_s: Floats
    value: Floats

    def where(self, which: Mask | Ints) -> Readings:
        return Readings(self.sensor[which], self.at_s[which], self.value[which])


class Gauge(NamedTuple):
    newest: Floats
    """The last reading that was worked through, which came at `newest_s`. NaN if there has been none."""
    newest_s: Floats
    period_s: Floats
    """The time between the last two."""
    changed_s: Floats
    """When a reading last differed from the one before it, and by how much."""
    change: Floats
    repeats: Floats
    """How many readings have said the same since."""
    step: Floats
    """The smallest change that it has lately shown, or NaN. With rare readings, its true step may be far smaller."""
    noise: Floats
    """A standard deviation, over `compared` readings."""
    compared: Floats
    glitches: Floats
    """The share of its readings that leap to empty or full."""
    blur: Floats
    """The error that comes with its readings, as from a voltage curve."""


def first_gauge(count: int, now_s: float) -> Gauge:
    zero = np.zeros(count)
    unknown = zero + math.nan
    return Gauge(
        newest=unknown, newest_s=zero - math.inf, period_s=zero, changed_s=zero + now_s, change=zero, repeats=zero,
        step=unknown, noise=zero + SLIGHT / 3, compared=zero + 1, glitches=zero, blur=zero,
    )  # fmt: skip


class Measurement(NamedTuple):
    """One for each of `sensor`."""

    sensor: Ints
    at_s: Floats
    value: Floats
    variance: Floats

    def where(self, which: Mask) -> Measurement:
        return Measurement(self.sensor[which], self.at_s[which], self.value[which], self.variance[which])


def scatter(gauge: Gauge) -> Floats:
    """How far its readings have been seen to stray, as a standard deviation."""
    return np.maximum(gauge.noise, np.sqrt(gauge.glitches) / 2)


def error(gauge: Gauge) -> Floats:
    """How far one reading may be off. Steps are not added to the scatter, which shows any flicker between them."""
    return np.fmax(scatter(gauge), gauge.step / math.sqrt(12))


def least_leap(gauge: Gauge) -> Floats:
    """Once a gauge has glitched, any change is a leap that its steps and its noise do not explain."""
    explained = np.fmax(gauge.step, 0.0) + SURPRISE * gauge.noise + SLIGHT
    return np.where(gauge.glitches > _RARE, np.minimum(explained, _LEAP), _LEAP)


def is_glitch(value: Floats, previous: Floats, leap: Floats) -> Mask:
    """A change of more than `leap`, to empty or to full, counts only when the next reading repeats it."""
    return ((value <= 0) | (value >= 1)) & (np.abs(value - previous) > leap)


def measured(
    gauge: Gauge, readings: Readings, fall: Floats, charged_s: Floats, resolution: float
) -> tuple[Ints, Gauge, Measurement]:
    """The sensors that were read, their gauges as now known, and what they measure. No charge lies among the readings.

    A reading is news only if it differs from the one before. So a gauge that is stuck measures nothing, and one that
    moves in steps, or only now and then, measures the moments at which it does. A repeat counts if it confirms a leap,
    or says that a battery is still empty after a charge.
    """
    sensor, at_s, value = readings
    firsts = np.flatnonzero(np.diff(sensor, prepend=-1))
    counts = np.diff(firsts, append=len(sensor))
    read, lasts = sensor[firsts], firsts + counts - 1
    old = Gauge(*(column[read] for column in gauge))
    change, gap_s = np.diff(value, prepend=0.0), np.diff(at_s, prepend=0.0)
    change[firsts], gap_s[firsts] = value[firsts] - old.newest, at_s[firsts] - old.newest_s
    size, moved = np.abs(change), change != 0
    follows, leap = np.ones(len(sensor), dtype=bool), least_leap(old)
    glitch = is_glitch(value, value - change, np.repeat(leap, counts))
    follows[firsts] = old.newest_s > charged_s[read]
    begins = firsts[~follows[firsts]]
    period_s, gap_s[begins] = np.minimum(gap_s[lasts], MEMORY_S), 0.0
    glitch[begins] &= value[begins] <= 0
    after_glitch = np.roll(glitch, 1)
    after_glitch[firsts] = is_glitch(old.newest, old.newest - old.change, leap) & (old.changed_s == old.newest_s)
    compared = follows & ~glitch & ~after_glitch

    fallen = np.repeat(fall[read], counts) * gap_s
    smallest = np.minimum.reduceat(np.where(compared & moved, size, math.inf), firsts)
    step = np.where(smallest < math.inf, np.fmin(smallest, 2 * old.step), old.step)
    step_or_usual = np.where(np.isnan(step), resolution, step)
    limit = np.repeat(SURPRISE * old.noise + SLIGHT, counts)
    squares = np.add.reduceat(np.where(compared & moved, np.minimum(np.abs(change + fallen), limit) ** 2, 0.0), firsts)
    pairs = np.add.reduceat(compared, firsts, dtype=float)
    noise = np.sqrt((old.noise**2 * old.compared + squares / 2) / (old.compared + pairs))

    # When a gauge has just stepped, the battery is at the edge between the two readings.
    edge = np.sign(change) * np.maximum(np.repeat(step_or_usual, counts) - np.abs(fallen), 0.0) / 2
    # Noise makes it flicker between two steps. How often it shows each then tells where between them the battery is.
    flickers = np.repeat(np.add.reduceat(compared & moved, firsts, dtype=float) > 1, counts)
    news = (moved | flickers | np.where(follows, after_glitch, value <= 0)) & ~glitch
    used = np.add.reduceat(news, firsts, dtype=float)
    level = value - np.where(compared & ~flickers, edge, 0.0)
    sums = [np.add.reduceat(np.where(news, column, 0.0), firsts) for column in (at_s, level)]
    count = np.maximum(used, 1.0)
    variance = noise**2 / count + FINEST**2 + old.blur**2 + step_or_usual**2 / 12

    last_move = np.maximum.reduceat(np.where(moved, np.arange(len(sensor)), -1), firsts)
    has_moved, remembered = last_move >= 0, np.maximum(counts, _NOISE_MEMORY / 2)
    new = Gauge(
        value[lasts],
        at_s[lasts],
        period_s,
        np.where(has_moved, at_s[last_move], old.changed_s),
        np.where(has_moved, np.nan_to_num(change[last_move]), old.change),
        np.where(has_moved, lasts - last_move, old.repeats + counts),
        step,
        noise,
        np.minimum(old.compared + pairs, _NOISE_MEMORY),
        (old.glitches * (remembered - counts) + np.add.reduceat(glitch, firsts, dtype=float)) / remembered,
        old.blur,
    )
    return read, new, Measurement(read, sums[0] / count, sums[1] / count, variance).where(used > 0)
