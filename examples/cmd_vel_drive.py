"""A drive for a robot without Nav2, on open ground: turn towards the target, and go.

With this folder on PYTHONPATH, give charger_node the parameter drive: cmd_vel_drive:CmdVelDrive
It takes odometry for the map frame, avoids nothing, and does not turn to the target's heading.
It sends Twist or TwistStamped, whichever the robot listens for. A Create 3 changed to the second with Jazzy.
"""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from gcha_ros import Point, Pose, Progress

ARRIVED_M = 0.2
BLIND_S = 1.0


class CmdVelDrive:
    def __init__(self, node: Node) -> None:
        self._speed_mps = float(node.get_parameter("charger.speed_mps").value)
        self._node = node
        self._wheels: Any = None
        node.create_subscription(Odometry, "odom", self._on_odometry, qos_profile_sensor_data)
        self._pose: Pose | None = None
        self._target: Pose | None = None
        self._now_s = self._seen_s = 0.0

    def _on_odometry(self, message: Any) -> None:
        place, turn = message.pose.pose.position, message.pose.pose.orientation
        self._pose, self._seen_s = Pose(place.x, place.y, 2 * math.atan2(turn.z, turn.w)), self._now_s

    def _send(self, command: Twist) -> None:
        node = self._node
        if self._wheels is None:
            listeners = node.get_subscriptions_info_by_topic(node.resolve_topic_name("cmd_vel"))
            if not listeners:
                return
            is_stamped = listeners[0].topic_type.endswith("TwistStamped")
            self._wheels = node.create_publisher(TwistStamped if is_stamped else Twist, "cmd_vel", 1)
        if self._wheels.msg_type is Twist:
            self._wheels.publish(command)
        else:
            stamped = TwistStamped(twist=command)
            stamped.header.stamp = node.get_clock().now().to_msg()
            self._wheels.publish(stamped)

    def go(self, target: Pose, now_s: float) -> None:
        self._target, self._now_s, self._seen_s = target, now_s, now_s

    def progress(self, now_s: float) -> Progress:
        self._now_s, command, progress = now_s, Twist(), Progress.RUNNING
        if self._target is None or now_s - self._seen_s > BLIND_S:
            progress = Progress.FAILED
        elif self._pose:
            east, north = self._target.x - self._pose.x, self._target.y - self._pose.y
            bearing = math.remainder(math.atan2(north, east) - self._pose.yaw, math.tau)
            if math.hypot(east, north) < ARRIVED_M:
                progress = Progress.DONE
            else:
                command.angular.z = 3.0 * bearing
                command.linear.x = min(self._speed_mps, 2.0 * math.hypot(east, north)) * max(math.cos(bearing), 0.0)
        self._send(command)
        return progress

    def stop(self, now_s: float) -> None:
        self._target = None
        self._send(Twist())

    def position(self, now_s: float) -> Point | None:
        return Point(self._pose.x, self._pose.y) if self._pose else None
