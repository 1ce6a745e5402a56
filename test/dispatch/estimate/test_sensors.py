import math

import numpy as np
import pytest
from fields import field

from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.dispatch.settings import DispatchSettings


def sensor(watts=0.1):
    return SensorEstimates(field((1, 1, watts)), DispatchSettings(), 0)


def hear(estimates, energy_j, stamp_s):
    return estimates.observe(np.array([0]), np.array([energy_j], dtype=float), float(stamp_s))


def test_stale_repeated_and_senseless_readings_change_nothing():
    estimates = sensor(1.0)
    for reading in [(9_000, 100), (9_000, 100), (50, 90), (math.nan, 110), (-1, 120), (1e9, 130), (math.inf, 140)]:
        hear(estimates, *reading)
    assert (estimates.energy_j(200)[0], estimates.ignored_readings) == (pytest.approx(8_900, abs=1), 6)


def test_a_reading_from_before_the_last_charge_is_ignored():
    estimates = sensor()
    hear(estimates, 3_000, 100)
    estimates.charged(0, 200, 1_200)
    estimates.work_through(1_200)
    hear(estimates, 2_995, 150)
    estimates.work_through(1_200)
    assert (estimates.energy_j(1_200)[0], estimates.ignored_readings) == (pytest.approx(7_890, abs=2), 1)


def test_a_charge_that_is_reported_twice_counts_once():
    estimates = sensor()
    hear(estimates, 3_000, 0)
    estimates.charged(0, 0, 1_000)
    estimates.charged(0, 0, 1_000)
    assert estimates.energy_j(1_000)[0] == pytest.approx(7_900, abs=2)


@pytest.mark.parametrize(("first_ends_s", "charged_s"), [(900, 1_000), (1_050, 1_100)])
def test_a_charge_counts_once_even_if_another_robots_later_one_is_reported_first(first_ends_s, charged_s):
    estimates = sensor()
    hear(estimates, 3_000, 0)
    for _ in range(2):
        for start_s, end_s in [(1_000, 1_100), (0, first_ends_s), (0, first_ends_s)]:
            estimates.charged(0, start_s, end_s)
        estimates.work_through(1_100)
        assert estimates.energy_j(1_100)[0] == pytest.approx(3_000 - 110 + 5 * charged_s, abs=2)


def test_readings_wait_to_be_worked_through_unless_one_is_alarming():
    estimates = sensor()
    hear(estimates, 10_800, 0)
    assert not hear(estimates, 10_600, 100) and estimates.level_s == [0]
    assert hear(estimates, 5_000, 200) and estimates.energy_j(200) == pytest.approx(5_000, abs=250)


def test_news_in_the_readings_that_waited_is_not_lost_when_an_alarm_brings_them_forward():
    estimates = sensor(0.5)
    hear(estimates, 10_800, 0)
    answers = iter([True, False])
    estimates.work_through = lambda now_s: next(answers)
    assert not hear(estimates, 10_000, 100) and hear(estimates, 5_000, 200)


def test_readings_under_a_charge_that_is_not_reported_yet_wait_for_it_and_then_show_its_power():
    estimates = sensor()
    hear(estimates, 2_000, 0)
    estimates.expect_charges(np.array([0]), np.array([100.0]))
    for time_s in range(400, 9_000, 300):
        hear(estimates, 2_000 - 0.1 * time_s + 3 * min(time_s - 100, 1_500), time_s)
    assert estimates.drain_w == pytest.approx(0.1) and estimates.level_s == [0]
    estimates.charged(0, 100, 1_600)
    estimates.work_through(9_000)
    estimates.work_through(9_000)
    before, offered, after, _ = (column[0, :2] for column in estimates.samples)
    assert (after - before) / offered == pytest.approx([0.6, 0.6], rel=0.03) and offered[1] < offered[0]


