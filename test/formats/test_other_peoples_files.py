"""Columns, keys and kinds of file that were not made for us."""

import gzip
import json
import math

import numpy as np
import pytest
from gis_files import zipped

import gcha_ros
from gcha_ros import InputError

IN_DEGREES, IN_METRES = [(47.301, 8.501), (47.302, 8.503)], [(412010.5, 5601020.5), (412110.5, 5601060.5)]


@pytest.fixture
def load(tmp_path):
    def written(content, name="in", more=None, **options):
        content = content if isinstance(content, str | bytes) else json.dumps(content)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        settings = {"sensor_defaults.consumption_w": 0.002} | (more or {})
        return gcha_ros.load(tmp_path / name, settings=settings, **options)

    return written


def table(header, places):
    rows = (f"P{k},{k},1,{first},{second},{3.5 + k}" for k, (first, second) in enumerate(places, 1))
    return "\n".join([f"station,station_no,deploy_no,{header},depth", *rows])


@pytest.mark.parametrize(
    "header",
    [
        "deploy_lat,deploy_long",
        "SiteLatitude,SiteLongitude",
        "SITE_LATIT,SITE_LONGI",
        "declat,declong",
        "Latitude of site,Longitude of site",
        "Lat_N,Long_E",
        "Lat (WGS 84),Lon (WGS 84)",
        "lat_dec,lon_dec",
        "Lat,Long,Long_name",
        "LAT_NAD83,LON_NAD83",
        "GPS Breite,GPS Länge",
    ],
)
def test_degrees_are_known_by_their_words(load, header):
    scenario = load(table(header, IN_DEGREES))
    assert (scenario.origin.latitude, scenario.origin.longitude) == (47.301, 8.501)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_hemisphere_in_the_header_gives_the_sign(load, sign):
    origin = load(table("Lat_S,Longitude (°W)", [(sign * a, sign * b) for a, b in IN_DEGREES])).origin
    assert (origin.latitude, origin.longitude) == pytest.approx((-47.302, -8.503))


@pytest.mark.parametrize(
    "header",
    [
        "X_coor,Y_coor",
        "UTME,UTMN",
        "POINT_X,POINT_Y",
        "E,N",
        "utm_easting_m,utm_northing_m",
        "X (UTM 32N),Y (UTM 32N)",
        "Easting [m UTM],Northing [m UTM]",
        "E_LV95,N_LV95",
        "pegel_ost,pegel_nord",
    ],
)
def test_so_are_metres(load, header):
    assert [(sensor.x, sensor.y) for sensor in load(table(header, IN_METRES)).sensors] == IN_METRES


def test_the_words_decide_and_not_the_order(load):
    assert [(s.y, s.x) for s in load(table("UTMN,UTME", [(b, a) for a, b in IN_METRES])).sensors][0] == IN_METRES[0][
        ::-1
    ]


@pytest.mark.parametrize("columns", [None, {"x": "X_coor", "y": "Y_coor"}])
def test_a_grid_is_no_unit_and_an_unknown_unit_is_still_refused(load, columns):
    assert load(table("X_coor,Y_coor", IN_METRES), columns=columns).travel.between(0, 1) == pytest.approx(
        107.70, abs=0.01
    )
    with pytest.raises(InputError, match="unknown unit 'yd'"):
        load(table("x_yd,y_yd", IN_METRES))


def test_a_position_that_is_given_in_two_systems_is_read_in_degrees(load):
    rows = "".join(f"\n{x},{y},{lat},{lon}" for (x, y), (lat, lon) in zip(IN_METRES, IN_DEGREES, strict=True))
    assert load(f"X,Y,Latitude,Longitude{rows}").origin.latitude == 47.301


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("a,b", IN_DEGREES), "--column latitude=a --column longitude=b, or the other way round"),
        (table("a,b", [(144.96, -37.81), (144.97, -37.82)]), "--column latitude=b --column longitude=a, since"),
        (table("a,b", IN_METRES), "with --column x=a --column y=b;"),
        (table("accel_x,accel_y", [(0.2, 9.8), (7.1, 3.3)]) + ",", "position columns are not known"),
        ("site,year,count,latency,longest\na,2020,4,3,9\nb,2021,9,5,2", "--column x=NAME"),
        ("north,b\n7,1\n3,9", "--column x=b --column y=north"),
        ("x,y\n-37.81,144.96\n-37.82,144.97", "add --column latitude=x --column longitude=y,"),
        ("in_lat,in_lon,out_lat,out_lon\n47.1,8.1,47.2,8.2", "several positions; choose with --column latitude=in_lat"),
        ("id,x,y\n", "empty but for its header"),
        ("[]", "it is empty"),
        ('{"type": "FeatureCollection", "features": []}', "it is empty"),
    ],
)
def test_advice_never_contradicts_the_values(load, text, words):
    with pytest.raises(InputError, match=words):
        load(text)


