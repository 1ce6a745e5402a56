"""No robot is out after hours."""

from __future__ import annotations

import math
from collections.abc import Sequence

from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.estimate.field import Draft, Field
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.model import trips

# In s. A trip that ends this little after the close is on time.
_ROUNDING_S = 1e-3
# A robot that is called home for the close is given this many times the drive, since it has been slow already.
ROOM = 1.1


def back_by(field: Field, stops: Sequence[Draft], close_s: float) -> list[Draft]:
    """Without what would keep the robot out beyond `close_s`."""
    kept: list[Draft] = []
    for stop in stops:
        left_s = close_s - float(field.home_s[stop.sensor]) - trips.charge_starts_s(field.charger, stop.arrive_s)
        if left_s < stop.charge_s - _ROUNDING_S:
            return [*kept, stop._replace(charge_s=left_s)] if left_s > 0 else kept
        kept.append(stop)
    return kept


def call_home_s(now: Situation, charger: ChargerEstimate) -> float:
    """When a robot that has fallen behind must turn round. Infinite if it will be back in time."""
    field, index = now.field, now.field.scenario.index
    visits = [visit for visit in charger.visits(field.charger) if visit.sensor in index] if field.calendar.hours else []
    if not visits or charger.recalled_s is not None:
        return math.inf
    open_s, close_s = field.calendar.opening_at(now.now_s)
    if open_s > now.now_s:
        return now.now_s if visits[0].start_s < open_s else math.inf
    reopens_s, dock_s = (
        field.calendar.earliest(close_s + 1)[0],
        trips.driving_s(field.charger, field.way_to_m(charger.dock)),
    )
    for visit in (visit for visit in visits if visit.start_s < reopens_s):
        home_s = float(field.home_s[index[visit.sensor]]) + dock_s
        if visit.end_s + home_s > close_s + _ROUNDING_S:
            return close_s - ROOM * max(
                home_s, *(float(field.home_s[index[v.sensor]]) for v in visits if v.start_s <= visit.start_s)
            )
    return math.inf
