"""What needs a person, in plain words and with the cure."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from gcha_ros.arrays import Mask
from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.estimate.chargers import Absence
from gcha_ros.dispatch.estimate.naming import failing_chargers, named_parts
from gcha_ros.dispatch.estimate.ranges import in_words
from gcha_ros.dispatch.health import chargers_missing, shown_energy_j
from gcha_ros.errors import some
from gcha_ros.model.plan import DAY_S

# Beyond this many sensors of one kind, the rest share one concern.
_MOST_OF_A_KIND = 20
_LATE_S = 300.0
_CURES = {
    Absence.GONE: "Start its charger node.",
    Absence.SILENT: "Check its power and its network.",
    Absence.FAULT: "Go and look at it.",
    Absence.HALTED: "Release the stop once it is safe.",
    Absence.STALLED: "Check whether it is stuck.",
    Absence.DUPLICATE: "Restart one of them under another name.",
}


class Concern(NamedTuple):
    """`kind` and `subject` say which it is, since its text changes with time."""

    kind: str
    subject: str
    urgent: bool
    text: str


def concerns(dispatcher: Dispatcher, now_s: float, problems: Sequence[str] = ()) -> list[Concern]:
    found = [*_of_the_fleet(dispatcher, now_s), *_of_sensors(dispatcher, now_s)]
    return found + [Concern("input", text[:20], False, f"The planner says: {text}.") for text in problems if text]


def _of_the_fleet(dispatcher: Dispatcher, now_s: float) -> Iterator[Concern]:
    if dispatcher.paused:
        yield Concern(
            "paused", "", False, "The fleet is paused, so no sensor is being charged. Resume it when you can."
        )
    if error := dispatcher.replanning.error:
        yield Concern("planning_failed", "", True, f"Planning failed: {error}. The last plan stays in force.")
    if missing := chargers_missing(dispatcher, now_s):
        text = f"The fleet is {missing} short of what the plan needs: put a robot in service, or add one."
        yield Concern("too_few_chargers", "", True, text)
    if measured := in_words(dispatcher.costs):
        text = f"The robots have measured that {measured}. Trips are shorter for it: check batteries, tyres and ground."
        yield Concern("short_range", "", False, text)
    failing = failing_chargers(dispatcher.fleet)
    for charger in dispatcher.fleet:
        absence, name = charger.absence(now_s), charger.name
        if name in failing:
            yield Concern("charger_failing", name, True, f"{failing[name]}.")
        elif absence in _CURES:
            text = f"{name} is out of service ({charger.why_absent(now_s)}). {_CURES[absence]}"
            yield Concern("charger_out", name, True, text)
        elif not absence and charger.status and charger.status.delay_s > _LATE_S:
            text = f"{name} is {charger.status.delay_s / 60:,.0f} minutes late: check whether its way is blocked."
            yield Concern("charger_late", name, False, text)


def _of_sensors(dispatcher: Dispatcher, now_s: float) -> Iterator[Concern]:
    estimates, field, settings = dispatcher.estimates, dispatcher.field, dispatcher.settings
    energy_j = shown_energy_j(dispatcher, now_s)
    dead, suspect = named_parts(estimates, dispatcher.fleet, field)
    lasts_s = energy_j / estimates.drain_w
    obstacles = {each.sensor: each for each in dispatcher.replanning.unservable}

    def lasts(i: int) -> str:
        if lasts_s[i] > 6 * DAY_S:
            return f"It lasts {min(lasts_s[i] / DAY_S, 9999):,.0f} more days."
        return f"It lasts until {dispatcher.calendar.in_words(now_s + lasts_s[i])}." if lasts_s[i] else "It is empty."

    def each(kind: str, which: Mask, urgent: bool, words: Callable[[int], str]) -> Iterator[Concern]:
        found = (which & ~estimates.paused).nonzero()[0].tolist()
        for i in found[:_MOST_OF_A_KIND]:
            name = field.scenario.sensors[i].id
            yield Concern(kind, name, urgent, f"{name} {words(i)}. {lasts(i)}")
        if rest := [field.scenario.sensors[i].id for i in found[_MOST_OF_A_KIND:]]:
            yield Concern(kind, "", urgent, f"The same holds for {some(rest)} ({kind.replace('_', ' ')}).")

    def dead_coil(i: int) -> str:
        parts = "its coil and its gauge" if suspect[i] else "its coil"
        if len(dispatcher.fleet) == 1:
            parts += ", and the robot's localisation and coil"
        return f"has taken no charge in {max(estimates.failures[i], estimates.skips[i]):.0f} visits: check {parts}"

    def unservable(i: int) -> str:
        obstacle = obstacles.get(field.scenario.sensors[i].id)
        return f"cannot be served, since {obstacle.reason}: {obstacle.cure}" if obstacle else "cannot be served"

    blocked = (estimates.skips >= settings.attempts) & ~dead
    # With no reserve, a plan itself runs a sensor down to nothing, just as its robot comes.
    ran_down = (energy_j <= 0) & (estimates.charge_due_s > now_s + _LATE_S)
    explained = dead | blocked | estimates.given_up | estimates.unservable
    yield from each("not_charging", dead, True, dead_coil)
    yield from each("unreachable", blocked, True, lambda i: "cannot be reached: clear the way, or give it an approach")
    yield from each("given_up", estimates.given_up, True, lambda i: "is not served, since robots are too few: add one")
    yield from each("unservable", estimates.unservable, True, unservable)
    yield from each("empty", ran_down & ~explained, True, lambda i: "has run down: check what it draws")
    yield from each("suspect_gauge", suspect & ~dead, False, lambda i: "reads what cannot be true: check its gauge")
    heard = estimates.heard_s > -float("inf")
    if silent := field.ids(heard & (now_s - estimates.heard_s > settings.stale_after_s) & ~estimates.paused):
        text = f"No battery reading has come lately from {some(silent)}: check their radios and the gateway."
        yield Concern("silent_sensors", "", False, text)
