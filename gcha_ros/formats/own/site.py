"""The keys of a scenario that describe the robots, their hours and their stations."""

from __future__ import annotations

from dataclasses import asdict, fields
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats import values
from gcha_ros.formats.files import blaming
from gcha_ros.formats.geography.positions import POSITION_KEYS, position
from gcha_ros.ground.points import Origin, Pose
from gcha_ros.limits import MAX_STATIONS
from gcha_ros.model.hours import Hours
from gcha_ros.model.presets import KEYS as PRESET_KEYS
from gcha_ros.model.presets import PRESETS
from gcha_ros.model.scenario import Charger, Station

CHARGER_KEYS = tuple(field.name for field in fields(Charger))
HOURS_KEYS = tuple(field.name for field in fields(Hours))
_ALWAYS_LISTED = ("speed_mps", "battery_j", "move_j_per_m")
_LATER_KEYS = ("idle_w", "recharge_w", "preset")


def read_charger(given: dict[str, Any]) -> Charger:
    """A `recharge_w` of none says that a preset's battery is swapped after all."""
    swapped = str(given.get("recharge_w")).strip().lower() == "none" and "recharge_w" in given
    numbers: dict[str, Any] = {
        key: None if key == "recharge_w" and swapped else values.number(value, key)
        for key, value in given.items()
        if key != "preset"
    }
    return Charger.of(values.text(given["preset"], "preset"), **numbers) if "preset" in given else Charger(**numbers)


def charger_data(charger: Charger) -> dict[str, Any]:
    """Without the later keys where they say nothing, so that such a file is what it always was."""
    data = {key: value for key, value in asdict(charger).items() if key not in _LATER_KEYS or value or charger.preset}
    return data | ({"recharge_w": "none"} if charger.preset and charger.recharge_w is None else {})


def chosen(charger: dict[str, Any]) -> dict[str, Any]:
    """Without the figures that only repeat the defaults or its own preset. Another preset may replace those."""
    with blaming("charger"):
        usual = charger_data(read_charger({key: charger[key] for key in ("preset",) if key in charger}))
        own = charger_data(read_charger(charger))
    return {key: value for key, value in charger.items() if key not in PRESET_KEYS or own.get(key) != usual.get(key)}


def preset_warnings(charger: Charger) -> list[str]:
    """A file that spells out the default robot's figures overrides its own preset, which is rarely what was meant."""
    if charger.preset is None:
        return []
    default, figures = Charger(), PRESETS[charger.preset].values
    keys = [key for key in _ALWAYS_LISTED if getattr(charger, key) == getattr(default, key) != figures[key]]
    if not keys:
        return []
    listed = ", ".join(f"{key} {getattr(charger, key):g}" for key in keys)
    return [
        f"the preset {charger.preset} is overridden by the figures of the paper's robot: {listed}; "
        "delete those from `charger` to get the preset's"
    ]


def read_hours(given: dict[str, Any]) -> Hours | None:
    if not given:
        return None
    values.mapping(given, "it", required=("open", "close"))
    days = given.get("days", ())
    if days == [] or not isinstance(days, str | list | tuple):
        raise InputError("days must list at least one day, as in [mon, tue], or be left out")
    zone = values.text(given["timezone"], "timezone") if "timezone" in given else None
    return Hours(given["open"], given["close"], days if isinstance(days, str) else tuple(days), zone)  # type: ignore[arg-type]


def hours_data(hours: Hours) -> dict[str, Any]:
    return {key: list(value) if key == "days" else value for key, value in asdict(hours).items() if value}


def read_stations(given: Any, origin: Origin | None) -> tuple[Station, ...]:
    if values.is_null(given):
        return ()
    entries = values.sequence(given, "stations")
    if not 0 < len(entries) <= MAX_STATIONS:
        raise InputError(f"stations must list 1 to {MAX_STATIONS} stations, or be left out")
    stations = []
    for number, entry in enumerate(entries, 1):
        with blaming(f"stations, number {number}"):
            entry = values.mapping(entry, "it", ("id", *POSITION_KEYS, "docks"))
            docks = [] if values.is_null(entry.get("docks")) else values.sequence(entry["docks"], "docks")
            with blaming("docks"):
                poses = tuple(read_pose(dock, "a dock", origin) for dock in docks)
            stations.append(
                Station(values.text(entry.get("id", f"station_{number}"), "id"), *position(entry, origin), poses)
            )
    return tuple(stations)


def read_pose(given: Any, name: str, origin: Origin | None) -> Pose:
    entry = values.mapping(given, name, (*POSITION_KEYS, "yaw"))
    return Pose(*position(entry, origin), values.number(entry.get("yaw", 0), "yaw"))


def station_data(station: Station) -> dict[str, Any]:
    docks = {"docks": [dock._asdict() for dock in station.docks]} if station.docks else {}
    return {"id": station.id, "x": station.x, "y": station.y} | docks
