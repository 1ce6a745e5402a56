import math
from types import SimpleNamespace

import numpy as np
import pytest
from fields import field

from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.protocol.battery_state import Gauge
from gcha_ros.protocol.timeline import Timeline

NAN = math.nan


def state(percentage=0.0, charge=0.0, capacity=0.0, voltage=0.0):
    return SimpleNamespace(
        percentage=percentage, charge=charge, capacity=capacity, design_capacity=0.0, voltage=voltage
    )


@pytest.mark.parametrize(
    ("message", "energy_j"),
    [
        (state(0.4), 4_000),
        (state(40), 4_000),
        (state(1.02), 10_000),
        (state(255), None),
        (state(-0.01), None),
        (state(), None),
        (state(voltage=3.7), None),
        (state(NAN, NAN, NAN, NAN), None),
        (state(0, NAN, NAN, NAN), 0),
        (state(-0.01, charge=1, capacity=4), 2_500),
        (state(0, charge=0.5, voltage=3), 5_400),
    ],
)
def test_battery_states_as_drivers_fill_them_in(message, energy_j):
    assert Gauge().read_j(message, 10_000) == pytest.approx(energy_j)


def test_a_battery_in_percent_is_not_taken_for_full_at_its_last_one():
    gauge = Gauge()
    assert [gauge.read_j(state(p, voltage=3), 100) for p in (3, 1, 0.5, 0)] == pytest.approx([3, 1, 0.5, 0])


def test_one_wild_value_does_not_change_a_batterys_scale():
    gauge = Gauge()
    assert [gauge.read_j(state(p), 100) for p in (0.9, 0.8, 57, 0.7)][-1] == pytest.approx(70)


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


@pytest.mark.parametrize("step_s", [-3_600, 3_600])
def test_a_step_of_the_wall_clock_does_not_move_own_time(step_s):
    timeline = Timeline()
    timeline.advance(10_000, 5, simulated=False)
    assert timeline.advance(10_001 + step_s, 6, simulated=False) == step_s
    assert (timeline.now_s, timeline.clock_s) == (10_001, 10_001 + step_s)


def test_a_simulated_clock_may_leap_ahead_and_never_takes_own_time_back():
    timeline = Timeline()
    for clock_s, own_s in [(0, 0), (5_000, 5_000), (10, 5_000), (20, 5_010)]:
        timeline.advance(clock_s, 1, simulated=True)
        assert timeline.now_s == own_s
