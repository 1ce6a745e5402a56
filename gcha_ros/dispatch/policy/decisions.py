"""What the rules decide. The dispatcher carries it out."""

from __future__ import annotations

from typing import NamedTuple

from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.estimate.field import Draft


class Departure(NamedTuple):
    """`first_m` is the first leg of a robot that comes from another station.

    A trip that is not in the timetable is made `for_sensor`, and says `why`. One that `is_firm` was made up
    together with the other robots' trips. They cannot take over its stops, so it is not called off for another sensor.
    """

    charger: ChargerEstimate
    depart_s: float
    stops: list[Draft]
    return_s: float = 0.0
    is_rescue: bool = False
    first_m: float = 0.0
    for_sensor: int | None = None
    why: str = "it was in the timetable"
    is_firm: bool = False


class Diversion(NamedTuple):
    """A recall, because the robot is better used otherwise."""

    charger: ChargerEstimate
    why: str


class Closing(NamedTuple):
    """A recall, for a robot that would else be out after hours."""

    charger: ChargerEstimate


class LookAgain(NamedTuple):
    """The next review comes no later than this."""

    at_s: float


Decision = Departure | Diversion | Closing | LookAgain
