"""Plans for cells that taper, and for sun and frost."""

import re
from dataclasses import replace

import numpy as np
import pytest
from fields import field, scenarios
from hypothesis import given, settings
from hypothesis import strategies as st
from taper import least_above_a_reserve_j, tapering_and_ending
from weathers import made_up, outdoors, with_keys

import gcha_ros
from gcha_ros import Hours, NoPlanError
from gcha_ros.network.generate import generate
from gcha_ros.planning import tanks
from gcha_ros.planning.tanks import tanks_of
from gcha_ros.report.year import months


@pytest.mark.parametrize("method", ["gcha", "gcha-plus"])
@pytest.mark.parametrize("seed", range(2))
def test_a_plan_for_a_taper_holds_in_a_replay_with_no_more_robots_than_if_batteries_ended_there(seed, method):
    fields = tapering_and_ending(generate(25, seed, (1e3, 1.7e5), side_m=700))
    plan, ending = (gcha_ros.plan(each, method=method, tsp="fast", effort=0.1) for each in fields)
    assert least_above_a_reserve_j(plan) >= 0 and plan.fleet_size <= ending.fleet_size


def test_charges_end_where_the_taper_starts_if_going_further_turns_out_to_cost_a_robot(monkeypatch):
    monkeypatch.setattr(tanks, "_visit_s", lambda scenario: 1e6)
    assert gcha_ros.plan(with_keys(field(*[(10, 0, 0.1)] * 45), taper_from=0.7), effort=0.1).fleet_size == 1


def test_the_dearer_a_visit_the_further_a_charge_goes_into_the_taper():
    rows = [with_keys(field((10, 0, 0.1), stop_overhead_s=dock_s), taper_from=0.6) for dock_s in (0, 500, 5_000)]
    tops = [tanks_of(scenario).sensors[0].charge_to for scenario in rows]
    assert 0.6 == tops[0] < tops[1] < tops[2] < 1


def test_a_charge_goes_further_than_is_cheapest_if_the_night_calls_for_it():
    scenario = replace(with_keys(field((10, 0, 0.18)), taper_from=0.6), hours=Hours("07:00", "19:00"))
    assert gcha_ros.plan(scenario).fleet_size == 1 and tanks_of(scenario).sensors[0].charge_to > 0.75


@settings(max_examples=40)
@given(
    scenarios(least=1, recharging=True),
    st.fixed_dictionaries(
        {},
        optional={
            "max_charge_w": st.sampled_from([0.5, 3]),
            "taper_from": st.sampled_from([0, 0.3, 0.7]),
            "charge_to": st.sampled_from([0.5, 0.9]),
            "min_charge_c": st.just(0),
            "panel_w": st.sampled_from([0.01, 0.3]),
        },
    ),
    st.sampled_from([None, Hours("07:00", "19:00", timezone="Europe/Paris")]),
    st.sampled_from([None, made_up(20, [(3, 4.5), (5, 6)], [(10, 13)])]),
    st.sampled_from([1, 0.02]),
)
def test_any_cells_in_any_weather_get_a_verified_plan_or_a_named_cause(plain, keys, hours, weather, scale):
    sensors = [replace(sensor, consumption_w=sensor.planned_w * scale, **keys) for sensor in plain.sensors]
    try:
        plan = gcha_ros.plan(replace(plain, sensors=sensors, hours=hours, weather=weather), effort=0.1)
    except NoPlanError as error:
        assert error.unservable, error
    else:
        assert gcha_ros.verify(plan) and plan.lower_bound <= plan.fleet_size


def test_a_sensor_that_lasts_the_night_only_if_it_is_charged_into_the_taper():
    rows = [(0, 0, 0.019, 10_800, 540), (381, -290, 0.0044, 10_800, 540), (-55, -357, 1.872, 5_000, 0)]
    sensors = [
        gcha_ros.Sensor(f"s{k}", x, y, 0.02 * watts, capacity_j, reserve_j, taper_from=0)
        for k, (x, y, watts, capacity_j, reserve_j) in enumerate([*rows, (103, 223, 0.72, 10_800, 0)])
    ]
    charger = gcha_ros.Charger(speed_mps=0.8, battery_j=30_000, idle_w=3, recharge_w=20)
    hours = Hours("07:00", "19:00", timezone="Europe/Paris")
    scenario = gcha_ros.Scenario(tuple(sensors), gcha_ros.Point(0, 0), charger, hours=hours)
    assert gcha_ros.verify(gcha_ros.plan(scenario, effort=0.1))


