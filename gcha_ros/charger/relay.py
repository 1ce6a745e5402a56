"""The base of a navigator that gets its driving done by another drive."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

from gcha_ros.charger.hardware import Drive, Navigator
from gcha_ros.ground.points import Point, Pose


class Relay(ABC):
    """It passes on what it is asked. A plain `Drive` has only one way to go, and knows of no problems."""

    def __init__(self, drive: Drive) -> None:
        self._drive = drive
        self._navigator = drive if isinstance(drive, Navigator) else None
        self._go_home = self._navigator.go_home if self._navigator else drive.go
        self._pass_by = self._navigator.pass_by if self._navigator else drive.go

    @abstractmethod
    def _begin(self, go: Callable[[Pose, float], None], target: Pose, now_s: float) -> None:
        """`go` is the call by which the other drive ends at the target."""

    def go(self, target: Pose, now_s: float) -> None:
        self._begin(self._drive.go, target, now_s)

    def go_home(self, target: Pose, now_s: float) -> None:
        self._begin(self._go_home, target, now_s)

    def pass_by(self, target: Pose, now_s: float) -> None:
        self._begin(self._pass_by, target, now_s)

    def position(self, now_s: float) -> Point | None:
        return self._drive.position(now_s)

    def problem(self, now_s: float) -> str:
        return self._navigator.problem(now_s) if self._navigator else ""

    def why_failed(self) -> str:
        return self._navigator.why_failed() if self._navigator else ""

    def is_too_far(self) -> bool:
        return self._navigator is not None and self._navigator.is_too_far()
