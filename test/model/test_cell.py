import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcha_ros import InputError, Sensor
from gcha_ros.model.proof.taper import charged_j

shares = st.floats(0, 1)


def in_small_steps(sensor, level_j, seconds):
    for _ in range(4_000):
        level = level_j / sensor.capacity_j
        taken_w = (
            3 * min(max((1 - level) / max(1 - sensor.taper_from, 1e-12), 0.05), 1) if level < sensor.charge_to else 0
        )
        level_j += (taken_w - sensor.planned_w) * seconds / 4_000
    return level_j


@given(st.floats(0, 0.98), st.floats(0.3, 1), shares, st.floats(0, 3.5), st.floats(0, 20_000))
def test_the_shared_cell_and_the_verifiers_own_follow_the_formula(taper_from, charge_to, start, drain_w, seconds):
    sensor = Sensor("s", 0, 0, drain_w, max_charge_w=3, taper_from=taper_from, charge_to=charge_to)
    level_j = start * charge_to * sensor.capacity_j
    after_j = sensor.cell_under(5).after(level_j, drain_w, seconds)
    assert after_j == pytest.approx(in_small_steps(sensor, level_j, seconds), abs=20)
    assert after_j == pytest.approx(charged_j(sensor, 3, level_j, seconds), abs=1e-6)


@given(st.floats(0, 0.98), shares, shares)
def test_the_time_to_a_level_leads_to_that_level(taper_from, a, b):
    cell, (low_j, high_j) = Sensor("s", 0, 0, taper_from=taper_from).cell_under(5), sorted((a * 10_800, b * 10_800))
    assert cell.after(low_j, 0.1, cell.seconds(low_j, high_j, 0.1)) == pytest.approx(high_j)


def test_no_charge_gets_to_where_the_cell_takes_less_than_is_drawn():
    assert Sensor("s", 0, 0, taper_from=0.5).cell_under(5).seconds(0, 10_000, 1) == math.inf


def test_above_charge_to_only_the_sun_adds_anything():
    cell = Sensor("s", 0, 0, charge_to=0.5).cell_under(5)
    assert [cell.after(6_000, watts, 1_000) for watts in (0.1, 1, -1, -9)] == [5_900, 5_400, 7_000, 10_800]


def test_a_preset_fills_in_only_what_is_not_given():
    sensor = Sensor("s", 0, 0, capacity_j=36_000, cell="Li-Ion", taper_from=1)
    assert (sensor.cell, sensor.max_charge_w, sensor.taper_from, sensor.min_charge_c) == ("li-ion", 5, 1, 0)
    assert (Sensor("s", 0, 0, cell="li-ion").taper_from, Sensor("s", 0, 0).taper_from) == (0.85, 1)


def test_a_copy_that_is_given_a_cell_gets_the_figures_that_go_with_it():
    sensor = replace(Sensor("s", 0, 0, min_charge_c=5), cell="li-ion")
    assert (sensor.max_charge_w, sensor.taper_from, sensor.min_charge_c) == (1.5, 0.85, 5)


@pytest.mark.parametrize(
    ("key", "value"),
    [("cell", "lead"), ("max_charge_w", 0), ("taper_from", 80), ("taper_from", float("nan")), ("charge_to", 90),
     ("charge_to", 0.04), ("min_charge_c", 273), ("panel_w", -1), ("panel_share", 75)],
)  # fmt: skip
def test_a_bad_figure_is_named(key, value):
    with pytest.raises(InputError, match=key):
        Sensor("s", 0, 0, **{key: value})
