"""One look at the whole field: the rules in their order, and when to look again."""

from __future__ import annotations

import math
from collections.abc import Generator

from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.estimate.situation import ROUNDING_S, Situation
from gcha_ros.dispatch.policy.by_need import trip_by_need
from gcha_ros.dispatch.policy.closing import call_home_s
from gcha_ros.dispatch.policy.decisions import Closing, Decision, Departure, Diversion, LookAgain
from gcha_ros.dispatch.policy.first_round import first_round
from gcha_ros.dispatch.policy.keeping_out import kept_out, must_leave_s
from gcha_ros.dispatch.policy.last_round import last_trips
from gcha_ros.dispatch.policy.planned import planned_trip
from gcha_ros.dispatch.policy.recall import recalls
from gcha_ros.dispatch.policy.requested import requested_trip
from gcha_ros.dispatch.policy.trial import trial_trip

# A large fleet in trouble gets its trips over several reviews, so that none takes long.
_TRIPS_A_REVIEW = 6


def review(now: Situation) -> Generator[Decision, None, None]:
    """Carry out each decision before asking for the next."""
    if now.field.calendar.hours:
        yield from (Closing(charger) for charger in now.in_service if call_home_s(now, charger) <= now.now_s)
    for charger in now.in_service if now.shut else ():
        if must_leave_s(now, charger) <= now.now_s:
            yield Diversion(charger, "for a closure")
    while (departure := requested_trip(now)) and (departure := kept_out(now, departure)):
        yield departure
        now.refresh(departure.charger)
    if now.settings.closed_loop:
        yield from _round_a_closure(now)
        yield from _by_need(now)
    for charger in now.in_service if now.timetable else ():
        while departure := planned_trip(now, charger):
            if departure := kept_out(now, departure):
                yield departure
                now.refresh(charger)
    for charger in now.fleet:
        if charger.misses.stalled and charger.station == now.field.station.id:
            if (departure := trial_trip(now, charger)) and (departure := kept_out(now, departure)):
                yield departure
    yield LookAgain(_next_review_s(now))


def _round_a_closure(now: Situation) -> Generator[Decision, None, None]:
    for rule in (last_trips, first_round):
        for answer in rule(now):
            if isinstance(answer, LookAgain):
                yield answer
            elif departure := kept_out(now, answer):
                yield departure
                now.refresh(departure.charger)


def _by_need(now: Situation) -> Generator[Decision, None, None]:
    """A robot that has been reaching and charging its sensors goes first, then the fullest, then a spare."""

    def rank(charger: ChargerEstimate) -> int:
        return 1 if charger.misses.empty_trips + charger.failures > 0 else now.fleet.blame.rank(charger.name)

    free = [c for c in now.in_service if now.takes_orders(c) and not now.is_due(now.planned_departure_s(c))]
    free.sort(key=lambda c: (rank(c), now.full_s[c.name], c.name in now.slot_of))
    sent = 0
    for charger in free:
        if sent == _TRIPS_A_REVIEW:
            yield LookAgain(now.now_s)
            return
        answer = trip_by_need(now, charger)
        if isinstance(answer, Departure):
            answer = kept_out(now, answer) or now.now_s + 2 * now.settings.lead_time_s
        if isinstance(answer, Departure):
            yield answer
            now.refresh(charger)
            sent += 1
        else:
            yield LookAgain(max(answer - now.settings.lead_time_s, now.now_s + 1))
            if now.timetable is None and now.is_due(now.fit_s(charger)):
                break  # the others have no more to offer
    # A trip that was just sent can leave a sensor with no robot in time, and the next review may be too late for that.
    yield from recalls(now)


def _next_review_s(now: Situation) -> float:
    """The next time at which a charger can be given a trip, or an unreachable sensor tried again."""
    calendar, lead_s = now.field.calendar, now.settings.lead_time_s
    times_s = [math.inf, *(charger.misses.trial_s for charger in now.fleet if charger.misses.stalled)]
    for charger in now.in_service:
        from_s = now.free_s[charger.name]
        if now.timetable:
            times_s.append(max(from_s, now.planned_departure_s(charger)) - lead_s)
        if now.settings.closed_loop and (now.timetable is None or now.at_risk.any()):
            times_s.append((from_s if charger.is_at_rest else max(from_s, now.full_s[charger.name])) - lead_s)
        if calendar.hours:
            close_s = calendar.opening_at(from_s)[1]
            times_s += [call_home_s(now, charger), calendar.earliest(close_s, math.inf)[0] - lead_s]
    if now.shut:
        times_s += [must_leave_s(now, charger) for charger in now.in_service]
        times_s += [time_s for each in now.shut.closed for time_s in (each.from_s, each.until_s - lead_s, each.until_s)]
    retries_s = now.estimates.unreachable_until_s
    retry_s = float(retries_s[retries_s > now.now_s].min(initial=math.inf))
    return min(retry_s, *(time_s for time_s in times_s if time_s > now.now_s + ROUNDING_S))
