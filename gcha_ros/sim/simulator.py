"""Runs the real dispatcher and trip executors against a world that they cannot see, from event to event."""

from __future__ import annotations

import math
from bisect import insort
from collections.abc import Callable
from dataclasses import replace

from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.model.plan import DAY_S, Plan
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.options import Progress
from gcha_ros.planning.solve import solve_servable
from gcha_ros.protocol.messages import Command, Send
from gcha_ros.sim.batteries import Batteries
from gcha_ros.sim.robot import REPORTS_BETWEEN_NEWS, SimulatedRobot
from gcha_ros.sim.summary import Summary, missing_chargers, named_parts, summarise
from gcha_ros.sim.trial import Trial
from gcha_ros.sim.world import ChargeLog, World


class Simulation:
    def __init__(
        self,
        scenario: Scenario,
        plan: Plan,
        trial: Trial,
        charge_log: ChargeLog | None = None,
        log: Callable[[str], None] | None = None,
        batteries: Batteries | None = None,
    ) -> None:
        self._trial, faults = trial, trial.faults
        names = trial.charger_names(plan)
        faults.check(scenario, names)
        self.world = World(scenario, faults, trial.report_period_s, charge_log, batteries)
        self._places = dict(zip(names, trial.starting_places(plan), strict=True))
        self.robots = {name: SimulatedRobot(name, scenario, faults, place=self._places[name]) for name in names}
        self._fleet_size = len(names) - trial.spares
        self._failures = sorted((time_s, name) for name, time_s in faults.of_chargers("fail", names).items())
        # When the dispatcher must look, for a robot that fails or has been silent for long enough.
        self._events_s = [*(time_s for time_s, _ in self._failures), math.inf]
        self._unheard = dict.fromkeys(names, 0)
        self._wakes_s = dict.fromkeys(names, 0.0)
        self.dispatcher = Dispatcher(trial.settings, log=log)
        self.dispatcher.set_scenario(scenario, 0.0)
        self.dispatcher.plan_request(0.0)
        self.dispatcher.adopt(plan, (), 0.0)

    def run(self, progress: Progress | None = None) -> Summary:
        days = self._trial.days
        for day in range(math.ceil(days)):
            if progress:
                progress("simulating", day / days)
            self.run_until(min(day + 1, days) * DAY_S)
        return self.summary()

    def run_until(self, end_s: float) -> None:
        world, dispatcher, wakes_s = self.world, self.dispatcher, self._wakes_s
        while True:
            robot_s = min(wakes_s.values(), default=math.inf)
            check_s = min(dispatcher.wake_s, self._events_s[0])
            now_s = max(world.now_s, min(check_s, world.report_s, robot_s))
            if now_s >= end_s:
                world.advance(end_s)
                self._hear_robots(end_s)
                return
            world.advance(now_s)
            if robot_s <= now_s:
                for name in [name for name, wake_s in wakes_s.items() if wake_s <= now_s]:
                    self._step_robot(name, now_s)
            while self._failures and self._failures[0][0] <= now_s:
                self.fail(self._failures.pop(0)[1])
            if world.report_s <= now_s:
                if dispatcher.estimates.is_due(now_s):
                    self._hear_robots(now_s)
                sensors, energy_j = world.report()
                dispatcher.on_readings(sensors, energy_j, now_s)
            if min(check_s, dispatcher.wake_s) <= now_s:
                self._step_dispatcher(now_s)

    def fail(self, name: str) -> None:
        """The robot stops dead. The dispatcher finds out only from its silence."""
        now_s = self.world.now_s
        self._step_robot(name, now_s)
        self._hear(name, now_s)
        self.world.switch_off(name)
        del self.robots[name], self._wakes_s[name]
        insort(self._events_s, now_s + self.dispatcher.settings.charger_timeout_s + 0.1)

    def repair(self, name: str) -> None:
        """A robot that failed is put back where it started, with a full battery, and is switched on again."""
        world = self.world
        self.robots[name] = SimulatedRobot(
            name, world.scenario, self._trial.faults, f"repaired at {world.now_s:.0f} s", self._places[name]
        )
        self._step_robot(name, world.now_s)
        self._hear(name, world.now_s)

    def _step_robot(self, name: str, now_s: float) -> None:
        """Heartbeats are continuous, but only the latest before a decision can matter, and one with urgent news."""
        robot = self.robots[name]
        executor, reports = robot.executor, robot.executor.log.reports
        has_news = bool(executor.step(now_s)) or bool(executor.problem) or self.world.scenario.hours is not None
        self.world.place(name, robot.body(now_s))
        self._wakes_s[name] = robot.wake_s
        if executor.log.reports is not reports:
            self._unheard[name] = self._unheard.get(name, 0) + 1
            has_news |= self._unheard[name] >= REPORTS_BETWEEN_NEWS or executor.log.reports[-1].unreachable
        else:
            self._unheard.setdefault(name, 0)
        if has_news:
            self._hear(name, now_s)

    def _hear(self, name: str, now_s: float) -> None:
        self.dispatcher.on_status(name, self.robots[name].executor.status(now_s), now_s)
        self._unheard.pop(name, None)

    def _hear_robots(self, now_s: float) -> None:
        """A robot that has done nothing since it was last heard would only say the same again."""
        fleet = self.dispatcher.fleet
        for name, robot in self.robots.items():
            if name in self._unheard or fleet[name].status is None or robot.is_recharging(now_s):
                self._hear(name, now_s)
            else:
                fleet[name].heard_s = now_s

    def _step_dispatcher(self, now_s: float) -> None:
        dispatcher = self.dispatcher
        while self._events_s[0] <= now_s:
            del self._events_s[0]
        self._hear_robots(now_s)
        commands = dispatcher.step(now_s)
        if request := dispatcher.plan_request(now_s):
            dispatcher.adopt(*solve_servable(request.scenario, self._trial.options), now_s)
        for command in commands:
            if command.charger in self.robots:
                self._deliver(command, now_s)

    def _deliver(self, command: Command, now_s: float) -> None:
        executor = self.robots[command.charger].executor
        if isinstance(command, Send):
            accepted = executor.submit(command.order) is None
            self.dispatcher.on_goal_response(command.charger, command.order.id, accepted, now_s)
        else:
            for job in list(executor.log.jobs):
                executor.cancel(job.order.id)
        self._step_robot(command.charger, now_s)
        if not isinstance(command, Send):
            self._hear(command.charger, now_s)

    def summary(self) -> Summary:
        for name, robot in self.robots.items():
            self.world.place(name, robot.body(self.world.now_s))
        dispatcher = self.dispatcher
        assert dispatcher.timetable is not None
        given_up = tuple(dispatcher.field.ids(dispatcher.estimates.given_up))
        return replace(
            summarise(self.world, self._fleet_size, self._trial.spares),
            chargers_needed=dispatcher.timetable.plan.fleet_size,
            chargers_missing=missing_chargers(dispatcher.timetable.plan.fleet_size, len(self.robots), given_up),
            lower_bound=dispatcher.timetable.plan.lower_bound,
            replans=dispatcher.counts.plans_adopted - 1,
            rescue_trips=dispatcher.counts.rescue_trips,
            given_up_ids=given_up,
            **named_parts(dispatcher.findings()),
        )
