"""The planned ways of a trip."""

from __future__ import annotations

from array import array
from itertools import islice, pairwise
from typing import Any

from gcha_interfaces.msg import Ways

from gcha_ros.checks import require_position
from gcha_ros.errors import InputError
from gcha_ros.ground.points import Point
from gcha_ros.ground.roads import Lines
from gcha_ros.ground.travel import Travel
from gcha_ros.nodes.common.convert.basics import header
from gcha_ros.protocol.messages import TripOrder


def ways_message(order: TripOrder, travel: Travel, start: Point | None, clock_s: float, frame: str) -> Any:
    """`start` is where the robot is, which may be another station than the trip's."""
    stops = [Point(*waypoint.pose[:2]) for waypoint in order.waypoints]
    legs = [*pairwise([order.station, *stops]), *((stop, order.station) for stop in stops)]
    legs += [(start, stop) for stop in stops[:1] if start]
    ways = [] if travel.straight else [travel.route(*leg) for leg in legs]
    message = Ways(header=header(clock_s, frame), corner_counts=array("I", map(len, ways)), one_way=travel.one_way)
    message.x, message.y = (array("d", [corner[axis] for way in ways for corner in way]) for axis in (0, 1))
    return message


def read_ways(message: Any) -> Lines:
    if not sum(message.corner_counts) == len(message.x) == len(message.y):
        raise InputError("its counts do not match its corners")
    for x, y in zip(message.x, message.y, strict=True):
        require_position(x, y)
    corners = map(Point, message.x, message.y)
    return tuple(tuple(islice(corners, count)) for count in message.corner_counts)
