"""The trips of the timetable."""

from __future__ import annotations

from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.estimate.field import Draft
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.charges import delayed, fitted_to_need
from gcha_ros.dispatch.policy.closing import back_by
from gcha_ros.dispatch.policy.decisions import Departure
from gcha_ros.dispatch.policy.modes import needs_longer_gaps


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
            visits_s, blind = timetable.next_visits_s(timetable.cursors), now.estimates.is_blind(now.now_s)
            stops = fitted_to_need(now.field, now.forecast, stops, window, visits_s, blind, others_need_time)
            stops, return_s = [stop for stop in stops if stop.charge_s > 0], 0.0
        # A trip belongs to its own opening. What does not fit that is left to rescues.
        close_s = min(window.close_s, now.field.calendar.opening_at(offset_s + trip.depart_s + 1e-3)[1])
        if stops := back_by(now.field, stops, close_s):
            return Departure(charger, depart_s, stops, min(return_s, close_s))
    return None
