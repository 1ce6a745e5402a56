"""The world's side of lockstep: it sends a tick, and waits for the nodes that it names."""

from __future__ import annotations

import math
import socket
import time
from collections.abc import Callable, Collection, Iterator
from typing import Any

from gcha_interfaces.msg import SimAck, SimTick
from rclpy.publisher import PublisherEventCallbacks

from gcha_ros.errors import some
from gcha_ros.launching.children import is_running
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.protocol.timeline import steady_s

PLANNER = ""
_REPEAT_S = 0.25
_JOIN_EVERY_S = 0.25
_COMPLAIN_S = 20.0
_FEW_NODES = 10


class Leader:
    """`acks` holds the last word of every node that is alive. A slow node is waited for, and a dead one is not."""

    def __init__(self, node: Shell, on_ack: Callable[[], None], on_repeat: Callable[[], None]) -> None:
        self._node, self._on_ack, self._on_repeat = node, on_ack, on_repeat
        self._ticks = node.create_publisher(SimTick, names.SIM_TICK, names.reliable())
        self._own_ticks = {PLANNER: node.create_publisher(SimTick, names.SIM_PLANNER_TICK, names.reliable())}
        node.create_subscription(SimAck, names.SIM_ACK, self._hear, names.reliable(400))
        # Steps go on rising even across a restart of the world.
        self._step = time.time_ns() // 1000
        self.acks: dict[str, Any] = {}
        self.failed: list[str] = []
        self._told_all_s = -math.inf

    @property
    def chargers(self) -> list[str]:
        return sorted(self.acks.keys() - {PLANNER})

    @property
    def crowding(self) -> float:
        """What goes to every charger is sent this many times as rarely."""
        return max(1.0, len(self._own_ticks) / _FEW_NODES)

    def _hear(self, ack: Any) -> None:
        if ack.charger not in self.failed and ack.step <= self._step:
            if ack.charger not in self._own_ticks:
                topic = f"{ack.charger}/{names.SIM_TICK}"
                # A publisher's default event handler would join every wait set.
                quiet = PublisherEventCallbacks(use_default_callbacks=False)
                self._own_ticks[ack.charger] = self._node.create_publisher(
                    SimTick, topic, names.reliable(), event_callbacks=quiet
                )
            self.acks[ack.charger] = ack
            self._on_ack()

    def fail(self, charger: str) -> None:
        self.failed.append(charger)
        self.acks.pop(charger, None)
        self._ticks.publish(SimTick(failed=self.failed))

    def ask(self, who: Collection[str], time_s: float, **fields: Any) -> Iterator[None]:
        """Yields until all of `who` have answered or died. One that was never heard, or is dead, is waited for."""
        self._step += 1
        tick = SimTick(step=self._step, time_s=time_s, failed=self.failed, **fields)
        waiting, asked_s = set(who), steady_s()
        sent_s = asked_s
        self._send(tick, waiting)
        while waiting := {name for name in waiting if name not in self.acks or self.acks[name].step != tick.step}:
            yield
            # A repeat goes to every charger, so a large fleet that was only slow would be slower for it.
            if steady_s() - sent_s > _REPEAT_S * self.crowding:
                waiting -= self._bury()
                sent_s, tick.repeat = steady_s(), True
                self._send(tick, waiting)
                self._on_repeat()
                if sent_s - asked_s > _COMPLAIN_S:
                    missing = some(sorted(name or "the planner" for name in waiting))
                    self._node.complain(f"waiting for {missing}; each node needs use_sim_time")

    def _send(self, tick: Any, waiting: Collection[str]) -> None:
        tick.chargers = self.chargers if tick.for_planner else sorted(waiting)
        tick.sequences = [self.acks[name].sequence for name in tick.chargers] if tick.for_planner else []
        # Each message wakes all who subscribe, so few ticks go to every charger. A new one joins at such a heartbeat.
        is_beat = tick.heartbeat and not tick.for_planner
        may_join = steady_s() - self._told_all_s > _JOIN_EVERY_S * self.crowding
        to_all = tick.repeat or (is_beat and (may_join or set(waiting) >= self.acks.keys() - {PLANNER}))
        if to_all:
            self._told_all_s = steady_s() if is_beat else self._told_all_s
            self._ticks.publish(tick)
        for name in waiting:
            if name == PLANNER or not to_all:
                self._own_ticks[name].publish(tick)

    def _bury(self) -> set[str]:
        dead = {name for name, ack in self.acks.items() if ack.host == socket.gethostname() and not is_running(ack.pid)}
        for name in dead:
            self._node.complain(f"{name or 'the planner'} has died")
            del self.acks[name]
        return dead
