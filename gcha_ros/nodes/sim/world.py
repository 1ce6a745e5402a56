"""world_node: true batteries, and the clock of a simulated fleet."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from gcha_interfaces.msg import SensorBatteries, SimFindings, SimSent
from rosgraph_msgs.msg import Clock

from gcha_ros.formats.files import require_writable
from gcha_ros.model.plan import DAY_S
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import AT_ZERO_S, header, read_point, time_message
from gcha_ros.nodes.common.field_publisher import FieldPublisher
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.nodes.sim.leader import PLANNER, Leader
from gcha_ros.parameters.site import read_frame, read_input
from gcha_ros.protocol.timeline import steady_s
from gcha_ros.sim.faults import DESCRIPTIONS, EVENTS, RANGES, SHARES, Faults
from gcha_ros.sim.summary import missing_chargers, named_parts, save_summary, summarise, trace_writer
from gcha_ros.sim.trial import Trial
from gcha_ros.sim.world import REPORT_PERIOD_S, Body, World

_POLL_S = 0.02
_CLOCK_EVERY_S = 0.05
_SENT_WITHIN_S = 2.0


class WorldNode(Shell):
    def __init__(self) -> None:
        super().__init__("gcha_world")
        given = self.given
        scenario, self._frame = read_input(given, "example").scenario(), read_frame(given)
        self._end_s = given.number("days", 0, "Then the run ends. 0 runs on.", 0, 20_000) * DAY_S or math.inf
        self._speedup = given.number("speedup", 600, "The most simulated seconds a second. 0 sets no limit.", 0)
        self._outage_s = given.number(
            "planner_outage_s", 600, "Time holds once the planner is dead this long, in s.", 0
        )
        self._fleet = given.texts("chargers", "The chargers to wait for. Empty waits for as many as a plan needs.")
        self._spares = given.count("spares", 0, "How many of them the summary counts as spares.")
        self._summary_file = given.path("summary_file", "Where to write the summary at the end.")
        self._progress = given.flag("print_progress", False, "Print the simulated day on standard output.")
        trace_file = given.path("trace_file", "Where to write a row for each charge.")
        period_s = given.number("report_period_s", REPORT_PERIOD_S, "Between battery reports, in s.", 0.01)
        read: dict[str, Any] = {name: given.number(name, 0, DESCRIPTIONS[name]) for name in SHARES}
        read |= {name: given.pair(name, DESCRIPTIONS[name]) for name in RANGES}
        read |= {name: given.texts(name, DESCRIPTIONS[name]) for name in EVENTS if name != "stall"}
        faults = Faults(given.count("seed", 0, "Of the faults."), **read)
        if not given.flag("no_chargers", False, "Start with no charger at all.") and not self._fleet:
            self._fleet = Trial(1).charger_names(Trial(1).first_plan(scenario))
        self._failures = sorted((time_s, name) for name, time_s in faults.of_chargers("fail", self._fleet).items())
        if self._summary_file:
            require_writable(self._summary_file)
        self._files = ExitStack()
        self._world = World(scenario, faults, period_s, self._files.enter_context(trace_writer(trace_file)))
        self._leader = Leader(self, self._poll, self._repeat)
        self._clock_out = self.create_publisher(Clock, names.CLOCK, names.reliable())
        self._batteries = self.create_publisher(SensorBatteries, names.SENSOR_BATTERIES, names.reliable())
        self._field = FieldPublisher(self, self._frame)
        self._field.publish(scenario, 0.0)
        self._findings = SimFindings()
        self.create_subscription(SimFindings, names.SIM_FINDINGS, self._note_findings, names.latched())
        self._sent = SimSent()
        self.create_subscription(SimSent, names.SIM_SENT, self._note_sent, names.latched())
        # The step of each charger's last status. One that was given an order since then has none.
        self._status_steps: dict[str, int] = {}
        self._report: Any = None
        self._planner: Any = None
        self._reported_s = self._shown_s = self._beat_s = self._planner_heard_s = 0.0
        self._life = self._live()
        self.every(_POLL_S, self._poll)

    def _note_findings(self, message: Any) -> None:
        self._findings = message

    def _note_sent(self, message: Any) -> None:
        self._sent = message
        self._poll()

    def _poll(self) -> None:
        next(self._life, None)

    def _repeat(self) -> None:
        self._show_time()
        if self._report is not None:
            self._batteries.publish(self._report)

    def _live(self) -> Iterator[None]:
        world, leader = self._world, self._leader
        self.say(f"waiting for the planner and {len(self._fleet)} chargers")
        yield from leader.ask(self._fleet, 0.0, heartbeat=True)
        yield from self._consult_planner(beat=True, must_answer=True)
        self.say("the run begins")
        self._show_time()
        paced = (steady_s(), 0.0)
        while (now_s := self._next_event_s()) < self._end_s:
            if self._speedup:
                # After a stall the run goes on at its pace, and does not race to catch up.
                paced = (max(paced[0] + (now_s - paced[1]) / self._speedup, steady_s() - 0.2), now_s)
                while steady_s() < paced[0]:
                    yield
            if now_s // DAY_S > world.now_s // DAY_S and not self._progress:
                self.say(
                    f"day {now_s // DAY_S:.0f}: {world.charges:,} charges, {len(world.depleted())} sensors depleted"
                )
            world.advance(now_s)
            yield from self._step()
        world.advance(self._end_s)
        yield from self._move_chargers(leader.chargers, heartbeat=True)
        self.exit_status = 0

    def _next_beat_s(self) -> float:
        """Ten times a real second if there is a pace to watch, so that robots move smoothly."""
        planner = self._leader.acks.get(PLANNER)
        watched_s = self._beat_s + max(self._speedup / 10, 0.1) if self._speedup else math.inf
        # Without a planner, each report is a beat, at which one that has come back can join.
        return min(watched_s, planner.wake_s if planner else self._world.report_s)

    def _next_event_s(self) -> float:
        wakes_s = (self._leader.acks[name].wake_s for name in self._leader.chargers)
        failures_s = (time_s for time_s, _ in self._failures[:1])
        return max(self._world.now_s, min(self._next_beat_s(), self._world.report_s, *wakes_s, *failures_s))

    def _step(self) -> Iterator[None]:
        """At a beat the chargers give their statuses, and the planner decides. Between beats only those due act."""
        leader, now_s = self._leader, self._world.now_s
        failing = [name for time_s, name in self._failures if time_s <= now_s]
        if failing:
            yield from self._fail(failing)
        beat = now_s >= self._next_beat_s() or bool(failing)
        due = self._to_hear() if beat else [name for name in leader.chargers if leader.acks[name].wake_s <= now_s]
        if due or beat:
            yield from self._move_chargers(due, beat)
        if not beat and any(name not in leader.acks or leader.acks[name].has_news for name in due):
            beat = True
            yield from self._move_chargers(self._to_hear(), beat)
        if beat or self._world.report_s <= now_s:
            yield from self._consult_planner(beat, beat and now_s - self._planner_heard_s > self._outage_s)
        if steady_s() - self._shown_s > _CLOCK_EVERY_S * leader.crowding:
            self._show_time()

    def _to_hear(self) -> list[str]:
        """A charger that has done nothing since its last status would only say the same again.

        If all were asked at each beat, a run's time would grow with the square of the fleet. They are, where somebody
        may be watching them move, and where no planner says whom it has given orders.
        """
        acks, now_s = self._leader.acks, self._world.now_s
        if self._speedup or PLANNER not in acks:
            return self._leader.chargers
        return [
            name
            for name in self._leader.chargers
            if acks[name].step != self._status_steps.get(name) or acks[name].wake_s <= now_s
        ]

    def _hear_of_orders(self) -> Iterator[None]:
        """A planner that has given orders asks to be woken at once, and says on another topic who has them."""
        if self._planner.wake_s > self._world.now_s:
            return
        until_s = steady_s() + (_SENT_WITHIN_S if self.count_publishers(names.SIM_SENT) else 0.0)
        while self._sent.step != self._planner.step and steady_s() < until_s:
            yield
        for name in self._sent.chargers if self._sent.step == self._planner.step else self._leader.chargers:
            self._status_steps.pop(name, None)

    def _fail(self, chargers: list[str]) -> Iterator[None]:
        """The planner hears them one last time, as it would a real robot's heartbeat just before the end."""
        yield from self._move_chargers(self._leader.chargers, heartbeat=True)
        yield from self._consult_planner(beat=True, must_answer=False)
        for name in chargers:
            self.say(f"{name} fails")
            self._failures.pop(0)
            self._leader.fail(name)
            self._world.switch_off(name)

    def _move_chargers(self, due: list[str], heartbeat: bool) -> Iterator[None]:
        leader, world = self._leader, self._world
        yield from leader.ask(due, world.now_s, heartbeat=heartbeat)
        for name in due:
            if ack := leader.acks.get(name):
                world.place(name, Body(read_point(ack.position), ack.coil or None, ack.odometer_m, ack.stranded))
                if heartbeat:
                    self._status_steps[name] = ack.step
        for name in world.bodies.keys() - leader.acks.keys():
            world.switch_off(name)

    def _consult_planner(self, beat: bool, must_answer: bool) -> Iterator[None]:
        leader, world = self._leader, self._world
        self._beat_s = world.now_s if beat else self._beat_s
        if world.report_s <= world.now_s:
            sensors, energy_j = world.report()
            ids = [world.scenario.sensors[i].id for i in sensors]
            stamp = header(world.now_s or AT_ZERO_S)
            self._report = SensorBatteries(header=stamp, ids=ids, energy_j=array("d", energy_j))
            self._reported_s = world.now_s
            self._batteries.publish(self._report)
        while PLANNER in leader.acks or must_answer:
            tick = {"for_planner": True, "heartbeat": beat, "batteries_s": self._reported_s}
            yield from leader.ask([PLANNER], world.now_s, **tick)
            if PLANNER in leader.acks:
                self._planner, self._planner_heard_s = leader.acks[PLANNER], world.now_s
                yield from self._hear_of_orders()
                return

    def _show_time(self) -> None:
        self._shown_s = steady_s()
        self._clock_out.publish(Clock(clock=time_message(self._world.now_s)))
        if self._progress and self._planner:
            print(f"day {self._world.now_s / DAY_S:.3f}", flush=True)

    def wind_down(self, wait: Callable[[Callable[[], bool], float], None]) -> None:
        summary = summarise(self._world, len(self._fleet) - self._spares, self._spares)
        if planner := self._planner:
            summary = replace(
                summary,
                chargers_needed=planner.chargers_needed,
                chargers_missing=missing_chargers(
                    planner.chargers_needed, len(self._leader.chargers), planner.given_up
                ),
                lower_bound=planner.lower_bound,
                replans=planner.replans,
                rescue_trips=planner.rescue_trips,
                given_up_ids=tuple(planner.given_up),
                **named_parts({key: getattr(self._findings, key) for key in SimFindings.get_fields_and_field_types()}),
            )
        self._files.close()
        if self._summary_file:
            save_summary(summary, self._summary_file)
        self.say(
            f"after {summary.days:.2f} days: {summary.depleted_sensors} sensors depleted, "
            f"{summary.stranded_chargers} chargers stranded, {summary.charges:,} charges"
        )
