import json
import math

import pytest
from fields import DATA

import gcha_ros
from gcha_ros import InputError

SAMPLES = DATA / "samples"
FIELD = [("007", 120.5, 840, 0.031), ("no", 300, 610.25, 0.12), ("Café 3", -45, 1200, 0.5)]


def rows(path, **options):
    return [(s.id, s.x, s.y, s.consumption_w) for s in gcha_ros.load(path, **options).sensors]


@pytest.fixture
def write(tmp_path):
    def written(content, name="in.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return written


@pytest.mark.parametrize("path", [*sorted(SAMPLES.glob("field.*")), SAMPLES / "spreadsheet.csv"], ids=lambda p: p.name)
def test_every_form_gives_the_same_field(path):
    assert rows(path) == FIELD


@pytest.mark.parametrize("name", ["field.csv", "field.tsv", "field.txt", "field.yaml", "field.json"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(name, encoding, line_end, write):
    text = (SAMPLES / name).read_text(encoding="utf-8").replace("\n", line_end * 2)
    assert rows(write(text.encode(encoding), name)) == FIELD


@pytest.mark.parametrize("name", ["three.tsp", "three.txt"])
def test_layouts_take_their_consumption_from_a_setting(name):
    settings = {"sensor_defaults.consumption_w": 0.02}
    assert rows(SAMPLES / name, settings=settings) == [(str(k), *row[1:3], 0.02) for k, row in enumerate(FIELD, 1)]


def test_a_research_table_starts_with_its_station():
    scenario = gcha_ros.load(SAMPLES / "research.txt")
    assert scenario.station == (250, 250)
    assert [(s.consumption_w, s.energy_j) for s in scenario.sensors] == [(0.031, 9000), (0.12, 10_800), (0, 5000)]


def test_degrees_become_metres_and_rates_become_watts():
    scenario = gcha_ros.load(SAMPLES / "park.csv")
    gate, pond = scenario.sensors
    assert scenario == gcha_ros.load(SAMPLES / "park.geojson")
    assert math.dist(gate.stand[:2], pond.stand[:2]) == pytest.approx(100.07, abs=0.05) and pond.y > gate.y
    assert gate.energy_j == 5_400 and gate.consumption_w == pytest.approx(
        8_000 * (50e-9 + 1.3e-15 * 50.04**4), rel=1e-3
    )


def test_roads_are_read_in_degrees():
    scenario = gcha_ros.load(SAMPLES / "park.csv", settings={"roads": SAMPLES / "park_roads.geojson"})
    assert scenario.travel.between(0, 1) == pytest.approx(100 + 2 * 96.8, abs=0.5)


def test_the_columns_and_units_used_are_said(write):
    path = write("tag,x,y,Verbrauch (mW),capacity (Wh)\na,1,2,30,2\n")
    scenario = gcha_ros.load(path, columns={"id": "tag", "consumption_w": "Verbrauch"})
    assert (scenario.sensors[0].consumption_w, scenario.sensors[0].capacity_j) == (0.03, 7_200)
    assert "consumption_w = 'Verbrauch (mW)' (mW)" in scenario.notices[0]


@pytest.mark.parametrize("header", ["id,x,y,power\n,m,km,mW", "id,x（m）,y（km）,power（mW）"])
def test_units_in_a_row_of_their_own_or_in_wide_brackets(header, write):
    assert rows(write(f"{header}\na,1,2,30\n")) == [("a", 1, 2000, 0.03)]


def test_settings_lie_over_the_config_and_that_over_the_file(write):
    path = write("charger: {speed_mps: 1, power_w: 20, swap_s: 5}\nsensors: []", "in.yaml")
    config = write("charger: {speed_mps: 2, power_w: 30}", "config.yaml")
    charger = gcha_ros.load(path, config=config, settings={"charger.speed_mps": 3}).charger
    assert (charger.speed_mps, charger.power_w, charger.swap_s) == (3, 30, 5)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", "id,x,y\na,1,2\na,3,4\n", "row 3.*repeated from row 2"),
        ("a.csv", "id,x,y\na,1,two\n", "row 2, column 'y'.*not a number"),
        ("a.csv", "id,lat,lon\na,144.9,-37.8\n", "row 2.*swapped"),
        ("a.csv", "id,lat,lon\na,48.1,2.3\nb,48.1,2.31\nc,2.3,48.1\n", "row 4.*swapped"),
        ("a.csv", "id,x,y\na,2.301,48.101\nb,2.302,48.103\n", "look like degrees"),
        ("a.csv", "id,x,y,power (hp)\na,1,2,3\n", "column 'power \\(hp\\)'.*unknown unit"),
        ("a.csv", "id,x,y,battery\na,1,2,3\n", "could mean several things"),
        ("a.csv", "id,x,y,consumtion\na,1,2,3\n", "did you mean 'consumption_w'"),
        ("a.csv", "id;x;y\na;1,234;2\n", "either decimal mark"),
        ("a.csv", "id,x,y\na,1,5,2,5\n", "5 cells under 3 headers"),
        ("a.csv", "id,x,y,consumption_w\na,1,2,-1\n", "row 2.*consumption_w must be"),
        ("a.csv", "id,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "row 4 looks like a row of totals"),
        ("a.csv", "id,x,y\nété,1,2\nçà,1,2\n".encode() + b"\xe9,3,4\n", "stray byte in line 4"),
        ("a.csv", "", "empty"),
        ("a.csv", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "it is a picture"),
        ("a.xlsx", b"PK\x03\x04broken", "workbook"),
        ("a.yaml", "charger: {sped_mps: 1}\nsensors: []", "did you mean 'speed_mps'"),
        ("a.yaml", "sensors: [{id: a, x: .nan, y: 0}]", "x must be a number"),
        ("a.yaml", "sensors: [{id: a, x: 1, x: 2, y: 0}]", "given twice"),
        ("a.yaml", "format: gcha-scenario/2\nsensors: []", "upgrade"),
        ("a.json", '{"sensors": [', "line 1.*not valid JSON"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(name, content, words, write):
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        gcha_ros.load(write(content, name))


def test_the_first_formats_open_whole(tmp_path):
    scenario, plan = gcha_ros.load(DATA / "saved/scenario-1.yaml"), gcha_ros.load_plan(DATA / "saved/plan-1.json")
    assert plan.scenario == scenario and gcha_ros.verify(plan)
    gcha_ros.save(plan, tmp_path / "plan.json")
    again, released = (json.loads(path.read_text()) for path in (tmp_path / "plan.json", DATA / "saved/plan-1.json"))
    assert again == released | {"least_travel_m_per_day": plan.least_travel_m_per_day}


@pytest.mark.parametrize("name", ["again.yaml", "again.json"])
def test_a_saved_scenario_reads_back_the_same(name, tmp_path):
    scenario = gcha_ros.load(SAMPLES / "field.csv")
    gcha_ros.save(scenario, tmp_path / name)
    assert gcha_ros.load(tmp_path / name) == scenario
