"""Opens any input. Its content decides the format, not its name."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats.archives import is_archive, kml_within
from gcha_ros.formats.document import parse_json, parse_yaml
from gcha_ros.formats.files import blaming, decode, read_bytes
from gcha_ros.formats.geography.geojson import is_geojson, read_points
from gcha_ros.formats.geography.geoxml import is_xml, read_xml, text_of
from gcha_ros.formats.geography.osm import from_elements, is_overpass
from gcha_ros.formats.own.plan_file import is_plan, read_plan
from gcha_ros.formats.own.scenario_reader import TOP_KEYS, read_scenario, section
from gcha_ros.formats.own.scenario_writer import scenario_data
from gcha_ros.formats.own.settings import anchored, overlaid, setting
from gcha_ros.formats.tables.delimited import find_separator, read_delimited
from gcha_ros.formats.tables.source import Hints, Source
from gcha_ros.formats.tables.tsplib import is_tsplib, read_tsplib
from gcha_ros.formats.tables.workbook import read_workbook
from gcha_ros.formats.values import is_null, mapping
from gcha_ros.model.plan import Plan
from gcha_ros.model.presets import PRESETS
from gcha_ros.model.scenario import Scenario

EXAMPLE = Path(__file__).parents[1] / "examples" / "field100.yaml"
_SCENARIO_KEY = re.compile(rf"^[ \t]*[\"']?({'|'.join(TOP_KEYS)})[\"']?\s*:", re.MULTILINE | re.IGNORECASE)
_STANDS_FOR = {"capacity_wh": "capacity_j", "capacity_mah": "capacity_j", "lifetime_days": "consumption_w"}
_DOCUMENT_SUFFIXES = (".yaml", ".yml", ".json", ".geojson")


@dataclass(frozen=True)
class Input:
    """A file, and what to lay over it: first `config`, then `settings`. The path `example` is the included field."""

    path: Path
    config: Path | None = None
    settings: Mapping[str, object] = field(default_factory=dict)
    hints: Hints = field(default_factory=Hints)

    def load(self) -> Scenario | Plan:
        """A plan file gives a plan, unless its scenario is changed."""
        layers = self._layers()
        path = EXAMPLE if str(self.path) == "example" and not self.path.is_file() else self.path
        with blaming(self.path):
            source = _read(path, self.hints)
            if is_plan(source.data):
                plan = read_plan(source.data)
                if not layers:
                    return plan
                source.data = source.data["scenario"]
            source.data = anchored(source.data, path.parent)
            return self._under(layers, source)

    def laid_over(self, scenario: Scenario) -> Scenario:
        """With `config` and `settings` applied to a scenario that stands for the file."""
        if not (layers := self._layers()):
            return scenario
        with blaming(self.path):
            changed = self._under(layers, Source(scenario_data(scenario)))
        return replace(changed, notices=tuple(dict.fromkeys((*scenario.notices, *changed.notices))))

    def _layers(self) -> list[dict[str, Any]]:
        layers = [load_config(self.config)] if self.config else []
        # A preset fills in what is not given, so it lies below the other settings, wherever it stands among them.
        pairs = sorted(self.settings.items(), key=lambda pair: pair[0] != "charger.preset")
        return layers + [setting(*pair) for pair in pairs]

    def _under(self, layers: list[dict[str, Any]], source: Source) -> Scenario:
        for layer in layers:
            source.data = overlaid(source.data, layer)
        source.skip_unplaced, source.volts = self.hints.skip_unplaced, self.hints.volts
        told_defaults = dict.fromkeys(key for layer in layers for key in section(layer, "sensor_defaults"))
        if "consumption_w" in told_defaults:
            _drop_lifetimes_if_all_have_one(source)
        scenario = read_scenario(source)
        notices = [
            f"sensor_defaults.{key} changes nothing: every sensor has its own {own}"
            for key in told_defaults
            for own in dict.fromkeys((key, _STANDS_FOR.get(key, key)))
            if scenario.sensors and all(not is_null(entry.get(own)) for entry in source.data["sensors"])
        ]
        if scenario.charger.preset and any("preset" in section(layer, "charger") for layer in layers):
            figures, told = (
                PRESETS[scenario.charger.preset].values,
                {key for layer in layers for key in section(layer, "charger")},
            )
            kept = [
                key for key, value in figures.items() if getattr(scenario.charger, key) != value and key not in told
            ]
            notices += [f"the file's own charger.{key} is kept in place of the preset's" for key in kept]
        return replace(scenario, notices=(*scenario.notices, *notices)) if notices else scenario

    def scenario(self) -> Scenario:
        loaded = self.load()
        return loaded.scenario if isinstance(loaded, Plan) else loaded


def _drop_lifetimes_if_all_have_one(source: Source) -> None:
    """A consumption that is laid over such a file would change nothing, so it is meant in their place."""
    entries = source.data.get("sensors")
    if not isinstance(entries, list) or not entries:
        return
    if all(isinstance(entry, dict) and not is_null(entry.get("lifetime_days")) for entry in entries):
        source.data["sensors"] = [entry | {"lifetime_days": None} for entry in entries]
        source.notices.append("the sensors' lifetimes are not used, since sensor_defaults.consumption_w is given")


def load_plan(path: Path) -> Plan:
    with blaming(path):
        data = load_document(path)
        if isinstance(data, dict) and "sensors" in data:
            raise InputError("it is a scenario, not a plan; make one with gcha plan FILE -o plan.json")
        return read_plan(data)


def load_config(path: Path, with_sensors: bool = False) -> dict[str, Any]:
    with blaming(path):
        data = anchored(load_document(path) or {}, path.parent)
        if not with_sensors and data.pop("sensors", None):
            raise InputError("a config is a scenario without sensors; remove them, or give this file as the input")
        return data


def load_document(path: Path) -> Any:
    return _parse(decode(read_bytes(path), None, []), path)


def _parse(text: str, path: Path) -> Any:
    if not text[:1000].lstrip().startswith(("{", "[")):
        return parse_yaml(text)
    try:
        return parse_json(text)
    except InputError as error:
        # YAML in flow style starts like JSON.
        if "not valid JSON" not in str(error) or path.suffix.lower().endswith("json"):
            raise
        return parse_yaml(text)


def _read(path: Path, hints: Hints) -> Source:
    content = read_bytes(path)
    if is_archive(content):
        if (kml := kml_within(content)) is None:
            return read_workbook(content, hints)
        content = kml
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old .xls workbook, or one with a password; save it as xlsx or CSV")
    notices: list[str] = []
    text = text_of(content, hints.encoding, notices)
    del content
    if not text or text.isspace():
        raise InputError("it is empty")
    head = text[:10_000]
    looks_like_document = head.lstrip().startswith(("{", "[")) or _SCENARIO_KEY.search(head)
    if is_xml(text):
        source = read_points(read_xml(text), hints)
    elif is_tsplib(text):
        source = read_tsplib(text, hints)
    elif (looks_like_document or path.suffix.lower() in _DOCUMENT_SUFFIXES) and not _is_titled_table(head, path, hints):
        data = _parse(text, path)
        data = from_elements(data["elements"]) if is_overpass(data) else data
        if is_geojson(data):
            source = read_points(data, hints)
        elif hints.columns:
            raise InputError("--column is for tables and GeoJSON; in a scenario file, rename the key")
        else:
            source = Source({"sensors": data} if isinstance(data, list) else mapping(data, "the scenario"))
    else:
        source = read_delimited(text, hints)
    source.notices[:0] = notices
    return source


def _is_titled_table(head: str, path: Path, hints: Hints) -> bool:
    """A table's title may start like a document, as in "Sensors: north field"."""
    return (
        path.suffix.lower() in (".csv", ".tsv", ".txt")
        and "x:" not in head
        and '"x":' not in head
        and bool(find_separator(head, hints))
    )
