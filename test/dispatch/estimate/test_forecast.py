import numpy as np
import pytest
from fields import field

from gcha_ros.dispatch.estimate.forecast import Forecast
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.dispatch.settings import DispatchSettings


def after_a_burst(*held):
    """It holds 500 J, and has lately drawn 0.5 W where its mean is 0.1 W. A robot could be there after 2,000 s."""
    estimates = SensorEstimates(field((1, 1, 0.1)), DispatchSettings(), 0)
    estimates.level_j[:], estimates.drain_w[:] = 500, 0.5
    return Forecast(estimates, np.array(held).reshape(-1, 3), np.array([100.0]), np.array([2_000.0]))


@pytest.mark.parametrize(("now_s", "empty_s"), [(900, 1_000), (1_100, 5_000)])
def test_a_high_drain_makes_a_sensor_urgent_but_never_writes_it_off(now_s, empty_s):
    assert after_a_burst().empty_s(now_s) == pytest.approx([empty_s])


def test_a_late_charge_does_not_count_while_another_robot_may_still_save_the_sensor():
    assert after_a_burst((9_000, 9_500, 0)).late_s == [9_000]
