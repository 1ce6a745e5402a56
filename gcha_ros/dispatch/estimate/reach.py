"""Tells a robot that reaches nothing from a sensor that nobody reaches."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

# A robot has stalled once it has missed this many sensors in a row that nobody had missed before: on one trip, or on
# two trips that reached nothing.
_ON_ONE_TRIP, _ON_TWO_TRIPS = 3, 2


@dataclass
class Misses:
    """The sensors that one robot has failed to reach since it last reached any.

    `fresh` are those that were not known to be hard to reach, and `held` how often each was counted against its sensor.
    `ended` is what each trip skipped that has ended and has not been looked at. `trial_s` is when a stalled robot may
    try again.
    """

    sensors: set[str] = field(default_factory=set)
    fresh: set[str] = field(default_factory=set)
    held: list[str] = field(default_factory=list)
    ended: list[tuple[str, ...]] = field(default_factory=list)
    reached_on_trip: bool = False
    empty_trips: int = 0
    others_got_there: bool = False
    cannot_get_home: bool = False
    stalled: bool = False
    trials: int = 0
    trial_s: float = -math.inf

    def look_at_ended_trips(self) -> None:
        for skipped in self.ended:
            self.empty_trips += not self.reached_on_trip and not self.sensors.isdisjoint(skipped)
            self.reached_on_trip = False
        self.ended.clear()

    @property
    def is_to_blame(self) -> bool:
        enough = _ON_TWO_TRIPS if self.empty_trips >= 2 else _ON_ONE_TRIP
        return len(self.fresh) >= enough or (self.empty_trips > 0 and self.others_got_there) or self.cannot_get_home


class Reach:
    """Remembers which sensors have been missed since they were last reached."""

    def __init__(self) -> None:
        self._missed: set[str] = set()

    def missed(self, misses: Misses, sensor: str) -> bool:
        """Returns whether that counts against the sensor."""
        if not misses.stalled:
            misses.fresh |= {sensor} - self._missed
            misses.held.append(sensor)
            self._missed.add(sensor)
        misses.sensors.add(sensor)
        return not misses.stalled

    def reached(self, own: Misses, sensor: str, fleet: Iterable[Misses]) -> None:
        if own.sensors or own.stalled:
            vars(own).update(vars(Misses(ended=own.ended)))
        own.reached_on_trip = True
        if sensor in self._missed:
            self._missed.remove(sensor)
            for misses in fleet:
                misses.others_got_there |= sensor in misses.sensors
