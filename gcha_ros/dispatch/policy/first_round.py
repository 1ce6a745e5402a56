"""When a closure ends, more sensors may be nearly empty than there are robots. The robots then share them out.

Other trips are made up one at a time, and each counts on the other robots for what it leaves out. These are made up
together, since no robot has the time to make up for another.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product

from gcha_ros.arrays import Ints
from gcha_ros.dispatch.estimate.closures import Shut
from gcha_ros.dispatch.estimate.field import Field, Window
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.decisions import Departure
from gcha_ros.dispatch.policy.needs import Needs
from gcha_ros.dispatch.policy.queue import LEAST_CHARGE
from gcha_ros.dispatch.policy.route import Route
from gcha_ros.model import trips

# In s. A sensor with more time left than this can wait until the robots are back from their first round.
_CANNOT_WAIT_S = 3600.0
# Each sensor must be reached within one of these shares of the time that it has left. The safest comes first.
_OF_THE_TIME_LEFT = (0.8, 0.97)
# Each gets one of these shares of a full charge. The safest comes first.
_OF_A_CHARGE = (LEAST_CHARGE, LEAST_CHARGE / 2, LEAST_CHARGE / 4)
# The round takes no more sensors than this, which bounds its work.
_MOST_SENSORS = 64


def first_round(now: Situation) -> list[Departure]:
    if now.shut is None or now.timetable:
        return []
    opens_s = float(now.shut.until_s[now.shut.barred].min(initial=math.inf))
    if not now.is_due(opens_s):
        return []
    chargers = [c for c in now.in_service if now.takes_orders(c) and not c.failures]
    line = _cannot_wait(now, now.shut, opens_s)[:_MOST_SENSORS]
    if len(line) <= len(chargers):
        return []
    from_s = max(opens_s, now.now_s + now.settings.start_delay_s)
    windows = [now.window_from(c, max(now.free_s[c.name], from_s), math.inf) for c in chargers]
    routes = _shared_out(now, line, windows, opens_s)
    why = "it was nearly empty at the end of a closure"
    return [
        Departure(charger, window.from_s, stops, is_rescue=True, for_sensor=stops[0].sensor, why=why, is_firm=True)
        for charger, window, route in zip(chargers, windows, routes, strict=True)
        if (stops := route.timing.drafts)
    ]


def _cannot_wait(now: Situation, shut: Shut, opens_s: float) -> Ints:
    """Of the sensors whose closure ends at this time, those that a robot could still save. The most urgent is first."""
    i = (now.at_risk & shut.barred & (shut.until_s == opens_s) & (now.forecast.charge_due_s == math.inf)).nonzero()[0]
    spare_s = now.forecast.empty_s(now.now_s)[i] - opens_s - now.field.out_s[i]
    is_urgent = (spare_s > 0) & (spare_s < _CANNOT_WAIT_S)
    return i[is_urgent][spare_s[is_urgent].argsort(kind="stable")]


def _shared_out(now: Situation, line: Ints, windows: Sequence[Window], opens_s: float) -> list[Route]:
    """A route for each robot. Of the ways that reach the most sensors, the safest is taken."""
    needs, best, most_reached = Needs(now), list[Route](), -1
    for of_the_time_left, of_a_charge in product(_OF_THE_TIME_LEFT, _OF_A_CHARGE):
        needs.deadline_s[line] = opens_s + of_the_time_left * (needs.empty_s[line] - opens_s)
        routes = [Route(now, needs, window, line, of_a_charge, fills=True) for window in windows]
        for place in range(len(line)):
            _put_in(now.field, routes, place)
        reached = sum(len(route.order) for route in routes)
        if reached == len(line):
            return routes
        if reached > most_reached:
            best, most_reached = routes, reached
    return best


def _put_in(field: Field, routes: Sequence[Route], place: int) -> None:
    """It goes where that trip then ends soonest, of the positions at which no sensor is late. There may be none."""
    choices = [
        (route.timing.ready_s + trips.driving_s(field.charger, detour_m), k, position)
        for k, route in enumerate(routes)
        for position, detour_m in enumerate(route.detours_m()[:, place].tolist())
    ]
    for _, k, position in sorted(choices):
        if routes[k].add(place, position, math.inf, -math.inf, may_be_late=not routes[k].order):
            return
