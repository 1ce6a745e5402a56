"""Presets, hours and stations, in files and settings."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest
from fields import DATA, real_field

import gcha_ros
from gcha_ros import Charger, Hours, InputError

SENSORS = "sensors: [{id: a, x: 10, y: 0, consumption_w: 0.01}]\n"


def loaded(tmp_path, text, **settings):
    (tmp_path / "s.yaml").write_text(SENSORS + text)
    return gcha_ros.load(tmp_path / "s.yaml", settings={key.replace("__", "."): v for key, v in settings.items()})


def test_a_preset_fills_what_is_not_given(tmp_path):
    charger = loaded(tmp_path, "charger: {preset: Jackal, speed_mps: 2}").charger
    assert charger == Charger(2, 972_000, move_j_per_m=101, idle_w=34, recharge_w=68) and charger.preset == "jackal"
    assert loaded(tmp_path, "charger: {preset: jackal, recharge_w: none}").charger.recharge_w is None


def test_a_preset_that_is_set_replaces_saved_defaults_and_another_preset_but_no_choice(tmp_path):
    assert gcha_ros.load("example", settings={"charger.preset": "jackal"}).charger == Charger.of("jackal")
    gcha_ros.save(loaded(tmp_path, "charger: {preset: jackal, speed_mps: 0.7}"), tmp_path / "saved.yaml")
    husky = gcha_ros.load(tmp_path / "saved.yaml", settings={"charger.preset": "husky"})
    assert husky.charger == Charger.of("husky", speed_mps=0.7) and "own charger.speed_mps is kept" in husky.notices[-1]
    assert loaded(tmp_path, "", charger__speed_mps=5, charger__preset="jackal").charger.speed_mps == 5


def test_an_unquoted_time_is_a_time(tmp_path):
    assert loaded(tmp_path, "hours: {open: 7:00, close: 19:00, days: [Mon, tue]}").hours == Hours(
        "07:00", "19:00", ("mon", "tue")
    )
    assert loaded(tmp_path, "", hours__open="07:00", hours__close=1140, hours__days="mon-fri").hours.days[-1] == "fri"


def test_one_station_replaces_several_and_the_other_way_round(tmp_path):
    several = "[{id: n, x: 1, y: 2}, {id: s, x: 3, y: 4}]"
    assert loaded(tmp_path, "station: {x: 0, y: 0}", stations=several).station == (1, 2)
    assert loaded(tmp_path, f"stations: {several}", station__x=5, station__y=6).stations == ()


def test_each_plot_sends_its_traffic_to_its_own_station(tmp_path):
    (tmp_path / "s.yaml").write_text(
        "stations: [{id: a, x: 0, y: 0}, {id: b, x: 9000, y: 0}]\nsensor_defaults: {data_rate_bps: 1000}\n"
        "sensors: [{id: a, x: 100, y: 0}, {id: b, x: 9100, y: 0}]"
    )
    assert [s.consumption_w for s in gcha_ros.load(tmp_path / "s.yaml").sensors] == pytest.approx([1.8e-4] * 2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("charger: {preset: roomba}", "preset cannot be 'roomba'; choose from turtlebot4"),
        ("charger: {idle_w: -1}", "idle_w must be"),
        ("charger: {recharge_w: 0}", "recharge_w must be above 0"),
        ("hours: {open: 07:00}", "hours: it has no close"),
        ("hours: {open: 07:00, close: late}", "hours: close must be a time of day"),
        ("hours: {open: 07:00, close: 19:00, days: []}", "days must list"),
        ("hours: 07:00-19:00", "hours must be a mapping"),
        ("stations: []", "stations must list"),
        ("stations: [{id: a, x: 0, y: 0}, {id: a, x: 1, y: 0}]", "stations repeat an id"),
        ("stations: [{id: a, x: 0}]", "stations, number 1: it has no y"),
        ("stations: [{id: a, x: 0, y: 0, docks: [{x: 500, y: 0}]}]", "docks is 500 m away"),
        ("stations: [{id: a, x: 0, y: 0, docks: [{x: 1, y: 0, yaw: 90}]}]", "yaw, in radians"),
        ("station: {x: 0, y: 0}\nstations: [{id: a, x: 0, y: 0}]", "both station and stations"),
    ],
)
def test_a_bad_value_names_its_key(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        loaded(tmp_path, text)


def test_everything_new_is_saved_exported_and_summed_up(gcha):
    scenario = replace(real_field(), charger=Charger.of("jackal", idle_w=0))
    gcha_ros.save(scenario, "s.yaml")
    assert gcha_ros.load("s.yaml") == scenario
    status, said = gcha(
        "plan", "s.yaml", "-o", "p.json", "--timetable", "t.csv", "--routes", "r.json", "--picture", "p.png"
    )
    assert status == 0 and all(
        words in said for words in ("recharging", "Clearpath Jackal", "07:00 to 19:00", "station   b")
    )
    plan = gcha_ros.load_plan("p.json")
    assert gcha_ros.verify(plan) and [c["station"] for c in json.loads(Path("p.json").read_text())["chargers"]] == [
        "a",
        "b",
    ]
    row = next(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert (
        float(row["ready_s"]) == pytest.approx(float(row["return_s"]) + float(row["energy_j"]) / 68)
        and row["station"] == "a"
    )
    features = json.loads(Path("r.json").read_text())["features"]
    assert {
        tuple(f["geometry"]["coordinates"][0]) for f in features if f["properties"].get("charger") == "charger_2"
    } == {(1_350, 150)}


def test_the_presets_are_listed_with_their_sources(gcha):
    status, said = gcha("presets")
    assert status == 0 and all(f"{name}: " in said for name in ("turtlebot4", "jackal", "husky", "drone"))
    assert said.count("source") == said.count("estimated") == 5


def test_a_scenario_without_the_new_keys_is_saved_as_before(tmp_path):
    gcha_ros.save(gcha_ros.load(DATA / "saved/scenario-1.yaml"), tmp_path / "again.yaml")
    assert not any(
        key in (tmp_path / "again.yaml").read_text() for key in ("idle_w", "recharge", "preset", "hours", "coil")
    )
