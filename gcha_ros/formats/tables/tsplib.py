"""TSPLIB files with coordinates in a plane, taken as metres."""

from __future__ import annotations

import re

from gcha_ros.errors import InputError
from gcha_ros.formats.files import require_few_lines
from gcha_ros.formats.tables.cells import read_sensors
from gcha_ros.formats.tables.columns import recognise
from gcha_ros.formats.tables.rows import Row
from gcha_ros.formats.tables.source import Hints, Source
from gcha_ros.model.scenario import require_sensor_count

_SECTION = re.compile(r"^[ \t]*NODE_COORD_SECTION[ \t:]*$", re.MULTILINE | re.IGNORECASE)
_MARK = re.compile(r"^[ \t]*(NODE_COORD_SECTION|EDGE_WEIGHT_TYPE)", re.MULTILINE | re.IGNORECASE)
_DEPOTS = re.compile(r"^[ \t]*DEPOT_SECTION[ \t:]*$([-\d\s]*)", re.MULTILINE | re.IGNORECASE)
_PLANAR = ("EUC_2D", "CEIL_2D", "ATT")
_HEADERS = ("id", "x_m", "y_m")


def is_tsplib(text: str) -> bool:
    return bool(_MARK.search(text[:10_000]))


def read_tsplib(text: str, hints: Hints) -> Source:
    require_few_lines(text)
    section = _SECTION.search(text)
    head = text[: section.start() if section else 10_000]
    facts = {key.strip().upper(): value.strip() for key, _, value in (line.partition(":") for line in head.split("\n"))}
    kind = facts.get("EDGE_WEIGHT_TYPE", "EUC_2D").upper()
    if section is None or kind not in _PLANAR:
        raise InputError(
            f"TSPLIB needs a NODE_COORD_SECTION and an EDGE_WEIGHT_TYPE of {', '.join(_PLANAR)}, not {kind}"
        )
    rows: list[Row] = []
    for number, line in enumerate(re.finditer(r"(.*)\n?", text[section.end() :]), head.count("\n") + 1):
        cells = line[1].split(maxsplit=3)
        if cells and re.fullmatch(r"EOF|\w+_SECTION:?", cells[0].upper()):
            break
        if cells and len(cells) != 3:
            raise InputError(f"row {number} must read id x y")
        if cells:
            rows.append(Row(f"row {number}", list(cells)))
            require_sensor_count(len(rows))
    if facts.get("DIMENSION", str(len(rows))) != str(len(rows)):
        raise InputError(f"DIMENSION is {facts['DIMENSION']}, and {len(rows)} nodes follow; is the file cut short?")
    source = read_sensors(rows, recognise(_HEADERS, {}), _HEADERS, hints)
    source.notices[0] = "TSPLIB: every node is a sensor, and coordinates are metres"
    if depots := _DEPOTS.search(text):
        _make_stations(source, [name for name in depots[1].split() if name != "-1"])
    return source


def _make_stations(source: Source, depots: list[str]) -> None:
    nodes = {sensor["id"]: (sensor, row) for sensor, row in zip(source.data["sensors"], source.rows, strict=True)}
    if unknown := [name for name in depots if name not in nodes]:
        raise InputError(f"DEPOT_SECTION names node {unknown[0]}, which has no coordinates")
    stations = [nodes[name][0] for name in dict.fromkeys(depots)]
    if len(stations) > 1:
        source.data["stations"] = stations
    elif stations:
        source.data["station"] = {axis: stations[0].get(axis) for axis in "xy"}
    kept = [
        (sensor, row)
        for sensor, row in zip(source.data["sensors"], source.rows, strict=True)
        if sensor["id"] not in depots
    ]
    source.data["sensors"], source.rows = [sensor for sensor, _ in kept], [row for _, row in kept]
    source.notices[0] = "CVRPLIB: the depot is the station, coordinates are metres, and demands are not used"
