"""The kinds of file that surveyors, spreadsheets and OpenStreetMap make."""

import io
import json
import math
import re
import zipfile

import openpyxl
import pytest
from fields import CASES
from hypothesis import given, settings
from hypothesis import strategies as st

import gcha_ros
from gcha_ros import InputError
from gcha_ros.formats.degrees import look_like_degrees, read_angle

WATTS = {"sensor_defaults.consumption_w": 0.002}
HOME = {"station.latitude": 46.2, "station.longitude": -7.3}
PLACES = [("alder", 46.2, -7.3), ("birch", 46.2, -7.305), ("cedar", 46.2025, -7.305), ("damson", 46.2025, -7.3)]


def load(path, more=None, **options):
    return gcha_ros.load(CASES / path, settings=WATTS | (more or {}), **options)


def are_the_four(scenario, ids=("alder", "birch", "cedar", "damson")):
    gaps_m = [scenario.travel.between(k, k + 1) for k in (0, 1)]
    north = scenario.origin.latitude == pytest.approx(46.2, abs=0.01) and scenario.origin.longitude < 0
    return tuple(scenario.index) == ids and gaps_m == pytest.approx([385.92, 277.89], abs=0.05) and north


def said(scenario, words):
    return any(words in notice for notice in scenario.notices)


@pytest.fixture
def written(tmp_path):
    def write(content, name="in.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


def table(header, row):
    return "\n".join([header, *(row.format(name=name, lat=lat, lon=lon) for name, lat, lon in PLACES)])


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name.replace("_", "."), data)
    return content.getvalue()


FOUR = [
    "spanish.csv",
    "points.kml",
    "points.gpx",
    "wkt.csv",
    "one_column.csv",
    "dms.csv",
    "units_row.csv",
    "osm_power_tag.geojson",
]


@pytest.mark.parametrize("name", FOUR)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_each_form_gives_the_four_in_any_encoding(name, encoding, written):
    text = (CASES / name).read_text("utf-8").replace("\n", "\r\n\r\n")
    scenario = load(written(text.encode(encoding), name))
    assert are_the_four(scenario) and {sensor.consumption_w for sensor in scenario.sensors} == {0.002}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("编号,纬度(°),经度(°)", "{name},{lat},{lon}"),
        ("Alan 3\nNOKTA;ENLEM;BOYLAM", "{name};{lat};{lon}"),
        ("Номер\tШирота\tДолгота", "{name}\t{lat}\t{lon}"),
        ("Name Breitengrad Längengrad", "{name} {lat} {lon}"),
        ("Survey of May\n\nWKT;name", '"SRID=4326;Point Z ({lon} {lat} 12)";{name}'),
        ("id|lng,lat", "{name}|({lon},{lat})"),
        ("id;place", "{name};{lat} N 0{lon} W"),
        ("# name, lat, lon", "{name} {lat} {lon}"),
    ],
)
def test_other_languages_and_spellings(header, row, written):
    assert are_the_four(load(written(table(header, row).replace("0-7", "7"))))


@pytest.mark.parametrize(
    ("text", "angle"),
    [
        ("46 12 09 S", -46.2025),
        ("N46°12.15'", 46.2025),
        ("-0:30:00", -0.5),
        ("46d12m09s N", 46.2025),
        ("北纬46度12分9秒", 46.2025),
        ("46°12′09″s", -46.2025),
        ("soon", None),
    ],
)
def test_angles(text, angle):
    assert read_angle(text, is_latitude=True) == (angle and pytest.approx(angle))


@pytest.mark.parametrize(
    ("points", "degrees"),
    [
        ([(46.2, -7.3), (46.2, -7.305), (0, 0)], True), ([(151.2, -33.9), (150.1, -33.2)], True),
        ([(2.3522, 48.8566), (5.3698, 43.2965)], True), ([(0.3476, 0.1021), (0.3491, 0.1003)], True),
        ([(50, 50), (51, 51)], False), ([(0.5, 0.2), (1.5, 1.1)], False), ([(50.5, 50), (56, 52.5)], False),
        ([(100.1, 100.2), (100.3, 100.4)], False),
    ],
)  # fmt: skip
def test_what_looks_like_degrees(points, degrees):
    assert look_like_degrees(points) == degrees


