"""Two robots that block each other. The one that can make room sooner does so, which both can work out."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from gcha_ros.charger.arrival import Arrival
from gcha_ros.charger.hardware import Drive, Progress
from gcha_ros.charger.relay import Relay
from gcha_ros.ground.bays import nearest_bay
from gcha_ros.ground.points import Point, Pose

# A robot is held up if it has not got this far in this time. Nav2's recoveries move it by less.
_GETS_ON_M, _HELD_UP_S = 0.6, 6.0
# In m: robots that are farther apart do not block each other, and one that is this near its goal is only turning.
_MEETS_M, _THERE_M = 6.0, 0.3
# In s: how long news of another robot holds, and how long a robot waits for another at most.
_FRESH_S, _PATIENCE_S = 3.0, 45.0
# In s: the pause before a drive that another robot has made fail is begun again.
_AGAIN_S = 1.0
# In m: a robot has passed once it is this much farther away than it was at its nearest.
_PASSED_M = 1.0
# In m: with no map, a robot tries places this far back and this far to the side.
_BACK_M, _ASIDE_M = 1.0, 1.5
# Two robots may both be held up by something else, so each gives way only so often in one drive.
_MOST_TIMES = 2


class Traffic(NamedTuple):
    """What a robot tells the others. Traffic.msg describes each field."""

    charger: str
    place: Point
    goal: Point
    driving: bool = True
    held_up: bool = False
    meets: str = ""
    retreat_m: float = math.inf
    gives_way: bool = False


@dataclass
class _Meeting:
    """`bays` are the places where this robot could wait, the best first. It stands in one from `waits_s`."""

    other: str
    bays: list[Pose]
    retreat_m: float
    gives_way: bool = False
    waits_s: float = math.inf
    nearest_m: float = math.inf


class GivingWay(Relay):
    """To the trip it is one drive that takes longer. A drive that fails beside another robot is begun again."""

    def __init__(
        self, drive: Drive, name: str, arrival: Arrival, speed_mps: float, tell: Callable[[str], None]
    ) -> None:
        super().__init__(drive)
        self._name, self._arrival, self._tell = name, arrival, tell
        self._held_up_s = max(_HELD_UP_S, 3 * _GETS_ON_M / speed_mps)
        self._heard: dict[str, tuple[float, Traffic]] = {}
        self._go: Callable[[Pose, float], None] = drive.go
        self._target = Pose(0, 0)
        self._start: Point | None = None
        self._got_to: Point | None = None
        self._meeting: _Meeting | None = None
        self._got_on_s = self._again_s = self._failed_s = math.inf
        self._times = 0
        self._is_driving = self._is_out = self._has_failed = False

    def hear(self, traffic: Traffic, now_s: float) -> None:
        if traffic.charger != self._name:
            self._heard[traffic.charger] = (now_s, traffic)

    def traffic(self, now_s: float) -> Traffic | None:
        """None at the station, and for a robot that does not know where it is."""
        here, meeting = self.position(now_s), self._meeting
        if here is None or not self._is_out:
            return None
        news = Traffic(self._name, here, Point(*self._target[:2]), self._is_driving, self._is_held_up(here, now_s))
        if meeting is None:
            return news
        return news._replace(meets=meeting.other, retreat_m=meeting.retreat_m, gives_way=meeting.gives_way)

    def _begin(self, go: Callable[[Pose, float], None], target: Pose, now_s: float) -> None:
        self._go, self._target, self._start = go, target, self.position(now_s)
        self._is_driving = self._is_out = True
        self._times, self._failed_s = 0, math.inf
        self._drive_on(now_s)

    def _drive_on(self, now_s: float) -> None:
        self._meeting, self._again_s = None, math.inf
        self._note_getting_on(now_s)
        self._go(self._target, now_s)

    def _note_getting_on(self, now_s: float) -> None:
        self._got_to, self._got_on_s, self._has_failed = self.position(now_s), now_s, False

    def _is_held_up(self, here: Point, now_s: float) -> bool:
        is_slow = now_s - self._got_on_s > self._held_up_s and math.dist(here, self._target[:2]) > _THERE_M
        return self._is_driving and (self._has_failed or is_slow)

    def _others(self, now_s: float) -> Iterator[Traffic]:
        return (traffic for heard_s, traffic in self._heard.values() if now_s - heard_s <= _FRESH_S)

    def progress(self, now_s: float) -> Progress:
        here = self.position(now_s)
        if not self._is_driving or here is None:
            return self._drive.progress(now_s)
        self._start = self._start or here  # the first pose may come only with the navigator's feedback
        if self._got_to is None or math.dist(here, self._got_to) > _GETS_ON_M:
            self._note_getting_on(now_s)
        if not (self._meeting and self._meeting.gives_way):
            self._look_for_a_meeting(here, now_s)
        if self._meeting and self._meeting.gives_way:
            self._give_way(self._meeting, here, now_s)
            return Progress.RUNNING
        progress = self._progress_of_its_own_drive(here, now_s)
        if progress is not Progress.RUNNING:
            self._is_driving, self._meeting = False, None
            self._is_out = not (progress is Progress.DONE and self._go == self._go_home)
        return progress

    def _progress_of_its_own_drive(self, here: Point, now_s: float) -> Progress:
        if now_s >= self._again_s:
            self._again_s = math.inf
            self._go(self._target, now_s)
        if self._again_s < math.inf:
            return Progress.RUNNING
        progress = self._drive.progress(now_s)
        if progress is not Progress.FAILED or self.problem(now_s):
            return progress
        self._failed_s = min(self._failed_s, now_s)
        is_blocked = any(
            other.driving and (math.dist(here, other.place) < _MEETS_M or other.meets == self._name)
            for other in self._others(now_s)
        )
        if not is_blocked or now_s > self._failed_s + _PATIENCE_S:
            return progress
        self._drive.stop(now_s)
        self._has_failed, self._again_s = True, now_s + _AGAIN_S
        return Progress.RUNNING

    def _look_for_a_meeting(self, here: Point, now_s: float) -> None:
        """Each says how far it would have to go, and keeps to that, so that both come to the same choice."""
        near = [o for o in self._others(now_s) if o.held_up and math.dist(here, o.place) < _MEETS_M]
        near = [other for other in near if not other.gives_way]
        if not near or not self._is_held_up(here, now_s):
            self._meeting = None
            return
        other = min(near, key=lambda each: math.dist(here, each.place))
        if self._meeting is None or self._meeting.other != other.charger:
            self._meeting = self._meet(here, other)
        meeting = self._meeting
        is_its_turn = (meeting.retreat_m, other.charger) < (other.retreat_m, self._name)
        if other.meets == self._name and is_its_turn and meeting.bays:
            self._tell(f"it gives way to {other.charger}")
            meeting.gives_way, self._times, self._again_s = True, self._times + 1, math.inf
            self._try_the_next_bay(meeting, now_s)

    def _meet(self, here: Point, other: Traffic) -> _Meeting:
        grid, towards = self._arrival.grid, math.atan2(other.place.y - here.y, other.place.x - here.x)
        if self._times >= _MOST_TIMES:
            return _Meeting(other.charger, [], math.inf)
        if grid is None:
            cos, sin = math.cos(towards), math.sin(towards)
            sides = (_ASIDE_M, -_ASIDE_M)
            places = [Point(here.x - _BACK_M * cos + m * sin, here.y - _BACK_M * sin - m * cos) for m in sides]
            retreat_m = math.dist(here, self._start or here)
        elif bay := nearest_bay(grid, self._arrival.radius_m, here, other.place, other.goal):
            places, retreat_m = [bay.place], bay.way_m
        else:
            return _Meeting(other.charger, [], math.inf)
        # Where this drive began, a robot has stood before.
        places += [self._start] if self._start else []
        bays = [Pose(x, y, math.atan2(y - here.y, x - here.x)) for x, y in places]
        return _Meeting(other.charger, bays, retreat_m)

    def _try_the_next_bay(self, meeting: _Meeting, now_s: float) -> None:
        self._drive.stop(now_s)
        self._note_getting_on(now_s)
        if meeting.bays:
            self._pass_by(meeting.bays.pop(0), now_s)
        else:
            self._times = _MOST_TIMES  # so that the other robot tries
            self._drive_on(now_s)

    def _give_way(self, meeting: _Meeting, here: Point, now_s: float) -> None:
        other = next((each for each in self._others(now_s) if each.charger == meeting.other and each.driving), None)
        # News that was under way can make both give way. The one whose name sorts first then drives on.
        if other and other.gives_way and other.meets == self._name and self._name < other.charger:
            self._tell(f"it drives on, since {other.charger} gives way too")
            self._drive_on(now_s)
            return
        if meeting.waits_s == math.inf:
            progress = self._drive.progress(now_s)
            if progress is Progress.DONE:
                meeting.waits_s = now_s
            # It has to turn round first, which takes time too.
            elif progress is not Progress.RUNNING or now_s - self._got_on_s > 3 * self._held_up_s:
                self._try_the_next_bay(meeting, now_s)
            return
        away_m = math.dist(here, other.place) if other else math.inf
        meeting.nearest_m = min(meeting.nearest_m, away_m)
        if other is None or away_m > meeting.nearest_m + _PASSED_M or now_s > meeting.waits_s + _PATIENCE_S:
            self._tell(f"it drives on, after waiting {now_s - meeting.waits_s:,.0f} s for {meeting.other}")
            self._failed_s = math.inf
            self._drive_on(now_s)

    def stop(self, now_s: float) -> None:
        self._is_driving, self._meeting, self._again_s = False, None, math.inf
        self._drive.stop(now_s)
