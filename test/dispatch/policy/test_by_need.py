"""When the timetable is followed, and how trips are made by need."""

import math
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from desk import Desk, starting_with, stops, timetable
from fields import field

from gcha_ros import Hours, Point, Sensor
from gcha_ros.dispatch.estimate.field import Draft, Window
from gcha_ros.dispatch.policy import stations
from gcha_ros.dispatch.policy.by_need import _clear_of_others, _is_a_retry_too_late
from gcha_ros.dispatch.policy.closing import back_by
from gcha_ros.dispatch.policy.modes import prefers_the_timetable
from gcha_ros.dispatch.policy.needs import Needs
from gcha_ros.dispatch.policy.route import Route
from gcha_ros.protocol.messages import HeldTrip, State, Visit

FIELD = field((100, 0, 0.5), (0, 100, 0.5), (-100, 0, 0.5))


def lasts_until_charged(desk, sensor, energy_j, drain_w):
    first_s = min(w.arrive_s for send in desk.sent for w in send.order.waypoints if w.sensor == sensor)
    return energy_j - drain_w * first_s > 0


def by_need(desk):
    return desk.health("plan").values["by_need"]


def test_with_no_spare_and_no_surprise_the_goals_are_the_plans_own():
    desk = Desk(timetable(FIELD, 20_000, {0: "s1 s2", 10_000: "s3"}))
    desk.step(0)
    desk.run(35_000, 10)
    assert [(send.order.depart_s, stops(send)) for send in desk.sent] == list(
        zip(range(0, 40_000, 10_000), [["s1", "s2"], ["s3"]] * 2, strict=True)
    )
    assert desk.dispatcher.counts.rescue_trips == 0 and not desk.recalled and not by_need(desk)


def test_a_sensor_that_draws_nothing_is_no_reason_to_cut_planned_charges_short():
    plan = timetable(field((100, 0, 0.5), (0, 100, 0.0)), 20_000, {0: "s1"})
    (send,) = Desk(plan).step(0)
    assert send.order.waypoints[0].charge_s == pytest.approx(plan.chargers[0].trips[0].stops[0].charge_s)


def test_a_gap_between_planned_trips_saves_a_sensor_and_the_planned_trip_stands():
    desk = Desk(timetable(starting_with(FIELD, s2=1_000), 20_000, {9_000: "s1 s2 s3"}))
    (rescue,) = desk.step(0)
    assert stops(rescue) == ["s2"] and rescue.order.waypoints[0].charge_s * 5 >= 0.5 * 9_000 - (1_000 - 540)
    assert [send.order.depart_s for send in desk.run(9_000)] == [9_000] and not by_need(desk)


def test_a_spare_is_used_to_keep_sensors_far_from_empty():
    desk = Desk(timetable(FIELD, 20_000, {19_000: "s1 s2 s3"}), chargers=2)
    assert not desk.step(0) and by_need(desk)
    (send,) = desk.run(9_000)
    assert sorted(stops(send)) == ["s1", "s2", "s3"]
    assert 10_800 - 0.5 * send.order.depart_s == pytest.approx(0.65 * 10_800, abs=100)


def test_a_field_that_surprises_is_served_by_need_even_with_no_spare():
    desk = Desk(timetable(FIELD, 20_000, {19_000: "s1 s2 s3"}))
    desk.run(1_000, 100, lambda now_s: {"s1": 10_800 - 0.5 * now_s - (2_500 if now_s > 500 else 0)})
    assert by_need(desk)


def test_the_timetable_is_left_where_no_gap_would_save_a_sensor_and_stays_left_until_an_operator_replans():
    desk = Desk(timetable(starting_with(FIELD, s3=700), 20_000, {0: "s1 s2", 10_000: "s3"}))
    assert stops(desk.step(0)[0])[0] == "s3"
    assert desk.run(30_000, 50) and by_need(desk)
    desk.dispatcher.replan(desk.now_s)
    assert not desk.dispatcher.stations.left_the_timetable


def test_a_plan_that_leaves_no_time_over_is_taken_up_again_once_the_spare_is_gone():
    scenario = field(*((20, 10 * k, 0.8) for k in range(6)))
    desk = Desk(timetable(scenario, 10_000, {0: "s1 s2 s3 s4 s5 s6"}), chargers=2)
    assert desk.run(9_000, 20) and by_need(desk)
    desk.silent.add("charger_1")
    desk.run(9_100, 20)
    assert not by_need(desk) and desk.dispatcher.timetable.slot_of == {"charger_2": 0}


