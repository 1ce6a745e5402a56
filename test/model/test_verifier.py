import math
from dataclasses import replace

import pytest
from fields import CASES, field, scenarios
from hypothesis import assume, given
from hypothesis import strategies as st

import gcha_ros
from gcha_ros import Plan, Point, Scenario, Schedule, Sensor, Stop, Trip, Verdict, verify
from gcha_ros.model.verifier import Failure

plans = st.builds(
    lambda scenario, method: gcha_ros.plan(scenario, method=method, tsp="fast"),
    scenarios(least=2),
    st.sampled_from(["gcha", "gcha-plus"]),
)


def with_first(plan, **changes):
    return replace(plan, chargers=(replace(plan.chargers[0], **changes), *plan.chargers[1:]))


def with_first_stops(plan, change):
    first, *rest = plan.chargers[0].trips
    return with_first(plan, trips=(replace(first, stops=change(first.stops)), *rest))


@given(plans)
def test_a_dropped_stop_is_rejected(plan):
    assert (
        verify(with_first_stops(plan, lambda stops: stops[1:])).failure.sensor
        == plan.chargers[0].trips[0].stops[0].sensor
    )


@given(plans)
def test_a_stretched_cycle_is_rejected(plan):
    assert not verify(with_first(plan, cycle_s=plan.chargers[0].cycle_s * 1.001))


@given(plans)
def test_a_shortened_charge_is_rejected(plan):
    spoiled = with_first_stops(plan, lambda stops: (stops[0]._replace(charge_s=stops[0].charge_s * 0.999), *stops[1:]))
    assert "falls below its reserve" in verify(spoiled).failure.message


@given(plans)
def test_overlapped_trips_are_rejected(plan):
    trips = plan.chargers[0].trips
    assume(trips[0].return_s > trips[0].depart_s)
    assert not verify(with_first(plan, trips=(Trip(trips[0].depart_s, trips[0].return_s, ()), *trips)))


def one_sensor(cycle_s=1000, arrive_s=20, charge_s=200, return_s=240, **charger):
    trip = Trip(0, return_s, (Stop("s1", arrive_s, charge_s),))
    return Plan(field((100, 0, 1.0), **charger), "gcha", 1, (Schedule("a", cycle_s, (trip,)),))


def test_a_plan_by_hand_holds_and_its_lowest_point_is_exact():
    assert verify(one_sensor()).lowest_energy_j == pytest.approx(10_800 - 800)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"arrive_s": 19}, "drives too fast"),
        ({"return_s": 239}, "drives too fast"),
        ({"stop_overhead_s": 1}, "drives too fast"),
        ({"battery_j": 2_999}, "needs 3,000.0 J"),
        ({"battery_j": 3_100, "reserve_j": 200}, "needs 3,000.0 J"),
        ({"swap_s": 761}, "overlaps the next trip"),
        ({"charge_s": float("nan")}, "no number"),
    ],
)
def test_each_broken_rule_is_named(changes, words):
    assert words in verify(one_sensor(**changes)).failure.message


def test_a_slow_loss_is_found_with_its_time():
    # The first charge fills it, at 219 s. Each cycle then starts 5 J lower, and falls 801 J.
    failure = verify(one_sensor(charge_s=199)).failure
    assert failure.time_s == pytest.approx(219 + 1892 * 1000 + 800)


def test_two_chargers_at_one_sensor_are_rejected():
    plan = one_sensor()
    twice = replace(plan, chargers=(plan.chargers[0], replace(plan.chargers[0], id="b")))
    assert "two chargers at once" in verify(twice).failure.message


def test_the_last_trip_may_end_past_the_cycle():
    trip = Trip(900, 1140, (Stop("s1", 920, 200),))
    assert verify(replace(one_sensor(), chargers=(Schedule("a", 1000, (trip,)),)))


def spoiled_case(name):
    return verify(gcha_ros.load_plan(CASES / f"plan_{name}.json")).failure


