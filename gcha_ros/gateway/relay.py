"""Which messages are new readings, and of which sensor."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from gcha_ros.errors import InputError
from gcha_ros.gateway.sources import Reading, Source
from gcha_ros.limits import MAX_SENSORS

# In s: a message with no time that comes again within the first is a repeat. A time that is further ahead than the
# second is not believed, since it would hide every later reading.
_REPEAT_WITHIN_S, _AHEAD_S = 2.0, 60.0
_MOST_LISTED = 1000
_EUI = re.compile(r"(?:eui-|0x)?((?:[0-9a-f]{2}[:\- ]?){8})")


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool
    duplicate: bool
    came_s: float


class Relay:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._exact: set[str] = set()
        self._ids: dict[str, str] | None = None
        self._last: dict[str, tuple[Reading, float]] = {}
        self.unmatched: dict[str, tuple[str, ...]] = {}
        self.counts = dict.fromkeys(("received", "published", "repeated", "without_battery", "bad"), 0)
        self.last_bad = ""

    def set_sensors(self, ids: Iterable[str]) -> None:
        self._exact = set(ids)
        self._ids = {_plain(name): name for name in sorted(self._exact)}
        self.unmatched = {name: names for name, names in self.unmatched.items() if not self._sensor(names)}

    def take(self, message: Message) -> tuple[str, Reading] | None:
        """The sensor's id, or else the device's name, and the reading with its time."""
        self.counts["received"] += 1
        try:
            reading = self._source.read(message.topic, message.payload)
        except InputError as error:
            self.counts["bad"] += 1
            self.last_bad = f"skipped a message on {message.topic[:100]!r}: {error}"
            return None
        if reading is None:
            self.counts["without_battery"] += 1
            return None
        sensor = self._sensor(reading.names)
        if sensor is None and len(self.unmatched) < _MOST_LISTED:
            self.unmatched[reading.names[0]] = reading.names
        if not self._is_new(reading, message):
            self.counts["repeated"] += 1
            return None
        self.counts["published"] += 1
        return sensor or reading.names[0], reading._replace(
            time_s=min(reading.time_s or message.came_s, message.came_s)
        )

    @property
    def knows_sensors(self) -> bool:
        return self._ids is not None

    def _sensor(self, names: tuple[str, ...]) -> str | None:
        found = (name if name in self._exact else (self._ids or {}).get(_plain(name)) for name in names)
        return next(filter(None, found), None)

    def _is_new(self, reading: Reading, message: Message) -> bool:
        device = f"{reading.names[-1]} {reading.quantity}"
        last, came_s = self._last.get(device, (None, 0.0))
        if last and reading.time_s and last.time_s:
            if reading.time_s == last.time_s or reading.time_s < last.time_s <= came_s + _AHEAD_S:
                return False
        self._last.pop(device, None)
        self._last[device] = reading, message.came_s
        if len(self._last) > 2 * MAX_SENSORS:
            del self._last[next(iter(self._last))]
        again = message.duplicate or (not reading.time_s and message.came_s - came_s < _REPEAT_WITHIN_S)
        same = last is not None and last.value == reading.value
        return not (message.retained or (same and (self._source.repeats_values or (again and not reading.time_s))))


def _plain(name: str) -> str:
    """In one letter case, and an EUI without its separators."""
    name = name.strip().casefold()
    return re.sub(r"[:\- ]", "", found[1]) if (found := _EUI.fullmatch(name)) else name