@pytest.mark.parametrize(("watts", "is_by_need"), [((2.0, 2.0), False), ((1.0,) * 4, True)])
def test_a_sensor_that_takes_a_third_of_a_robot_brings_a_busy_fleet_back_to_the_timetable(watts, is_by_need):
    scenario = field(*((20, 10 * k, each) for k, each in enumerate(watts)))
    desk = Desk(timetable(scenario, 5_000, {0: " ".join(scenario.index)}))
    desk.dispatcher.stations.left_the_timetable.add(0)
    desk.step(0)
    assert by_need(desk) == is_by_need


def test_a_trip_takes_along_a_low_sensor_that_is_near_and_not_one_that_is_far_or_full():
    rows = field((500, 0, 0.05), (500, 20, 0.05), (-900, 0, 0.05), (500, -20, 0.05))
    scenario = starting_with(rows, s1=3_000, s2=6_500, s3=6_500, s4=10_000)
    (send,) = Desk(timetable(scenario, 150_000, {0: "s1 s2 s3 s4"}), chargers=2).step(0)
    assert sorted(stops(send)) == ["s1", "s2"]


def test_the_last_free_robot_is_back_or_there_before_a_hungry_sensor_runs_low():
    rows = field((100, 0, 2.0), *((300, 10 * k, 0.02) for k in range(8)))
    scenario = starting_with(rows, **{f"s{k}": 2_000 for k in range(2, 10)})
    desk = Desk(timetable(scenario, 4_000, {0: "s1"}, {0: "s2"}))
    desk.step(0)
    desk.run(20_000)
    visits_s = [0, *(w.arrive_s for send in desk.sent for w in send.order.waypoints if w.sensor == "s1"), 20_000]
    assert max(b - a for a, b in zip(visits_s, visits_s[1:], strict=False)) < 10_260 / 2 + 10_260 / 3


def test_a_lone_robot_does_not_stay_out_for_sensors_that_can_wait_longer_than_one_that_it_has_charged():
    rows = field((100, 0, 2.0), *((300, 10 * k, 0.02) for k in range(12)), battery_j=500_000)
    scenario = starting_with(rows, s1=700, **{f"s{k}": 2_000 for k in range(2, 14)})
    (send,) = Desk(timetable(scenario, 4_000, {0: "s1"}, {0: "s2"})).step(0)
    first = send.order.waypoints[0]
    assert first.sensor == "s1" and send.order.return_s < first.arrive_s + first.charge_s + 10_260 / 2


def test_a_charge_is_cut_short_for_the_next_sensor_even_in_a_fleet_with_no_time_to_waste():
    rows = starting_with(field((100, 0, 2.35), (0, 100, 2.35)), s1=2_000, s2=3_000)
    desk = Desk(timetable(rows, 2_000, {0: "s1"}, {0: "s2"}))
    first, second, *_ = desk.step(0)[0].order.waypoints
    assert (first.sensor, second.sensor) == ("s1", "s2") and second.arrive_s < 3_000 / 2.35


def failing(desk, *names, from_j=6_000):
    """Their gauges go on falling, whatever is done. They have read full before."""
    desk.dispatcher.estimates.beliefs.all.highest[:] = 1
    return lambda now_s: dict.fromkeys(names, from_j - desk.scenario.sensors[0].planned_w * now_s)


def test_a_charge_that_failed_is_tried_again_after_a_third_of_the_time_that_is_left_beyond_six_hours():
    desk = Desk(timetable(field((100, 0, 0.15)), 60_000, {50_000: "s1"}), chargers=2)
    first, second, *_ = desk.run(20_000, 60, failing(desk, "s1"))
    failed_s = first.order.waypoints[0].arrive_s + first.order.waypoints[0].charge_s
    assert second.order.waypoints[0].arrive_s == pytest.approx(failed_s + (40_000 - failed_s - 6 * 3_600) / 3, abs=600)


