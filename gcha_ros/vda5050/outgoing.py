"""What we send: orders and instant actions.

In version 2.0.0 the text, the schemas and the robots disagree on three names, so its messages carry both forms of each.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from gcha_ros.ground.points import Point
from gcha_ros.vda5050.settings import release_of


class Node(NamedTuple):
    """`edge` is the id of the edge that leads to it. The robot counts as being there within `deviation_m`."""

    id: str
    place: Point
    edge: str = ""
    yaw: float | None = None
    deviation_m: float = 0.0


class Action(NamedTuple):
    kind: str
    parameters: Mapping[str, str | float] = {}
    blocking: str = "HARD"


def order(order_id: str, nodes: Sequence[Node], action: Action | None, map_id: str, version: str) -> dict[str, Any]:
    """All of it is released. The action is at the last node, and has the order's own id."""
    listed = [
        {
            "nodeId": node.id,
            "sequenceId": 2 * k,
            "released": True,
            "nodePosition": _position(node, map_id, version),
            "actions": [_action(action, order_id)] if action and k == len(nodes) - 1 else [],
        }
        for k, node in enumerate(nodes)
    ]
    edges = [
        {
            "edgeId": end.edge,
            "sequenceId": 2 * k + 1,
            "released": True,
            "startNodeId": start.id,
            "endNodeId": end.id,
            "actions": [],
        }
        for k, (start, end) in enumerate(pairwise(nodes))
    ]
    return {"orderId": order_id, "orderUpdateId": 0, "nodes": listed, "edges": edges}


def instant_action(action: Action, action_id: str, version: str) -> dict[str, Any]:
    written = _action(action, action_id)
    if release_of(version) != "2.0":
        return {"actions": [written]}
    written["actionName"] = action.kind
    return {"actions": [written], "instantActions": [written]}


def _position(node: Node, map_id: str, version: str) -> dict[str, Any]:
    position: dict[str, Any] = {"x": node.place.x, "y": node.place.y, "mapId": map_id}
    if node.yaw is not None:
        position["theta"] = math.remainder(node.yaw, math.tau)
    if node.deviation_m:
        position["allowedDeviationXY"] = node.deviation_m
        if release_of(version) == "2.0":
            position["allowedDeviationXy"] = node.deviation_m
    return position


def _action(action: Action, action_id: str) -> dict[str, Any]:
    parameters = [{"key": key, "value": value} for key, value in action.parameters.items()]
    return {
        "actionType": action.kind,
        "actionId": action_id,
        "blockingType": action.blocking,
        "actionParameters": parameters,
    }
