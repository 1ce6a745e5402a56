"""Shapefiles, GeoPackages and ods, and coordinates in any system."""

import json
import math

import pytest
from gis_files import blob, cell, geopackage, ods, row, saved, shapefile_parts, zipped
from pyproj import CRS, Geod, Transformer

import gcha_ros
from gcha_ros import InputError

DEGREES = {"ash": (8.501, 47.301), "öak": (8.503, 47.302), "elm": (8.506, 47.3005)}
APART_M = Geod(ellps="WGS84").inv(*DEGREES["ash"], *DEGREES["öak"])[2]
needs_pyshp = pytest.mark.needs("shapefile")


def places(code):
    transformer = Transformer.from_crs(4326, code, always_xy=True)
    return {name: transformer.transform(*place) for name, place in DEGREES.items()}


def load(path, more=None, **options):
    return gcha_ros.load(path, settings={"sensor_defaults.consumption_w": 0.002} | (more or {}), **options)


def are_the_three(scenario):
    is_there = (scenario.origin.longitude, scenario.origin.latitude) == pytest.approx((8.503, 47.301), abs=1e-5)
    return (
        list(scenario.index) == list(DEGREES) and scenario.travel.between(0, 1) == pytest.approx(APART_M) and is_there
    )


def points(code, **options):
    return "POINT", {name: blob(place, **options) for name, place in places(code).items()}


@needs_pyshp
@pytest.mark.parametrize("code", [4326, 2056, 32632, 3857, 31467, None])
@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_shapefile_in_any_system(tmp_path, code, is_zipped):
    parts = shapefile_parts(places(code or 4326), code)
    members = {f"survey/Sites{suffix.upper()}": content for suffix, content in parts.items()}
    scenario = load(zipped(tmp_path / "a.zip", members) if is_zipped else saved(tmp_path / "a.shp", parts))
    assert are_the_three(scenario) and scenario.sensors[0].consumption_w == 0.00125


@needs_pyshp
def test_a_shapefile_with_no_system_is_in_metres_unless_it_is_told(tmp_path):
    path = saved(tmp_path / "a.shp", shapefile_parts(places(2056), encoding="cp1252"))
    assert load(path).origin is None and load(path).travel.between(0, 1) == pytest.approx(APART_M, rel=1e-3)
    assert are_the_three(load(path, crs="EPSG:2056"))


@needs_pyshp
def test_a_row_that_is_marked_as_deleted_takes_its_own_shape_with_it(tmp_path):
    parts = shapefile_parts({"gone": (9.0, 47.0)} | DEGREES, 4326)
    parts[".dbf"] = parts[".dbf"].replace(b" gone", b"*gone")
    assert are_the_three(load(saved(tmp_path / "a.shp", parts)))


@needs_pyshp
@pytest.mark.parametrize(
    ("change", "given", "words"),
    [
        (lambda parts: parts | {".shp": parts[".shp"][:-9]}, ".shp", "cut short"),
        (lambda parts: parts | {".dbf": shapefile_parts({"a": (1, 2)})[".dbf"]}, ".shp", "3 shapes, and its .dbf 1"),
        (lambda parts: parts | {".prj": b"PROJCS[nonsense"}, ".shp", "is not known; give one such as --crs"),
        (lambda parts: shapefile_parts(DEGREES | {"lost": None}), ".shp", "no position is given for sensor 'lost'"),
        (lambda parts: shapefile_parts({"a": [(0, 0), (0, 1), (1, 1), (0, 0)]}, kind="poly"), ".shp", "polygons"),
        (lambda parts: shapefile_parts({"a": [(0, 0), (0, 1)]}, kind="line"), ".shp", "no points, only 1 line; if"),
        *((lambda parts: parts, suffix, "give the .shp beside it") for suffix in (".dbf", ".shx", ".prj")),
    ],
)
def test_what_is_wrong_with_a_shapefile_is_named(tmp_path, change, given, words):
    path = saved(tmp_path / "a.shp", change(shapefile_parts(DEGREES, 4326)))
    with pytest.raises(InputError, match=words):
        load(path.with_suffix(given))


@pytest.mark.parametrize(("code", "options"), [(4326, {}), (2056, {"order": ">"}), (3857, {})])
def test_a_geopackage_in_any_system(tmp_path, code, options):
    path = geopackage(tmp_path / "a.gpkg", {"plots": ("POLYGON", {}), "sites": points(code, **options)}, code)
    assert are_the_three(load(path)) and are_the_three(load(zipped(tmp_path / "a.zip", {"a.gpkg": path.read_bytes()})))


