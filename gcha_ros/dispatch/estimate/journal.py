"""The latest things that have happened, and why, for whoever keeps a history."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from gcha_ros.dispatch.estimate.belief import last_charge_failed
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.errors import some
from gcha_ros.protocol.messages import StopReport, TripOrder

_KEPT = 500


class Event(NamedTuple):
    """`kind` is charge, failure, trip, decision or action. `at_s` is when it ended, and `took_s` how long it lasted."""

    at_s: float
    kind: str
    charger: str = ""
    sensor: str = ""
    text: str = ""
    took_s: float = 0.0
    driven_m: float = 0.0


class Journal(deque[Event]):
    """`written` counts all events, also those that are no longer kept."""

    def __init__(self) -> None:
        super().__init__(maxlen=_KEPT)
        self.written = 0
        self._reasons: dict[tuple[str, str], str] = {}
        self._failed_s: dict[str, float] = {}

    def note(self, event: Event) -> None:
        self.append(event)
        self.written += 1

    def note_departure(self, now_s: float, charger: str, order: TripOrder, for_sensor: str, why: str) -> None:
        """A trip of the timetable is made for no one sensor."""
        names = [waypoint.sensor for waypoint in order.waypoints]
        for name in names:
            is_the_cause = for_sensor in ("", name)
            self._reasons[charger, name] = why if is_the_cause else f"it was worth a detour on a trip for {for_sensor}"
        cause = f"for {for_sensor}, since {why}" if for_sensor else f"since {why}"
        self.note(Event(now_s, "decision", charger, text=f"{charger} is sent to {some(names, 4)}, {cause}"))

    def note_stop(self, charger: str, report: StopReport) -> None:
        why = self._reasons.pop((charger, report.sensor), "")
        if not report.unreachable:
            self.note(Event(report.end_s, "charge", charger, report.sensor, why, report.end_s - report.start_s))
        else:
            what = "gave it no power" if report.given_j == 0 else "could not reach it"
            self.note(Event(report.end_s, "failure", charger, report.sensor, f"{charger} {what}"))

    def note_failed_charges(self, estimates: SensorEstimates, field: Field) -> None:
        """Each is dated by the end of its charge."""
        if not estimates.failures.any():
            return
        belief = estimates.beliefs.all
        for i in last_charge_failed(belief)[0].nonzero()[0].tolist():
            name, charged_s = field.scenario.sensors[i].id, belief.charged_s.item(i)
            if self._failed_s.get(name) != charged_s:
                self._failed_s[name] = charged_s
                self.note(Event(charged_s, "failure", sensor=name, text="the charge did not raise its gauge"))
