"""A robot that measures what its work takes, and turns for home by that."""

import pytest
from scripted_robot import HOME, ORDER, A, B, Robot

from gcha_ros import Charger
from gcha_ros.charger.range import Range
from gcha_ros.protocol.messages import Costs, Outcome, State


def test_work_as_declared_or_cheaper_leaves_the_declared_robot():
    measured = Range(Charger())
    measured.drove(500, 500)
    measured.charged(900, 700)
    assert measured.costs == Costs() and measured.charger == Charger()


def test_a_rise_counts_at_once_and_a_fall_over_some_trips():
    measured, costs = Range(Charger()), []
    for taken_j in (500, 700, 500, 500):
        measured.begin_trip()
        measured.drove(500, taken_j)
        costs.append(measured.costs.driving)
    assert costs[:2] == [1, 1.4] and 1.4 > costs[2] > costs[3] > 1


def test_one_step_of_a_coarse_gauge_counts_for_little_where_there_is_a_reserve_and_a_leap_for_nothing():
    measured = Range(Charger(reserve_j=20_000))
    measured.drove(300, 1_080)
    measured.charged(300, 50_000)
    assert measured.costs == (pytest.approx(1.15, abs=0.01), 1)


def drained(robot, driving, standing, until_s):
    """It pays so many times the declared 25 W of driving and 10 W of charging. Returns the least that it held."""
    least_j = robot.run(9).battery_j
    while robot.now_s < until_s:
        moving = robot.state in (State.DRIVING, State.RETURNING)
        robot.battery_j -= (25 * driving if moving else 0) + (0 if robot.coil is None else 10 * standing)
        least_j = min(least_j, robot.run(robot.now_s + 1).battery_j)
    return least_j


@pytest.mark.parametrize(
    ("driving", "standing", "targets"), [(1, 1, [A, B, HOME]), (1.6, 1, [A, HOME]), (1.6, 1.6, [A, HOME])]
)
def test_with_no_reserve_it_gets_home_whatever_its_work_takes(driving, standing, targets):
    robot = Robot(battery_j=ORDER.energy_j(Charger()) + 100)
    assert drained(robot, driving, standing, 400) >= 0 and robot.targets == targets
    assert robot.trips.status(400).costs == pytest.approx((driving, standing), rel=0.06)


def test_it_turns_round_on_its_first_leg_if_that_takes_half_its_battery():
    robot = Robot(battery_j=1_300)
    drained(robot, 2, 1, 29)
    assert robot.targets == [A, HOME] and robot.results[0].outcome is Outcome.ABORTED
