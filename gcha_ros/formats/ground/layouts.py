"""Road graphs that robots' own tools write: Nav2's route graph, VDMA's LIF, and Open-RMF's navigation graph.

All are in metres in the map frame, and each of their edges leads one way.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from gcha_ros.checks import require_position
from gcha_ros.errors import InputError, some
from gcha_ros.formats import values
from gcha_ros.formats.files import blaming
from gcha_ros.formats.geography.geojson import features, is_geojson, pair
from gcha_ros.ground.layout import Edge, Layout
from gcha_ros.ground.points import Point


def read_layout(document: Any) -> tuple[Layout, str] | None:
    """With the name of its kind. None if the document is of none of these kinds."""
    if _is_route_graph(document):
        return _route_graph(document), "a Nav2 route graph"
    if isinstance(document, dict) and ("layouts" in document or {"metaInformation", "origins"} <= document.keys()):
        return _lif(document), "a LIF layout"
    if isinstance(document, dict) and "levels" in document:
        return _rmf_graph(document), "an Open-RMF graph"
    return None


def _layout(nodes: Iterable[tuple[str, Point]], edges: list[tuple[str, Edge]]) -> Layout:
    """Each edge comes with where it stands in the file."""
    places: dict[str, Point] = {}
    for name, place in nodes:
        require_position(*place)
        if places.setdefault(name, place) != place:
            raise InputError(f"node {name} is given twice, at different places")
    for where, edge in edges:
        if missing := [name for name in (edge.start, edge.end) if name not in places]:
            raise InputError(f"{where}: the edge names node {missing[0]}, which the graph does not have")
    if not edges:
        raise InputError("it holds no edge")
    return Layout(places, tuple(edge for _, edge in edges))


def _is_route_graph(document: Any) -> bool:
    listed = document.get("features") if is_geojson(document) else None
    found = (each.get("properties") for each in listed if isinstance(each, dict)) if isinstance(listed, list) else ()
    return any(isinstance(each, dict) and {"startid", "endid"} & each.keys() for each in found)


def _route_graph(document: dict[str, Any]) -> Layout:
    """As in Nav2, its crs and its edges' coordinates are not read, since they are often wrong."""
    nodes, edges, frames = [], [], set()
    for where, feature, kind, coordinates in features(document):
        with blaming(where):
            properties = feature.get("properties") or {}
            if kind == "Point":
                number = values.whole_number(values.mapping(properties, "the node", required=["id"])["id"], "id")
                nodes.append((str(number), Point(*pair(coordinates))))
                frames.add(str(properties.get("frame", "map")).strip("/"))
            elif kind in ("LineString", "MultiLineString"):
                values.mapping(properties, "the edge", required=("startid", "endid"))
                start, end = (str(values.whole_number(properties[key], key)) for key in ("startid", "endid"))
                edges.append((where, Edge(str(properties.get("id", f"{start}-{end}")), start, end)))
    if len(frames) > 1:
        raise InputError(f"its nodes are in several frames ({', '.join(sorted(frames))}); give all in the map frame")
    if not edges:
        raise InputError("it holds no LineString or MultiLineString")
    return _layout(nodes, edges)


def _lif(document: dict[str, Any]) -> Layout:
    """Its layouts make one graph, since an edge may lead from one to another. An edge's trajectory is not read."""
    nodes, edges, levels, maps = [], [], set(), set()
    for k, entry in enumerate(_lif_layouts(document), 1):
        layout = values.mapping(entry, f"layout {k}", required=("nodes", "edges"))
        levels.add(str(layout.get("layoutLevelId") or ""))
        for number, node in enumerate(values.sequence(layout["nodes"], "nodes"), 1):
            with blaming(f"layout {k}, node {number}"):
                values.mapping(node, "it", required=("nodeId", "nodePosition"))
                position = values.mapping(node["nodePosition"], "nodePosition", required=("x", "y"))
                place = Point(values.number(position["x"], "x"), values.number(position["y"], "y"))
                nodes.append((values.text(node["nodeId"], "nodeId"), place))
                maps.add(str(node.get("mapId") or ""))
        for number, edge in enumerate(values.sequence(layout["edges"], "edges"), 1):
            where, keys = f"layout {k}, edge {number}", ("edgeId", "startNodeId", "endNodeId")
            with blaming(where):
                values.mapping(edge, "it", required=keys)
                edges.append((where, Edge(*(values.text(edge[key], key) for key in keys))))
    _require_one("levels", levels - {""})
    _require_one("maps", maps - {""})
    return _layout(nodes, edges)


def _lif_layouts(document: dict[str, Any]) -> Sequence[Any]:
    """From LIF 2.0 on, they are grouped by their origin. Each origin is a frame of its own."""
    if "layouts" in document:
        return values.sequence(document["layouts"], "layouts")
    listed = values.sequence(document["origins"], "origins")
    origins = [values.mapping(origin, f"origin {k}", required=["layouts"]) for k, origin in enumerate(listed, 1)]
    _require_one("origins", [str(origin.get("originId", k)) for k, origin in enumerate(origins, 1)])
    return values.sequence(origins[0]["layouts"], "layouts") if origins else []


def _rmf_graph(document: dict[str, Any]) -> Layout:
    """A vertex is known by its name, or else by its number."""
    levels = {name: values.mapping(level, name) for name, level in values.mapping(document["levels"], "levels").items()}
    if any("drawing" in level or "measurements" in level for level in levels.values()):
        raise InputError(
            "it is Open-RMF's building map, whose places are pixels; "
            "give a graph that `building_map_generator nav` writes from it"
        )
    with_lanes = [name for name, level in levels.items() if level.get("lanes")]
    _require_one("levels", with_lanes)
    nodes, edges = [], []
    level = levels[with_lanes[0]] if with_lanes else {"vertices": [], "lanes": []}
    for number, vertex in enumerate(values.sequence(level.get("vertices"), "vertices")):
        with blaming(f"vertex {number}"):
            x, y, options = _two_values_and_options(vertex)
            nodes.append((str(options.get("name") or number), Point(values.number(x, "x"), values.number(y, "y"))))
    if len({name for name, _ in nodes}) < len(nodes):
        nodes = [(str(number), place) for number, (_, place) in enumerate(nodes)]
    for number, lane in enumerate(values.sequence(level["lanes"], "lanes")):
        with blaming(f"lane {number}"):
            ends = [values.whole_number(end, "each end") for end in _two_values_and_options(lane)[:2]]
            if max(ends) >= len(nodes):
                raise InputError(f"it names vertex {max(ends)}, which the graph does not have")
            edges.append((f"lane {number}", Edge(str(number), nodes[ends[0]][0], nodes[ends[1]][0])))
    return _layout(nodes, edges)


def _two_values_and_options(entry: Any) -> tuple[Any, Any, dict[str, Any]]:
    items = values.sequence(entry, "it")
    if len(items) not in (2, 3):
        raise InputError("it must be a list of two numbers and their options")
    return items[0], items[1], values.mapping(items[2], "its options") if len(items) == 3 else {}


def _require_one(kind: str, names: Iterable[str]) -> None:
    if len(listed := sorted(names)) > 1:
        raise InputError(f"it has several {kind} ({some(listed)}), and a field is flat; keep only the sensors' one")
