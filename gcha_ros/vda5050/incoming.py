"""What a robot sends: its state, its connection and its factsheet. Only what we act on is read, and must be right."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from gcha_ros.checks import require_position
from gcha_ros.errors import InputError, printable
from gcha_ros.ground.points import Point

MOST_BYTES = 1_000_000
ENDED = ("FINISHED", "FAILED")
# The start of the id of each instant action of ours.
INSTANT = "now."
# Whoever has sent these, they are no part of an order.
_ONLY_INSTANT = ("cancelOrder", "startPause", "stopPause", "stateRequest", "factsheetRequest", "logReport")
_UNDER_CONTROL = ("AUTOMATIC", "SEMIAUTOMATIC")
_LONGEST_TEXT = 300
_KINDS = {str: "text", bool: "true or false", float: "a number", dict: "an object", list: "a list"}
_NEEDED = object()


def decoded(payload: bytes) -> dict[str, Any]:
    if len(payload) > MOST_BYTES:
        raise InputError(f"it has more than {MOST_BYTES:,} bytes")
    try:
        data = json.loads(payload, parse_int=float)
    except (ValueError, RecursionError):
        raise InputError("it is not JSON") from None
    if not isinstance(data, dict):
        raise InputError("it is no JSON object")
    return data


def field(data: dict[str, Any], key: str, kind: type, default: Any = _NEEDED) -> Any:
    """With a `default`, it may be missing or null. Text is made fit to be shown."""
    value = data.get(key)
    if value is None and default is not _NEEDED:
        return default
    if not isinstance(value, kind) or (isinstance(value, float) and not math.isfinite(value)):
        raise InputError(f"its {key} must be {_KINDS[kind]}")
    if isinstance(value, str):
        return printable(value[:_LONGEST_TEXT])
    return value


def _objects(data: dict[str, Any], key: str, default: Any = _NEEDED) -> list[dict[str, Any]]:
    items = field(data, key, list, default)
    if not all(isinstance(item, dict) for item in items):
        raise InputError(f"each of its {key} must be an object")
    return list(items)


class ActionState(NamedTuple):
    kind: str
    status: str
    result: str


class Error(NamedTuple):
    """`references` are pairs such as ("orderId", "17")."""

    kind: str
    description: str
    is_fatal: bool
    references: frozenset[tuple[str, str]]

    def __str__(self) -> str:
        return f"{self.description} ({self.kind})" if self.description else self.kind


@dataclass(frozen=True)
class RobotState:
    """`actions` are by id. A robot that follows a line may give no `position`, and yet is not `is_astray`."""

    order_id: str
    last_node: str
    has_nodes_left: bool
    actions: dict[str, ActionState]
    position: Point | None
    is_astray: bool
    map_id: str
    battery_share: float | None
    is_charging: bool
    is_driving: bool
    is_paused: bool
    mode: str
    emergency_stop: str
    is_obstructed: bool
    errors: tuple[Error, ...]

    @property
    def has_order(self) -> bool:
        """Whether there is anything for a cancel to end."""
        unfinished = [(name, action) for name, action in self.actions.items() if action.status not in ENDED]
        ordered = [name for name, action in unfinished if action.kind not in _ONLY_INSTANT]
        return self.has_nodes_left or any(not name.startswith(INSTANT) for name in ordered)

    @property
    def is_under_control(self) -> bool:
        return self.mode in _UNDER_CONTROL

    @property
    def is_halted(self) -> bool:
        return self.is_paused or bool(self.emergency_stop)


def read_state(data: dict[str, Any]) -> RobotState:
    battery, safety = field(data, "batteryState", dict), field(data, "safetyState", dict)
    percent, stop = field(battery, "batteryCharge", float), field(safety, "eStop", str).upper()
    pose = field(data, "agvPosition", dict, {})
    is_astray = not field(pose, "positionInitialized", bool, True)
    position = Point(field(pose, "x", float), field(pose, "y", float)) if pose and not is_astray else None
    if position:
        require_position(*position)
    actions = {
        field(each, "actionId", str): ActionState(
            field(each, "actionType", str, ""),
            field(each, "actionStatus", str).upper(),
            field(each, "resultDescription", str, ""),
        )
        for each in _objects(data, "actionStates")
    }
    return RobotState(
        order_id=field(data, "orderId", str),
        last_node=field(data, "lastNodeId", str),
        has_nodes_left=bool(_objects(data, "nodeStates")),
        actions=actions,
        position=position,
        is_astray=is_astray,
        map_id=field(pose, "mapId", str, ""),
        battery_share=min(percent / 100, 1.0) if percent >= 0 else None,
        is_charging=field(battery, "charging", bool),
        is_driving=field(data, "driving", bool),
        is_paused=field(data, "paused", bool, False),
        mode=field(data, "operatingMode", str).upper(),
        emergency_stop="" if stop == "NONE" else stop,
        is_obstructed=field(safety, "fieldViolation", bool, False),
        errors=tuple(map(_read_error, _objects(data, "errors"))),
    )


def _read_error(data: dict[str, Any]) -> Error:
    references = _objects(data, "errorReferences", [])
    words = (field(data, key, str, "") for key in ("errorDescription", "errorHint"))
    return Error(
        field(data, "errorType", str),
        "; ".join(filter(None, words)),
        field(data, "errorLevel", str).upper() == "FATAL",
        frozenset((str(each.get("referenceKey")), str(each.get("referenceValue"))) for each in references),
    )


def is_online(connection: dict[str, Any]) -> bool:
    return bool(field(connection, "connectionState", str).upper() == "ONLINE")


class Offer(NamedTuple):
    """How an action may be used. Each is empty where the factsheet does not say."""

    scopes: tuple[str, ...] = ()
    blocking_types: tuple[str, ...] = ()

    def allows(self, scope: str) -> bool:
        return not self.scopes or scope in self.scopes


class Factsheet(NamedTuple):
    """A robot that lists no `actions` is taken to have all, and one that lists no `options` to take any."""

    actions: dict[str, Offer] | None = None
    options: tuple[str, ...] = ()
    most_nodes: int = 0
    order_interval_s: float = 0.0
    longest_id: int = 0
    takes_only_digits: bool = False

    def offer(self, action: str) -> Offer | None:
        return self.actions.get(action) if self.actions else Offer()

    @property
    def takes_headings(self) -> bool:
        return not self.options or any(option.endswith((".theta", ".nodePosition")) for option in self.options)


def read_factsheet(data: dict[str, Any]) -> Factsheet:
    features, limits = field(data, "protocolFeatures", dict, {}), field(data, "protocolLimits", dict, {})
    texts, arrays, timing = (field(limits, key, dict, {}) for key in ("maxStringLens", "maxArrayLens", "timing"))
    actions = {
        field(each, "actionType", str): Offer(_words(each, "actionScopes"), _words(each, "blockingTypes"))
        for each in _objects(features, "agvActions", [])
    }
    nodes, edges = (int(field(arrays, f"order.{kind}", float, 0)) for kind in ("nodes", "edges"))
    limits_on_nodes = [limit for limit in (nodes, edges + 1) if limit > 1]
    return Factsheet(
        actions,
        tuple(field(each, "parameter", str) for each in _objects(features, "optionalParameters", [])),
        min(limits_on_nodes, default=0),
        field(timing, "minOrderInterval", float, 0.0),
        int(field(texts, "idLen", float, 0)),
        field(texts, "idNumericalOnly", bool, False),
    )


def _words(data: dict[str, Any], key: str) -> tuple[str, ...]:
    return tuple(str(word).upper() for word in field(data, key, list, []))
