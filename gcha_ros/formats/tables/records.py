"""Sensors in the JSON or YAML of another program: under any key, in a list or by name, as records or as bare pairs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from gcha_ros.errors import InputError, some
from gcha_ros.formats.files import blaming
from gcha_ros.formats.numbers import is_number
from gcha_ros.formats.tables.columns import key_named, name_of
from gcha_ros.formats.tables.rows import TITLE_ROWS, Cell, Row
from gcha_ros.formats.tables.source import Hints, Source
from gcha_ros.formats.tables.table import AS_ANGLES, header_row, read_table
from gcha_ros.formats.values import suggestion
from gcha_ros.limits import MAX_COLUMNS, MAX_VALUES
from gcha_ros.model.scenario import require_sensor_count

_SENSORS = ("sensors", "sensornodes", "nodes", "motes", "devices")
_STATION = ("basestation", "station", "chargingstation", "depot", "base", "bs", "sink")
# Under these a record holds its position, so their own names add nothing to a column's.
_POSITION = (
    "position",
    "pos",
    "location",
    "loc",
    "coordinates",
    "coords",
    "coord",
    "point",
    "pose",
    "xy",
    "gps",
    "geo",
)
# Simulators of rechargeable networks give every node's battery under this key, in joules.
_BATTERY, _ITS_KEYS = "node_phy_spe", {"capacity": "capacity_j", "threshold": "reserve_j"}
_ANGLES = ({"lat", "latitude"}, {"lon", "lng", "long", "longitude"})
_DEEPEST = 4
Record = dict[str, Cell]


def read_records(data: Any, hints: Hints) -> tuple[Source, list[str]] | None:
    """With the top-level keys that it has used. None if the document holds no such sensors."""
    tables = {path: entries for path, entries in _collections(data, ()) if _holds_places(entries, hints)}
    if not tables:
        return None
    path = _chosen(list(tables), hints)
    entries, top = tables[path], data if path and isinstance(data, dict) else {}
    require_sensor_count(len(entries))
    station = next((key for name in _STATION for key in top if name_of(key) == name and _is_a_place(top[key])), None)
    if not path and isinstance(entries, dict):
        station = next((key for key in entries if name_of(key) in _STATION), None)
        top, entries = entries, {key: entry for key, entry in entries.items() if key != station}
    with blaming(f"key {'.'.join(path)!r}" if path else "its entries"):
        source = read_table(_rows(entries), replace(hints, sheet=None, decimal=hints.decimal or "."))
    used = list(path[:1]) or list(top)
    if path:
        source.notices.insert(0, f"the sensors are those under the key {'.'.join(path)!r}")
    if station:
        source.data["station"] = _station(top[station], source, hints)
        source.notices.append(f"the station is at the key {station!r}")
        used.append(station)
    if isinstance(battery := top.get(_BATTERY), dict):
        source.data["sensor_defaults"] = {ours: battery[key] for key, ours in _ITS_KEYS.items() if key in battery}
        source.notices.append(f"of the key {_BATTERY!r}, only capacity and threshold are used, in joules")
        used.append(_BATTERY)
    return source, used


def _collections(data: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each list, and each mapping that holds only records or pairs."""
    if isinstance(data, list):
        yield path, data
    elif isinstance(data, dict) and len(path) <= _DEEPEST:
        first = list(islice(data.values(), TITLE_ROWS))
        places = sum(map(_is_a_place, first))
        # A few may lack their position, which is then named.
        is_keyed = places == len(first) or (places > max(len(first) / 2, 1) and all(isinstance(v, dict) for v in first))
        if first and is_keyed:
            yield path, data
        else:
            for key, value in data.items():
                yield from _collections(value, (*path, key))


def _is_a_pair(value: Any) -> bool:
    """A third number is a height."""
    return isinstance(value, list) and len(value) in (2, 3) and all(isinstance(v, str) and is_number(v) for v in value)


def _is_a_place(value: Any) -> bool:
    if not isinstance(value, dict):
        return _is_a_pair(value)
    keys = {key_named(header)[0] for header in _record(value)}
    return keys >= {"x", "y"} or keys >= {"latitude", "longitude"}


def _holds_places(entries: Any, hints: Hints) -> bool:
    first = islice(entries.values() if isinstance(entries, dict) else entries, TITLE_ROWS - 1)
    items = [item for item in first if isinstance(item, dict) or _is_a_pair(item)]
    return bool(items) and header_row(list(_rows(items)), hints) is not None


def _chosen(paths: list[tuple[str, ...]], hints: Hints) -> tuple[str, ...]:
    by_name = {".".join(path): path for path in paths}
    if hints.sheet is not None:
        if hints.sheet not in by_name:
            raise InputError(f"it has no sensors under the key {hints.sheet!r}; {suggestion(hints.sheet, by_name)}")
        return by_name[hints.sheet]
    for name in _SENSORS:
        if usual := [path for path in paths if path and name_of(path[-1]) == name]:
            paths = usual
            break
    if len(paths) > 1:
        names = some([repr(".".join(path)) for path in paths])
        raise InputError(f"the keys {names} each hold places; choose the sensors with --sheet KEY")
    return paths[0]


def _record(entry: Any, prefix: str = "", depth: int = 0) -> Record:
    """Flat, with a column for each value."""
    if _is_a_pair(entry):
        return {f"{prefix}x": entry[0], f"{prefix}y": entry[1]}
    own: Record = {}
    inner: Record = {}
    for key, value in entry.items():
        if isinstance(value, dict) or _is_a_pair(value):
            if depth < _DEEPEST:
                inner = _record(value, prefix if name_of(key) in _POSITION else f"{prefix}{key}_", depth + 1) | inner
        elif not isinstance(value, list):
            own[prefix + key] = "" if value is None else str(value)
    # Open-data portals give a position twice, as in lat and location.latitude.
    for names in _ANGLES if inner else ():
        if not names.isdisjoint(own):
            inner = {header: value for header, value in inner.items() if header not in names}
    return inner | own


def _rows(entries: Any) -> Iterator[Row]:
    named = entries.items() if isinstance(entries, dict) else enumerate(entries, 1)
    records: list[tuple[str, Record]] = []
    for name, entry in named:
        where = f"entry {name!r}"[:60]
        if not (isinstance(entry, dict) or _is_a_pair(entry)):
            raise InputError(f"{where} is neither a record nor a pair of numbers, as the others are")
        own_name: Record = {"id": name} if isinstance(name, str) else {}
        records.append((where, own_name | _record(entry)))
    headers = list(dict.fromkeys(header for _, record in records for header in record))
    if len(headers) > MAX_COLUMNS or len(headers) * len(records) > MAX_VALUES:
        raise InputError(f"its entries have more than the limit of {MAX_COLUMNS:,} keys or {MAX_VALUES:,} values")
    yield Row("the keys", list(headers))
    for where, record in records:
        # An entry with nothing in it must not pass for a blank row.
        yield Row(where, [record.get(header, "") for header in headers] if any(record.values()) else ["-"])


def _station(place: Any, sensors: Source, hints: Hints) -> dict[str, Any]:
    """Two bare numbers mean what the sensors' do."""
    given = {key_named(header)[0]: value for header, value in _record(place).items()}
    renamed = AS_ANGLES.get(hints.positions or "", {}) if "x" not in sensors.data["sensors"][0] else {}
    return {renamed.get(key, key): given[key] for key in ("x", "y", "latitude", "longitude") if key in given}
