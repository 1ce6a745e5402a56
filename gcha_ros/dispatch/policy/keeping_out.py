"""No robot is in a part of the field that an operator has closed."""

from __future__ import annotations

import math

from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.estimate.closures import Closed
from gcha_ros.dispatch.estimate.field import Draft, Field
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.closing import ROOM
from gcha_ros.dispatch.policy.decisions import Departure
from gcha_ros.ground.areas import touches
from gcha_ros.model import trips

# In s. A robot that is this little over the edge of a closure is on time.
_ROUNDING_S = 1.0


def _breached(field: Field, closed: Closed, came_from: int, sensor: int, start_s: float, end_s: float) -> bool:
    """Whether a robot is where it must not be, on its way to this charge, during it, or on its way home."""
    travel = field.travel
    leg_s = trips.driving_s(field.charger, travel.between(came_from, sensor))
    sets_out_s = trips.arrival_for_s(field.charger, start_s) - leg_s
    if sets_out_s > closed.until_s - _ROUNDING_S or end_s + field.home_s[sensor] < closed.from_s + _ROUNDING_S:
        return False
    if closed.sensors[sensor]:
        return True
    return touches(closed.area, travel.route(travel.points[came_from], travel.points[sensor]))


def kept_out(now: Situation, departure: Departure) -> Departure | None:
    """The same trip without what a closure forbids. A charge that runs into one is cut short, and ends the trip."""
    if now.shut is None:
        return departure
    field, came_from, kept = now.field, now.field.travel.station, list[Draft]()
    for stop in departure.stops:
        start_s = trips.charge_starts_s(field.charger, stop.arrive_s)
        charge = (came_from, stop.sensor, start_s, start_s + stop.charge_s)
        from_s = min((each.from_s for each in now.shut.closed if _breached(field, each, *charge)), default=math.inf)
        left_s = from_s - start_s - float(field.home_s[stop.sensor])
        if left_s > 0:
            kept.append(stop._replace(charge_s=min(stop.charge_s, left_s)))
            came_from = stop.sensor
            if from_s < math.inf:
                break
    if kept == departure.stops:
        return departure
    return departure._replace(stops=kept, return_s=0.0) if kept else None


def must_leave_s(now: Situation, charger: ChargerEstimate) -> float:
    """When a robot must turn round, whose trip is older than a closure or has fallen behind. Else infinite."""
    if now.shut is None or charger.recalled_s is not None:
        return math.inf
    field, index = now.field, now.field.scenario.index
    came_from, farthest_s = None, 0.0
    for visit in (visit for visit in charger.visits(field.charger) if visit.sensor in index):
        i = index[visit.sensor]
        farthest_s = max(farthest_s, float(field.home_s[i]))
        for each in (each for each in now.shut.closed if each.until_s > now.now_s):
            if _breached(field, each, i if came_from is None else came_from, i, visit.start_s, visit.end_s):
                return each.from_s - ROOM * farthest_s
        came_from = i
    return math.inf
