"""The parameter file that runs a sized fleet, and the file of its sensors."""

from __future__ import annotations

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml

from gcha_ros.formats.files import write_text
from gcha_ros.formats.ground.maps import FLOOR_KEYS
from gcha_ros.formats.own.scenario_writer import scenario_data, scenario_yaml
from gcha_ros.formats.own.site import charger_data, hours_data, station_data
from gcha_ros.model.presets import PRESETS
from gcha_ros.model.scenario import Charger, Scenario
from gcha_ros.planning.options import PlanOptions
from gcha_ros.sizing.answer import Sizing

# The parameter file has these, so that each stands in one place only.
_IN_THE_PARAMETERS = ("charger", "hours", "station", "stations")
# No topic carries these to the planner, so it reads them from the file of sensors.
_ON_NO_TOPIC = ("roads", "weather", *FLOOR_KEYS)


def sensors_path(path: Path) -> Path:
    return path.with_name(f"{path.stem}_sensors.yaml")


def save_fleet(sizing: Sizing, path: Path) -> None:
    scenario, sensors = sizing.scenario, sensors_path(path)
    data = {key: value for key, value in scenario_data(scenario).items() if key not in _IN_THE_PARAMETERS}
    # A field keeps what was learnt of it when it is sized again, and two fields do not share that.
    field = hashlib.sha256(repr([(s.id, s.x, s.y) for s in scenario.sensors]).encode()).hexdigest()[:8]
    planner: dict[str, Any] = {
        "state_file": f"~/.ros/gcha_state_{field}.json",
        "consumption_margin": float(sizing.margins.consumption),
        "speed_margin": float(sizing.margins.speed),
        "detour_factor": float(scenario.detour_factor),
    }
    planner |= {key: value for key, value in asdict(sizing.options).items() if value != getattr(PlanOptions, key)}
    if not data.keys().isdisjoint(_ON_NO_TOPIC):
        planner["config"] = sensors.name
    sections = {"/**": _for_every_node(scenario, sensors.name), "/**/gcha_planner": planner}
    parameters = {name: {"ros__parameters": section} for name, section in sections.items()}
    write_text(sensors, f"# The sensors of {path.name}, which has their robots and stations.\n{scenario_yaml(data)}")
    write_text(path, _heading(sizing, path) + yaml.dump(parameters, Dumper=_ForRos, sort_keys=False, width=10**6))


def _heading(sizing: Sizing, path: Path) -> str:
    stations = "".join(f"#   {station.robots} at {station.id}\n" for station in sizing.stations)
    return (
        f"# Written by gcha size, for {sizing.buy} robots. The planner asks for {sizing.plan.fleet_size}, and uses any "
        f"others as spares. They start:\n{stations}"
        f"# ros2 launch gcha_ros planner.launch.py params_file:={path.name}\n"
        f"# ros2 launch gcha_ros charger.launch.py params_file:={path.name} namespace:=charger_1    # on each robot\n"
        "# The package's config/fleet.yaml shows what else can be set, such as a robot's topics and an MQTT broker.\n\n"
    )


def _for_every_node(scenario: Scenario, sensors: str) -> dict[str, Any]:
    shared: dict[str, Any] = {"frame_id": "map", "scenario": sensors}
    if scenario.origin:
        shared["origin"] = [float(scenario.origin.latitude), float(scenario.origin.longitude)]
    if scenario.stations:
        shared["stations"] = json.dumps([station_data(station) for station in scenario.stations], ensure_ascii=False)
    else:
        shared["station"] = [float(scenario.station.x), float(scenario.station.y)]
    if scenario.hours:
        shared["hours"] = hours_data(scenario.hours)
    if floor := scenario.floor:
        shared["robot_radius_m"] = float(floor.robot_radius_m)
        if floor.coil_reach_m:
            shared["coil_reach_m"] = float(floor.coil_reach_m)
    return shared | {"charger": _charger_parameters(scenario.charger)}


def _charger_parameters(charger: Charger) -> dict[str, Any]:
    """A preset's own figures are left out, so that naming another preset changes the robot."""
    usual = PRESETS[charger.preset].values if charger.preset else {}
    figures = {key: getattr(charger, key) for key in charger_data(charger) if key != "preset"}
    own = {key: float(value or 0.0) for key, value in figures.items() if value != usual.get(key)}
    return ({"preset": charger.preset} if charger.preset else {}) | own


class _ForRos(yaml.SafeDumper):
    """ROS reads an unquoted 07:00 or `y` in its own way, so every value that is text is quoted."""

    def represent_mapping(self, tag: str, mapping: Any, flow_style: bool | None = None) -> yaml.MappingNode:
        node = super().represent_mapping(tag, mapping, flow_style=False)
        for _, value in node.value:
            if isinstance(value, yaml.SequenceNode):
                value.flow_style = True
            elif value.tag.endswith(":str"):
                value.style = "'"
        return node