@pytest.mark.parametrize(
    ("properties", "ids"),
    [
        ([{"OBJECTID": 1, "OWNER_ID": 7}, {"OBJECTID": 2, "OWNER_ID": 7}], ["1", "2"]),
        ([{"OBJECTID": 1, "ASSET_ID": 7}, {"OBJECTID": 2, "ASSET_ID": 8}], ["7", "8"]),
        ([{"fid": 1, "name": "probe"}, {"fid": 2, "name": "probe"}], ["1", "2"]),
        ([{"fid": 1, "sensor_id": "a"}, {"fid": 2, "sensor_id": "a"}], None),
    ],
)
def test_a_column_that_is_only_likely_to_be_the_id_must_tell_the_sensors_apart(load, properties, ids):
    shapes = [{"type": "Point", "coordinates": place[::-1]} for place in IN_DEGREES]
    found = [{"properties": its, "geometry": shape} for its, shape in zip(properties, shapes, strict=True)]
    if ids:
        assert list(load({"type": "FeatureCollection", "features": found}).index) == ids
    else:
        with pytest.raises(InputError, match="repeated"):
            load({"type": "FeatureCollection", "features": found})


@pytest.mark.parametrize("cell", ["１２０．５", "١٢٠٫٥", "\u200e120.5"])
def test_digits_of_other_scripts(load, cell):
    assert load(f"id,x,y\na,{cell},40").sensors[0].x == 120.5


@pytest.mark.parametrize("units", [",m,m", ",-,-"])
def test_a_row_of_units_may_repeat_the_headers(load, units):
    (sensor,) = load(f"ï»¿id,x_m,y_m\n{units}\nplot\xa01,3,4").sensors
    assert (sensor.id, sensor.x) == ("plot 1", 3)
    with pytest.raises(InputError, match="column 'x_m' is in km"):
        load("id,x_m,y_m\n,km,km\na,3,4")


def node(number, **more):
    return {"type": "node", "id": number, "lat": 48 + number / 1000, "lon": -1.6} | more


STATION, WAY = {"tags": {"man_made": "monitoring_station"}}, {"type": "way", "id": 9, "nodes": [2, 3]}


@pytest.mark.parametrize(
    "elements",
    [
        [node(1, **STATION), node(2, **STATION), WAY, node(2), node(3)],
        [node(2), node(3), WAY, node(1, **STATION), node(2, **STATION)],
        [node(1, **STATION), node(2, **STATION), WAY],
        [node(1, **STATION), node(2, **STATION), WAY, node(3, tags={"created_by": "JOSM"})],
        [node(1), node(2), node(3), {"type": "relation", "id": 1, "members": [{"type": "node", "ref": 3}]}],
        [node(1), node(2), node(3, version=2, visible=False), node(3, version=1, **STATION)],
    ],
    ids=["repeated after", "repeated before", "a way without its nodes", "an editor's tag", "a relation", "a history"],
)
def test_openstreetmap_gives_just_its_sensors(load, elements):
    assert sorted(load({"elements": elements}).index) == ["node/1", "node/2"]


def test_what_was_deleted_in_an_editor_is_left_out(load):
    nodes = "".join(
        f"<node id='{k}' lat='48.{k}' lon='1' {more}/>" for k, more in enumerate(("", "action='delete'", ""))
    )
    text = f"<osm>{nodes}<way id='9' action='delete'><nd ref='1'/><nd ref='2'/></way></osm>"
    assert list(load(text).index) == ["node/0"]


def test_an_answer_that_overpass_did_not_finish_is_refused(load):
    with pytest.raises(InputError, match="may lack sensors: runtime error: Query timed out"):
        load({"elements": [node(1)], "remark": "runtime error: Query timed out"})


def test_nodes_of_several_kinds_are_noted(load):
    notices = load({"elements": [node(1, **STATION), node(2, tags={"barrier": "gate"})]}).notices
    assert any("several kinds: 1 man_made=monitoring_station, 1 barrier=gate" in notice for notice in notices)