def test_degrees_never_pass_for_metres_and_the_cure_that_is_named_works(written):
    with pytest.raises(InputError, match="look like degrees.*--positions lat-lon"):
        load("bare_degrees.txt")
    assert are_the_four(load("bare_degrees.txt", positions="lat-lon"))
    assert load("bare_degrees.txt", positions="metres").sensors[0].x == 46.2
    with pytest.raises(InputError, match="--column longitude=X --column latitude=Y"):
        load("wide_degrees.csv")
    wide = load("wide_degrees.csv", columns={"longitude": "X", "latitude": "Y"})
    assert wide.travel.between(0, 1) == pytest.approx(46_310.13, abs=0.05)
    unknown = written(table("enw,lledred,hydred,nodyn", "{name},{lat},{lon},iawn"))
    with pytest.raises(
        InputError, match="'enw', 'lledred', 'hydred', 'nodyn'.*--column latitude=lledred --column longitude=hydred"
    ):
        load(unknown)
    with pytest.raises(InputError, match="look like degrees"):
        load(unknown, columns={"x": "lledred", "y": "hydred"})
    assert are_the_four(load(unknown, columns={"id": "enw", "latitude": "lledred", "longitude": "hydred"}))
    with pytest.raises(InputError, match="roads look like degrees.*origin"):
        load("metres.csv", {"roads": CASES / "roads_degrees.geojson"})
    assert said(load("swapped.csv"), "look swapped") and said(load("one_column.csv"), "latitude first")


def test_the_depot_is_the_station():
    scenario = load("depot.vrp")
    assert (list(scenario.index), scenario.station) == (["2", "3", "4", "5"], (0, 0))
    assert sum(scenario.travel.legs_m(range(4))) == 1_800


def test_amperes_need_volts(written):
    assert [sensor.consumption_w for sensor in load("milliamps.csv").sensors] == [0.036, 0.015, 0.074]
    assert [sensor.capacity_j for sensor in load("mah.csv").sensors] == [25_920, 10_800, 6_660]
    without = written("id,x,y,Capacity (mAh),current\na,0,0,2000,yes")
    with pytest.raises(InputError, match="row 2, column 'Capacity.*volts"):
        load(without)
    assert load(without, volts=3).sensors[0].capacity_j == 21_600
    assert load(written("id,x,y,power_mw,current_ma,voltage\na,0,0,5,9,low")).sensors[0].consumption_w == 0.005


