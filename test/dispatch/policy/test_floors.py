"""How far from empty sensors are kept, and how much driving that is worth."""

from dataclasses import replace

import numpy as np
import pytest
from desk import timetable
from fields import field

from gcha_ros import Hours
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.dispatch.policy.driving import allowed_driving, balance_after, worth_its_driving
from gcha_ros.dispatch.policy.floors import care, fills_j, floors_j, nights_j
from gcha_ros.dispatch.policy.give_up import give_up, is_shortage_sure, least_share, share_to_shed
from gcha_ros.dispatch.settings import DispatchSettings

SCENARIO, ALL = field((100, 0, 0.01), (100, 0, 0.1), (100, 0, 1.0)), np.ones(3, dtype=bool)
FIELD, NO_NIGHT = Field(SCENARIO, DispatchSettings()), np.zeros(3)


def estimates(spread=0.0, level=1.0, heard_s=0.0):
    known = SensorEstimates(SCENARIO, DispatchSettings(), 0)
    belief = known.beliefs.all
    belief.spread[:], belief.level[:], belief.gauge_var[:], known.heard_s[:] = spread, level, 0, heard_s
    known.sum_up()
    return known


def floors(spread=0.0, driving_share=1.0):
    return list(floors_j(FIELD, estimates(spread), ALL, driving_share, NO_NIGHT, 0) / 10_800)


def test_a_sensor_keeps_a_third_of_its_battery_or_what_lasts_a_night_but_not_most_of_it():
    assert floors() == pytest.approx([0.35, 0.1 * (43_200 + FIELD.trip_s / 2) / 10_800, 0.6])


def test_one_sensors_spread_raises_its_own_floor_most_and_the_others_too():
    own, other, highest = np.divide(floors([0.3, 0, 0]), floors())
    assert own > other > 1 and highest == pytest.approx(0.7 / 0.6)


def test_an_overdrawn_budget_leaves_a_sixth_above_the_reserve_and_all_the_cushion_in_a_field_with_surprises():
    assert floors(driving_share=0) == pytest.approx([0.05 + 0.95 / 6] * 3)
    assert floors(0.1, driving_share=0) == pytest.approx(floors())


def test_after_surprises_a_drain_that_is_high_just_now_is_not_worth_any_driving():
    known = estimates(0.1)
    known.drain_w[1] *= 1.4
    assert floors_j(FIELD, known, ALL, 0, NO_NIGHT, 0)[1] / 10_800 == pytest.approx(floors()[1])


@pytest.mark.parametrize(("spread", "times", "share"), [(0, 1.3, 1), (0, 1.88, 0.5), (0.1, 1.85, 1)])
def test_safety_is_worth_a_third_more_driving_or_nearly_twice_after_surprises(spread, times, share):
    plan = timetable(SCENARIO, 8_000, {0: "s1 s2 s3"})
    balance_m = balance_after(0, plan, allowed_driving(spread, 0), 86_400, times * plan.travel_m_per_day)
    assert worth_its_driving(balance_m, plan) == pytest.approx(share)


@pytest.mark.parametrize(
    ("failed_s", "idle", "times"), [(-200_000, 0.9, 1.9), (-9, 0.2, 1.9), (-9, 0.35, 2.2), (-9, 0.9, 2.5)]
)
def test_idle_robots_may_drive_further_still_for_two_days_after_a_charge_has_failed(failed_s, idle, times):
    known = estimates(spread=0.1)
    known.beliefs.all.failing_s[0] = failed_s
    assert allowed_driving(0.1, care(known, ALL, idle, 0)) == pytest.approx(times)


def fills(known, spare=0.7):
    return fills_j(known, ALL, np.full(3, 5_400.0), spare, 0)[0] / 10_800


def test_a_charge_that_no_gauge_will_show_is_longer_as_far_as_there_is_time():
    assert (fills(estimates()), fills(estimates(heard_s=-1e6)), fills(estimates(heard_s=-1e6), 0.25)) == (1, 1.1125, 1)


def test_where_only_a_few_gauges_show_nothing_their_charges_are_twice_as_long():
    assert fills(estimates(heard_s=[-1e6, 0, 0])) == 1.5


