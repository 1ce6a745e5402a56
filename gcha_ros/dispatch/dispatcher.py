"""Keeps sensors alive from what the batteries and the chargers report. docs/closed-loop.md has the design."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.dispatch.estimate.chargers import Member, Pending
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.sensors import Ledger
from gcha_ros.dispatch.estimate.timetable import Timetable
from gcha_ros.dispatch.policy.give_up import give_up
from gcha_ros.dispatch.policy.handover import Handover
from gcha_ros.dispatch.policy.replan import PlanRequest, Replanning
from gcha_ros.dispatch.policy.slots import filled, still_held
from gcha_ros.dispatch.review import Departure, Review
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.errors import Unservable, some
from gcha_ros.ground.points import Point
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario
from gcha_ros.protocol.messages import Command, Outcome, Recall, Send, Status, TripResult

# In typical trips: the longest time between reviews.
_REVIEW_EVERY = 0.25
# A large fleet in trouble gets its trips over several steps, so that no step takes long.
_RESCUES_A_STEP = 6


class Dispatcher:
    """Feed it what the topics say, call `step`, and carry out what that returns. Time never goes back."""

    def __init__(
        self, settings: DispatchSettings, run_id: str = "trip", log: Callable[[str], None] | None = None
    ) -> None:
        self.settings, self.run_id = settings, run_id
        self.log: Callable[[str], None] = log or (lambda text: None)
        self.field = Field(Scenario((), Point(0, 0)), settings)
        self.ledger = Ledger(self.field.scenario, settings, 0.0)
        self.replanning = Replanning(settings)
        self.members: dict[str, Member] = {}
        self.slots: dict[str, int] = {}
        self.timetable: Timetable | None = None
        self.unservable: tuple[Unservable, ...] = ()
        self.given_up = np.zeros(0, dtype=bool)
        self.has_topology = self.paused = False
        self.planning_error = ""
        self.trips_sent = self.rescue_trips = self.plans_adopted = 0
        self.wake_s = math.inf
        self._absences: dict[str, str] = {}
        self._obsolete: set[str] = set()
        self._handover = Handover()

    def _stir(self) -> None:
        self.wake_s = -math.inf

    def set_scenario(self, scenario: Scenario, now_s: float) -> None:
        old = self.field.scenario
        if self.has_topology and scenario == old:
            return
        field, ledger = Field(scenario, self.settings), Ledger(scenario, self.settings, now_s)
        kept = [(i, old.index[s.id]) for i, s in enumerate(scenario.sensors) if s.id in old.index]
        moved = [i for i, j in kept if scenario.sensors[i].stand != old.sensors[j].stand]
        here, there = np.array(kept, dtype=np.int64).reshape(-1, 2).T
        ledger.inherit(self.ledger, here, there, np.array(moved, dtype=np.int64))
        self.field, self.ledger, self.given_up = field, ledger, np.zeros(len(scenario.sensors), bool)
        self._handover = Handover()
        gone = {*(old.index.keys() - scenario.index.keys()), *(scenario.sensors[i].id for i in moved)}
        if self.has_topology and _ground(scenario) != _ground(old):
            self.timetable, gone = None, set(old.index)
        elif self.timetable:
            self.timetable.bind(scenario)
        for member in self.members.values():
            if any(visit.sensor in gone for trip in member.trips(field.charger) for visit in trip.visits):
                self._obsolete.add(member.name)
        if not self.has_topology or _planning_inputs(scenario) != _planning_inputs(old):
            self.replanning.wanted = "the topology changed" if self.has_topology else "the first topology came"
            self.replanning.retry_s = 0.0
        self.has_topology = True
        self._stir()

    def on_readings(self, sensors: Ints, energy_j: Floats, stamps_s: Floats) -> None:
        """`sensors` are positions in the scenario, each at most once."""
        if self.ledger.observe(sensors, energy_j, stamps_s) and self.settings.closed_loop:
            self._stir()

    def ids(self, which: np.ndarray) -> list[str]:
        """The ids of the sensors that a mask picks."""
        return [self.field.scenario.sensors[i].id for i in which.nonzero()[0]]

    def member(self, name: str) -> Member:
        if name not in self.members:
            self.members[name] = Member(name, self.settings)
            self.members = dict(sorted(self.members.items(), key=lambda item: _natural(item[0])))
        return self.members[name]

    def on_status(self, name: str, status: Status, now_s: float) -> None:
        member, index = self.member(name), self.field.scenario.index
        held = member.trips_held
        for sensor, start_s, end_s, unreachable in member.hear(status, now_s):
            if sensor in index and unreachable:
                self.ledger.skipped(index[sensor], end_s)
                self.log(f"{name} could not reach sensor {sensor!r}")
                self._stir()
            elif sensor in index:
                self.ledger.charged(index[sensor], start_s, end_s)
        slipped = status.trips and status.free_s > member.reviewed_free_s + 0.01 * self.field.trip_s
        if (
            slipped
            or member.recalled_s is not None
            or (held != member.trips_held and not member.trips_held == 1 < held)
        ):
            self._stir()

    def on_goal_response(self, name: str, trip_id: str, accepted: bool, now_s: float) -> None:
        member = self.member(name)
        if trip_id in member.pending and accepted:
            member.pending[trip_id].accepted = True
        elif member.pending.pop(trip_id, None):
            member.strike(f"it rejected trip {trip_id}", now_s)
            self._stir()

    def on_result(self, name: str, result: TripResult, now_s: float) -> None:
        """Needed only for a charger whose status does not tell of its trips."""
        member, index = self.member(name), self.field.scenario.index
        pending = member.pending.pop(result.id, None)
        if pending is None:
            return
        member.judge(result, now_s)
        for sensor, start_s, end_s in pending.visits(self.field.charger):
            if sensor in index and result.outcome is Outcome.COMPLETED:
                if sensor in result.skipped:
                    self.ledger.skipped(index[sensor], now_s)
                else:
                    self.ledger.charged(index[sensor], start_s, end_s)
        if result.outcome is Outcome.COMPLETED:
            member.busy_until_s = pending.order.return_s + self.field.charger.swap_s
        self._stir()

    def pause(self, paused: bool) -> None:
        self.paused = paused
        if not paused:
            self._forgive()
        self._stir()

    def replan(self, now_s: float) -> None:
        """An operator's fresh start: chargers that are lost are forgotten, until they are heard again."""
        self.replanning.wanted, self.replanning.forced = "an operator asked for it", True
        self.members = {name: member for name, member in self.members.items() if not member.is_lost(now_s)}
        self._forgive()

    def _forgive(self) -> None:
        self.ledger.shunned_s[:] = -math.inf
        for member in self.members.values():
            member.forgive()

    def plan_request(self, now_s: float) -> PlanRequest | None:
        """Answer each request with `adopt` or `planning_failed`."""
        if not self.has_topology or now_s < self.replanning.ready_s():
            return None
        request = self.replanning.request(self.field, self.ledger, now_s)
        self.log(f"planning, because {request.reason}")
        return request

    def adopt(self, plan: Plan, unservable: Sequence[Unservable], now_s: float) -> None:
        """Trips in hand run on. A sensor that would not last until its first visit in the new plan is rescued."""
        self.replanning.running, self.planning_error, self.unservable = False, "", tuple(unservable)
        self.replanning.answers, self.replanning.retry_s = self.replanning.answers + 1, 0.0
        scenario = self.field.scenario
        if _ground(plan.scenario)[:-1] != _ground(scenario)[:-1] or (self.timetable and self.timetable.plan == plan):
            return
        self.timetable = Timetable(plan, scenario, now_s + self.settings.start_delay_s)
        self.slots, self.plans_adopted = {}, self.plans_adopted + 1
        if not self.replanning.wanted:
            for sensor in plan.scenario.sensors:
                self.ledger.planned_w[scenario.index[sensor.id]] = sensor.planned_w
        self.log(f"new plan: a fleet of {plan.fleet_size}, against a lower bound of {plan.lower_bound}")
        for obstacle in unservable[:20]:
            self.log(str(obstacle))
        self._stir()

    def planning_failed(self, why: str) -> None:
        self.planning_error = why
        self.replanning.failed()
        self._stir()

    def step(self, now_s: float) -> list[Command]:
        """Call it at `wake_s` at the latest, and often enough to notice a charger that has gone silent."""
        commands: list[Command] = [
            Send(member.name, order)
            for member in self.members.values()
            if member.pending
            for order in member.overdue(now_s)
        ]
        self._check_absences(now_s)
        commands += self._recalls(now_s)
        awaiting_first_plan = self.timetable is None and not self.planning_error and not self.plans_adopted
        if now_s < self.wake_s:
            return commands
        self.wake_s = now_s + _REVIEW_EVERY * self.field.trip_s
        if self.has_topology and not awaiting_first_plan:
            commands += self._review(now_s)
        rests_s = [member.benched_until_s for member in self.members.values()]
        self.wake_s = min(
            [self.wake_s, *(time_s for time_s in (*rests_s, self.replanning.ready_s()) if time_s > now_s)]
        )
        return commands

    def _check_absences(self, now_s: float) -> None:
        for name, member in self.members.items():
            absence = member.absence(now_s)
            if absence.partition(":")[0] != self._absences.get(name, "?").partition(":")[0]:
                if absence or name in self._absences:
                    self.log(f"{name} is out of service ({absence})" if absence else f"{name} is back in service")
                if absence and member.status is None and not member.reachable:
                    member.pending.clear()
                self._stir()
            self._absences[name] = absence

    def _recalls(self, now_s: float) -> list[Command]:
        """Ask again and again, until the charger holds no stop any more."""
        commands: list[Command] = []
        for name, member in self.members.items():
            wanted = self.paused or name in self._obsolete or self._absences[name].startswith("halted")
            if not wanted and member.recalled_s is None:
                continue
            if not any(trip.visits for trip in member.trips(self.field.charger)):
                self._obsolete.discard(name)
                if member.recalled_s is not None:
                    member.recalled_s = None
                    self._stir()
            elif member.recalled_s is None or now_s - member.recalled_s > self.settings.goal_timeout_s:
                member.recalled_s = now_s
                commands.append(Recall(name))
        return commands

    def _review(self, now_s: float) -> list[Command]:
        closed_loop = self.settings.closed_loop
        self.ledger.reviewed()
        crew = [member for name, member in self.members.items() if not self._absences[name]]
        holders = [
            member for member in self.members.values() if not member.is_lost(now_s) and member.recalled_s is None
        ]
        timetable = self._man_timetable(crew, now_s)
        served = self._served(len(crew), timetable is None, now_s)
        review = Review(self.field, self.ledger, self.settings, crew, holders, timetable, self.slots, served, now_s)
        if self.paused:
            return []
        commands: list[Command] = []
        if closed_loop and review.at_risk.any():
            if review.suspend_if_needed() and timetable:
                self.log(f"the timetable rests for {timetable.resumes_s - now_s:,.0f} s, while the fleet catches up")
            commands += self._rescues(review, crew, now_s)
            if len(commands) < _RESCUES_A_STEP and (member := review.charger_to_recall()):
                self.log(f"recalling {member.name} for a sensor that cannot wait")
                member.recalled_s = member.diverted_s = now_s
                commands.append(Recall(member.name))
        for member in crew:
            while departure := review.planned_trip(member):
                self._handover.note(self.slots[member.name], departure.depart_s, departure.calls)
                commands.append(self._send(departure, now_s))
                review.refresh()
        if closed_loop:
            self.replanning.notice_drift(self.ledger, review.at_risk, now_s)
        for member in crew:
            member.reviewed_free_s = review.free_s[member.name]
        retries_s = self.ledger.shunned_s[self.ledger.shunned_s > now_s]
        self.wake_s = min(self.wake_s, review.wake_s(), retries_s.min(initial=math.inf))
        return commands

    def _rescues(self, review: Review, crew: Sequence[Member], now_s: float) -> list[Command]:
        commands: list[Command] = []
        for member in sorted(crew, key=lambda member: (review.free_s[member.name], member.name in self.slots)):
            if departure := review.rescue_trip(member, self._handover):
                commands.append(self._send(departure, now_s))
                self.rescue_trips += 1
                review.refresh()
                if len(commands) == _RESCUES_A_STEP:
                    self.wake_s = now_s
                    break
        return commands

    def _send(self, departure: Departure, now_s: float) -> Send:
        self.trips_sent += 1
        order = self.field.order(
            f"{self.run_id}-{self.trips_sent}", departure.depart_s, departure.calls, departure.return_s
        )
        departure.member.pending[order.id] = Pending(order, now_s)
        return Send(departure.member.name, order)

    def _man_timetable(self, crew: Sequence[Member], now_s: float) -> Timetable | None:
        """Fill empty slots with spares. Returns the timetable if it is to be followed."""
        timetable, charger = self.timetable, self.field.charger
        if timetable is None:
            self.slots = {}
            return None
        start_s = now_s + self.settings.start_delay_s
        if not self.trips_sent and len(self.slots) < len(timetable.slots) <= len(crew) and timetable.epoch_s < start_s:
            # The first plan starts when its chargers are there.
            timetable = self.timetable = Timetable(timetable.plan, self.field.scenario, start_s)
        free_s = {member.name: member.free_s(charger, now_s) for member in crew}
        if not self.settings.closed_loop:
            self.slots = filled(self.slots, timetable, free_s)
            return timetable
        self.slots = filled(still_held(self.slots, timetable, free_s, now_s, self.field.trip_s), timetable, free_s)
        timetable.pass_over_bygone_trips(now_s)
        return timetable if len(self.slots) == len(timetable.slots) else None

    def _served(self, chargers: int, short_handed: bool, now_s: float) -> np.ndarray:
        ledger, before = self.ledger, self.given_up
        if not self.settings.closed_loop:
            return np.ones(len(before), dtype=bool)
        servable = self.field.in_range & (ledger.drain_w < ledger.delivered_w)
        if not short_handed:
            self.given_up = np.zeros(len(before), dtype=bool)
            return servable & (ledger.shunned_s <= now_s)
        self.given_up = give_up(self.field, ledger, servable, chargers, before)
        if chargers and (self.given_up & ~before).any():
            names = [repr(name) for name in self.ids(self.given_up)]
            self.log(f"a fleet of {chargers} is too small: giving up {some(names)}")
        return servable & ~self.given_up & (ledger.shunned_s <= now_s)


def _ground(scenario: Scenario) -> tuple[object, ...]:
    """A plan is void once any of these changes."""
    return scenario.station, scenario.roads, scenario.detour_factor, scenario.charger


def _planning_inputs(scenario: Scenario) -> tuple[object, ...]:
    sensors = {
        s.id: (s.stand, s.consumption_w is None, s.planned_w, s.capacity_j, s.reserve_j) for s in scenario.sensors
    }
    return _ground(scenario), sensors


def _natural(name: str) -> list[tuple[str, int]]:
    """charger_2 sorts before charger_10."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d*)", name)]
