"""A fleet's parameter file as the input of a command."""

import json
from pathlib import Path

import pytest
from fields import RELEASE, ROOT

import gcha_ros
from gcha_ros import Charger, InputError

SENSORS = "id,x,y,power_w\na,100,0,2.3\nb,0,100,2.3\n"


def copy_of(template, folder, *uncommented):
    text = template.read_text()
    for key in ("scenario", *uncommented):
        text = text.replace(f"# {key}:", f"{key}:")
    (folder / "sensors.csv").write_text(SENSORS)
    (folder / "fleet.yaml").write_text(text)
    return folder / "fleet.yaml"


def test_uncommenting_the_templates_preset_gives_that_robot(tmp_path):
    plain = gcha_ros.load(copy_of(ROOT / "config/fleet.yaml", tmp_path))
    jackal = gcha_ros.load(copy_of(ROOT / "config/fleet.yaml", tmp_path, "preset"))
    assert plain.charger == Charger(reserve_j=10_800) and jackal.charger == Charger.of("jackal", reserve_j=10_800)
    assert not any("overridden" in notice for notice in jackal.notices)


def test_the_released_template_overrides_its_preset_and_is_told_so(gcha, tmp_path):
    path = copy_of(RELEASE / "f6c0228/fleet.yaml", tmp_path, "preset")
    assert gcha_ros.load(path).charger.speed_mps == 5
    assert "jackal is overridden by the figures of the paper's robot: speed_mps 5, battery_j" in gcha("plan", path)[1]


def test_plan_simulate_and_report_take_the_files_margins(gcha, tmp_path):
    (tmp_path / "site").mkdir()
    path = copy_of(ROOT / "config/fleet.yaml", tmp_path / "site")
    assert "1 charger keeps" in gcha("plan", path, "--margin", 0)[1]
    assert "2 chargers keep" in gcha("plan", path)[1]
    assert "2 chargers keep" in gcha("plan", path.with_name("sensors.csv"), "--margin", 0.1)[1]
    assert gcha("simulate", path, "--days", 1, "--summary", "summary.json")[0] == 0
    assert json.loads(Path("summary.json").read_text())["fleet_size"] == 2
    pytest.importorskip("plotly")
    assert "2 chargers keep" in gcha("report", path, "--effort", 0.01)[1]


def test_flags_override_the_file_and_its_sensors_are_not_overwritten(gcha, tmp_path):
    path = copy_of(ROOT / "config/fleet.yaml", tmp_path)
    assert "1 charger keeps" in gcha("plan", path, "--set", "charger.power_w=20")[1]
    assert "it is an input too" in gcha("plan", path, "--timetable", "sensors.csv")[1]


def test_only_the_planners_sections_count_and_later_ones_win(tmp_path):
    (tmp_path / "sensors.csv").write_text(SENSORS)
    (tmp_path / "fleet.yaml").write_text(
        "/**: {ros__parameters: {scenario: sensors.csv, charger: {speed_mps: 1, swap_s: 7}, allow_unknown: false}}\n"
        "farm: {gcha_planner: {ros__parameters: {charger.speed_mps: 2}}}\n"
        "/**/gcha_charger: {ros__parameters: {charger.speed_mps: 3}}\n"
    )
    assert gcha_ros.load(tmp_path / "fleet.yaml").charger == Charger(speed_mps=2, swap_s=7)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ("{}", "names no sensors"),
        ("[1]", "must be a mapping"),
        ("{scenario: gone.csv}", "gone.csv: cannot read it"),
        ("{scenario: example, speed_margin: 2}", "speed_margin must be"),
        ("{scenario: example, station: [1]}", "two numbers"),
    ],
)
def test_a_mistake_is_named(tmp_path, parameters, cause):
    (tmp_path / "fleet.yaml").write_text(f"/**:\n  ros__parameters: {parameters}\n")
    with pytest.raises(InputError, match=cause):
        gcha_ros.load(tmp_path / "fleet.yaml")


def test_a_scenario_that_only_mentions_parameters_is_a_scenario(tmp_path):
    (tmp_path / "in.yaml").write_text("# see ros__parameters: below\nsensors: [{id: ros__parameters, x: 0, y: 0}]")
    assert len(gcha_ros.load(tmp_path / "in.yaml").sensors) == 1
