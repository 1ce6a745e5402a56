"""Fits a trip of the plan to what the sensors have reported."""

from __future__ import annotations

import math
from collections.abc import Sequence

from gcha_ros.arrays import Floats
from gcha_ros.dispatch.estimate.field import Call, Field
from gcha_ros.dispatch.estimate.forecast import Outlook
from gcha_ros.dispatch.policy.rescue import Window

_AS_PLANNED = 0.98


def delayed(field: Field, calls: Sequence[Call], depart_s: float) -> list[Call]:
    """The same charges, none earlier than planned or than the charger can be there."""
    charger, now_s, fitted = field.charger, depart_s, []
    for call, leg_m in zip(calls, field.travel.legs_m([call.sensor for call in calls]), strict=False):
        fitted.append(call._replace(arrive_s=max(call.arrive_s, now_s + leg_m / charger.speed_mps)))
        now_s = fitted[-1].arrive_s + charger.stop_overhead_s + call.charge_s
    return fitted


def fitted_to_need(
    field: Field,
    outlook: Outlook,
    calls: Sequence[Call],
    window: Window,
    next_visits_s: Floats,
    fresh_since_s: float,
) -> list[Call]:
    """Trim each charge to what fills its sensor, and lengthen it where time and energy are left over.

    A sensor with no recent reading gets its planned charge.
    """
    charger, ledger, (depart_s, ready_by_s) = field.charger, outlook.ledger, window
    legs_m = field.travel.legs_m([call.sensor for call in calls])

    def filling_s(call: Call) -> float:
        i = call.sensor
        gain_w = charger.delivered_w - outlook.drain_w[i]
        if ledger.heard_s[i] < fresh_since_s or gain_w <= 0:
            return call.charge_s
        return float((ledger.capacity_j[i] - outlook.energy_j(i, call.arrive_s + charger.stop_overhead_s)) / gain_w)

    def needed_s(call: Call) -> float:
        i = call.sensor
        if ledger.charged_s[i] == -math.inf and ledger.recent_w[i] > _AS_PLANNED * ledger.planned_w[i]:
            return call.charge_s  # as in the paper, the first period is waited out, so that the timetable holds
        # A sensor that fills early is kept full until a full battery lasts to its next visit.
        full_until_s = float(next_visits_s[call.sensor] - field.usable_j[call.sensor] / outlook.drain_w[call.sensor])
        needed_s = max(filling_s(call), full_until_s - call.arrive_s - charger.stop_overhead_s)
        return needed_s if needed_s < call.charge_s * (1 - 1e-6) else call.charge_s

    trimmed = [call._replace(charge_s=needed_s(call)) for call in delayed(field, calls, depart_s)]
    spare_s = (
        charger.usable_j - charger.trip_energy_j(sum(legs_m), sum(c.charge_s for c in trimmed))
    ) / charger.power_w
    # The latest that each stop may end, if every later one is to be in time and the charger ready for its next trip.
    latest_ends_s = [ready_by_s - charger.swap_s - legs_m[-1] / charger.speed_mps]
    for call, leg_m in zip(reversed(trimmed[1:]), reversed(legs_m[1:-1]), strict=True):
        start_s = min(latest_ends_s[-1] - call.charge_s, outlook.due_s[call.sensor])
        latest_ends_s.append(start_s - charger.stop_overhead_s - leg_m / charger.speed_mps)
    fitted, leave_s = [], -math.inf
    for call, leg_m, latest_end_s in zip(trimmed, legs_m, reversed(latest_ends_s), strict=False):
        call = call._replace(arrive_s=max(call.arrive_s, leave_s + leg_m / charger.speed_mps))
        start_s = call.arrive_s + charger.stop_overhead_s
        extra_s = min(filling_s(call) - call.charge_s, spare_s, latest_end_s - start_s - call.charge_s)
        extra_s = extra_s if extra_s > 1e-6 * call.charge_s else 0.0
        spare_s -= extra_s
        fitted.append(call._replace(charge_s=call.charge_s + extra_s))
        leave_s = start_s + fitted[-1].charge_s
    return fitted
