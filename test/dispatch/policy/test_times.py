"""When a sensor must be reached, and when a robot must be back."""

import math
from dataclasses import replace

import numpy as np
import pytest
from desk import Desk, starting_with, stops, timetable
from fields import field

from gcha_ros import Hours
from gcha_ros.dispatch.policy.closing import call_home_s
from gcha_ros.dispatch.policy.needs import Needs
from gcha_ros.dispatch.policy.route import Route
from gcha_ros.protocol.messages import Visit


def situation(scenario, hours=None):
    """With a spare, and with no trip sent yet."""
    desk = Desk(timetable(scenario, 20_000, {19_000: " ".join(scenario.index)}), chargers=2)
    desk.dispatcher.pause(True)
    desk.dispatcher.set_scenario(replace(scenario, hours=hours), 0)
    desk.step(0)
    return desk.dispatcher.stations.situations[0]


def route_over(now):
    return Route(now, Needs(now), now.window(now.in_service[0]), np.arange(len(now.own)), 1.0, fills=True)


def test_a_sensor_below_its_reserve_is_due_within_a_quarter_of_its_time_and_at_the_latest_half():
    needs = Needs(situation(starting_with(field((100, 0, 0.5)), s1=500)))
    assert (needs.deadline_s[0], needs.last_s[0]) == (250, 500)


def test_care_brings_a_deadline_nearer_the_floor():
    now = situation(field((100, 0, 0.5)))
    calm_s = Needs(now).deadline_s
    now.aims = now.aims._replace(care=1)
    assert Needs(now).due_s < Needs(now).deadline_s < calm_s


def test_what_only_an_odd_gauge_says_is_missing_brings_no_deadline_forward():
    now = situation(field((100, 0, 0.5)))
    confirmed = Needs(now)
    now.estimates.unconfirmed_j[0] = 300
    assert (Needs(now).due_s, Needs(now).deadline_s) == (confirmed.due_s, pytest.approx(confirmed.deadline_s + 600))


def test_a_sensor_that_would_run_empty_behind_another_is_not_put_on_the_trip():
    route = route_over(situation(starting_with(field((100, 0, 0.5), (0, 2_000, 0.5)), s1=600, s2=150)))
    assert [route.add(place, place, math.inf, -math.inf, may_be_late=True) for place in (0, 1)] == [True, False]


def test_a_charge_is_cut_short_for_a_sensor_behind_it_that_would_else_be_all_but_empty():
    route = route_over(situation(starting_with(field((100, 0, 0.5), (0, 100, 0.5)), s1=600, s2=1_000)))
    assert all(route.add(place, place, math.inf, -math.inf, may_be_late=True) for place in (0, 1))
    assert route.timing.drafts[1].arrive_s < 1_000 / 0.5


@pytest.mark.parametrize(("others_free_s", "is_whole"), [(0, True), (math.inf, False)])
def test_a_trip_ends_before_its_first_sensor_needs_a_robot_again_unless_another_is_free(others_free_s, is_whole):
    rows = starting_with(field((100, 0, 3.0), (100, 10, 0.01), (100, 20, 0.01)), s1=9_000, s2=2_000, s3=2_000)
    route = route_over(situation(rows))
    for place in range(3):
        route.add(place, place, math.inf, others_free_s, may_be_late=False)
    assert (route.timing.ready_s > route.timing.needed_again_s + 1) == is_whole


@pytest.mark.parametrize(("end_s", "called_s"), [(2_500, math.inf), (2_700, 2_500)])
def test_a_robot_is_called_home_if_its_charge_and_its_drive_would_end_after_the_close(end_s, called_s):
    now = situation(field((1_000, 0, 0.1), speed_mps=1), Hours("00:00", "01:00"))
    now.in_service[0].visits = lambda _: [Visit("s1", 1_000, end_s)]
    assert call_home_s(now, now.in_service[0]) == pytest.approx(called_s)


def test_a_sensor_that_would_fall_to_its_floor_in_the_closure_is_charged_before_it():
    rows = starting_with(field((100, 0, 0.02)), s1=5_000)
    desk = Desk(timetable(rows, 400_000, {390_000: "s1"}), chargers=2)
    desk.dispatcher.set_scenario(replace(rows, hours=Hours("00:00", "08:00")), 0)
    assert [stops(send) for send in desk.run(8 * 3_600, 600)] == [["s1"]]
