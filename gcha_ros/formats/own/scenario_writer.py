"""From a Scenario to a scenario file."""

from __future__ import annotations

import json
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml

from gcha_ros.formats.files import write_text
from gcha_ros.formats.ground.maps import floor_data
from gcha_ros.formats.own.scenario_reader import FORMAT, QUANTITY_KEYS
from gcha_ros.formats.own.site import charger_data, hours_data, station_data
from gcha_ros.formats.tables.weather_file import weather_data
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.sensor import Sensor

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_PLAIN = Sensor("plain", 0, 0)
_USUALLY_LEFT_OUT = ("priority", "coil_share", "taper_from", "charge_to", "panel_w", "panel_share")


def scenario_data(scenario: Scenario) -> dict[str, Any]:
    """The commonest capacity and reserve become defaults, so that --set sensor_defaults can change them."""
    data: dict[str, Any] = {"format": FORMAT}
    if scenario.stations:
        data["stations"] = [station_data(station) for station in scenario.stations]
    else:
        data["station"] = scenario.station._asdict()
    if scenario.hours:
        data["hours"] = hours_data(scenario.hours)
    if scenario.sink:
        data["sink"] = scenario.sink._asdict()
    if scenario.origin:
        data["origin"] = asdict(scenario.origin)
    for key in ("radio_range_m", "detour_factor"):
        if getattr(scenario, key) != getattr(Scenario, key):
            data[key] = getattr(scenario, key)
    if scenario.roads:
        data["roads"] = [[list(corner) for corner in line] for line in scenario.roads]
    if scenario.one_way:
        data["one_way"] = True
    if scenario.floor:
        data |= floor_data(scenario.floor)
    data["charger"] = charger_data(scenario.charger)
    if prices := scenario.prices.given():
        data["prices"] = prices
    data["sensor_defaults"] = {
        key: Counter(getattr(sensor, key) for sensor in scenario.sensors).most_common(1)[0][0]
        for key in ("capacity_j", "reserve_j")
        if scenario.sensors
    }
    implied = data["sensor_defaults"] | {key: getattr(_PLAIN, key) for key in _USUALLY_LEFT_OUT}
    data["sensors"] = [_sensor_data(sensor, implied) for sensor in scenario.sensors]
    if scenario.weather:
        data["weather"] = weather_data(scenario.weather)
    return data


def _sensor_data(sensor: Sensor, implied: dict[str, float]) -> dict[str, Any]:
    data: dict[str, Any] = {"id": sensor.id, "x": sensor.x, "y": sensor.y}
    if sensor.cell:
        data["cell"], implied = sensor.cell, implied | sensor.figures_of_its_cell()
    data |= {key: value for key in QUANTITY_KEYS if (value := getattr(sensor, key)) != implied.get(key)}
    if sensor.approach:
        data["approach"] = sensor.approach._asdict()
    if curve := sensor.voltage_curve:
        data["voltage_curve"] = curve if isinstance(curve, str) else [list(point) for point in curve]
    return data


def save_scenario(scenario: Scenario, path: Path) -> None:
    """JSON if the name ends in .json, else YAML."""
    data = scenario_data(scenario)
    if path.suffix.lower() == ".json":
        write_text(path, json.dumps(data) + "\n")
    else:
        write_text(path, scenario_yaml(data))


def scenario_yaml(data: dict[str, Any]) -> str:
    return yaml.dump(data, Dumper=_DUMPER, default_flow_style=None, sort_keys=False, width=200)
