"""What the dispatcher knows about each charger, and whether it can be relied on."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.reach import Misses
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.ground.points import Pose
from gcha_ros.model import trips
from gcha_ros.model.scenario import Charger
from gcha_ros.protocol.messages import HALTED_BY, Outcome, State, Status, StopReport, TripOrder, TripResult, Visit

# Each failure in a row makes the rest this many times as long, so that a broken robot soon stops costing trips.
_REST_GROWTH = 4
# In s. Even the worst robot is tried again this often, since somebody may have mended it.
_LONGEST_REST_S = 3600.0
# A trip that no status tells of is given up once it has overrun by this share of its length.
_OVERRUN = 0.5
_BOOTS_REMEMBERED = 8


class Absence(Enum):
    """Why a charger cannot be given work."""

    WITHDRAWN = "taken out of service by an operator"
    RECALLED = "recalled by an operator"
    GONE = "its action server is gone"
    SILENT = "lost"
    FAULT = "fault"
    HALTED = "halted by its emergency stop"
    STALLED = "reaches none of its stops"
    FAILING = "its charges give nothing"
    DUPLICATE = "two robots share this name; give each its own namespace"
    RESTING = "resting after a failure"


@dataclass
class Pending:
    """A trip that was sent, and that the charger's status has not shown yet."""

    order: TripOrder
    sent_s: float
    sends: int = 1
    accepted: bool = False
    restored: bool = False

    def visits(self, charger: Charger) -> tuple[Visit, ...]:
        return tuple(
            Visit(
                w.sensor,
                trips.charge_starts_s(charger, w.arrive_s),
                trips.charge_ends_s(charger, w.arrive_s, w.charge_s),
            )
            for w in self.order.waypoints
        )


