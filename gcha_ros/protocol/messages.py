"""What a dispatcher and a charger tell each other, free of ROS. Times are absolute, in seconds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from gcha_ros.checks import require_position, require_range
from gcha_ros.errors import InputError
from gcha_ros.ground.points import Point, Pose
from gcha_ros.model import trips
from gcha_ros.model.scenario import Charger


class Waypoint(NamedTuple):
    """`leg_m` is the drive from the place before, and `home_m` the drive from here to the station."""

    sensor: str
    pose: Pose
    arrive_s: float
    charge_s: float
    leg_m: float
    home_m: float


@dataclass(frozen=True)
class TripOrder:
    """One trip. A charger runs each id once, however often it is sent."""

    id: str
    depart_s: float
    return_s: float
    station: Point
    waypoints: tuple[Waypoint, ...]

    def __post_init__(self) -> None:
        if not self.id:
            raise InputError("a trip needs an id")
        require_position(*self.station)
        for waypoint in self.waypoints:
            require_position(waypoint.pose.x, waypoint.pose.y)
            require_range("the heading", waypoint.pose.yaw, -math.tau, math.tau)
            require_range("the charge duration", waypoint.charge_s, 0)
            require_range("a distance", waypoint.leg_m + waypoint.home_m, 0)

    @property
    def length_m(self) -> float:
        return sum(waypoint.leg_m for waypoint in self.waypoints) + sum(last.home_m for last in self.waypoints[-1:])

    def energy_j(self, charger: Charger) -> float:
        """If it is run on time. A time of zero means as soon as possible, and brings no waiting."""
        length_m = self.length_m
        charging_s, docking_s = sum(w.charge_s for w in self.waypoints), trips.docking_s(charger, len(self.waypoints))
        out_s = self.return_s - self.depart_s if self.depart_s else 0.0
        return max(
            trips.energy_j(charger, length_m, charging_s, docking_s),
            trips.energy_out_j(charger, length_m, charging_s, out_s),
        )


class State(IntEnum):
    """The values are those of ChargerStatus.msg."""

    IDLE = 0
    DRIVING = 1
    DOCKING = 2
    CHARGING = 3
    RETURNING = 4
    SWAPPING = 5
    HALTED = 6
    FAULT = 7


class Outcome(IntEnum):
    """The values are those of TripResult.msg."""

    COMPLETED = 0
    CANCELLED = 1
    ABORTED = 2


class Visit(NamedTuple):
    """When a coil is expected to be on."""

    sensor: str
    start_s: float
    end_s: float


class HeldTrip(NamedTuple):
    """What is left of a trip that a charger holds, at the times it now expects."""

    id: str
    visits: tuple[Visit, ...]


THE_STATION = ""
HALTED_BY = "halted by "
"""A halted charger's problem may begin with this, to name a cause other than its emergency stop."""
NOT_CONFIRMED = "Nothing is closed until that is confirmed."
"""It ends the planner's answer to a closure that it would make if that were confirmed."""


class StopReport(NamedTuple):
    """When a coil really was on, or when a sensor or `THE_STATION` proved out of reach.

    `given_j` is what the sensor took, if the robot measures that. If it is 0 at a sensor that is `unreachable`, the
    robot believed that it was there, and no power flowed.
    """

    sensor: str
    start_s: float
    end_s: float
    unreachable: bool = False
    given_j: float | None = None


class TripResult(NamedTuple):
    id: str
    outcome: Outcome
    skipped: tuple[str, ...] = ()
    delay_s: float = 0.0
    message: str = ""


class Costs(NamedTuple):
    """What driving, and standing with the coil on, take of a robot's battery, each over the declared figure."""

    driving: float = 1.0
    standing: float = 1.0


class Status(NamedTuple):
    """A heartbeat. It repeats the latest reports and results, so that losing some heartbeats loses nothing."""

    stamp_s: float
    state: State = State.IDLE
    boot_id: str = ""
    position: Point | None = None
    energy_j: float | None = None
    free_s: float = 0.0
    trips: tuple[HeldTrip, ...] = ()
    reports: tuple[StopReport, ...] = ()
    results: tuple[TripResult, ...] = ()
    delay_s: float = 0.0
    clock_offset_s: float = 0.0
    problem: str = ""
    costs: Costs = Costs()


class Send(NamedTuple):
    charger: str
    order: TripOrder


class Recall(NamedTuple):
    """Cancel every trip that a charger holds."""

    charger: str


Command = Send | Recall
