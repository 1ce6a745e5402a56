"""Each row of the table in docs/closed-loop.md."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest
from desk import Desk, starting_with, stops, timetable
from fields import CASES, field

import gcha_ros
from gcha_ros import Sensor
from gcha_ros.protocol.messages import Costs, HeldTrip, Outcome, State, TripResult, Visit

FIELD = field((100, 0, 0.5), (0, 100, 0.5), (-100, 0, 0.5))
ONE = field((100, 0, 0.5))


def draining(watts, from_j=10_800, name="s1"):
    return lambda now_s: {name: from_j - watts * now_s}


@pytest.mark.parametrize(("start_j", "watts", "charge_s"), [(10_800, 0.5, 1_000), (10_800, 0.51, 1_020)])
def test_a_planned_charge_is_lengthened_to_the_need(start_j, watts, charge_s):
    desk = Desk(timetable(ONE, 10_000, {0: "s1"}))
    desk.step(0)
    desk.run(1_100)
    (send,) = desk.run(10_000, readings=lambda now_s: {"s1": start_j - watts * (now_s - 1_020)})
    assert send.order.waypoints[0].charge_s == pytest.approx(charge_s, rel=0.01)


def test_a_planned_charge_is_trimmed_for_a_sensor_that_was_charged_meanwhile():
    desk = Desk(timetable(ONE, 10_000, {0: "s1"}))
    desk.step(0)
    desk.run(6_000)
    desk.dispatcher.estimates.charged(0, 5_000, 5_500)
    assert desk.run(10_000)[0].order.waypoints[0].charge_s == pytest.approx(
        (0.5 * 4_520 + 0.08 * 10_800) / 4.5, rel=0.01
    )


def test_a_field_that_takes_more_than_the_plans_fleet_can_give_brings_a_new_plan_but_not_at_once():
    desk = Desk(timetable(field(*[(100, 0, 1.2)] * 4), 7_000, {6_900: "s1 s2 s3 s4"}), 0, drift_interval_s=4_000)
    desk.run(3_900, 100, lambda now_s: dict.fromkeys(desk.scenario.index, 10_800 - 2.2 * now_s))
    assert desk.replan() is None
    desk.run(4_800, 100, lambda now_s: dict.fromkeys(desk.scenario.index, 10_800 - 2.2 * now_s))
    desk.dispatcher.pause(False)  # any news brings a review
    desk.step(4_800)
    assert desk.replan() == "a sensor draws more than the plan gives it"
    assert desk.dispatcher.timetable.plan.fleet_size == 2 and desk.dispatcher.replanning.patience == 2


def proven(desk, drain_w):
    """As if charges had proven the gauges, and days of readings had shown this drain."""
    belief = desk.dispatcher.estimates.beliefs.all
    belief.mean_fall[:] = belief.fall[:] = drain_w / 10_800
    belief.least_rise[:], belief.fall_var[:], belief.watched_s[:] = 1, 0, 200_000
    belief.peak[:], belief.successes[:], desk.dispatcher.estimates.gauges.all.compared[:] = 1, 2, 50
    desk.dispatcher.estimates.sum_up()
    desk.dispatcher.review_soon()
    desk.step(desk.now_s + 30_000)
    return desk.replan()


def test_a_field_that_draws_far_less_brings_a_new_plan():
    assert proven(Desk(timetable(ONE, 20_000, {19_000: "s1"}), 0), 0.1) == "the field draws far less than planned"


def test_a_plan_for_trouble_that_has_passed_is_replaced():
    desk = Desk(field(*[(100, 0, 1.0)] * 4), 0, drift_interval_s=1_000)
    assert proven(desk, 1.4) and desk.dispatcher.timetable.plan.fleet_size == 2
    assert proven(desk, 1.0) == "the field takes less again" and desk.dispatcher.timetable.plan.fleet_size == 1


def test_unknown_consumption_is_assumed_until_it_is_measured():
    desk = Desk(field((100, 0, None)), chargers=0, unknown_consumption_w=0.07)
    assert desk.dispatcher.timetable.plan.scenario.sensors[0].planned_w == 0.07
    desk.run(12_000, 100, draining(0.3))
    assert desk.replan() == "consumption that was unknown has been measured"
    assert desk.dispatcher.timetable.plan.scenario.sensors[0].planned_w == pytest.approx(0.3 * 1.03, rel=0.03)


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
    desk = Desk(timetable(scenario, 20_000, {0: "s1 s2", 10_000: "s3"}))
    assert len(desk.step(0)) == 1
    desk.dispatcher.adopt(timetable(scenario, 20_000, {14_000: "s1 s2 s3"}), (), 10)
    assert [stops(send) for send in desk.run(10_000)] == [["s3"]] and not desk.recalled


@pytest.mark.parametrize("trouble", ["silent", "fault", "halted", "very late"])
def test_the_work_of_a_charger_in_trouble_goes_to_another(trouble):
    desk = Desk(timetable(FIELD, 20_000, {1_000: "s1 s2 s3"}), chargers=2)
    desk.step(0)
    desk.silent = {"charger_1"} if trouble == "silent" else set()
    states = {"fault": {"state": State.FAULT}, "halted": {"state": State.HALTED}, "very late": {"free_s": 1e6}}
    desk.overrides["charger_1"] = states.get(trouble, {})
    desk.dispatcher.pause(False)
    sends = desk.run(19_000)
    assert {(send.charger, name) for send in sends for name in stops(send)} == {
        ("charger_2", s.id) for s in FIELD.sensors
    }


def test_the_rest_of_a_lost_trip_goes_to_another_charger():
    desk = Desk(timetable(starting_with(FIELD, s1=6_500, s2=6_500, s3=6_500), 20_000, {0: "s1 s2 s3"}), chargers=2)
    (lost,) = desk.step(0)
    desk.run(lost.order.waypoints[1].arrive_s)
    desk.silent.add(lost.charger)
    handed = desk.run(desk.now_s + 100)
    assert {send.charger for send in handed} == {"charger_2"} != {lost.charger}
    assert sorted(name for send in handed for name in stops(send)) == sorted(stops(lost)[1:])


def test_the_part_of_a_charge_that_a_lost_robot_had_made_is_counted():
    desk = Desk(timetable(starting_with(ONE, s1=2_000), 20_000, {0: "s1"}))
    desk.overrides["charger_1"] = {"state": State.CHARGING}
    (send,) = desk.step(0)
    desk.overrides["charger_1"]["trips"] = (HeldTrip(send.order.id, (Visit("s1", 20, 2_000),)),)
    desk.step(1_020)
    desk.silent.add("charger_1")
    desk.step(1_100)
    assert desk.dispatcher.estimates.energy_j(1_100) == pytest.approx(2_000 - 550 + 5_000)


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
    assert again == ([] if trouble == "aborts" else [first, first]) and (moved.charger, stops(moved)) == (
        "charger_2",
        ["s1"],
    )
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
    desk.run(300_000, 500)
    assert {name for send in desk.sent for name in stops(send)} >= scenario.index.keys() - {"relay"}


def test_no_robot_is_sent_to_dock_where_another_stands():
    scenario = starting_with(field((100, 0, 2.0), (0, 100, 2.0), stop_overhead_s=60), s1=600, s2=700)
    desk = Desk(timetable(scenario, 6_000, {400: "s1"}, {500: "s2"}), chargers=4)
    desk.step(0)
    desk.run(20_000)
    waypoints = sorted((w.sensor, w.arrive_s, w.charge_s) for send in desk.sent for w in send.order.waypoints)
    gaps_s = [b[1] - (a[1] + 60 + a[2]) if a[0] == b[0] else math.inf for a, b in pairwise(waypoints)]
    assert len(waypoints) > 8 and min(gaps_s) > -1e-3


@pytest.mark.parametrize(("chargers", "low", "given_up"), [(1, 3, 0), (1, 5, 4), (1, 0, 0), (2, 5, 0)])
def test_a_busy_fleet_gives_more_sensors_up_the_further_it_falls_behind(chargers, low, given_up):
    scenario = starting_with(
        field(*((100, 10 * k, 0.4) for k in range(10))), **{f"s{k + 1}": 1_200 for k in range(low)}
    )
    desk = Desk(timetable(scenario, 20_000, {0: "s1 s2 s3 s4 s5"}, {0: "s6 s7 s8 s9 s10"}), chargers)
    desk.dispatcher.stations.left_the_timetable.add(0)
    desk.step(0)
    assert desk.dispatcher.estimates.given_up.sum() == given_up


def test_what_a_robot_has_measured_of_its_range_brings_a_new_plan_and_a_warning():
    desk = Desk(timetable(ONE, 20_000, {0: "s1"}))
    desk.overrides["charger_1"] = {"costs": Costs(1.6, 1.6)}
    desk.step(0)
    desk.run(3_000)
    assert desk.replan() == "a robot's battery holds 62% of the declared energy"
    assert desk.dispatcher.timetable.plan.scenario.charger.battery_j == pytest.approx(108_000 / 1.6, rel=0.02)
    assert (desk.health("charger", {}).level, desk.health("charger", {}).values["robot_battery"]) == (1, 0.62)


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
