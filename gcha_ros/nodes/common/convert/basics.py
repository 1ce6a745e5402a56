"""Times, points and poses."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from builtin_interfaces.msg import Duration, Time
from geometry_msgs import msg as geometry
from std_msgs.msg import Header

from gcha_ros.ground.points import Point, Pose

_LAST_S = 2**31 - 1
AT_ZERO_S = 1e-9
"""The stamp for the time zero. A stamp of 0 is no stamp, and is taken as made when it is read."""


def seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def _split(time_s: float) -> dict[str, int]:
    time_s = min(max(time_s, 0.0), _LAST_S)
    return {"sec": int(time_s), "nanosec": min(round(time_s % 1 * 1e9), 999_999_999)}


def time_message(time_s: float) -> Time:
    return Time(**_split(time_s))


def duration_message(duration_s: float) -> Duration:
    return Duration(**_split(duration_s))


def header(time_s: float, frame: str = "") -> Header:
    return Header(stamp=time_message(time_s), frame_id=frame)


def point_message(point: Sequence[float], z: float = 0.0) -> geometry.Point:
    return geometry.Point(x=float(point[0]), y=float(point[1]), z=z)


def read_point(message: Any) -> Point:
    return Point(message.x, message.y)


def pose_message(pose: Pose) -> geometry.Pose:
    heading = geometry.Quaternion(z=math.sin(pose.yaw / 2), w=math.cos(pose.yaw / 2))
    return geometry.Pose(position=point_message(pose), orientation=heading)


def read_pose(message: Any) -> Pose:
    q = message.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    return Pose(message.position.x, message.position.y, yaw)
