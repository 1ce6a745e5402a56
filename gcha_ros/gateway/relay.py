"""Which messages are new readings, and of which sensor."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from gcha_ros.errors import InputError
from gcha_ros.gateway.clocks import Clocks
from gcha_ros.gateway.sources import Reading, Source
from gcha_ros.limits import MAX_SENSORS

# In s: a message with no time that comes again within the first is a repeat. A time that is further ahead than the
# second is not believed, since it would hide every later reading.
_REPEAT_WITHIN_S, _AHEAD_S = 2.0, 60.0
# In s: how long a fallback waits for the device's own level, and a bridge that has started takes to send its cache.
_FALLBACK_WAITS_S, _CACHE_WITHIN_S = 2.0, 60.0
_MOST_LISTED = 1000
_EUI = re.compile(r"(?:eui-|0x)?((?:[0-9a-f]{2}[:\- ]?){8})")


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool
    duplicate: bool
    came_s: float


class Relay:
    """`percents` has each device's latest level, as far as that is a share. `waiting` are fallbacks, by device."""

    def __init__(self, source: Source) -> None:
        self.source, self.clocks = source, Clocks()
        self.sensor_count: int | None = None
        self._exact: set[str] = set()
        self._ids: dict[str, str] = {}
        self._last: dict[str, tuple[Reading, float]] = {}
        self.waiting: dict[str, tuple[Reading, Message]] = {}
        self._with_own_level: set[str] = set()
        self._bridge_started_s = -math.inf
        self._heard_since_the_start: set[str] = set()
        self.unmatched: dict[str, tuple[str, ...]] = {}
        self.percents: dict[str, float] = {}
        self.counts = dict.fromkeys(("received", "published", "repeated", "without_battery", "bad"), 0)
        self.last_bad, self.last_bad_s = "", -math.inf

    def set_sensors(self, ids: Iterable[str]) -> None:
        self._exact = set(ids)
        self._ids, self.sensor_count = {_plain(name): name for name in sorted(self._exact)}, len(self._exact)
        self.unmatched = {name: names for name, names in self.unmatched.items() if not self._sensor(names)}

    def take(self, message: Message) -> tuple[str, Reading] | None:
        """The sensor's id, or else the device's name, and the reading with its time."""
        self.counts["received"] += 1
        if self.source.is_bridge_start(message.topic, message.payload) and not message.retained:
            self._bridge_started_s, self._heard_since_the_start = message.came_s, set()
        try:
            reading = self.source.read(message.topic, message.payload)
        except InputError as error:
            self.counts["bad"] += 1
            self.last_bad, self.last_bad_s = f"skipped a message on {message.topic[:100]!r}: {error}", message.came_s
            return None
        if reading is None:
            self.counts["without_battery"] += 1
            return None
        device = reading.names[-1]
        if self._sensor(reading.names) is None and len(self.unmatched) < _MOST_LISTED:
            self.unmatched[reading.names[0]] = reading.names
        if reading.is_fallback and device not in self._with_own_level:
            earlier = self.waiting.pop(device, None)
            self.waiting[device] = (reading, message)
            return self._passed_on(*earlier) if earlier else None
        if reading.is_fallback or self._is_from_the_cache(reading, message):
            self.counts["repeated"] += 1
            return None
        if self.source.value_path and len(self._with_own_level) < 2 * MAX_SENSORS:
            self._with_own_level.add(device)
        if self.waiting.pop(device, None):
            self.counts["repeated"] += 1
        return self._passed_on(reading, message)

    def fallbacks_due(self, now_s: float) -> list[tuple[str, Reading]]:
        """Those that no level at `value_path` has followed."""
        due = [device for device, (_, message) in self.waiting.items() if now_s - message.came_s > _FALLBACK_WAITS_S]
        found = [self._passed_on(*self.waiting.pop(device)) for device in due]
        return [each for each in found if each]

    def _is_from_the_cache(self, reading: Reading, message: Message) -> bool:
        """A bridge that has just started says once of each device what it last knew, however old that is."""
        if message.came_s - self._bridge_started_s > _CACHE_WITHIN_S:
            return False
        is_first = reading.names[-1] not in self._heard_since_the_start
        self._heard_since_the_start.add(reading.names[-1])
        return is_first and not reading.time_s

    def _passed_on(self, reading: Reading, message: Message) -> tuple[str, Reading] | None:
        name = self._sensor(reading.names) or reading.names[0]
        if reading.time_s and not message.retained and self.clocks.is_wrong(name, reading.time_s, message.came_s):
            reading = reading._replace(time_s=None)
        if not self._is_new(reading, message):
            self.counts["repeated"] += 1
            return None
        self.counts["published"] += 1
        if reading.quantity == "share" and len(self.percents) < _MOST_LISTED:
            self.percents[name] = 100 * reading.value
        return name, reading._replace(time_s=min(reading.time_s or message.came_s, message.came_s))

    def _sensor(self, names: tuple[str, ...]) -> str | None:
        found = (name if name in self._exact else self._ids.get(_plain(name)) for name in names)
        return next(filter(None, found), None)

    def _is_new(self, reading: Reading, message: Message) -> bool:
        device = f"{reading.names[-1]} {reading.quantity}"
        last, came_s = self._last.get(device, (None, 0.0))
        if last and reading.time_s and last.time_s:
            if reading.time_s == last.time_s or reading.time_s < last.time_s <= came_s + _AHEAD_S:
                return False
        elif last and last.value == reading.value and (message.duplicate or message.came_s - came_s < _REPEAT_WITHIN_S):
            return False
        self._last.pop(device, None)
        self._last[device] = reading, message.came_s
        if len(self._last) > 2 * MAX_SENSORS:
            del self._last[next(iter(self._last))]
        return not message.retained


def _plain(name: str) -> str:
    """In one letter case, and an EUI without its separators."""
    name = name.strip().casefold()
    return re.sub(r"[:\- ]", "", found[1]) if (found := _EUI.fullmatch(name)) else name
