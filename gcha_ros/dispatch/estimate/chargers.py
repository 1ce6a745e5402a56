"""What the dispatcher knows about each charger, and whether it can be relied on."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.model.scenario import Charger
from gcha_ros.protocol.messages import HeldTrip, Outcome, State, Status, StopReport, TripOrder, TripResult, Visit

_LONGEST_BENCH_S = 3600.0


@dataclass
class Pending:
    """A trip that was sent, and that the charger's status has not shown yet."""

    order: TripOrder
    sent_s: float
    sends: int = 1
    accepted: bool = False
    restored: bool = False

    def visits(self, charger: Charger) -> tuple[Visit, ...]:
        dock_s = charger.stop_overhead_s
        return tuple(
            Visit(w.sensor, w.arrive_s + dock_s, w.arrive_s + dock_s + w.charge_s) for w in self.order.waypoints
        )


@dataclass(eq=False)
class Member:
    """One charger. Without heartbeats it is followed through its goals alone, and counts while it is `reachable`."""

    name: str
    settings: DispatchSettings
    status: Status | None = None
    heard_s: float = -math.inf
    reachable: bool = False
    pending: dict[str, Pending] = field(default_factory=dict)
    strikes: int = 0
    benched_until_s: float = -math.inf
    last_failure: str = ""
    halted_s: float = math.inf
    recalled_s: float | None = None
    diverted_s: float = -math.inf
    reviewed_free_s: float = -math.inf
    busy_until_s: float = -math.inf

    def absence(self, now_s: float) -> str:
        """Why it cannot be given work; empty if it can."""
        if self.status is None:
            if not self.reachable:
                return "its action server is gone"
        elif self.is_lost(now_s):
            return f"lost: silent for {now_s - self.heard_s:,.0f} s"
        elif self.status.state is State.FAULT:
            return f"fault: {self.status.problem}"
        elif now_s - self.halted_s > self.settings.charger_timeout_s:
            return "halted by its emergency stop"
        return f"resting after a failure: {self.last_failure}" if now_s < self.benched_until_s else ""

    def is_lost(self, now_s: float) -> bool:
        return now_s - self.heard_s > self.settings.charger_timeout_s if self.status else not self.reachable

    @property
    def trips_held(self) -> int:
        return len(self.pending) + (len(self.status.trips) if self.status else 0)

    def trips(self, charger: Charger) -> list[HeldTrip]:
        held = list(self.status.trips) if self.status else []
        return held + [HeldTrip(name, pending.visits(charger)) for name, pending in self.pending.items()]

    def free_s(self, charger: Charger, now_s: float) -> float:
        ends_s = [pending.order.return_s + charger.swap_s for pending in self.pending.values()]
        return max(now_s, self.status.free_s if self.status else self.busy_until_s, *ends_s)

    def hear(self, status: Status, now_s: float) -> list[StopReport]:
        """Take a heartbeat, and return the stop reports that are new in it."""
        old, self.status, self.heard_s = self.status, status, now_s
        self.halted_s = min(self.halted_s, now_s) if status.state is State.HALTED else math.inf
        if old and old.boot_id != status.boot_id:
            self.pending.clear()
            self.forgive()
        if old is None or old.results != status.results:
            mine = {*self.pending, *(trip.id for trip in old.trips)} if old else set(self.pending)
            for result in status.results:
                if result.id in mine:
                    self.pending.pop(result.id, None)
                    self.judge(result, now_s)
        if self.pending:
            held = {trip.id for trip in status.trips}
            self.pending = {name: p for name, p in self.pending.items() if name not in held and not p.restored}
        if old is None:
            return list(status.reports)
        return (
            [] if old.reports == status.reports else [report for report in status.reports if report not in old.reports]
        )

    def judge(self, result: TripResult, now_s: float) -> None:
        if result.outcome is Outcome.ABORTED:
            self.strike(f"it aborted trip {result.id}: {result.message or 'no reason given'}", now_s)
        elif result.outcome is Outcome.COMPLETED:
            self.strikes = 0

    def strike(self, why: str, now_s: float) -> None:
        """Each failure in a row earns a longer rest. A failed trip is never sent again."""
        if now_s >= self.benched_until_s:
            rest_s = self.settings.retry_wait_s * 4 ** min(self.strikes, 20)
            self.benched_until_s = now_s + min(rest_s, _LONGEST_BENCH_S)
            self.strikes += 1
        self.last_failure = why

    def forgive(self) -> None:
        self.strikes, self.benched_until_s = 0, -math.inf

    def overdue(self, now_s: float) -> list[TripOrder]:
        """Give up on goals that stay unanswered or unfinished, and return those that are worth sending again."""
        again = []
        for name, pending in list(self.pending.items()):
            order = pending.order
            if pending.accepted:
                grace_s = self.settings.charger_timeout_s + (order.return_s - order.depart_s) / 2
                if now_s > order.return_s + grace_s:
                    del self.pending[name]
                    if not pending.restored:
                        self.strike(f"trip {name} never ended", now_s)
            elif now_s - pending.sent_s > self.settings.goal_timeout_s:
                if pending.sends < self.settings.attempts and self.recalled_s is None and not self.is_lost(now_s):
                    pending.sends, pending.sent_s = pending.sends + 1, now_s
                    again.append(order)
                elif now_s > order.depart_s or self.is_lost(now_s):
                    del self.pending[name]
                    self.strike(f"it did not answer trip {name}", now_s)
        return again
