"""How much driving safety is worth: a budget, as a multiple of what the plan drives."""

from __future__ import annotations

from gcha_ros.dispatch.policy.floors import roughness
from gcha_ros.model.hours import DAY_S
from gcha_ros.model.plan import Plan

# In multiples of the plan's driving: what a field may take without surprises, with them, and with full
# care. Robots that go wherever a battery is low, with no plan, drive about seven times as far as the plan.
_CALM, _ROUGH, _WITH_CARE = 1.38, 1.9, 2.5
# The budget is balanced over a day, or over this many of the plan's trips if those take longer.
_TRIPS = 4


def _balanced_over_m(plan: Plan) -> float:
    trips_a_day = sum(len(schedule.trips) * DAY_S / schedule.cycle_s for schedule in plan.chargers)
    return max(plan.travel_m_per_day * max(1.0, _TRIPS / max(trips_a_day, 1e-9)), 1e-9)


def allowed_driving(spread: float, care: float) -> float:
    """In multiples of the plan's."""
    return _CALM + (_ROUGH - _CALM) * roughness(spread) + (_WITH_CARE - _ROUGH) * care


def balance_after(balance_m: float, plan: Plan, allowed: float, passed_s: float, driven_m: float) -> float:
    """What is left of the budget. Neither savings nor debts pile up."""
    balance_m += allowed * plan.travel_m_per_day * passed_s / DAY_S - driven_m
    most_m = _balanced_over_m(plan)
    return min(max(balance_m, -most_m), most_m)


def worth_its_driving(balance_m: float, plan: Plan) -> float:
    """The share of the cushion to keep: all of it, unless the budget is overdrawn."""
    return min(1 + balance_m / _balanced_over_m(plan), 1.0)