@pytest.mark.parametrize(
    ("document", "ids"),
    [
        ({"n1": {"x": 10, "y": 20}, "n2": {"x": 140.125, "y": 60}}, ["n1", "n2"]),
        ({"n1": [10, 20], "n2": [140.125, 60, 3]}, ["n1", "n2"]),
        ({"sensors": {"n1": {"x": 10, "y": 20}, "n2": {"x": 140.125, "y": 60}}}, ["n1", "n2"]),
        ({"targets": [[1, 1]], "nodes": [[10, 20], [140.125, 60]]}, ["s1", "s2"]),
        (
            {
                "data": {
                    "items": [{"name": n, "position": {"x": x, "y": y}} for n, x, y in [(1, 10, 20), (2, 140.125, 60)]]
                }
            },
            ["1", "2"],
        ),
        (
            [{"mote": "a", "pos": [10, 20], "tags": ["x"]}, {"mote": "b", "pos": [140.125, 60], "note": None}],
            ["a", "b"],
        ),
    ],
)
def test_sensors_under_other_keys(load, document, ids):
    sensors = load(document).sensors
    assert [(s.id, s.x, s.y) for s in sensors] == [(ids[0], 10, 20), (ids[1], 140.125, 60)]


def test_a_simulators_file_gives_its_station_and_batteries_too(load):
    text = "node_phy_spe: {capacity: 900, threshold: 50}\nbase_station: [500, 400]\nseed: 1\nnodes: [[1, 2]]\n"
    scenario = load(text + "charger: {speed_mps: 2}", "in.yaml")
    assert (scenario.station, scenario.sensors[0].capacity_j, scenario.sensors[0].reserve_j) == ((500, 400), 900, 50)
    assert scenario.charger.speed_mps == 2 and "keys not used: 'seed'" in scenario.notices


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a: [[1, 2]]\nb: [[3, 4]]", "keys 'a', 'b' each hold places; choose the sensors with --sheet"),
        ("sensor: [{id: a, x: 1, y: 2}]", "did you mean 'sensors'"),
        ("sensors: [{id: a, x: 1, y: 2, prio: 3}]", "unknown key 'prio'"),
        ("a: {x: 1, y: 2}\nb: {x: 9, y: 2}\nc: {note: lost}", "no position is given for sensor 'c'"),
        ("nodes: [[1, 2], {}, [5, 9]]", "entry 2"),
        ("nodes: [[47.301, 8.501], [47.302, 8.503]]", "look like degrees"),
        ("levels: {L1: {vertices: [[0, 0], [9, 0]], lanes: [[0, 1]]}}", "Open-RMF graph, which holds roads"),
        ("sensors:\n\t- {id: a, x: 1, y: 2}", "line 2 has a tab"),
        ("sensors:\n\xa0 - {id: a, x: 1, y: 2}", "line 2 has a no-break space"),
        ("sensors: [{id: a, x:\xa01, y: 2}]", "line 1 has a no-break space"),
    ],
)
def test_what_is_wrong_with_a_document_is_named(load, text, words):
    with pytest.raises(InputError, match=words):
        load(text, "in.yaml")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"%PDF-1.7\n", "a PDF; copy its table"),
        (gzip.compress(b"x,y\n1,2", mtime=0), "gzip; unpack it"),
        (b"  0\r\nSECTION\r\n  2\r\nHEADER", r"\(DXF\); open it in a GIS"),
        (b"<!DOCTYPE html><html>", "a web page"),
        (b"\0\0\0\x0d\x0a\x09OSMHeader", "PBF"),
        (b"MATLAB 5.0 MAT-file", "a MATLAB file"),
        (b'<?xml version="1.0"?><FeatureCollection/>', "it is GML"),
        (b'{"type": "Topology", "arcs": []}', "it is TopoJSON"),
        ({"word/document.xml": "", "[Content_Types].xml": ""}, "a Word document"),
        ({"a.gdb/a01.gdbtable": ""}, "file geodatabase"),
        ({"a.csv": "", "b.csv": ""}, "a ZIP of 'a.csv', 'b.csv'; unpack it"),
    ],
)
def test_a_kind_that_is_not_read_is_named_with_how_to_export_it(load, tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        load(zipped(tmp_path / "a.zip", content).read_bytes() if isinstance(content, dict) else content)


@pytest.fixture
def hollow(tmp_path):
    """A block from 2 to 4 m in a room of 6 m, of which a lidar has seen only the faces."""
    shades = np.full((120, 120), 254, np.uint8)
    shades[40:80, 40:80] = 0
    shades[42:78, 42:78] = 205
    (tmp_path / "map.pgm").write_bytes(b"P5 120 120 255 " + shades.tobytes())
    keys = "image: map.pgm, resolution: 0.05, origin: [0, 0, 0], negate: 0, occupied_thresh: 0.65, free_thresh: 0.196"
    (tmp_path / "map.yaml").write_text(f"{{{keys}}}")
    return {"map": tmp_path / "map.yaml"}


@pytest.mark.parametrize("allow_unknown", [False, True])
def test_a_sensor_just_inside_a_hollow_block_is_charged_from_its_face(load, hollow, allow_unknown):
    scenario = load("id,x,y\na,3.88,3", more=hollow | {"station.x": 1, "station.y": 1, "allow_unknown": allow_unknown})
    assert math.dist(scenario.sensors[0].approach[:2], (4.3, 3)) < 0.05 and gcha_ros.plan(scenario).fleet_size == 1


def test_a_default_station_moves_to_the_nearest_free_floor(load, hollow):
    scenario = load("id,x,y\nwest,1,3.5\neast,5,3.5", more=hollow)
    assert math.dist(scenario.station, (3, 4.28)) < 0.05 and scenario.leaves_open("station")
    assert any("on the free floor that is nearest" in notice for notice in scenario.notices)


def test_the_key_of_the_sensors_can_be_chosen_and_is_named_in_a_note(load):
    document = {"trees": [[1, 2]], "probes": [[3, 4]]}
    scenario = load(document, sheet="probes")
    assert scenario.sensors[0].x == 3 and "the sensors are those under the key 'probes'" in scenario.notices
    with pytest.raises(InputError, match="no sensors under the key 'probe'"):
        load(document, sheet="probe")


def test_a_station_among_sensors_that_are_listed_by_name_is_no_sensor(load):
    scenario = load({"base_station": [5, 6], "n1": [10, 20], "n2": [140, 60]})
    assert (scenario.station, list(scenario.index)) == ((5, 6), ["n1", "n2"])


def test_records_that_are_no_records_or_have_too_many_keys_are_named(load):
    with pytest.raises(InputError, match="entry 2 is neither a record nor a pair"):
        load({"nodes": [[1, 2], "broken", [5, 9]]})
    with pytest.raises(InputError, match="limit of 1,000 keys"):
        load({"nodes": [{"x": 1, "y": 2} | {f"k{k}": 0 for k in range(1_000)}]})


def test_a_column_that_names_the_place_gives_the_ids_and_angles_may_be_in_minutes(load):
    scenario = load("logger,deploy_lat,deploy_long\nash,47°18'N,8°30'E\noak,47°19'N,8°30'E\n")
    assert list(scenario.index) == ["ash", "oak"] and scenario.travel.between(0, 1) == pytest.approx(1853, abs=1)


def test_another_programs_list_of_sensors_may_have_keys_of_its_own(load):
    scenario = load({"sensors": [{"id": "a", "lat": 47.3, "lon": 8.5, "altitude": 400, "type": "soil"}]})
    assert scenario.origin.latitude == 47.3 and any("'altitude', 'type'" in notice for notice in scenario.notices)


@pytest.mark.parametrize("more", [", capacity_j: 900}]", ", capcity_j: 900}]", "}]\ncharger: {speed_mps: 1}"])
def test_in_a_file_that_is_meant_for_us_such_a_key_is_a_slip(load, more):
    with pytest.raises(InputError, match="unknown key 'type'"):
        load("sensors: [{id: a, x: 1, y: 2, type: soil" + more, "in.yaml")


def test_a_record_may_give_its_position_twice(load):
    record = {"location": {"latitude": "47.3", "longitude": "8.5"}, "lat": "47.3", "lon": "8.5"}
    assert load([record]).origin.longitude == 8.5


def test_records_with_no_position_are_told_so(load):
    records = [{"name": "a", "u": 3, "v": 4}]
    with pytest.raises(InputError, match="no key that is known as a position, only 'name', 'u', 'v'"):
        load(records)
    assert load(records, columns={"x": "u", "y": "v"}).sensors[0].y == 4


def test_a_label_and_a_measurement_are_not_advised_as_a_position(load):
    with pytest.raises(InputError, match="x=NAME"):
        load("Chemical,Monitor,Reading\nA,3,2.68\nB,3,0.26\nA,7,1.5\n")
