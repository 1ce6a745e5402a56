"""Tells a robot whose charges fail from sensors that take no charge. A robot that is lost cannot know that itself."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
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
        """Others have charged these sensors, but a frost looks the same. Or it was named, and has long been idle."""
        return not self.sensors if self.is_proven else len(self.cleared) >= _SEVERAL - 1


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

    def rank(self, robot: str) -> int:
        """Among free robots, the lowest goes first.

        The others should try the sensors of one in doubt, to save them. Then it goes first, to show if it still fails.
        """
        doubt = self.doubts.get(robot)
        return 0 if doubt is None else -1 if doubt.is_due_for_a_test else 1

    def look(self, estimates: SensorEstimates, index: Mapping[str, int], now_s: float) -> None:
        """Takes the outcomes that readings have shown. It costs nothing while all charges work."""
        doubts = {}
        if self.doubts or estimates.failures.any() or now_s < self._failed_s + MEMORY_S:
            self._judge(estimates, index)
            for robot, attempts in self._attempts.items():
                if doubt := self._doubt(robot, attempts, now_s - MEMORY_S):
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

    def _doubt(self, robot: str, attempts: Iterable[Attempt], since_s: float) -> Doubt | None:
        judged = [each for each in attempts if each.worked is not None and each.end_s > since_s]
        before = self.doubts.get(robot)
        was_proven = before is not None and before.is_proven
        if not was_proven and sum(not each.worked for each in judged[-_RECENT:]) < FAILURES:
            return None
        others = [each for name, its in self._attempts.items() if name != robot for each in its]
        others = sorted((each for each in others if each.worked is not None), key=lambda each: each.end_s)
        # Where another robot has failed too, the sensor is at fault.
        doubtful = {each.sensor for each in others if not each.worked and each.end_s > since_s}
        own = [each for each in judged if each.worked or each.sensor not in doubtful]
        run = len(list(takewhile(lambda each: not each.worked, reversed(own))))
        failures = [each for each in own[-max(run, _RECENT) :] if not each.worked]
        sensors = sorted({each.sensor for each in failures})
        failed_s = failures[-1].end_s if run >= FAILURES else -math.inf
        if before and was_proven:
            is_mended = bool(own) and all(each.worked for each in own[-_TO_BE_MENDED:])
            return None if is_mended else before._replace(sensors=sensors, failed_s=failed_s)
        if len(sensors) < _SEVERAL or (run < FAILURES and len(failures) < _RECENT / 2):
            return None
        cleared = _charged_since(failures, others, math.inf)
        # A frost or a hot noon also stops charges for a while, so it must fail again after others have succeeded.
        fails_again = len(_charged_since(failures, others, failures[-1].end_s)) >= _SEVERAL - 1
        is_proven = fails_again and _did_well_meanwhile(others, failures)
        return Doubt(sensors, sorted(cleared), is_proven, failed_s)


def _charged_since(failures: list[Attempt], others: list[Attempt], until_s: float) -> set[str]:
    """The sensors of these failures that other robots have charged afterwards."""
    worked_s = {each.sensor: each.end_s for each in others if each.worked and each.end_s < until_s}
    return {each.sensor for each in failures if worked_s.get(each.sensor, -math.inf) > each.end_s}


def _did_well_meanwhile(others: list[Attempt], failures: list[Attempt]) -> bool:
    """Whether the other robots' charges worked that were nearest in time to these failures."""
    nearest = [min((abs(each.end_s - failure.end_s), bool(each.worked)) for each in others) for failure in failures]
    return sum(not worked for _, worked in nearest) < _OTHERS_MAY_FAIL * len(nearest)
