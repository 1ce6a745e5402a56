"""Where the robot believes that it is: from TF, or else the newer of a pose topic and Nav2's feedback."""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.serialization import deserialize_message
from rclpy.time import Time
from std_srvs.srv import Empty

from gcha_ros.ground.points import Point
from gcha_ros.nodes.charger.actions import Question
from gcha_ros.nodes.charger.tour_server import ChargerShell
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import read_point, seconds
from gcha_ros.nodes.common.inbox import Inbox
from gcha_ros.protocol.timeline import steady_s

# In s: a transform that has stood still for this long is no measurement, and a stamp that is further back is a
# clock that has stepped.
_STALE_S, _CLOCK_STEP_S = 2.0, 10.0
# In s: the wait for a pose from after the robot has stopped.
_SETTLES_S = 0.5


class Locator:
    def __init__(self, node: ChargerShell, timeout_s: float) -> None:
        given, self._node, self._frame = node.given, node, node.frame.strip("/")
        self.topic = given.text("pose_topic", "amcl_pose", "A PoseWithCovarianceStamped in the map frame, if any.")
        self.base = given.text("base_frame", "base_link", "The robot's frame in TF. Empty leaves TF alone.")
        self._poses = Inbox(node, PoseWithCovarianceStamped, self.topic, streamed=True) if self.topic else None
        self._nudge = Question(node, Empty, "request_nomotion_update", timeout_s)
        self._transforms = _Transforms.of(node) if self.base else None
        self.position: Point | None = None
        self.measured_s = self._stamp_s = self._transform_s = self._asked_s = -math.inf

    def read(self) -> None:
        found = self._transforms.look_up(self._frame, self.base) if self._transforms else None
        if found and self._transforms and self._transforms.is_new(found):
            self._transform_s, self._stamp_s = -math.inf, -math.inf
            self._take(found.header, found.transform.translation)
            self._transform_s = steady_s()
        for content in self._poses.take() if self._poses else ():
            message = deserialize_message(content, PoseWithCovarianceStamped)
            if (frame := message.header.frame_id.strip("/")) in ("", self._frame):
                self._take(message.header, message.pose.pose.position)
            else:
                self._node.complain(f"{self.topic} is in the frame {frame!r}, and frame_id is {self._frame!r}")

    def hear_feedback(self, message: Any) -> None:
        """Humble sends an empty pose when it has none."""
        pose = message.feedback.current_pose
        if pose.header.frame_id.strip("/") == self._frame:
            self._take(pose.header, pose.pose.position)

    def ask_again(self) -> None:
        """AMCL reports only after a quarter of a metre, unless it is asked."""
        self._asked_s = steady_s()
        self._nudge.ask(Empty.Request(), lambda _: setattr(self, "_asked_s", steady_s()))

    @property
    def has_settled(self) -> bool:
        """Whether a pose has come since `ask_again`, or none will. One from before AMCL's answer may be an old one."""
        return not self._nudge.is_open and (self.measured_s > self._asked_s or steady_s() > self._asked_s + _SETTLES_S)

    def _take(self, header: Any, point: Any) -> None:
        stamp_s = seconds(header.stamp)
        older = stamp_s > 0 and 0 < self._stamp_s - stamp_s < _CLOCK_STEP_S
        if math.isfinite(point.x + point.y) and not older and steady_s() - self._transform_s > _STALE_S:
            self.position, self.measured_s, self._stamp_s = read_point(point), steady_s(), stamp_s or self._stamp_s


class _Transforms:
    """Nav2 in a namespace has a tf of its own. The global one is read only while that is silent."""

    def __init__(self, node: ChargerShell, tf2: Any, kind: type) -> None:
        self._node, self._tf2, self._kind, self._last_s = node, tf2, kind, -math.inf
        self._sources = [self._source("")]
        self._started_s = steady_s()

    @classmethod
    def of(cls, node: ChargerShell) -> _Transforms | None:
        try:
            import tf2_ros
            from tf2_msgs.msg import TFMessage
        except ImportError:
            return None
        return cls(node, tf2_ros, TFMessage)

    def _source(self, root: str) -> tuple[Any, Inbox, Inbox]:
        moving, still = (Inbox(self._node, self._kind, root + topic, 100, streamed=True) for topic in names.TRANSFORMS)
        return self._tf2.Buffer(), moving, still

    def is_new(self, transform: Any) -> bool:
        last_s, self._last_s = self._last_s, seconds(transform.header.stamp)
        return self._last_s != last_s

    def look_up(self, frame: str, base: str) -> Any:
        if len(self._sources) == 1 and self._last_s == -math.inf and steady_s() - self._started_s > _STALE_S:
            self._sources.append(self._source("/"))
        found = []
        for buffer, moving, still in self._sources:
            for inbox, store in ((moving, buffer.set_transform), (still, buffer.set_transform_static)):
                for content in inbox.take():
                    for transform in deserialize_message(content, self._kind).transforms:
                        store(transform, "gcha")
            if buffer.can_transform_core(frame, base, Time())[0]:
                found.append(buffer.lookup_transform_core(frame, base, Time()))
        return found[0] if found else None