def of(scenario, *schedules):
    """Each schedule is a cycle, and then its trips as (depart, return, *stops)."""
    chargers = (
        Schedule(f"c{k}", cycle_s, tuple(Trip(a, b, tuple(Stop(*stop) for stop in stops)) for a, b, *stops in trips))
        for k, (cycle_s, *trips) in enumerate(schedules, 1)
    )
    return Plan(scenario, "gcha", 0, tuple(chargers))


def test_the_chargers_reserve_is_never_spent():
    assert verify(one_sensor(battery_j=3_200, reserve_j=200))
    failure = verify(one_sensor(battery_j=3_200, reserve_j=200.001)).failure
    assert (failure.time_s, failure.charger, failure.sensor) == (0, "a", None)
    assert failure.message == "a, trip 1 needs 3,000.0 J, and the battery has 3,000.0 J to give"


def test_a_sensor_cannot_be_on_two_different_cycles():
    # Each robot alone would keep it alive, and they do not meet in the first cycles. They do in the 50th.
    plan = of(field((0, 0, 0.1)), (1_000, (0, 50, ("s1", 0, 50))), (1_010, (500, 550, ("s1", 500, 50))))
    assert verify(plan).failure == Failure(500, "sensor 's1' is shared by chargers whose cycle_s differ", "s1", "c2")


@pytest.mark.parametrize(
    ("changes", "failure"),
    [
        ({"arrive_s": 19}, Failure(0, "a, trip 1 drives too fast: 100.0 m to sensor 's1' in 19 s", None, "a")),
        ({"return_s": 239}, Failure(220, "a, trip 1 drives too fast: 100.0 m to the station in 19 s", None, "a")),
        (
            {"swap_s": 761},
            Failure(1000, "a, trip 1 is not back and swapped until 1,001.0 s, so it overlaps the next trip", None, "a"),
        ),
        ({"cycle_s": 0}, Failure(0, "a has cycle_s 0", None, "a")),
        ({"cycle_s": math.inf}, Failure(0, "a has cycle_s inf", None, "a")),
        ({"return_s": -1}, Failure(0, "a, trip 1 has a time that is negative or no number", None, "a")),
        ({"return_s": math.inf}, Failure(0, "a, trip 1 has a time that is negative or no number", None, "a")),
        *(
            ({key: value}, Failure(0, "a, trip 1 has a time at 's1' that is negative or no number", "s1", "a"))
            for key in ("arrive_s", "charge_s")
            for value in (-1, math.inf)
        ),
    ],
)
def test_a_failure_says_who_and_when(changes, failure):
    assert verify(one_sensor(**changes)).failure == failure


def test_a_trip_that_overlaps_the_next_is_named_by_its_number():
    plan = of(field((0, 0, 0.0), swap_s=10), (1_000, (0, 5), (20, 30), (39, 50)))
    assert str(verify(plan).failure).startswith("at 39.0 s: c1, trip 2 is not back and swapped until 40.0 s")


def test_the_form_of_a_plan_is_checked():
    plan = one_sensor()
    assert verify(replace(plan, lower_bound=2)).failure == Failure(
        0, "the plan has 1 chargers, below its own lower bound of 2"
    )
    twice = verify(replace(plan, chargers=plan.chargers * 2)).failure
    assert twice == Failure(0, "a has two timetables, and cannot be in two places", None, "a")
    stranger = verify(of(plan.scenario, (1_000, (7, 9, ("s9", 8, 0))))).failure
    assert stranger == Failure(7, "c1, trip 1 stops at unknown sensor 's9'", "s9", "c1")
    for depart_s in (-1, math.inf):
        assert "negative or no number" in verify(of(plan.scenario, (1_000, (depart_s, 9)))).failure.message
    assert verify(of(field((0, 0, 0.0)), (1_000,), (0.5, (0, 0, ("s1", 0, 0))))) == Verdict(None, "s1", 10_800)


