"""The latest things that have happened, for whoever keeps a history."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

_KEPT = 500


class Event(NamedTuple):
    """`kind` is charge, trip or action. `at_s` is when it ended, and `took_s` how long a charge lasted."""

    at_s: float
    kind: str
    charger: str = ""
    sensor: str = ""
    text: str = ""
    took_s: float = 0.0


class Journal(deque[Event]):
    """`written` counts all events, also those that are no longer kept."""

    def __init__(self) -> None:
        super().__init__(maxlen=_KEPT)
        self.written = 0

    def note(self, event: Event) -> None:
        self.append(event)
        self.written += 1
