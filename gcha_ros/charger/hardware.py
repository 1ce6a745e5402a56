"""What the trip executor needs from a robot. No method may block: start something, and be polled."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple, Protocol, runtime_checkable

from gcha_ros.ground.points import Point, Pose


class Progress(Enum):
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    REFUSED = "refused"
    """Failed without an attempt: the robot has not moved."""


class Drive(Protocol):
    def go(self, target: Pose, now_s: float) -> None:
        """Start towards a pose in the map frame."""

    def progress(self, now_s: float) -> Progress:
        """How the last `go` stands. DONE means that the robot stands still at the target."""

    def stop(self, now_s: float) -> None:
        """Stand still. Also called when the robot already does."""

    def position(self, now_s: float) -> Point | None:
        """None if unknown."""


@runtime_checkable
class Navigator(Drive, Protocol):
    """A drive that knows more. A plain `Drive` need not."""

    def go_home(self, target: Pose, now_s: float) -> None:
        """Like `go`, to the station or one of its docks."""

    def pass_by(self, target: Pose, now_s: float) -> None:
        """Like `go`, to a place on the way, where it does not dock. The next call may come while it still drives."""

    def problem(self, now_s: float) -> str:
        """Why it can drive nowhere at all just now. Empty if it can."""

    def why_failed(self) -> str:
        """Of the last drive, with the cure."""

    def is_too_far(self) -> bool:
        """Whether the last drive failed because its goal lay beyond what the navigator can plan for."""


class Coil(Protocol):
    def switch(self, sensor: str | None, now_s: float) -> None:
        """Start switching: on for this sensor, or off for None."""

    def switched(self, now_s: float) -> Progress:
        """How the last `switch` stands."""


class Confirmed(NamedTuple):
    """The part of a charge that the robot has confirmed. `problem` says why a charge that `is_over` was not whole."""

    start_s: float
    end_s: float
    is_over: bool = False
    problem: str = ""


@runtime_checkable
class TimedCoil(Coil, Protocol):
    """A coil that times a charge by itself, and says in time if it does not begin or end. A plain `Coil` need not."""

    def charge(self, sensor: str, duration_s: float, now_s: float) -> None:
        """In place of switching on."""

    def confirmed(self) -> Confirmed:
        """Of the last charge."""


class Meter(Protocol):
    """Measures the power that the sensor takes."""

    def is_there(self) -> bool:
        """Whether readings can come at all."""

    def readings_w(self) -> list[float]:
        """Those that have come since the last call."""


class Battery(Protocol):
    def energy_j(self, now_s: float) -> float | None:
        """None if unknown."""

    def begin_swap(self, now_s: float) -> None:
        """The robot is back at the station."""

    def ready(self, now_s: float, needed_j: float | None = None) -> bool:
        """Whether it holds this much, or as much as it ever will. With None: whether it will do for any trip."""

    def why_not_ready(self, now_s: float) -> str:
        """For people, if the cause is other than a battery that is still filling."""
