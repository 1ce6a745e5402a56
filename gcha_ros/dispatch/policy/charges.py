"""Fits a trip of the plan to what the sensors have reported."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gcha_ros.arrays import Floats, Mask
from gcha_ros.dispatch.estimate.belief import SLIGHT
from gcha_ros.dispatch.estimate.field import Draft, Field, Window
from gcha_ros.dispatch.estimate.forecast import Forecast
from gcha_ros.model import trips

# A sensor that draws at least this share of what the plan gives it counts as drawing that.
_AS_PLANNED = 0.98
# Of a charge's length. A smaller change is rounding, and the charge stays as planned.
_ROUNDING = 1e-6
_ROUNDING_S = 1e-3
_HALVINGS = 21


class Plans(NamedTuple):
    """What the timetable has in mind for each sensor, once this trip is made.

    The trip leaves its own sensors `short_s` seconds of their drain short of full.
    """

    next_visit_s: Floats
    must_last_to_s: Floats
    short_s: Mapping[int, float]


def delayed(field: Field, stops: Sequence[Draft], depart_s: float, held: Floats | None = None) -> list[Draft]:
    """The same charges, none earlier than planned, than the charger can be there, or than another has left."""
    charger, now_s, fitted = field.charger, depart_s, []
    wanted = {stop.sensor for stop in stops}
    others = [] if held is None else sorted(charge for charge in held.tolist() if charge[2] in wanted)
    for stop, leg_m in zip(stops, field.travel.legs_m([stop.sensor for stop in stops]), strict=False):
        arrive_s = max(stop.arrive_s, now_s + trips.driving_s(charger, leg_m))
        for start_s, end_s, sensor in others:
            gone_s = trips.charge_ends_s(charger, arrive_s, stop.charge_s) - _ROUNDING_S
            if sensor == stop.sensor and arrive_s < end_s and gone_s > trips.arrival_for_s(charger, start_s):
                arrive_s = end_s
        fitted.append(stop._replace(arrive_s=arrive_s))
        now_s = trips.charge_ends_s(charger, arrive_s, stop.charge_s)
    return fitted


def longest_charge_s(field: Field, window: Window, used_j: float, back_s: float) -> float:
    """What a trip can add, that without it takes `used_j` of a full battery and is back at `back_s`."""
    charger = field.charger
    by_readiness_s = (window.until_s - trips.ready_s(charger, back_s, used_j)) / trips.stretch(charger).charging
    return min(
        trips.affordable_charge_s(charger, charger.usable_j - used_j) + _ROUNDING,
        by_readiness_s,
        window.close_s - back_s,
    )


def fitted_to_need(
    field: Field,
    forecast: Forecast,
    stops: Sequence[Draft],
    window: Window,
    plans: Plans,
    blind: Mask,
    just_enough: bool = False,
) -> list[Draft]:
    """Trim each charge to what fills its sensor, and lengthen it where time and energy are left over.

    Each gets what its gauge leaves in doubt too. One that is `blind` is taken to have drawn all that the plan allows.
    With `just_enough`, none gets more than lasts until its next visit, which leaves a gap for other sensors.
    """
    charger, estimates, (depart_s, ready_by_s, close_s, lacking_j) = field.charger, forecast.estimates, window
    legs_m = field.travel.legs_m([stop.sensor for stop in stops])

    def filling_s(stop: Draft, doubt_j: float = 0.0, short_j: float = 0.0) -> float:
        i = stop.sensor
        gain_w = estimates.delivered_w[i] - forecast.drain_w[i]
        if gain_w <= 0:
            return stop.charge_s
        start_s = trips.charge_starts_s(charger, stop.arrive_s)
        level_j = forecast.energy_j(i, start_s) - doubt_j
        filled_s = max(float((estimates.full_j[i] + estimates.cells.taper_j[i] - short_j - level_j) / gain_w), 0.0)
        if not just_enough:
            return filled_s
        needed_j = max(forecast.drain_w[i], estimates.planned_w[i]) * (plans.must_last_to_s[i] - start_s)
        needed_j += estimates.reserve_j[i] + SLIGHT * estimates.full_j[i]
        return min(filled_s, max(float((needed_j - level_j) / estimates.delivered_w[i]), 0.0))

    def needed_s(stop: Draft) -> float:
        i = stop.sensor
        if (
            not just_enough
            and estimates.charged_s[i] == -math.inf
            and estimates.drain_w[i] > _AS_PLANNED * estimates.planned_w[i]
        ):
            return stop.charge_s  # as in the paper, the first period is waited out, so that the timetable holds
        # A sensor that fills early is kept full until a full battery lasts to its next visit.
        full_until_s = float(
            plans.must_last_to_s[i] - field.usable_j[i] / max(forecast.drain_w[i], estimates.planned_w[i])
        )
        filled_s = filling_s(stop, estimates.doubt_j[i] + SLIGHT * estimates.capacity_j[i])
        if blind[i]:
            filled_s *= max(estimates.planned_w[i] / forecast.drain_w[i], 1.0)
        needed_s = max(filled_s, trips.arrival_for_s(charger, full_until_s - stop.arrive_s))
        return needed_s if needed_s < stop.charge_s * (1 - _ROUNDING) else stop.charge_s

    def gone_by_s(stop: Draft) -> float:
        return trips.arrival_for_s(charger, float(plans.next_visit_s[stop.sensor]))

    trimmed = [stop._replace(charge_s=needed_s(stop)) for stop in delayed(field, stops, depart_s, forecast.held)]
    used_j = field.used_j(depart_s, trimmed) + lacking_j
    spare_s = trips.affordable_charge_s(charger, charger.usable_j - used_j)
    back_by_s = ready_by_s - trips.turnaround_s(charger, used_j)
    if charger.recharge_w:
        back_s = trips.charge_ends_s(charger, *trimmed[-1][1:]) + trips.driving_s(charger, legs_m[-1])
        spare_s = min(spare_s, max(back_by_s - back_s, 0.0) / trips.stretch(charger).charging)
    if spare_s < -_ROUNDING_S:
        longest = max(trimmed, key=lambda stop: stop.charge_s)
        trimmed[trimmed.index(longest)] = longest._replace(charge_s=max(longest.charge_s + spare_s, 0.0))
    reaches_reserve_s = forecast.falls_to_s(estimates.reserve_j)
    # The latest that each stop may end, if every later one is to be in time and the charger ready for its next trip.
    latest_ends_s = [min(back_by_s, close_s) - trips.driving_s(charger, legs_m[-1])]
    for stop, leg_m in zip(reversed(trimmed[1:]), reversed(legs_m[1:-1]), strict=True):
        start_s = min(min(latest_ends_s[-1], gone_by_s(stop)) - stop.charge_s, reaches_reserve_s[stop.sensor])
        latest_ends_s.append(trips.arrival_for_s(charger, start_s) - trips.driving_s(charger, leg_m))
    fitted, leave_s = [], -math.inf
    for stop, leg_m, latest_end_s in zip(trimmed, legs_m, reversed(latest_ends_s), strict=False):
        stop = stop._replace(arrive_s=max(stop.arrive_s, leave_s + trips.driving_s(charger, leg_m)))
        start_s = trips.charge_starts_s(charger, stop.arrive_s)
        latest_end_s = min(latest_end_s, trips.arrival_for_s(charger, forecast.next_charge_s(stop.sensor, start_s)))
        latest_end_s = min(latest_end_s, gone_by_s(stop))
        wanted_s = filling_s(stop, short_j=plans.short_s[stop.sensor] * estimates.mean_w[stop.sensor])
        extra_s = min(wanted_s - stop.charge_s, spare_s, latest_end_s - start_s - stop.charge_s)
        extra_s = extra_s if extra_s > _ROUNDING * stop.charge_s else 0.0
        spare_s -= extra_s
        fitted.append(stop._replace(charge_s=stop.charge_s + extra_s))
        leave_s = start_s + fitted[-1].charge_s
    return [_within_its_limit(field, forecast, stop) for stop in fitted]


def _within_its_limit(field: Field, forecast: Forecast, stop: Draft) -> Draft:
    """A charge that would pass `charge_to` begins later. It still ends on time, so the sensor lasts as was planned."""
    i, estimates = stop.sensor, forecast.estimates
    if estimates.cells.limit_j.item(i) == math.inf:
        return stop
    drain_w, start_s = forecast.drain_w.item(i), trips.charge_starts_s(field.charger, stop.arrive_s)
    # What the sensor draws while the robot waits makes room for more, so the wait is found by halving.
    early_s, wait_s = 0.0, stop.charge_s
    for _ in range(_HALVINGS):
        middle_s = (early_s + wait_s) / 2
        fits = stop.charge_s - middle_s <= estimates.cells.longest_s(
            i, forecast.energy_j(i, start_s + middle_s), drain_w
        )
        early_s, wait_s = (early_s, middle_s) if fits else (middle_s, wait_s)
    return Draft(i, stop.arrive_s + wait_s, stop.charge_s - wait_s) if wait_s > _ROUNDING * stop.charge_s else stop
