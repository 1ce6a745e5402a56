"""A spare covers another station that is short of a robot, if its battery takes it there."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.estimate.field import Draft
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.decisions import Departure
from gcha_ros.model import trips

# In s. A trip needs a stop, so the robot calls at a sensor on its way, for at least this long.
_CALL_S = 1.0
# Of the battery that the way leaves: what may go to a sensor that cannot wait.
_GIVEN = 0.5


def loan(short: Situation, others: Sequence[Situation]) -> Departure | None:
    """The trip that brings the nearest spare over, by way of the sensor that is most in need."""
    field, kind = short.field, short.field.charger
    closed = (each for now in others if now.shut for each in now.shut.closed)
    if any(each.from_s - field.longest_trip_s < short.now_s < each.until_s for each in closed):
        return None
    offers: list[tuple[float, int, ChargerEstimate, Situation]] = [
        (field.travel.between(now.field.travel.station, field.travel.station), k, charger, now)
        for now in others
        if now.spares > 0
        for k, charger in enumerate(now.in_service)
        if charger.name not in now.slot_of
        and (not charger.trips_held or now.takes_orders(charger))
        and charger.recalled_s is None
    ]
    reaches_reserve_s = short.forecast.falls_to_s(short.estimates.reserve_j)
    for _, _, charger, now in sorted(offers, key=lambda offer: offer[:2]):
        there_m = now.field.travel.out_m
        with np.errstate(invalid="ignore"):
            way_j = trips.energy_j(kind, there_m + field.home_m, _CALL_S, trips.docking_s(kind))
        left_j = kind.usable_j - trips.WITH_MARGIN * way_j
        possible = (
            short.own
            & field.in_range
            & ~short.estimates.paused
            & (short.estimates.skips == 0)
            & (left_j > 0)
            & (short.forecast.charge_due_s == math.inf)
        ).nonzero()[0]
        if not len(possible):
            continue
        i = int(possible[(there_m + field.home_m)[possible].argmin()])
        pressing = int(possible[reaches_reserve_s[possible].argmin()])
        if reaches_reserve_s[pressing] < field.after(now.now_s + trips.driving_s(kind, there_m[i]), 0.5):
            i = pressing
        driving_s = trips.driving_s(kind, float(there_m[i]))
        # It sets out with what the way takes, which may be more than a trip at home.
        ready_s = charger.free_s(kind, now.now_s) - trips.recharge_s(kind, float(left_j[i]) * (1 - _GIVEN))
        out_s = trips.charge_ends_s(kind, driving_s, _CALL_S) + float(field.home_s[i])
        depart_s, close_s = field.calendar.earliest(max(ready_s, now.now_s + now.settings.start_delay_s), out_s)
        if not now.is_due(depart_s) or depart_s + out_s > close_s:
            continue
        room_j = short.estimates.full_j[i] - short.forecast.energy_j(i, depart_s + driving_s)
        most_s = min(trips.affordable_charge_s(kind, _GIVEN * float(left_j[i])), close_s - depart_s - out_s)
        charge_s = min(float(room_j / short.estimates.delivered_w[i]), most_s) if i == pressing else 0.0
        stops = [Draft(i, depart_s + driving_s, max(charge_s, _CALL_S))]
        why = "a spare was on its way to this station"
        return Departure(charger, depart_s, stops, is_rescue=True, first_m=float(there_m[i]), for_sensor=i, why=why)
    return None
