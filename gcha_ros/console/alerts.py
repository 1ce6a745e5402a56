"""Alerts open with a concern, are acknowledged by a person, and close once the concern has gone."""

from __future__ import annotations

import json
import secrets
from collections.abc import Iterable
from dataclasses import asdict, dataclass

from gcha_ros.dispatch.concerns import Concern

# In real s: how long a concern must have been gone, so that one that comes and goes is one alert.
CLOSES_AFTER_S = 10.0


@dataclass
class Alert:
    """`announced` says that the webhook has had it, or has been given up on."""

    id: str
    kind: str
    subject: str
    urgent: bool
    text: str
    opened_s: float
    acknowledged: bool = False
    announced: bool = False


class Alerts:
    def __init__(self, saved: str = "[]") -> None:
        try:
            restored = [Alert(**entry) for entry in json.loads(saved)]
        except (ValueError, TypeError):
            restored = []
        self._open = {(alert.kind, alert.subject): alert for alert in restored}
        self._seen_s: dict[tuple[str, str], float] = {}

    def listed(self) -> list[Alert]:
        """What needs a person most comes first."""
        return sorted(self._open.values(), key=lambda alert: (alert.acknowledged, not alert.urgent, -alert.opened_s))

    def saved(self) -> str:
        return json.dumps([asdict(alert) for alert in self._open.values()])

    def update(
        self, concerns: Iterable[Concern], complete: bool, clock_s: float, steady_s: float
    ) -> tuple[list[Alert], list[Alert]]:
        """Those that open, and those that close. None closes unless the concerns are `complete`."""
        opened = []
        for kind, subject, urgent, text in concerns:
            if (kind, subject) not in self._open:
                opened.append(Alert(secrets.token_hex(6), kind, subject, urgent, text, clock_s))
                self._open[kind, subject] = opened[-1]
            self._open[kind, subject].text, self._seen_s[kind, subject] = text, steady_s
        for key in self._open:
            self._seen_s[key] = self._seen_s.get(key, steady_s) if complete else steady_s
        over = [key for key in self._open if steady_s - self._seen_s[key] > CLOSES_AFTER_S]
        for key in over:
            del self._seen_s[key]
        return opened, [self._open.pop(key) for key in over]