@pytest.mark.parametrize(("care", "is_one_at_a_time"), [(0, True), (1, False)])
def test_while_no_charge_works_robots_try_one_sensor_each_and_take_turns_until_a_deadline_comes(
    monkeypatch, care, is_one_at_a_time
):
    monkeypatch.setattr(stations, "care", lambda *_: care)
    scenario = field(*((100, 10 * k, 0.15) for k in range(20)))
    desk = Desk(timetable(scenario, 60_000, {50_000: "s1"}), chargers=3)
    readings = failing(desk, *scenario.index, from_j=7_500)
    desk.run(16_000, 60, readings)
    trials = desk.sent[2:]
    assert len(trials) > 1 and desk.said("since no charge works") and {len(stops(send)) for send in trials} == {1}
    assert all(b.order.depart_s > a.order.return_s for a, b in pairwise(trials)) == is_one_at_a_time


def part_charged(share, chargers=2, busy=True, **energy_j):
    """Robots that recharge at 10 W stand at their station with this share of their battery.

    If they are `busy`, two more sensors take over a robot's time, though neither needs a charge for days.
    """
    rows = field(*((100, 10 * k, 0.05) for k in range(8)), battery_j=50_000, recharge_w=10)
    if busy:
        rows = replace(rows, sensors=[*rows.sensors, *(Sensor(name, 0, 10, 1.3, capacity_j=1e6) for name in "ab")])
    desk = Desk(timetable(starting_with(rows, **energy_j), 150_000, {140_000: "s1"}), chargers)
    for name in desk.logs:
        desk.overrides[name] = {"state": State.IDLE, "free_s": (1 - share) * 5_000}
    return desk


def test_a_part_charged_robot_gets_no_more_work_than_it_holds_energy_for():
    desk = part_charged(0.4, **{f"s{k}": 400 for k in range(1, 9)})
    first = desk.step(0)[0]
    assert 15_000 < first.order.energy_j(desk.scenario.charger) <= 20_000 / 1.1 + 1


@pytest.mark.parametrize("energy_j", [3_000, 600])
def test_a_part_charged_robot_waits_until_it_is_nearly_full_for_sensors_that_can_wait(energy_j):
    desk = part_charged(0.4, s1=energy_j)
    assert not desk.step(0) and desk.run(2_600)[0].order.depart_s == pytest.approx(2_500, abs=30)


def test_a_part_charged_robot_does_not_wait_with_a_second_try():
    desk = part_charged(0.4, s1=600)
    known = desk.dispatcher.estimates
    known.beliefs.all.failures[0], known.charged_s[0] = 1, -9_000
    known.sum_up()
    assert desk.step(0)


@pytest.mark.parametrize(("busy", "trips"), [(True, 1), (False, 2)])
def test_only_one_robot_of_a_few_works_before_it_is_nearly_full_unless_the_load_leaves_more_over(busy, trips):
    assert len(part_charged(0.4, 3, busy, **{f"s{k}": 400 for k in range(1, 9)}).step(0)) == trips


def test_robots_that_all_left_early_for_second_tries_do_not_all_go_on_doing_so():
    desk = part_charged(0.4, 3, **{f"s{k}": 400 for k in range(1, 9)})
    desk.dispatcher.pause(True)
    desk.step(0)
    for charger in desk.dispatcher.fleet:
        charger.left_unfit_s = 0
    desk.dispatcher.pause(False)
    assert len(desk.step(1)) == 1


def test_a_part_charged_robot_does_not_leave_for_another_sensor_when_it_cannot_help_the_one_in_need():
    rows = field((9_000, 0, 0.05), (100, 0, 0.3), battery_j=50_000, recharge_w=10, move_j_per_m=2)
    desk = Desk(timetable(starting_with(rows, s1=400, s2=1_800), 20_000, {19_000: "s2"}), chargers=2)
    for name in desk.logs:
        desk.overrides[name] = {"state": State.IDLE, "free_s": 3_000}
    assert not desk.step(0)


def test_a_trip_goes_on_until_a_sensor_that_another_robot_is_charging_needs_it():
    rows = field((500, 0, 2.0), *((500, 10 * k, 0.1) for k in range(1, 9)), speed_mps=1, battery_j=100_000)
    low = starting_with(rows, s1=3_000, **{f"s{k}": 1_500 for k in range(2, 10)})
    first, second = Desk(timetable(low, 5_000, {4_900: "s1"}), chargers=2).step(0)
    assert stops(first)[0] == "s1" and "s1" in stops(second)[1:]