@pytest.mark.parametrize(("step", "noise"), [(0.01, 0), (0.1, 0), (0.25, 0), (1e-9, 0.02), (1e-9, 0.05)])
def test_steps_and_noise_change_no_belief(step, noise):
    estimates, random = sensor(), np.random.default_rng(1)
    for time_s in range(0, 80_000, 120):
        share = np.clip(1 - 0.1 * time_s / 10_800 + random.normal(0, noise), 0, 1)
        hear(estimates, round(share / step) * step * 10_800, time_s)
    assert estimates.drain_w == pytest.approx(0.1, rel=0.01 + noise) and estimates.spread < 0.01 + 2 * noise
    assert estimates.energy_j(80_000) == pytest.approx(2_800, abs=20 + 5_000 * noise)


def test_a_gauge_that_is_stuck_leaves_dead_reckoning():
    estimates = sensor()
    for time_s in range(0, 80_000, 120):
        hear(estimates, max(10_800 - 0.1 * time_s, 9_000), time_s)
    assert estimates.energy_j(80_000) == pytest.approx(2_800, abs=20) and estimates.is_blind(80_000)


def watched_until_a_charge(lag_s=0):
    """It is charged from 30,000 s to 30,500 s, and its readings were last worked through just before."""
    estimates = sensor()
    estimates.beliefs.all.lag_s[:] = lag_s
    for time_s in range(0, 30_001, 600):
        hear(estimates, 10_800 - 0.1 * time_s, time_s)
    estimates.work_through(30_000)
    estimates.charged(0, 30_000, 30_500)
    return estimates


@pytest.mark.parametrize(("energy_j", "failed"), [(7_740, True), (10_240, False)])
def test_the_first_reading_after_a_charge_shows_that_it_failed(energy_j, failed):
    estimates = watched_until_a_charge()
    assert hear(estimates, energy_j, 30_600) == failed and estimates.failures == [failed]


def test_long_charges_that_fail_do_not_make_a_sound_gauge_odd():
    estimates = sensor()
    for time_s in range(0, 99_000, 1_800):
        if time_s in (86_400, 90_000, 93_600):
            estimates.charged(0, time_s - 1_700, time_s - 1)
        hear(estimates, 10_800 - 0.1 * time_s, time_s)
    assert (estimates.failures, estimates.is_odd, estimates.unconfirmed_j) == ([3], [False], [0])


@pytest.mark.parametrize(("falls_w", "expected_w"), [(0.1, 0), (0, 5)])
def test_after_a_failure_charges_count_again_once_the_gauge_is_seen_to_be_stuck(falls_w, expected_w):
    estimates = watched_until_a_charge()
    for time_s in range(30_600, 55_000, 600):
        hear(estimates, 7_740 - falls_w * (time_s - 30_600), time_s)
    assert (estimates.failures, estimates.expected_w) == ([1], [expected_w])


def test_a_gauge_that_turns_out_to_be_erratic_takes_back_what_it_has_taught():
    estimates, random = sensor(), np.random.default_rng(1)
    for time_s in range(0, 40_000, 120):
        hear(estimates, random.uniform(0, 10_800), time_s)
    assert estimates.energy_j(40_000) == pytest.approx(6_800, abs=20) and estimates.spread == 0


@pytest.mark.parametrize(("peak", "scale", "unconfirmed_j"), [(1, 0.5, 0), (0.4, 0.5, 8_640), (0.4, 1, 0)])
def test_a_low_level_is_unconfirmed_if_the_gauge_moves_too_little_and_has_never_read_half(peak, scale, unconfirmed_j):
    estimates = sensor()
    belief = estimates.beliefs.all
    belief.level[:], belief.peak[:], belief.offered[:] = 0.2, peak, 0.5
    belief.rise[:], belief.mean_fall[:] = scale, scale * belief.declared_drain
    estimates.sum_up()
    assert estimates.unconfirmed_j == pytest.approx(unconfirmed_j)


