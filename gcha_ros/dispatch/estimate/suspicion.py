"""Which gauges contradict the physics. All is in shares of capacity."""

from __future__ import annotations

import math

import numpy as np

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.dispatch.estimate.columns import Columns
from gcha_ros.dispatch.estimate.gauges import Gauges

# A gauge is stuck if it stood still while its battery should have moved by this much, and by this many of its steps.
STUCK_OVER, _STEPS = 0.15, 1.5
# A gauge with more noise, more recent glitches or a larger rise without a charge than these is of no use.
_MOST_NOISE, _MOST_GLITCHES, _MOST_RISE = 0.12, 10, 0.1
# A gauge is sound within these: its noise, step and recent glitches, a rise or leap of its level, and how far from
# full it reads when full. Each charge leaves the last share of a leap.
_SOUND_NOISE, _SOUND_STEP, _SOUND_GLITCHES, _SOUND_LEAP, SOUND_OFFSET, _FORGIVEN = 0.1, 0.3, 2.0, 0.1, 0.12, 0.8
_SOUND_RISE = 0.02
# In s: how long a rise without a charge is held against a gauge. Those that follow the weather repeat each day.
_RISE_MEMORY_S = 3 * 86_400.0


class Suspicion(Columns):
    """`low` and `high` span what the battery should have held since its gauge last changed.

    `trough` is the least that the gauge surely showed in this leg, and `rise` the most that it has risen from there.
    `jumped` is the largest recent leap of its level.
    """

    KEPT = ("low", "high", "stuck", "trough", "rise", "judged_s", "jumped", "trough_s")

    def __init__(self, count: int) -> None:
        self.low, self.high, self.trough, self.judged_s, self.trough_s = np.full((5, count), math.nan)
        self.stuck, self.rise, self.jumped = np.zeros((3, count))

    def begin_leg(self, i: int) -> None:
        self.trough[i] = math.nan
        self.jumped[i] *= _FORGIVEN

    def follow(self, i: Ints, moved: Mask, reckoned: Floats, step: Floats, now_s: Floats) -> None:
        low = self.low[i] = np.where(moved, reckoned, np.fmin(self.low[i], reckoned))
        high = self.high[i] = np.where(moved, reckoned, np.fmax(self.high[i], reckoned))
        self.stuck[i] = high - low > np.maximum(STUCK_OVER, _STEPS * step)
        self.rise[i] *= np.exp(np.fmin(self.judged_s[i] - now_s, 0) / _RISE_MEMORY_S)
        self.judged_s[i] = now_s

    def note_level(self, i: Ints, level: Floats, error: Floats, at_s: Floats, rate: Floats) -> None:
        """A gauge that surely rose is off by that, and by what it should have fallen at `rate` meanwhile."""
        lower = ~(level + error >= self.trough[i])
        trough = self.trough[i] = np.where(lower, level + error, self.trough[i])
        trough_s = self.trough_s[i] = np.where(lower, at_s, self.trough_s[i])
        rise = level - error - trough
        self.rise[i] = np.maximum(self.rise[i], np.where(rise > 0, np.minimum(rise + rate * (at_s - trough_s), 1), 0))

    def erratic(self, i: Ints, gauges: Gauges) -> Mask:
        noisy = (gauges.own_noise[i] > _MOST_NOISE + gauges.step[i]) & (gauges.compared[i] >= 3)
        return noisy | (gauges.glitches[i] > _MOST_GLITCHES) | (self.rise[i] > _MOST_RISE)

    def note_leaps(self, i: Ints, leaps: Floats) -> None:
        self.jumped[i] = np.maximum(self.jumped[i], np.abs(leaps))

    def sound(self, i: Ints, gauges: Gauges, top: Floats) -> Mask:
        """Only such a gauge may teach a drain or a coil's share, or disturb the timetable."""
        plain = (gauges.own_noise[i] <= _SOUND_NOISE) & (gauges.step[i] <= _SOUND_STEP) & (self.stuck[i] == 0)
        steady = (self.jumped[i] <= _SOUND_LEAP) & (self.rise[i] <= _SOUND_RISE)
        return (
            plain
            & steady
            & (gauges.glitches[i] <= _SOUND_GLITCHES)
            & (np.abs(top - 1) <= SOUND_OFFSET + gauges.step[i] / 2)
        )
