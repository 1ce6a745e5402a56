import math

import numpy as np
import pytest

from gcha_ros.dispatch.estimate.readings import Readings, error, first_gauge, measured

FALL = 1e-5


def through(*windows, charged_s=-math.inf, blur=0.0):
    """One sensor's readings, 100 s apart. Returns its gauge, and what the last window measured."""
    gauge, from_s = first_gauge(1, 0)._replace(blur=np.array([blur])), 0
    for values in windows:
        at_s, from_s = from_s + 100.0 * np.arange(len(values)), from_s + 100 * len(values)
        readings = Readings(np.zeros(len(values), dtype=int), at_s, np.array(values, dtype=float))
        last_charge_s = np.array([charged_s if charged_s < at_s[0] else -math.inf])
        _, gauge, found = measured(gauge, readings, np.array([FALL]), last_charge_s, 0.01)
    return gauge, found


@pytest.mark.parametrize(("value", "charged_s", "found"), [(0.5, -1, []), (0.5, 50, []), (0, -1, []), (0, 50, [0])])
def test_a_reading_that_repeats_measures_nothing_unless_it_is_still_empty_after_a_charge(value, charged_s, found):
    assert list(through([value], [value, value], charged_s=charged_s)[1].value) == found


def test_a_step_is_learnt_and_measures_the_edge_between_two_readings():
    gauge, found = through([0.75, 0.75], [0.75, 0.5, 0.5])
    assert gauge.step == 0.25 and (found.at_s, found.value) == (300, pytest.approx(0.625, abs=1e-3))
    assert found.variance == pytest.approx(0.25**2 / 12 + gauge.noise**2, rel=0.02)


@pytest.mark.parametrize("noise", [0.005, 0.05])
def test_noise_is_learnt_and_averaged_away(noise):
    values = 0.7 - FALL * 100 * np.arange(300) + np.random.default_rng(1).normal(0, noise, 300)
    gauge, found = through(*values.reshape(10, 30))
    assert gauge.noise == pytest.approx(noise, rel=0.25) and math.sqrt(found.variance[0]) < noise / 2


def test_a_leap_to_empty_counts_only_when_it_is_repeated():
    assert through([0.6], [0.599, 0, 0.597])[1].value == pytest.approx(0.598, abs=1e-3)
    assert len(through([0.6], [0])[1].value) == 0 and through([0.6], [0], [0])[1].value == [0]


def test_once_a_gauge_has_glitched_a_short_leap_to_empty_must_be_repeated_too():
    sound, glitching = [0.199, 0.198, 0.197], [0.199, 1, 0.197]
    assert through([0.2], sound, [0])[1].value == pytest.approx(0, abs=1e-3)
    assert len(through([0.2], glitching, [0])[1].value) == 0 and len(through([0.2], glitching, [0], [0])[1].value) == 1


def test_a_reading_from_a_flat_curve_counts_for_less():
    assert through([0.6], blur=0.12)[1].variance == pytest.approx(0.12**2, rel=0.02)


def test_a_gauge_that_flickers_between_full_and_three_quarters_measures_the_mean_and_has_no_glitch():
    gauge, found = through(*[[1, 0.75, 0.75, 0.75, 0.75] * 6] * 4)
    assert found.value == pytest.approx(0.8) and gauge.glitches == 0 and error(gauge) < 0.12


@pytest.mark.parametrize("count", range(50, 64))
def test_a_long_run_of_good_readings_leaves_no_glitches_and_never_fewer(count):
    gauge = first_gauge(99, 0)._replace(glitches=np.arange(1, 100) / 997)
    readings = Readings(
        np.arange(99).repeat(count), np.tile(np.arange(count, dtype=float), 99), np.full(99 * count, 0.5)
    )
    assert not measured(gauge, readings, np.zeros(99), np.zeros(99), 0.01)[1].glitches.any()
