"""Tells a robot whose charges fail from sensors that take no charge. A robot that is lost cannot know that itself."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from gcha_ros.dispatch.estimate.belief import MEMORY_S, has_not_leapt, last_charge_failed
from gcha_ros.dispatch.estimate.findings import FAILURES
from gcha_ros.dispatch.estimate.sensors import SensorEstimates

# A robot is in doubt if `FAILURES` charges in a row have failed, or half of this many. Chance does either about once
# in 100,000 charges, if one in twenty fails.
_RECENT = 12
# They must have failed at this many sensors, and it is named once other robots have charged all but one as many.
_SEVERAL = 3
# A robot that was named is cleared by so many charges in a row that work.
_TO_BE_MENDED = 6
# Of their charges at about the same times. If the other robots fail more often than this, the cause is the weather.
_OTHERS_MAY_FAIL = 0.2
# So many of each robot's charges are kept, for comparing it with the others.
_KEPT = 100


@dataclass(eq=False)
class Attempt:
    """One charge. `worked` is None until a reading or the robot's own meter shows what it did."""

    robot: str
    sensor: str
    end_s: float
    worked: bool | None = None


class Doubt(NamedTuple):
    """A robot's charges have failed at `sensors`, where no other's have. Others have since charged those `cleared`.

    If they all fail, the last did so at `failed_s`.
    """

    sensors: list[str]
    cleared: list[str]
    is_proven: bool
    failed_s: float

    @property
    def is_due_for_a_test(self) -> bool:
        """Others have charged these sensors, but only later. A frost looks the same, so the robot must try again."""
        return len(self.cleared) >= _SEVERAL - 1 and not self.is_proven


class Blame:
    """`doubts` holds the robots whose charges fail too often."""

    def __init__(self) -> None:
        self._attempts: dict[str, deque[Attempt]] = defaultdict(lambda: deque(maxlen=_KEPT))
        self._open: dict[str, Attempt] = {}
        self._failed_s = -math.inf
        self.doubts: dict[str, Doubt] = {}

    def note(self, attempt: Attempt) -> None:
        self._attempts[attempt.robot].append(attempt)
        if attempt.worked is None:
            self._open[attempt.sensor] = attempt
        elif not attempt.worked:
            self._failed_s = max(self._failed_s, attempt.end_s)

    def forget(self, robot: str) -> None:
        """Somebody may have mended it."""
        self._attempts.pop(robot, None)
        self.doubts.pop(robot, None)

    def should_go_last(self, robot: str) -> bool:
        """The others should try those sensors, to save them and to show which part is at fault."""
        doubt = self.doubts.get(robot)
        return doubt is not None and not doubt.is_due_for_a_test

    def look(self, estimates: SensorEstimates, index: Mapping[str, int], now_s: float) -> None:
        """Takes the outcomes that readings have shown. It costs nothing while all charges work."""
        doubts = {}
        if estimates.failures.any() or now_s < self._failed_s + MEMORY_S:
            self._judge(estimates, index)
            for robot, attempts in self._attempts.items():
                judged = [each for each in attempts if each.worked is not None and each.end_s > now_s - MEMORY_S]
                if doubt := self._doubt(robot, judged):
                    doubts[robot] = doubt
        self.doubts = doubts

    def _judge(self, estimates: SensorEstimates, index: Mapping[str, int]) -> None:
        belief = estimates.beliefs.all
        failed, worked = last_charge_failed(belief)
        is_seen = belief.after_var < math.inf
        failed &= has_not_leapt(belief) & ~estimates.is_odd & ~estimates.may_freeze
        for sensor, attempt in list(self._open.items()):
            i = index.get(sensor)
            if i is None or belief.charged_s.item(i) != attempt.end_s:
                continue
            if failed.item(i):
                # It stays open, since a gauge that lags can still show that it worked.
                attempt.worked, self._failed_s = False, max(self._failed_s, attempt.end_s)
            elif worked.item(i) and is_seen.item(i):
                attempt.worked = True
                del self._open[sensor]

    def _doubt(self, robot: str, judged: list[Attempt]) -> Doubt | None:
        before = self.doubts.get(robot)
        was_proven = before is not None and before.is_proven
        if not was_proven and sum(not each.worked for each in judged[-_RECENT:]) < FAILURES:
            return None
        others = [each for name, its in self._attempts.items() if name != robot for each in its]
        others = sorted((each for each in others if each.worked is not None), key=lambda each: each.end_s)
        latest = {each.sensor: each for each in others}
        # Where another robot fails too, the sensor is at fault.
        own = [each for each in judged if each.worked or each.sensor not in latest or latest[each.sensor].worked]
        run = len(list(takewhile(lambda each: not each.worked, reversed(own))))
        failures = [each for each in own[-max(run, _RECENT) :] if not each.worked]
        sensors = sorted({each.sensor for each in failures})
        failed_s = failures[-1].end_s if run >= FAILURES else -math.inf
        if before and was_proven:
            is_mended = all(each.worked for each in own[-_TO_BE_MENDED:])
            return None if is_mended else before._replace(sensors=sensors, failed_s=failed_s)
        if len(sensors) < _SEVERAL or (run < FAILURES and len(failures) < _RECENT / 2):
            return None
        cleared = {each.sensor for each in failures if each.sensor in latest and latest[each.sensor].end_s > each.end_s}
        is_proven = len(cleared) >= _SEVERAL - 1 and _did_well_meanwhile(others, failures)
        return Doubt(sensors, sorted(cleared), is_proven, failed_s)


def _did_well_meanwhile(others: list[Attempt], failures: list[Attempt]) -> bool:
    """Whether the other robots' charges worked between these failures, and so did those nearest to them in time."""
    if not any(each.worked and failures[0].end_s < each.end_s < failures[-1].end_s for each in others):
        return False
    nearest = [min((abs(each.end_s - failure.end_s), bool(each.worked)) for each in others) for failure in failures]
    return sum(not worked for _, worked in nearest) < _OTHERS_MAY_FAIL * len(nearest)
