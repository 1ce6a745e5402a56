import sys
from dataclasses import replace

import numpy as np
import pytest
from fields import DATA, busy_field, field, ring, scenarios
from hypothesis import given
from hypothesis import strategies as st

import gcha_ros
from gcha_ros import Charger, InputError, NoPlanError
from gcha_ros.network.generate import generate
from gcha_ros.planning.gcha import lkh
from gcha_ros.planning.gcha.ordering import fast_order, hamilton_order
from gcha_ros.planning.gcha.schedulability import TourLoad, anchored_period_s
from gcha_ros.planning.options import PlanOptions, Run
from gcha_ros.planning.solve import solve

needs_lkh = pytest.mark.skipif(not lkh.available(), reason="elkai is not installed")
methods = pytest.mark.parametrize("method", ["gcha", "gcha-plus"])


def test_the_papers_ring_gives_four_tours_and_one_charger():
    plan = gcha_ros.plan(ring(12, 100, 0.05, battery_j=70_000), method="gcha")
    assert plan.fleet_size == 1
    assert [len(trip.stops) for trip in plan.chargers[0].trips] == [3, 3, 3, 3]


def test_times_follow_the_papers_formulas():
    (schedule,) = gcha_ros.plan(field((300, 400, 0.5), stop_overhead_s=7), method="gcha").chargers
    (trip,) = schedule.trips
    assert schedule.cycle_s == pytest.approx(10_260 * 5 / (0.5 * 4.5))
    assert trip.stops[0][1:] == pytest.approx((100, schedule.cycle_s / 10))
    assert trip.return_s == pytest.approx(207 + schedule.cycle_s / 10)


def test_the_anchor_runs_from_the_shortest_period_to_the_longest():
    load = TourLoad(length_m=1000, stops=2, load_w=1, longest_period_s=10_000)
    assert [anchored_period_s(load, Charger(), anchor) for anchor in (0, 0.5, 1)] == pytest.approx([250, 5125, 10_000])
    assert anchored_period_s(load, Charger(battery_j=24_999)) is None
    assert anchored_period_s(replace(load, load_w=5), Charger()) is None


@given(scenarios(), st.sampled_from([0, 0.3, 1]), st.sampled_from(["hamilton", "consumption"]))
def test_every_plan_passes_the_verifier_and_the_world(scenario, anchor, order):
    plan = solve(scenario, PlanOptions("gcha", anchor=anchor, order=order))
    assert gcha_ros.verify(plan) and plan.fleet_size >= plan.lower_bound
    if anchor == 1:
        assert gcha_ros.simulate(plan, 0.5, open_loop=True).ok


@methods
@pytest.mark.parametrize(
    ("rows", "fleet"),
    [
        ([], 0),
        ([(10, 0, 0.0)], 0),
        ([(10, 0, 0.1)], 1),
        ([(0, 0, 0.1)], 1),
        ([(10, 0, 0.1), (0, 10, 0.0)], 1),
        ([(10, 0, 0.1), (0, 10, 0.2)], 1),
        ([(10, 10, 0.1)] * 5, 1),
        ([(10, 0, 1e-12), (0, 10, 1.0)], 1),
    ],
)
def test_small_and_odd_fields(rows, fleet, method):
    plan = gcha_ros.plan(field(*rows), method=method)
    assert plan.fleet_size == fleet
    assert gcha_ros.simulate(plan, 2).ok


@methods
@pytest.mark.parametrize(
    ("row", "words"),
    [((10, 0, 5.0), "raise charger.power_w above 10"), ((20_000, 0, 0.1), "out of range.*raise charger.battery_j")],
)
def test_a_sensor_that_cannot_be_served_is_named_with_its_cure(row, words, method):
    with pytest.raises(NoPlanError, match=f"'s2'.*{words}"):
        gcha_ros.plan(field((1, 1, 0.1), row), method=method)


def test_a_sensor_that_fails_only_by_the_anchor_gets_its_longest_feasible_period():
    plan = gcha_ros.plan(field((100, 0, 0.1), battery_j=6_000), method="gcha")
    assert plan.chargers[0].cycle_s == pytest.approx(5_000 * 0.5 / 0.1)


def test_consumption_that_varies_is_planned_at_its_upper_bound():
    scenario = field((100, 0, 0.1))
    varying = replace(scenario, sensors=(replace(scenario.sensors[0], consumption_max_w=0.4),))
    assert gcha_ros.plan(varying).chargers == gcha_ros.plan(field((100, 0, 0.4))).chargers
    assert gcha_ros.simulate(varying, 10, open_loop=True).ok


@needs_lkh
def test_lkh_reaches_the_known_optimum():
    scenario = gcha_ros.load(DATA / "shi2011_50node.csv", settings={"station": "{x: 0, y: 0}", "radio_range_m": 300})
    order = hamilton_order(scenario, range(50), Run(PlanOptions()))
    assert sum(scenario.travel.legs_m(order)) == pytest.approx(5817.84, abs=0.01)
    assert sum(scenario.travel.legs_m(fast_order(scenario, range(50)))) < 1.08 * 5817.84


@needs_lkh
@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_lkh_is_not_upset_by_the_size_of_the_field(scale):
    scenario = field(*((x * scale, y * scale, 0.1) for x in range(4) for y in range(4)))
    order = hamilton_order(scenario, range(16), Run(PlanOptions()))
    assert sum(scenario.travel.legs_m(order)) == pytest.approx(16 * scale)


def test_everything_but_lkh_works_without_elkai(monkeypatch):
    monkeypatch.setitem(sys.modules, "elkai", None)
    assert "elkai is not installed" in gcha_ros.plan(busy_field(), method="gcha").notices[0]
    assert gcha_ros.plan(field((1, 1, 0.1), (5, 1, 0.1))).fleet_size == 1
    with pytest.raises(InputError, match="needs elkai"):
        gcha_ros.plan(busy_field(), method="gcha", tsp="lkh")


@needs_lkh
def test_lkh_can_be_stopped_at_any_moment_and_otherwise_finds_the_same_cycle():
    travel = generate(600, 0).travel
    assert all(lkh.lkh_cycle(travel, np.arange(600), limit_s) is None for limit_s in (-1, 0, 0.001, 0.01, 0.1))
    assert list(lkh.lkh_cycle(travel, np.arange(30), 60)) == list(lkh.lkh_cycle(travel, np.arange(30)))