@pytest.mark.parametrize(("expected_w", "is_free"), [(5, False), (0, True)])
def test_a_charge_that_may_fail_does_not_count_as_another_robot_having_the_sensor(expected_w, is_free):
    desk = Desk(timetable(starting_with(FIELD, s1=3_000), 20_000, {19_000: "s1"}), chargers=2)
    desk.dispatcher.pause(True)
    desk.step(0)
    (now,) = desk.dispatcher.stations.situations
    now.forecast.busy_until_s[1], now.estimates.expected_w[1] = 9_000, expected_w
    route = Route(now, Needs(now), now.window(now.in_service[0]), np.array([0, 1]), 1.0, fills=True)
    assert route.add(0, 0, math.inf, math.inf, may_be_late=True) and route.is_free_at_its_end()[1] == is_free


@pytest.mark.parametrize(("failures", "trips"), [(0, 1), (1, 2)])
def test_a_second_robot_works_before_it_is_nearly_full_only_for_a_second_try_that_cannot_wait(failures, trips):
    desk = part_charged(0.4, 3, s1=400)
    desk.step(0)
    known = desk.dispatcher.estimates
    known.beliefs.all.level[7], known.beliefs.all.failures[7] = 60 / 10_800, failures
    known.charged_s[7] = -1_000
    known.sum_up()
    desk.dispatcher.pause(False)
    desk.step(1)
    assert len(desk.sent) == trips


def test_a_trip_leaves_time_to_drive_home_before_the_close():
    rows = replace(field((1_000, 0, 0.1), speed_mps=1), hours=Hours("00:00", "01:00"))
    desk = Desk(timetable(starting_with(replace(rows, hours=None), s1=700), 86_400, {0: "s1"}))
    assert back_by(desk.dispatcher.field, [Draft(0, 1_000, 2_000)], 3_600) == [Draft(0, 1_000, 1_600)]
    desk.dispatcher.set_scenario(starting_with(rows, s1=700), 0)
    assert desk.step(0)[0].order.return_s == pytest.approx(3_600)


def test_the_most_urgent_comes_first_and_gets_only_what_lets_the_others_be_reached():
    desk = Desk(timetable(starting_with(FIELD, s1=900, s2=600, s3=1_100), 20_000, {15_000: "s1 s2 s3"}))
    desk.step(0)
    desk.run(3_000)
    first = desk.sent[0].order.waypoints[0]
    assert first.sensor == "s2" and first.charge_s < 1_000
    assert lasts_until_charged(desk, "s1", 900 - 216, 0.5) and lasts_until_charged(desk, "s3", 1_100 - 216, 0.5)


def out_on_a_long_charge(scenario, recalled_trips_ago=math.inf):
    """The one charger stands at s1 when s2 turns out to have 500 s left."""
    desk = Desk(timetable(scenario, 20_000, {0: "s1", 10_000: "s2"}))
    desk.step(0)
    desk.run(500)
    desk.dispatcher.fleet["charger_1"].diverted_s = 500 - recalled_trips_ago * desk.dispatcher.field.trip_s
    desk.run(560, readings=lambda now_s: {"s2": 250 - 0.5 * (now_s - 500)})
    return desk


def test_a_robot_is_recalled_for_a_sensor_that_cannot_wait():
    desk = out_on_a_long_charge(field((100, 0, 0.5), (0, 100, 0.5)))
    assert desk.recalled == ["charger_1"] and stops(desk.sent[1])[0] == "s2"


@pytest.mark.parametrize(("low", "recalls"), [("s2", 0), ("s2 s3 s4 s5", 1)])
def test_a_robot_is_recalled_for_sensors_that_could_each_wait_but_not_all_together(low, recalls):
    desk = Desk(timetable(field((100, 0, 0.5), *[(0, 100, 0.2)] * 4), 20_000, {0: "s1", 10_000: "s2 s3 s4 s5"}))
    desk.step(0)
    desk.run(500)
    desk.run(560, readings=lambda now_s: dict.fromkeys(low.split(), 600 - 0.2 * (now_s - 500)))
    assert len(desk.recalled) == recalls


