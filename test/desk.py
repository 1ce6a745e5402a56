"""A dispatcher with no simulator: the test plays the chargers and the gauges."""

from dataclasses import replace

import numpy as np

from gcha_ros import Plan, Schedule
from gcha_ros.charger.log import Job, TripLog
from gcha_ros.dispatch import health
from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.estimate.silence import note_rhythm
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.planning.cycles import periodic_trip
from gcha_ros.planning.options import PlanOptions
from gcha_ros.planning.solve import solve_servable
from gcha_ros.protocol.messages import Outcome, Recall, Send, State, Status, StopReport


def timetable(scenario, cycle_s, *chargers):
    """Each charger is a dict from a departure to its sensors' ids."""

    def trips(tours):
        for depart_s, ids in tours.items():
            yield periodic_trip(scenario, [scenario.index[name] for name in ids.split()], cycle_s, depart_s)

    schedules = (Schedule(f"charger_{k}", cycle_s, tuple(trips(tours))) for k, tours in enumerate(chargers, 1))
    return Plan(scenario, "gcha", 1, tuple(schedules))


def starting_with(scenario, **energy_j):
    return replace(scenario, sensors=tuple(replace(s, energy_j=energy_j.get(s.id)) for s in scenario.sensors))


def stops(send):
    return [waypoint.sensor for waypoint in send.order.waypoints]


class Desk:
    """Chargers take every trip, and run it as ordered. `overrides` replaces fields of a charger's status."""

    def __init__(self, source, chargers=1, **settings):
        self.lines, self.sent, self.recalled, self.now_s = [], [], [], 0.0
        self.dispatcher = Dispatcher(DispatchSettings(**settings), log=self.lines.append)
        self.scenario = getattr(source, "scenario", source)
        self.logs = {f"charger_{k}": TripLog(self.scenario.charger) for k in range(1, chargers + 1)}
        self.silent, self.overrides, self.rejecting, self.blocked, self.stuck = set(), {}, set(), set(), set()
        self.dispatcher.set_scenario(self.scenario, 0.0)
        request = self.dispatcher.plan_request(0.0)
        self.dispatcher.adopt(*((source, ()) if isinstance(source, Plan) else self._solved(request)), 0.0)

    @staticmethod
    def _solved(request):
        return solve_servable(request.scenario, PlanOptions("gcha", "fast"))

    def replan(self):
        """The reason, if a plan is asked for."""
        if request := self.dispatcher.plan_request(self.now_s):
            self.dispatcher.adopt(*self._solved(request), self.now_s)
        return request and request.reason

    def read(self, **energy_j):
        sensors = np.array([self.dispatcher.field.scenario.index[name] for name in energy_j])
        readings = np.array(list(energy_j.values()), dtype=float)
        note_rhythm(self.dispatcher.estimates, sensors, self.now_s)
        self.dispatcher.on_readings(sensors, readings, np.full(len(sensors), self.now_s))

    def _status(self, name):
        log, now_s, position = self.logs[name], self.now_s, self.scenario.station
        while log.jobs:
            job = log.jobs[0]
            for sensor, pose, arrive_s, charge_s, *_ in job.order.waypoints[job.stop :]:
                position = pose[:2] if arrive_s <= now_s else position
                if arrive_s + charge_s > now_s:
                    break
                blocked = sensor in self.blocked or name in self.stuck
                log.report(StopReport(sensor, arrive_s, arrive_s if blocked else arrive_s + charge_s, blocked))
                job.stop += 1
                if blocked:
                    job.skipped.append(sensor)
            if job.order.return_s > now_s:
                break
            log.finish(job, Outcome.COMPLETED)
        under_way = bool(log.jobs) and log.jobs[0].order.depart_s <= now_s
        if under_way:
            job = log.jobs[0]
            now_s = next((w.arrive_s for w in job.order.waypoints[job.stop :]), job.order.return_s)
        held, free_s = log.forecast(self.now_s, now_s, under_way)
        state = State.DRIVING if under_way else State.IDLE
        status = Status(self.now_s, state, "boot", position, None, free_s, held, log.reports, log.results)
        return status._replace(**self.overrides.get(name, {}))

    def step(self, now_s):
        """The trips that are sent."""
        self.now_s = float(now_s)
        for name in self.logs:
            if name not in self.silent:
                self.dispatcher.on_status(name, self._status(name), self.now_s)
        commands = self.dispatcher.step(self.now_s)
        for command in commands:
            name, log = command.charger, self.logs[command.charger]
            if isinstance(command, Recall):
                self.recalled.append(name)
                while log.jobs:
                    log.finish(log.jobs[0], Outcome.CANCELLED)
            elif name not in self.silent:
                self.dispatcher.on_goal_response(name, command.order.id, name not in self.rejecting, self.now_s)
                if name not in self.rejecting:
                    log.jobs.append(Job(command.order))
        sends = [command for command in commands if isinstance(command, Send)]
        self.sent += sends
        return sends

    def run(self, until_s, every_s=10, readings=None):
        """The trips that are sent meanwhile. `readings(now_s)` gives joules by id."""
        before = len(self.sent)
        for now_s in np.arange(self.now_s + every_s, until_s + every_s / 2, every_s):
            self.now_s = float(now_s)
            if readings:
                self.read(**readings(self.now_s))
            self.step(now_s)
        return self.sent[before:]

    def said(self, words):
        return [line for line in self.lines if words in line]

    def health(self, kind, *more):
        return getattr(health, f"{kind}_health")(self.dispatcher, self.now_s, *more)