def test_a_sensor_that_draws_more_than_its_cell_takes_is_named():
    with pytest.raises(NoPlanError, match="draws 2 W, and its cell takes at most 1.5 W"):
        gcha_ros.plan(with_keys(field((10, 0, 2)), max_charge_w=1.5))


def visited(plan):
    return {stop.sensor for schedule in plan.chargers for trip in schedule.trips for stop in trip.stops}


def test_a_sensor_that_its_panel_keeps_alive_gets_no_visit_and_is_listed():
    plan = gcha_ros.plan(outdoors(made_up(dark=[(0, 10)]), 0.01, 0.02, panel_w=1))
    assert visited(plan) == {"s2"} and "need no robot: 's1'" in plan.notices[0]


def test_with_no_weather_a_panel_is_not_counted_on():
    plan = gcha_ros.plan(outdoors(None, 0.01, panel_w=1))
    assert visited(plan) == {"s1"} and "no weather" in plan.notices[0]


def test_the_fleet_is_sized_for_the_darkest_weeks_and_for_catching_up_between_frosts():
    frosts = [(day, day + 0.6) for day in range(20)]
    fleets = [
        gcha_ros.plan(outdoors(weather, *[0.1] * 30, **keys), effort=0.1).fleet_size
        for weather, keys in [
            (made_up(40), {"panel_w": 1}),
            (made_up(40, dark=[(0, 20)]), {"panel_w": 1}),
            (made_up(40, frosts), {"min_charge_c": 0}),
        ]
    ]
    assert fleets == [0, 1, 2]


def test_a_sensor_that_cannot_last_the_longest_frost_is_named_with_a_battery_that_would_do():
    scenario = outdoors(made_up(frosts=[(0, 3), (361, 365)]), 0.03, 0.005, cell="li-ion")
    with pytest.raises(NoPlanError, match="'s1'.* lasts 95 h, and the longest frost, .* lasts 168 h") as caught:
        gcha_ros.plan(scenario)
    (named,) = caught.value.unservable
    capacity_j = float(re.search(r"above ([\d,]+\d)", named.cure)[1].replace(",", ""))
    assert 1 < capacity_j / (540 + 0.03 * 168 * 3_600) < 1.3
    assert gcha_ros.verify(gcha_ros.plan(with_keys(scenario, capacity_j=capacity_j)))


def test_the_year_shows_sun_frost_the_lowest_battery_and_the_work_of_each_month():
    weather = made_up(frosts=[(35, 40)], dark=[(31, 59)])
    year = months(outdoors(weather, 0.01, panel_w=1, min_charge_c=0), weather)
    february, june = year[1], year[5]
    assert [month.frost_h for month in year] == [0, 120] + [0] * 10 and len(year) == 12
    assert (february.sun_kwh_m2, june.sun_kwh_m2) == (0, pytest.approx(4, abs=0.05))
    assert february.lowest == pytest.approx(0.05, abs=0.01) and june.lowest > 0.3
    assert february.charging_h > np.mean([month.charging_h for month in year]) > 0


@pytest.mark.needs("plotly")
def test_the_report_and_the_verifier_say_what_holds_with_weather(gcha, tmp_path):
    gcha_ros.save(gcha_ros.plan(outdoors(made_up(60, [(3, 5)]), 0.01, cell="li-ion")), "plan.json")
    assert "if visits wait while it is too cold" in gcha("verify", "plan.json")[1]
    assert gcha("report", "plan.json", "-o", "r.html", "--effort", 0.01)[0] == 0
    assert "<th>February</th>" in (tmp_path / "r.html").read_text("utf-8")
