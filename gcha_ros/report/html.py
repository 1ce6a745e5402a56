"""The HTML report: one file that works offline. page.html lays it out, and page.js draws it with plotly.js."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.model.plan import Plan, Schedule
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.trips import docking_s
from gcha_ros.model.verifier import Verdict
from gcha_ros.planning.tanks import tanks_of
from gcha_ros.report.backdrop import floor_image
from gcha_ros.report.tables import Row, filled, table
from gcha_ros.report.what_if import Variant
from gcha_ros.report.words import (
    COLOURS,
    assumed,
    counted,
    headline,
    in_this_weather,
    least_driving,
    minimality,
    thinnest_margin,
    where_it_goes,
)
from gcha_ros.report.year import year_section

_HERE = Path(__file__).parent


def plotting_library() -> str:
    try:
        from plotly.offline import get_plotlyjs
    except ImportError:  # rosdep has no key for it
        raise InputError("the report needs plotly: pip install plotly, or sudo apt install python3-plotly") from None
    return str(get_plotlyjs())


def render(
    title: str, plan: Plan, verdict: Verdict, other: Variant, variants: Sequence[Variant], stations: Sequence[Variant]
) -> str:
    """`other` is the same field by the other method."""
    scenario, charger = plan.scenario, plan.scenario.charger
    plans = [plan, *([other.outcome] if isinstance(other.outcome, Plan) else [])]
    tanks = tanks_of(scenario)
    data = {
        "colours": COLOURS,
        "stations": [[station.id, *station.place] for station in scenario.every_station],
        "roads": scenario.roads,
        "floor": floor_image(scenario.floor),
        "charger": {
            "deliveredW": charger.delivered_w,
            "dockS": docking_s(charger),
            "speed": charger.speed_mps / scenario.detour_factor,
        },
        "sensors": _sensor_data(plan, tanks),
        "lowest": scenario.index.get(verdict.lowest_sensor or "", 0),
        "plans": [{"method": p.method, "chargers": [_schedule_data(p, s) for s in p.chargers]} for p in plans],
    }
    as_tanks = "" if tanks is scenario else " Each real cell is drawn as the ideal battery that is planned for."
    texts = {
        "title": title,
        "headline": headline(plan),
        "minimality": _sentence(minimality(plan)),
        "distance": f"{plan.travel_m_per_day / 1000:,.1f} km",
        "least": _sentence(least_driving(plan)) if plan.least_travel_m_per_day else "",
        "energy": f"{plan.energy_j_per_day / 3.6e6:,.2f} kWh",
        "margin": _sentence(thinnest_margin(plan, verdict)),
        "assumed": assumed(scenario) + as_tanks,
        "proven": f"The timetable is verified to hold for ever{in_this_weather(scenario)}.",
    }
    parts = {name: escape(text) for name, text in texts.items()} | {
        "notices": "".join(f"<li>{escape(notice)}</li>" for notice in (*scenario.notices, *plan.notices)),
        "methods": _plans_table("methods", "Method", [Variant(plan.method, plan), other], None),
        "year": year_section(scenario),
        "budget": _budget_table(plan),
        "stations": _plans_table("stations", "Stations", [Variant("As it is", plan), *stations], plan),
        "what_if": _plans_table("what-if", "Change", [Variant("As it is", plan), *variants], plan),
        # Inside a script element, "<" is the one character that could end it.
        "data": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        "library": plotting_library(),
        "script": (_HERE / "page.js").read_text(encoding="utf-8"),
    }
    return filled("page.html", parts)


def _sensor_data(plan: Plan, tanks: Scenario) -> list[list[Any]]:
    """A real cell is drawn as the ideal tank that stands for it, at a power that balances its charges."""
    scenario, charging, rows = plan.scenario, defaultdict[str, float](float), []
    for schedule in plan.chargers:
        for stop in (stop for trip in schedule.trips for stop in trip.stops):
            charging[stop.sensor] += stop.charge_s / schedule.cycle_s
    for sensor, tank in zip(scenario.sensors, tanks.sensors, strict=True):
        share = tank.coil_share
        if tank is not sensor and charging[sensor.id]:
            share = max(share, tank.planned_w / charging[sensor.id] / scenario.charger.delivered_w)
        top_j = tank.capacity_j * tank.charge_to
        rows.append([sensor.id, *sensor.stand[:2], tank.planned_w, top_j, sensor.reserve_j, share])
    return rows


def _budget_table(plan: Plan) -> str:
    times, energies = where_it_goes(plan)
    rows = (
        Row(key.capitalize(), (f"{24 * share:.1f}", f"{share:.0%}", f"{energies[key]:.0%}" if key in energies else ""))
        for key, share in times.items()
    )
    return table("budget", ("The mean robot", "Hours a day", "Of its day", "Of its energy"), rows)


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]


def _plans_table(name: str, heading: str, variants: Iterable[Variant], base: Plan | None) -> str:
    rows = []
    for change, plan in variants:
        if isinstance(plan, str):
            rows.append(Row(change, remark=f"No plan: {plan}"))
            continue
        saved = base.fleet_size - plan.fleet_size if base else 0
        verdict = f"saves {counted(saved, 'robot')}" if saved > 0 else f"{-saved} more" if saved else ""
        cells = (
            plan.fleet_size,
            plan.lower_bound,
            f"{plan.travel_m_per_day / 1000:,.1f}",
            f"{plan.energy_j_per_day / 3.6e6:,.2f}",
            verdict if base else f"{100 * plan.busy_spread:.1f} points",
        )
        rows.append(Row(change, cells, is_marked=saved > 0))
    headers = (heading, "Chargers", "Lower bound", "km a day", "kWh a day", "Effect" if base else "Spread of busy time")
    return table(name, headers, rows)


def _schedule_data(plan: Plan, schedule: Schedule) -> dict[str, Any]:
    """Each trip names its tour, which holds the sensors, and on roads or a map the corners of each leg."""
    scenario = plan.scenario
    travel, numbers = (
        scenario.travel_from(schedule.station),
        {names: number for number, names in enumerate(schedule.tours())},
    )
    tours = []
    for names in numbers:
        sensors = [scenario.index[name] for name in names]
        ends = zip([travel.station, *sensors], [*sensors, travel.station], strict=True)
        legs = None if travel.straight else [travel.route(travel.points[a], travel.points[b]) for a, b in ends]
        tours.append({"sensors": sensors, "legs": legs})
    trips = [
        [
            numbers[tuple(stop.sensor for stop in trip.stops)],
            round(trip.depart_s, 3),
            round(trip.return_s, 3),
            [round(stop.arrive_s, 3) for stop in trip.stops],
            [float(f"{stop.charge_s:.7g}") for stop in trip.stops],
        ]
        for trip in schedule.trips
    ]
    return {
        "id": schedule.id,
        "station": travel.points[travel.station],
        "cycle": schedule.cycle_s,
        "tours": tours,
        "trips": trips,
    }
