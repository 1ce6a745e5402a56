"""The nodes of an order: those of the layout where there is one, and else made up along the planned way."""

from __future__ import annotations

import math
import re
import zlib

from gcha_ros.ground.layout import Edge, Layout
from gcha_ros.ground.points import Point, Pose
from gcha_ros.ground.roads import Roads, junction
from gcha_ros.ground.ways import PlannedWays
from gcha_ros.vda5050.incoming import RobotState
from gcha_ros.vda5050.outgoing import Node

# In m: a robot this near a node stands on it, and this near an edge that leaves its last node, it is on that edge.
_ON_A_NODE_M, _ON_AN_EDGE_M = 0.5, 2.0
# In m: corners that are nearer to each other are one.
_SAME_PLACE_M = 0.05
_MADE_UP = re.compile(r"at_(-?\d{1,9}\.\d\d)_(-?\d{1,9}\.\d\d)")


class Routes:
    def __init__(self, layout: Layout | None) -> None:
        self.layout, self.ways = layout, PlannedWays()
        self._roads = Roads(layout.lines, one_way=True) if layout else None

    def position(self, state: RobotState) -> Point | None:
        """A robot that gives none is taken to be at its last node."""
        if state.position or state.is_astray:
            return state.position
        if self.layout and state.last_node in self.layout.nodes:
            return self.layout.nodes[state.last_node]
        found = _MADE_UP.fullmatch(state.last_node)
        return Point(float(found[1]), float(found[2])) if found else None

    def standing(self, here: Point, last_node: str) -> Node:
        """The first node of an order for a robot that stands here."""
        node = _made_up(here)
        if layout := self.layout:
            is_at_its_last = last_node in layout.nodes and math.dist(here, layout.nodes[last_node]) <= _ON_A_NODE_M
            if name := last_node if is_at_its_last else layout.node_near(here, _ON_A_NODE_M):
                node = Node(name, layout.nodes[name])
        return _reaching(node, here)

    def way(self, here: Point, last_node: str, target: Pose, within_m: float) -> list[Node]:
        """A node of the layout that lies `within_m` of the target stands for it. Empty where no road leads there."""
        nodes, end, layout = [self.standing(here, last_node)], Point(*target[:2]), self.layout
        if layout is None or self._roads is None:
            corners = self.ways.between(here, end).corners
        else:
            if nodes[0].id not in layout.nodes and (edge := self._edge_under(layout, here, last_node)):
                # It may know no node but the layout's, so it begins at its last one, and drives on to the next.
                first = _reaching(Node(edge.start, layout.nodes[edge.start]), here)
                nodes = [first, Node(edge.end, layout.nodes[edge.end], edge.id)]
            if name := layout.node_near(end, within_m):
                end = layout.nodes[name]
            if not (corners := self._roads.route(nodes[-1].place, end)):
                return []
        for corner in corners[1:]:
            node = self._next(nodes[-1], corner)
            is_an_edge = layout is not None and layout.edge_to(nodes[-1].id, corner) is not None
            if is_an_edge or math.dist(corner, nodes[-1].place) > _SAME_PLACE_M:
                nodes.append(node)
        if len(nodes) > 1 and not (layout and nodes[-1].id in layout.nodes):
            nodes[-1] = nodes[-1]._replace(yaw=target.yaw)
        return nodes

    def _next(self, before: Node, corner: Point) -> Node:
        node = _made_up(corner)
        if layout := self.layout:
            if edge := layout.edge_to(before.id, corner):
                return Node(edge.end, layout.nodes[edge.end], edge.id)
            if name := layout.node_at(corner):
                node = Node(name, layout.nodes[name])
        return node._replace(edge=f"way_{zlib.crc32(f'{before.id} {node.id}'.encode()):08x}")

    @staticmethod
    def _edge_under(layout: Layout, here: Point, last_node: str) -> Edge | None:
        off_m = {
            edge: _off_m(here, layout.nodes[edge.start], layout.nodes[edge.end])
            for edge in layout.edges_from(last_node)
        }
        return min((edge for edge in off_m if off_m[edge] <= _ON_AN_EDGE_M), key=off_m.__getitem__, default=None)


def _made_up(place: Point) -> Node:
    """Its id says where it is, so one id never stands for two places."""
    x, y = junction(place)
    return Node(f"at_{x + 0.0:.2f}_{y + 0.0:.2f}", Point(x, y))


def _reaching(node: Node, here: Point) -> Node:
    """A robot takes an order only if it stands within the first node's deviation."""
    return node._replace(deviation_m=round(math.dist(node.place, here) + _ON_A_NODE_M, 2))


def _off_m(place: Point, start: Point, end: Point) -> float:
    """The distance from the straight line between two ends."""
    dx, dy = end.x - start.x, end.y - start.y
    share = ((place.x - start.x) * dx + (place.y - start.y) * dy) / max(dx * dx + dy * dy, 1e-9)
    share = min(max(share, 0.0), 1.0)
    return math.dist(place, (start.x + share * dx, start.y + share * dy))
