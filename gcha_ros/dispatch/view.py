"""The whole fleet at one moment, for the console. Sensors are columns, in the scenario's order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.dispatch.concerns import Concerns
from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.health import plan_health

# For each robot: how many trips of the timetable are shown beyond those that it holds, and how many stops of each.
_TRIPS_AHEAD, _MOST_STOPS = 6, 200
_EVENTS = 200
NONE = -1
"""Stands for a value that is unknown, or a time that never comes."""


def fleet_view(
    dispatcher: Dispatcher, now_s: float, problems: Sequence[str] = (), is_settled: bool = True
) -> dict[str, Any]:
    """Times count from now, but for `clock_s` and those of the events, the closures and the emptied sensors."""
    estimates, calendar, journal = dispatcher.estimates, dispatcher.calendar, dispatcher.journal
    next_s = dispatcher.next_visits_s()
    concerns, clock_s = Concerns(dispatcher, now_s), now_s - calendar.offset_s
    events = list(journal)[-_EVENTS:]
    return {
        "run": dispatcher.run_id,
        "clock_s": clock_s,
        "settled": is_settled,
        "simulated": calendar.simulated,
        "plan": plan_health(dispatcher, now_s).values,
        "chargers": [_charger(dispatcher, charger, now_s) for charger in dispatcher.fleet],
        "sensors": {
            "energy_j": _column(concerns.energy_j, 1),
            "empty_in_s": _column(concerns.energy_j / estimates.drain_w),
            "reading_j": _column(estimates.last_share * estimates.capacity_j, 1),
            "reading_age_s": _column(now_s - estimates.heard_s),
            "next_visit_in_s": _column(np.where(estimates.paused, math.inf, next_s - now_s)),
            "drain_w": _column(estimates.drain_w, 7),
            "paused": estimates.paused.astype(int).tolist(),
        },
        "concerns": concerns.listed(problems, is_settled),
        "emptied": concerns.emptied() if is_settled else [],
        "nearly_empty": concerns.nearly_empty(),
        "first_to_empty": concerns.first_to_empty(),
        "closures": [each._asdict() for each in dispatcher.stations.closures.standing(clock_s)],
        "events_written": journal.written,
        "events": [event._replace(at_s=event.at_s - calendar.offset_s) for event in events],
    }


def _column(values: Floats, digits: int = 0) -> list[float]:
    known = np.where(np.isfinite(values), np.clip(values, 0, 1e12), NONE).round(digits)
    return list((known if digits else known.astype(np.int64)).tolist())


def _charger(dispatcher: Dispatcher, charger: ChargerEstimate, now_s: float) -> dict[str, Any]:
    status, kind, index = charger.status, dispatcher.field.charger, dispatcher.field.scenario.index
    lost, timetable = charger.is_lost(now_s), dispatcher.timetable
    held = [trip.visits for trip in status.trips] if status and not lost else []
    held += [pending.visits(kind) for pending in charger.pending.values()]
    trips = [
        {"sent": True, "start_in_s": round(visits[0].start_s - now_s), "end_in_s": round(visits[-1].end_s - now_s)}
        | {"sensors": [index[visit.sensor] for visit in visits[:_MOST_STOPS] if visit.sensor in index]}
        for visits in held
        if visits
    ]
    by_need = any(now.timetable is None and charger in now.in_service for now in dispatcher.stations.situations)
    slot = timetable.slot_of.get(charger.name) if timetable and not by_need else None
    if timetable and slot is not None and not (charger.absence(now_s) or dispatcher.paused):
        for trip, offset_s in (timetable.next_trip(slot, ahead) for ahead in range(_TRIPS_AHEAD)):
            start_s, end_s = (round(offset_s + time_s - now_s) for time_s in (trip.depart_s, trip.return_s))
            sensors = [timetable.index[s.sensor] for s in trip.stops[:_MOST_STOPS] if s.sensor in timetable.index]
            trips.append({"sent": False, "start_in_s": start_s, "end_in_s": end_s, "sensors": sensors})
    return {
        "id": charger.name,
        "state": "lost" if lost else status.state.name.lower() if status else "unknown",
        "in_service": not charger.absence(now_s),
        "withdrawn": charger.withdrawn,
        "spare": slot is None and not by_need,
        "why": charger.why_absent(now_s) or (status.problem if status else ""),
        "station": charger.station,
        "position": status.position if status else None,
        "battery": _finite(status.energy_j / kind.battery_j) if status and status.energy_j is not None else None,
        "delay_s": _finite(status.delay_s) if status else 0,
        "trips": trips,
    }


def _finite(value: float) -> float | None:
    return round(value, 3) if math.isfinite(value) else None
