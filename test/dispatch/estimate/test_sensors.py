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
    assert estimates.mean_w[0] == pytest.approx(0.7)
