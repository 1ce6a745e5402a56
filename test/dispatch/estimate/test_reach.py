"""A robot that reaches nothing, a sensor that nobody reaches, and two robots under one name."""

import pytest
from desk import Desk, stops, timetable
from fields import field

from gcha_ros.protocol.messages import Status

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