@pytest.mark.parametrize(("given_s", "is_recalled"), [(1, False), (1_000, True)], ids=["it is late", "it has charged"])
def test_a_robot_is_not_recalled_from_a_low_sensor_that_has_not_yet_had_its_charge(given_s, is_recalled):
    desk = Desk(timetable(field((100, 0, 0.5), (0, 100, 0.5)), 20_000, {0: "s1", 10_000: "s2"}))
    desk.step(0)
    desk.run(1_100)
    desk.overrides["charger_1"] = {"trips": (HeldTrip("trip-1", (Visit("s1", 1_100 - given_s, 3_000),)),)}
    known = desk.dispatcher.estimates.beliefs.all
    known.level[0], known.at_s[0] = 40 / 10_800, 1_100 - given_s
    second_look(desk, "s2", 250)
    assert desk.recalled == (["charger_1"] if is_recalled else [])


@pytest.mark.parametrize(
    ("reserve_j", "s1_j", "recalls"), [(540, 3_000, 1), (0, 3_000, 0), (0, 10_800, 1)], ids=["sturdy", "frail", "full"]
)
def test_a_frail_fleet_recalls_a_robot_only_if_its_sensors_last_until_their_next_planned_visit(
    reserve_j, s1_j, recalls
):
    plain = field((100, 0, 0.5), (0, 100, 0.5))
    scenario = replace(plain, sensors=[replace(sensor, reserve_j=reserve_j) for sensor in plain.sensors])
    desk = Desk(timetable(scenario, 20_000, {0: "s1", 10_000: "s2"}))
    desk.step(0)
    desk.run(500)
    known = desk.dispatcher.estimates.beliefs.all
    known.level[0], known.used[1] = s1_j / 10_800, 1 - 250 / 10_800
    second_look(desk, "s2", 250)
    assert len(desk.recalled) == recalls


def second_look(desk, sensor, energy_j, failures=0):
    """The sensor turns out to hold this much. Returns the trips that are then sent."""
    known, i = desk.dispatcher.estimates, desk.scenario.index[sensor]
    belief = known.beliefs.all
    belief.level[i], belief.at_s[i], belief.failures[i] = energy_j / 10_800, desk.now_s, failures
    known.charged_s[i] = 0
    known.sum_up()
    desk.dispatcher.review_soon()
    return desk.step(desk.now_s)


@pytest.mark.parametrize(("energy_j", "recalls"), [(500, 1), (2_500, 0)])
def test_a_second_try_that_a_robot_holds_prevents_a_recall_only_if_it_comes_in_time(energy_j, recalls):
    desk = Desk(timetable(field((100, 0, 0.5), (110, 0, 0.5)), 20_000, {0: "s1 s2"}))
    assert stops(desk.step(0)[0]) == ["s1", "s2"]
    desk.run(100)
    second_look(desk, "s2", energy_j, failures=1)
    assert len(desk.recalled) == recalls


def test_a_free_robot_takes_over_a_charge_that_would_come_too_late_if_it_can_just_get_there():
    rows = field((2_000, 0, 0.5), (2_010, 0, 0.5), (10, 0, 0.01))
    desk = Desk(timetable(rows, 20_000, {0: "s1 s2"}, {15_000: "s3"}), chargers=2)
    assert [stops(send) for send in desk.step(0)] == [["s1", "s2"]]
    desk.run(100)
    assert [stops(send) for send in second_look(desk, "s2", 300)] == [["s2"]]


@pytest.mark.parametrize(("used", "left_s"), [(0.9, 1_080 / 0.5 / 2), (1, None)])
def test_a_sensor_that_only_its_gauge_calls_empty_is_as_urgent_as_dead_reckoning_says(used, left_s):
    desk = Desk(timetable(FIELD, 20_000, {19_000: "s1 s2 s3"}), chargers=2)
    known = desk.dispatcher.estimates
    known.beliefs.all.level[0], known.beliefs.all.used[0] = 0, used
    known.sum_up()
    desk.dispatcher.pause(True)
    desk.step(0)
    (now,) = desk.dispatcher.stations.situations
    assert Needs(now).last_s[0] == pytest.approx(left_s or now.field.trip_s)


def test_planned_charges_are_cut_short_and_not_waited_for_as_soon_as_a_sensor_is_in_danger_however_far_off():
    rows = field(*((20, 10 * k, 0.5) for k in range(8)), (20, 100, 0.01))
    desk = Desk(timetable(starting_with(rows, s9=900), 19_000, {0: "s1 s2 s3 s4 s5 s6 s7 s8"}))
    (send, *_) = desk.step(0)
    assert not by_need(desk) and send.order.return_s < 12_000


