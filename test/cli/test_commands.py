import csv
import json
import runpy
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from fields import DATA, ROOT

import gcha_ros
from gcha_ros.cli import reproduce

FIELD = DATA / "samples/field.csv"


def table(name):
    return list(csv.DictReader(Path(name).read_text(encoding="utf-8").splitlines()))


def test_generate_plan_verify_and_a_spoiled_plan(gcha):
    assert gcha("generate", "--sensors", 30, "--seed", 1, "-o", "field.yaml")[0] == 0
    status, said = gcha("plan", "field.yaml", "-o", "plan.json", "--picture", "tours.png")
    assert status == 0 and "1 charger keeps 30 sensors alive (proven minimal" in said
    assert Path("tours.png").read_bytes().startswith(b"\x89PNG")
    assert gcha("verify", "plan.json")[0] == 0
    plan = json.loads(Path("plan.json").read_text())
    assert (plan["format"], plan["method"], plan["fleet_size"], plan["lower_bound"]) == (
        "gcha-plan/1",
        "gcha-plus",
        1,
        1,
    )
    dropped = plan["chargers"][0]["trips"][0]["stops"].pop()
    Path("plan.json").write_text(json.dumps(plan))
    for command in ("verify", "simulate", "report") if find_spec("plotly") else ("verify", "simulate"):
        status, said = gcha(command, "plan.json")
        assert status == 1 and f"sensor {dropped['sensor']!r} falls below" in said


def test_simulate_writes_a_summary_and_a_trace(gcha):
    assert gcha("simulate", FIELD, "--days", 2, "--summary", "s.json", "--trace", "t.csv")[0] == 0
    summary, trace = json.loads(Path("s.json").read_text()), table("t.csv")
    assert (summary["fleet_size"], summary["depleted_sensors"], summary["stranded_chargers"]) == (1, 0, 0)
    assert list(trace[0]) == ["charger", "sensor", "start_s", "end_s"] and len(trace) == summary["charges"] > 0
    status, said = gcha("simulate", FIELD, "--days", 2, "--fail", "charger_1@0.1")
    assert status == 1 and "needs 1 more charger" in said


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["plan", "nowhere.csv"], 2, "nowhere.csv: cannot read"),
        (["plan", DATA / "samples/three.txt"], 2, "--set sensor_defaults.consumption_w"),
        (["plan", FIELD, "--set", "speed_mps=1"], 2, "did you mean 'charger.speed_mps'"),
        (["plan", FIELD, "--set", "charger.efficiency=2"], 2, "efficiency must be"),
        (["plan", FIELD, "--set", "charger.power_w=0.5"], 1, "'Café 3' cannot be served"),
        (["plan", FIELD, "-o", "no/folder/plan.json"], 2, "cannot write"),
        (["plan", FIELD, "-o", FIELD], 2, "it is an input too"),
        (["verify", DATA / "samples/field.yaml"], 2, "not a plan"),
        (["simulate", FIELD, "--days", "nan"], 2, "days must be"),
        (["simulate", FIELD, "--fail", "charger_9@1"], 2, "the fleet is charger_1"),
        (["simulate", FIELD, "--fail", "charger_1"], 2, "NAME@DAY"),
        (["generate", "--sensors", -1, "-o", "x.yaml"], 2, "number of sensors"),
    ],
)
def test_bad_input_names_its_cause(gcha, arguments, status, words):
    result = gcha(*arguments)
    assert result[0] == status and words in result[1]


def test_exports_keep_text_as_text_and_routes_on_earth(gcha):
    Path("in.csv").write_text('id,lat,lon,power_w\n"=SUM(A1)",48.1,2.3,0.1\n@b,48.101,2.3,0.1\n')
    assert gcha("plan", "in.csv", "--timetable", "t.csv", "--routes", "r.geojson")[0] == 0
    assert {row["sensor"] for row in table("t.csv")} == {"'=SUM(A1)", "'@b"}
    route = json.loads(Path("r.geojson").read_text())["features"][-1]["geometry"]
    assert route["type"] == "LineString" and pytest.approx([2.3, 48.101]) in route["coordinates"]


def test_help_gives_examples_and_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "gcha_ros", "--help"], capture_output=True, text=True
    )
    assert "gcha plan example" in done.stdout and "numpy" not in done.stderr


def test_reproduce_writes_every_table_and_figure(gcha, monkeypatch):
    monkeypatch.setattr(reproduce, "TABLE_1", {sensors: reproduce.TABLE_1[sensors] for sensors in (100, 200)})
    status, said = gcha("reproduce", "--quick", "-o", "out")
    assert status == 0 and "197 against 190" in said
    assert sorted(path.name[3:5] for path in Path("out").glob("*.png")) == [f"{k:02}" for k in range(4, 12)]
    assert all(int(row["bound"]) <= int(row["gcha"]) <= int(row["nmv"]) for row in table("out/table1.csv"))


def test_the_api_example_runs(capsys):
    runpy.run_path(str(ROOT / "examples/size_a_fleet.py"))
    said = capsys.readouterr().out
    assert "4 chargers" in said and "for ever: True" in said and "breakdown: 0" in said
    assert all(getattr(gcha_ros, name).__name__ == name for name in gcha_ros.__all__)
