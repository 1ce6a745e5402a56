"""The last hours before a closure, and the first minutes after it."""

import math

import pytest
from desk import Desk, starting_with, stops, timetable
from fields import field

from gcha_ros.dispatch.controls import Controls
from gcha_ros.dispatch.policy.last_visits import before_its_last_visit, last_trip
from gcha_ros.dispatch.policy.needs import Needs
from gcha_ros.protocol.messages import HeldTrip, State, Visit

CLOSED_S, FOR_S = 20_000, 100_000


def sparing(spare_s):
    """The drain at which a full battery outlasts the closure by so much."""
    return 10_800 / (FOR_S + spare_s)


def to_be_closed(rows, chargers=1, from_s=CLOSED_S):
    desk = Desk(timetable(rows, 90_000, {80_000: "s1"}), chargers)
    assert Controls(desk.dispatcher, 0).use("close", str(from_s), f"+{FOR_S}s", "", "", True)[0]
    return desk


def situation(desk, at_s=0):
    desk.dispatcher.pause(True)
    desk.step(at_s)
    return desk.dispatcher.stations.situations[0]


def last_trips(desk):
    """Those that are back just as the closure begins."""
    return sorted(stops(send) for send in desk.run(CLOSED_S, 10) if abs(send.order.return_s - CLOSED_S) < 1)


@pytest.mark.parametrize(("chargers", "visited"), [(1, [["s2"]]), (2, [["s1"], ["s2"]])])
def test_those_with_the_least_to_spare_each_have_a_robot_until_the_last_moment(chargers, visited):
    # A robot's way home and out again is longer than what the third has to spare.
    rows = field((100, 0, sparing(500)), (0, 100, sparing(100)), (-100, 0, sparing(30)))
    assert last_trips(to_be_closed(rows, chargers)) == visited


def test_no_robot_is_kept_for_a_sensor_that_has_hours_to_spare():
    assert not last_trips(to_be_closed(field((100, 0, sparing(9_000)))))


def test_no_robot_comes_while_another_is_still_charging_that_sensor():
    now = situation(to_be_closed(field((100, 0, sparing(100)))))
    assert last_trip(now, now.in_service[0]) < CLOSED_S
    now.forecast.busy_until_s[0] = CLOSED_S - 25
    assert last_trip(now, now.in_service[0]) == math.inf


def test_a_last_visit_gives_no_more_than_its_robot_holds():
    rows = starting_with(field((100, 0, sparing(100)), battery_j=6_000), s1=5_000)
    (send,) = to_be_closed(rows, from_s=1_280).step(0)
    assert send.order.energy_j(rows.charger) == pytest.approx(6_000)


@pytest.mark.parametrize(("from_s", "kept_j"), [(3_000, 0.2 * 108_000), (80_000, 0)])
def test_near_the_closure_a_robot_that_recharges_keeps_energy_for_its_last_visit(from_s, kept_j):
    now = situation(to_be_closed(field((100, 0, sparing(100)), recharge_w=50), from_s=from_s))
    (charger,) = now.in_service
    assert before_its_last_visit(now, charger, now.window(charger)).lacking_j == pytest.approx(kept_j)


def test_a_robot_need_hold_no_more_than_it_can_use_before_the_closure():
    desk = to_be_closed(field((100, 0, 0.01), recharge_w=10), from_s=4_000)
    desk.overrides["charger_1"] = {"state": State.IDLE, "free_s": 10_800}
    now = situation(desk)
    assert now.fit_s(now.in_service[0]) == pytest.approx(2_160)


def test_a_sensor_that_is_due_to_be_filled_is_worth_any_detour():
    rows = field((500, 0, 0.01), (-500, 0, 0.05), *[(0, 10, 0.001)] * 6)
    (send,) = to_be_closed(starting_with(rows, s1=600, s2=5_000), from_s=9_000).step(0)
    assert sorted(stops(send)) == ["s1", "s2"]


@pytest.mark.parametrize(("notice_s", "its_own_w", "recalls"), [(1_000, 0.01, 1), (1_000, 0.055, 0), (350, 0.01, 0)])
def test_a_recall_before_a_closure_must_come_in_time_and_leave_no_other_sensor_short(notice_s, its_own_w, recalls):
    rows = starting_with(field((1_000, 0, its_own_w), (-500, 0, 0.06)), s1=3_000, s2=9_800)
    desk = Desk(timetable(rows, 90_000, {80_000: "s1"}))
    desk.dispatcher.stations.left_the_timetable.add(0)
    desk.run(250)
    assert stops(desk.sent[0]) == ["s1"]
    Controls(desk.dispatcher, 250).use("close", f"+{notice_s}s", "+2d", "", "", True)
    desk.step(260)
    assert len(desk.said("for a sensor that cannot wait")) == recalls


@pytest.mark.parametrize(("s2_j", "counts"), [(500, True), (110, False)])
def test_after_a_closure_a_held_charge_counts_though_it_finds_its_sensor_below_the_reserve(s2_j, counts):
    desk = to_be_closed(starting_with(field((100, 0, 0.1), (0, 100, 0.1)), s2=s2_j))
    desk.overrides["charger_1"] = {"free_s": 2_000, "trips": (HeldTrip("held", (Visit("s2", 1_000, 1_500),)),)}
    desk.step(0)
    assert (desk.dispatcher.stations.situations[0].forecast.busy_until_s[1] == 1_500) == counts


def test_after_a_closure_the_sensor_with_the_least_time_left_comes_first():
    rows = starting_with(field((1_000, 0, 0.1), (0, 1_000, 0.1)), s1=10_070, s2=10_040)
    deadlines_s = Needs(situation(to_be_closed(rows, from_s=0), FOR_S - 30)).deadline_s
    assert deadlines_s[1] < deadlines_s[0]
