"""Places in the map frame, and where that frame lies on Earth."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from gcha_ros.checks import require_range


class Point(NamedTuple):
    """A position in the map frame, in metres."""

    x: float
    y: float


class Pose(NamedTuple):
    """A position in metres and a heading in radians."""

    x: float
    y: float
    yaw: float = 0.0


@dataclass(frozen=True)
class Origin:
    """Where the map frame's (0, 0) lies on Earth, in WGS 84 degrees. x points east, y north."""

    latitude: float
    longitude: float

    def __post_init__(self) -> None:
        require_range("latitude", self.latitude, -90, 90)
        require_range("longitude", self.longitude, -180, 180)