@pytest.mark.parametrize(("fell_by", "filled_to"), [(0.8, 1.5), (0.01, 1)])
def test_a_gauge_that_stands_at_empty_earns_longer_charges_only_if_it_leapt_there(fell_by, filled_to):
    known = estimates()
    gauge = known.gauges.all
    gauge.newest[0], gauge.change[0], gauge.newest_s[0], gauge.changed_s[0] = 0, -fell_by, 0, -1e6
    known.beliefs.all.failures[0], known.beliefs.all.gauge[0] = 5, 0
    known.sum_up()
    assert fills(known) == filled_to


@pytest.mark.parametrize(("silent_s", "raised_j"), [(3_000, 0), (30_000, 900), (1e6, 2_560)])
def test_a_silent_sensor_is_taken_to_draw_three_tenths_more_whatever_the_budget(silent_s, raised_j):
    heard_j, silent_j = (floors_j(FIELD, estimates(), ALL, 0.4, NO_NIGHT, now_s)[1] for now_s in (0, silent_s))
    assert silent_j - heard_j == pytest.approx(raised_j, rel=0.02)


def test_a_fleet_that_is_behind_stops_short_of_full_only_where_there_is_doubt():
    assert (fills(estimates(level=0.3)), fills(estimates(0.2, level=0.3))) == (1, pytest.approx(0.85))


def test_a_fleet_that_is_busy_stops_a_little_short_of_full_where_there_is_doubt():
    assert [fills(estimates(0.2), spare) for spare in (0.2, 0.35, 0.7)] == pytest.approx([0.95, 0.975, 1])
    assert fills(estimates(), 0.2) == 1


def test_the_busier_the_fleet_the_less_a_charge_may_be_cut_short():
    roomy, busy, full = (least_share(FIELD, estimates(), ALL, load, 1) for load in (0.3, 0.99, 1.2))
    assert roomy < 0.1 < busy < full == 1


def test_a_fleet_with_many_sensors_nearly_empty_counts_on_less_of_its_time():
    many = field(*[(100, 0, 0.1)] * 20)
    known, shares = SensorEstimates(many, DispatchSettings(), 0), []
    for low in (2, 4, 15):
        known.reckoned_j[:low] = 1_000
        shares.append(share_to_shed(Field(many, DispatchSettings()), known, np.ones(20, dtype=bool), 0))
    assert shares == pytest.approx([0, 0.115, 0.5], abs=0.001)


@pytest.mark.parametrize(("robots", "level", "is_sure"), [(1, 0.9, False), (1, 0.4, True), (0, 0.9, True)])
def test_a_shortage_that_is_only_measured_is_sure_once_the_batteries_are_half_empty(robots, level, is_sure):
    assert is_shortage_sure(FIELD, estimates(level=level), ALL, robots, 0) == is_sure


def test_with_working_hours_a_floor_leaves_room_for_the_closure():
    by_day = Field(replace(SCENARIO, hours=Hours("08:00", "16:00")), DispatchSettings())
    assert floors_j(by_day, estimates(), ALL, 1, NO_NIGHT, 0)[1] == pytest.approx((540 + 10_800 - 0.1 * 16 * 3_600) / 2)


def test_an_odd_gauge_does_not_raise_the_floors_of_the_others():
    known = estimates([0.3, 0, 0])
    known.is_odd[0] = True
    assert floors_j(FIELD, known, ALL, 1, NO_NIGHT, 0)[1] / 10_800 == floors()[1]


def test_of_two_like_sensors_the_one_that_was_given_up_stays_so():
    known = estimates()
    known.given_up[0] = True
    assert list(give_up(known, np.array([0.6, 0.6, 0.1]), 1)) == [True, False, False]


@pytest.mark.parametrize(("idle", "hours"), [(0.2, 0), (0.35, 4.5), (0.6, 9)])
def test_idle_robots_keep_a_night_in_hand_for_each_sensor_that_can_outlast_one(idle, hours):
    assert list(nights_j(estimates(), idle)) == pytest.approx([0.01 * hours * 3_600, 0.1 * hours * 3_600, 0])


def test_what_lasts_a_night_is_kept_however_far_the_budget_is_overdrawn():
    floor_j = floors_j(FIELD, estimates(), ALL, 0, nights_j(estimates(), 1), 0)
    assert floor_j[1] == pytest.approx(0.1 * 9 * 3_600)


@pytest.mark.parametrize(("peak", "night_j"), [(0, 3_240), (0.5, 0), (1, 3_240)])
def test_no_night_is_kept_by_a_gauge_that_never_reads_near_full(peak, night_j):
    known = estimates()
    known.beliefs.all.peak[:] = peak
    assert nights_j(known, 1)[1] == pytest.approx(night_j)