def test_a_geopackage_with_heights_and_no_system(tmp_path):
    layer = "POINT", {"a": blob((500, 0, 9), 1001), "b": blob((530, 40, 9, 1), 3001)}
    assert load(geopackage(tmp_path / "a.gpkg", {"sites": layer}, code=0)).travel.between(0, 1) == 50


def test_one_of_several_layers_must_be_chosen(tmp_path):
    path = geopackage(tmp_path / "a.gpkg", {"sites": points(4326), "trees": ("POINT", {"t": blob((8, 47))})})
    with pytest.raises(InputError, match="layers 'sites', 'trees' each hold points; choose with --sheet"):
        load(path)
    assert are_the_three(load(path, sheet="sites"))


ENDLESS = "WITH RECURSIVE n(k) AS (SELECT 1 UNION ALL SELECT k + 1 FROM n{}) "
ENDLESS_SYSTEMS = f"""DROP TABLE gpkg_spatial_ref_sys; CREATE VIEW gpkg_spatial_ref_sys AS {ENDLESS.format("")}
    SELECT -k AS srs_id, '' AS organization, 0 AS organization_coordsys_id, '' AS definition FROM n"""
MANY = ENDLESS.format(" LIMIT {}") + "INSERT INTO sites(name, geom) SELECT k, (SELECT geom FROM sites) FROM n;"


@pytest.mark.parametrize(
    ("layers", "more", "words"),
    [
        ({"plots": ("MULTIPOLYGON", {})}, "", r"no layer of points, only 'plots' \(multipolygon\); export"),
        ({"sites": ("POINT", {})}, "", "it is empty"),
        ({"sites": ("POINT", {"a": b"GP\0\1\0\0"})}, "", "feature 1: its geometry is damaged"),
        ({"sites": ("GEOMETRY", {"a": blob([], 3)})}, "", "no points, only 1 polygon"),
        ({}, "DROP TABLE gpkg_geometry_columns", "an SQLite database, and no GeoPackage"),
        (None, f"DROP TABLE sites; CREATE VIEW sites AS {ENDLESS.format('')} SELECT k AS geom FROM n", "it is a view"),
        ({"sites": ("POINT", {"a": b"XX" + blob((8, 47))[2:]})}, "", "its geometry is damaged"),
        ({"sites": ("POINT", {"a": blob([], 2)[:-4] + b"\xff" * 4})}, "", "limit of 200,000 points"),
        (None, "UPDATE gpkg_geometry_columns SET column_name = 'shape'", "it has no column 'shape'"),
        (None, ENDLESS_SYSTEMS, "lacks the table gpkg_spatial_ref_sys"),
        (None, MANY.format(200_000), "limit of 200,000 sensors"),
        (None, MANY.format(9_000) + f"ALTER TABLE sites ADD more DEFAULT '{'x' * 100_000}'", "limit of 250 MB"),
        (None, MANY.format(70_000) + "".join(f"ALTER TABLE sites ADD c{k};" for k in range(99)), "6,000,000 values"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_is_wrong_with_a_geopackage_is_named(tmp_path, layers, more, words):
    with pytest.raises(InputError, match=words):
        load(geopackage(tmp_path / "a.gpkg", {"sites": points(4326)} if layers is None else layers, more=more))


def test_a_geopackage_whose_changes_are_not_in_it_yet_is_refused(tmp_path):
    path = geopackage(tmp_path / "a.gpkg", {"sites": points(4326)})
    (tmp_path / "a.gpkg-wal").write_bytes(b"changes")
    with pytest.raises(InputError, match="close it in the program"):
        load(path)


@pytest.mark.parametrize("kind", ["gpkg", pytest.param("shp", marks=needs_pyshp), "geojson"])
def test_roads_are_converted_too(tmp_path, kind):
    ash, oak, elm = places(2056).values()
    roads = tmp_path / f"roads.{kind}"
    if kind == "gpkg":
        geopackage(roads, {"sites": points(2056), "paths": ("LINESTRING", {"p": blob([ash, elm, oak], 2)})}, 2056)
    elif kind == "shp":
        saved(roads, shapefile_parts({"p": [ash, elm, oak]}, 2056, "line"))
    else:
        line = {"type": "LineString", "coordinates": [ash, elm, oak], "crs": {"properties": {"name": "EPSG:2056"}}}
        roads.write_text(json.dumps(line))
    (tmp_path / "a.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in (ash, oak)))
    for crs in ("EPSG:2056", None):
        way_m = load(tmp_path / "a.csv", {"roads": roads}, crs=crs).travel.between(0, 1)
        assert way_m == pytest.approx(math.dist(ash, elm) + math.dist(elm, oak), rel=1e-3)


@pytest.mark.parametrize(
    ("header", "form", "options"),
    [
        ("id,x,y", "{x},{y}", {"crs": "EPSG:2056"}),
        ("id,E (km),N (km)", "{km_x},{km_y}", {"crs": "2056"}),
        ("id,geom", "SRID=2056;POINT({x} {y})", {}),
    ],
)
def test_a_table_in_any_system(tmp_path, header, form, options):
    rows = [f"{name},{form.format(x=x, y=y, km_x=x / 1e3, km_y=y / 1e3)}" for name, (x, y) in places(2056).items()]
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]), "utf-8")
    assert are_the_three(load(tmp_path / "a.csv", **options))


@pytest.mark.parametrize("header", ["x,y", "x (ft),y (ft)"])
def test_a_system_in_feet(tmp_path, header):
    (tmp_path / "a.csv").write_text(f"{header}\n990000,200000\n991000,200000\n")
    assert load(tmp_path / "a.csv", crs="EPSG:2263").travel.between(0, 1) == pytest.approx(304.8, abs=0.05)


@pytest.mark.parametrize(
    ("text", "crs", "words"),
    [
        ("x,y\n5601020,412010", "EPSG:32632", "row 2: .* outside the area of WGS 84 / UTM zone 32N"),
        ("lat,lon\n47.3,8.5", "EPSG:32632", "in degrees already"),
        ("x,y\n1,2", "EPSG:1", "'EPSG:1' is not known"),
        ('{"type": "Feature", "geometry": {"type": "Point", "coordinates": [412010, 5601020]}}', None, "with --crs"),
    ],
)
def test_a_wrong_system_is_named(tmp_path, text, crs, words):
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match=words):
        load(tmp_path / "a", crs=crs)


