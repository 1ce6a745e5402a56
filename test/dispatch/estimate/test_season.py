"""What the dispatcher makes of declared cells, panels and frosts."""

import math
from datetime import datetime, timezone

import numpy as np
import pytest
from desk import Desk, starting_with, timetable
from fields import field
from weathers import DAY_S, made_up, outdoors, with_keys

from gcha_ros import Hours
from gcha_ros.dispatch.estimate.calendar import Calendar
from gcha_ros.dispatch.estimate.findings import suspect_gauges
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.dispatch.policy.floors import in_season
from gcha_ros.dispatch.policy.needs import Needs
from gcha_ros.dispatch.settings import DispatchSettings

WINTER = made_up(frosts=[(100, 107)])


def estimates(weather, watts=0.01, **keys):
    return SensorEstimates(outdoors(weather, watts, **keys), DispatchSettings(), 0)


def test_dead_reckoning_counts_only_what_a_cell_takes_in_its_taper():
    known = estimates(None, 1e-6, taper_from=0.5, max_charge_w=3, energy_j=5_400)
    known.charged(0, 0, 1_800)
    known.work_through(1_800)
    assert known.energy_j(1_800) == pytest.approx(10_800 - 5_400 / math.e, abs=1)


def test_a_charge_by_need_ends_where_a_planned_one_would_and_allows_for_the_taper():
    scenario = starting_with(with_keys(field((2_000, 0, 0.1)), taper_from=0.3, max_charge_w=2), s1=1_000)
    desk = Desk(timetable(scenario, 50_000, {40_000: "s1"}), chargers=2)
    (stop,) = desk.step(0)[0].order.waypoints
    top_j = desk.dispatcher.estimates.full_j[0]
    assert top_j > 0.3 * 10_800
    assert scenario.sensors[0].cell_under(5).after(960, 0.1, stop.charge_s) == pytest.approx(top_j, abs=5)


def test_a_planned_charge_that_is_lengthened_allows_for_the_taper_too():
    scenario = starting_with(with_keys(field((2_000, 0, 0.1)), taper_from=0.3, max_charge_w=2), s1=1_000)
    desk = Desk(timetable(scenario, 10_000, {0: "s1"}))
    (stop,) = desk.step(0)[0].order.waypoints
    top_j = desk.dispatcher.estimates.full_j[0]
    assert scenario.sensors[0].cell_under(5).after(960, 0.1, stop.charge_s) == pytest.approx(top_j, abs=5)


@pytest.mark.parametrize(("day", "days_kept"), [(60, 0), (75, 7), (130, 7), (140, 0)])
def test_batteries_are_filled_from_a_month_before_a_frost_until_a_month_after_it(day, days_kept):
    needs_j = estimates(WINTER, min_charge_c=0).season.needs_j(day * DAY_S, np.array([0.01]), 1)
    assert needs_j == pytest.approx(days_kept * 864)


def test_a_fleet_with_time_to_spare_keeps_less_in_store_for_the_dark_weeks():
    season = estimates(made_up(dark=[(0, 20)]), panel_w=1).season
    assert season.needs_j(0, np.array([0.9]), 1) > 2_000 and season.needs_j(0, np.array([0.1]), 1) == 0


def test_the_season_raises_a_floor_and_lowers_that_of_a_sensor_that_needs_no_robot():
    cold, lit = estimates(WINTER, min_charge_c=0), estimates(made_up(dark=[(0, 10)]), panel_w=1)
    assert in_season(cold, np.array([4_000.0]), np.array([6_000.0])) == 6_540
    assert 540 < in_season(lit, np.array([4_000.0]), np.zeros(1)) < 10_800 - 8_640


def test_a_gauge_that_the_sun_keeps_at_full_is_believed_and_not_blamed():
    known = estimates(made_up(), panel_w=1)
    for time_s in range(0, 30 * DAY_S, 7_200):
        known.observe(np.array([0]), np.array([10_800.0]), float(time_s))
    assert known.energy_j(30 * DAY_S) > 10_000 and not suspect_gauges(known.beliefs.all, known.gauges.all).any()
    assert known.mean_w == 0.01


def test_the_diagnostics_list_the_sensors_that_need_no_robot():
    desk = Desk(outdoors(made_up(dark=[(0, 10)]), 0.01, 0.02, panel_w=1))
    assert desk.health("sensor").values["need_no_robot"] == "s1"


