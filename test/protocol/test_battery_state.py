import math
from types import SimpleNamespace

import pytest

from gcha_ros.model.voltage import curve_of
from gcha_ros.protocol.battery_state import Gauge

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


@pytest.mark.parametrize("readings", [(111, 108, 104, 90), (1.11, 1.08, 1.04, 0.9), (1.06, 1.0, 1.17, 0.9)])
def test_a_gauge_that_reads_above_full_is_full_on_either_scale(readings):
    gauge = Gauge()
    assert [gauge.read_j(state(p), 108_000) for p in readings] == pytest.approx([108_000] * 3 + [97_200])


def test_a_wild_first_value_does_not_fix_the_scale_and_126_is_ignored():
    gauge = Gauge()
    assert [gauge.read_j(state(p), 100) for p in (57, 0.8, 126, 0.7)][1:] == [80, None, 70]


def test_volts_alone_need_a_curve():
    only_volts = state(NAN, NAN, NAN, 25.1)
    bare, told = Gauge(), Gauge(curve=curve_of(((22.0, 0), (26.0, 1))))
    assert bare.read_j(only_volts, 100) is None and bare.problem == "only volts came"
    assert told.read_j(only_volts, 100) == told.read_j(state(voltage=25.1), 100) == pytest.approx(77.5)
    assert told.read_j(state(0.4, voltage=25.1), 100) == 40 and told.error_j == 0
    assert told.read_j(state(NAN, NAN, NAN, 3.3), 100) is None and "not on its voltage_curve" in told.problem
