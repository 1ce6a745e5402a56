"""Sensors that only just outlast a closure are filled on the robots' last trips, which end just as it begins.

Those trips are made up together, and backwards in time, so that the sensors with the least to spare are filled last.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.dispatch.estimate.belief import LIFT
from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.estimate.closures import Shut
from gcha_ros.dispatch.estimate.field import Draft, Window
from gcha_ros.dispatch.estimate.situation import ENOUGH_TO_LEAVE, Situation
from gcha_ros.dispatch.policy.decisions import Departure, LookAgain
from gcha_ros.model import trips

# In s. A sensor that has more than this to spare, beyond a robot's way home and out again, is safe with ordinary trips.
_ONLY_JUST_S = 7200.0
# In s: other trips fill the round's sensors within this time before the closure, so that its own charges are short.
READY_S = 10_800.0
# In s: what such a charge gives besides, so that a small error does not leave the battery short of full.
_TO_THE_BRIM_S = 10.0
# In s. A stop must make its sensor last this much longer.
_LEAST_GAIN_S = 60.0


class LastTrip(NamedTuple):
    depart_s: float
    stops: list[Draft]


def last_round(now: Situation) -> dict[str, LastTrip]:
    """By the names of the robots that have a part in it, and have not yet left."""
    if now.shut is None or now.timetable:
        return {}
    field, kind, chargers = now.field, now.field.charger, now.in_service
    free_s = np.array([max(now.free_s[c.name], now.now_s + now.settings.start_delay_s) for c in chargers])
    docks_s = np.array([2 * trips.driving_s(kind, field.way_to_m(c.dock)) for c in chargers])
    # Where and when each robot's trip begins so far. A new stop goes in front of that.
    places, arrivals_s = np.full(len(chargers), field.travel.station), np.full(len(chargers), math.inf)
    empty_s, planned = now.forecast.empty_s(now.now_s), dict[str, LastTrip]()
    for i in _only_just_lasting(now, now.shut):
        from_s = trips.charge_starts_s(kind, np.maximum(free_s + field.out_s[i], now.forecast.busy_until_s[i]))
        goes_on_s = arrivals_s - trips.driving_s(kind, field.travel.many(i, places))
        until_s = np.minimum(goes_on_s, now.shut.from_s[i] - field.home_s[i] - docks_s)
        for k, stop in _stops_that_help(now, now.shut, i, empty_s[i], from_s, until_s):
            if trip := _with_a_first_stop(now, chargers[k], planned.get(chargers[k].name), stop):
                planned[chargers[k].name], places[k], arrivals_s[k] = trip, i, trip.stops[0].arrive_s
                break
    return planned


def _only_just_lasting(now: Situation, shut: Shut) -> list[int]:
    """Those of the next closure, with the least to spare first. One that no robot could bring through is left out."""
    field, estimates = now.field, now.estimates
    i = (now.served & now.own & ~shut.barred & (shut.from_s < math.inf)).nonzero()[0]
    unvisited_s = shut.until_s[i] - shut.from_s[i] + trips.charge_starts_s(field.charger, field.round_s[i])
    spare_s = estimates.full_j[i] / estimates.drain_w[i] - unvisited_s
    is_close = (spare_s > 0) & (spare_s < _ONLY_JUST_S)
    is_close &= shut.from_s[i] == shut.from_s[i][is_close].min(initial=math.inf)
    return list(map(int, i[is_close][spare_s[is_close].argsort(kind="stable")]))


def _stops_that_help(
    now: Situation, shut: Shut, i: int, empty_s: float, from_s: Floats, until_s: Floats
) -> Iterator[tuple[int, Draft]]:
    """Robot k could charge this sensor between `from_s[k]` and `until_s[k]`. The best offer comes first.

    A robot that is late charges for less long. It is left out if the sensor would then not outlast the closure.
    """
    estimates, kind = now.estimates, now.field.charger
    life_s = estimates.full_j[i] / estimates.drain_w[i]
    life_a_second_s = estimates.delivered_w[i] / estimates.drain_w[i]
    most_lacking_s = life_s if now.now_s > shut.from_s[i] - READY_S else READY_S
    lacking_s = np.clip(until_s + life_s - empty_s, 0.0, most_lacking_s)
    charge_s = np.minimum((1 + LIFT) * lacking_s / life_a_second_s + _TO_THE_BRIM_S, until_s - from_s)
    lasts_to_s = until_s + life_s - np.maximum(lacking_s - charge_s * life_a_second_s, 0.0)
    reached_again_s = trips.charge_starts_s(kind, shut.until_s[i] + now.field.out_s[i])
    helps = ((charge_s > 0) & (lasts_to_s > max(empty_s + _LEAST_GAIN_S, reached_again_s))).nonzero()[0]
    for k in helps[(-lasts_to_s[helps]).argsort(kind="stable")].tolist():
        yield k, Draft(i, trips.arrival_for_s(kind, until_s.item(k) - charge_s.item(k)), charge_s.item(k))


def _with_a_first_stop(now: Situation, charger: ChargerEstimate, trip: LastTrip | None, stop: Draft) -> LastTrip | None:
    """The new charge is no longer than what the robot has energy left for."""
    field, later = now.field, trip.stops if trip else []
    depart_s = stop.arrive_s - float(field.out_s[stop.sensor])
    used_j = now.window_from(charger, depart_s, math.inf).lacking_j + field.used_j(depart_s, [stop, *later])
    too_long_s = max(trips.affordable_charge_s(field.charger, used_j - field.charger.usable_j), 0.0)
    if too_long_s >= stop.charge_s:
        return None
    shortened = Draft(stop.sensor, stop.arrive_s + too_long_s, stop.charge_s - too_long_s)
    return LastTrip(depart_s + too_long_s, [shortened, *later])


def before_its_last_trip(now: Situation, trip: LastTrip, window: Window) -> Window:
    """What is left for another trip. The robot must be back in time, and one that recharges must still hold enough."""
    kind = now.field.charger
    needed_j = max(trips.WITH_MARGIN * now.field.used_j(*trip), ENOUGH_TO_LEAVE * kind.usable_j)
    latest_return_s = window.from_s + now.field.longest_trip_s
    if kind.recharge_w and trips.ready_s(kind, latest_return_s, needed_j) > trip.depart_s:
        window = window._replace(lacking_j=window.lacking_j + needed_j)
    return window._replace(close_s=min(window.close_s, trip.depart_s - kind.swap_s))


def last_trips(now: Situation) -> Iterator[Departure | LookAgain]:
    """Each trip of the round that is due, and for each other one the time at which to send it."""
    why = "it had to be full at the last moment for a closure"
    for name, (depart_s, stops) in last_round(now).items():
        if not now.is_due(depart_s):
            yield LookAgain(depart_s - now.settings.lead_time_s)
        elif now.takes_orders(charger := now.fleet[name]):
            yield Departure(
                charger, depart_s, stops, is_rescue=True, for_sensor=stops[-1].sensor, why=why, is_firm=True
            )
