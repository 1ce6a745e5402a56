"""The field as the page draws it, and the recent course of each sensor's battery."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from gcha_ros.console.snapshots import Moment
from gcha_ros.formats.own.scenario_reader import read_scenario
from gcha_ros.formats.tables.source import Source
from gcha_ros.ground.geo import to_longitude_latitude
from gcha_ros.ground.points import Point
from gcha_ros.report.backdrop import floor_image

# A course has up to this many points, whose spacing doubles from the first time until they span the second, in s.
_POINTS, _FIRST_STEP_S, _SPAN_S = 256, 2.0, 7 * 86_400.0
_MOST_LEGS = 30


class Field:
    def __init__(self, text: str) -> None:
        data = json.loads(text)
        self.version: str = data["version"]
        self.scenario = scenario = read_scenario(Source(data["scenario"]))
        self.ids = [sensor.id for sensor in scenario.sensors]
        columns = {
            key: [getattr(s, key) for s in scenario.sensors] for key in ("id", "x", "y", "capacity_j", "reserve_j")
        }
        self.capacity_j = columns["capacity_j"]
        if origin := scenario.origin:
            degrees = [to_longitude_latitude(origin, Point(sensor.x, sensor.y)) for sensor in scenario.sensors]
            columns["longitude"] = [round(longitude, 6) for longitude, _ in degrees]
            columns["latitude"] = [round(latitude, 6) for _, latitude in degrees]
        stations = [{"id": station.id, "x": station.x, "y": station.y} for station in scenario.every_station]
        drawn = {
            "sensors": columns,
            "stations": stations,
            "roads": scenario.roads,
            "floor": floor_image(scenario.floor),
        }
        self.json = json.dumps({"version": self.version} | drawn).encode()

    def way(self, station: str | None, sensors: Sequence[int]) -> list[Point]:
        """From the first stop that is left to the station, on the roads or round the walls."""
        travel = self.scenario.travel_from(station)
        places = [travel.points[i] for i in sensors[:_MOST_LEGS]]
        if len(sensors) <= _MOST_LEGS:
            places.append(travel.points[travel.station])
        return [corner for a, b in zip(places, places[1:], strict=False) for corner in travel.route(a, b)]


class Courses:
    """It is kept in memory, and starts afresh when the sensors change. It is finer than the history."""

    def __init__(self, ids: list[str]) -> None:
        self.ids, self._step_s = ids, _FIRST_STEP_S
        self._samples: list[tuple[float, np.ndarray]] = []

    def take(self, clock_s: float, sensors: dict[str, list[float]]) -> None:
        if self._samples and clock_s < self._samples[-1][0]:
            self._samples, self._step_s = [], _FIRST_STEP_S
        if self._samples and clock_s < self._samples[-1][0] + self._step_s:
            return
        columns = [sensors[key] for key in ("energy_j", "reading_j", "reading_age_s")]
        self._samples.append((clock_s, np.array(columns, dtype=np.float32)))
        if len(self._samples) > _POINTS and clock_s - self._samples[0][0] >= _SPAN_S:
            del self._samples[0]
        elif len(self._samples) > _POINTS:
            self._samples = self._samples[::2]
            self._step_s = (clock_s - self._samples[0][0]) / len(self._samples)

    def of(self, i: int, capacity_j: float, recorded: Sequence[Moment]) -> dict[str, Any]:
        """What the history has `recorded` fills in the time before it began."""
        rows: list[tuple[float, ...]] = [
            (time_s, level * capacity_j, -1 if reading is None else reading * capacity_j, time_s - (read_s or time_s))
            for time_s, level, _, reading, read_s in recorded
            if not self._samples or time_s < self._samples[0][0]
        ]
        rows += [(clock_s, *values[:, i].tolist()) for clock_s, values in self._samples]
        readings = {round(clock_s - age_s, -1): read_j for clock_s, _, read_j, age_s in rows if min(read_j, age_s) >= 0}
        return {"estimate": [row[:2] for row in rows], "readings": list(readings.items())}
