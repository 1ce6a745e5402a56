"""One look at the whole field: which trips go out now, and whether the timetable must give way."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.dispatch.estimate.chargers import Member
from gcha_ros.dispatch.estimate.field import Call, Field
from gcha_ros.dispatch.estimate.forecast import Charge, Outlook
from gcha_ros.dispatch.estimate.sensors import Ledger
from gcha_ros.dispatch.estimate.timetable import Timetable
from gcha_ros.dispatch.policy.charges import delayed, fitted_to_need
from gcha_ros.dispatch.policy.handover import Handover
from gcha_ros.dispatch.policy.rescue import Need, Rescue, Window
from gcha_ros.dispatch.settings import DispatchSettings

# In typical trips: how near an empty sensor must be to suspend the timetable, and the pauses to choose from.
_CRISIS_WITHIN = 1.5
_PAUSES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
_CATCH_UP_LOAD = 0.85
_CANDIDATES = 4


class Departure(NamedTuple):
    member: Member
    depart_s: float
    calls: list[Call]
    return_s: float = 0.0


class Review:
    """`slots` gives the timetable's slot of each charger that fills one. Without a timetable all is on demand."""

    def __init__(
        self,
        field: Field,
        ledger: Ledger,
        settings: DispatchSettings,
        crew: Sequence[Member],
        holders: Sequence[Member],
        timetable: Timetable | None,
        slots: dict[str, int],
        served: np.ndarray,
        now_s: float,
    ) -> None:
        self._field, self._ledger, self._settings, self._now_s = field, ledger, settings, now_s
        self._crew, self._holders, self._timetable, self._slots, self._served = crew, holders, timetable, slots, served
        self.refresh()

    def refresh(self) -> None:
        """Look again, after a trip has been sent or the timetable has changed."""
        field, index = self._field, self._field.scenario.index
        self.free_s = {member.name: member.free_s(field.charger, self._now_s) for member in self._crew}
        charges = [
            Charge(start_s, end_s, index[sensor])
            for member in self._holders
            for trip in member.trips(field.charger)
            for sensor, start_s, end_s in trip.visits
            if sensor in index
        ]
        self.outlook = Outlook(self._ledger, charges, self._now_s)
        self.covered_s = self._covered_s()
        self.at_risk = self.outlook.at_risk(self.covered_s) & self._served
        self._rescue = None
        if self._settings.closed_loop and self.at_risk.any():
            self._rescue = Rescue(field, self.outlook, self.covered_s, self.at_risk.nonzero()[0], self._now_s)

    def _covered_s(self) -> Floats:
        """When each sensor's next charge comes without any rescue."""
        if self._timetable is None:
            return self.outlook.late_s
        free_s = {slot: self.free_s.get(name, 0.0) for name, slot in self._slots.items()}
        visits_s = self._timetable.expected_visits_s(free_s)
        return np.minimum(visits_s, self.outlook.late_s)

    def _window(self, member: Member) -> Window:
        slot = self._slots.get(member.name)
        until_s = self._timetable.next_trip(slot).depart_s if self._timetable and slot is not None else math.inf
        return Window(self.free_s[member.name], until_s)

    def _takes_orders(self, member: Member) -> bool:
        soon = self.free_s[member.name] <= self._now_s + self._settings.lead_time_s + 1e-6
        return soon and member.trips_held < 2 and member.recalled_s is None

    def rescue_trip(self, member: Member, handover: Handover) -> Departure | None:
        if self._rescue is None or not self._takes_orders(member):
            return None
        windows = [self._window(member), *(self._window(other) for other in self._crew if other is not member)]
        # The goal needs a moment to get there.
        windows[0] = windows[0]._replace(from_s=max(windows[0].from_s, self._now_s + self._settings.start_delay_s))
        calls = self._rescue.trip(windows, generous=member.name not in self._slots and not self.suspended)
        if not calls and not self.suspended:
            calls = handover.take(self._field, self.outlook, self.at_risk, windows[0])
        return Departure(member, windows[0].from_s, calls) if calls else None

    @property
    def suspended(self) -> bool:
        return self._timetable is None or self._timetable.resumes_s > self._now_s

    def planned_trip(self, member: Member) -> Departure | None:
        """The charger's next trip of the timetable, if it is time to send it. Moves its slot's cursor on."""
        timetable, slot, settings = self._timetable, self._slots.get(member.name), self._settings
        while timetable and slot is not None and self._takes_orders(member):
            trip, offset_s = timetable.next_trip(slot)
            if offset_s + trip.depart_s > self._now_s + settings.lead_time_s + 1e-6:
                break
            timetable.cursors[slot] += 1
            depart_s = max(offset_s + trip.depart_s, self.free_s[member.name])
            stops = timetable.stops(trip)
            calls = [Call(i, offset_s + stop.arrive_s, stop.charge_s) for i, stop in stops if self._served[i]]
            if calls and not settings.closed_loop:
                return Departure(member, depart_s, delayed(self._field, calls, depart_s), offset_s + trip.return_s)
            if calls:
                window = Window(depart_s, timetable.next_trip(slot).depart_s)
                visits_s = timetable.next_visits_s(timetable.cursors)
                calls = fitted_to_need(
                    self._field, self.outlook, calls, window, visits_s, self._now_s - settings.stale_after_s
                )
                return Departure(member, depart_s, calls)
        return None

    def doomed(self, freed: Collection[str]) -> tuple[float, list[tuple[Need, float]]]:
        """The harm, and who would be all but empty before a charger comes, if `freed` left the timetable."""
        soon_s = self._now_s + _CRISIS_WITHIN * self._field.trip_s
        critical_s = self.outlook.critical_s
        if self._rescue is None or not (self.at_risk & (critical_s < np.minimum(self.covered_s, soon_s))).any():
            return 0.0, []
        windows = [Window(self.free_s[m.name], math.inf) if m.name in freed else self._window(m) for m in self._crew]
        rehearsal = self._rescue.best_rehearsal(windows, _CRISIS_WITHIN)
        return rehearsal.harm, [(need, reached_s) for need, reached_s in rehearsal.doomed if need.critical_s < soon_s]

    def suspend_if_needed(self) -> bool:
        """Where idle time cannot save a sensor, pass over the timetable for just long enough to catch up."""
        timetable = self._timetable
        if timetable is None:
            return False
        harm, doomed = self.doomed(freed=())
        if not doomed or (least_harm := self.doomed(self._slots)[0]) > harm - 0.5:
            return False
        if self._pass_over_one_trip(timetable, least_harm):
            return False
        from_s = max(self._now_s, min(self.free_s.values()))
        best = (math.inf, from_s)
        for pause in _PAUSES:
            until_s = from_s + pause * self._field.trip_s
            if until_s >= timetable.resumes_s + 0.5 * self._field.trip_s:
                best = min(best, (self._catch_up_load(timetable, until_s), until_s))
                if best[0] <= _CATCH_UP_LOAD:
                    break
        if best[0] == math.inf:
            return False
        timetable.cursors, timetable.resumes_s = timetable.cursors_at(best[1]), best[1]
        self.refresh()
        return True

    def _pass_over_one_trip(self, timetable: Timetable, least_harm: float) -> bool:
        """Where one charger is enough, free the one whose next trip's sensors can best wait."""

        def due_s(name: str) -> float:
            stops = timetable.stops(timetable.next_trip(self._slots[name]).trip)
            return min((self.outlook.due_s[i] for i, _ in stops), default=math.inf)

        soon_s = self._now_s + _CRISIS_WITHIN * self._field.trip_s
        blocked = [name for name, slot in self._slots.items() if timetable.next_trip(slot).depart_s < soon_s]
        for name in sorted(blocked, key=due_s, reverse=True)[:_CANDIDATES]:
            if self.doomed([name])[0] < least_harm + 0.5:
                timetable.cursors[self._slots[name]] += 1
                self.refresh()
                return True
        return False

    def _catch_up_load(self, timetable: Timetable, until_s: float) -> float:
        """The share of the fleet's time until then that makes every sensor last until its planned visit."""
        field, outlook = self._field, self.outlook
        cursors = timetable.cursors_at(until_s)
        covered_s = np.minimum(timetable.next_visits_s(cursors), until_s + 2 * field.usable_j / outlook.drain_w)
        i = (outlook.at_risk(covered_s) & self._served).nonzero()[0]
        lacking_j = (covered_s[i] - outlook.due_s[i]) * outlook.drain_w[i]
        visits = np.ceil(lacking_j / (0.6 * field.usable_j[i]))
        work_s = lacking_j / field.charger.delivered_w + visits * (field.home_s[i] + field.charger.stop_overhead_s)
        time_s = 0.0
        for name, free_s in self.free_s.items():
            slot = self._slots.get(name)
            time_s += max(
                0.0, (until_s if slot is None else timetable.trip(slot, int(cursors[slot])).depart_s) - free_s
            )
        return float(work_s.sum()) / max(time_s, 1e-9)

    def charger_to_recall(self) -> Member | None:
        """For a sensor that no charger would be free for in time: the one whose own sensors can best wait."""
        field, ledger, now_s = self._field, self._ledger, self._now_s
        # A charger that has just been given a trip, or was diverted lately, is left alone: else none would ever arrive.
        candidates = [m for m in self._crew if not m.pending and now_s - m.diverted_s > field.trip_s]
        if not candidates or any(member.recalled_s is not None for member in self._crew):
            return None
        for need, reached_s in self.doomed(self._slots)[1]:
            empty_s = need.due_s + need.reserve_j / need.drain_w
            # Already empty, or reached with a little to spare: not worth another trip's disruption.
            if empty_s <= now_s or reached_s < (empty_s + need.critical_s) / 2:
                continue
            best, best_slack_s = None, 0.0
            for member in candidates:
                status = member.status
                visits = [visit for trip in member.trips(field.charger) for visit in trip.visits]
                if (
                    not (visits and status and status.position)
                    or visits[0].sensor == field.scenario.sensors[need.sensor].id
                ):
                    continue
                home_s = (
                    math.dist(status.position, field.scenario.station) * field.travel.factor / field.charger.speed_mps
                )
                arrive_s = now_s + home_s + field.charger.swap_s + need.home_s + field.charger.stop_overhead_s
                index = field.scenario.index
                others = [
                    index[v.sensor]
                    for v in visits
                    if index.get(v.sensor, need.sensor) != need.sensor and v.start_s > now_s
                ]
                lasts_s = min(
                    (ledger.level_s[i] + ledger.level_j[i] / ledger.drain_w[i] for i in others), default=math.inf
                )
                slack_s = lasts_s - arrive_s - 4 * float(field.home_s.mean())
                if arrive_s < min(empty_s, reached_s) and slack_s > best_slack_s:
                    best, best_slack_s = member, slack_s
            if best:
                return best
        return None

    def wake_s(self) -> float:
        """The next time at which a charger can be given a trip."""
        times_s, outlook, field = [math.inf], self.outlook, self._field
        # When a sensor at risk is three quarters empty, and no other charger is at it.
        low_s = np.maximum(outlook.due_s - 0.25 * field.usable_j / outlook.drain_w, outlook.level_s) - field.home_s
        low_s = low_s[self.at_risk & (low_s > self._now_s + 1e-3)] if self._rescue else np.zeros(0)
        for member in self._crew:
            from_s, until_s = self._window(member)
            times_s.append(max(from_s, until_s) - self._settings.lead_time_s)
            if self._rescue:
                times_s.append(from_s - self._settings.lead_time_s)
                times_s.append(float(low_s[(from_s <= low_s) & (low_s < until_s)].min(initial=math.inf)) + 1e-3)
        return min(time_s for time_s in times_s if time_s > self._now_s + 1e-6)
