import pytest
from fields import busy_field, busy_plan, field, scenarios
from hypothesis import given

import gcha_ros
from gcha_ros import NoPlanError, Plan, Schedule
from gcha_ros.network.generate import generate
from gcha_ros.planning.cycles import periodic_trip
from gcha_ros.planning.plus.merging import merged
from gcha_ros.planning.plus.sharing import wrap_around
from gcha_ros.planning.plus.state import FRAMES


@given(scenarios())
def test_plans_hold_and_never_need_more_chargers_than_the_papers(scenario):
    plan = gcha_ros.plan(scenario)
    assert gcha_ros.verify(plan)
    assert plan.lower_bound <= plan.fleet_size <= gcha_ros.plan(scenario, method="gcha", tsp="fast").fleet_size
    assert sum(len(trip.stops) for c in plan.chargers for trip in c.trips) <= FRAMES * len(scenario.sensors)
    summary = gcha_ros.simulate(plan, 1)
    assert summary.ok and summary.rescue_trips == summary.replans == 0


def test_it_drives_far_less_and_shares_the_work_more_evenly():
    scenario = generate(200, 0)
    ours, papers = (gcha_ros.plan(scenario, method=method) for method in ("gcha-plus", "gcha"))
    assert ours.proven_minimal
    assert ours.travel_m_per_day < 0.6 * papers.travel_m_per_day
    assert ours.busy_spread < papers.busy_spread


def test_the_same_seed_gives_the_same_plan():
    assert gcha_ros.plan(busy_field()) == busy_plan() != gcha_ros.plan(busy_field(), seed=1)


@pytest.mark.parametrize("method", ["gcha", "gcha-plus"])
def test_a_time_limit_still_gives_a_valid_plan(method):
    plan = gcha_ros.plan(generate(300, 1), method=method, time_limit_s=1e-3)
    assert gcha_ros.verify(plan)
    assert any("time limit" in notice or "not installed" in notice for notice in plan.notices)


def test_hungry_sensors_are_shared_where_whole_ones_do_not_pack():
    scenario = field((10, 0, 3.0), (0, 10, 3.0), (-10, 0, 3.0))
    assert gcha_ros.plan(scenario, method="gcha").fleet_size == 3
    plan = gcha_ros.plan(scenario)
    assert plan.fleet_size == 2
    assert gcha_ros.simulate(plan, 3).ok


def test_chargers_take_turns_where_one_cannot_come_back_in_time():
    scenario = field((2_000, 0, 4.0), speed_mps=1)
    with pytest.raises(NoPlanError, match="take turns"):
        gcha_ros.plan(scenario, method="gcha")
    assert gcha_ros.simulate(gcha_ros.plan(scenario), 3).ok


@pytest.mark.parametrize(("battery_j", "stops"), [(20_000, [3]), (12_000, [1, 2]), (8_000, [1, 1, 1])])
def test_trips_are_merged_where_that_saves_most_and_the_battery_lasts(battery_j, stops):
    scenario = field((0, 100, 0.2), (100, 0, 0.2), (100, 10, 0.2), battery_j=battery_j)
    trips = [periodic_trip(scenario, [i], 10_000, 500 * i) for i in range(3)]
    joined = merged(scenario, trips)
    assert [len(trip.stops) for trip in joined] == stops
    assert [stop for trip in joined for stop in trip.stops] == [trip.stops[0] for trip in trips]


@pytest.mark.needs("numba")
def test_a_large_field_improves_on_the_papers_solution():
    scenario = generate(2_100, 0)
    ours, papers = (gcha_ros.plan(scenario, method=method) for method in ("gcha-plus", "gcha"))
    assert (ours.fleet_size, ours.travel_m_per_day) < (papers.fleet_size, 0.95 * papers.travel_m_per_day)


def test_a_sensor_is_not_split_where_its_two_chargers_would_dock_at_once():
    scenario = field(*[(0, 0, 4.0)] * 4, (0, 0, 1.3), stop_overhead_s=1_200)
    cycles, left = wrap_around(scenario, range(5))
    assert not left and gcha_ros.verify(
        Plan(scenario, "", 0, tuple(Schedule(f"c{k}", *c) for k, c in enumerate(cycles)))
    )
