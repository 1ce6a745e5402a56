"""YAML and JSON, within limits. Every scalar stays text, so that ids such as 007 and no survive."""

from __future__ import annotations

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from typing import Any

import yaml

from gcha_ros.errors import InputError
from gcha_ros.limits import MAX_NESTING, MAX_SENSORS, MAX_VALUES
from gcha_ros.model.scenario import require_sensor_count

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TOO_DEEP = f"it is nested more than the limit of {MAX_NESTING} levels deep"
_TOO_MANY = f"it holds more than the limit of {MAX_VALUES:,} values"
# In a line's indentation, or after its dash or a key. Word processors and web pages put these in.
_ODD_SPACE = re.compile(r"""^(?: *-? {0,9}|[^#"'\n]*?:)([\u00a0\u2000-\u200b\u202f\u3000])""", re.MULTILINE)
_LARGE_FORMATS = ('"gcha-plan/', '"gcha-state/')
_POSITION_KEYS = ("x", "latitude", "lat", "geometry")


def parse_json(text: str) -> Any:
    ours = any(mark in text[:4096] for mark in _LARGE_FORMATS)
    if not ours and text.count(",") > MAX_VALUES:
        raise InputError(_TOO_MANY)
    places = 0

    def build(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        nonlocal places
        mapping = dict(pairs)
        if len(mapping) < len(pairs):
            raise InputError(f"the key {Counter(key for key, _ in pairs).most_common(1)[0][0]!r} is given twice")
        if not ours and "yaw" not in mapping and not mapping.keys().isdisjoint(_POSITION_KEYS):
            places += 1
            # A sensor may hold a second position: its approach pose, or GeoJSON properties.
            require_sensor_count(places // 2)
        return mapping

    try:
        number = float if ours else str
        return json.loads(text, object_pairs_hook=build, parse_float=number, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and text[error.pos] in "{[":
            raise InputError(
                "it holds one JSON value after another, as JSON Lines do; join them with `jq -s .`"
            ) from None
        sign = text[error.pos : error.pos + 1]
        why = error.msg if sign.isascii() else f"it has a {unicodedata.name(sign, 'sign').lower()}; retype that"
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {why}") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None


def parse_yaml(text: str) -> Any:
    if text.count("\n- ") + text.count(" - {") + text.count(" - id:") > 2 * MAX_SENSORS + 1000:
        require_sensor_count(MAX_SENSORS + 1)
    if not text.isascii() and (found := _ODD_SPACE.search(text)):
        line, name = text.count("\n", 0, found.end()) + 1, unicodedata.name(found[1]).lower()
        raise InputError(f"line {line} has a {name}, which YAML takes for a letter; type a plain space")
    try:
        return _YamlBuilder(yaml.parse(text, Loader=_LOADER)).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = f"line {mark.line + 1}, column {mark.column + 1}: " if mark else ""
        if mark and "\t" in "".join(text.split("\n", mark.line + 1)[mark.line : mark.line + 1])[: mark.column + 1]:
            raise InputError(f"line {mark.line + 1} has a tab, which YAML does not allow there; use spaces") from None
        raise InputError(f"{where}not valid YAML: {error.problem}") from None
    except yaml.YAMLError as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}") from None


class _YamlBuilder:
    """Builds from parser events, and counts each alias at the size that it expands to."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def document(self) -> Any:
        found = [self._value(next(self._events), 0) for event in self._events if type(event) is yaml.DocumentStartEvent]
        found = [document for document in found if document != ""]
        if len(found) > 1:
            raise InputError("it holds several YAML documents; keep one")
        return found[0] if found else None

    def _value(self, event: Any, depth: int) -> Any:
        before = self._values
        self._values += 1
        kind = type(event)
        if kind is yaml.ScalarEvent:
            value = event.value
        elif kind is yaml.AliasEvent:
            return self._alias(event)
        elif depth >= MAX_NESTING or before > MAX_VALUES:
            raise InputError(f"line {event.start_mark.line + 1}: {_TOO_DEEP if depth >= MAX_NESTING else _TOO_MANY}")
        elif kind is yaml.SequenceStartEvent:
            value = []
            while type(item := next(self._events)) is not yaml.SequenceEndEvent:
                value.append(self._value(item, depth + 1))
                if len(value) > MAX_SENSORS:
                    require_sensor_count(len(value))
        else:
            value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _alias(self, event: Any) -> Any:
        where = f"line {event.start_mark.line + 1}"
        if event.anchor not in self._anchors:
            raise InputError(f"{where}: the alias *{event.anchor} names nothing that is complete before it")
        value, size = self._anchors[event.anchor]
        self._values += size
        if self._values > MAX_VALUES:
            raise InputError(f"{where}: with its aliases expanded, {_TOO_MANY}")
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while type(event := next(self._events)) is not yaml.MappingEndEvent:
            key = self._value(event, depth + 1)
            if not isinstance(key, str) or key in mapping or len(mapping) > MAX_SENSORS:
                problem = f"the key {key!r} is given twice" if isinstance(key, str) else "a key must be plain text"
                raise InputError(
                    f"line {event.start_mark.line + 1}: {_TOO_MANY if len(mapping) > MAX_SENSORS else problem}"
                )
            mapping[key] = self._value(next(self._events), depth + 1)
        merged = mapping.pop("<<", [])
        for base in merged if isinstance(merged, list) else [merged]:
            if not isinstance(base, dict):
                raise InputError("the merge key << takes mappings only")
            mapping = base | mapping
        return mapping
