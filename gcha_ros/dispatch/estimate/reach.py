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
    try again. The robot will itself try those again that it has `put_off`. At those that are
    `unpowered` it believed that it was there, and no power flowed.
    """

    sensors: set[str] = field(default_factory=set)
    fresh: set[str] = field(default_factory=set)
    held: list[str] = field(default_factory=list)
    put_off: set[str] = field(default_factory=set)
    unpowered: set[str] = field(default_factory=set)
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
            if not self.reached_on_trip and not self.sensors.isdisjoint(skipped):
                self.empty_trips += 1
            self.reached_on_trip = False
        self.ended.clear()

    def begin_again(self) -> None:
        """The robot has got somewhere, so it is well."""
        vars(self).update(vars(Misses(ended=self.ended, put_off=self.put_off)))

    @property
    def are_mostly_unpowered(self) -> bool:
        """A robot that is lost also fails some of its drives."""
        return 2 * len(self.unpowered) > len(self.sensors)

    @property
    def is_to_blame(self) -> bool:
        enough = _ON_TWO_TRIPS if self.empty_trips >= 2 else _ON_ONE_TRIP
        return len(self.fresh) >= enough or (self.empty_trips > 0 and self.others_got_there) or self.cannot_get_home


class Reach:
    """Remembers which sensors have been missed since they were last reached.

    One is `confirmed` if it was missed again by a robot that had got elsewhere, or by another robot.
    """

    def __init__(self) -> None:
        self._missed: set[str] = set()
        self.confirmed: set[str] = set()
        self.unpowered: set[str] = set()

    def missed(self, misses: Misses, sensor: str, is_put_off: bool, unpowered: bool) -> bool:
        """Returns whether that counts against the sensor. Two misses on one trip count once."""
        counts = not misses.stalled and sensor not in misses.put_off
        if not misses.stalled:
            misses.fresh |= {sensor} - self._missed
            self.confirmed |= {sensor} - misses.fresh
            self.unpowered = self.unpowered | {sensor} if unpowered else self.unpowered - {sensor}
            self._missed.add(sensor)
        if counts:
            misses.held.append(sensor)
        misses.put_off = misses.put_off | {sensor} if is_put_off else misses.put_off - {sensor}
        misses.sensors.add(sensor)
        if unpowered:
            misses.unpowered.add(sensor)
        return counts

    def reached(self, own: Misses, sensor: str, fleet: Iterable[Misses]) -> None:
        if own.sensors or own.stalled:
            own.begin_again()
        own.reached_on_trip = True
        own.put_off.discard(sensor)
        if sensor in self._missed:
            for known in (self._missed, self.confirmed, self.unpowered):
                known.discard(sensor)
            for misses in fleet:
                misses.others_got_there |= sensor in misses.sensors