def test_a_planned_charge_does_not_come_so_early_that_a_full_battery_would_not_last_until_the_next():
    rows = field((20, 0, 0.3), (20, 10, 0.5), (20, 20, 0.01))
    desk = Desk(timetable(starting_with(rows, s3=900), 22_800, {0: "s1 s2"}))
    last = desk.step(0)[0].order.waypoints[-1]
    planned = desk.dispatcher.timetable.plan.chargers[0].trips[0].stops[-1]
    assert last.sensor == "s2" and last.arrive_s + last.charge_s + 10_260 / 0.5 >= planned.arrive_s + 22_800 - 1e-3


def test_a_robot_that_has_just_been_recalled_is_not_recalled_again():
    desk = out_on_a_long_charge(field((100, 0, 0.5), (0, 100, 0.5)))
    desk.run(800, readings=lambda now_s: {"s1": 250 - 0.5 * (now_s - 560)})
    assert desk.recalled == ["charger_1"]


@pytest.mark.parametrize(("trips_ago", "recalls"), [(0.5, 0), (1.1, 1)])
def test_a_robot_is_recalled_at_most_once_in_the_time_of_a_trip(trips_ago, recalls):
    desk = out_on_a_long_charge(field((100, 0, 0.5), (0, 100, 0.5)), trips_ago)
    assert len(desk.recalled) == recalls


def test_a_robot_is_not_recalled_if_the_road_home_is_too_long():
    scenario = field((100, 0, 0.5), (0, 100, 0.5))
    bend = (Point(0, 100), Point(0, 0), Point(0, -1_150), Point(100, -1_150), Point(100, 0))
    assert out_on_a_long_charge(replace(scenario, roads=(bend,))).recalled == []


@pytest.mark.parametrize(("low", "is_by_need"), [(1, False), (4, True)])
def test_a_busy_fleet_leaves_its_timetable_for_four_sensors_and_not_for_one(low, is_by_need):
    rows = field(*((20, 10 * k, 0.5) for k in range(8)))
    scenario = starting_with(rows, **{f"s{8 - k}": 1_000 for k in range(low)})
    desk = Desk(timetable(scenario, 19_000, {0: " ".join(scenario.index)}))
    desk.step(0)
    assert by_need(desk) == is_by_need


@pytest.mark.parametrize(("load", "spares", "prefers"), [(0.9, 0, True), (0.9, 1, False), (0.95, 1, True)])
def test_a_tight_fleet_prefers_its_timetable_even_if_the_field_takes_more_than_declared(load, spares, prefers):
    desk = Desk(timetable(FIELD, 20_000, {19_000: "s1 s2 s3"}))
    desk.step(0)
    (now,) = desk.dispatcher.stations.situations
    now.aims, now.spares, now.estimates.mean_w[:] = now.aims._replace(load=load), spares, 0.6
    assert prefers_the_timetable(now) == prefers


@pytest.mark.parametrize(("watts", "prefers"), [(0.5, True), (0.6, False)])
def test_a_roomy_fleet_with_no_spare_prefers_its_timetable_while_the_field_takes_what_was_declared(watts, prefers):
    desk = Desk(timetable(FIELD, 20_000, {19_000: "s1 s2 s3"}))
    desk.step(0)
    desk.dispatcher.estimates.mean_w[:] = watts
    assert prefers_the_timetable(desk.dispatcher.stations.situations[0]) == prefers


def at_rest(scenario, chargers=2):
    """The situation before any trip is sent."""
    desk = Desk(timetable(scenario, 20_000, {19_000: "s1"}), chargers)
    desk.dispatcher.pause(True)
    desk.step(0)
    return desk.dispatcher.stations.situations[0]


def test_a_sensor_must_be_reached_while_it_would_still_outlast_a_night():
    assert Needs(at_rest(field((100, 0, 0.15)))).deadline_s[0] == pytest.approx(10_800 / 0.15 - 9 * 3_600)


@pytest.mark.parametrize(("care", "is_too_late"), [(0, False), (0.5, True)])
def test_a_fleet_with_idle_time_tries_again_while_there_is_still_time_for_a_third_try(care, is_too_late):
    now = at_rest(starting_with(field((100, 0, 0.1)), s1=2_000))
    now.aims, now.estimates.failures[0] = now.aims._replace(care=care), 1
    now.free_s = dict.fromkeys(now.free_s, 9_000.0)
    assert _is_a_retry_too_late(now, Needs(now)) == is_too_late


