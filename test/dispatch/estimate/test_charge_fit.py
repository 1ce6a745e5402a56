import math

import numpy as np
import pytest

from gcha_ros.dispatch.estimate.charge_fit import Sample, fit_charges, usual_rise


def fit(*charges, error=0.01, usual=1.0):
    """Each charge is the reading before, what was offered, and the reading after."""
    columns = np.array([(*charge, error**2) for charge in charges]).T[:, None]
    return [float(value[0]) for value in fit_charges(Sample(*columns), usual)]


def test_charges_as_declared_leave_exactly_the_declared_rise():
    rise, least, top = fit((0.3, 0.5, 0.8), (0.4, 0.6, 1.0))
    assert (rise, top) == (1, 1) and least > 0.9


def test_a_charge_that_ends_at_full_proves_only_the_rise_that_it_needed():
    assert fit((0.85, 0.6, 1.0)) == [1, pytest.approx(0.15 / 0.6 - 0.06, abs=0.03), 1]


def test_charges_that_fall_short_in_proportion_show_a_weak_coil():
    rise, _, top = fit((0.3, 0.5, 0.6), (0.2, 0.9, 0.74), (0.5, 0.3, 0.68))
    assert (rise, top) == (pytest.approx(0.6, rel=0.03), 1)


def test_charges_that_end_at_one_reading_show_a_top():
    rise, _, top = fit((0.3, 0.7, 0.8), (0.5, 0.5, 0.8), (0.2, 0.4, 0.6))
    assert (rise, top) == (1, pytest.approx(0.8))


def test_one_charge_that_went_wrong_is_outvoted():
    assert fit((0.3, 0.5, 0.8), (0.2, 0.4, 0.6), (0.3, 0.6, 0.5))[0] == 1


def test_a_sensor_with_no_evidence_is_like_its_field():
    assert fit((0, 0, 0), error=math.inf, usual=0.6)[0] == pytest.approx(0.6, rel=0.1)


@pytest.mark.parametrize(("weak", "usual"), [(40, 0.65), (8, 1)])
def test_coarse_gauges_together_show_weak_coils_and_a_few_do_not_speak_for_the_field(weak, usual):
    after = 0.3 + 0.6 * np.where(np.arange(40) < weak, 0.65, 1) + np.random.default_rng(0).normal(0, 0.08, 40)
    samples = Sample(np.full(40, 0.3), np.full(40, 0.6), after, np.full(40, 0.08**2))
    assert usual_rise(samples, 1) == pytest.approx(usual, rel=0.08)


def test_charges_that_end_nearly_full_may_have_tapered_and_show_no_weak_coils():
    assert usual_rise(Sample(*np.full((4, 40), [[0.8], [0.4], [0.9], [1e-4]])), 1) == 1


@pytest.mark.parametrize(("offered", "usual"), [(1.2, 0.6), (0.7, 1)])
def test_weak_coils_stay_known_while_long_charges_fill_the_batteries_and_not_once_short_ones_do(offered, usual):
    samples = Sample(*np.full((4, 40), [[0.3], [offered], [1.0], [1e-4]]))
    assert usual_rise(samples, 0.6) == pytest.approx(usual, abs=0.01)
