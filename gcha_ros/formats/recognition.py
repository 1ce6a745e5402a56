"""Tells what kind of file an input is, and has it read. Its content decides that, not its name."""

from __future__ import annotations

import re
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from gcha_ros.errors import InputError, some
from gcha_ros.formats.archives import Archive, is_archive
from gcha_ros.formats.document import parse_json, parse_yaml
from gcha_ros.formats.files import blaming, read_bytes
from gcha_ros.formats.geography.containers import as_geojson, binary_features, zipped_shapefiles
from gcha_ros.formats.geography.crs import convert_table
from gcha_ros.formats.geography.geojson import is_geojson, read_points
from gcha_ros.formats.geography.geoxml import is_xml, read_xml, text_of
from gcha_ros.formats.geography.layers import Want
from gcha_ros.formats.geography.positions import POSITION_KEYS
from gcha_ros.formats.ground.layouts import read_layout
from gcha_ros.formats.other_kinds import refuse_folder, refuse_other_kinds
from gcha_ros.formats.own.scenario_reader import SENSOR_KEYS, TOP_KEYS
from gcha_ros.formats.tables.delimited import find_separator, read_delimited
from gcha_ros.formats.tables.ods import read_ods
from gcha_ros.formats.tables.records import read_records
from gcha_ros.formats.tables.source import Hints, Source
from gcha_ros.formats.tables.tsplib import is_tsplib, read_tsplib
from gcha_ros.formats.tables.workbook import read_workbook
from gcha_ros.formats.values import mapping
from gcha_ros.limits import MAX_UNPACKED_BYTES

_SCENARIO_KEY = re.compile(rf"^[ \t]*[\"']?({'|'.join(TOP_KEYS)})[\"']?\s*:", re.MULTILINE | re.IGNORECASE)
_DOCUMENT_SUFFIXES = (".yaml", ".yml", ".json", ".geojson")
# A key that is this much like `sensors`, or like one that only our sensors have, is taken for that key or a slip.
_ALIKE, _SOMEWHAT_ALIKE = 0.85, 0.65
_ONLY_OURS = [key for key in SENSOR_KEYS if key not in ("id", *POSITION_KEYS)]


def read_source(path: Path, hints: Hints) -> Source:
    refuse_folder(path)
    content = read_bytes(path)
    if not is_archive(content):
        return _read_file(content, path, path, hints)
    archive = Archive(content)
    if archive.is_xlsx:
        return _converted(read_workbook(content, hints), hints)
    if archive.is_ods:
        return _converted(read_ods(archive.read("content.xml", most_bytes=MAX_UNPACKED_BYTES), hints), hints)
    if features := zipped_shapefiles(archive, Want.POINTS, hints.sheet, hints.encoding):
        return read_points(features, hints)
    member = archive.main_member()
    with blaming(member):
        return _read_file(archive.read(member), Path(member), None, hints)


def _read_file(content: bytes, name: Path, path: Path | None, hints: Hints) -> Source:
    """One that came out of an archive has a `name`, and no `path`."""
    if features := binary_features(content, path, Want.POINTS, hints.sheet, hints.encoding):
        return read_points(features, hints)
    refuse_other_kinds(content)
    notices: list[str] = []
    text = text_of(content, hints.encoding, notices)
    if not text or text.isspace():
        raise InputError("it is empty")
    head = text[:10_000]
    looks_like_document = head.lstrip().startswith(("{", "[")) or _SCENARIO_KEY.search(head)
    if is_xml(text):
        source = read_points(read_xml(text), hints)
    elif is_tsplib(text):
        source = _converted(read_tsplib(text, hints), hints)
    elif (looks_like_document or name.suffix.lower() in _DOCUMENT_SUFFIXES) and not _is_titled_table(head, name, hints):
        source = _read_document(as_geojson(parse_document(text, name)), hints)
    else:
        source = _converted(read_delimited(text, hints), hints)
    source.notices[:0] = notices
    return source


