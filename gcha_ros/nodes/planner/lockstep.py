"""The planner's side of a simulation in lockstep."""

from __future__ import annotations

from collections.abc import Collection, Generator, Iterator
from typing import Any, Protocol

from gcha_interfaces.msg import SimFindings, SimSent

from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.lockstep import Follower
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.nodes.planner.inputs import FieldInputs
from gcha_ros.nodes.planner.links import Link, Links
from gcha_ros.protocol.messages import Command
from gcha_ros.protocol.timeline import steady_s

_QUICK_POLLS = 50
_RESEND_S = 2.0
_COMPLAIN_S = 5.0


class Planner(Protocol):
    dispatcher: Dispatcher
    inputs: FieldInputs
    links: Links

    def plan(self, now_s: float) -> bool: ...

    def dispatch(self, now_s: float, silent: Collection[str] = ()) -> list[Command]: ...


class PlannerLockstep(Follower):
    """The tick only tells the node which messages are on their way. The dispatcher learns nothing from it."""

    def __init__(self, node: Shell, planner: Planner) -> None:
        super().__init__(node, "", [names.SIM_PLANNER_TICK], self._begin)
        self._planner = planner
        self._work: Iterator[None] | None = None
        self._current: Any = None
        self._polls = 0
        self.beat_s = self._begun_s = 0.0
        self._timer = node.every(0.001, self.poll)
        self._timer.cancel()
        self._findings = SimFindings()
        if node.simulated:
            self._findings_out = node.create_publisher(SimFindings, names.SIM_FINDINGS, names.latched())
            self._sent_out = node.create_publisher(SimSent, names.SIM_SENT, names.latched())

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
        planner = self._planner
        now_s = self._node.read_clock(tick.time_s)
        planner.dispatcher.follow_clock(self._node.timeline.offset_s, simulated=True)
        planner.inputs.read(planner.dispatcher, now_s)
        while missing := self._missing_input(tick):
            self._waiting_for(missing)
            yield
            planner.inputs.read(planner.dispatcher, now_s)
        commands = (yield from self._decide(now_s)) if tick.heartbeat else []
        dispatcher = planner.dispatcher
        plan = dispatcher.timetable.plan if dispatcher.timetable else None
        # A real planner looks all the time. This one asks to be woken when a silence has lasted long enough.
        alive = set(self._current.chargers)
        silent = (m for m in dispatcher.fleet if m.name not in alive and m.status)
        lost_s = [m.heard_s + dispatcher.settings.charger_timeout_s + 0.1 for m in silent if not m.is_lost(self.beat_s)]
        wake_s = now_s if commands else min(dispatcher.wake_s, dispatcher.replanning.ready_s(), *lost_s)
        if tick.heartbeat and (findings := SimFindings(**dispatcher.findings())) != self._findings:
            self._findings = findings
            self._findings_out.publish(findings)
        if wake_s <= now_s:
            self._sent_out.publish(SimSent(step=tick.step, chargers=sorted({each.charger for each in commands})))
        self.ack(
            tick,
            wake_s=float(wake_s - self._node.timeline.offset_s),
            chargers_needed=plan.fleet_size if plan else 0,
            lower_bound=plan.lower_bound if plan else 0,
            replans=max(dispatcher.counts.plans_adopted - 1, 0),
            rescue_trips=dispatcher.counts.rescue_trips,
            given_up=dispatcher.field.ids(dispatcher.estimates.given_up),
        )

    def _missing_input(self, tick: Any) -> str:
        inputs = self._planner.inputs
        if inputs.topologies.is_reading or not self._planner.dispatcher.has_topology:
            return "the topology"
        return "the batteries" if abs(inputs.batch_s - tick.batteries_s) > 1e-6 else ""

    def _decide(self, now_s: float) -> Generator[None, None, list[Command]]:
        planner, links = self._planner, self._planner.links
        links.add(self._current.chargers)
        self.beat_s = now_s
        # The dispatcher hears them together, since the order in which they come is chance.
        while late := self._late():
            self._waiting_for(f"the {'status' if late[0].ready else 'action server'} of {late[0].name}")
            yield
        # So is whether a dead charger's last status has come, so that one is not heard.
        for link in sorted((link for link, _ in self._alive()), key=lambda link: link.name):
            if link.has_unread:
                link.read_status(planner.dispatcher, now_s)
            else:
                # The world has not asked it, since it would only say the same again.
                planner.dispatcher.fleet[link.name].heard_s = now_s
        while planner.plan(now_s):
            yield
        commands = planner.dispatch(now_s, links.all.keys() - set(self._current.chargers))
        sent_s = steady_s()
        while waiting := [command for link, _ in self._alive() for command in link.unanswered()]:
            if steady_s() - sent_s > _RESEND_S:
                sent_s = steady_s()
                links.send(waiting, planner.dispatcher)
            self._waiting_for(f"an answer from {waiting[0].charger}")
            yield
        for link in links.all.values():
            link.read_answers(planner.dispatcher, now_s, follow=False)
        return commands

    def _late(self) -> list[Link]:
        alive = self._alive()
        for link, sequence in alive:
            if link.sequence < sequence:
                link.collect_status()
        return [link for link, sequence in alive if link.sequence < sequence or not (link.ready or link.look())]

    def _waiting_for(self, what: str) -> None:
        if steady_s() - self._begun_s > _COMPLAIN_S:
            self._node.complain(f"the simulation is waiting for {what}")

    def _alive(self) -> list[tuple[Link, int]]:
        """From the latest repeat of the tick, so that a charger that dies meanwhile is not waited for."""
        links, tick = self._planner.links.all, self._current
        return [(links[name], k) for name, k in zip(tick.chargers, tick.sequences, strict=True) if name in links]
