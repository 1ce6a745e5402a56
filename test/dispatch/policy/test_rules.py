"""Each row of the table in docs/closed-loop.md."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest
from desk import Desk, starting_with, stops, timetable
from fields import CASES, field

import gcha_ros
from gcha_ros import Sensor
from gcha_ros.protocol.messages import Outcome, State, TripResult

FIELD = field((100, 0, 0.5), (0, 100, 0.5), (-100, 0, 0.5))
ONE = field((100, 0, 0.5))


def draining(watts, from_j=10_800, name="s1"):
    return lambda now_s: {name: from_j - watts * now_s}


def second_charge_s(watts):
    """Planned at 0.5 W, the charge takes 1,000 s."""
    desk = Desk(timetable(ONE, 10_000, {0: "s1"}))
    desk.step(0)
    desk.run(1_100)
    (send,) = desk.run(10_000, readings=lambda now_s: {"s1": 10_800 - watts * (now_s - 1_020)})
    return send.order.waypoints[0].charge_s


@pytest.mark.parametrize("watts", [0.25, 0.5, 0.8])
def test_a_charge_is_trimmed_or_lengthened_to_the_need(watts):
    needed_s = watts * 9_000 / (5 - watts)
    assert needed_s * 0.97 <= second_charge_s(watts) <= max(needed_s * 1.05, (needed_s + 1_000) / 2)


def test_a_sensor_that_keeps_drawing_more_brings_a_new_plan_but_not_at_once():
    desk = Desk(timetable(ONE, 20_000, {19_000: "s1"}), drift_interval_s=4_000)
    desk.step(0)
    desk.run(3_900, 100, draining(1.0))
    assert desk.replan() is None
    desk.run(4_900, 100, draining(1.0))
    desk.dispatcher.pause(False)  # any news brings a review
    desk.step(4_900)
    assert desk.replan() == "a sensor draws more than the plan gives it"
    assert desk.dispatcher.timetable.plan.scenario.sensors[0].planned_w == pytest.approx(1.08, rel=0.02)
    assert desk.dispatcher.replanning.patience == 2


def test_a_field_that_draws_far_less_brings_a_new_plan():
    desk = Desk(timetable(ONE, 20_000, {19_000: "s1"}), chargers=0, drift_interval_s=4_000)
    desk.run(15_000, 100, draining(0.1))
    assert desk.replan() == "the field draws far less than planned"


def test_unknown_consumption_is_assumed_until_it_is_measured():
    desk = Desk(field((100, 0, None)), chargers=0, unknown_consumption_w=0.07)
    assert desk.dispatcher.timetable.plan.scenario.sensors[0].planned_w == 0.07
    desk.run(12_000, 100, draining(0.3))
    assert desk.replan() == "consumption that was unknown has been measured"
    assert desk.dispatcher.timetable.plan.scenario.sensors[0].planned_w == pytest.approx(0.3 * 1.08, rel=0.03)


@pytest.mark.parametrize(
    ("sensors", "recalled"),
    [
        ((*FIELD.sensors, Sensor("new", 5, 5, 0.1)), []),
        (FIELD.sensors[1:], ["charger_1"]),
        ((replace(FIELD.sensors[0], x=150), *FIELD.sensors[1:]), ["charger_1"]),
        (FIELD.sensors[:2], []),
    ],
    ids=["added", "removed", "moved", "removed and on no trip"],
)
def test_a_changed_field_recalls_the_trips_that_it_spoils_and_is_planned_anew(sensors, recalled):
    desk = Desk(timetable(FIELD, 20_000, {0: "s1 s2", 10_000: "s3"}))
    desk.step(0)
    desk.dispatcher.set_scenario(replace(FIELD, sensors=sensors), 10)
    desk.step(10)
    assert desk.recalled == recalled and desk.replan() == "the topology changed"


def test_under_a_new_plan_trips_in_hand_run_on_and_who_cannot_wait_is_rescued():
    scenario = starting_with(FIELD, s3=5_600)
    desk = Desk(timetable(scenario, 20_000, {0: "s1 s2", 10_000: "s3"}), chargers=2)
    assert len(desk.step(0)) == 1
    desk.dispatcher.adopt(timetable(scenario, 20_000, {14_000: "s1 s2 s3"}), (), 10)
    assert [stops(send) for send in desk.run(10_000)] == [["s3"]] and not desk.recalled


@pytest.mark.parametrize("trouble", ["silent", "fault", "halted", "very late"])
def test_a_spare_takes_the_place_of_a_charger_in_trouble(trouble):
    desk = Desk(timetable(FIELD, 20_000, {1_000: "s1 s2 s3"}), chargers=2)
    desk.step(0)
    desk.silent = {"charger_1"} if trouble == "silent" else set()
    states = {"fault": {"state": State.FAULT}, "halted": {"state": State.HALTED}, "very late": {"free_s": 9_000}}
    desk.overrides["charger_1"] = states.get(trouble, {})
    desk.dispatcher.pause(False)
    assert [(send.charger, send.order.depart_s) for send in desk.run(1_000)] == [("charger_2", 1_000)]


def test_the_rest_of_a_lost_trip_is_handed_on_as_it_is():
    desk = Desk(timetable(FIELD, 20_000, {0: "s1 s2 s3"}), chargers=2)
    (lost,) = desk.step(0)
    desk.run(100)
    desk.silent.add("charger_1")
    (handed,) = desk.run(200)
    assert handed.charger == "charger_2" and stops(handed) == ["s2", "s3"]
    assert [w.charge_s for w in handed.order.waypoints] == [w.charge_s for w in lost.order.waypoints[1:]]


def test_each_rejection_earns_a_rest_four_times_as_long_up_to_an_hour():
    desk = Desk(timetable(starting_with(ONE, s1=600), 20_000, {19_000: "s1"}))
    desk.rejecting.add("charger_1")
    desk.step(0)
    times_s = [send.order.depart_s for send in [*desk.sent, *desk.run(12_000, 10)]]
    assert [b - a for a, b in pairwise(times_s)] == [10, 40, 160, 640, 2_560, 3_600, 3_600]


@pytest.mark.parametrize("trouble", ["aborts", "never answers"])
def test_the_work_of_a_charger_that_fails_a_goal_moves(trouble):
    desk = Desk(timetable(starting_with(ONE, s1=900), 20_000, {0: "s1"}), 2, retry_wait_s=1e3, charger_timeout_s=1e3)
    desk.dispatcher.on_status("charger_1", desk._status("charger_1"), 0)
    desk.silent = {"charger_1"} if trouble == "never answers" else set()
    (first,) = desk.step(0)
    if trouble == "aborts":
        desk.overrides["charger_1"] = {"trips": (), "results": (TripResult(first.order.id, Outcome.ABORTED),)}
    *again, moved = desk.run(40, 2)
    assert again == [first] * 2 * (trouble != "aborts") and (moved.charger, stops(moved)) == ("charger_2", ["s1"])
    assert desk.said("charger_1 is out of service (resting")


def test_a_sensor_that_cannot_be_reached_raises_an_alarm_and_is_then_tried_rarely():
    desk = Desk(timetable(starting_with(FIELD, s1=600), 20_000, {0: "s2", 19_000: "s1 s3"}), 2, drift_interval_s=9_000)
    desk.blocked.add("s1")
    desk.step(0)
    desk.run(18_000, 20)
    tried_s = [send.order.depart_s for send in desk.sent if "s1" in stops(send)]
    assert desk.health("sensor").values["unreachable"] == "s1"
    assert len(tried_s) <= 5 and tried_s[-1] - sorted(tried_s)[2] >= 9_000 > sorted(tried_s)[-2] - sorted(tried_s)[2]


@pytest.mark.parametrize(("priorities", "dropped"), [((0, 0, 0), "s1"), ((1, 0, 1), "s2")])
def test_too_few_chargers_keep_sensors_by_priority_and_then_the_cheapest(priorities, dropped):
    rows = field((10, 0, 2.2), (20, 0, 2.0), (30, 0, 1.8))
    desk = Desk(replace(rows, sensors=[replace(s, priority=p) for s, p in zip(rows.sensors, priorities, strict=True)]))
    desk.step(0)
    desk.run(9_000, 50)
    assert desk.health("sensor").values["given_up"] == dropped and desk.health("plan").values["chargers_missing"] == 1
    assert {name for send in desk.sent for name in stops(send)} == {"s1", "s2", "s3"} - {dropped}


def test_when_planning_fails_the_last_plan_stays_and_it_is_tried_ever_more_rarely():
    desk, asked_s = Desk(timetable(ONE, 20_000, {100: "s1"}), replan_interval_s=0), []
    desk.step(0)
    desk.dispatcher.replan(0)
    for now_s in range(100):
        if desk.dispatcher.plan_request(now_s):
            asked_s.append(now_s)
            desk.dispatcher.planning_failed("no memory")
    assert asked_s == [0, 1, 5, 21, 85] and stops(desk.step(100)[0]) == ["s1"]
    assert "planning failed: no memory" in desk.health("plan").message


def test_a_sensor_that_no_plan_can_serve_is_named_and_the_rest_are_served():
    settings = {"charger.speed_mps": 1, "station.x": 0, "station.y": 0}
    scenario = gcha_ros.load(CASES / "relay.csv", settings=settings)
    desk = Desk(scenario, chargers=3)
    desk.step(0)
    assert desk.health("sensor").values["unservable"] == "relay" and desk.said("it lasts 138 s")
    assert {s.id for s in desk.dispatcher.timetable.plan.scenario.sensors} == scenario.index.keys() - {"relay"}
    assert not desk.run(3_000) or not desk.recalled


def test_no_robot_is_sent_to_dock_where_another_stands():
    scenario = starting_with(field((100, 0, 2.0), (0, 100, 2.0), stop_overhead_s=60), s1=600, s2=700)
    desk = Desk(timetable(scenario, 6_000, {400: "s1"}, {500: "s2"}), chargers=4)
    desk.step(0)
    desk.run(20_000)
    waypoints = sorted((w.sensor, w.arrive_s, w.charge_s) for send in desk.sent for w in send.order.waypoints)
    gaps_s = [b[1] - (a[1] + 60 + a[2]) if a[0] == b[0] else math.inf for a, b in pairwise(waypoints)]
    assert len(waypoints) > 8 and min(gaps_s) > -1e-3


def test_a_fleet_that_is_too_small_for_weak_coils_plans_lean_until_it_is_whole_again():
    scenario = field(*((100, 10 * k, 0.5) for k in range(7)))
    desk = Desk(scenario, 2, consumption_margin=0.5, drift_interval_s=3_000)
    assert desk.dispatcher.timetable.plan.fleet_size == 2
    desk.dispatcher.estimates.samples[:] = 100
    desk.run(3_100)
    assert desk.replan() is None
    desk.silent.add("charger_2")
    desk.run(3_300)
    assert desk.replan() is None
    desk.dispatcher.estimates.evidence.coils.field_is_weak = True
    desk.dispatcher.review_soon()
    desk.run(3_400)
    assert desk.replan() == "the fleet is too small for its margin" and desk.dispatcher.timetable.plan.fleet_size == 1
    desk.silent.clear()
    desk.run(12_000)
    assert desk.replan() == "the fleet can afford its margin again" and desk.dispatcher.timetable.plan.fleet_size == 2


@pytest.mark.parametrize(
    ("weak", "chargers", "low", "given_up"), [(True, 1, 5, 2), (True, 1, 0, 0), (True, 2, 5, 0), (False, 1, 5, 0)]
)
def test_a_short_fleet_that_falls_behind_with_weak_coils_gives_a_few_sensors_up(weak, chargers, low, given_up):
    scenario = starting_with(
        field(*((100, 10 * k, 0.4) for k in range(10))), **{f"s{k + 1}": 1_400 for k in range(low)}
    )
    desk = Desk(timetable(scenario, 20_000, {0: "s1 s2 s3 s4 s5"}, {0: "s6 s7 s8 s9 s10"}), chargers)
    desk.dispatcher.estimates.evidence.coils.field_is_weak = weak
    desk.step(0)
    assert desk.dispatcher.estimates.given_up.sum() == given_up


def test_a_report_that_comes_twice_changes_nothing():
    levels = []
    for copies in (1, 2):
        desk = Desk(timetable(ONE, 20_000, {19_000: "s1"}))
        for now_s in range(100, 9_000, 100):
            desk.step(now_s)
            for _ in range(copies):
                desk.read(s1=10_800 - 0.6 * now_s)
            levels.append(desk.dispatcher.estimates.level_j[0])
    assert levels[: len(levels) // 2] == levels[len(levels) // 2 :]
