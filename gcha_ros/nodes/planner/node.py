"""planner_node: a shell round the dispatcher."""

from __future__ import annotations

import json
import math
import secrets
from collections.abc import Callable, Collection
from concurrent.futures import Future
from dataclasses import asdict
from functools import partial
from typing import Any

from std_srvs.srv import Trigger

from gcha_ros.dispatch.controls import Controls
from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.health import chargers_missing
from gcha_ros.dispatch.learnt import learnt_scenario
from gcha_ros.dispatch.state_file import StateFile
from gcha_ros.errors import InputError
from gcha_ros.formats.own.scenario_writer import scenario_data
from gcha_ros.launching.background import Answer, BackgroundPlanner
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.controls import CONTROLS, arguments_of
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.nodes.planner.inputs import FieldInputs
from gcha_ros.nodes.planner.links import Links
from gcha_ros.nodes.planner.lockstep import PlannerLockstep
from gcha_ros.nodes.planner.outputs import PlannerOutputs
from gcha_ros.parameters.planner import read_options, read_settings
from gcha_ros.parameters.site import read_clock_tolerance, read_frame, read_site
from gcha_ros.protocol.messages import Command
from gcha_ros.protocol.timeline import SIMULATED_BELOW_S, steady_s

_PUMP_S = 0.05
_SAVE_EVERY_S = 30.0
# In real s: after a start, robots and a topology that have not come are waited for this long before anyone is alarmed.
_SETTLES_WITHIN_S = 30.0
_LASTING = (names.CLOSE, names.ADD_SENSOR, names.MOVE_SENSOR, names.REMOVE_SENSOR)


