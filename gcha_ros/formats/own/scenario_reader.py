"""From the keys of a scenario file to a Scenario."""

from __future__ import annotations

import math
from dataclasses import fields, replace
from typing import Any

from gcha_ros.errors import InputError, some
from gcha_ros.formats import data_sheet, values
from gcha_ros.formats.document import parse_yaml
from gcha_ros.formats.files import blaming
from gcha_ros.formats.geography.placing import doubts, placed
from gcha_ros.formats.geography.positions import POSITION_KEYS, geographic, middle, position, read_origin
from gcha_ros.formats.ground.maps import FLOOR_KEYS, read_floor
from gcha_ros.formats.ground.road_file import read_roads, with_road_notice
from gcha_ros.formats.own.site import (
    CHARGER_KEYS,
    HOURS_KEYS,
    preset_warnings,
    read_charger,
    read_hours,
    read_pose,
    read_stations,
)
from gcha_ros.formats.tables.cells import Share
from gcha_ros.formats.tables.source import Source
from gcha_ros.formats.tables.weather_file import read_weather
from gcha_ros.ground.grid import USUAL_REACH_M, Floor
from gcha_ros.ground.points import Origin, Point
from gcha_ros.model.presets import KEYS as PRESET_KEYS
from gcha_ros.model.prices import Prices
from gcha_ros.model.scenario import Scenario, centre_of, default_station, require_sensor_count
from gcha_ros.model.sensor import DEFAULT_CAPACITY_J, Sensor
from gcha_ros.model.voltage import Points

FORMAT = "gcha-scenario/1"
_NO_QUANTITIES = ("id", "x", "y", "approach", "voltage_curve", "cell")
QUANTITY_KEYS = tuple(field.name for field in fields(Sensor) if field.name not in _NO_QUANTITIES)
SENSOR_KEYS = dict.fromkeys(
    ("id", *POSITION_KEYS, *QUANTITY_KEYS, "approach", "voltage_curve", "cell", *data_sheet.KEYS)
)
SECTIONS = {
    "station": POSITION_KEYS,
    "sink": POSITION_KEYS,
    "origin": POSITION_KEYS[2:],
    "charger": CHARGER_KEYS,
    "hours": HOURS_KEYS,
    "sensor_defaults": tuple(SENSOR_KEYS),
    "prices": tuple(field.name for field in fields(Prices)),
}
TOP_KEYS = (
    "format",
    *SECTIONS,
    "radio_range_m",
    "detour_factor",
    "roads",
    "one_way",
    *FLOOR_KEYS,
    "stations",
    "weather",
    "sensors",
)
_CONSUMPTION_KEYS = {"consumption_w", "consumption_max_w"}
_RATE_KEYS = {"data_rate_bps", "data_rate_max_bps"}


def section(data: dict[str, Any], name: str) -> dict[str, Any]:
    """One of SECTIONS, without its empty values."""
    if values.is_null(data.get(name)):
        return {}
    return {
        key: value
        for key, value in values.mapping(data[name], name, SECTIONS[name]).items()
        if not values.is_null(value)
    }


