"""The parameters of a VDA 5050 robot's node, and the robots that a fleet's file lists."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from gcha_ros.errors import InputError
from gcha_ros.formats.ground.road_file import layout_in
from gcha_ros.formats.load import load_config
from gcha_ros.gateway.broker import address_of
from gcha_ros.gateway.parameters import read_broker
from gcha_ros.ground.layout import Layout
from gcha_ros.parameters.fleet_file import FileParameters
from gcha_ros.parameters.given import Parameters
from gcha_ros.parameters.names import PLANNER
from gcha_ros.parameters.site import read_config
from gcha_ros.vda5050.settings import Settings

_SETTINGS = {
    "manufacturer": "The robot's, as in its MQTT topics.",
    "serial_number": "Likewise. Put it in quotes, or 007 is read as 7.",
    "version": "Of VDA 5050, such as 2.0.0 or 2.1.0. Empty takes the one that the robot names.",
    "interface_name": "The first level of the robot's topics.",
    "map_id": "The robot's name for the map whose frame the sensors are in.",
    "charge_action": "The type of the robot's action that charges a sensor, with the parameters duration and sensor.",
    "silence_s": "A robot that sends no state for this long is lost, in s.",
}
_ROADS = "A LIF layout or another graph, whose ids the orders use. Empty takes the planner's, from the same file."


def read_robot(given: Parameters) -> tuple[str, Settings]:
    """With the address of its broker."""
    url, settings = read_broker(given), given.group(Settings(), _SETTINGS)
    if not url:
        raise InputError("give the parameter broker, such as mqtt://localhost:1883")
    address_of(url)
    settings.require_sound()
    return url, settings


def read_layout(given: Parameters, files: Sequence[Path]) -> Layout | None:
    """`files` are the node's parameter files, in which the roads usually stand under the planner alone."""
    sources = [given]
    for file in reversed(files):
        with suppress(InputError):  # ROS reads some files that we do not, and those are not written by hand
            sources.append(FileParameters(file, PLANNER))
    for source in sources:
        if roads := source.file("roads", _ROADS):
            return layout_in(roads)
        config = read_config(source)
        if config and isinstance(named := load_config(config, with_sensors=True).get("roads"), str):
            return layout_in(Path(named))
    return None
