"""Each line under "Safety" in docs/robots.md, on hardware that is slow, fails and hangs on request."""

import math
from dataclasses import replace

import pytest
from scripted_robot import HOME, ORDER, A, B, Robot

from gcha_ros import InputError, Point, Progress
from gcha_ros.charger.limits import Limits
from gcha_ros.protocol.messages import Outcome, State, StopReport, TripResult, Visit


def charging(**options):
    robot = Robot(**options).run(40)
    assert robot.coil == "a" and robot.state is State.CHARGING
    return robot


def test_a_plain_trip_step_by_step():
    robot = Robot(stop_overhead_s=5, swap_s=30).run(300)
    assert robot.events == [
        (0, "coil", None), (10, "go", A), (35, "coil", "a"), (135, "coil", None), (135, "go", B),
        (165, "coil", "b"), (215, "coil", None), (215, "go", HOME), (255, "swap", None),
    ]  # fmt: skip
    assert robot.states == [
        State.IDLE, *[State.DRIVING, State.DOCKING, State.CHARGING] * 2, State.RETURNING, State.SWAPPING, State.IDLE
    ]  # fmt: skip
    assert robot.results == [TripResult("trip", Outcome.COMPLETED)]


@pytest.mark.parametrize(
    ("now_s", "visits"), [(5, "ab"), (20, "ab"), (32, "ab"), (80, "ab"), (140, "b"), (200, "b"), (230, ""), (270, None)]
)
def test_the_status_forecasts_a_punctual_trip_exactly(now_s, visits):
    robot = Robot(stop_overhead_s=5, swap_s=30).run(now_s)
    status, planned = robot.trips.status(now_s), {"a": Visit("a", 35, 135), "b": Visit("b", 165, 215)}
    assert [trip.visits for trip in status.trips] == ([] if visits is None else [tuple(map(planned.get, visits))])
    assert (status.stamp_s, status.boot_id, status.free_s, status.delay_s) == (now_s, "boot", 285, 0)
    assert (status.state, status.position, status.energy_j) == (robot.state, robot.place, robot.battery_j)
    assert (status.reports, status.results) == (robot.trips.log.reports, tuple(robot.results))


def test_it_does_not_drive_until_the_coil_has_confirmed_that_it_is_off():
    robot = charging()
    robot.coil_delay_s = 4
    assert robot.run(150).events[-2:] == [(130, "coil", None), (134, "go", B)]


@pytest.mark.parametrize("answer", [Progress.FAILED, Progress.RUNNING])
@pytest.mark.parametrize("cause", ["the charge ends", "cancel", "emergency stop"])
def test_switching_the_coil_off_is_retried_without_end_and_nothing_moves(cause, answer):
    robot = charging()
    robot.coil_answer, robot.trips.halted = answer, cause == "emergency stop"
    if cause == "cancel":
        robot.trips.cancel("trip")
    robot.run(200).trips.halted = False
    robot.run(2_000)
    assert robot.targets == [A] and robot.events[-1][0] > 1_990 and robot.state is State.FAULT
    assert robot.trips.submit(replace(ORDER, id="next")) == "the coil does not confirm that it is off"
    robot.coil_answer = Progress.DONE
    assert robot.run(2_100).targets == [A, HOME] and robot.state is State.IDLE and len(robot.results) == 1


def test_a_coil_that_does_not_switch_off_is_a_fault_after_the_attempts():
    robot = charging()
    robot.coil_answer = Progress.RUNNING
    assert robot.run(148).state is State.CHARGING and robot.run(149).state is State.FAULT
    assert [time_s for time_s, *_ in robot.events[-3:]] == [130, 137, 144]


@pytest.mark.parametrize("cause", ["cancel", "abort", "emergency stop", "shutdown", "exception"])
def test_the_coil_goes_off_and_the_charge_so_far_is_reported(cause):
    robot = charging()
    {
        "cancel": lambda: robot.trips.cancel("trip"),
        "abort": lambda: setattr(robot, "battery_j", 0.0),
        "emergency stop": lambda: setattr(robot.trips, "halted", True),
        "shutdown": lambda: robot.trips.shut_down(41),
        "exception": lambda: setattr(robot, "energy_j", lambda now_s: 1 / 0),
    }[cause]()
    if cause != "shutdown":
        robot.run(41)
    assert robot.coil is None and (41, "stop", None) in robot.events and (41, "coil", None) in robot.events
    assert robot.trips.log.reports == (StopReport("a", 30, 41),)


