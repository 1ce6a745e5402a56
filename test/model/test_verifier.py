import subprocess
import sys
from dataclasses import replace

import pytest
from fields import field, scenarios
from hypothesis import assume, given
from hypothesis import strategies as st

import gcha_ros
from gcha_ros import Plan, Schedule, Stop, Trip, verify

plans = st.builds(
    lambda scenario, method: gcha_ros.plan(scenario, method=method, tsp="fast"),
    scenarios(least=2),
    st.sampled_from(["gcha", "gcha-plus"]),
)


def with_first(plan, **changes):
    return replace(plan, chargers=(replace(plan.chargers[0], **changes), *plan.chargers[1:]))


def with_first_stops(plan, change):
    first, *rest = plan.chargers[0].trips
    return with_first(plan, trips=(replace(first, stops=change(first.stops)), *rest))


@given(plans)
def test_a_dropped_stop_is_rejected(plan):
    assert (
        verify(with_first_stops(plan, lambda stops: stops[1:])).failure.sensor
        == plan.chargers[0].trips[0].stops[0].sensor
    )


@given(plans)
def test_a_stretched_cycle_is_rejected(plan):
    assert not verify(with_first(plan, cycle_s=plan.chargers[0].cycle_s * 1.001))


@given(plans)
def test_a_shortened_charge_is_rejected(plan):
    spoiled = with_first_stops(plan, lambda stops: (stops[0]._replace(charge_s=stops[0].charge_s * 0.999), *stops[1:]))
    assert "falls below its reserve" in verify(spoiled).failure.message


@given(plans)
def test_overlapped_trips_are_rejected(plan):
    trips = plan.chargers[0].trips
    assume(trips[0].return_s > trips[0].depart_s)
    assert not verify(with_first(plan, trips=(Trip(trips[0].depart_s, trips[0].return_s, ()), *trips)))


def one_sensor(cycle_s=1000, arrive_s=20, charge_s=200, return_s=240, **charger):
    trip = Trip(0, return_s, (Stop("s1", arrive_s, charge_s),))
    return Plan(field((100, 0, 1.0), **charger), "gcha", 1, (Schedule("a", cycle_s, (trip,)),))


def test_a_plan_by_hand_holds_and_its_lowest_point_is_exact():
    assert verify(one_sensor()).lowest_energy_j == pytest.approx(10_800 - 800)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"arrive_s": 19}, "drives too fast"),
        ({"return_s": 239}, "drives too fast"),
        ({"stop_overhead_s": 1}, "drives too fast"),
        ({"battery_j": 2_999}, "needs 3,000.0 J"),
        ({"battery_j": 3_100, "reserve_j": 200}, "needs 3,000.0 J"),
        ({"swap_s": 761}, "overlaps the next trip"),
        ({"charge_s": float("nan")}, "no number"),
    ],
)
def test_each_broken_rule_is_named(changes, words):
    assert words in verify(one_sensor(**changes)).failure.message


def test_a_slow_loss_is_found_with_its_time():
    # The first charge fills it, at 219 s. Each cycle then starts 5 J lower, and falls 801 J.
    failure = verify(one_sensor(charge_s=199)).failure
    assert failure.time_s == pytest.approx(219 + 1892 * 1000 + 800)


def test_two_chargers_at_one_sensor_are_rejected():
    plan = one_sensor()
    twice = replace(plan, chargers=(plan.chargers[0], replace(plan.chargers[0], id="b")))
    assert "two chargers at once" in verify(twice).failure.message


def test_the_last_trip_may_end_past_the_cycle():
    trip = Trip(900, 1140, (Stop("s1", 920, 200),))
    assert verify(replace(one_sensor(), chargers=(Schedule("a", 1000, (trip,)),)))


def test_the_verifier_imports_no_planner():
    code = "import sys, gcha_ros.model.verifier; print([m for m in sys.modules if 'planning' in m or m == 'rclpy'])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
