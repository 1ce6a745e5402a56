"""The parameters that describe the robots and the ground, which several nodes share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gcha_ros.formats import values
from gcha_ros.formats.files import blaming
from gcha_ros.formats.ground.road_file import without_loose_roads
from gcha_ros.formats.load import Input, load_config
from gcha_ros.formats.own.scenario_reader import read_scenario, section
from gcha_ros.formats.own.settings import overlaid, setting, split_pair
from gcha_ros.formats.own.site import charger_data, chosen, preset_warnings
from gcha_ros.formats.own.site import read_charger as charger_of
from gcha_ros.formats.tables.source import Hints, Source
from gcha_ros.model.scenario import Charger, Scenario
from gcha_ros.model.sensor import CELL_KEYS
from gcha_ros.model.weather import COLDEST_C
from gcha_ros.parameters.given import Parameters

_CHARGER = {
    "speed_mps": "Driving speed, in m/s.",
    "battery_j": "A full battery, in J.",
    "reserve_j": "What no plan takes from the battery, in J.",
    "move_j_per_m": "The cost of driving, in J/m.",
    "power_w": "Drawn from the battery while charging, in W.",
    "efficiency": "The share of power_w that arrives in the sensor.",
    "stop_overhead_s": "Docking before each charge, in s.",
    "swap_s": "At the station after each trip, in s.",
    "idle_w": "Drawn all the time that a robot is out, in W.",
}
_GRIDS = {"map": "The YAML file of a Nav2 map.", "keepout": "The YAML file of a Nav2 keepout mask."}
_SIZES = {
    "robot_radius_m": "The room that a robot needs round it, in m. Negative is 0.25.",
    "coil_reach_m": "From the robot's pose to the sensor, in m. Negative is the radius and 0.25.",
}
_CELL = {
    "max_charge_w": "The most that a cell takes, in W.",
    "taper_from": "The share of its capacity above which a cell takes ever less.",
    "charge_to": "The share of its capacity beyond which no robot charges a sensor.",
    "panel_w": "A flat panel's rating, in W.",
    "panel_share": "The share of a panel's power that reaches the battery.",
}
_ABSOLUTE_ZERO_C = -273
DETAIL_KEYS = ("coil_share", "voltage_curve")
NOT_IN_TOPOLOGY = (*DETAIL_KEYS, *CELL_KEYS)
Details = dict[str, dict[str, Any]]
"""By sensor id, the keys that a Topology message has no room for."""


@dataclass(frozen=True)
class Site:
    """`ground` is a scenario without sensors, `defaults` its sensor_defaults, and `details` what it says of sensors."""

    ground: Scenario
    defaults: dict[str, Any]
    has_station: bool
    details: Details

    def under(self, scenario: Scenario) -> Scenario:
        """The same sensors and station, with this site's chargers, hours, roads, map and weather."""
        ground = self.ground
        on_site = replace(
            scenario,
            charger=ground.charger,
            roads=ground.roads,
            one_way=ground.one_way,
            floor=ground.floor,
            detour_factor=ground.detour_factor,
            origin=ground.origin,
            hours=ground.hours,
            weather=ground.weather,
        )
        return without_loose_roads(on_site)

    def as_planned(self, published: Scenario) -> Scenario:
        """What a planner with this site makes of a scenario that a topology node publishes."""
        left_open = published.left_open - {"charger"} | self.ground.left_open & {"charger"}
        stations = published.stations or self.ground.stations
        return self.under(replace(published, stations=stations, left_open=left_open))


def read_charger(given: Parameters, defaults: Charger | None = None) -> Charger:
    """A preset fills in what neither a parameter nor `defaults` chooses."""
    charger = defaults or Charger()
    if preset := given.text("charger.preset", "", "A robot that `gcha presets` lists."):
        with blaming("parameter charger.preset"):
            charger = charger_of(chosen(charger_data(charger)) | {"preset": preset})
    text = "Net power into the battery at the station, in W. 0 swaps the battery."
    charger = replace(charger, recharge_w=given.number("charger.recharge_w", charger.recharge_w or 0, text, 0) or None)
    charger = given.group(charger, _CHARGER, "charger.")
    for warning in preset_warnings(charger):
        given.warn(warning)
    return charger


def _read_hours(given: Parameters) -> dict[str, Any]:
    hours: dict[str, Any] = {
        "open": given.text("hours.open", "", "Robots may leave from this local time, such as 07:00."),
        "close": given.text("hours.close", "", "And must be back by this one."),
        "days": given.texts("hours.days", "On which days, such as [mon, tue]. Empty is all."),
        "timezone": given.text("hours.timezone", "", "Such as Europe/Paris. Empty is this machine's."),
    }
    return {"hours": {key: value for key, value in hours.items() if value}} if any(hours.values()) else {}


def _read_stations(given: Parameters) -> dict[str, Any]:
    text = given.text(
        "stations", "", "The list of stations as in a scenario, as one text: '[{id: north, x: 0, y: 0}]'."
    )
    return setting("stations", text) if text else {}


def read_robot_size(given: Parameters) -> dict[str, float | None]:
    sizes_m = {key: given.number(key, -1, text, high=100) for key, text in _SIZES.items()}
    return {key: size_m if size_m >= 0 else None for key, size_m in sizes_m.items()}


