"""Topology messages. They are read by the rules of a scenario file."""

from __future__ import annotations

import json
import math
from array import array
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from gcha_interfaces import msg

from gcha_ros.errors import InputError
from gcha_ros.formats.files import blaming
from gcha_ros.formats.own.scenario_reader import QUANTITY_KEYS, read_scenario, read_sensor
from gcha_ros.formats.own.site import read_stations, station_data
from gcha_ros.formats.tables.source import Source
from gcha_ros.model.scenario import Scenario, Station, require_sensor_count
from gcha_ros.model.sensor import CELL_KEYS, Sensor
from gcha_ros.nodes.common.convert.basics import header, point_message, pose_message, read_pose
from gcha_ros.nodes.common.names import GEOGRAPHIC_FRAME
from gcha_ros.parameters.site import DETAIL_KEYS, NOT_IN_TOPOLOGY, Details, Site

_IN_TOPOLOGY = tuple(key for key in QUANTITY_KEYS if key not in NOT_IN_TOPOLOGY)
_PLAIN = Sensor("plain", 0, 0)


def topology_message(scenario: Scenario, clock_s: float, frame: str) -> msg.Topology:
    message = msg.Topology(header=header(clock_s, frame), station=point_message(scenario.station))
    message.radio_range_m = float(scenario.radio_range_m)
    if scenario.sink:
        message.has_sink, message.sink = True, point_message(scenario.sink)
    for sensor in scenario.sensors:
        given = {key: float(value) for key in _IN_TOPOLOGY if (value := getattr(sensor, key)) is not None}
        entry = msg.Sensor(id=sensor.id, position=point_message((sensor.x, sensor.y)), **given)
        if sensor.approach:
            entry.has_approach, entry.approach = True, pose_message(sensor.approach)
        message.sensors.append(entry)
    return message


def details_message(scenario: Scenario) -> msg.SensorDetails:
    sensors = [sensor for sensor in scenario.sensors if sensor.coil_share != 1 or sensor.voltage_curve]
    curves = [sensor.voltage_curve or "" for sensor in sensors]
    return msg.SensorDetails(
        ids=[sensor.id for sensor in sensors],
        coil_share=array("d", [0.0 if sensor.coil_share == 1 else sensor.coil_share for sensor in sensors]),
        voltage_curve=[curve if isinstance(curve, str) else json.dumps(curve) for curve in curves],
    )


def cells_message(scenario: Scenario) -> msg.SensorCells:
    """What is as usual is left open."""

    def told(sensor: Sensor, key: str) -> Any:
        usual = sensor.figures_of_its_cell().get(key, getattr(_PLAIN, key))
        return None if getattr(sensor, key) == usual else getattr(sensor, key)

    sensors = [sensor for sensor in scenario.sensors if any(told(sensor, key) is not None for key in CELL_KEYS)]
    numbers = {
        key: array("d", [math.nan if (value := told(sensor, key)) is None else value for sensor in sensors])
        for key in CELL_KEYS
        if key != "cell"
    }
    return msg.SensorCells(ids=[s.id for s in sensors], cell=[s.cell or "" for s in sensors], **numbers)


def read_details(message: Any) -> Details:
    return _read_columns(message, DETAIL_KEYS, bool)


def read_cells(message: Any) -> Details:
    return _read_columns(
        message, CELL_KEYS, lambda value: bool(value) if isinstance(value, str) else not math.isnan(value)
    )


def _read_columns(message: Any, keys: Sequence[str], is_given: Callable[[Any], bool]) -> Details:
    require_sensor_count(len(message.ids))
    details: Details = {name.strip(): {} for name in message.ids}
    for key in keys:
        if len(column := getattr(message, key)) not in (0, len(message.ids)):
            raise InputError(f"its {key} must be empty, or have a value for each id")
        for name, value in zip(message.ids, column, strict=False):
            details[name.strip()] |= {key: value} if is_given(value) else {}
    for name, given in details.items():
        with blaming(f"sensor {name[:40]!r}"):
            read_sensor({"id": name, "x": 0, "y": 0, "reserve_j": 0} | given, {}, None)
    return details


def stations_message(scenario: Scenario, clock_s: float, frame: str) -> msg.Stations:
    stations = [
        msg.Station(id=station.id, position=point_message(station.place), docks=list(map(pose_message, station.docks)))
        for station in scenario.stations
    ]
    return msg.Stations(header=header(clock_s, frame), stations=stations)


def read_stations_message(message: Any, site: Site, frame: str) -> tuple[Station, ...]:
    place = _placer(message, site, frame)
    entries = [
        {
            "id": its.id,
            **place(its.position),
            "docks": [place(d.position) | {"yaw": read_pose(d).yaw} for d in its.docks],
        }
        for its in message.stations
    ]
    stations = read_stations(entries or None, site.ground.origin)
    return replace(site.ground, stations=stations).stations


def _placer(message: Any, site: Site, frame: str) -> Callable[[Any], dict[str, float]]:
    """What turns a point of this message into the keys of a scenario."""
    its_frame, origin = message.header.frame_id.strip("/"), site.ground.origin
    if its_frame not in ("", frame.strip("/"), GEOGRAPHIC_FRAME):
        raise InputError(f"its frame is {its_frame!r}; use {frame!r} or {GEOGRAPHIC_FRAME!r}, or set frame_id")
    if its_frame == GEOGRAPHIC_FRAME and origin is None:
        raise InputError("it is in latitude and longitude, so the planner needs its parameter origin")

    def place(point: Any) -> dict[str, float]:
        return dict(
            zip(("longitude", "latitude") if its_frame == GEOGRAPHIC_FRAME else "xy", (point.x, point.y), strict=True)
        )

    return place


def read_topology(message: Any, site: Site, frame: str, details: Details, stations: tuple[Station, ...]) -> Scenario:
    require_sensor_count(len(message.sensors))
    place, origin, stations = _placer(message, site, frame), site.ground.origin, stations or site.ground.stations
    sensors = []
    for sensor in message.sensors:
        entry = {key: value for key in _IN_TOPOLOGY if (value := getattr(sensor, key)) >= 0 and key != "priority"}
        if not entry.get("capacity_j"):
            entry.pop("capacity_j", None)
        if sensor.priority:
            entry["priority"] = sensor.priority
        if sensor.has_approach:
            entry["approach"] = place(sensor.approach.position) | {"yaw": read_pose(sensor.approach).yaw}
        entry |= site.details.get(sensor.id.strip(), {}) | details.get(sensor.id.strip(), {})
        sensors.append({"id": sensor.id, **place(sensor.position), **entry})
    data = {
        **({"stations": list(map(station_data, stations))} if stations else {"station": place(message.station)}),
        "sink": place(message.sink) if message.has_sink else site.ground.sink and site.ground.sink._asdict(),
        "radio_range_m": message.radio_range_m or site.ground.radio_range_m,
        "origin": origin and vars(origin),
        "sensor_defaults": site.defaults,
        "sensors": sensors,
    }
    return site.under(replace(read_scenario(Source(data)), origin=origin))
