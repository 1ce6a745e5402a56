"""Subscriptions that are read when the node is ready, and that suit any publisher.

rclpy rebuilds its wait set for every message, which at hundreds of messages a second takes a whole core.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.subscription import SubscriptionEventCallbacks

from gcha_ros.errors import InputError
from gcha_ros.limits import MAX_FILE_BYTES
from gcha_ros.nodes.common import names
from gcha_ros.protocol.timeline import steady_s

_LOOK_EVERY_S = 0.5
_RELIABILITIES = (ReliabilityPolicy.BEST_EFFORT, ReliabilityPolicy.RELIABLE)
_DURABILITIES = (DurabilityPolicy.VOLATILE, DurabilityPolicy.TRANSIENT_LOCAL)


class Gate(CallbackGroup):
    """Keeps its entities out of the executor's wait set, except while `is_open()`."""

    def __init__(self, is_open: Callable[[], bool] = lambda: False) -> None:
        super().__init__()
        self._is_open = is_open

    def can_execute(self, entity: object) -> bool:
        return self._is_open()

    def beginning_execution(self, entity: object) -> bool:
        return True

    def ending_execution(self, entity: object) -> None:
        pass


class Queue:
    """One subscription, which gives serialized messages with the time at which each was published."""

    def __init__(self, node: Any, kind: type, topic: str, qos: QoSProfile) -> None:
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        self._most = qos.depth
        self.subscription = node.create_subscription(
            kind, topic, lambda message: None, qos, callback_group=Gate(), event_callbacks=quiet, raw=True
        )

    def take(self) -> list[tuple[int, bytes]]:
        subscription = self.subscription
        taken: list[tuple[int, bytes]] = []
        with subscription.handle:
            while len(taken) < self._most and (found := subscription.handle.take_message(subscription.msg_type, True)):
                taken.append((found[1]["source_timestamp"], found[0]))
        return taken


class Inbox:
    """Takes best-effort, reliable and latched publishers, and gives each message once, in the order of publishing.

    No one subscription does: a reliable one never hears a best-effort publisher, a best-effort one loses messages,
    and a volatile one misses what was latched before it came.
    """

    def __init__(self, node: Any, kind: type, topic: str, depth: int = 10, streamed: bool = False) -> None:
        """A topic that is not `streamed` may be published just once, so it has a reliable subscription at once."""
        self._node, self._kind, self._topic, self._depth = node, kind, topic, depth
        self._queues: dict[tuple[Any, Any], Queue] = {}
        self._subscribe(names.best_effort())
        if not streamed:
            self._subscribe(names.reliable())
        self._looked_s = 0.0
        self._seen: dict[tuple[int, int], None] = {}

    def _subscribe(self, like: Any) -> None:
        key = (like.reliability, like.durability)
        if key not in self._queues and key[0] in _RELIABILITIES and key[1] in _DURABILITIES:
            qos = QoSProfile(depth=self._depth, reliability=key[0], durability=key[1])
            self._queues[key] = Queue(self._node, self._kind, self._topic, qos)

    def take(self) -> list[bytes]:
        if steady_s() - self._looked_s > _LOOK_EVERY_S:
            # A subscription that asks for more than a publisher offers makes it warn, so each waits for its use.
            self._looked_s, topic = steady_s(), next(iter(self._queues.values())).subscription.topic_name
            for publisher in self._node.get_publishers_info_by_topic(topic):
                self._subscribe(publisher.qos_profile)
        fresh = []
        for sent_ns, message in sorted(found for queue in self._queues.values() for found in queue.take()):
            # Padding bytes are not the same in every copy of a message, so its length stands for its content.
            key = (sent_ns, len(message))
            if key not in self._seen or not sent_ns:
                self._seen[key] = None
                fresh.append(message)
        if len(self._seen) > 4 * self._depth:
            self._seen = dict.fromkeys(list(self._seen)[-2 * self._depth :])
        return fresh


def opened(content: bytes, kind: type) -> Any:
    """The message that an inbox gave as bytes."""
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_FILE_BYTES // 1_000_000} MB")
    try:
        return deserialize_message(content, kind)
    except (RuntimeError, UnicodeError) as error:
        raise InputError(f"it cannot be decoded ({error}); are both sides built from one gcha_interfaces?") from None
