"""--config and --set: values laid over those of the input file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats.data_sheet import without_what_is_replaced
from gcha_ros.formats.document import parse_yaml
from gcha_ros.formats.files import blaming
from gcha_ros.formats.own.scenario_reader import SECTIONS, TOP_KEYS, section
from gcha_ros.formats.own.site import chosen
from gcha_ros.formats.values import is_null, mapping, suggestion

_DOTTED_KEYS = [
    *(key for key in TOP_KEYS if key not in ("format", "sensors")),
    *(f"{name}.{key}" for name, keys in SECTIONS.items() for key in keys),
]
_COORDINATE_KINDS = ({"x", "y"}, {"latitude", "longitude", "lat", "lon"})


def split_pair(pair: str, flag: str) -> tuple[str, str]:
    key, equals, value = pair.partition("=")
    if not equals:
        raise InputError(f"{flag} takes KEY=VALUE, not {pair!r}")
    return key.strip().lower(), value.strip()


def setting(key: str, value: object) -> dict[str, Any]:
    """One --set, as a scenario with nothing else in it."""
    if key not in _DOTTED_KEYS:
        ending = [known for known in _DOTTED_KEYS if known.rpartition(".")[2] == key.rpartition(".")[2]]
        cure = f"did you mean {' or '.join(map(repr, ending))}?" if ending else suggestion(key, _DOTTED_KEYS)
        raise InputError(f"--set has no key {key!r}; {cure}")
    if isinstance(value, str) and value.startswith(("{", "[")):
        with blaming(f"--set {key}"):
            value = parse_yaml(value)
    name, _, inner = key.partition(".")
    value = str(value) if isinstance(value, Path) else value
    return {name: {inner: value} if inner else value}


def anchored(data: Any, folder: Path) -> dict[str, Any]:
    """A scenario's keys, with the files that it names found beside it."""
    data = dict(mapping(data, "the scenario", TOP_KEYS))
    for key in ("roads", "map", "keepout", "weather"):
        if isinstance(data.get(key), str) and not is_null(data[key]):
            data[key] = str(folder / Path(data[key]).expanduser())
    return data


def overlaid(data: dict[str, Any], layer: dict[str, Any]) -> dict[str, Any]:
    # One station replaces several, and the other way round.
    replaced = {"station": "stations", "stations": "station"}
    data = {
        key: value for key, value in data.items() if is_null(layer.get(replaced.get(key, ""))) or key not in replaced
    }
    merged = {key: value for key, value in data.items() if key != "one_way" or "roads" not in layer} | layer
    for name in SECTIONS.keys() & layer.keys() & data.keys():
        below, above = section(data, name), section(layer, name)
        # A station given in degrees replaces one given in metres, and the other way round.
        for kind, other in (_COORDINATE_KINDS, _COORDINATE_KINDS[::-1]):
            if kind & above.keys():
                below = {key: value for key, value in below.items() if key not in other}
        if name == "charger" and "preset" in above:
            below = chosen(below)
        if name == "sensor_defaults":
            below = without_what_is_replaced(below, above)
        merged[name] = below | above
    return merged