def test_a_formula_with_no_saved_value_is_an_error_only_where_it_is_used(tmp_path):
    with pytest.raises(InputError, match="row 2, column 'power_mw'.*open the workbook.*save it"):
        load("formulas.xlsx")
    book = openpyxl.Workbook()
    for row in (["id", "x", "y", "note"], ["a", 1, 2, "=B2+C2"]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert len(load(tmp_path / "a.xlsx").sensors) == 1


@pytest.mark.parametrize("name", ["zero_row.csv", "blank_row.csv"])
def test_a_sensor_with_no_position_is_left_out_only_by_a_flag(name, gcha):
    with pytest.raises(InputError, match="no position is given for sensor 'spare' \\(row 4.*--skip-unplaced"):
        load(name)
    assert are_the_four(load(name, skip_unplaced=True))
    status, text = gcha("plan", CASES / name, "--skip-unplaced", "--set", "sensor_defaults.consumption_w=0.002")
    assert status == 0 and "left out: 'spare'" in text


def test_a_row_of_units_may_have_only_one(written):
    (sensor,) = load(written("id,x,y,power\n,-,-,mW\na,0,0,36")).sensors
    assert sensor.consumption_w == pytest.approx(0.036)


def test_a_header_in_a_comment_may_have_another_separator():
    assert load("comment_header.txt").travel.between(0, 1) == 120.5


def test_openstreetmaps_ids_and_tags_in_each_of_its_forms(written):
    ids = tuple(f"node/{k}" for k in range(1, 5))
    assert are_the_four(load("osm_ids.geojson"), ids) and said(load("osm_power_tag.geojson"), "not used: 'power'")
    tags = {"capacity": "12", "voltage": "400", "name": "same"}
    nodes = [
        {"type": "node", "id": k, "lat": lat, "lon": lon, "tags": tags} for k, (_, lat, lon) in enumerate(PLACES, 1)
    ]
    xml = "".join(
        '<node id="{id}" lat="{lat}" lon="{lon}"><tag k="capacity" v="12"/></node>'.format(**n) for n in nodes
    )
    way = '<way id="9"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="4"/><tag k="highway" v="track"/></way>'
    path = written(f"<osm>{xml}{way}</osm>", "in.osm")
    for scenario in (load(written(json.dumps({"elements": nodes}), "in.json")), load(path)):
        assert are_the_four(scenario, ids) and scenario.sensors[0].capacity_j == 10_800
    assert load(path, {"roads": path}).travel.between(0, 3) == pytest.approx(1_049.71, abs=0.05)


@pytest.mark.parametrize(
    ("roads", "words"), [("roads_stream.geojson", "1 waterway"), ("roads_island.geojson", "1 loose piece")]
)
def test_a_waterway_and_a_loose_piece_are_no_roads(roads, words):
    scenario = load("degrees.csv", HOME | {"roads": CASES / roads})
    assert len(scenario.roads) == 1 and said(scenario, words) and gcha_ros.plan(scenario).fleet_size == 1
    assert scenario.travel.between(0, 3) == pytest.approx(1_049.71, abs=0.05)


KML = (CASES / "points.kml").read_text("utf-8")


def test_a_kmz_with_data_of_its_own(written):
    data = '</name><ExtendedData><Data name="power (mW)"><value>5</value></Data></ExtendedData>'
    scenario = load(written(zipped(icon_png="", doc_kml=KML.replace("</name>", data, 1)), "in.kmz"))
    assert are_the_four(scenario) and [sensor.consumption_w for sensor in scenario.sensors[:2]] == [0.005, 0.002]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('<!DOCTYPE kml [<!ENTITY e SYSTEM "in.csv">]><kml>&e;</kml>', "DOCTYPE"),
        ("<kml>" + "<Folder>" * 40, "limit of 32 levels"),
        (KML[:-30], "not valid XML"),
        (KML.replace("<Point><coordinates>-7.3,46.2,0</coordinates></Point>", ""), "'alder' \\(placemark 1"),
        ("<kml><NetworkLink/></kml>", "not followed"),
        ('<?xml version="1.0"?><html/>', "a web page"),
        (lambda: zipped(doc_kml=bytes(101_000_000)), "limit of 100 MB"),
        (lambda: zipped(field_shp="x"), "field.shp: the shapefile is cut short"),
        ("id,lat,lon\na,7°18'W,46°12'N", "is a longitude; exchange"),
        ("id,lat,lon\na,46°72'N,7°18'W", "below 60"),
        ("id,x,y\na,7°18'W,46°12'N", "in degrees; add --column"),
        ("id,wkt\na,POINT (1 2)\nb,LINESTRING (1 2)", "row 3, column 'wkt'.*not one point"),
        ("id,wkt\na,to be surveyed\nb,POINT (1 2)", "row 2, column 'wkt'.*not one point"),
        ("Survey, north\nid,wkt\na,to be surveyed\nb,POINT (1 2)", "row 3, column 'wkt'.*not one point"),
        ("tag,paikka\na,?\nb,POINT (1 2)", "row 2, column 'paikka'.*not one point"),
    ],
    ids=range(15),
)
def test_each_refusal_names_the_true_cause(content, words, written):
    with pytest.raises(InputError, match=words):
        load(written(content() if callable(content) else content))


SEEDS = [(CASES / name).read_bytes() for name in (*FOUR, "mah.csv", "depot.vrp", "formulas.xlsx", "comment_header.txt")]
BITS = st.sampled_from(
    [b"", b",", b'"', b"\n", b"<", b">", b"0", b"-", b" ", b"\xff", b"1e999", b"#", b";", b"[]", b"null"]
)


@settings(max_examples=300)
@given(
    st.sampled_from([*SEEDS, zipped(doc_kml=KML)]),
    st.lists(st.tuples(st.integers(0, 9_999), st.integers(0, 9), BITS), max_size=4),
)
def test_a_damaged_file_gives_a_field_or_a_message(tmp_path_factory, content, edits):
    for at, length, bit in edits:
        at %= len(content)
        content = content[:at] + bit + content[at + length :]
    (path := tmp_path_factory.getbasetemp() / "damaged").write_bytes(content)
    try:
        assert all(math.isfinite(sensor.x + sensor.y) for sensor in load(path).sensors)
    except InputError as error:
        assert re.match(r".*damaged: \S", str(error))
