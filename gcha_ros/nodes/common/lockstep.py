"""Following a simulated world, which moves time on only when every node has done what was due.

A slow machine therefore makes a run longer, and never changes it.
"""

from __future__ import annotations

import os
import socket
from collections.abc import Callable
from typing import Any

from gcha_interfaces.msg import SimAck, SimTick

from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.shell import Shell


class Follower:
    """Takes part only under use_sim_time, so that a real fleet never obeys a simulation."""

    def __init__(self, node: Shell, prefix: str, topics: list[str], on_tick: Callable[[Any], None]) -> None:
        self._node, self._topic, self._on_tick = node, topics[0], on_tick
        self._ticked = False
        self.last_ack: Any = None
        if node.simulated:
            self._acks = node.create_publisher(SimAck, prefix + names.SIM_ACK, names.reliable())
            for topic in topics:
                node.create_subscription(SimTick, topic, self._tick, names.reliable())

    def engaged(self) -> bool:
        return self._ticked or (self._node.simulated and self._node.count_publishers(self._topic) > 0)

    def _tick(self, tick: Any) -> None:
        self._ticked = True
        self._on_tick(tick)

    def answered(self, tick: Any) -> bool:
        """A step is worked once. If it comes again, the answer was lost."""
        if self.last_ack is None or tick.step > self.last_ack.step:
            return False
        self._acks.publish(self.last_ack)
        return True

    def ack(self, tick: Any, **fields: Any) -> None:
        self.last_ack = SimAck(step=tick.step, host=socket.gethostname(), pid=os.getpid(), **fields)
        self._acks.publish(self.last_ack)
