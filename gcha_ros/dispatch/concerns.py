"""What needs a person, in plain words and with the cure. One cause is one concern."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Mask
from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.estimate.chargers import Absence
from gcha_ros.dispatch.estimate.naming import failing_chargers, named_parts
from gcha_ros.dispatch.estimate.ranges import in_words
from gcha_ros.dispatch.estimate.silence import silences
from gcha_ros.dispatch.health import LOW, chargers_missing, shown_energy_j
from gcha_ros.errors import some
from gcha_ros.model.plan import DAY_S

# More sensors than this with one trouble are taken to have one cause, and share a concern.
_MOST_OF_A_KIND = 3
_LATE_S = 300.0
# Of a battery. A sensor that has run empty counts as that until it holds more, so that noise makes no new event.
_RECOVERED = 0.1
NEVER_S = 1e12
_CURES = {
    Absence.GONE: "Start its charger node.",
    Absence.SILENT: "Check its power and its network.",
    Absence.FAULT: "Go and look at it, and then press Reset.",
    Absence.HALTED: "Release the stop once it is safe.",
    Absence.STALLED: "Check whether it is stuck.",
    Absence.DUPLICATE: "Restart one of them under another name.",
}
_SHARED = {
    "not_charging": "These take no charge: {}. Check their coils, the robots' coils, and whether it is too cold.",
    "unreachable": "These cannot be reached: {}. Clear the way, or give them an approach.",
    "unservable": "These cannot be served: {}. `gcha check` says why, with the cure.",
    "suspect_gauge": "These read what cannot be true: {}. Check their gauges, and the gateway's unit.",
}


class Concern(NamedTuple):
    """`kind` and `subject` say which it is, since its text changes with time.

    It bears on `sensors`, and the first of them would be empty `within_s` from now.
    """

    kind: str
    subject: str
    urgent: bool
    text: str
    within_s: float = NEVER_S
    sensors: Sequence[str] = ()


class Emptied(NamedTuple):
    """`since_s` is on the clock."""

    sensor: str
    since_s: float
    cause: str


class Concerns:
    """Those of one moment, at which each sensor holds `energy_j`, which `lasts_s`."""

    def __init__(self, dispatcher: Dispatcher, now_s: float) -> None:
        self._dispatcher, self._now_s, estimates = dispatcher, now_s, dispatcher.estimates
        self.energy_j = shown_energy_j(dispatcher, now_s)
        self.lasts_s = np.minimum(self.energy_j / estimates.drain_w, NEVER_S)
        self._active = ~estimates.paused
        self._dead, self._suspect = named_parts(estimates, dispatcher.fleet, dispatcher.field)
        self._blocked = (estimates.skips >= dispatcher.settings.attempts) & ~self._dead
        self._missing = chargers_missing(dispatcher, now_s)
        explained = self._dead | self._blocked | estimates.given_up | estimates.unservable
        self._low = self._active & (self.energy_j > 0) & (self.energy_j < LOW * estimates.reserve_j) & ~explained

    def listed(self, problems: Sequence[str] = (), is_settled: bool = True) -> list[Concern]:
        """Until a planner that has just started `is_settled`, what it lacks may only not have reached it yet."""
        found = [Concern("input", text[:20], False, f"The planner says: {text}.") for text in problems if text]
        if not is_settled:
            return found
        return [*self._of_the_plan(), *self._of_the_robots(), *self._of_sensors(), *self._of_readings(), *found]

    def emptied(self) -> list[Emptied]:
        dispatcher, estimates = self._dispatcher, self._dispatcher.estimates
        gauge = estimates.gauges.all
        # With no reserve, a plan itself runs a sensor down to nothing, just as its robot comes.
        is_as_planned = (estimates.reserve_j <= 0) & (estimates.charge_due_s < self._now_s + _LATE_S)
        reckoned_s = estimates.level_s + estimates.level_j / estimates.drain_w
        read_s = np.where(gauge.newest <= 0, gauge.changed_s, estimates.heard_s)
        since_s = np.minimum(np.where(estimates.last_share <= 0, read_s, reckoned_s), self._now_s)
        sensors, offset_s = dispatcher.field.scenario.sensors, dispatcher.calendar.offset_s
        return [
            Emptied(sensors[i].id, round(since_s.item(i) - offset_s), self._cause(i))
            for i in (self._active & (self.energy_j <= 0) & ~is_as_planned).nonzero()[0].tolist()
        ]

    def nearly_empty(self) -> list[str]:
        capacity_j = self._dispatcher.estimates.capacity_j
        return self._dispatcher.field.ids(self._active & (self.energy_j < _RECOVERED * capacity_j))

    def first_to_empty(self) -> str:
        """If no sensor is charged from now on. Nothing where none draws anything."""
        lasts_s = np.where(self._active & (self.lasts_s > 0), self.lasts_s, math.inf)
        if lasts_s.min(initial=math.inf) > 9999 * DAY_S:
            return ""
        i = int(lasts_s.argmin())
        when = f"in {lasts_s[i] / DAY_S:,.0f} days"
        if lasts_s[i] < 6 * DAY_S:
            when = f"in {lasts_s[i] / 3600:.1f} h, on {self._dispatcher.calendar.in_words(self._now_s + lasts_s[i])}"
        return f"The first to run empty is {self._dispatcher.field.scenario.sensors[i].id}, {when}."

    def _cause(self, i: int) -> str:
        dispatcher, estimates = self._dispatcher, self._dispatcher.estimates
        is_closed = any(now.shut and now.shut.barred[i] and now.own[i] for now in dispatcher.stations.situations)
        causes = (
            (self._dead[i] or estimates.failures[i] > 0, "Its charges have failed."),
            (self._blocked[i], "No robot can reach it."),
            (estimates.unservable[i], "It cannot be served."),
            (dispatcher.paused, "The fleet is paused."),
            (is_closed, "Its part of the field is closed."),
            (self._missing > 0, "Robots are too few."),
            (estimates.heard_s[i] == -math.inf, "That is by dead reckoning, since it has never been heard."),
        )
        return next((text for holds, text in causes if holds), "Check what it draws.")

    def _shared(self, kind: str, urgent: bool, text: str, which: Mask) -> Concern:
        return Concern(kind, "", urgent, text, self._first_empty_s(which), self._dispatcher.field.ids(which))

    def _first_empty_s(self, which: Mask) -> int:
        return round(self.lasts_s[which & self._active].min(initial=NEVER_S))

    def _of_the_plan(self) -> Iterator[Concern]:
        dispatcher = self._dispatcher
        if not dispatcher.has_topology:
            text = "The planner knows no sensors: name their file as `scenario`, or start what publishes the topology."
            yield Concern("no_topology", "", True, text, 0)
        if dispatcher.paused:
            text = f"The fleet is paused, so no sensor is being charged. {self.first_to_empty()}"
            yield Concern("paused", "", False, text.strip(), self._first_empty_s(self._active))
        if error := dispatcher.replanning.error:
            yield Concern("planning_failed", "", True, f"Planning failed: {error}. The last plan stays in force.")
        if measured := in_words(dispatcher.costs):
            text = f"The robots have measured that {measured}. Trips are shorter: check batteries, tyres and ground."
            yield Concern("short_range", "", False, text)

    def _of_the_robots(self) -> Iterator[Concern]:
        """Where robots that are out are why the fleet is short, the first of their concerns says so."""
        dispatcher, now_s, failing = self._dispatcher, self._now_s, failing_chargers(self._dispatcher.fleet)
        out = []
        for charger in dispatcher.fleet:
            absence, name = charger.absence(now_s), charger.name
            if name in failing:
                out.append(Concern("charger_failing", name, True, f"{failing[name]}."))
            elif absence in _CURES:
                text = f"{name} is out of service ({charger.why_absent(now_s)}). {_CURES[absence]}"
                out.append(Concern("charger_out", name, True, text))
            elif not absence and charger.status and charger.status.delay_s > _LATE_S:
                text = f"{name} is {charger.status.delay_s / 60:,.0f} minutes late: check whether its way is blocked."
                yield Concern("charger_late", name, False, text)
        if self._missing:
            text, within_s = self._shortage(), self._first_empty_s(self._active)
            if self._missing > len(out):
                yield Concern("too_few_chargers", "", True, f"{text} Put a robot in service, or add one.", within_s)
            else:
                out[0] = out[0]._replace(text=f"{out[0].text} {text}", within_s=within_s)
        yield from out

    def _shortage(self) -> str:
        ids, text = self._dispatcher.field.ids, f"The fleet is {self._missing} short of what the plan needs."
        if given_up := ids(self._dispatcher.estimates.given_up & self._active):
            text += f" It has given up {some(given_up)}."
        if low := ids(self._low):
            text += f" These are below their reserve: {some(low)}."
        return text

    def _of_sensors(self) -> Iterator[Concern]:
        dispatcher, estimates = self._dispatcher, self._dispatcher.estimates
        sensors = dispatcher.field.scenario.sensors
        obstacles = {each.sensor: each for each in dispatcher.replanning.unservable}

        def dead_coil(i: int) -> str:
            parts = "its coil and its gauge" if self._suspect[i] else "its coil"
            if len(dispatcher.fleet) == 1:
                parts += ", and the robot's localisation and coil"
            return f"has taken no charge in {max(estimates.failures[i], estimates.skips[i]):.0f} visits: check {parts}"

        def unservable(i: int) -> str:
            obstacle = obstacles.get(sensors[i].id)
            return f"cannot be served, since {obstacle.reason}: {obstacle.cure}" if obstacle else "cannot be served"

        blocked, suspect = "cannot be reached: clear the way, or give it an approach", "reads what cannot be true"
        yield from self._each("not_charging", self._dead, True, dead_coil)
        yield from self._each("unreachable", self._blocked, True, lambda i: blocked)
        yield from self._each("unservable", estimates.unservable, True, unservable)
        yield from self._each(
            "suspect_gauge", self._suspect & ~self._dead, False, lambda i: f"{suspect}: check its gauge"
        )
        if self._low.any() and not self._missing:
            low = self._low.nonzero()[0]
            first = int(low[self.lasts_s[low].argmin()])
            text = f"These are below their reserve: {some(dispatcher.field.ids(self._low))}. "
            text += f"The first to run empty is {sensors[first].id}. {self._lasts(first)} "
            text += "A robot is on its way." if estimates.charge_due_s[first] < math.inf else "No robot has it yet."
            yield self._shared("below_reserve", True, text, self._low)

    def _each(self, kind: str, which: Mask, urgent: bool, words: Callable[[int], str]) -> Iterator[Concern]:
        which, field = which & self._active, self._dispatcher.field
        if np.count_nonzero(which) > _MOST_OF_A_KIND:
            yield self._shared(kind, urgent, _SHARED[kind].format(some(field.ids(which))), which)
            return
        for i in which.nonzero()[0].tolist():
            name = field.scenario.sensors[i].id
            yield Concern(kind, name, urgent, f"{name} {words(i)}. {self._lasts(i)}", round(self.lasts_s[i]), [name])

    def _lasts(self, i: int) -> str:
        lasts_s = self.lasts_s.item(i)
        if lasts_s > 6 * DAY_S:
            return f"It lasts {min(lasts_s / DAY_S, 9999):,.0f} more days."
        return (
            f"It lasts until {self._dispatcher.calendar.in_words(self._now_s + lasts_s)}."
            if lasts_s
            else "It is empty."
        )

    def _of_readings(self) -> Iterator[Concern]:
        dispatcher = self._dispatcher
        stopped, overdue = silences(
            dispatcher.estimates, dispatcher.settings.stale_after_s, dispatcher.away_s, self._now_s
        )
        if names := dispatcher.field.ids(stopped):
            text = f"No battery reading has come lately from {some(names)}: check their radios and the gateway."
            yield Concern("silent_sensors", "", False, text, sensors=names)
        if names := dispatcher.field.ids(overdue):
            text = f"These have never been heard: {some(names)}. Check their radios, their ids and the gateway."
            yield Concern("never_heard", "", False, text, sensors=names)
