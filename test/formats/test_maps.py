"""Nav2's maps and route graphs, read as Nav2 reads them."""

import json
import math
import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from fields import CASES
from floors import describe, site
from PIL import Image

import gcha_ros
from gcha_ros import InputError, NoPlanError
from gcha_ros.formats.ground.maps import read_map

GREYS = [0, 89, 90, 100, 205, 254]


@pytest.mark.parametrize(
    ("keys", "cells"),
    [
        ({}, [2, 2, 1, 1, 1, 0]),
        ({"free_thresh": 0.25}, [2, 2, 1, 1, 0, 0]),
        ({"negate": 1}, [0, 1, 1, 1, 2, 2]),
        ({"negate": True, "mode": "raw"}, [0, 0, 0, 2, 1, 1]),
        ({"mode": "scale"}, [2, 2, 0, 0, 0, 0]),
    ],
)
@pytest.mark.parametrize("image", ["m.pgm", "m.png", "m.bmp"])
def test_greys_become_cells(tmp_path, keys, cells, image):
    picture = Image.fromarray(np.array([GREYS, [254] * 6], dtype=np.uint8))
    (picture.convert("RGB") if image == "m.bmp" else picture).save(tmp_path / image)
    assert read_map(tmp_path / describe(tmp_path, "m", image, **keys), []).cells[1].tolist() == cells


def test_what_is_transparent_is_unknown_and_the_origins_yaw_is_not_used(tmp_path):
    Image.fromarray(np.array([[[254] * 3 + [255], [254] * 4]], dtype=np.uint8)).save(tmp_path / "m.png")
    grid = read_map(tmp_path / describe(tmp_path, "m", "m.png", origin=[-3, 4, 1.0]), notices := [])
    assert grid.cells.tolist() == [[0, 1]] and grid.extent == (-3, -1, 4, 5) and "yaw" in notices[0]


@pytest.mark.parametrize(
    ("content", "keys", "why"),
    [
        (b"P5 6000 6000 255 ", {}, "6,000 by 6,000 cells, and the limit is 25,000,000"),
        (b"P5 60000 60000 255 ", {}, "limit of 25,000,000"),
        (b"P5 60 60 255 abc", {}, "cut short"),
        (b"words", {}, "is not a PGM"),
        (b"P5 1 1 255 a", {"image": "gone.pgm"}, "gone.pgm: cannot read it"),
        (b"P5 1 1 255 a", {"resolution": 0}, "resolution"),
        (b"P5 1 1 255 a", {"mode": "binary"}, "trinary"),
        (b"P5 1 1 255 \0", {}, "no free cell"),
    ],
)
def test_a_bad_map_is_refused_with_the_cause(tmp_path, content, keys, why):
    (tmp_path / "m.pgm").write_bytes(content)
    with pytest.raises(InputError, match=why):
        site(tmp_path, {"a": (0, 0)}, map=describe(tmp_path, "m", **{"image": "m.pgm"} | keys))


def graph(folder, nodes, edges):
    points = [{"properties": {"id": k}, "geometry": {"type": "Point", "coordinates": xy}} for k, xy in enumerate(nodes)]
    lines = [
        {"properties": {"id": 7, "startid": a, "endid": b}, "geometry": {"type": "MultiLineString"}} for a, b in edges
    ]
    (folder / "g.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": points + lines}))
    return "g.geojson"


SQUARE, ROUND = [(0, 0), (400, 0), (400, 400), (0, 400)], [(0, 1), (1, 2), (2, 3), (3, 0)]


def test_a_route_graph_is_in_metres_whatever_its_crs():
    settings = {"roads": CASES / "route_graph.geojson", "sensor_defaults.consumption_w": 0.002}
    scenario = gcha_ros.load(CASES / "metres.csv", settings=settings)
    assert scenario.travel.between(scenario.index["alder"], scenario.index["cedar"]) == pytest.approx(70)


def test_its_edges_are_one_way(tmp_path):
    places = {"a": (100, 0), "b": (300, 3), "c": (0, 100)}
    scenario = site(tmp_path, places, station=(0, 0), roads=graph(tmp_path, SQUARE, ROUND))
    travel = scenario.travel
    assert (travel.out_m.tolist(), travel.back_m.tolist()) == ([100, 303, 1500], [1500, 1303, 100])
    assert (travel.between(0, 1), travel.between(1, 0)) == (203, 1403)
    assert sum(math.dist(*leg) for leg in pairwise(travel.tour_route([1, 0]))) == pytest.approx(303 + 1403 + 1500)
    gcha_ros.save(gcha_ros.plan(scenario), tmp_path / "plan.json")
    plan = gcha_ros.load_plan(tmp_path / "plan.json")
    assert plan.scenario == scenario and list(plan.chargers[0].tours()) == [("a", "b", "c")]


@pytest.mark.parametrize("method", ["gcha", "gcha-plus"])
@pytest.mark.parametrize("seed", range(3))
def test_plans_and_rescues_hold_on_one_way_roads(tmp_path, method, seed):
    chance = random.Random(seed)
    places = {f"s{k}": (chance.uniform(0, 400), chance.uniform(0, 400)) for k in range(25)}
    roads = graph(tmp_path, SQUARE, [*ROUND, (0, 2)])
    scenario = site(tmp_path, places, station=(50, 0), roads=roads, charger={"battery_j": 30_000, "speed_mps": 2})
    sensors = [replace(sensor, consumption_w=chance.uniform(0.02, 0.2)) for sensor in scenario.sensors]
    plan = gcha_ros.plan(replace(scenario, sensors=sensors), method=method, tsp="fast" if method == "gcha" else "auto")
    summary = gcha_ros.simulate(plan, 3, spares=1, start_energy=(0.4, 1))
    assert summary.depleted_sensors == summary.stranded_chargers == 0


def test_a_dead_end_and_an_unknown_node_are_named(tmp_path):
    with pytest.raises(NoPlanError, match="no one-way road leads back"):
        gcha_ros.plan(site(tmp_path, {"a": (100, 0)}, station=(0, 0), roads=graph(tmp_path, SQUARE, ROUND[:2])))
    with pytest.raises(InputError, match="feature 5: the edge names node 9"):
        site(tmp_path, {"a": (100, 0)}, roads=graph(tmp_path, SQUARE, [(0, 9)]))
