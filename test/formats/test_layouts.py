"""LIF layouts and Open-RMF graphs, as roads."""

import json

import pytest
import yaml

import gcha_ros
from gcha_ros import InputError
from gcha_ros.formats.ground.road_file import layout_in
from gcha_ros.ground.layout import Edge

CORNERS = [(0, 0), (30, 0), (30, 40)]


def lif(**changes):
    nodes = [{"nodeId": f"n{k}", "mapId": "hall", "nodePosition": {"x": x, "y": y}} for k, (x, y) in enumerate(CORNERS)]
    edges = [{"edgeId": f"e{k}", "startNodeId": f"n{k}", "endNodeId": f"n{(k + 1) % 3}"} for k in range(3)]
    first, second = {"nodes": nodes[:2], "edges": edges[:2]}, {"nodes": nodes[2:], "edges": edges[2:]}
    return {"metaInformation": {"lifVersion": "1.0.0"}, "layouts": [first, second | changes]}


def lif_2(*origins):
    listed = [{"originId": origin, "layouts": lif()["layouts"]} for origin in origins]
    return {"metaInformation": {"lifVersion": "2.0.0"}, "origins": listed}


def rmf(**changes):
    vertices = [[x, y, {"name": name}] for (x, y), name in zip(CORNERS, ("dock", "", "far"), strict=True)]
    level = {"vertices": vertices, "lanes": [[0, 1, {}], [1, 2, {"speed_limit": 0.0}], [2, 0, {}]]}
    return {
        "building_name": "shed",
        "doors": {},
        "levels": {"L1": level | changes, "L2": {"lanes": [], "vertices": []}},
    }


def saved(folder, document):
    path = folder / ("graph.yaml" if "levels" in document else "site.lif")
    path.write_text(yaml.safe_dump(document) if "levels" in document else json.dumps(document))
    return path


@pytest.mark.parametrize(
    ("document", "edge"),
    [(lif(), Edge("e1", "n1", "n2")), (lif_2("hall"), Edge("e1", "n1", "n2")), (rmf(), Edge("1", "1", "far"))],
)
def test_its_edges_are_one_way_roads_with_their_ids(tmp_path, document, edge):
    path = saved(tmp_path, document)
    (tmp_path / "field.yaml").write_text(
        f"roads: {path.name}\nstation: {{x: 0, y: 0}}\nsensors: [{{id: a, x: 30, y: 0, consumption_w: 0.01}}]"
    )
    assert gcha_ros.load(tmp_path / "field.yaml").travel.legs_m([0]) == [30, 90]
    assert layout_in(path).edges[1] == edge


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (lif(nodes=[]), "layout 1, edge 2: the edge names node n2"),
        (lif(nodes=[{"nodeId": "n2"}]), "layout 2, node 1: .*nodePosition"),
        (lif(nodes=[{"nodeId": "n1", "nodePosition": {"x": 1, "y": 1}}]), "node n1 is given twice"),
        (
            lif(nodes=[{"nodeId": "n2", "mapId": "roof", "nodePosition": {"x": 1, "y": 1}}]),
            r"several maps \(hall, roof",
        ),
        ({"layouts": []}, "no edge"),
        (rmf(lanes=[[0, 7, {}]]), "lane 0: it names vertex 7"),
        (rmf(vertices=[[0]]), "vertex 0: it must be a list of two numbers"),
        (rmf(drawing={"filename": "plan.png"}), "building map, whose places are pixels"),
        ({"levels": {name: {"lanes": [[0, 1]]} for name in ("L1", "L2")}}, r"several levels \(L1, L2"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, document, words):
    with pytest.raises(InputError, match=words):
        layout_in(saved(tmp_path, document))


def test_a_lif_with_several_origins_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"several origins \(hall, yard\)"):
        layout_in(saved(tmp_path, lif_2("hall", "yard")))