def test_a_shutdown_aborts_every_trip_even_if_the_drive_raises():
    robot = charging()
    robot.trips.submit(replace(ORDER, id="next"))
    robot.stop = lambda now_s: 1 / 0
    robot.trips.shut_down(41)
    status = robot.trips.status(41)
    assert [(r.outcome, r.message) for r in status.results] == [(Outcome.ABORTED, "the charger is shutting down")] * 2
    assert (status.state, status.problem, robot.coil) == (State.FAULT, "the charger is shutting down", None)


@pytest.mark.parametrize("answer", [Progress.FAILED, Progress.REFUSED])
def test_after_an_exception_the_coil_is_retried_until_a_reset(answer):
    robot = charging()
    robot.trips.reset()  # an earlier reset does not count
    robot.coil_answer, robot.energy_j = answer, lambda now_s: 1 / 0
    assert robot.run(50).events[-1] == (50, "coil", None) and robot.state is State.FAULT
    del robot.energy_j
    robot.coil_answer = Progress.DONE
    assert robot.run(100).events[-1] == (50, "coil", None)
    robot.trips.reset()
    assert robot.run(200).targets == [A, HOME] and robot.state is State.IDLE


@pytest.mark.parametrize("when", ["docking", "charging"])
def test_the_coil_is_on_only_while_the_robot_stands_at_its_sensor(when):
    robot = Robot(stop_overhead_s=5).run(32 if when == "docking" else 40)
    robot.place = Point(100, 0.5)
    assert robot.run(robot.now_s + 1).coil == (None if when == "docking" else "a") and not robot.trips.problem
    robot.place = Point(100, 0.51)
    assert robot.run(robot.now_s + 1).coil is None and (when == "charging") == ((35, "coil", "a") in robot.events)
    assert robot.run(300).results == [
        TripResult("trip", Outcome.COMPLETED, ("a",), 0, "skipped sensor 'a': the robot was moved away")
    ]


def test_a_robot_that_does_not_know_where_it_is_still_charges():
    robot = charging()
    robot.place = None
    assert robot.run(300).results == [TripResult("trip", Outcome.COMPLETED)]


@pytest.mark.parametrize("answer", [Progress.FAILED, Progress.RUNNING])
def test_a_coil_that_does_not_switch_on_aborts_the_trip_and_blames_no_sensor(answer):
    robot = Robot()
    robot.switched = lambda now_s: answer if robot.coil else Progress.DONE
    why = "skipped sensor 'b': the coil did not switch on"
    assert robot.run(300).results == [TripResult("trip", Outcome.ABORTED, ("a", "b"), 0, why)]
    assert robot.coil is None and not robot.trips.log.reports


@pytest.mark.parametrize(("place", "targets"), [(A, [HOME]), (HOME, [])])
def test_after_a_start_the_coil_goes_off_first_and_then_it_goes_home_to_be_made_ready(place, targets):
    robot = Robot(order=None)
    robot.place, robot.coil, robot.ready_s, robot.coil_delay_s = place, "a", math.inf, 3
    assert robot.run(7).events == [(0, "coil", None)] and robot.run(100).targets == targets


@pytest.mark.parametrize(("battery_j", "stays"), [(1_500, True), (1_499, False)])
def test_it_turns_for_home_if_it_would_get_there_with_less_than_half_its_reserve(battery_j, stays):
    robot = Robot(reserve_j=2_000).run(20)
    robot.battery_j = battery_j
    assert robot.run(25).targets == ([A] if stays else [A, HOME])


@pytest.mark.parametrize(("battery_j", "goes_on"), [(1_500, True), (1_499, False)])
def test_it_sets_out_for_a_sensor_only_with_the_energy_to_get_home_from_there(battery_j, goes_on):
    robot = charging()
    robot.battery_j = battery_j
    assert robot.run(131).targets == [A, B if goes_on else HOME]
    if not goes_on:
        assert robot.results == [
            TripResult("trip", Outcome.ABORTED, ("b",), 0, "turned for home while it had the energy to get there")
        ]


