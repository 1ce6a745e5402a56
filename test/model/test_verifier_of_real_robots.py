"""Recharging, idle power, hours and stations: each has a plan that just holds, and one that just fails."""

from dataclasses import replace

import pytest
from fields import field

from gcha_ros import Hours, Plan, Schedule, Station, Stop, Trip, verify

H, DAY_S = 3600, 86_400


def verdict(scenario, cycle_s, *departures_s, charge_s=1_000, wait_s=0, station=None):
    """The sensor is 20 s from the station, or from the one called near."""
    trips = tuple(Trip(s, s + 40 + wait_s + charge_s, (Stop("s1", s + 20 + wait_s, charge_s),)) for s in departures_s)
    return verify(Plan(scenario, "gcha", 1, (Schedule("c", cycle_s, trips, station),)))


def test_a_robot_pays_for_every_second_that_it_is_out():
    # 200 m at 5 J/m, 1,000 s at 10 W, and 1,040 s at 2 W.
    scenario = field((100, 0, 0.5), idle_w=2, battery_j=13_080)
    assert verdict(scenario, 10_000, 0)
    assert "needs 13,082.0 J" in verdict(scenario, 10_000, 0, wait_s=1).failure.message


@pytest.mark.parametrize("departures_s", [(0,), (0, 2_404)])
def test_a_robot_is_ready_once_it_has_put_back_what_its_trip_took(departures_s):
    # 1,040 s out, 56 s to swap, and 13,080 J at 10 W.
    scenario = field((100, 0, 0.5), idle_w=2, recharge_w=10, swap_s=56)
    assert verdict(scenario, 2_404 * len(departures_s), *departures_s)
    early = [s - 0.01 * k for k, s in enumerate(departures_s)]
    assert (
        "not back and recharged"
        in verdict(scenario, 2_404 * len(early) - (0.01 if len(early) == 1 else 0), *early).failure.message
    )


@pytest.mark.parametrize(
    ("hours", "cycle_s", "depart_s", "words"),
    [
        (Hours("07:00", "19:00"), DAY_S, 7 * H, None),
        (Hours("07:00", "19:00"), DAY_S, 19 * H - 1_040, None),
        (Hours("07:00", "19:00"), DAY_S, 7 * H - 1, "leaves outside the hours"),
        (Hours("07:00", "19:00"), DAY_S, 19 * H - 1_039, "returns 1 s after the close at 19:00"),
        (Hours("07:00", "19:00"), DAY_S - 1, 8 * H, "whole number of days"),
        (Hours("22:00", "06:00"), DAY_S, 24 * H - 500, None),
        (Hours("22:00", "06:00"), DAY_S, 2 * H, None),
        (Hours("22:00", "06:00"), DAY_S, 12 * H, "leaves outside"),
        (Hours("07:00", "19:00", ["mon", "fri"]), 7 * DAY_S, 4 * DAY_S + 8 * H, None),
        (Hours("07:00", "19:00", ["mon", "fri"]), 7 * DAY_S, 5 * DAY_S + 8 * H, "leaves outside"),
        (Hours("07:00", "19:00", ["mon", "fri"]), 3 * DAY_S, 8 * H, "whole number of weeks"),
    ],
)
def test_a_trip_leaves_and_returns_within_one_opening(hours, cycle_s, depart_s, words):
    failure = verdict(replace(field((100, 0, 0.005)), hours=hours), cycle_s, depart_s).failure
    assert words in failure.message if words else failure is None


def test_a_robot_recharges_at_any_hour_and_a_sensor_must_last_the_night():
    hours = Hours("07:00", "19:00")
    assert verdict(replace(field((100, 0, 0.05), recharge_w=0.2), hours=hours), DAY_S, 18 * H)
    assert (
        "falls below"
        in verdict(replace(field((100, 0, 0.25)), hours=hours), DAY_S, 7 * H, 18 * H, charge_s=2_200).failure.message
    )


@pytest.mark.parametrize(
    ("station", "words"),
    [("near", None), ("far", "drives too fast"), ("other", "unknown station"), (None, "names no station")],
)
def test_a_charger_starts_and_ends_at_its_own_station(station, words):
    scenario = replace(field((100, 0, 0.5)), stations=[Station("far", 0, 500), Station("near", 0, 0)])
    failure = verdict(scenario, 10_000, 0, station=station).failure
    assert words in failure.message if words else failure is None
