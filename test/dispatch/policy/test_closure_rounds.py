"""The last hours before a closure, and the first minutes after it."""

import pytest
from desk import Desk, starting_with, stops, timetable
from fields import field

from gcha_ros.dispatch.controls import Controls
from gcha_ros.dispatch.policy.filling_up import filling
from gcha_ros.dispatch.policy.first_round import first_round
from gcha_ros.dispatch.policy.last_round import READY_S, before_its_last_trip, last_round
from gcha_ros.dispatch.policy.needs import Needs
from gcha_ros.ground.points import Pose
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


@pytest.mark.parametrize(("chargers", "visited"), [(1, [["s1", "s2"]]), (2, [["s1"], ["s2"]])])
def test_those_with_the_least_to_spare_are_filled_last(chargers, visited):
    # A robot's way home and out again is longer than what the third has to spare.
    rows = field((100, 0, sparing(500)), (0, 100, sparing(100)), (-100, 0, sparing(30)))
    assert last_trips(to_be_closed(rows, chargers)) == visited


def test_no_robot_is_kept_for_a_sensor_that_has_hours_to_spare():
    assert not last_trips(to_be_closed(field((100, 0, sparing(9_000)))))


def test_no_robot_comes_while_another_is_still_charging_that_sensor():
    now = situation(to_be_closed(field((100, 0, sparing(100)))))
    assert last_round(now)["charger_1"].depart_s < CLOSED_S
    now.forecast.busy_until_s[0] = CLOSED_S - 25
    assert not last_round(now)


def test_a_sensor_goes_to_the_robot_that_can_fill_it_latest():
    rows = field((1_000, 0, sparing(500)), (-1_000, 0, sparing(600)), (-1_000, 50, sparing(3_000)))
    assert last_trips(to_be_closed(rows, 2)) == [["s1"], ["s3", "s2"]]


def test_a_robot_that_is_late_charges_for_less_long_unless_that_would_not_do():
    def charge_s(free_s):
        now = situation(to_be_closed(field((100, 0, sparing(3_000))), from_s=5_000))
        now.free_s["charger_1"] = free_s
        return [trip.stops[0].charge_s for trip in last_round(now).values()]

    assert charge_s(0)[0] > 100 and charge_s(4_880) == [80] and charge_s(4_950) == []


def test_no_robot_makes_a_last_stop_at_a_sensor_that_another_has_only_just_filled():
    now = situation(to_be_closed(field((100, 0, sparing(1_000)))))
    now.forecast.level_s[0] = CLOSED_S - 50
    assert not last_round(now)


def test_a_last_round_is_for_the_next_closure_alone():
    desk = Desk(timetable(field((100, 0, sparing(100)), (-100, 0, sparing(100))), 90_000, {80_000: "s1"}), 2)
    for start, x in (("20000", 100), ("60000", -100)):
        area = str([[x - 9, -9], [x + 9, -9], [x + 9, 9], [x - 9, 9]])
        assert Controls(desk.dispatcher, 0).use("close", start, f"+{FOR_S}s", area, "", True)[0]
    assert [[stop.sensor for stop in trip.stops] for trip in last_round(situation(desk)).values()] == [[0]]


def test_a_robot_whose_dock_is_apart_from_the_station_ends_its_last_charge_sooner():
    now = situation(to_be_closed(field((100, 0, sparing(1_000)))))
    now.in_service[0].dock = Pose(0, 50, 0)
    (stop,) = last_round(now)["charger_1"].stops
    assert stop.arrive_s + stop.charge_s == pytest.approx(CLOSED_S - (100 + 2 * 50) / 5)


def test_other_trips_only_get_a_sensor_ready_for_the_last_round():
    desk = to_be_closed(field((100, 0, sparing(500))), from_s=5_000)
    now = situation(desk)
    assert len(filling(now, now.shut, Needs(now).empty_s).sensors) == 1
    assert not len(Needs(now, on_the_last_round=[0]).to_fill)
    assert len(to_be_closed(field((100, 0, sparing(500))), 2, from_s=5_000).run(5_000)) == 1


def test_a_far_off_round_counts_on_its_sensors_being_got_ready():
    now = situation(to_be_closed(field((100, 0, sparing(500))), from_s=90_000))
    (stop,) = last_round(now)["charger_1"].stops
    assert stop.charge_s == pytest.approx(READY_S * sparing(500) / now.field.charger.delivered_w, rel=0.15)


