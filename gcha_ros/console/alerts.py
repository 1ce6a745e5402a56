"""Alerts open with a concern, are acknowledged by a person, and close once the concern has gone."""

from __future__ import annotations

import json
import secrets
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, field

from gcha_ros.dispatch.concerns import NEVER_S, Concern, Emptied
from gcha_ros.errors import some

# In real s: how long a concern must have been gone, so that one that comes and goes is one alert.
CLOSES_AFTER_S = 10.0
EMPTY = "empty"


@dataclass
class Alert:
    """`announced` says that the webhook has had its opening, or its end if it `is_over`, or has been given up on."""

    id: str
    kind: str
    subject: str
    urgent: bool
    text: str
    opened_s: float
    acknowledged: bool = False
    announced: bool = False
    within_s: float = NEVER_S
    sensors: list[str] = field(default_factory=list)
    is_over: bool = False


class Alerts:
    """`ended` are those whose end is still to be announced."""

    def __init__(self, saved: str = "[]") -> None:
        try:
            restored = [Alert(**entry) for entry in json.loads(saved)]
        except (ValueError, TypeError):
            restored = []
        self._open = {(alert.kind, alert.subject): alert for alert in restored if not alert.is_over}
        self.ended = [alert for alert in restored if alert.is_over]
        self._seen_s: dict[tuple[str, str], float] = {}
        for alert in self._open.values():
            if alert.kind == EMPTY and not alert.sensors:
                alert.sensors = [alert.subject]

    def listed(self) -> list[Alert]:
        """Those that nobody has seen come first. Among them the urgent ones do, by how soon a sensor would be empty."""
        return sorted(self._open.values(), key=lambda a: (a.acknowledged, not a.urgent, a.within_s, -a.opened_s))

    def saved(self) -> str:
        return json.dumps([asdict(alert) for alert in (*self._open.values(), *self.ended)])

    def of_empty_sensors(
        self, emptied: Sequence[Emptied], nearly_empty: Collection[str]
    ) -> tuple[list[Concern], list[Emptied]]:
        """The concerns for them, and the sensors that are new among them. Those get an alert of their own."""
        concerns, known = [], set()
        for alert in (alert for alert in self._open.values() if alert.kind == EMPTY):
            alert.sensors = [name for name in alert.sensors if name in nearly_empty]
            known.update(alert.sensors)
            if alert.sensors:
                concerns.append(Concern(EMPTY, alert.subject, True, alert.text, 0, alert.sensors))
        if new := [each for each in emptied if each.sensor not in known]:
            names = [each.sensor for each in new]
            text = f"{some(names)} {'has' if len(new) == 1 else 'have'} run empty. {new[0].cause}"
            concerns.append(Concern(EMPTY, some(names, 1), True, text, 0, names))
        return concerns, new

    def update(
        self, concerns: Sequence[Concern], complete: bool, clock_s: float, steady_s: float
    ) -> tuple[list[Alert], list[Alert]]:
        """Those that open, and those that close. None closes unless the concerns are `complete`."""
        opened = []
        for concern in concerns:
            if self._is_news(concern):
                opened.append(Alert(secrets.token_hex(6), *concern[:4], clock_s))
                self._open[concern.kind, concern.subject] = opened[-1]
            if alert := self._open.get((concern.kind, concern.subject)):
                alert.text, alert.within_s = concern.text, concern.within_s
                alert.sensors = list(dict.fromkeys([*alert.sensors, *concern.sensors]))
                self._seen_s[concern.kind, concern.subject] = steady_s
        # Sensors can pass from an alert each to one that they share, and back. Their trouble is not over by that.
        troubled = {(concern.kind, name) for concern in concerns for name in concern.sensors}
        for key, alert in self._open.items():
            if not complete or key not in self._seen_s or any((alert.kind, name) in troubled for name in alert.sensors):
                self._seen_s[key] = steady_s
        over = [key for key in self._open if steady_s - self._seen_s[key] > CLOSES_AFTER_S]
        for key in over:
            del self._seen_s[key]
        return opened, [self._open.pop(key) for key in over]

    def _is_news(self, concern: Concern) -> bool:
        """An alert that was acknowledged opens anew when its trouble spreads to another sensor."""
        alert = self._open.get((concern.kind, concern.subject))
        if not concern.sensors:
            return alert is None
        known = {name for each in self._open.values() if each.kind == concern.kind for name in each.sensors}
        return not known.issuperset(concern.sensors) and (alert is None or alert.acknowledged or alert.kind == EMPTY)
