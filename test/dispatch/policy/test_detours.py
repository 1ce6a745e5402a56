"""Which further sensors a trip by need takes, once it has one that is due."""

import pytest
from desk import Desk, starting_with, stops, timetable
from fields import field


def first_trip(rows, **energy_j):
    (send, *_) = Desk(timetable(starting_with(rows, **energy_j), 400_000, {390_000: "s1"}), chargers=2).step(0)
    return sorted(stops(send))


# A robot with this battery has energy for two full charges, and no more.
FOR_TWO = 31_000


@pytest.mark.parametrize(("s2_j", "visited"), [(8_700, ["s1", "s2"]), (9_300, ["s1"])])
def test_a_sensor_on_the_way_is_topped_up_once_it_has_used_a_quarter_of_what_it_may(s2_j, visited):
    assert first_trip(field((500, 0, 0.02), (490, 0, 0.02)), s1=3_000, s2=s2_j) == visited


@pytest.mark.parametrize(("watts", "visited"), [(0.002, ["s1"]), (0.06, ["s1", "s2"])])
def test_at_the_same_level_a_sensor_with_little_time_left_is_worth_a_longer_detour(watts, visited):
    assert first_trip(field((500, 0, 0.05), (400, 400, watts)), s1=3_000, s2=5_500) == visited


def test_a_fuller_sensor_nearby_goes_before_a_lower_one_on_the_other_side_of_the_field():
    rows = field((500, 0, 0.02), (500, 250, 0.02), (-400, 0, 0.02), battery_j=FOR_TWO)
    assert first_trip(rows, s1=3_000, s2=5_400, s3=4_400) == ["s1", "s2"]


def test_a_far_trip_keeps_its_energy_for_far_sensors_though_a_near_one_lies_on_its_way():
    rows = field((500, 0, 0.02), (500, 60, 0.02), (50, 0, 0.02), battery_j=FOR_TWO)
    assert first_trip(rows, s1=3_000, s2=4_500, s3=4_500) == ["s1", "s2"]


@pytest.mark.parametrize(("near", "is_taken"), [(3, True), (24, False)])
def test_the_more_stops_a_trip_has_the_shorter_the_detour_that_one_more_is_worth(near, is_taken):
    rows = field((500, 700, 0.02), *((500, k, 0.02) for k in range(near)), battery_j=2e6, power_w=100)
    assert len(first_trip(rows, s1=3_900, **{f"s{k + 2}": 3_700 for k in range(near)})) == near + is_taken
