"""The four steps of docs/closed-loop.md, from the mildest on."""

from dataclasses import replace

import pytest
from desk import Desk, starting_with, stops, timetable
from fields import field

from gcha_ros import Point

FIELD = field((100, 0, 0.5), (0, 100, 0.5), (-100, 0, 0.5))


def lasts_until_charged(desk, sensor, energy_j, drain_w):
    first_s = min(w.arrive_s for send in desk.sent for w in send.order.waypoints if w.sensor == sensor)
    return energy_j - drain_w * first_s > 0


def test_with_none_at_risk_the_timetable_runs_undisturbed():
    plan = timetable(FIELD, 20_000, {0: "s1 s2", 10_000: "s3"})
    desk = Desk(plan, chargers=2)
    desk.step(0)
    desk.run(35_000, 10)
    assert [(send.charger, send.order.depart_s, stops(send)) for send in desk.sent] == [
        ("charger_1", depart_s, ids)
        for depart_s, ids in zip(range(0, 40_000, 10_000), [["s1", "s2"], ["s3"]] * 2, strict=True)
    ]
    assert desk.dispatcher.counts.rescue_trips == 0 and not desk.recalled


@pytest.mark.parametrize(("chargers", "rescuer"), [(1, "charger_1"), (2, "charger_2")])
def test_a_spare_or_an_idle_charger_rescues_and_the_planned_trip_stands(chargers, rescuer):
    scenario = starting_with(FIELD, s2=1_000)
    desk = Desk(timetable(scenario, 20_000, {9_000: "s1 s2 s3"}), chargers)
    (rescue,) = desk.step(0)
    assert (rescue.charger, stops(rescue)) == (rescuer, ["s2"])
    assert rescue.order.waypoints[0].charge_s * 5 >= 0.5 * 9_000 - (1_000 - 540)
    assert [(send.charger, send.order.depart_s) for send in desk.run(9_000)] == [("charger_1", 9_000)]


def test_the_most_urgent_comes_first_and_gets_only_what_lets_the_others_be_reached():
    desk = Desk(timetable(starting_with(FIELD, s1=900, s2=600, s3=1_100), 20_000, {15_000: "s1 s2 s3"}))
    desk.step(0)
    desk.run(3_000)
    first = desk.sent[0].order.waypoints[0]
    assert first.sensor == "s2" and first.charge_s < 1_000
    assert lasts_until_charged(desk, "s1", 900 - 216, 0.5) and lasts_until_charged(desk, "s3", 1_100 - 216, 0.5)


def test_one_planned_trip_is_passed_over_the_one_whose_sensors_can_best_wait():
    scenario = starting_with(field((100, 0, 1.0), (0, 100, 1.0), (-100, 0, 1.0)), s1=3_000, s3=700)
    desk = Desk(timetable(scenario, 10_000, {0: "s1", 5_000: "s3"}, {0: "s2"}), chargers=2)
    assert {send.charger: stops(send)[0] for send in desk.step(0)} == {"charger_1": "s1", "charger_2": "s3"}
    assert not desk.said("rests")


def test_the_whole_timetable_rests_while_the_fleet_catches_up():
    rows = field(*((100, 10 * k, 1.0) for k in range(6)))
    scenario = starting_with(rows, s3=640, s4=650, s5=700, s6=710)
    plan = timetable(scenario, 10_000, {0: "s1", 3_000: "s3", 6_000: "s5"}, {0: "s2", 3_000: "s4", 6_000: "s6"})
    desk = Desk(plan, chargers=2)
    desk.step(0)
    desk.run(2_000)
    assert desk.said("the timetable rests") and desk.dispatcher.timetable.resumes_s() > 2_000
    assert all(lasts_until_charged(desk, s.id, s.energy_j, 1.0) for s in scenario.sensors[2:])


def out_on_a_long_charge(scenario):
    """The one charger stands at s1 when s2 turns out to have 500 s left."""
    desk = Desk(timetable(scenario, 20_000, {0: "s1", 10_000: "s2"}))
    desk.step(0)
    desk.run(500)
    desk.run(560, readings=lambda now_s: {"s2": 250 - 0.5 * (now_s - 500)})
    return desk


def test_a_robot_is_recalled_for_a_sensor_that_cannot_wait():
    desk = out_on_a_long_charge(field((100, 0, 0.5), (0, 100, 0.5)))
    assert desk.recalled == ["charger_1"] and stops(desk.sent[1])[0] == "s2"


def test_a_robot_is_recalled_at_most_once_in_the_time_of_a_trip():
    desk = out_on_a_long_charge(field((100, 0, 0.5), (0, 100, 0.5)))
    desk.run(800, readings=lambda now_s: {"s1": 250 - 0.5 * (now_s - 560)})
    assert desk.recalled == ["charger_1"]


def test_a_robot_is_not_recalled_if_the_road_home_is_too_long():
    scenario = field((100, 0, 0.5), (0, 100, 0.5))
    bend = (Point(0, 100), Point(0, 0), Point(0, -1_150), Point(100, -1_150), Point(100, 0))
    assert out_on_a_long_charge(replace(scenario, roads=(bend,))).recalled == []
