import math

import numpy as np
import pytest
from fields import field

from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.dispatch.settings import DispatchSettings

NAN = math.nan


def test_stale_repeated_and_senseless_readings_change_nothing():
    estimates = SensorEstimates(field((1, 1, 1.0)), DispatchSettings(), 0)
    for energy_j, stamp_s in [(9_000, 100), (9_000, 100), (50, 90), (NAN, 110), (-1, 120), (1e9, 130), (math.inf, 140)]:
        estimates.observe(np.array([0]), np.array([energy_j], dtype=float), np.array([stamp_s], dtype=float))
    assert (estimates.energy_j(200)[0], estimates.ignored_readings) == (8_900, 6)


def test_consumption_is_measured_without_the_time_under_charge():
    estimates = SensorEstimates(field((1, 1, 0.1)), DispatchSettings(), 0)
    for stamp_s in range(0, 8_000, 500):
        if stamp_s == 4_000:
            estimates.charged(0, 3_600, 3_620)
        energy_j = 9_000 - 0.7 * stamp_s + 100 * (stamp_s >= 4_000)
        estimates.observe(np.array([0]), np.array([energy_j]), np.array([float(stamp_s)]))
    assert estimates.mean_w[0] == pytest.approx(0.7, rel=0.03)


def fed(shares, watts=0.1, period_s=120, error=0.0, **settings):
    """`shares(times_s)` is what the gauge reads. Returns the estimates, and when each alarm came."""
    estimates, alarms_s = SensorEstimates(field((1, 1, watts)), DispatchSettings(**settings), 0), []
    times_s = np.arange(0, 80_000, period_s, dtype=float)
    for time_s, share in zip(times_s, np.clip(shares(times_s), 0, 1), strict=True):
        if estimates.observe(np.array([0]), np.array([share * 10_800]), np.array([time_s]), np.array([error * 10_800])):
            alarms_s.append(time_s)
        estimates.reviewed()
    return estimates, alarms_s


def true(times_s, surge_s=math.inf):
    return 1 - (0.1 * times_s + 0.1 * np.maximum(times_s - surge_s, 0)) / 10_800


def noise(deviation, times_s):
    return np.random.default_rng(1).normal(0, deviation, len(times_s))


@pytest.mark.parametrize("deviation", [0.005, 0.02, 0.05])
def test_noise_is_learnt_and_changes_no_belief(deviation):
    estimates, _ = fed(lambda t: true(t) + noise(deviation, t))
    assert estimates.evidence.gauges.own_noise[0] == pytest.approx(deviation, rel=0.25)
    assert (estimates.recent_w[0], estimates.energy_j(80_000)[0]) == (0.1, pytest.approx(2_800))


@pytest.mark.parametrize("step", [0.01, 0.1, 0.25])
def test_a_step_is_learnt_and_changes_no_belief(step):
    estimates, alarms_s = fed(lambda t: np.round(true(t) / step) * step)
    assert estimates.evidence.gauges.step[0] == pytest.approx(step) and not alarms_s
    assert (estimates.recent_w[0], estimates.energy_j(80_000)[0]) == (0.1, pytest.approx(2_800))


@pytest.mark.parametrize(("deviation", "within_s"), [(0, 1_300), (0.02, 11_000)])
def test_a_surge_is_caught_as_soon_as_the_gauge_can_show_it(deviation, within_s):
    estimates, alarms_s = fed(lambda t: true(t, 60_000) + noise(deviation, t))
    assert next(time_s for time_s in alarms_s if time_s > 20_000) - 60_000 == pytest.approx(within_s / 2, rel=1)
    assert estimates.recent_w[0] == pytest.approx(0.2, rel=0.2) and not estimates.doubtful[0]


def test_a_reading_from_a_flat_curve_counts_for_less():
    def low(times_s):
        return true(times_s) - 0.08

    assert fed(low)[0].energy_j(80_000)[0] == pytest.approx(2_800 - 864, abs=20)
    assert fed(low, error=0.12)[0].energy_j(80_000)[0] == pytest.approx(2_800)


def test_no_reading_raises_a_belief_above_dead_reckoning():
    estimates, _ = fed(lambda t: true(t) + 0.3 * (t > 40_000))
    assert estimates.energy_j(80_000)[0] <= 2_800.001 and estimates.suspect_gauges[0]


def test_a_drop_is_doubted_and_taken_back_when_the_gauge_turns_out_stuck():
    dropped, _ = fed(lambda t: np.where(t < 75_000, true(t), 0.1))
    assert dropped.doubtful[0] and dropped.energy_j(80_000)[0] < 1_080
    stuck, _ = fed(lambda t: np.where(t < 30_000, true(t), 0.1))
    assert (
        stuck.suspect_gauges[0] and not stuck.doubtful[0] and stuck.energy_j(80_000)[0] == pytest.approx(2_800, abs=30)
    )
