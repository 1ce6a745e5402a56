"""A robot that reaches nothing, a sensor that nobody reaches, and two robots under one name."""

import pytest
from desk import Desk, stops, timetable
from fields import field

from gcha_ros.dispatch.health import Level
from gcha_ros.protocol.messages import THE_STATION, HeldTrip, State, Status, StopReport, Visit

FIELD = field(*((100, 20 * k, 0.5) for k in range(5)))
PLAN = timetable(FIELD, 20_000, {0: "s1 s2 s3 s4 s5"})


def chargers(desk):
    return desk.health("charger", {}).values


def test_a_robot_that_misses_three_sensors_in_a_row_has_stalled_and_they_are_not_blamed():
    desk = Desk(PLAN, chargers=2)
    desk.stuck.add("charger_1")
    desk.step(0)
    desk.run(25_000, 20)
    assert chargers(desk)["stalled"] == "charger_1" and desk.health("sensor").values["unreachable"] == ""
    assert {stop for send in desk.sent if send.charger == "charger_2" for stop in stops(send)} == set(FIELD.index)
    assert not desk.dispatcher.estimates.skips.any()


def test_sensors_behind_a_closed_gate_are_blamed_in_the_end_and_the_robots_are_not():
    desk = Desk(PLAN, chargers=2)
    desk.blocked |= {"s1", "s2", "s3"}
    desk.step(0)
    desk.run(45_000, 20)
    assert desk.health("sensor").values["unreachable"] == "s1, s2, s3" and chargers(desk)["stalled"] == ""


@pytest.mark.parametrize(("boots", "named"), [("AAAB", ""), ("ABCD", ""), ("ABAB", "charger_1")])
def test_a_boot_id_that_comes_back_is_a_second_robot(boots, named):
    desk = Desk(PLAN)
    for boot in boots:
        desk.dispatcher.on_status("charger_1", Status(0, boot_id=boot), 0)
    assert chargers(desk)["duplicate_names"] == named
    assert ("two robots share" in desk.health("charger", {}).message) == bool(named)


@pytest.mark.parametrize(("fleet", "worker"), [(2, "charger_2"), (1, "charger_1")])
def test_two_robots_under_one_name_work_only_if_nobody_else_can_and_get_each_trip_once(fleet, worker):
    desk = Desk(timetable(FIELD, 20_000, {100: "s1 s2 s3 s4 s5"}), fleet)
    for now_s in range(0, 19_000, 10):
        desk.dispatcher.on_status("charger_1", Status(now_s, boot_id="twin"), now_s)
        desk.step(now_s)
    assert [send.charger for send in desk.sent] == [worker] and chargers(desk)["duplicate_names"] == "charger_1"
    desk.run(19_100)
    assert chargers(desk)["duplicate_names"] == ""


def hears(desk, *reports, state=State.DRIVING, holds=""):
    desk.now_s = reports[-1].end_s if reports else desk.now_s + 1
    trips = (HeldTrip("trip", tuple(Visit(name, 900, 950) for name in holds.split())),) if holds else ()
    status = Status(desk.now_s, state, trips=trips, reports=reports)
    desk.dispatcher.on_status("charger_1", status, desk.now_s)
    return desk.health("sensor")


def test_a_miss_warns_at_once_and_becomes_an_alarm_only_at_a_further_miss():
    desk = Desk(PLAN)
    said = hears(desk, StopReport("s1", 10, 10, True), holds="s2 s1")
    assert (said.level, said.values["missed"]) == (Level.WARN, "s1")
    assert hears(desk, StopReport("s2", 20, 30), holds="s1").level is Level.WARN
    said = hears(desk, StopReport("s1", 40, 40, True))
    assert (said.level, said.values["unreachable"], desk.dispatcher.estimates.skips[0]) == (Level.ERROR, "s1", 1)
    assert hears(desk, StopReport("s1", 50, 60)).level is Level.OK


def test_a_robot_that_could_not_get_home_is_in_service_once_it_is_there():
    desk = Desk(PLAN)
    hears(desk, StopReport(THE_STATION, 10, 10, True), state=State.FAULT)
    hears(desk, state=State.RETURNING)
    assert chargers(desk)["out_of_service"] == "charger_1 (it could not get home)"
    hears(desk, state=State.IDLE)
    assert chargers(desk)["out_of_service"] == ""


def test_a_stalled_robot_gets_its_trial_even_if_starts_are_delayed_beyond_the_lead_time():
    desk = Desk(PLAN, start_delay_s=60, lead_time_s=10)
    desk.dispatcher.fleet["charger_1"].misses.stalled = True
    assert [len(stops(send)) for send in desk.step(0)] == [1]
