"""Time that never jumps, for state machines on a clock that may."""

from __future__ import annotations

import math
import time

# In s: a clock that shows less than these three years is a simulation's, whose zero is a Monday's midnight.
SIMULATED_BELOW_S = 1e8
_JUMP_S = 1.0


def steady_s() -> float:
    """Counts the time that a machine is suspended too, where the system can."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class Timeline:
    """Own time is the clock's time plus `offset_s`, which takes up each step of the clock.

    A wall clock has stepped when it parts from steady time. A simulated clock has only when it goes back.
    """

    def __init__(self) -> None:
        self.now_s = -math.inf
        self.offset_s = 0.0
        self.rate = 1.0
        self._steady_s = math.nan
        self._mark = (math.nan, math.nan)

    @property
    def clock_s(self) -> float:
        return self.now_s - self.offset_s

    def advance(self, clock_s: float, steady_s: float, simulated: bool) -> float:
        """Returns the size of the clock's step, or 0."""
        moved_s = clock_s - self.clock_s
        step_s = min(moved_s, 0.0) if simulated or math.isnan(self._steady_s) else moved_s - (steady_s - self._steady_s)
        if abs(step_s) < _JUMP_S:
            step_s = 0.0
        self.offset_s -= step_s
        self.now_s, self._steady_s = max(self.now_s, clock_s + self.offset_s), steady_s
        if not steady_s - self._mark[0] < 0.5:
            if simulated and self._mark[1] > 0:
                self.rate = max(1.0, (self.now_s - self._mark[1]) / (steady_s - self._mark[0]))
            self._mark = (steady_s, self.now_s)
        return step_s

    def skew_s(self, stamp_s: float, tolerance_s: float) -> float:
        """How far the clock that has just made this stamp is ahead of ours; 0 within tolerance, or for no stamp."""
        skew_s = stamp_s - self.clock_s
        return skew_s if stamp_s and abs(skew_s) > tolerance_s * self.rate else 0.0