@dataclass(eq=False)
class ChargerEstimate:
    """One charger. Without heartbeats it is followed through its goals alone, and counts while it is `reachable`."""

    name: str
    settings: DispatchSettings
    status: Status | None = None
    heard_s: float = -math.inf
    reachable: bool = False
    pending: dict[str, Pending] = field(default_factory=dict)
    failures: int = 0
    rests_until_s: float = -math.inf
    last_failure: str = ""
    failing_until_s: float = -math.inf
    halted_s: float = math.inf
    wanted_home: bool = False
    recalled_s: float | None = None
    left_unfit_s: float = -math.inf
    diverted_s: float = -math.inf
    firm_until_s: float = -math.inf
    reviewed_free_s: float = -math.inf
    busy_until_s: float = -math.inf
    misses: Misses = field(default_factory=Misses)
    indispensable: bool = False
    station: str | None = None
    dock: Pose | None = None
    was_lent: bool = False
    withdrawn: bool = False
    sent_home: bool = False
    _rows: tuple[object, dict[str, int], list[str], Floats] | None = None
    _twin_s: float = -math.inf
    _old_boots: deque[str] = field(default_factory=lambda: deque(maxlen=_BOOTS_REMEMBERED))

    def absence(self, now_s: float) -> Absence | None:
        if self.withdrawn:
            return Absence.WITHDRAWN
        if self.status is None:
            if not self.reachable:
                return Absence.GONE
        elif self.is_lost(now_s):
            return Absence.SILENT
        elif self.status.state is State.FAULT:
            return Absence.FAULT
        elif now_s - self.halted_s > self.settings.charger_timeout_s:
            return Absence.HALTED
        if self.sent_home:
            return Absence.RECALLED
        if self.misses.stalled:
            return Absence.STALLED
        if now_s < self.failing_until_s:
            return Absence.FAILING
        if self.has_twin(now_s) and not self.indispensable:
            return Absence.DUPLICATE
        return Absence.RESTING if now_s < self.rests_until_s else None

    def why_absent(self, now_s: float) -> str:
        """For people. Empty if it is in service."""
        absence = self.absence(now_s)
        if absence is None:
            return ""
        details = {
            Absence.SILENT: f"silent for {now_s - self.heard_s:,.0f} s",
            Absence.FAULT: self.status.problem if self.status else "",
            Absence.RESTING: self.last_failure,
        }
        if absence is Absence.HALTED and self.status and self.status.problem.startswith(HALTED_BY):
            return self.status.problem
        if absence is Absence.STALLED and self.misses.are_mostly_unpowered:
            return "no power flows at its stops"
        if absence is Absence.STALLED and self.misses.cannot_get_home:
            return "it could not get home"
        return f"{absence.value}: {details[absence]}" if absence in details else absence.value

    def has_twin(self, now_s: float) -> bool:
        """Whether heartbeats of two robots come under its name."""
        return now_s - self._twin_s <= self.settings.charger_timeout_s

    def is_from_twin(self, status: Status, now_s: float) -> bool:
        """A boot id that comes back after another is no restart. Only one of the two robots is followed."""
        if self.status is None or status.boot_id == self.status.boot_id:
            return False
        if status.boot_id in self._old_boots and now_s - self.heard_s <= self.settings.charger_timeout_s / 2:
            self._twin_s = now_s
            return True
        self._old_boots.append(self.status.boot_id)
        return False

    def is_lost(self, now_s: float) -> bool:
        return now_s - self.heard_s > self.settings.charger_timeout_s if self.status else not self.reachable

    @property
    def trips_held(self) -> int:
        return len(self.pending) + (len(self.status.trips) if self.status else 0)

    def visits(self, charger: Charger) -> list[Visit]:
        """Every charge that it holds and has not finished."""
        held = [visit for trip in self.status.trips for visit in trip.visits] if self.status else []
        return held + [visit for pending in self.pending.values() for visit in pending.visits(charger)]

    def held_charges(self, seen: Field) -> Floats:
        """The same as rows of a start, an end and a sensor. They are kept, since most reviews find them unchanged."""
        held = self.status.trips if self.status else ()
        if self._rows is None or self._rows[0] is not held or self._rows[1:3] != (seen.scenario.index, [*self.pending]):
            index = seen.scenario.index
            rows = [
                (start_s, end_s, index[name]) for name, start_s, end_s in self.visits(seen.charger) if name in index
            ]
            self._rows = (held, index, [*self.pending], np.array(rows).reshape(-1, 3))
        return self._rows[3]

    def free_s(self, charger: Charger, now_s: float) -> float:
        """When it is back, with a full battery."""
        free_s = max(now_s, self.status.free_s if self.status else self.busy_until_s)
        for order in (pending.order for pending in self.pending.values()):
            # One that leaves before it is full makes that up afterwards.
            owed_s = max(free_s - order.depart_s, 0.0) if charger.recharge_w else 0.0
            free_s = max(free_s, trips.ready_s(charger, order.return_s, order.energy_j(charger)) + owed_s)
        return free_s

    @property
    def is_at_rest(self) -> bool:
        """At a station, with no trip in hand."""
        return self.status is not None and self.status.state in (State.IDLE, State.SWAPPING) and not self.trips_held

    def hear(self, status: Status, now_s: float) -> list[StopReport]:
        """Take a heartbeat, and return the stop reports that are new in it."""
        old, self.status, self.heard_s = self.status, status, now_s
        self.halted_s = min(self.halted_s, now_s) if status.state is State.HALTED else math.inf
        if old and old.boot_id != status.boot_id:
            self.pending.clear()
            self.end_waits()
        news = [] if old and old.reports == status.reports else list(status.reports)
        news = [report for report in news if not old or report not in old.reports]
        if old is None or old.results != status.results:
            mine = {*self.pending, *(trip.id for trip in old.trips)} if old else set(self.pending)
            for result in status.results:
                if result.id in mine:
                    self.pending.pop(result.id, None)
                    self.judge(result, now_s)
        if self.pending:
            held = {trip.id for trip in status.trips}
            self.pending = {name: p for name, p in self.pending.items() if name not in held and not p.restored}
        return news

    def judge(self, result: TripResult, now_s: float) -> None:
        if result.outcome is Outcome.ABORTED:
            self.failed(f"it aborted trip {result.id}: {result.message or 'no reason given'}", now_s)
        elif result.outcome is Outcome.COMPLETED:
            self.failures = 0
            self.misses.ended.append(result.skipped)

    def failed(self, why: str, now_s: float) -> None:
        """Each failure in a row earns a longer rest. A failed trip is never sent again."""
        if now_s >= self.rests_until_s:
            rest_s = self.settings.retry_wait_s * _REST_GROWTH ** min(self.failures, 20)
            self.rests_until_s = now_s + min(rest_s, _LONGEST_REST_S)
            self.failures += 1
        self.last_failure = why

    def end_waits(self) -> None:
        self.failures, self.rests_until_s, self.misses.trial_s = 0, -math.inf, -math.inf
        self.failing_until_s = -math.inf

    def overdue(self, now_s: float) -> list[TripOrder]:
        """Give up on goals that stay unanswered or unfinished, and return those that are worth sending again."""
        again = []
        for name, pending in list(self.pending.items()):
            order = pending.order
            if pending.accepted:
                grace_s = self.settings.charger_timeout_s + _OVERRUN * (order.return_s - order.depart_s)
                if now_s > order.return_s + grace_s:
                    del self.pending[name]
                    if not pending.restored:
                        self.failed(f"trip {name} never ended", now_s)
            elif now_s - pending.sent_s > self.settings.goal_timeout_s:
                if pending.sends < self.settings.attempts and self.recalled_s is None and not self.is_lost(now_s):
                    pending.sends, pending.sent_s = pending.sends + 1, now_s
                    again.append(order)
                elif now_s > order.depart_s or self.is_lost(now_s):
                    del self.pending[name]
                    self.failed(f"it did not answer trip {name}", now_s)
        return again
