from dataclasses import replace

import pytest
from fields import field, ring, scenarios
from hypothesis import given
from hypothesis import strategies as st

import gcha_ros
from gcha_ros.planning.bounds import UnavoidableWork, charging_bound, lower_bound


def small(scenario, capacity_j):
    return replace(scenario, sensors=tuple(replace(s, capacity_j=capacity_j, reserve_j=0) for s in scenario.sensors))


# In each, one charger is seen by hand to be too few, although it could deliver all the power.
KNOWN = {
    # A trip carries 29 kJ, which lasts 7,250 s. It takes 5,800 s to charge and 2,000 s to drive.
    "carrying": small(field((5_000, 0, 4.0)), 1e6),
    # Each lasts 1,000 s, and they are 996 s apart, on either side of the station.
    "deadlines": small(field((249, 0, 0.1), (-249, 0, 0.1), speed_mps=0.5, battery_j=1e7), 100),
    # Two clusters: each sensor lasts 1,000 s, and the clusters are 960 s apart.
    "spanning": small(field(*((x, y, 0.06) for x in (-240, 240) for y in (0, 1)), speed_mps=0.5, battery_j=1e7), 60),
    # Each lasts 1,000 s, and docking at all twelve takes 1,200 s.
    "docking": small(ring(12, 1, 0.01, stop_overhead_s=100), 10),
    # A battery's 54 kJ last 13,500 s. They take 10,800 s to charge, and 3,000 s to swap.
    "swapping": small(field((0, 0, 4.0), swap_s=3_000), 1e6),
}


@pytest.mark.parametrize("name", KNOWN)
def test_the_bound_meets_the_true_minimum(name):
    scenario = KNOWN[name]
    assert charging_bound(scenario) == 1
    assert lower_bound(scenario) == gcha_ros.plan(scenario).fleet_size == 2


def test_a_charger_that_is_exactly_full_is_not_rounded_up():
    assert lower_bound(field(*[(0, 0, 0.1)] * 50)) == 1


@given(scenarios(least=1), st.sampled_from(["gcha", "gcha-plus"]))
def test_no_verified_plan_beats_the_bound_even_in_fractions_of_a_charger(scenario, method):
    plan = gcha_ros.plan(scenario, method=method, tsp="fast")
    busy = sum(load.busy_share for load in plan.workloads)
    assert UnavoidableWork(scenario).chargers_busy(plan.fleet_size) <= busy + 1e-9 <= plan.fleet_size + 2e-9