def test_a_sensor_with_no_visit_fails_when_it_reaches_its_reserve():
    failure = verify(of(field((1, 0, 0.1), (2, 0, 2.0)))).failure
    assert failure == Failure(5_130, "sensor 's2' falls below its reserve of 540 J: no trip visits it", "s2")


@pytest.mark.parametrize(("arrive_s", "holds"), [(5_120, True), (5_120.001, False)])
def test_the_first_charge_must_start_before_the_sensor_reaches_its_reserve(arrive_s, holds):
    plan = of(field((0, 0, 2.0), stop_overhead_s=10), (5_000, (5_000, 7_200, ("s1", arrive_s, 2_000))))
    expected = Failure(pytest.approx(5_130), "sensor 's1' falls below its reserve of 540 J", "s1")
    assert verify(plan).failure == (None if holds else expected)


def test_a_sensor_that_outdraws_its_charger_fails_under_charge():
    plan = of(field((0, 0, 7.0)), (10_000, (0, 9_000, ("s1", 1_000, 8_000))))
    assert verify(plan).failure.time_s == pytest.approx(1_000 + (10_260 - 7_000) / 2)


def test_charge_beyond_full_is_lost():
    # Enough is delivered in a cycle, but all at once, and the battery cannot hold it.
    plan = of(field((0, 0, 1.0)), (20_000, (0, 5_000, ("s1", 0, 5_000))))
    assert verify(plan).failure.time_s == pytest.approx(5_000 + 10_260)


def test_the_deepest_point_may_come_in_a_later_cycle():
    # The second robot joins in the third cycle. By then the sensor has lost 500 J twice.
    plan = of(field((0, 0, 1.0)), (1_000, (0, 100, ("s1", 0, 100))), (1_000, (2_500, 2_600, ("s1", 2_500, 100))))
    assert verify(plan).lowest_energy_j == pytest.approx(10_800 - 1_400)
    late = of(plan.scenario, (1, (0, 0.1, ("s1", 0, 0.1))), (1, (1_000.5, 1_000.6, ("s1", 1_000.5, 0.1))))
    assert verify(late).failure == Failure(
        1_000.5, "the first charges of sensor 's1' lie more than 1000 cycles apart", "s1"
    )


def test_of_sensors_that_fall_equally_low_the_hungriest_is_named():
    plan = of(
        field((0, 0, 1.0), (0, 0, 4.0), (0, 0, 0.1)),
        *((1_000, (0, 1_000, (f"s{k}", 0, s))) for k, s in ((1, 200), (2, 800), (3, 20))),
    )
    assert verify(plan) == Verdict(None, "s2", pytest.approx(10_000))


def test_one_robot_cannot_charge_two_sensors_within_the_tolerance():
    assert "drives too fast" in spoiled_case("microsecond_cycle").message


def test_a_robot_cannot_dock_where_another_stands():
    failure = spoiled_case("docks_during_a_charge")
    assert failure == Failure(502, "sensor 'a' has two chargers at once: the one before stays until 602.0 s", "a")


@pytest.mark.parametrize(("second_s", "holds"), [(500, True), (499.999, False), (500.001, False)])
def test_robots_may_follow_each_other_at_a_sensor_without_a_gap(second_s, holds):
    turns = ((1_000, (start_s, start_s + 500, ("s1", start_s, 400))) for start_s in (0, second_s))
    assert verify(of(field((0, 0, 4.0), stop_overhead_s=100), *turns)).ok == holds


