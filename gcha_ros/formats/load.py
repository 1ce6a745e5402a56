"""Opens any input, and lays the user's settings over it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats.files import blaming, decode, read_bytes
from gcha_ros.formats.own.plan_file import is_plan, read_plan
from gcha_ros.formats.own.scenario_reader import read_scenario, section
from gcha_ros.formats.own.scenario_writer import scenario_data
from gcha_ros.formats.own.settings import anchored, overlaid, setting
from gcha_ros.formats.recognition import parse_document, read_source
from gcha_ros.formats.tables.source import Hints, Source
from gcha_ros.formats.values import is_null
from gcha_ros.model.plan import Plan
from gcha_ros.model.presets import PRESETS
from gcha_ros.model.scenario import Scenario

EXAMPLE = Path(__file__).parents[1] / "examples" / "field100.yaml"
_STANDS_FOR = {"capacity_wh": "capacity_j", "capacity_mah": "capacity_j", "lifetime_days": "consumption_w"}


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
            source = read_source(path, self.hints)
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
    return parse_document(decode(read_bytes(path), None, []), path)