class PlannerNode(Shell):
    def __init__(self) -> None:
        super().__init__("gcha_planner")
        given = self.given
        site, frame = read_site(given), read_frame(given)
        self._options, settings = read_options(given), read_settings(given)
        tolerance_s = read_clock_tolerance(given)
        self._patience_s = given.number("startup_wait_s", 5, "How long to wait for the whole fleet, in real s.", 0)
        path = given.path("state_file", "Where state is kept for a restart. Empty keeps none.")
        margins = {name: getattr(settings, name) for name in ("consumption_margin", "speed_margin")}
        recipe = {key: value for key, value in asdict(self._options).items() if (key, value) != ("effort", 1)}
        self._state = StateFile(path, recipe | margins) if path else None
        if site.ground.hours and self._options.method == "gcha":
            raise InputError("the paper's method knows no working hours; leave out the parameter method, or hours")
        self.dispatcher = Dispatcher(settings, secrets.token_hex(4), self.say)
        self._site, self._state_problem, self._restored = site, "", False
        self.inputs = FieldInputs(self, site, frame, tolerance_s)
        self.links = Links(self, frame, tolerance_s)
        self._outputs = PlannerOutputs(self, frame, self.inputs, self.links)
        self._restore()
        self._lockstep = PlannerLockstep(self, self)
        for control, kind in CONTROLS.items():
            self.create_service(kind, control, partial(self._control, control))
        self.create_service(Trigger, names.LEARNT, self._learnt)
        self._worker = BackgroundPlanner()
        self._planning: Future[Answer] | None = None
        self._started_s, self._saved_s = steady_s(), -math.inf
        self._under_way = self._settled = False
        self._stopped_s = self.timeline.now_s if self._restored else None
        self.every(_PUMP_S, self._pump)

    def _restore(self) -> None:
        try:
            if self._state:
                fresh, self.dispatcher = self.dispatcher, self._state.restore(self.dispatcher, self.timeline)
                self._restored = self.dispatcher is not fresh
        except InputError as error:
            self.complain(f"{error}; starting afresh")
        if self._restored:
            self.say(f"restored the state saved in {self._state and self._state.path}")
            self.dispatcher.set_scenario(self._site.under(self.dispatcher.declared), self.timeline.now_s)
            self.links.add(charger.name for charger in self.dispatcher.fleet)

    def _control(self, control: str, request: Any, response: Any) -> Any:
        now_s = self._lockstep.beat_s if self._lockstep.engaged() else self.timeline.now_s
        response.success, response.message = Controls(self.dispatcher, now_s).use(control, *arguments_of(request))
        if response.success and control in _LASTING and not self._state:
            response.message += " (the planner has no state_file, so it would forget this in a restart)"
        self.say(response.message)
        self._save()
        return response

    def _learnt(self, request: Any, response: Any) -> Any:
        try:
            scenario, words = learnt_scenario(self.dispatcher)
        except InputError as error:
            response.success, response.message = False, str(error)
        else:
            response.success, response.message = True, json.dumps({"scenario": scenario_data(scenario), "words": words})
        return response

    def _is_settled(self, now_s: float) -> bool:
        """Whether all that was there before a restart has had the time to show itself again."""
        dispatcher = self.dispatcher
        if self._stopped_s is not None and now_s > self._stopped_s:
            dispatcher.away_s, self._stopped_s = (self._stopped_s, now_s), None
        if not self._settled:
            are_heard = all(charger.status and charger.reachable for charger in dispatcher.fleet)
            is_whole = are_heard and dispatcher.timetable is not None and not chargers_missing(dispatcher, now_s)
            self._settled = is_whole or steady_s() - self._started_s > max(_SETTLES_WITHIN_S, self._patience_s)
        return self._settled

    def _pump(self) -> None:
        self.links.look_around(self.dispatcher)
        now_s, clock_problem = self._lockstep.beat_s, ""
        if self._lockstep.engaged():
            self._lockstep.poll()
        elif self.simulated and not self.get_clock().now().nanoseconds and not self.count_publishers(names.CLOCK):
            if steady_s() - self._started_s > self._patience_s:
                clock_problem = f"use_sim_time is set, and nothing publishes {names.CLOCK}"
                self.complain(clock_problem)
        else:
            now_s = self.read_clock()
            self.dispatcher.follow_clock(self.timeline.offset_s, self.timeline.clock_s < SIMULATED_BELOW_S)
            self.inputs.read(self.dispatcher, now_s)
            self.links.read_statuses(self.dispatcher, now_s)
            for link in self.links.all.values():
                link.read_answers(self.dispatcher, now_s)
            self.plan(now_s)
            if self._fleet_is_here():
                self.dispatch(now_s)
        problems = [self.inputs.topologies.refusal, self._state_problem, clock_problem]
        self._outputs.publish(self.dispatcher, now_s, problems, self._is_settled(now_s))

    def _fleet_is_here(self) -> bool:
        """Discovery takes a moment. Until it is over, a charger that is missing or seems idle may be neither."""
        if not self._under_way:
            chargers, timetable = self.dispatcher.fleet, self.dispatcher.timetable
            heard = [charger for charger in chargers if charger.status and charger.reachable]
            needed = len(chargers) if self._restored else timetable.plan.fleet_size if timetable else math.inf
            self._under_way = (
                len(heard) >= max(needed, len(chargers)) or steady_s() - self._started_s > self._patience_s
            )
        return self._under_way

    def plan(self, now_s: float) -> bool:
        """Take a finished plan, and start the next if one is wanted. Returns whether one is being made."""
        if self._planning and self._planning.done():
            answer, self._planning = self._planning.result(), None
            if isinstance(answer, str):
                self.complain(f"planning failed: {answer}")
                self.dispatcher.planning_failed(answer)
            else:
                self.dispatcher.adopt(*answer, now_s)
                for notice in answer[0].notices:
                    self.say(notice)
            self._saved_s = -math.inf
        if request := self.dispatcher.plan_request(now_s):
            self._planning = self._worker.submit(request.scenario, self._options)
        return self._planning is not None

    def dispatch(self, now_s: float, silent: Collection[str] = ()) -> list[Command]:
        commands = self.dispatcher.step(now_s)
        if commands or steady_s() - self._saved_s > _SAVE_EVERY_S:
            self._save()
        self._outputs.publish_plan(self.dispatcher)
        self.links.send(commands, self.dispatcher, silent)
        return commands

    def _save(self) -> None:
        if self._state and self.dispatcher.has_topology:
            self._saved_s, self._state_problem = steady_s(), ""
            try:
                self._state.save(self.dispatcher, self.timeline)
            except (InputError, OSError) as error:
                self._state_problem = f"the state is not being saved: {error}"
                self.complain(self._state_problem)

    def wind_down(self, wait: Callable[[Callable[[], bool], float], None]) -> None:
        self._save()
        self._worker.close()
