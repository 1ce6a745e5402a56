"""A plan as a timetable for spreadsheets, and as routes for maps."""

from __future__ import annotations

import csv
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from gcha_ros.formats.files import atomic_writer, write_text
from gcha_ros.ground.geo import to_longitude_latitude
from gcha_ros.ground.points import Point
from gcha_ros.model.plan import Plan, trip_energy_j
from gcha_ros.model.trips import ready_s

RowWriter = Callable[[Iterable[object]], None]
TIMETABLE_COLUMNS = (
    "charger",
    "cycle_s",
    "trip",
    "depart_s",
    "return_s",
    "stop",
    "sensor",
    "x_m",
    "y_m",
    "arrive_s",
    "charge_s",
)


def inert(cell: object) -> object:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe marks it as text."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def row_writer(file: IO[str], columns: Sequence[str]) -> RowWriter:
    """Text is quoted, so that a spreadsheet that splits at semicolons finds no formula inside an id either."""
    writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    file.write(",".join(columns) + "\n")

    def write(row: Iterable[object]) -> None:
        writer.writerow(map(inert, row))

    return write


@contextmanager
def csv_writer(path: Path, columns: Sequence[str]) -> Iterator[RowWriter]:
    with atomic_writer(path) as file:
        yield row_writer(file, columns)


def save_timetable(plan: Plan, path: Path) -> None:
    """A scenario that has stations, or robots that recharge, gets further columns for those."""
    scenario = plan.scenario
    recharges = scenario.charger.recharge_w is not None or scenario.charger.idle_w > 0
    columns: tuple[str, ...] = TIMETABLE_COLUMNS
    if scenario.stations:
        columns += ("station",)
    if recharges:
        columns += ("energy_j", "ready_s")
    with csv_writer(path, columns) as write:
        for schedule in plan.chargers:
            for number, trip in enumerate(schedule.trips, 1):
                head = (schedule.id, schedule.cycle_s, number, trip.depart_s, trip.return_s)
                tail: list[object] = [schedule.station] if scenario.stations else []
                if recharges:
                    used_j = trip_energy_j(scenario, trip, schedule.station)
                    tail += [used_j, ready_s(scenario.charger, trip.return_s, used_j)]
                for count, (name, arrive_s, charge_s) in enumerate(trip.stops, 1):
                    write(
                        (*head, count, name, *scenario.travel.points[scenario.index[name]], arrive_s, charge_s, *tail)
                    )


def save_routes(plan: Plan, path: Path) -> None:
    """Longitude and latitude if the scenario has an origin, else metres in the map frame."""
    scenario = plan.scenario

    def place(point: Point) -> tuple[float, float]:
        return to_longitude_latitude(scenario.origin, point) if scenario.origin else point

    def feature(shape: str, coordinates: object, **properties: object) -> dict[str, Any]:
        return {"type": "Feature", "geometry": {"type": shape, "coordinates": coordinates}, "properties": properties}

    features = [] if scenario.stations else [feature("Point", place(scenario.station), kind="station")]
    for station in scenario.stations:
        features.append(feature("Point", place(station.place), kind="station", id=station.id))
        features += [
            feature("Point", place(Point(x, y)), kind="dock", station=station.id, yaw=yaw)
            for x, y, yaw in station.docks
        ]
    features += [
        feature("Point", place(Point(s.x, s.y)), kind="sensor", id=s.id, consumption_w=s.planned_w)
        for s in scenario.sensors
    ]
    for schedule in plan.chargers:
        travel = scenario.travel_from(schedule.station)
        for names, departures_s in schedule.tours().items():
            sensors = [scenario.index[name] for name in names]
            features.append(
                feature(
                    "LineString",
                    [place(corner) for corner in travel.tour_route(sensors)],
                    kind="route",
                    charger=schedule.id,
                    cycle_s=schedule.cycle_s,
                    depart_s=departures_s,
                    sensors=names,
                    length_m=sum(travel.legs_m(sensors)),
                    **({"station": schedule.station} if schedule.station else {}),
                )
            )
    write_text(path, json.dumps({"type": "FeatureCollection", "features": features}) + "\n")
