"""Cells and weather: each has a plan that just holds, and one that just fails."""

import math
from dataclasses import replace

import pytest
from fields import field
from weathers import DAY_S, made_up, outdoors, with_keys

from gcha_ros import Hours, Plan, Schedule, Stop, Trip, verify

ONE = field((0, 0, 0.5))


def verdict(scenario, cycle_s, *charges):
    trips = tuple(Trip(at_s, at_s + length_s, (Stop("s1", at_s, length_s),)) for at_s, length_s in charges)
    return verify(Plan(scenario, "gcha", 0, (Schedule("c", cycle_s, trips),)))


def test_a_cell_takes_no_more_than_its_limit():
    slow = with_keys(ONE, max_charge_w=2)
    assert verdict(slow, 8_000, (0, 2_000)) and not verdict(slow, 8_000, (0, 1_999))


def test_a_sensor_lasts_only_from_charge_to():
    short = with_keys(ONE, charge_to=0.5)
    assert verdict(short, 2_000 + 9_720, (0, 2_000)) and not verdict(short, 2_000 + 9_721, (0, 2_000))


# From the reserve to half at 4.5 W, and on to 80%, where the gap to the resting level of 95% has shrunk to a third.
TO_80_S = 4_860 / 4.5 + 1_080 * math.log(3)


@pytest.mark.parametrize(("longer_s", "holds"), [(-0.1, True), (0.1, False)])
def test_a_charge_into_the_taper_gives_what_was_worked_out_by_hand(longer_s, holds):
    found = verdict(with_keys(ONE, taper_from=0.5), TO_80_S + 8_100 / 0.5 + longer_s, (0, TO_80_S))
    assert found.lowest_energy_j == pytest.approx(540, abs=1) if holds else "as it fills" in found.failure.message


@pytest.mark.parametrize(("longer_s", "holds"), [(-20, True), (20, False)])
def test_a_charge_through_the_taper_and_into_the_trickle_gives_what_was_worked_out_by_hand(longer_s, holds):
    # To half at 4.95 W, on to 10,530 J towards a resting level of 10,746 J, and then 100 s at 0.2 W.
    charge_s = 4_860 / 4.95 + 1_080 * math.log(5_346 / 216) + 100
    cell = with_keys(field((0, 0, 0.05)), taper_from=0.5)
    assert bool(verdict(cell, charge_s + (10_550 - 540) / 0.05 + longer_s, (0, charge_s))) == holds


def test_a_level_that_sinks_out_of_the_taper_settles_there():
    found = verdict(with_keys(ONE, taper_from=0.5), 1_000, (0, 100))
    assert found.lowest_energy_j == pytest.approx(5_400 - 450, abs=1)


def test_charges_that_come_together_gain_less_than_those_that_are_spread():
    cell = with_keys(ONE, taper_from=0.5)
    assert verdict(cell, 19_000, (0, 960), (9_500, 960)) and not verdict(cell, 19_000, (0, 960), (960, 960))


@pytest.mark.parametrize("keys", [{}, {"taper_from": 0.99}])
@pytest.mark.parametrize(("zone", "holds"), [(None, True), ("Asia/Tokyo", True), ("Europe/Paris", False)])
def test_a_sensor_must_last_the_hour_that_the_end_of_summer_time_adds(zone, holds, keys):
    site = replace(with_keys(field((0, 0, 0.12)), **keys), hours=Hours("07:00", "19:00", timezone=zone))
    found = verdict(site, DAY_S, (8 * 3_600, 3_000))
    assert found if holds else "summer time" in found.failure.message


@pytest.mark.parametrize(("dark_days", "holds"), [(10, True), (12, False)])
def test_a_panel_does_without_visits_if_the_battery_lasts_the_dark(dark_days, holds):
    lit = outdoors(made_up(dark=[(0, dark_days - 5), (360, 365)]), 0.01, panel_w=1)
    found = verify(Plan(lit, "gcha", 0, ()))
    assert found if holds else "no trip visits it" in found.failure.message


@pytest.mark.parametrize(("frost_days", "holds"), [(9, True), (11, False)])
def test_a_battery_must_hold_the_frost_on_top_of_what_is_used_between_visits(frost_days, holds):
    cold = replace(outdoors(made_up(frosts=[(30, 30 + frost_days)]), 0.01, min_charge_c=0), station=(100, 0))
    assert bool(verdict(cold, DAY_S, (0, 2 * 864 / 5))) == holds


@pytest.mark.parametrize(("taper_from", "holds"), [(0.95, True), (0.5, False)])
def test_a_battery_that_must_be_nearly_full_for_a_frost_gets_only_what_its_taper_lets_in(taper_from, holds):
    cold = outdoors(made_up(frosts=[(30, 39)]), 0.01, min_charge_c=0, taper_from=taper_from)
    assert bool(verdict(replace(cold, station=(100, 0)), DAY_S, (0, 2 * 864 / 5))) == holds


def test_a_panel_gives_nothing_in_a_frost():
    cold = outdoors(made_up(frosts=[(30, 45)]), 0.01, panel_w=1, min_charge_c=0)
    assert not verify(Plan(cold, "gcha", 0, ())) and verify(Plan(with_keys(cold, min_charge_c=-9), "gcha", 0, ()))