def test_it_turns_for_home_if_its_battery_is_silent():
    robot = charging()
    robot.battery_j = None
    assert robot.run(100).targets == [A, HOME] and robot.place == HOME
    assert robot.results[0].message == "turned for home: its own battery is not reporting"


def test_a_drive_has_a_time_limit_and_after_the_attempts_its_sensor_is_skipped_and_reported():
    robot = Robot()
    robot.outcomes[A] = Progress.RUNNING
    robot.run(1_000)
    # Each attempt has 3 times 20 s plus 60 s, and 2 s lie between them.
    assert [event[:2] for event in robot.events[1:8]] == [
        (10, "go"), (130, "stop"), (132, "go"), (252, "stop"), (254, "go"), (374, "stop"), (374, "go")
    ]  # fmt: skip
    reports = (StopReport("a", 374, 374, True), StopReport("b", 414, 464), StopReport("a", 828, 828, True))
    assert robot.trips.log.reports == reports
    why = "skipped sensor 'a': the drive failed: it took too long"
    assert robot.results == [TripResult("trip", Outcome.COMPLETED, ("a",), 254, why)]


def test_a_drive_that_is_refused_blames_no_sensor_and_needs_no_way_home():
    robot = Robot()
    robot.outcomes = {A: Progress.REFUSED, B: Progress.REFUSED}
    why = "skipped sensor 'b': the drive was refused"
    assert robot.run(100).results == [TripResult("trip", Outcome.ABORTED, ("a", "b"), 0, why)]
    assert robot.targets == [A] * 3 + [B] * 3 and not robot.trips.log.reports


def test_one_sensor_charged_makes_a_trip_complete():
    robot = Robot()
    robot.outcomes = {B: Progress.REFUSED}
    assert robot.run(300).results[0][1:3] == (Outcome.COMPLETED, ("b",)) and robot.place == HOME


def test_a_drive_is_not_tried_again_without_the_energy_to_get_back():
    robot = Robot().run(135)
    robot.outcomes[B], robot.battery_j = Progress.FAILED, 999
    assert robot.run(300).targets == [A, B, HOME] and robot.results[0].outcome is Outcome.ABORTED


def test_if_it_cannot_drive_home_it_reports_a_fault_and_takes_no_trips():
    robot = Robot()
    robot.outcomes[HOME] = Progress.FAILED
    robot.trips.reset()
    assert robot.run(340).targets == [A, B, HOME, HOME, HOME] and robot.state is State.FAULT
    why = "it cannot drive to the station (the drive failed); it tries again in 15 s, or on reset"
    assert robot.trips.submit(replace(ORDER, id="next")) == why == robot.results[0].message
    starts_s = [time_s for time_s, what, _ in robot.run(5_000).events if what == "go"][2::3]
    assert [b - a - 124 for a, b in zip(starts_s, starts_s[1:], strict=False)][:8] == [
        15,
        30,
        60,
        120,
        240,
        480,
        600,
        600,
    ]
    assert robot.states[-2:] == [State.RETURNING, State.FAULT]
    robot.outcomes.clear()
    robot.trips.reset()
    assert robot.run(5_100).place == HOME and robot.state is State.IDLE and not robot.trips.problem


def test_a_punctual_robot_is_never_late_while_its_coil_goes_off():
    robot = Robot(stop_overhead_s=5).run(40)
    robot.coil_delay_s = 4
    assert [robot.run(now_s).trips.status(now_s).delay_s for now_s in (134, 135, 137)] == [0, 0, 2]


def test_the_coil_goes_off_when_the_robot_drifts_out_of_reach():
    robot = charging()
    robot.trips.arrival.places["a"], robot.place = Point(100.4, 0), Point(99.85, 0)
    assert robot.run(45).coil == "a"
    robot.place = Point(99.7, 0)
    assert robot.run(46).coil is None