def test_sun_that_does_not_come_is_not_counted():
    known = estimates(made_up(), panel_w=1)
    for time_s in range(0, 8 * DAY_S, 3_600):
        known.observe(np.array([0]), np.array([10_800 - 0.01 * time_s]), float(time_s))
    assert known.energy_j(8 * DAY_S) == pytest.approx(10_800 - 8 * 864, abs=500)


def failing(day, failing_days):
    desk = Desk(outdoors(WINTER, 0.005, min_charge_c=0))
    known, now_s = desk.dispatcher.estimates, day * DAY_S
    belief = known.beliefs.all
    belief.failures[:], belief.failing_s[:], belief.at_s[:] = 5, now_s - failing_days * DAY_S, now_s
    known.charged_s[:] = belief.read_s[:] = now_s
    known.work_through(now_s)
    desk.dispatcher.pause(True)
    desk.step(now_s)
    return desk


@pytest.mark.parametrize(("day", "failing_days", "named"), [(20, 0.1, ["s1"]), (110, 14, []), (110, 16, ["s1"])])
def test_in_the_months_of_frost_a_coil_is_named_only_after_twice_the_longest_frost(day, failing_days, named):
    assert failing(day, failing_days).dispatcher.findings()["not_charging"] == named


@pytest.mark.parametrize(("day", "wait_h"), [(20, 200), (110, 3)])
def test_a_charge_that_the_cold_may_have_stopped_is_tried_again_within_three_hours(day, wait_h):
    (now,) = failing(day, 1).dispatcher.stations.situations
    assert now.timetable is None and Needs(now).free_s - day * DAY_S == pytest.approx(wait_h * 3_600)


def test_the_floor_of_the_season_is_the_one_that_trips_go_by():
    desk = Desk(outdoors(WINTER.from_day("04-01"), 0.014, min_charge_c=0))
    desk.step(0)
    assert desk.dispatcher.stations.situations[0].aims.floor_j == pytest.approx(540 + 0.014 * 7 * DAY_S)


def test_with_a_panel_a_slow_fall_is_no_lower_drain_and_an_unsteady_one_no_surprise():
    known = estimates(made_up(), panel_w=1)
    belief = known.beliefs.all
    belief.peak[:], belief.least_rise[:], belief.successes[:], known.gauges.all.compared[:] = 1, 1, 5, 50
    belief.mean_fall[:], belief.fall_var[:], belief.spread[:] = belief.declared_drain / 5, 0, 1
    known.sum_up()
    assert known.is_trusted and known.mean_w == 0.01 and known.spread < 0.05


@pytest.mark.parametrize(("keys", "samples"), [({}, 1), ({"min_charge_c": 0}, 0)])
def test_a_small_charge_that_the_cold_may_have_stopped_says_nothing_of_the_coil(keys, samples):
    known = estimates(None, **keys)
    for time_s in range(0, 30_000, 600):
        if time_s == 18_000:
            known.charged(0, 17_900, 17_980)
        known.observe(np.array([0]), np.array([6_000 - 0.01 * time_s]), float(time_s))
    assert np.isfinite(known.samples.variance).sum() == samples


@pytest.mark.parametrize(("keys", "wait_s", "charge_s"), [({}, 1_200, 700), ({"min_charge_c": 0}, 3_800, 1_400)])
def test_in_a_frost_that_may_last_trials_are_rarer_and_whole_and_the_frost_is_not_forgotten(keys, wait_s, charge_s):
    desk = Desk(outdoors(None, *[0.01] * 4, energy_j=3_800, **keys), chargers=2)
    known = desk.dispatcher.estimates
    belief = known.beliefs.all
    belief.before[:3], belief.after[:3], belief.offered[:3], belief.highest[:3] = 0.35, 0.35, 0.5, 1
    belief.before_var[:3], belief.after_var[:3], belief.charged_s[:3], known.charged_s[:3] = 0, 0, 0, 0
    belief.failures[:3] = 9 if keys else 0
    known.work_through(0)
    (send, *_) = desk.run(wait_s + 100, 50)
    assert send.order.depart_s == pytest.approx(wait_s, abs=100)
    assert [stop.charge_s for stop in send.order.waypoints] == [pytest.approx(charge_s, abs=30)]


def test_a_real_clock_finds_its_place_in_the_year():
    calendar = Calendar(Hours("07:00", "19:00", timezone="Asia/Tokyo"))
    calendar.simulated, now_s = False, datetime(2028, 3, 2, 1, 30, tzinfo=timezone.utc).timestamp()
    assert calendar.hour_of(WINTER.from_day("03-01"), now_s) == 24 + 10.5
