"""An operator's orders to close the field and to open it again, and what a closure would cost."""

from __future__ import annotations

import math
from itertools import count

import numpy as np

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.estimate.closures import Closure, Shut
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.health import shown_energy_j
from gcha_ros.dispatch.policy.queue import LEAST_CHARGE
from gcha_ros.dispatch.times import in_words, read_time
from gcha_ros.errors import InputError, some
from gcha_ros.formats.ground.area_file import read_area
from gcha_ros.model import trips
from gcha_ros.protocol.messages import NOT_CONFIRMED

_MOST_CLOSURES, _LONGEST_REASON, _MOST_NAMED = 100, 200, 30
# In s: a start that is this little in the past means now.
_JUST_NOW_S = 300.0
# In s: how long a sensor may wait for its turn, both before a closure and after it.
_WAIT_S = 1200.0


def close(dispatcher: Dispatcher, now_s: float, start: str, until: str, area: str, reason: str, confirmed: bool) -> str:
    """A closure that some sensor would not outlast is refused, unless it is `confirmed`."""
    closure = _read(dispatcher, now_s, start, until, area, reason)
    shut_off, lost = _cost(dispatcher, closure, now_s)
    names = dispatcher.field.ids(lost)
    cost = f"These would not last: {some(names, _MOST_NAMED)}." if names else "Every sensor should last."
    what = (
        f"an area that shuts off {np.count_nonzero(shut_off):,} of the sensors" if closure.area else "the whole field"
    )
    if names and not confirmed:
        raise InputError(f"That would close {what} {span_in_words(dispatcher, closure)}. {cost} {NOT_CONFIRMED}")
    dispatcher.stations.closures.listed.append(closure)
    because = f" ({closure.reason})" if closure.reason else ""
    return f"Closure {closure.id} closes {what} {span_in_words(dispatcher, closure)}{because}. {cost}"


def reopen(dispatcher: Dispatcher, now_s: float, name: str) -> str:
    """With no name, it ends the closures that are in force, or else calls off the only one that is to come."""
    closures, clock_s = dispatcher.stations.closures, now_s - dispatcher.calendar.offset_s
    standing = closures.standing(clock_s)
    chosen = [closure for closure in standing if closure.id == name or (not name and closure.from_s <= clock_s)]
    if not name and len(standing) == 1:
        chosen = standing
    if not chosen:
        listed = some([f"{closure.id} ({span_in_words(dispatcher, closure)})" for closure in standing])
        raise InputError(f"name one of these closures: {listed}" if standing else "nothing is closed")
    ended = [closure._replace(until_s=clock_s) for closure in chosen if closure.from_s <= clock_s]
    closures.listed = [closure for closure in closures.listed if closure not in chosen] + ended
    return f"closure {some([closure.id for closure in chosen])} is {'ended' if ended else 'called off'}"


def span_in_words(dispatcher: Dispatcher, closure: Closure) -> str:
    zone = dispatcher.calendar.timezone
    return f"from {in_words(closure.from_s, zone)} until {in_words(closure.until_s, zone)}"


def _read(dispatcher: Dispatcher, now_s: float, start: str, until: str, area: str, reason: str) -> Closure:
    listed, zone = dispatcher.stations.closures.listed, dispatcher.calendar.timezone
    if not dispatcher.has_topology:
        raise InputError("cannot close the field: no topology has come yet, so no robot moves")
    if len(listed) >= _MOST_CLOSURES:
        raise InputError(f"there are {_MOST_CLOSURES} closures already; call one off")
    clock_s = now_s - dispatcher.calendar.offset_s
    from_s = read_time(start, clock_s, zone)
    if from_s < clock_s - _JUST_NOW_S:
        raise InputError(f"its start, {in_words(from_s, zone)}, has passed; leave it out to close now")
    from_s = max(from_s, clock_s)
    if (until_s := read_time(until, from_s, zone)) <= from_s:
        raise InputError(f"a closure must end after its start, which is {in_words(from_s, zone)}")
    rings = read_area(area, dispatcher.field.scenario.origin) if area.strip() else ()
    name = next(name for name in map(str, count(1)) if all(closure.id != name for closure in listed))
    return Closure(name, from_s, until_s, rings, " ".join(reason.split())[:_LONGEST_REASON])


def _cost(dispatcher: Dispatcher, closure: Closure, now_s: float) -> tuple[Mask, Mask]:
    """The sensors that it shuts off, and those of them that would not last. Closures that adjoin it count too."""
    closures, (shut_off, lost) = dispatcher.stations.closures, np.zeros((2, len(dispatcher.field.own)), dtype=bool)
    for field in dispatcher.fields:
        new = closures.met_by(field, closure)
        others = [closures.met_by(field, other) for other in closures.listed]
        near = [each for each in others if each.until_s > new.from_s - field.trip_s]
        own = dispatcher.timetable.homes == field.number if dispatcher.timetable else field.own
        concerned = new.sensors & own & ~dispatcher.estimates.paused
        shut_off |= concerned
        lost |= _would_not_last(dispatcher, field, Shut(field, [new, *near], now_s), concerned, now_s)
    return shut_off, lost


def _turn_s(dispatcher: Dispatcher, field: Field, shut: Shut, i: Ints) -> Floats:
    """How long each waits on either side of a closure, while one robot gives a short charge to the needier ones."""
    estimates = dispatcher.estimates
    over_s = estimates.full_j[i] / estimates.drain_w[i] - (shut.until_s[i] - shut.from_s[i])
    charge_s = LEAST_CHARGE * estimates.full_j[i] / estimates.delivered_w[i] * trips.stretch(field.charger).charging
    line, turn_s = over_s.argsort(), np.zeros(len(i))
    work_s = np.where(over_s > 0, field.hop_s + charge_s, 0.0)[line]
    turn_s[line] = (work_s.cumsum() - work_s) / 2
    return turn_s


def _would_not_last(dispatcher: Dispatcher, field: Field, shut: Shut, concerned: Mask, now_s: float) -> Mask:
    """The robots fill the neediest first, for as long as there is time. Afterwards they reach those first."""
    estimates, i = dispatcher.estimates, concerned.nonzero()[0]
    robots = 0 if dispatcher.paused else len(dispatcher.fleet.at(field.station.id, now_s))
    drain_w, turn_s = estimates.drain_w[i], _turn_s(dispatcher, field, shut, i) / max(robots, 1)
    reached_s = shut.until_s[i] + field.out_s[i] + _WAIT_S + turn_s
    empty_s = now_s + shown_energy_j(dispatcher, now_s)[i] / drain_w
    filled_empty_s = shut.from_s[i] - field.home_s[i] - _WAIT_S - turn_s + estimates.full_j[i] / drain_w
    wants = (empty_s < reached_s) & (filled_empty_s >= reached_s) & ~shut.barred[i]
    lacking_j = np.minimum((filled_empty_s - empty_s) * drain_w, estimates.full_j[i])
    fill_s = lacking_j / estimates.delivered_w[i] * (trips.stretch(field.charger).charging + field.carrying[i])
    line = np.flatnonzero(wants)[empty_s[wants].argsort()]
    done_s = np.full(len(i), math.inf)
    if robots:
        done_s[line] = (fill_s + field.round_s[i])[line].cumsum() / robots
    is_filled = done_s < field.calendar.open_time(now_s)(shut.from_s[i])
    lost = np.zeros(len(concerned), dtype=bool)
    lost[i] = (empty_s < reached_s) & ~is_filled
    return lost
