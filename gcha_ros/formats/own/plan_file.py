"""The plan file."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats.files import atomic_writer, blaming
from gcha_ros.formats.own.scenario_reader import read_scenario
from gcha_ros.formats.own.scenario_writer import scenario_data
from gcha_ros.formats.tables.source import Source
from gcha_ros.formats.values import is_null, mapping, number, require_format, sequence, text, whole_number
from gcha_ros.model.plan import Plan, Schedule, Stop, Trip

FORMAT = "gcha-plan/1"


def is_plan(data: Any) -> bool:
    return isinstance(data, dict) and isinstance(data.get("format"), str) and data["format"].startswith("gcha-plan/")


def _head(plan: Plan) -> dict[str, Any]:
    head = {"format": FORMAT, "method": plan.method, "fleet_size": plan.fleet_size, "lower_bound": plan.lower_bound}
    return head | {"least_travel_m_per_day": plan.least_travel_m_per_day}


def _schedule_data(schedule: Schedule) -> dict[str, Any]:
    trips = [
        {"depart_s": trip.depart_s, "return_s": trip.return_s, "stops": [stop._asdict() for stop in trip.stops]}
        for trip in schedule.trips
    ]
    station = {} if schedule.station is None else {"station": schedule.station}
    return {"id": schedule.id, **station, "cycle_s": schedule.cycle_s, "trips": trips}


def plan_data(plan: Plan) -> dict[str, Any]:
    return _head(plan) | {
        "chargers": list(map(_schedule_data, plan.chargers)),
        "scenario": scenario_data(plan.scenario),
    }


def save_plan(plan: Plan, path: Path) -> None:
    """One charger a line, so that a large plan is never in memory twice."""
    with atomic_writer(path) as file:
        file.write(json.dumps(_head(plan))[:-1] + ',\n "chargers": [')
        for count, schedule in enumerate(plan.chargers):
            file.write(("," if count else "") + "\n  " + json.dumps(_schedule_data(schedule)))
        file.write('],\n "scenario": ' + json.dumps(scenario_data(plan.scenario)) + "}\n")


def read_plan(data: Any) -> Plan:
    """Keys that a later release may add are ignored. So is the bound on driving, which is worked out again."""
    require_format(mapping(data, "the plan").get("format"), FORMAT)
    mapping(data, "the plan", required=("method", "fleet_size", "lower_bound", "chargers", "scenario"))
    with blaming("scenario"):
        scenario = read_scenario(Source(data["scenario"]))
    chargers = []
    for count, entry in enumerate(sequence(data["chargers"], "chargers"), 1):
        with blaming(f"charger {count}"):
            mapping(entry, "it", required=("id", "cycle_s", "trips"))
            trips = tuple(_trip(trip, f"trip {k}") for k, trip in enumerate(sequence(entry["trips"], "trips"), 1))
            station = None if is_null(entry.get("station")) else text(entry["station"], "station")
            chargers.append(Schedule(text(entry["id"], "id"), number(entry["cycle_s"], "cycle_s"), trips, station))
    if whole_number(data["fleet_size"], "fleet_size") != len(chargers):
        raise InputError(f"fleet_size is {data['fleet_size']}, and {len(chargers)} chargers are listed")
    return Plan(
        scenario, text(data["method"], "method"), whole_number(data["lower_bound"], "lower_bound"), tuple(chargers)
    )


def _trip(entry: Any, where: str) -> Trip:
    with blaming(where):
        mapping(entry, "it", required=("depart_s", "return_s", "stops"))
        stops = [mapping(stop, "a stop", required=Stop._fields) for stop in sequence(entry["stops"], "stops")]
        return Trip(
            number(entry["depart_s"], "depart_s"),
            number(entry["return_s"], "return_s"),
            tuple(
                Stop(text(s["sensor"], "sensor"), number(s["arrive_s"], "arrive_s"), number(s["charge_s"], "charge_s"))
                for s in stops
            ),
        )