def test_idle_time_goes_into_reaching_a_sensor_that_surprises_more_than_the_others_nearer_to_its_floor():
    now = at_rest(field(*[(100, 0, 0.5)] * 8))
    calm_j = Needs(now).lowest_j
    now.estimates.spread[:] = 0.3
    assert Needs(now).lowest_j == pytest.approx(calm_j)
    now.estimates.spread[0] = 0.6
    assert (Needs(now).lowest_j - 540) / (calm_j - 540) == pytest.approx([0.85 * 3] + [1] * 7)
    now.aims = now.aims._replace(load=1.6)
    assert Needs(now).lowest_j == pytest.approx(calm_j)


@pytest.mark.parametrize(("s3_j", "order"), [(8_000, [0, 1, 2]), (1_000, [0, 2, 1])])
def test_a_trip_that_crosses_itself_is_untangled_unless_that_makes_a_sensor_late(s3_j, order):
    square = field((0, 100, 0.5), (100, 100, 0.5), (100, 0, 0.5), battery_j=500_000)
    now = at_rest(starting_with(square, s1=10_000, s2=4_000, s3=s3_j))
    route = Route(now, Needs(now), now.window(now.in_service[0]), np.arange(3), 1.0, fills=True)
    assert all(route.add(place, k, math.inf, -math.inf, may_be_late=True) for k, place in enumerate([0, 2, 1]))
    route.untangle()
    assert route.order == order


def test_a_trip_by_need_does_not_cross_itself():
    rng = np.random.default_rng(4)
    rows = field(*((x, y, 0.02) for x, y in rng.uniform(-300, 300, (25, 2)).tolist()), battery_j=2e6, power_w=100)
    low = starting_with(rows, **dict(zip(rows.index, rng.uniform(3_000, 5_000, 25).tolist(), strict=True)))
    (send, *_) = Desk(timetable(low, 400_000, {390_000: "s1"}), chargers=2).step(0)
    legs = list(pairwise([rows.station, *(waypoint.pose[:2] for waypoint in send.order.waypoints), rows.station]))
    assert len(legs) > 20
    for (a, b), (c, d) in combinations(legs, 2):
        assert math.dist(a, b) + math.dist(c, d) <= math.dist(a, c) + math.dist(b, d) + 1e-6


def test_a_robot_is_recalled_in_the_same_review_in_which_the_last_free_one_leaves_for_another_sensor():
    rows = field((2_000, 0, 0.5), (0, 100, 0.3), (100, 0, 0.01), (110, 0, 0.01), speed_mps=1)
    desk = Desk(timetable(starting_with(rows, s3=2_000, s4=2_000), 20_000, {19_000: "s1 s2"}), chargers=2)
    assert [sorted(stops(send)) for send in desk.step(0)] == [["s3", "s4"]]
    desk.run(200)
    desk.dispatcher.estimates.beliefs.all.level[0] = 1_200 / 10_800
    assert [stops(send) for send in second_look(desk, "s2", 940)] == [["s1"]]
    assert desk.recalled == ["charger_1"]


@pytest.mark.parametrize("found_with_j", range(250, 2_500, 250))
def test_however_low_a_held_charge_will_find_its_sensor_that_sensor_is_still_looked_after(found_with_j):
    rows = starting_with(field((100, 0, 0.5), (110, 0, 0.5)), s1=2_000, s2=4_000)
    desk = Desk(timetable(rows, 20_000, {19_000: "s1 s2"}), chargers=2)
    (send,) = desk.step(0)
    assert stops(send) == ["s1", "s2"]
    desk.run(100)
    second_look(desk, "s2", found_with_j + 0.5 * (send.order.waypoints[1].arrive_s - 100))
    (now,) = desk.dispatcher.stations.situations
    assert now.timetable is None and now.at_risk.all()


def test_a_rescue_that_waits_for_another_robot_still_leaves_time_for_its_own_planned_trip():
    desk = Desk(timetable(field((100, 0, 0.5), speed_mps=1, swap_s=60), 20_000, {0: "s1"}))
    [held] = desk.step(0)[0].order.waypoints
    desk.step(1)
    [now] = desk.dispatcher.stations.situations
    free_s = held.arrive_s + held.charge_s
    stops = _clear_of_others(now, [Draft(0, free_s - 50, 500)], Window(free_s - 150, free_s + 610))
    assert stops == [pytest.approx((0, free_s, 450))]
