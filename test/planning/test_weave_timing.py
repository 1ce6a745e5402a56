"""The times of trips whose stops are given. Each limit in turn is the one that binds, at a figure worked out here."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.optimize

import gcha_ros
from gcha_ros import Charger, Plan, Scenario, Schedule, Sensor
from gcha_ros.planning.weave.field import Field
from gcha_ros.planning.weave.timing import Timing

# It delivers 5 W, and drives to a sensor at 100 m in 100 s and for 1,000 J.
ROBOT = Charger(speed_mps=1, battery_j=1e9, move_j_per_m=10, power_w=10, efficiency=0.5)


def sensor(name, watts=1.0, usable_j=8_000):
    return Sensor(name, 100, 0, consumption_w=watts, capacity_j=usable_j, reserve_j=0)


def timed(sensors, routes, fleet=1, **robot):
    scenario = Scenario(sensors, (0, 0), charger=replace(ROBOT, **robot))
    routes = [np.array(route, dtype=int) for route in routes]
    cycles = Timing(Field(scenario, range(len(sensors))), fleet, routes).cycles()
    if cycles is None:
        return None
    plan = Plan(scenario, "gcha-plus", 0, tuple(Schedule(f"c{k}", *cycle) for k, cycle in enumerate(cycles)))
    assert gcha_ros.verify(plan).failure is None
    return plan


def cycle_s(plan):
    return pytest.approx(plan.chargers[0].cycle_s, abs=0.1)


@pytest.mark.parametrize("visits", [1, 3])
def test_the_cycle_is_as_long_as_the_sensor_allows_with_the_time_that_it_is_under_charge(visits):
    # It lasts 8,000 s, and is then filled in 2,000 s.
    assert cycle_s(timed([sensor("a")], [[0]] * visits)) == visits * 10_000


def test_or_as_long_as_the_robots_battery_allows():
    # 10,000 J are left for charging, which gives the sensor 5,000 J.
    assert cycle_s(timed([sensor("a")], [[0]], battery_j=12_000)) == 5_000


def test_a_robot_that_idles_and_docks_has_less_to_give():
    # Driving takes 2,400 J and docking 100 J. The rest lasts for 1,000 s of charging, at 12 W.
    assert cycle_s(timed([sensor("a")], [[0]], battery_j=14_500, idle_w=2, stop_overhead_s=50)) == 5_000


@pytest.mark.parametrize(("swap_s", "is_possible"), [(7_799, True), (7_801, False)])
def test_a_robot_must_be_ready_for_its_next_trip(swap_s, is_possible):
    assert (timed([sensor("a")], [[0]], swap_s=swap_s) is not None) == is_possible


@pytest.mark.parametrize(("recharge_w", "is_possible"), [(2.83, True), (2.81, False)])
def test_and_must_have_recharged(recharge_w, is_possible):
    # It uses 22,000 J in the longest cycle, and has 7,800 s at the station.
    assert (timed([sensor("a")], [[0]], recharge_w=recharge_w) is not None) == is_possible


def test_a_trip_may_take_the_time_that_the_next_one_does_not_need():
    plan = timed([sensor("a", watts=3, usable_j=12_000), sensor("b", watts=0.1)], [[0], [1]])
    long, short = plan.chargers[0].trips
    assert cycle_s(plan) == 10_000 and short.depart_s - long.depart_s > 6_200 - 0.1


def test_a_charge_ends_before_the_next_robot_leaves_for_that_sensor():
    # The second robot then has 8,000 s to drive out, and to charge "b" for 0.6 of the cycle.
    plan = timed([sensor("a"), sensor("b", watts=3, usable_j=30_000)], [[0], [1, 0]], fleet=2)
    assert cycle_s(plan) == 7_900 / 0.6


def test_a_sensor_that_is_full_at_the_start_must_last_until_its_first_visit():
    # Before "a" is ever reached, there are two drives, and "b" and "c" are charged for 0.8 of the cycle.
    sensors = [sensor("a"), sensor("b", usable_j=20_000), sensor("c", watts=3, usable_j=20_000)]
    assert cycle_s(timed(sensors, [[1], [1, 2, 0]], fleet=2)) == 7_800 / 0.8


def test_no_sensor_lends_energy_to_a_robot_that_is_short_of_it():
    assert cycle_s(timed([sensor("a"), sensor("b")], [[0, 1], [1], [1]], battery_j=12_000)) == 5_000


def test_times_that_the_solver_got_wrong_are_not_used(monkeypatch):
    solve = scipy.optimize.linprog

    def a_little_off(*arguments, **options):
        found = solve(*arguments, **options)
        found.con += 0.01
        return found

    monkeypatch.setattr(scipy.optimize, "linprog", a_little_off)
    assert timed([sensor("a")], [[0]]) is None


def test_a_sensor_with_time_to_spare_is_left_full():
    plan = timed([sensor("a"), sensor("b", watts=0.1)], [[0, 1], [0], [0, 1]])
    first, _, last = plan.chargers[0].trips
    ends_s = [trip.stops[1].arrive_s + trip.stops[1].charge_s for trip in (first, last)]
    assert 5 * last.stops[1].charge_s == pytest.approx(0.1 * (ends_s[1] - ends_s[0]), abs=0.01)


def test_a_sensor_that_draws_next_to_nothing_is_no_obstacle():
    assert cycle_s(timed([sensor("a"), sensor("b", watts=1e-15)], [[0, 1]])) == 10_000


def test_a_charger_whose_trips_are_all_empty_is_left_out():
    assert timed([sensor("a")], [[0], [], [0], []], fleet=2).fleet_size == 1
