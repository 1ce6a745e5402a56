"""The trips of the timetable."""

from __future__ import annotations

from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.estimate.field import Draft, Window
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.charges import Plans, delayed, fitted_to_need
from gcha_ros.dispatch.policy.closing import back_by
from gcha_ros.dispatch.policy.decisions import Departure
from gcha_ros.dispatch.policy.modes import needs_longer_gaps
from gcha_ros.model import trips


def planned_trip(now: Situation, charger: ChargerEstimate) -> Departure | None:
    """The charger's next trip of the timetable, if it is time to send it. Moves its slot's cursor on."""
    timetable, slot = now.timetable, now.slot_of.get(charger.name)
    while timetable and slot is not None and now.is_due(now.planned_departure_s(charger)) and now.takes_orders(charger):
        trip, offset_s = timetable.next_trip(slot)
        others_need_time = now.settings.closed_loop and needs_longer_gaps(now)
        timetable.cursors[slot] += 1
        depart_s = max(offset_s + trip.depart_s, now.free_s[charger.name])
        stops = [
            Draft(i, offset_s + stop.arrive_s, stop.charge_s) for i, stop in timetable.stops(trip) if now.served[i]
        ]
        window = now.window_from(charger, depart_s, timetable.next_trip(slot).depart_s)
        if stops and not now.settings.closed_loop:
            stops, return_s = delayed(now.field, stops, depart_s), offset_s + trip.return_s
        elif stops:
            visits_s = timetable.next_visits_s(timetable.cursors)
            plans = Plans(visits_s, visits_s + timetable.in_hand_s(), timetable.short_of_full_s(trip))
            stops, return_s = _fitted(now, stops, window, plans, others_need_time), 0.0
            if stops and others_need_time:
                # The robot does not wait for the planned times, so that the time that was saved comes in one piece.
                early = [stop._replace(arrive_s=max(depart_s, _earliest_s(now, stop, plans))) for stop in stops]
                stops = _fitted(now, early, window, plans, True)
        # A trip belongs to its own opening. What does not fit that is left to rescues.
        close_s = min(window.close_s, now.field.calendar.opening_at(offset_s + trip.depart_s + 1e-3)[1])
        if stops := back_by(now.field, stops, close_s):
            return Departure(charger, depart_s, stops, min(return_s, close_s))
    return None


def _earliest_s(now: Situation, stop: Draft, plans: Plans) -> float:
    """If a robot came any sooner, even a full battery would not last as long as the plan needs."""
    i, estimates = stop.sensor, now.estimates
    full_until_s = plans.must_last_to_s[i] - (estimates.full_j[i] - estimates.reserve_j[i]) / estimates.drain_w[i]
    return min(trips.arrival_for_s(now.field.charger, float(full_until_s) - stop.charge_s), stop.arrive_s)


def _fitted(now: Situation, stops: list[Draft], window: Window, plans: Plans, just_enough: bool) -> list[Draft]:
    blind = now.estimates.is_blind(now.now_s)
    fitted = fitted_to_need(now.field, now.forecast, stops, window, plans, blind, just_enough)
    return [stop for stop in fitted if stop.charge_s > 0]