def read_frame(given: Parameters) -> str:
    return given.text("frame_id", "map", "The map frame: x east and y north, in metres.")


def read_clock_tolerance(given: Parameters) -> float:
    return given.number("clock_tolerance_s", 2, "A clock that differs by more is reported, in s.", 0.01)


def read_origin(given: Parameters) -> dict[str, Any]:
    origin = given.pair("origin", "[latitude, longitude] of the map frame's (0, 0), in degrees.")
    return {"origin": {"latitude": origin[0], "longitude": origin[1]}} if origin else {}


def read_defaults(given: Parameters) -> dict[str, Any]:
    text = "For sensors that do not give it, in {}. Negative leaves it open."
    units = {"capacity_j": "J", "reserve_j": "J", "consumption_w": "W", "coil_share": "shares of the rated power"}
    defaults = {key: given.number(f"sensor_defaults.{key}", -1, text.format(unit)) for key, unit in units.items()}
    for key, words in _CELL.items():
        defaults[key] = given.number(f"sensor_defaults.{key}", -1, f"{words} Negative leaves it open.")
    told: dict[str, Any] = {key: value for key, value in defaults.items() if value >= 0}
    text = f"A cell takes no charge in colder air, in °C. Below {COLDEST_C:g} leaves it open."
    if (coldest_c := given.number("sensor_defaults.min_charge_c", _ABSOLUTE_ZERO_C, text)) >= COLDEST_C:
        told["min_charge_c"] = coldest_c
    if cell := given.text("sensor_defaults.cell", "", "A cell that `gcha presets` lists."):
        told["cell"] = cell
    if curve := given.curve("sensor_defaults.voltage_curve", "For sensors whose gauges give only volts."):
        told["voltage_curve"] = curve
    return told


def read_config(given: Parameters) -> Path | None:
    return given.file("config", "A scenario file, read without its sensors' places. Other parameters override it.")


def read_site(given: Parameters) -> Site:
    path = read_config(given)
    data = (load_config(path, with_sensors=True) if path else {}) | read_origin(given)
    if roads := given.file("roads", "A Nav2 route graph, or GeoJSON lines: in degrees if there is an origin."):
        data["roads"] = str(roads)
    if weather := given.file(
        "weather", "A year of hourly weather: TMY3, EPW, or a table of time, ghi_w_m2 and temp_c."
    ):
        data["weather"] = str(weather)
    data |= {key: str(file) for key, text in _GRIDS.items() if (file := given.file(key, text))}
    data |= {key: value for key, value in read_robot_size(given).items() if value is not None}
    if inflation_m := given.number("inflation_radius_m", 0, "As in Nav2's global costmap, in m.", 0):
        data["inflation_radius_m"] = inflation_m
    if given.flag("allow_unknown", False, "Whether paths may cross the map's unknown cells."):
        data["allow_unknown"] = True
    with blaming(path or "parameters"):
        data = overlaid(data, _read_hours(given) | _read_stations(given))
        ground = read_scenario(Source(data | {"sensors": []}))
        defaults = section(data, "sensor_defaults")
        entries = [values.mapping(entry, "a sensor") for entry in values.sequence(data.get("sensors") or [], "sensors")]
        details = {
            str(e.get("id")): own for e in entries if (own := {key: e[key] for key in NOT_IN_TOPOLOGY if key in e})
        }
    defaults |= read_defaults(given)
    with blaming("sensor_defaults"):
        read_scenario(
            Source({"sensor_defaults": defaults, "sensors": [{"id": "any", "x": 0, "y": 0, "consumption_w": 0}]})
        )
    factor = given.number("detour_factor", ground.detour_factor, "Driven distance over map distance.", 1, 100)
    charger = read_charger(given, ground.charger)
    left_open = ground.left_open if charger == ground.charger else ground.left_open - {"charger"}
    ground = replace(ground, charger=charger, detour_factor=factor, notices=(), left_open=left_open)
    return Site(ground, defaults, "station" in data or "stations" in data, details)


def read_input(given: Parameters, default: str) -> Input:
    path = given.file("scenario", "Any file that gcha plan reads, or 'example'.", default) or Path()
    settings = dict(split_pair(pair, "set") for pair in given.texts("set", "KEY=VALUE pairs, as for --set."))
    columns = dict(split_pair(pair, "column") for pair in given.texts("column", "KEY=NAME pairs, as for --column."))
    own = read_origin(given) | {f"sensor_defaults.{key}": value for key, value in read_defaults(given).items()}
    if station := given.pair("station", "[x, y] of the station in the map frame, in m."):
        own["station"] = {"x": station[0], "y": station[1]}
    own |= _read_stations(given)
    hints = Hints(
        columns,
        positions=given.text("positions", "", "As for --positions: metres, lat-lon or lon-lat.") or None,
        crs=given.text("crs", "", "As for --crs, such as EPSG:25832.") or None,
        sheet=given.text("sheet", "", "As for --sheet: a sheet, a layer or a key.") or None,
        volts=given.number("volts", 0, "As for --volts. 0 is none.", 0) or None,
        skip_unplaced=given.flag("skip_unplaced", False, "Leave out the sensors that have no position."),
    )
    return Input(path, read_config(given), own | settings, hints)
