"""Batteries as buyers know them: mAh and volts or Wh, and how long they last."""

import pytest

import gcha_ros
from gcha_ros import InputError


@pytest.fixture
def load(tmp_path):
    def run(content, name="in.csv", **keywords):
        (tmp_path / name).write_text(content)
        return gcha_ros.load(tmp_path / name, **keywords)

    return run


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Battery (mAh),Battery life (days)", "2600,30"),
        ("battery_mah,lifetime_days", "2600,30"),
        ("mAh,BatteryLifeDays", "2600,30"),
        ("Battery size [Wh],Battery life in hours", "9.62,720"),
        ("Battery (Ah),Runtime (h)", "2.6,720 h"),
        ("Akku (mAh),Akkulaufzeit (Tage)", "2600,30"),
        ("Capacity (mAh),Lifetime (years),Battery life (d)", "2600,10,30"),
        ("Battery (Wh),Battery life (weeks)", "9.62,30 days"),
    ],
)
def test_a_battery_that_lasts_a_month_gives_the_consumption(load, headers, cells):
    (sensor,) = load(f"id,x,y,{headers}\na,0,0,{cells}\n", volts=3.7).sensors
    assert (sensor.capacity_j, sensor.consumption_w) == pytest.approx((34_632, 0.01336), rel=1e-3)


def test_a_scenario_and_its_defaults_take_the_same_figures(load):
    scenario = load(
        "sensor_defaults: {capacity_mah: 1000, consumption_w: 0.5}\nsensors:\n"
        "- {id: a, x: 0, y: 0}\n- {id: b, x: 0, y: 0, capacity_wh: 24, lifetime_days: 10}\n"
        "- {id: c, x: 0, y: 0, voltage_v: 12}\n- {id: d, x: 0, y: 0, capacity_j: 900}",
        "in.yaml",
        volts=3,
    )
    figures = [(sensor.capacity_j, sensor.consumption_w) for sensor in scenario.sensors]
    assert figures == [(10_800, 0.5), (86_400, 0.1), (43_200, 0.5), (900, 0.5)]


def test_a_setting_replaces_a_default_in_another_unit(load):
    content = "sensor_defaults: {capacity_j: 900, consumption_w: 1}\nsensors: [{id: a, x: 0, y: 0}]"
    settings = {"sensor_defaults.capacity_wh": 24, "sensor_defaults.lifetime_days": 10}
    assert load(content, "in.yaml", settings=settings).sensors[0].consumption_w == 0.1


def test_a_consumption_comes_before_a_lifetime_which_is_then_not_even_read(load):
    scenario = load("id,x,y,power_w,Battery life (days)\na,0,0,0.5,good\nb,0,0,,1.25\n")
    assert [sensor.consumption_w for sensor in scenario.sensors] == [0.5, 0.1]


@pytest.mark.parametrize(("second", "watts"), [("1.25", [0.5, 0.5]), ("", [0.1, 0.5])])
def test_watts_that_are_set_replace_the_lifetimes_only_if_they_would_else_do_nothing(load, second, watts):
    content = f"id,x,y,lifetime_days\na,0,0,1.25\nb,0,0,{second}\n"
    assert [s.consumption_w for s in load(content, settings={"sensor_defaults.consumption_w": 0.5}).sensors] == watts


def test_a_battery_life_that_is_no_time_is_left_alone(load):
    assert load("id,x,y,Battery life (%)\na,0,0,80\n").sensors[0].consumption_w is None


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("lifetime_days: 0", "lifetime_days must be above 0"),
        ("capacity_mah: 100", "give --volts"),
        ("capacity_wh: 1, capacity_j: 900", "capacity_j and capacity_wh; keep one"),
        ("capacity_wh: lots", "capacity_wh must be a number"),
    ],
)
def test_a_bad_figure_is_named(load, keys, cause):
    with pytest.raises(InputError, match=cause):
        load(f"sensors: [{{id: a, x: 0, y: 0, {keys}}}]", "in.yaml")


def test_prices_are_saved_with_a_scenario(load, tmp_path):
    scenario = load("id,x,y\na,0,0\n", settings={"prices.robot": "20000", "prices.years": 5})
    gcha_ros.save(scenario, tmp_path / "saved.yaml")
    assert gcha_ros.load(tmp_path / "saved.yaml").prices.given() == {"robot": 20_000, "years": 5}
    with pytest.raises(InputError, match="prices: robot must be"):
        load("id,x,y\na,0,0\n", settings={"prices.robot": -1})


@pytest.mark.parametrize(("header", "cell"), [("Battery life (days)", "good"), ("mAh", "2600")])
def test_a_column_that_the_release_passed_over_does_not_stop_a_file_whose_watts_are_set(load, header, cell):
    (sensor,) = load(f"id,x,y,{header}\na,0,0,{cell}\n", settings={"sensor_defaults.consumption_w": 0.5}).sensors
    assert (sensor.consumption_w, sensor.capacity_j) == (0.5, 10_800)


def test_a_lifetime_that_is_used_and_cannot_be_read_is_named(load):
    with pytest.raises(InputError, match=r"row 2.*lifetime_days must be a number.*good"):
        load("id,x,y,Battery life (days)\na,0,0,good\n")