def test_a_robot_on_the_last_round_is_not_recalled():
    desk = to_be_closed(field(*[(100, 30 * k, sparing(5_000)) for k in range(5)], (-100, 0, 0.04)))
    desk.run(CLOSED_S - 900)
    assert len(stops(desk.sent[-1])) == 5
    desk.run(CLOSED_S - 500, readings=lambda now_s: {"s6": 500})
    assert not desk.recalled


def test_a_last_visit_gives_no_more_than_its_robot_holds():
    rows = starting_with(field((100, 0, sparing(100)), battery_j=6_000), s1=5_000)
    (send,) = to_be_closed(rows, from_s=1_280).step(0)
    assert send.order.energy_j(rows.charger) == pytest.approx(6_000)


@pytest.mark.parametrize(("from_s", "kept_j"), [(3_000, 0.2 * 108_000), (80_000, 0)])
def test_near_the_closure_a_robot_that_recharges_keeps_energy_for_its_last_visit(from_s, kept_j):
    now = situation(to_be_closed(field((100, 0, sparing(100)), recharge_w=50), from_s=from_s))
    (charger,) = now.in_service
    window = before_its_last_trip(now, last_round(now)[charger.name], now.window(charger))
    assert window.lacking_j == pytest.approx(kept_j)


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


def after_the_closure(*rows, chargers):
    """Each row is a place, and the seconds that its sensor has left when the field opens again."""
    scenario = field(*[(x, y, 0.1) for x, y, _ in rows])
    left_j = {f"s{k}": 0.1 * (FOR_S + left_s) for k, (*_, left_s) in enumerate(rows, 1)}
    return to_be_closed(starting_with(scenario, **left_j), chargers, from_s=0)


def test_the_robots_share_out_the_sensors_that_cannot_wait():
    desk = after_the_closure((500, 0, 200), (-500, 0, 250), (-600, 0, 900), (600, 0, 1_000), (0, 50, 7_000), chargers=2)
    assert [stops(send) for send in desk.step(FOR_S - 30)] == [["s1", "s4"], ["s2", "s3"]]


@pytest.mark.parametrize(("gap_s", "share"), [(700, 1 / 4), (180, 1 / 16)])
def test_the_first_round_cuts_its_charges_as_far_as_it_must_to_reach_every_sensor(gap_s, share):
    desk = after_the_closure(*[(100 + 10 * k, 0, 100 + gap_s * k) for k in range(5)], chargers=1)
    (trip,) = first_round(situation(desk, FOR_S - 30))
    assert sorted(stop.sensor for stop in trip.stops) == [0, 1, 2, 3, 4]
    assert trip.stops[-1].charge_s == pytest.approx(share * 10_800 / desk.scenario.charger.delivered_w, rel=0.1)


def test_there_is_no_first_round_where_each_sensor_that_can_be_saved_has_a_robot_of_its_own():
    desk = after_the_closure((500, 0, 200), (-500, 0, 250), (0, 500, 50), chargers=2)
    assert not first_round(situation(desk, FOR_S - 30))


def test_the_first_round_is_not_sent_before_the_closure_is_nearly_over():
    desk = after_the_closure((500, 0, 200), (600, 0, 900), chargers=1)
    now = situation(desk, FOR_S - 600)
    now.free_s["charger_1"] = now.now_s  # as when only an area is closed
    assert not first_round(now)
    assert first_round(situation(desk, FOR_S - 30))


def test_the_first_round_is_spread_over_the_robots_that_can_be_relied_on():
    rows = [(100 + 10 * k, 0, 3_000) for k in range(4)]
    now = situation(after_the_closure(*rows, chargers=3), FOR_S - 30)
    now.in_service[0].failures = 1
    assert {trip.charger.name: len(trip.stops) for trip in first_round(now)} == {"charger_2": 2, "charger_3": 2}


def test_a_robot_on_the_first_round_is_not_recalled():
    desk = after_the_closure((500, 0, 3_000), (600, 0, 3_200), (-100, 0, 7_000), chargers=1)
    assert [stops(send) for send in desk.step(FOR_S - 30)] == [["s2", "s1"]]
    desk.run(FOR_S + 200, readings=lambda now_s: {"s3": 60})
    assert not desk.recalled


@pytest.mark.parametrize(("left_s", "share"), [(1_000, 1 / 4), (800, 1 / 8), (290, 1 / 16)])
def test_the_first_round_comes_at_the_last_moment_only_if_shorter_charges_would_not_do(left_s, share):
    desk = after_the_closure((500, 0, 110), (700, 0, left_s), chargers=1)
    (trip,) = first_round(situation(desk, FOR_S - 30))
    assert len(trip.stops) == 2
    assert trip.stops[0].charge_s == pytest.approx(share * 10_800 / desk.scenario.charger.delivered_w, rel=0.1)