@pytest.mark.parametrize("cycle_s", [1e-12, 1e-6, 1, 1e6])
@pytest.mark.parametrize("excess", [0, 1e-10, 1e-3])
@pytest.mark.parametrize("offset", [0, 500])
def test_no_scale_gives_a_robot_or_a_sensor_more_time_than_there_is(cycle_s, excess, offset):
    half_s, at_s = cycle_s / 2, offset * cycle_s
    first, second = ("s1", at_s, half_s * (1 + excess)), ("s2", at_s + half_s, half_s * (1 + excess))
    scenario = field((0, 0, 1e-9), (0, 0, 1e-9), battery_j=1e9)
    assert verify(of(scenario, (cycle_s, (at_s, at_s + cycle_s, first, second)))).ok == (not excess)
    turns = ((cycle_s, (stop[1], stop[1] + cycle_s * 0.9, ("s1", *stop[1:]))) for stop in (first, second))
    assert verify(of(replace(scenario, sensors=scenario.sensors[:1]), *turns)).ok == (not excess)


@pytest.mark.parametrize(("stops", "holds"), [(1, True), (3, False)])
def test_rounding_is_allowed_once_and_not_at_every_stop(stops, holds):
    visits = [("s1", 10 * k, 10 + 9e-7) for k in range(stops)]
    assert verify(of(field((0, 0, 1e-3)), (10_000, (0, 10 * stops, *visits)))).ok == holds


def test_a_late_start_cannot_hide_a_drive_in_rounding():
    plan = of(field((1, 0, 1e-20)), (1, (1e17, 1e17, ("s1", 1e17, 0.5))))
    assert verify(plan).failure == Failure(
        0, "c1, trip 1 departs more than 1,000,000 cycles after the start", None, "c1"
    )


def test_tiny_batteries_get_no_free_energy():
    trip = (1, (0, 1e-8, ("s1", 0, 1e-8)))
    assert "to give" in verify(of(field((0, 0, 1e-9), battery_j=0.99e-7), trip)).failure.message
    tiny = Scenario((Sensor("s1", 0, 0, 1e-9, 0.99e-9, 0),), Point(0, 0))
    assert "falls below" in verify(of(tiny, trip)).failure.message


def lone(cycle_s, *trips, watts=0.5):
    """One charger and one sensor, 20 s away. Each trip is its departure, arrival, charge and return."""
    made = tuple(Trip(depart_s, return_s, (Stop("s1", *stop),)) for depart_s, *stop, return_s in trips)
    return verify(Plan(field((100, 0, watts)), "gcha", 1, (Schedule("c", cycle_s, made),)))


def test_a_robot_that_is_back_after_its_next_cycles_departure_fails_even_with_time_to_spare():
    assert lone(5_000, (0, 1_000, 500, 5_000)).ok
    assert "overlaps the next trip" in lone(5_000, (0, 1_000, 500, 5_001)).failure.message


def test_the_deepest_point_may_come_only_in_the_second_cycle():
    # The first charge is wasted on a full battery. Before the next cycle's short charge, 21,000 s have drained it.
    failure = lone(30_000, (0, 20, 100, 140), (6_000, 6_020, 3_000, 9_040)).failure
    assert failure.time_s == pytest.approx(9_020 + 10_260 / 0.5)


def test_a_slow_loss_is_dated_to_the_second():
    # Each cycle gives 100 J too little. From full at 1,000 s, the troughs are 4,510 J, 4,610 J and so on.
    failure = lone(10_000, (0, 20, 980, 1_020)).failure
    assert failure.time_s == pytest.approx(20 + 59 * 10_000 - 50 / 0.5) and "100 J less" in failure.message


def test_the_lowest_sensor_is_the_one_with_the_least_energy_not_the_hungriest():
    scenario = field((100, 0, 1.0), (200, 0, 0.4))
    trips = [Trip(0, 1_100, (Stop("s1", 20, 1_000),)), Trip(0, 2_000, (Stop("s2", 40, 1_600),))]
    verdict = verify(Plan(scenario, "gcha", 1, (Schedule("a", 5_000, trips[:1]), Schedule("b", 20_000, trips[1:]))))
    assert (verdict.lowest_sensor, verdict.lowest_energy_j) == ("s2", pytest.approx(10_800 - 0.4 * 18_400))
