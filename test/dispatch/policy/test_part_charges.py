"""A timetable whose charges are not all meant to fill their sensor, as a woven one's are not."""

import math

import numpy as np
import pytest
from desk import Desk, starting_with, stops, timetable
from fields import field

from gcha_ros import Charger, Plan, Scenario, Schedule, Sensor
from gcha_ros.dispatch.estimate.field import Draft, Window
from gcha_ros.dispatch.estimate.part_charges import Intent, intents
from gcha_ros.dispatch.policy.charges import Plans, fitted_to_need
from gcha_ros.dispatch.policy.modes import needs_longer_gaps
from gcha_ros.dispatch.policy.needs import Needs
from gcha_ros.dispatch.policy.planned import _earliest_s
from gcha_ros.planning.cycles import timed_trip

# The sensor lasts 8,000 s, and each second of charging makes up for 5 s of that. The drive to it takes 100 s.
SCENARIO = Scenario([Sensor("a", 100, 0, consumption_w=1, capacity_j=9_000, reserve_j=1_000)], (0, 0), Charger(1))


def uneven(scenario=SCENARIO):
    """The short charge comes at 2,000 s, and the long one at 9,400 s, when the sensor is down to its reserve."""
    trips = (timed_trip(scenario, [0], [280], 1_900), timed_trip(scenario, [0], [2_000], 9_300))
    return Plan(scenario, "gcha-plus", 1, (Schedule("charger_1", 11_400, trips),))


def charges_s(sends):
    return [waypoint.charge_s for send in sends for waypoint in send.order.waypoints]


def test_a_short_charge_counts_on_what_the_long_one_left_and_does_not_fill():
    plan = uneven()
    short = plan.chargers[0].trips[0].stops[0]
    assert intents(plan) == {short: pytest.approx(Intent(in_hand_s=6_000, short_s=880))}


def test_every_charge_of_a_tour_fills_its_sensor_and_counts_on_nothing():
    assert intents(timetable(field((100, 0, 0.1), (0, 100, 0.2)), 9_000, {0: "s1 s2"})) == {}


def test_a_charge_that_is_not_meant_to_fill_is_not_lengthened_for_a_sensor_that_is_as_planned():
    # The timetable starts a moment after the sensor was full, so the first charge has that to make up for.
    assert charges_s(Desk(uneven()).run(25_000, every_s=25))[1:] == pytest.approx([2_000, 280, 2_000, 280])


def test_but_it_is_for_one_that_holds_less():
    # It is 400 J short of the plan, and gains 4 J a second.
    sent = Desk(uneven(starting_with(SCENARIO, a=8_600))).run(1_900, every_s=25)
    assert sum(charges_s(sent)) * 5 >= 280 * 5 + 400


def test_a_sensor_that_lasts_to_a_short_charge_and_not_beyond_it_is_at_risk():
    desk = Desk(uneven(starting_with(SCENARIO, a=5_000)))
    rescue = desk.step(1)[0]
    assert stops(rescue) == ["a"] and rescue.order.return_s <= 1_900 and charges_s([rescue])[0] * 5 >= 4_000 - 1


def situation(source, now_s=1):
    """Its robot takes no trip, so nothing is done about what it shows."""
    desk = Desk(source)
    desk.rejecting.add("charger_1")
    desk.step(now_s)
    dispatcher = desk.dispatcher
    dispatcher.fleet["charger_1"].pending.clear()
    now = dispatcher.stations.situations[0]
    now.refresh(dispatcher.fleet["charger_1"])
    return now


def fitted(now, drafts, next_visit_s, must_last_to_s, just_enough=False):
    plans = Plans(np.array(next_visit_s), np.array(must_last_to_s), {draft.sensor: 0.0 for draft in drafts})
    window, blind = Window(drafts[0].arrive_s - 100, math.inf, math.inf, 0.0), np.zeros(len(next_visit_s), dtype=bool)
    return fitted_to_need(now.field, now.forecast, drafts, window, plans, blind, just_enough)


def test_such_a_sensor_is_a_reason_to_keep_other_charges_short():
    assert needs_longer_gaps(situation(uneven(starting_with(SCENARIO, a=5_000))))


def test_its_rescue_is_not_due_before_a_full_battery_would_last_as_long_as_it_must():
    now = situation(uneven(starting_with(SCENARIO, a=8_500)))
    assert Needs(now).due_s[0] == pytest.approx(now.next_visit_s[0] + 6_000 - 8_000)


def test_how_long_it_must_last_is_worked_out_again_once_its_trip_is_sent():
    desk = Desk(uneven())
    while not desk.step(desk.now_s + 25):
        pass
    now = desk.dispatcher.stations.situations[0]
    assert now.must_last_to_s[0] == pytest.approx(now.next_visit_s[0]) and now.next_visit_s[0] > 9_000


def test_a_charge_is_cut_short_only_as_far_as_the_later_ones_allow():
    # 500 s would fill it. A full battery must last until 10,500 s, so it is kept full until 2,500 s.
    (stop,) = fitted(situation(uneven()), [Draft(0, 1_000, 2_000)], [4_000.0], [10_500.0], just_enough=True)
    assert stop.charge_s == pytest.approx(1_500)


def test_just_enough_is_what_lasts_as_long_as_the_later_charges_need():
    now = situation(uneven(starting_with(SCENARIO, a=3_000)))
    until_the_visit, beyond = (fitted(now, [Draft(0, 1_000, 2_000)], [4_000.0], [to_s], True) for to_s in (4e3, 6e3))
    assert beyond[0].charge_s - until_the_visit[0].charge_s == pytest.approx(2_000 / 5)


def test_a_charge_comes_early_only_as_far_as_the_later_ones_allow():
    plans = Plans(np.array([9_000.0]), np.array([12_000.0]), {0: 0.0})
    assert _earliest_s(situation(uneven()), Draft(0, 5_000, 500), plans) == pytest.approx(12_000 - 8_000 - 500)


def test_no_charge_is_lengthened_so_that_a_later_one_runs_into_the_next_robots_visit():
    scenario = starting_with(field((100, 0, 0.1), (100, 0, 0.1), speed_mps=1), s1=5_000)
    now = situation(timetable(scenario, 9_000, {5_000: "s1 s2"}))
    first, second = fitted(now, [Draft(0, 1_000, 100), Draft(1, 1_100, 20)], [9e3, 1_500.0], [9e3, 1_500.0])
    assert first.charge_s > 100 and second.arrive_s + second.charge_s <= 1_500 + 1e-6
