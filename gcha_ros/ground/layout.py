"""A road graph whose nodes and edges have ids, by which robots know them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from gcha_ros.ground.points import Point
from gcha_ros.ground.roads import Lines, junction


class Edge(NamedTuple):
    """It leads one way, between the nodes with these ids."""

    id: str
    start: str
    end: str


@dataclass(frozen=True)
class Layout:
    nodes: dict[str, Point]
    edges: tuple[Edge, ...]

    @cached_property
    def lines(self) -> Lines:
        return tuple((self.nodes[edge.start], self.nodes[edge.end]) for edge in self.edges)

    @cached_property
    def _leaving(self) -> dict[str, list[Edge]]:
        leaving: dict[str, list[Edge]] = {}
        for edge in self.edges:
            leaving.setdefault(edge.start, []).append(edge)
        return leaving

    @cached_property
    def _on_roads(self) -> dict[Point, str]:
        """The nodes that an edge touches, by their junctions."""
        return {junction(self.nodes[name]): name for edge in self.edges for name in (edge.end, edge.start)}

    def edges_from(self, node: str) -> list[Edge]:
        return self._leaving.get(node, [])

    def edge_to(self, node: str, place: Point) -> Edge | None:
        """The edge from a node to the junction at a place."""
        ends_there = (edge for edge in self.edges_from(node) if junction(self.nodes[edge.end]) == junction(place))
        return next(ends_there, None)

    def node_at(self, place: Point) -> str | None:
        return self._on_roads.get(junction(place))

    def node_near(self, place: Point, within_m: float) -> str | None:
        distance_m, name = min((math.dist(place, there), name) for there, name in self._on_roads.items())
        return name if distance_m <= within_m else None