def test_a_battery_that_is_not_ready_in_time_is_a_fault_until_it_is():
    robot = Robot(limits=Limits(battery_timeout_s=100), swap_s=30).run(251)
    robot.ready_s = 500
    assert robot.run(379).state is State.SWAPPING and robot.run(380).state is State.FAULT
    assert robot.trips.submit(replace(ORDER, id="next")) == "its battery did not become ready in time"
    assert robot.run(499).state is State.FAULT and robot.run(500).state is State.IDLE


def test_a_late_robot_charges_for_the_full_duration_and_reports_the_delay():
    robot = Robot(speed_mps=2, stop_overhead_s=5)
    assert robot.run(20).trips.status(20).delay_s == 30
    assert robot.run(500).trips.log.reports == (StopReport("a", 65, 165), StopReport("b", 220, 270))
    assert robot.results[0].delay_s == 55


def test_the_emergency_stop_keeps_it_at_the_station():
    robot = Robot()
    robot.trips.halted = True
    assert robot.run(100).targets == [] and robot.state is State.HALTED
    robot.trips.halted = False
    assert robot.run(101).targets == [A]


def test_a_cancel_under_the_emergency_stop_ends_the_trip_and_moves_nothing():
    robot = charging()
    robot.trips.halted = True
    robot.run(50).trips.cancel("trip")
    assert robot.run(100).results == [TripResult("trip", Outcome.CANCELLED, ("a", "b"))] and robot.targets == [A]


def test_a_trip_that_has_not_begun_is_cancelled_at_once():
    robot = charging()
    robot.trips.submit(replace(ORDER, id="next"))
    robot.trips.cancel("next")
    robot.trips.cancel("unknown")
    assert robot.run(41).results == [TripResult("next", Outcome.CANCELLED, ("a", "b"))] and robot.coil == "a"


def test_a_charge_of_no_length_leaves_the_coil_off():
    robot = Robot(order=replace(ORDER, waypoints=(ORDER.waypoints[0]._replace(charge_s=0),))).run(100)
    assert (30, "coil", "a") not in robot.events and robot.results == [TripResult("trip", Outcome.COMPLETED)]


def test_it_holds_a_hundred_trips_and_knows_each_id_once():
    trips = Robot(order=None).trips
    assert [trips.submit(replace(ORDER, id=str(k))) for k in (*range(100), 0, 100)][-3:] == [
        None,
        None,
        "it already holds 100 trips",
    ]


@pytest.mark.parametrize("bad", [{"attempts": 0}, {"attempts": 101}, {"coil_timeout_s": 0}])
def test_limits_are_checked(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Limits(**bad)


def test_a_coil_that_is_slow_to_switch_on_is_waited_for():
    robot = Robot().run(25)
    robot.coil_delay_s = 3
    assert robot.run(300).trips.log.reports[0] == StopReport("a", 33, 133)


def test_a_charge_that_is_halted_twice_still_adds_up_to_its_length():
    robot = charging()
    for halt_s in (50, 80):
        robot.run(halt_s).trips.halted = True
        robot.run(halt_s + 10).trips.halted = False
    assert sum(r.end_s - r.start_s for r in robot.run(400).trips.log.reports if r.sensor == "a") == 100


def test_halted_on_its_way_home_it_goes_on_home_before_the_trip_ends():
    robot = Robot().run(220)
    robot.trips.halted = True
    assert robot.run(300).state is State.HALTED
    robot.trips.halted = False
    assert not robot.run(310).results and robot.run(400).place == HOME and robot.results


def test_after_a_cancel_it_is_free_once_it_is_home_and_swapped():
    robot = charging(swap_s=30)
    robot.trips.cancel("trip")
    assert robot.run(45).state is State.RETURNING and robot.trips.status(45).free_s == 41 + 20 + 30


def test_a_drive_with_no_position_is_trusted_and_has_the_time_of_its_leg():
    slow = Robot(replace(ORDER, waypoints=(ORDER.waypoints[0]._replace(leg_m=1_000),)))
    slow.outcomes[A], slow.position = Progress.RUNNING, lambda now_s: None
    assert slow.run(665).targets == [A] and slow.run(675).targets == [A, A]
    blind = Robot()
    blind.position = lambda now_s: None
    assert blind.run(300).results == [TripResult("trip", Outcome.COMPLETED)]
