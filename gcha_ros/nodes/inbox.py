"""Subscriptions that are read when the node is ready, and that suit any publisher.

rclpy rebuilds its wait set for every message, which at hundreds of messages a second takes a whole core.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from gcha_ros.dispatch.timeline import steady_s
from gcha_ros.nodes import names

_LOOK_EVERY_S = 0.5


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

    def __init__(self, node: Any, kind: type, topic: str, depth: int = 10) -> None:
        self._node, self._kind, self._topic, self._depth = node, kind, topic, depth
        self._queues = [Queue(node, kind, topic, qos(depth)) for qos in (names.best_effort, names.reliable)]
        self._looked_s = 0.0
        self._seen: dict[tuple[int, int], None] = {}

    def take(self) -> list[bytes]:
        if len(self._queues) == 2 and steady_s() - self._looked_s > _LOOK_EVERY_S:
            self._look_for_latched()
        fresh = []
        for sent_ns, message in sorted(found for queue in self._queues for found in queue.take()):
            # Padding bytes are not the same in every copy of a message, so its length stands for its content.
            key = (sent_ns, len(message))
            if key not in self._seen or not sent_ns:
                self._seen[key] = None
                fresh.append(message)
        if len(self._seen) > 4 * self._depth:
            self._seen = dict.fromkeys(list(self._seen)[-2 * self._depth :])
        return fresh

    def _look_for_latched(self) -> None:
        """A latched subscription would make each volatile publisher warn of a mismatch, so it waits for its use."""
        self._looked_s = steady_s()
        for publisher in self._node.get_publishers_info_by_topic(self._queues[0].subscription.topic_name, False):
            qos = publisher.qos_profile
            if qos.durability == DurabilityPolicy.TRANSIENT_LOCAL:
                wanted = names.latched(self._depth)
                if qos.reliability == ReliabilityPolicy.BEST_EFFORT:
                    wanted.reliability = qos.reliability
                self._queues.append(Queue(self._node, self._kind, self._topic, wanted))
                return
