"""A sensor that only just outlasts a closure has a robot kept for it, which leaves it full at the last moment."""

from __future__ import annotations

import math
from typing import NamedTuple

from gcha_ros.dispatch.estimate.belief import LIFT
from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.estimate.field import Draft, Window
from gcha_ros.dispatch.estimate.situation import ENOUGH_TO_LEAVE, Situation
from gcha_ros.dispatch.policy.charges import longest_charge_s
from gcha_ros.dispatch.policy.decisions import Departure
from gcha_ros.model import trips

# In s. A sensor that has more than this to spare, beyond a robot's way home and out again, is safe with ordinary trips.
_ONLY_JUST_S = 7200.0
# In s: what such a visit gives besides, so that a small error does not leave the battery short of full.
_TO_THE_BRIM_S = 10.0


class LastVisit(NamedTuple):
    depart_s: float
    stop: Draft


def _last_visit(now: Situation, charger: ChargerEstimate) -> LastVisit | None:
    """The one that this robot is kept for, unless its time has passed or some robot will be there then."""
    if now.shut is None or now.timetable:
        return None
    sensors, turn = _only_just_lasting(now), now.in_service.index(charger)
    if turn >= len(sensors) or now.shut.barred[i := sensors[turn]]:
        return None
    field, kind, forecast = now.field, now.field.charger, now.forecast
    dock_s = trips.driving_s(kind, field.way_to_m(charger.dock))
    end_s = float(now.shut.from_s[i] - field.home_s[i]) - 2 * dock_s
    lacking_j = now.estimates.full_j[i] - forecast.energy_j(i, end_s)
    charge_s = float((1 + LIFT) * lacking_j / now.estimates.delivered_w[i]) + _TO_THE_BRIM_S
    arrive_s = trips.arrival_for_s(kind, end_s - charge_s)
    if forecast.busy_until_s[i] > arrive_s or not now.served[i]:
        return None
    return LastVisit(arrive_s - float(field.out_s[i]), Draft(i, arrive_s, charge_s))


def _only_just_lasting(now: Situation) -> list[int]:
    """Those with the least to spare come first. One that no robot could bring through is left out."""
    assert now.shut is not None
    field, estimates, shut = now.field, now.estimates, now.shut
    i = (now.aims.served & (shut.from_s > now.now_s) & (shut.from_s < math.inf)).nonzero()[0]
    unvisited_s = shut.until_s[i] - shut.from_s[i] + trips.charge_starts_s(field.charger, field.round_s[i])
    spare_s = estimates.full_j[i] / estimates.drain_w[i] - unvisited_s
    is_close = (spare_s > 0) & (spare_s < _ONLY_JUST_S)
    return list(map(int, i[is_close][spare_s[is_close].argsort(kind="stable")]))


def before_its_last_visit(now: Situation, charger: ChargerEstimate, window: Window) -> Window:
    """What is left for another trip. The robot must be back in time, and one that recharges must still hold enough."""
    visit, kind = _last_visit(now, charger), now.field.charger
    if visit is None:
        return window
    needed_j = max(trips.WITH_MARGIN * now.field.used_j(visit.depart_s, [visit.stop]), ENOUGH_TO_LEAVE * kind.usable_j)
    latest_return_s = window.from_s + now.field.longest_trip_s
    if kind.recharge_w and trips.ready_s(kind, latest_return_s, needed_j) > visit.depart_s:
        window = window._replace(lacking_j=window.lacking_j + needed_j)
    return window._replace(close_s=min(window.close_s, visit.depart_s - kind.swap_s))


def last_trip(now: Situation, charger: ChargerEstimate) -> Departure | float:
    """The trip for that visit, or else the time at which to ask again. A robot that is late charges for less long."""
    visit = _last_visit(now, charger)
    if visit is None:
        return math.inf
    if not now.is_due(visit.depart_s):
        return visit.depart_s
    depart_s = max(visit.depart_s, now.free_s[charger.name], now.now_s + now.settings.start_delay_s)
    late_s, field = depart_s - visit.depart_s, now.field
    stop = Draft(visit.stop.sensor, visit.stop.arrive_s + late_s, 0.0)
    window = now.window_from(charger, depart_s, math.inf)
    back_s = trips.charge_starts_s(field.charger, stop.arrive_s) + float(field.home_s[stop.sensor])
    possible_s = longest_charge_s(field, window, window.lacking_j + field.used_j(depart_s, [stop]), back_s)
    charge_s = min(visit.stop.charge_s - late_s, possible_s)
    if charge_s <= 0 or not now.takes_orders(charger):
        return math.inf
    stops, why = [stop._replace(charge_s=charge_s)], "it had to be full at the last moment for a closure"
    return Departure(charger, depart_s, stops, is_rescue=True, for_sensor=stop.sensor, why=why)
