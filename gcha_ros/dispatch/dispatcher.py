"""Routes what the topics say to the estimates, and turns the rules' decisions into commands.

docs/closed-loop.md has the design.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.dispatch.edits import Edits
from gcha_ros.dispatch.estimate.berths import lend, settle
from gcha_ros.dispatch.estimate.calendar import Calendar
from gcha_ros.dispatch.estimate.chargers import Absence, ChargerEstimate, Pending
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.fleet import Fleet
from gcha_ros.dispatch.estimate.journal import Event, Journal
from gcha_ros.dispatch.estimate.legs import Legs
from gcha_ros.dispatch.estimate.naming import failing_chargers, named_parts
from gcha_ros.dispatch.estimate.ranges import as_measured, costs_to_plan_for, in_words
from gcha_ros.dispatch.estimate.reports import newly_stalled, take_reports
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.estimate.timetable import Timetable
from gcha_ros.dispatch.policy.decisions import Closing, Decision, Departure, LookAgain
from gcha_ros.dispatch.policy.handover import loses_more_sensors
from gcha_ros.dispatch.policy.lend import loan
from gcha_ros.dispatch.policy.replan import PlanRequest, Replanning, needs_new_plan, same_ground, voids_plan
from gcha_ros.dispatch.policy.review import review
from gcha_ros.dispatch.policy.stations import Stations
from gcha_ros.dispatch.policy.trial import wait_s
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.errors import Unservable, some
from gcha_ros.ground.points import Point
from gcha_ros.model import trips
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario
from gcha_ros.protocol.messages import Command, Costs, Outcome, Recall, Send, State, Status, StopReport, TripResult

# In typical trips: the longest time between reviews, and the slip in a charger's times that brings one forward.
_REVIEW_EVERY, _SLIP = 0.5, 0.01
_CALLED_HOME = (Absence.HALTED, Absence.WITHDRAWN, Absence.RECALLED, Absence.FAILING)
_LOGGED_UNSERVABLE, _ON_TIME_S = 20, 1.0
FINDINGS = {
    "not_charging": "charging does not raise these, so check their coils",
    "suspect_gauges": "these gauges contradict the physics, and their sensors are served by dead reckoning",
}


@dataclass
class Counts:
    trips_sent: int = 0
    rescue_trips: int = 0
    plans_adopted: int = 0


def _went_well(result: TripResult) -> bool:
    return result.outcome is Outcome.COMPLETED and not result.skipped


class Dispatcher:
    """Feed it what the topics say, call `step`, and carry out what that returns. Time never goes back.

    `away_s` is the span in which the planner was not running, before its last start.
    """

    def __init__(
        self, settings: DispatchSettings, run_id: str = "trip", log: Callable[[str], None] | None = None
    ) -> None:
        self.settings, self.run_id = settings, run_id
        self.log: Callable[[str], None] = log or (lambda text: None)
        self.calendar = Calendar()
        self.fields = [Field(Scenario((), Point(0, 0)), settings)]
        self.estimates = SensorEstimates(self.field.scenario, settings, 0.0)
        self.fleet, self.legs, self.journal = Fleet(settings), Legs(), Journal()
        self.declared, self.costs = self.field.scenario, Costs()
        self.replanning = Replanning(settings)
        self.timetable: Timetable | None = None
        self.counts = Counts()
        self.has_topology = self.paused = False
        self.wake_s = self._closes_s = math.inf
        self.stations = Stations(settings)
        self.edits, self.away_s = Edits(), (0.0, 0.0)
        self._looked_at: object = None
        self._named: dict[str, set[str]] = {}

    @property
    def field(self) -> Field:
        """As seen from the first station."""
        return self.fields[0]

    def follow_clock(self, offset_s: float, simulated: bool) -> None:
        """Own time is the clock's plus `offset_s`. A `simulated` clock starts at a Monday's midnight."""
        if (offset_s, simulated) != (self.calendar.offset_s, self.calendar.simulated):
            self.calendar.offset_s, self.calendar.simulated = offset_s, simulated
            self.review_soon()

    def review_soon(self) -> None:
        self.wake_s = -math.inf

    def set_scenario(self, scenario: Scenario, now_s: float) -> None:
        old, self.declared, scenario = self.field.scenario, scenario, self.legs.applied(scenario)
        if self.costs != Costs():
            scenario = replace(scenario, charger=as_measured(scenario.charger, self.costs))
        if self.has_topology and scenario == old:
            return
        fields = [Field(scenario, self.settings, k, self.calendar) for k in range(len(scenario.every_station))]
        estimates, self.calendar.hours = SensorEstimates(scenario, self.settings, now_s, self.calendar), scenario.hours
        gone = estimates.inherit(self.estimates)
        self.fields, self.estimates, self.stations.situations = fields, estimates, []
        self._mark_unservable()
        if self.has_topology and voids_plan(old, scenario):
            self.timetable, gone = None, set(old.index)
        elif self.timetable:
            self.timetable.bind(scenario)
        for charger in self.fleet:
            charger.wanted_home |= any(visit.sensor in gone for visit in charger.visits(self.field.charger))
        if not self.has_topology or needs_new_plan(old, scenario):
            self.replanning.wanted = "the topology changed" if self.has_topology else "the first topology came"
            self.replanning.retry_s = 0.0
        self.has_topology = True
        self.review_soon()

    def forget(self, sensor: str, now_s: float) -> None:
        """What was learnt of it no longer holds."""
        old, self.estimates = self.estimates, SensorEstimates(self.field.scenario, self.settings, now_s, self.calendar)
        self.estimates.inherit(old, mended=sensor)
        self.stations.situations = []
        self._mark_unservable()

    def on_readings(
        self, sensors: Ints, energy_j: Floats, stamps_s: Floats | float, error_j: Floats | None = None
    ) -> None:
        """`sensors` are positions in the scenario, each at most once. `error_j` is how far off each may be."""
        if self.estimates.observe(sensors, energy_j, stamps_s, error_j) and self.settings.closed_loop:
            self.review_soon()

    def on_status(self, name: str, status: Status, now_s: float) -> None:
        charger = self.fleet[name]
        if charger.is_from_twin(status, now_s):
            return
        costs = charger.status.costs if charger.status else Costs()
        held, known = charger.trips_held, charger.status.results if charger.status else status.results
        for result in () if known == status.results else (each for each in status.results if each not in known):
            self._note_trip(name, result, now_s)
        if status.position and not (charger.status and charger.status.position):
            self.review_soon()  # its station may be another than was assumed
        if charger.status and charger.status.boot_id != status.boot_id:
            self.fleet.blame.forget(name)
        self._take_reports(charger, charger.hear(status, now_s), now_s)
        if charger.misses.cannot_get_home and status.state in (State.IDLE, State.SWAPPING):
            charger.misses.begin_again()
        if self.legs.hear(status, self.field.charger):
            self._follow_legs(now_s)
        if known != status.results or (status.costs != costs and not status.trips):
            self._follow_costs(now_s)
        # Near the close even a small slip matters.
        slip_s = _ON_TIME_S if self.calendar.hours and status.free_s > self._closes_s else _SLIP * self.field.trip_s
        slipped = status.trips and status.free_s > charger.reviewed_free_s + slip_s
        # A trip that ends just as was foreseen is no news, unless its robot can now leave with a part of a charge.
        is_foreseen = abs(status.free_s - charger.reviewed_free_s) < _ON_TIME_S and not self.field.charger.recharge_w
        is_foreseen &= charger.trips_held < held and all(map(_went_well, status.results[-1:]))
        changed = held != charger.trips_held and not (is_foreseen or (charger.trips_held == 1 < held))
        if slipped or changed or charger.recalled_s is not None:
            self.review_soon()

    def _note_trip(self, name: str, result: TripResult, now_s: float) -> None:
        took_s, driven_m = self.stations.ended(result, now_s)
        why = f": {result.message}" if result.message else ""
        text = f"trip {result.id} {result.outcome.name.lower()}{why}"
        self.journal.note(Event(now_s, "trip", name, "", text, took_s, driven_m))

    def _decided(self, now_s: float, text: str, charger: str = "") -> None:
        self.log(text)
        self.journal.note(Event(now_s, "decision", charger, text=text))

    def _follow_costs(self, now_s: float) -> None:
        """Only a robot that has ended a trip since it started has measured anything."""
        robots = (c for c in self.fleet if c.status and c.status.results and not (c.withdrawn or c.is_lost(now_s)))
        costs = costs_to_plan_for(self.costs, [c.status.costs for c in robots if c.status], self.declared.charger)
        if costs != self.costs and self.has_topology and self.settings.closed_loop:
            self.costs = costs
            self.set_scenario(self.declared, now_s)
            self.replanning.wanted = in_words(costs) or "the robots' range is as declared again"

    def _follow_legs(self, now_s: float) -> None:
        before = self.field.scenario.detour_factor
        self.set_scenario(self.declared, now_s)
        if (factor := self.field.scenario.detour_factor) != before:
            self.replanning.wanted = f"the legs take longer than planned: detour_factor is now {factor:.2f}"

    def on_goal_response(self, name: str, trip_id: str, accepted: bool, now_s: float) -> None:
        charger = self.fleet[name]
        if trip_id in charger.pending and accepted:
            charger.pending[trip_id].accepted = True
        elif charger.pending.pop(trip_id, None):
            charger.failed(f"it rejected trip {trip_id}", now_s)
            self.review_soon()

    def on_result(self, name: str, result: TripResult, now_s: float) -> None:
        """Needed only for a charger whose status does not tell of its trips."""
        charger = self.fleet[name]
        pending = charger.pending.pop(result.id, None)
        if pending is None:
            return
        charger.judge(result, now_s)
        self._note_trip(name, result, now_s)
        if result.outcome is Outcome.COMPLETED:
            reports = [
                StopReport(sensor, now_s, now_s, True)
                if sensor in result.skipped
                else StopReport(sensor, start_s, end_s)
                for sensor, start_s, end_s in pending.visits(self.field.charger)
            ]
            self._take_reports(charger, reports, now_s)
            charger.busy_until_s = trips.ready_s(
                self.field.charger, pending.order.return_s, pending.order.energy_j(self.field.charger)
            )
        self.review_soon()

    def _take_reports(self, charger: ChargerEstimate, reports: Sequence[StopReport], now_s: float) -> None:
        index = self.field.scenario.index
        for report in reports:
            if report.sensor in index and report.end_s > self.estimates.charged_s[index[report.sensor]]:
                self.journal.note_stop(charger.name, report)
        if reports or charger.misses.ended:
            lines = take_reports(charger, reports, self.fleet, self.estimates, index)
            news = bool(lines) or any(report.given_j is not None for report in reports)
            for line in lines:
                self.log(line)
            for stalled in newly_stalled(self.fleet, self.estimates, index):
                stalled.wanted_home, news = self.settings.closed_loop, True
                stalled.misses.trial_s = now_s
                if self.fleet.in_service(now_s):
                    stalled.misses.trial_s += wait_s(0, False, self.settings)
            if news:
                self.review_soon()

    def pause(self, paused: bool) -> None:
        self.paused = paused
        if not paused:
            self._end_waits()
        self.review_soon()

    def replan(self, now_s: float) -> None:
        """An operator's fresh start: chargers that are lost are forgotten, until they are heard again."""
        self.legs, self.costs = Legs(), Costs()
        self.stations.left_the_timetable.clear()
        if self.has_topology:
            self.set_scenario(self.declared, now_s)
        self.replanning.wanted, self.replanning.forced = "an operator asked for it", True
        self.fleet.forget_lost(now_s)
        self._end_waits()

    def _end_waits(self) -> None:
        self.estimates.unreachable_until_s[:] = -math.inf
        for charger in self.fleet:
            charger.end_waits()
            self.fleet.blame.forget(charger.name)

    def plan_request(self, now_s: float) -> PlanRequest | None:
        """Answer each request with `adopt` or `planning_failed`."""
        if not self.has_topology or now_s < self.replanning.ready_s():
            return None
        request = self.replanning.request(self.field, self.estimates, now_s)
        self._decided(now_s, f"planning, because {request.reason}")
        return request

    def adopt(self, plan: Plan, unservable: Sequence[Unservable], now_s: float) -> None:
        """Trips in hand run on. A sensor that would not last until its first visit in the new plan is rescued."""
        self.replanning.answered(unservable)
        self._mark_unservable()
        scenario = self.field.scenario
        if not same_ground(plan.scenario, scenario) or (self.timetable and self.timetable.plan == plan):
            return
        timetable = Timetable(plan, scenario, 0.0, calendar=self.calendar)
        timetable.start_at(now_s + self.settings.start_delay_s)
        has_the_same_fleet = self.timetable is not None and self.timetable.stations == timetable.stations
        if self.replanning.is_for_drift and has_the_same_fleet:
            if loses_more_sensors(timetable, self._situations(now_s)):
                self._decided(now_s, "the running plan stays, since the change to the new one would empty sensors")
                return
        self.timetable = timetable
        self.counts.plans_adopted += 1
        if not self.replanning.wanted:
            for sensor in plan.scenario.sensors:
                self.estimates.planned_w[scenario.index[sensor.id]] = sensor.planned_w
                self.estimates.planned_share[scenario.index[sensor.id]] = sensor.share_of(scenario.charger.delivered_w)
        self._decided(now_s, f"new plan: a fleet of {plan.fleet_size}, against a lower bound of {plan.lower_bound}")
        for obstacle in unservable[:_LOGGED_UNSERVABLE]:
            self.log(str(obstacle))
        self.review_soon()

    def _mark_unservable(self) -> None:
        named = {obstacle.sensor for obstacle in self.replanning.unservable}
        self.estimates.unservable[:] = [sensor.id in named for sensor in self.field.scenario.sensors]

    def planning_failed(self, why: str) -> None:
        self.replanning.failed(why)
        self.review_soon()

    def step(self, now_s: float) -> list[Command]:
        """Call it at `wake_s` at the latest, and often enough to notice a charger that has gone silent."""
        commands: list[Command] = [Send(c.name, order) for c in self.fleet if c.pending for order in c.overdue(now_s)]
        for line in self.fleet.changes(now_s):
            if line:
                self.log(line)
                self._count_interrupted_charges(now_s)
            self.review_soon()
        commands += self._recalls(now_s)
        if now_s < self.wake_s:
            return commands
        self.wake_s = now_s + _REVIEW_EVERY * min(field.trip_s for field in self.fields)
        if self.has_topology and (self.timetable or self.replanning.error or self.counts.plans_adopted):
            commands += self._review(now_s)
        times_s = [*(charger.rests_until_s for charger in self.fleet), self.replanning.ready_s()]
        self.wake_s = min([self.wake_s, *(time_s for time_s in times_s if time_s > now_s)])
        return commands

    def _count_interrupted_charges(self, now_s: float) -> None:
        """A robot that was lost while it charged will not report that. Its coil was on until it was last heard."""
        for charger in self.fleet:
            if charger.status and charger.status.state is State.CHARGING and charger.is_lost(now_s):
                for start_s, end_s, i in charger.held_charges(self.field)[:1].tolist():
                    if start_s < charger.heard_s:
                        self.estimates.charged(int(i), start_s, min(end_s, charger.heard_s))

    def _recalls(self, now_s: float) -> Iterator[Command]:
        """Ask again and again, until the charger holds no stop any more."""
        for charger in self.fleet:
            if charger.sent_home and (charger.is_at_rest or not (charger.status or charger.trips_held)):
                charger.sent_home = False
                self.review_soon()
            wanted = self.paused or charger.wanted_home or charger.absence(now_s) in _CALLED_HOME
            if not wanted and charger.recalled_s is None:
                continue
            if not charger.visits(self.field.charger):
                if charger.recalled_s is not None:
                    self.review_soon()
                charger.wanted_home, charger.recalled_s = False, None
            elif charger.recalled_s is None or now_s - charger.recalled_s > self.settings.goal_timeout_s:
                charger.recalled_s = now_s
                yield Recall(charger.name)

    def _review(self, now_s: float) -> list[Command]:
        self.estimates.keep_up(now_s)
        stations = self._situations(now_s)
        commands = [] if self.paused else self._lend(stations)
        if commands:
            stations = self._situations(now_s)
        for now in () if self.paused else stations:
            if commands:
                now.refresh()
            for decision in review(now):
                commands += self._carry_out(decision, now)
            for charger in now.in_service:
                charger.reviewed_free_s = now.full_s[charger.name]
        held = self.fleet.held_charges(self.field, now_s)
        self.estimates.expect_charges(held[:, 2].astype(np.int64), held[:, 0])
        if self._looked_at != (self.estimates, self.estimates.version):
            self._looked_at = (self.estimates, self.estimates.version)
            self._notice_drift(stations, now_s)
            self._look_for_failing_chargers(now_s)
            self._log_findings()
            self.journal.note_failed_charges(self.estimates, self.field)
        return commands

    def _look_for_failing_chargers(self, now_s: float) -> None:
        """One that is proven to give nothing would only keep the others from its sensors. It is tried again later."""
        self.fleet.blame.look(self.estimates, self.field.scenario.index, now_s)
        for name, doubt in self.fleet.blame.doubts.items():
            until_s = doubt.failed_s + self.settings.drift_interval_s
            if doubt.is_proven and self.settings.closed_loop and until_s > now_s and name in self.fleet:
                self.fleet[name].failing_until_s = until_s
                if self.fleet[name].trips_held and self.fleet[name].recalled_s is None:
                    self.review_soon()

    def next_visits_s(self) -> Floats:
        """When each sensor's next charge was expected at the last review: as held, as planned, or at its floor."""
        visits_s = np.full(len(self.estimates.level_j), math.inf)
        for now in self.stations.situations:
            expected_s = now.next_visit_s if now.timetable else now.forecast.falls_to_s(now.aims.floor_j)
            visits_s = np.where(now.own & now.served, expected_s, visits_s)
        return np.where(self.estimates.charge_due_s < math.inf, self.estimates.charge_due_s, visits_s)

    def _lend(self, stations: Sequence[Situation]) -> list[Command]:
        for short in (now for now in stations if now.spares < 0 and self.timetable and self.settings.closed_loop):
            if len(stations) > 1 and (departure := loan(short, stations)):
                self.log(f"{departure.charger.name} goes over to station {short.field.station.id!r}, which is short")
                lend(departure.charger, self.fleet, short.field.station)
                return self._carry_out(departure, short)
        return []

    def _notice_drift(self, stations: Sequence[Situation], now_s: float) -> None:
        if self.settings.closed_loop and self.timetable:
            at_risk = np.any([now.at_risk if now.timetable else now.own & False for now in stations], axis=0)
            is_short = self.estimates.given_up.any() or any(
                now.aims.load > len(now.in_service) - now.spares for now in stations
            )
            self.replanning.notice_drift(self.estimates, at_risk, bool(is_short), self.timetable.plan.fleet_size, now_s)

    def _situations(self, now_s: float) -> list[Situation]:
        timetable = self.timetable
        self._closes_s = self.calendar.opening_at(now_s)[1]
        self.fleet.need_twins(len(timetable.slots) if timetable else 1, now_s)
        self._settle()
        if self.stations.closures.listed:
            self.stations.closures.forget_the_past(now_s - self.calendar.offset_s)
        working, start_s = self.fleet.in_service(now_s), now_s + self.settings.start_delay_s
        if timetable and len(timetable.slot_of) < len(timetable.slots) <= len(working) and not self.counts.trips_sent:
            timetable.start_at(start_s)  # the first plan starts when its chargers are there
        stations = self.stations.look(self.fields, self.estimates, self.fleet, timetable, now_s)
        before, self.estimates.given_up = self.estimates.given_up, self.stations.given_up
        if working and before is not self.stations.given_up and (self.stations.given_up & ~before).any():
            names = [repr(name) for name in self.field.ids(self.estimates.given_up)]
            self.log(f"a fleet of {len(working)} is too small: giving up {some(names)}")
            for name in self.field.ids(self.stations.given_up & ~before):
                text = f"{name} is given up, since a fleet of {len(working)} is too small"
                self.journal.note(Event(now_s, "decision", sensor=name, text=text))
        return stations

    def _settle(self) -> None:
        stations = self.field.scenario.every_station
        wanting = [len(self.timetable.slots_at(k)) if self.timetable else 0 for k in range(len(stations))]
        wanting = [
            count - sum(c.station == its.id for c in self.fleet) for count, its in zip(wanting, stations, strict=True)
        ]
        settle(self.fleet, stations, self.settings.charger_stations, wanting)

    def findings(self) -> dict[str, list[str]]:
        """The parts that somebody should look at, by their keys in the diagnostics."""
        parts = named_parts(self.estimates, self.fleet, self.field)
        return {
            "not_charging": self.field.ids(parts.coils),
            "suspect_gauges": self.field.ids(parts.gauges),
            "stalled": [charger.name for charger in self.fleet if charger.misses.stalled],
        }

    def _log_findings(self) -> None:
        named = {key: set(names) for key, names in self.findings().items() if key in FINDINGS}
        for key, names in named.items():
            if new := sorted(names - self._named.get(key, set())):
                self.log(f"{FINDINGS[key]}: {some(new)}")
        failing = failing_chargers(self.fleet)
        for name in sorted(failing.keys() - self._named.get("failing_chargers", set())):
            self.log(failing[name])
        self._named = named | {"failing_chargers": set(failing)}

    def _carry_out(self, decision: Decision, now: Situation) -> list[Command]:
        if isinstance(decision, LookAgain):
            self.wake_s = min(self.wake_s, decision.at_s)
            return []
        if isinstance(decision, Departure):
            charger, depart_s, stops, return_s, is_rescue, first_m, for_sensor, why, is_firm = decision
            self.counts.trips_sent += 1
            self.counts.rescue_trips += is_rescue
            trip_id = f"{self.run_id}-{self.counts.trips_sent}"
            order = now.field.order(trip_id, depart_s, stops, return_s, charger.dock, first_m)
            is_unfit = charger.name in now.free_s and not now.is_due(now.fit_s(charger))
            charger.left_unfit_s = now.now_s if is_unfit else -math.inf
            if is_firm:
                charger.firm_until_s = order.return_s
            self.stations.sent(order, now)
            cause = "" if for_sensor is None else now.field.scenario.sensors[for_sensor].id
            self.journal.note_departure(now.now_s, charger.name, order, cause, why)
            charger.pending[order.id] = Pending(order, now.now_s)
            if self.settings.closed_loop:
                self.legs.watch(order, now.field.charger)
            return [Send(charger.name, order)]
        why = "before the close" if isinstance(decision, Closing) else decision.why
        self._decided(now.now_s, f"recalling {decision.charger.name} {why}", decision.charger.name)
        decision.charger.recalled_s = decision.charger.diverted_s = now.now_s
        return [Recall(decision.charger.name)]
