"""Following a simulated world, which moves time on only when every node has done what was due.

A slow machine therefore makes a run longer, and never changes it.
"""

from __future__ import annotations

import os
import socket
from collections.abc import Callable, Generator, Iterator
from typing import TYPE_CHECKING, Any

from gcha_interfaces.msg import SimAck, SimTick

from gcha_ros.dispatch.messages import Command
from gcha_ros.dispatch.timeline import steady_s
from gcha_ros.nodes import names
from gcha_ros.nodes.shell import Shell

if TYPE_CHECKING:
    from gcha_ros.nodes.links import Link
    from gcha_ros.nodes.planner import PlannerNode

_QUICK_POLLS = 50
_RESEND_S = 2.0
_COMPLAIN_S = 5.0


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


class PlannerLockstep(Follower):
    """The tick only tells the node which messages are on their way. The dispatcher learns nothing from it."""

    def __init__(self, node: PlannerNode) -> None:
        super().__init__(node, "", [names.SIM_PLANNER_TICK], self._begin)
        self._planner = node
        self._work: Iterator[None] | None = None
        self._current: Any = None
        self._polls = 0
        self.beat_s = self._begun_s = 0.0
        self._timer = node.every(0.001, self.poll)
        self._timer.cancel()

    def _begin(self, tick: Any) -> None:
        if self.answered(tick):
            return
        if self._work is None or tick.step != self._current.step:
            self._work, self._begun_s = self._step(tick), steady_s()
        self._current, self._polls = tick, 0
        self.poll()
        if self._work:
            self._timer.reset()

    def poll(self) -> None:
        self._polls += 1
        if self._work and next(self._work, True):
            self._work = None
        if self._work is None or self._polls > _QUICK_POLLS:
            self._timer.cancel()

    def _step(self, tick: Any) -> Iterator[None]:
        node = self._planner
        now_s = node.read_clock(tick.time_s)
        node.inputs.read(node.dispatcher, now_s)
        while not node.dispatcher.has_topology or abs(node.inputs.batch_s - tick.batteries_s) > 1e-6:
            self._waiting_for("the batteries" if node.dispatcher.has_topology else "the topology")
            yield
            node.inputs.read(node.dispatcher, now_s)
        commands = (yield from self._decide(now_s)) if tick.heartbeat else []
        dispatcher = node.dispatcher
        plan = dispatcher.timetable.plan if dispatcher.timetable else None
        # A real planner looks all the time. This one asks to be woken when a silence has lasted long enough.
        silent = (m for m in dispatcher.members.values() if m.name not in self._current.chargers and m.status)
        lost_s = [m.heard_s + dispatcher.settings.charger_timeout_s + 0.1 for m in silent if not m.is_lost(self.beat_s)]
        wake_s = now_s if commands else min(dispatcher.wake_s, dispatcher.replanning.ready_s(), *lost_s)
        self.ack(
            tick,
            wake_s=float(wake_s - node.timeline.offset_s),
            chargers_needed=plan.fleet_size if plan else 0,
            lower_bound=plan.lower_bound if plan else 0,
            replans=max(dispatcher.plans_adopted - 1, 0),
            rescue_trips=dispatcher.rescue_trips,
            given_up=dispatcher.ids(dispatcher.given_up),
        )

    def _decide(self, now_s: float) -> Generator[None, None, list[Command]]:
        node, links = self._planner, self._planner.links
        links.add(self._current.chargers)
        self.beat_s = now_s
        links.read_statuses(node.dispatcher, now_s)
        while late := [link for link, sequence in self._alive() if link.sequence < sequence or not link.ready]:
            self._waiting_for(f"the {'status' if late[0].ready else 'action server'} of {late[0].name}")
            yield
            links.read_statuses(node.dispatcher, now_s)
        while node.plan(now_s):
            yield
        commands = node.dispatch(now_s, links.all.keys() - set(self._current.chargers))
        sent_s = steady_s()
        while waiting := [command for link, _ in self._alive() for command in link.unanswered()]:
            if steady_s() - sent_s > _RESEND_S:
                sent_s = steady_s()
                links.send(waiting)
            yield
        for link in links.all.values():
            link.read_answers(node.dispatcher, now_s, follow=False)
        return commands

    def _waiting_for(self, what: str) -> None:
        if steady_s() - self._begun_s > _COMPLAIN_S:
            self._planner.complain(f"the simulation is waiting for {what}")

    def _alive(self) -> list[tuple[Link, int]]:
        """From the latest repeat of the tick, so that a charger that dies meanwhile is not waited for."""
        links, tick = self._planner.links.all, self._current
        return [(links[name], k) for name, k in zip(tick.chargers, tick.sequences, strict=True) if name in links]