def read_scenario(source: Source) -> Scenario:
    data = values.mapping(source.data, "the scenario", TOP_KEYS, required=["sensors"])
    values.require_format(data.get("format", FORMAT), FORMAT)
    notices = list(source.notices)
    entries = [] if values.is_null(data["sensors"]) else values.sequence(data["sensors"], "sensors")
    require_sensor_count(len(entries))
    rows = source.rows or [f"sensor {count}" for count in range(1, len(entries) + 1)]
    entries = [values.mapping(entry, row, SENSOR_KEYS) for entry, row in zip(entries, rows, strict=True)]
    if not {"x", "y", "latitude", "lat"} & section(data, "sensor_defaults").keys():
        entries, rows = placed(entries, rows, source.skip_unplaced, notices)
    with blaming("origin"):
        origin = read_origin(data.get("origin"))
    if origin is None and (origin := _sensors_origin(entries, rows)):
        notices.append(f"no origin given: the map's (0, 0) is latitude {origin.latitude}, longitude {origin.longitude}")
    defaults = ({"voltage_v": source.volts} if source.volts else {}) | section(data, "sensor_defaults")
    sensors = _sensors(entries, rows, defaults, origin)
    left_open = _capacities_left_open(entries, defaults)
    station, floor = _place(data, "station", origin), read_floor(data, notices)
    if stations := read_stations(data.get("stations"), origin):
        if station is not None:
            raise InputError("it has both station and stations; keep one of them")
        station = stations[0].place
    if station is None:
        left_open.add("station")
        station = default_station(sensors, floor if sensors else None)
        where = "at" if station == centre_of(sensors) else "on the free floor that is nearest to"
        notices.append(
            f"no station given: it stands {where} the centre of the sensors, x {station.x:.1f}, y {station.y:.1f}"
        )
    charger_values = section(data, "charger")
    with blaming("charger"):
        charger = read_charger(charger_values)
    if charger_values.keys().isdisjoint(("preset", *PRESET_KEYS)):
        left_open.add("charger")
    notices += preset_warnings(charger)
    hours_values = section(data, "hours")
    with blaming("hours"):
        hours = read_hours(hours_values)
    roads = read_roads(data, origin, notices)
    weather = read_weather(data.get("weather"), notices)
    scenario = Scenario(
        sensors,
        station,
        charger,
        _place(data, "sink", origin),
        values.number(data.get("radio_range_m", Scenario.radio_range_m), "radio_range_m"),
        values.number(data.get("detour_factor", Scenario.detour_factor), "detour_factor"),
        roads.lines,
        origin,
        tuple(notices),
        hours,
        stations,
        floor,
        roads.one_way,
        weather,
        read_prices(section(data, "prices")),
        frozenset(left_open),
    )
    if any(s.consumption_w is None and (s.data_rate_bps, s.data_rate_max_bps) != (None, None) for s in sensors):
        from gcha_ros.network.radio import with_radio_consumption

        default_w = section(data, "sensor_defaults").get("consumption_w")
        scenario = with_radio_consumption(
            scenario, None if default_w is None else values.number(default_w, "consumption_w")
        )
    if doubtful := doubts(scenario, not values.is_null(data.get("origin")), bool(source.rows)):
        scenario = replace(scenario, notices=(*scenario.notices, *doubtful))
    if floor:
        scenario = _with_stand_notice(scenario, floor)
    return with_road_notice(scenario, roads.read_as) if roads.read_as else scenario


def read_prices(given: dict[str, Any]) -> Prices:
    given = values.mapping(given, "prices", SECTIONS["prices"])
    with blaming("prices"):
        return Prices(**{key: values.number(value, key) for key, value in given.items()})


def _capacities_left_open(entries: list[dict[str, Any]], defaults: dict[str, Any]) -> set[str]:
    def has(entry: dict[str, Any], *keys: str) -> bool:
        return any(not values.is_null(entry.get(key)) for key in keys)

    if has(defaults, *data_sheet.CAPACITY_KEYS):
        return set()
    lacking = [entry for entry in entries if not has(entry, *data_sheet.CAPACITY_KEYS)]
    without_a_drain = (entry for entry in lacking if not has(entry, *data_sheet.DRAIN_KEYS))
    if any(has(entry, "lifetime_days") or has(defaults, "lifetime_days") for entry in without_a_drain):
        return {"capacity", "capacity for a lifetime"}
    return {"capacity"} if lacking else set()


def _sensors_origin(entries: list[dict[str, Any]], rows: list[str]) -> Origin | None:
    places = []
    for entry, row in zip(entries, rows, strict=True):
        if "x" not in entry or values.is_null(entry["x"]):
            with blaming(row):
                places.append(geographic(entry))
    found = [place for place in places if place]
    if found and len(places) < len(entries):
        raise InputError("some sensors have x, y and others latitude, longitude; give the map's origin to join them")
    return middle(found) if found else None


