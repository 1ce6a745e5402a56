"""The power that a sensor really takes. It shows whether the robot is within reach, which its pose cannot."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field

from gcha_ros.charger.hardware import Meter
from gcha_ros.protocol.messages import StopReport

# Of what a sensor should take. A cell that tapers is all but full by the time that it takes so little.
_FULL = 0.1
# So many readings in a row show that power flows. One alone may be a glitch.
_READINGS = 2
_KEPT = 32


@dataclass
class Flow:
    """One charge, as the meter shows it. It `has_begun` once enough power has flowed."""

    sensor: str
    on_s: float
    least_w: float
    full_w: float
    wait_s: float

    def __post_init__(self) -> None:
        self._read_s = self._flowed_s = self.on_s
        self._given_j = self._watts = 0.0
        self._good = 0
        self.has_begun = False

    def take(self, readings_w: list[float], now_s: float) -> None:
        if not readings_w:
            return
        self._given_j += sum(readings_w) / len(readings_w) * (now_s - self._read_s)
        self._read_s, self._watts = now_s, readings_w[-1]
        for watts in readings_w:
            flows = watts >= (self.full_w if self.has_begun else self.least_w)
            self._good = self._good + 1 if flows else 0
            # A reading that flickers must not make the wait for power endless.
            if flows and (self.has_begun or self._good > 1 or self._flowed_s == self.on_s):
                self._flowed_s = now_s
            self.has_begun |= self._good >= _READINGS

    @property
    def gives_up_s(self) -> float:
        """When it is over, unless more power flows. A meter that is silent shows none."""
        return self._flowed_s + self.wait_s

    def report(self, now_s: float) -> StopReport:
        since_s = now_s - self._read_s if now_s < self.gives_up_s else 0.0
        given_j = self._given_j + self._watts * since_s
        return StopReport(self.sensor, self.on_s, now_s, given_j=given_j if self.has_begun else 0.0)


@dataclass
class Metering:
    """A charge works if its sensor takes `least_share` of what it should within `wait_s`.

    That is `takes_w` where the planner has told it, and else `rated_w`. `flow` is the charge under way.
    """

    meter: Meter | None = None
    rated_w: float = math.nan
    least_share: float = 0.25
    wait_s: float = 5.0
    takes_w: dict[str, float] = field(default_factory=dict)
    flow: Flow | None = None
    _ended: deque[StopReport] = field(default_factory=lambda: deque(maxlen=_KEPT))

    def begin(self, sensor: str, now_s: float) -> None:
        """Without a meter the charge is made by the clock alone, which is better than no charge."""
        if self.meter and self.meter.is_there():
            self.meter.readings_w()  # these are from before the coil was on
            takes_w = self.takes_w.get(sensor, self.rated_w)
            full_w = min(_FULL, self.least_share) * takes_w
            self.flow = Flow(sensor, now_s, self.least_share * takes_w, full_w, self.wait_s)

    def read(self, now_s: float) -> None:
        if self.flow and self.meter:
            self.flow.take(self.meter.readings_w(), now_s)

    def end(self, now_s: float) -> StopReport | None:
        flow, self.flow = self.flow, None
        if flow is None:
            return None
        self._ended.append(flow.report(now_s))
        return self._ended[-1]

    def latest(self, now_s: float) -> list[StopReport]:
        """With the one under way."""
        return [*self._ended, self.flow.report(now_s)] if self.flow else list(self._ended)
