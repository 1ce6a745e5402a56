"""One sensor's past, in words: what it read, what was believed of it, and each visit with its reason."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gcha_ros.console.history import Entry, find
from gcha_ros.console.snapshots import Moment

# A belief is told again once its level has moved by this share of a battery, or its drain by this share of itself.
_OTHER_LEVEL, _OTHER_DRAIN = 0.2, 0.25


class Line(NamedTuple):
    time_s: float
    kind: str
    text: str


def story(db: sqlite3.Connection, sensor: str, since_s: float, beliefs: Sequence[Moment]) -> list[Line]:
    """The oldest first. It has the orders that stopped the whole fleet too."""
    own = find(db, {"sensor": sensor, "since": since_s})
    of_the_fleet = find(db, {"kind": "action", "since": since_s})
    of_the_fleet = [entry for entry in of_the_fleet if entry.text.startswith(("pause:", "resume:", "close:", "open:"))]
    failed_s = {entry.time_s for entry in own if entry.kind == "failure" and not entry.charger}
    charged_s = {entry.time_s for entry in own if entry.kind == "charge"}
    lines = list(_of_beliefs(beliefs))
    for entry in (*own, *of_the_fleet):
        if entry.kind == "charge":
            lines.append(_of_a_charge(entry, has_failed=entry.time_s in failed_s))
        elif entry.kind != "failure" or entry.time_s not in charged_s:
            lines.append(Line(entry.time_s, entry.kind, f"{entry.text} (by {entry.who})" if entry.who else entry.text))
    return sorted(lines)


def _of_a_charge(entry: Entry, has_failed: bool) -> Line:
    took = f"{entry.duration_s / 60:,.0f} min" if entry.duration_s >= 100 else f"{entry.duration_s:.0f} s"
    text = (
        f"{entry.charger} charged it for {took}, since {entry.text}"
        if entry.text
        else f"{entry.charger} charged it for {took}"
    )
    if has_failed:
        return Line(entry.time_s, "failure", f"{text}. That failed: its gauge did not rise")
    return Line(entry.time_s, "charge", text)


def _of_beliefs(beliefs: Sequence[Moment]) -> Iterator[Line]:
    told: Moment | None = None
    for moment in beliefs:
        is_news = told is None or abs(moment.level - told.level) >= _OTHER_LEVEL
        if (
            is_news
            or moment is beliefs[-1]
            or (told and abs(moment.drain_w - told.drain_w) > _OTHER_DRAIN * told.drain_w)
        ):
            told, read = moment, "it has never been heard"
            if moment.reading is not None and moment.read_s is not None:
                age_h = (moment.time_s - moment.read_s) / 3600
                read = f"it read {moment.reading:.0%}" + (f", {age_h:,.0f} h before" if age_h >= 1 else "")
            believed = f"was believed to hold {moment.level:.0%} and to draw {moment.drain_w:.3g} W"
            yield Line(moment.time_s, "level", f"{read}, and {believed}")