def _sensors(
    entries: list[dict[str, Any]], rows: list[str], defaults: dict[str, Any], origin: Origin | None
) -> tuple[Sensor, ...]:
    with blaming("sensor_defaults"):
        defaults = {key: values.number(v, key) if key in QUANTITY_KEYS else v for key, v in defaults.items()}
    sensors: dict[str, Sensor] = {}
    for entry, row in zip(entries, rows, strict=True):
        try:
            sensor = read_sensor(entry, defaults, origin)
            if sensor.id in sensors:
                first = rows[list(sensors).index(sensor.id)]
                cure = "rename one, choose ids with --column id=NAME, or have the sensors numbered with --column id="
                raise InputError(f"this id is repeated from {first}; {cure}")
        except InputError as error:
            name = f" (id {entry['id'][:40]!r})" if isinstance(entry.get("id"), str) and entry["id"] else ""
            raise type(error)(f"{row}{name}: {error}") from None
        sensors[sensor.id] = sensor
    return tuple(sensors.values())


def read_sensor(entry: dict[str, Any], defaults: dict[str, Any], origin: Origin | None) -> Sensor:
    own = {key: value for key, value in entry.items() if key == "id" or not values.is_null(value)}
    if not _RATE_KEYS.isdisjoint(own):
        defaults = {key: value for key, value in defaults.items() if key not in _CONSUMPTION_KEYS}
    entry = data_sheet.without_what_is_replaced(defaults, own) | own
    entry = data_sheet.in_joules_and_watts(entry)
    if "id" not in entry:
        raise InputError("it has no id")
    capacity_j = values.number(entry.get("capacity_j", DEFAULT_CAPACITY_J), "capacity_j")
    quantities: dict[str, Any] = {
        key: value.of_capacity * capacity_j if isinstance(value, Share) else values.number(value, key)
        for key, value in entry.items()
        if key in QUANTITY_KEYS
    }
    if "approach" in entry:
        with blaming("approach"):
            quantities["approach"] = read_pose(entry["approach"], "approach", origin)
    if "voltage_curve" in entry:
        quantities["voltage_curve"] = read_curve(entry["voltage_curve"])
    if "cell" in entry:
        quantities["cell"] = values.text(entry["cell"], "cell")
    x, y = position(entry, origin)
    return Sensor(values.text(entry["id"], "id"), x, y, **quantities)


def read_curve(value: Any) -> str | Points:
    """A name or a list of points. A cell or a parameter holds the list as text."""
    if isinstance(value, str) and value.lstrip().startswith("["):
        with blaming("voltage_curve"):
            value = parse_yaml(value)
    if isinstance(value, str):
        return value.strip()
    points = list(value) if isinstance(value, list | tuple) else [value]
    if not all(isinstance(point, list | tuple) and len(point) == 2 for point in points):
        raise InputError("voltage_curve must be a name such as li-ion, or points such as [[3.0, 0], [4.2, 1]]")
    return tuple(
        (values.number(a, "voltage_curve's volts"), values.number(b, "voltage_curve's share")) for a, b in points
    )


def _place(data: dict[str, Any], name: str, origin: Origin | None) -> Point | None:
    entry = section(data, name)
    with blaming(name):
        return position(entry, origin) if entry else None


def _with_stand_notice(scenario: Scenario, floor: Floor) -> Scenario:
    usual_m = floor.coil_reach_m or floor.robot_radius_m + USUAL_REACH_M
    far = [f"{s.id!r} ({m:.2f} m)" for s in scenario.sensors if (m := math.dist(s.stand[:2], (s.x, s.y))) > usual_m]
    notice = f"a robot stands more than {usual_m:g} m from {some(far)}; set coil_reach_m to what its coil reaches"
    return replace(scenario, notices=(*scenario.notices, notice)) if far else scenario