def _converted(source: Source, hints: Hints) -> Source:
    if definition := hints.crs or source.crs:
        convert_table(source, definition)
    return source


def _read_document(data: Any, hints: Hints) -> Source:
    if is_geojson(data):
        return read_points(data, hints)
    if not _is_ours(data):
        if graph := _graph_kind(data):
            raise InputError(f"it is {graph}, which holds roads and no sensors; give it with --set roads=FILE")
        if found := read_records(data, hints):
            return _with_our_keys(_converted(found[0], hints), data, found[1])
        if isinstance(data, list) and isinstance(data[0], dict) and data[0].keys().isdisjoint(POSITION_KEYS):
            raise InputError(
                f"its entries have no key that is known as a position, only {some([repr(key) for key in data[0]])}; "
                "name them with --column x=KEY --column y=KEY, or --column latitude=KEY --column longitude=KEY"
            )
    if hints.columns or hints.crs:
        flag, cure = ("--column", "rename the key") if hints.columns else ("--crs", "give latitude and longitude")
        raise InputError(f"{flag} is for tables and GeoJSON; in a scenario file, {cure}")
    if data == []:
        raise InputError("it is empty: its list holds no sensors")
    return Source({"sensors": data} if isinstance(data, list) else mapping(data, "the scenario"))


def _graph_kind(data: Any) -> str:
    try:
        found = read_layout(data)
    except InputError:
        return ""
    return found[1] if found else ""


def _is_ours(data: Any) -> bool:
    """Whether it is meant as a scenario or a plan, so that an unknown key in it is a slip."""
    if isinstance(data, list):
        return all(isinstance(entry, dict) and "id" in entry and entry.keys() <= SENSOR_KEYS.keys() for entry in data)
    if not isinstance(data, dict) or str(data.get("format", "")).startswith("gcha"):
        return True
    keys = {key.strip().lower(): value for key, value in data.items()}
    if "sensors" not in keys:
        return any(get_close_matches(key, ["sensors"], 1, _ALIKE) for key in list(keys)[:100])
    first = keys["sensors"][0] if isinstance(keys["sensors"], list) and keys["sensors"] else {}
    if isinstance(keys["sensors"], dict) or not isinstance(first, dict):
        return False
    own = {key.strip().lower() for key in first}
    if own <= SENSOR_KEYS.keys():
        return True
    if "id" not in own or own.isdisjoint(("x", "latitude", "lat")):
        return False
    # Many programs list sensors with an id and a position. Only something more shows that it is meant for us.
    has_a_setting = any(key in TOP_KEYS and key != "sensors" for key in keys)
    return has_a_setting or any(get_close_matches(key, _ONLY_OURS, 1, _SOMEWHAT_ALIKE) for key in list(own)[:100])


def _with_our_keys(source: Source, data: Any, used: list[str]) -> Source:
    """Beside sensors in another form, a document may have a scenario's other keys, such as `charger`."""
    if isinstance(data, dict):
        rest = data.keys() - {*used, "format"}
        source.data |= {key: value for key, value in data.items() if key in rest and key in TOP_KEYS}
        if unused := [repr(key) for key in data if key in rest and key not in TOP_KEYS]:
            source.notices.append(f"keys not used: {some(unused)}")
    return source


def parse_document(text: str, path: Path) -> Any:
    if not text[:1000].lstrip().startswith(("{", "[")):
        return parse_yaml(text)
    try:
        return parse_json(text)
    except InputError as error:
        # YAML in flow style starts like JSON.
        if "not valid JSON" not in str(error) or path.suffix.lower().endswith("json"):
            raise
        return parse_yaml(text)


def _is_titled_table(head: str, path: Path, hints: Hints) -> bool:
    """A table's title may start like a document, as in "Sensors: north field"."""
    return (
        path.suffix.lower() in (".csv", ".tsv", ".txt")
        and "x:" not in head
        and '"x":' not in head
        and bool(find_separator(head, hints))
    )
