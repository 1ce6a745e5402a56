"""Whether a GPS robot's map frame is the planner's. robot_localization puts it at each robot's first fix by default."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any

from sensor_msgs.msg import NavSatFix

from gcha_ros.charger.arrival import Arrival
from gcha_ros.errors import InputError
from gcha_ros.ground.geo import to_longitude_latitude
from gcha_ros.ground.points import Origin, Point
from gcha_ros.nodes.charger.actions import Question
from gcha_ros.nodes.charger.tour_server import ChargerShell
from gcha_ros.nodes.common import names

# In s. The frame moves whenever navsat_transform starts again, so the check never ends.
_ASK_EVERY_S = 0.5
# In m: while no sensor is known, places this far out show whether the frame is turned.
_OUT_M = 20.0


class FrameCheck:
    """It asks `fromLL` where the origin and the outermost sensors are, one after another."""

    def __init__(self, node: ChargerShell, arrival: Arrival, origin: Origin | None, timeout_s: float) -> None:
        self._node, self._arrival, self._origin = node, arrival, origin
        self._service = node.given.text("from_ll_service", "fromLL", "robot_localization's, if any. Empty asks none.")
        self._question: Question | None = None
        self._answers: list[tuple[Point, Point]] = []
        self._places: list[Point] = []
        self._verdict: str | None = None
        try:
            from robot_localization.srv import FromLL
        except ImportError:
            return
        if self._service:
            self._request: Callable[[], Any] = FromLL.Request
            self._question = Question(node, FromLL, self._service, timeout_s)
            node.every(_ASK_EVERY_S, self._ask)
            if origin is None:
                node.create_subscription(
                    NavSatFix, node.fleet_prefix + names.ORIGIN, self._hear_origin, names.latched()
                )

    def _hear_origin(self, message: Any) -> None:
        try:
            self._origin = Origin(message.latitude, message.longitude)
        except InputError as error:
            self._node.complain(f"ignored the planner's origin: {error}")

    @property
    def is_due(self) -> bool:
        """Whether there is a check to make, and it has had no result yet."""
        is_served = self._question is not None and self._question.client.service_is_ready()
        return bool(is_served and self._origin and self._verdict is None)

    def problem(self) -> str:
        if self.is_due and self._question and self._question.silent:
            return f"it waits for {self._service} to say where its map frame is"
        return self._verdict or ""

    def _ask(self) -> None:
        if self._question is None or self._origin is None:
            return
        if self._question.is_open or not self._question.client.service_is_ready():
            return
        if not self._answers:
            sensors = list(self._arrival.places.values()) or [Point(_OUT_M, 0), Point(0, _OUT_M)]
            outermost = [end(sensors, key=itemgetter(axis)) for end in (min, max) for axis in (0, 1)]
            self._places = list(dict.fromkeys([Point(0, 0), *outermost]))
        place, request = self._places[len(self._answers)], self._request()
        request.ll_point.longitude, request.ll_point.latitude = to_longitude_latitude(self._origin, place)
        self._question.ask(request, partial(self._hear, self._origin, place))

    def _hear(self, origin: Origin, place: Point, answer: Any) -> None:
        self._answers.append((place, Point(answer.map_point.x, answer.map_point.y)))
        if len(self._answers) < len(self._places):
            self._ask()
        else:
            answers, self._answers = self._answers, []
            self._verdict = disagreement(answers, origin, self._arrival.usual_reach_m)


def disagreement(answers: list[tuple[Point, Point]], origin: Origin, reach_m: float) -> str:
    """Each answer is a place in the planner's frame, and the same in the robot's. The first is the origin."""
    errors_m = [math.dist(*answer) for answer in answers]
    if all(error_m <= reach_m for error_m in errors_m):
        return ""
    if all(answered == (0, 0) for _, answered in answers):
        return "navsat_transform has not placed its map frame yet; check that it has a fix, a heading and odometry"
    if errors_m[0] <= reach_m:
        return (
            f"its map frame is turned or scaled against the planner's, by up to {max(errors_m):,.1f} m at the sensors; "
            "give navsat_transform a datum with a heading of 0, and set use_local_cartesian"
        )
    return (
        f"its map frame is {errors_m[0]:,.1f} m from the planner's origin; set navsat_transform's wait_for_datum, "
        f"and its datum to [{origin.latitude}, {origin.longitude}, 0.0]"
    )
