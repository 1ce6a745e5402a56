"""Sensors that an operator has added, moved or removed. The changes are laid over each topology that comes."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

from gcha_ros.model.scenario import Scenario
from gcha_ros.model.sensor import Sensor

# A new sensor is taken to have the battery and the coil of its nearest neighbour. It is not taken to have its panel.
_LIKE_ITS_NEIGHBOUR = (
    "capacity_j", "reserve_j", "coil_share", "voltage_curve", "max_charge_w", "taper_from", "charge_to", "min_charge_c",
)  # fmt: skip


class Edit(NamedTuple):
    """The topology had the sensor at `published`, or not at all. It now has these `figures`, or is removed."""

    published: list[float] | None
    figures: dict[str, Any] | None


class Edits(dict[str, Edit]):
    """By sensor. An edit ends when the topology itself adds, moves or removes that sensor."""

    def over(self, published: Scenario) -> Scenario:
        for name, edit in list(self.items()):
            if _place(published, name) != edit.published:
                del self[name]
            elif edit.figures is not None or name in published.index:
                published = _edited(published, name, edit.figures)
        return published

    def change(self, scenario: Scenario, name: str, figures: dict[str, Any] | None) -> Scenario:
        """`scenario` has the earlier edits in it."""
        if figures is not None and name not in scenario.index:
            figures = _like_its_neighbour(scenario, figures) | figures
        changed, earlier = _edited(scenario, name, figures), self.get(name, Edit(_place(scenario, name), {}))
        self[name] = Edit(earlier.published, None if figures is None else (earlier.figures or {}) | figures)
        return changed


def _place(scenario: Scenario, name: str) -> list[float] | None:
    if name not in scenario.index:
        return None
    sensor = scenario.sensors[scenario.index[name]]
    return [sensor.x, sensor.y]


def _like_its_neighbour(scenario: Scenario, figures: dict[str, Any]) -> dict[str, Any]:
    if not scenario.sensors:
        return {}
    nearest = min(scenario.sensors, key=lambda sensor: math.hypot(sensor.x - figures["x"], sensor.y - figures["y"]))
    alike = {key: getattr(nearest, key) for key in _LIKE_ITS_NEIGHBOUR}
    return alike | {"reserve_j": nearest.reserve_j * figures.get("capacity_j", nearest.capacity_j) / nearest.capacity_j}


def _edited(scenario: Scenario, name: str, figures: dict[str, Any] | None) -> Scenario:
    sensors = list(scenario.sensors)
    if figures is None:
        del sensors[scenario.index[name]]
    elif name in scenario.index:
        sensors[scenario.index[name]] = replace(sensors[scenario.index[name]], approach=None, **figures)
    else:
        sensors.append(Sensor(name, **figures))
    return replace(scenario, sensors=tuple(sensors))
