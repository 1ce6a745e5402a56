import math
from types import SimpleNamespace

import pytest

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