@pytest.mark.parametrize("kind", ["geojson", "esri"])
def test_json_that_declares_its_system(tmp_path, kind):
    if kind == "esri":
        found = [{"attributes": {"NAME": name}, "geometry": {"x": x, "y": y}} for name, (x, y) in places(3857).items()]
        document = {"spatialReference": {"wkid": 102100}, "features": found}
    else:
        found = [{"id": n, "geometry": {"type": "Point", "coordinates": place}} for n, place in places(3857).items()]
        crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
        document = {"type": "FeatureCollection", "crs": crs, "features": found}
    (tmp_path / "a.json").write_text(json.dumps(document))
    assert are_the_three(load(tmp_path / "a.json"))


BLANKS = '<table:table-cell table:number-columns-repeated="{}"/>'


def test_an_ods_is_read_as_the_user_sees_it(tmp_path):
    noted = cell("b").replace("<text:p>", "<office:annotation><text:p>note</text:p></office:annotation><text:p>")
    rows = [
        row("North field", BLANKS.format(16383)),
        row(BLANKS.format(16384), repeats=3),
        row("id", BLANKS.format(2), "x", "y", "energy"),
        row(cell(7, shown="007"), BLANKS.format(2), cell(10.25, 'table:number-columns-repeated="2"', "10,3"), 99),
        row(noted, BLANKS.format(2), 1, 2, cell(0.5, 'office:value-type="percentage"', "50%")),
        row(BLANKS.format(16384), repeats=1_048_570),
    ]
    sensors = load(ods(tmp_path / "a.ods", notes=[row("Read me")], sensors=rows)).sensors
    assert [(s.id, s.x, s.y, s.energy_j) for s in sensors] == [("007", 10.25, 10.25, 99), ("b", 1, 2, 5400)]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([row("x", "y"), row(1, 2, repeats=10**9)], "limit of 200,000 sensors"),
        ([row("x", "y"), row(cell(1, 'table:number-columns-repeated="1000000000"'))], "limit of 1,000 columns"),
        ([row(cell(1, 'table:number-columns-repeated="999"'), repeats=100_000)], "limit of 6,000,000 values"),
        ([row("x", "y"), row(1, '<table:table-cell table:formula="of:=1+1"/>')], "row 2.*formula with no saved value"),
        (["<table:table-row/>" * 650_001], "limit of 650,000 lines"),
        (["<a/>" * 6_000_001], "limit of 6,000,000 values"),
        (["<a>" * 40 + "</a>" * 40], "nested or crowded"),
        (["<table:table-row></table:table-row>" * 400_001], "limit of 200,000 sensors"),
        (["<broken"], "not a readable ods"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_is_wrong_with_an_ods_is_named(tmp_path, rows, words):
    with pytest.raises(InputError, match=words):
        load(ods(tmp_path / "a.ods", sensors=rows))


@pytest.mark.parametrize("member", ["a.shp", "a.gpkg", "content.xml"])
def test_an_archive_that_unpacks_to_too_much_is_refused_unread(tmp_path, member):
    content = bytearray(zipped(tmp_path / "a.zip", {member: bytes(100)}).read_bytes())
    at = content.index(b"PK\1\2") + 24
    content[at : at + 4] = (2 * 10**9).to_bytes(4, "little")
    (tmp_path / "a.zip").write_bytes(content)
    with pytest.raises(InputError, match="unpacks to more than the limit of 250 MB"):
        load(tmp_path / "a.zip")


def test_a_system_that_is_no_map_of_the_ground_is_named(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n1,2")
    with pytest.raises(InputError, match="no map of the ground"):
        load(tmp_path / "a.csv", crs="EPSG:4978")
    with pytest.raises(InputError, match="a local system"):
        load(tmp_path / "a.csv", crs='LOCAL_CS["yard",LOCAL_DATUM["peg",0],UNIT["metre",1]]')


def test_a_layer_that_is_not_there_is_named(tmp_path):
    with pytest.raises(InputError, match="no layer 'site'; did you mean 'sites'"):
        load(geopackage(tmp_path / "a.gpkg", {"sites": points(4326)}), sheet="site")


def multiple(code, *blobs):
    """A shape whose parts are these."""
    return blob([], code)[:-4] + len(blobs).to_bytes(4, "little") + b"".join(part[40:] for part in blobs)


def test_a_geopackage_whose_points_are_multipoints(tmp_path):
    layer = "MULTIPOINT", {name: multiple(4, blob(place)) for name, place in DEGREES.items()}
    assert are_the_three(load(geopackage(tmp_path / "a.gpkg", {"sites": layer})))


def test_layers_of_roads_must_share_their_system(tmp_path):
    line = "LINESTRING", {"p": blob(list(DEGREES.values()), 2)}
    other = "UPDATE gpkg_geometry_columns SET srs_id = 0 WHERE table_name = 'b'"
    path = geopackage(tmp_path / "a.gpkg", {"sites": points(4326), "a": line, "b": line}, more=other)
    with pytest.raises(InputError, match="different coordinate systems"):
        load(path, {"roads": path})


@needs_pyshp
def test_a_shapefile_that_is_too_large_is_refused_before_its_shapes_are_read(tmp_path):
    parts = shapefile_parts(DEGREES, 4326)
    with pytest.raises(InputError, match="limit of 200,000 points"):
        load(saved(tmp_path / "a.shp", parts | {".shp": parts[".shp"] + bytes(25_000_000)}))


def test_an_arcgis_answer_with_its_system_as_text_with_other_shapes_and_cut_short(tmp_path):
    found = [{"attributes": {"NAME": name}, "geometry": {"points": [place]}} for name, place in places(2056).items()]
    document = {"spatialReference": {"wkt": CRS(2056).to_wkt("WKT1_ESRI")}, "features": found}
    (tmp_path / "a.json").write_text(json.dumps(document))
    assert are_the_three(load(tmp_path / "a.json"))
    (tmp_path / "a.json").write_text(json.dumps(document | {"exceededTransferLimit": True}))
    with pytest.raises(InputError, match="cut this answer short"):
        load(tmp_path / "a.json")


@needs_pyshp
def test_a_name_that_was_cut_in_the_middle_of_a_letter_loses_only_that_letter(tmp_path):
    parts = shapefile_parts({"a" * 20: (8, 47), "b": (8.01, 47)}, 4326) | {".cpg": b"UTF-8"}
    cut = parts[".dbf"].replace(b"a" * 20, ("果园" * 4).encode()[:20])
    assert list(load(saved(tmp_path / "a.shp", parts | {".dbf": cut})).index) == ["果园" * 3, "b"]
    assert "果园" * 3 in load(saved(tmp_path / "b.shp", {".shp": parts[".shp"], ".dbf": cut})).index
    in_a_code_page = parts[".dbf"].replace(b"a" * 20, "café".encode("cp1252").ljust(20))
    assert "café" in load(saved(tmp_path / "c.shp", {".shp": parts[".shp"], ".dbf": in_a_code_page})).index
    with pytest.raises(InputError, match="give --encoding"):
        load(saved(tmp_path / "a.shp", parts | {".dbf": parts[".dbf"].replace(b"aa", b"\xe9a")}))