def test_where_coils_are_weak_one_that_cannot_be_measured_is_taken_to_be_weaker_still():
    estimates = SensorEstimates(field(*[(1, 1, 0.1)] * 9), DispatchSettings(), 0)
    for time_s in range(0, 75_000, 600):
        if time_s == 70_200:
            for i in range(8):
                estimates.charged(i, 69_601, 70_200)
        estimates.observe(
            np.arange(8), np.full(8, 10_800 - 0.1 * time_s + (1_800 if time_s >= 70_200 else 0)), float(time_s)
        )
    estimates.work_through(75_000)
    assert estimates.coil_share == pytest.approx([0.6] * 8 + [0.42], abs=0.05)


def test_a_gauge_that_is_known_to_lag_is_not_read_until_it_has_caught_up():
    estimates = watched_until_a_charge(lag_s=3_000)
    version = estimates.version
    assert not hear(estimates, 7_740, 30_600) and estimates.version == version
    assert not estimates.work_through(31_000) and estimates.failures == [0]
    assert hear(estimates, 7_440, 33_600) and estimates.failures == [1]


def lagging_field(charged_first):
    """Nine gauges show a charge an hour after its end. The last sensor's has ended at 60,000 s, just before."""
    estimates = SensorEstimates(field(*[(1, 1, 0.1)] * 9), DispatchSettings(), 0)
    ends_s = np.array([42_000] * charged_first + [math.inf] * (8 - charged_first) + [60_000])
    for time_s in range(0, 61_000, 600):
        for i in (ends_s - 1_200 == time_s).nonzero()[0]:
            estimates.expect_charges(np.array([i]), np.array([time_s + 1.0]))
        for i in (ends_s == time_s).nonzero()[0]:
            estimates.charged(i, time_s - 799, time_s)
        estimates.observe(
            np.arange(9), 10_800 - 0.1 * time_s + np.where(time_s > ends_s + 3_600, 4_000, 0), float(time_s)
        )
    estimates.work_through(61_000)
    return estimates


@pytest.mark.parametrize(("charged_first", "failures"), [(0, 1), (8, 0)])
def test_a_gauge_is_taken_to_lag_if_most_of_the_field_does(charged_first, failures):
    assert list(lagging_field(charged_first).failures) == [0] * 8 + [failures]


@pytest.mark.parametrize("known_lag_s", [0, 10_000])
def test_a_gauge_that_lags_does_not_make_its_coil_seem_weak(known_lag_s):
    """It shows half of a charge at once, and the rest an hour later."""
    estimates = sensor()
    estimates.beliefs.all.lag_s[:] = known_lag_s
    for time_s in range(0, 95_000, 300):
        if time_s == 75_000:
            estimates.expect_charges(np.array([0]), np.array([75_001.0]))
        if time_s == 75_900:
            estimates.charged(0, 75_001, 75_900)
        shown_j = 2.5 * np.clip(time_s - 75_001, 0, 899) + (2.5 * 899 if time_s > 79_500 else 0)
        hear(estimates, 10_800 - 0.1 * time_s + shown_j, time_s)
    assert estimates.coil_share == [1] and np.isfinite(estimates.samples.variance[0, :2]).tolist() == [True, False]


def test_a_gauge_that_has_never_read_higher_can_still_be_seen_to_lag():
    estimates = sensor()
    hear(estimates, 3_000, 0)
    estimates.charged(0, 1, 600)
    for time_s in range(900, 12_000, 300):
        hear(estimates, 3_000 - 0.1 * time_s + (3_000 if time_s > 5_000 else 0), time_s)
    assert estimates.beliefs.all.lag_s > 4_000 and estimates.full_j == [10_800]


@pytest.mark.parametrize(("lag_s", "precise"), [(0, 1), (3_000, 0)])
def test_a_gauge_that_lags_may_not_lower_the_drain(lag_s, precise):
    assert watched_until_a_charge(lag_s).beliefs.all.precise == [precise]
