"""What stands between the trips and the robot's own drive: long legs in parts, and giving way."""

from __future__ import annotations

import math

from gcha_interfaces.msg import Traffic as TrafficMessage
from rclpy.serialization import deserialize_message

from gcha_ros.charger.arrival import Arrival
from gcha_ros.charger.giving_way import GivingWay, Traffic
from gcha_ros.charger.hardware import Drive, Navigator
from gcha_ros.charger.long_legs import InParts
from gcha_ros.errors import InputError
from gcha_ros.nodes.charger.robot_shell import RobotShell
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import point_message, read_point
from gcha_ros.nodes.common.inbox import Queue

_TRAFFIC_EVERY_S = 0.5
# Of the others' messages: a hundred robots send so many between two looks.
_MOST_HEARD = 200


class Driving:
    """`drive` is what the trips use."""

    def __init__(self, node: RobotShell, own: Drive, arrival: Arrival, speed_mps: float) -> None:
        given, self._node, self.drive = node.given, node, own
        text = "No goal of the drive lies farther from the robot, in m. 0 is no limit, until Nav2 finds a goal too far."
        longest_m = given.number("longest_leg_m", 0, text, 0) or math.inf
        if longest_m < 1:
            raise InputError(f"longest_leg_m must be 0 or at least 1, and is {longest_m:g}")
        gives_way = given.flag("give_way", True, "Whether it makes room for another robot that blocks it, with Nav2.")
        if longest_m < math.inf or isinstance(own, Navigator):
            self.drive = self._parts = InParts(own, longest_m, speed_mps, node.say)
            self._parts.last_known = lambda: node.executor_of_trips.home.station
            node.follow_ways(self._parts.ways)
        if gives_way and isinstance(own, Navigator):
            self.drive = self._giving_way = GivingWay(self.drive, node.name, arrival, speed_mps, node.say)
            topic = node.fleet_prefix + names.TRAFFIC
            self._traffic_in = Queue(node, TrafficMessage, topic, names.best_effort(_MOST_HEARD))
            self._traffic_out = node.create_publisher(TrafficMessage, topic, names.best_effort())
            node.every(_TRAFFIC_EVERY_S, self._exchange_traffic)

    def _exchange_traffic(self) -> None:
        now_s = self._node.now_s()
        for _, content in self._traffic_in.take():
            message = deserialize_message(content, TrafficMessage)
            place, goal = read_point(message.place), read_point(message.goal)
            if math.isfinite(sum(place) + sum(goal)):
                rest = (getattr(message, name) for name in Traffic._fields[3:])
                self._giving_way.hear(Traffic(message.charger, place, goal, *rest), now_s)
        if own := self._giving_way.traffic(now_s):
            places = {"place": point_message(own.place), "goal": point_message(own.goal)}
            self._traffic_out.publish(TrafficMessage(**own._asdict() | places))
