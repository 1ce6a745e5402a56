"""What a week came to."""

from __future__ import annotations

import sqlite3
from typing import Any

from gcha_ros.console.history import find
from gcha_ros.errors import some
from gcha_ros.model.hours import DAY_S

WEEK_S = 7 * DAY_S


def week(db: sqlite3.Connection, until_s: float, lowest_lately: tuple[float, str] | None = None) -> dict[str, Any]:
    """Of the seven days up to and with this time. `lowest_lately` is a share and its sensor, not yet recorded."""
    span = {"since": until_s - WEEK_S, "until": until_s + 1}
    lost = sorted({entry.sensor for entry in find(db, {"kind": "empty", **span})})
    query = "SELECT share, sensor, time_s FROM lowest WHERE time_s >= ? AND time_s < ? ORDER BY share, time_s LIMIT 1"
    lowest = db.execute(query, [*span.values()]).fetchone()
    if lowest_lately and not (lowest and lowest[0] <= lowest_lately[0]):
        lowest = (*lowest_lately, until_s)
    robots: dict[str, dict[str, float]] = {}
    for trip in find(db, {"kind": "trip", **span}):
        robot = robots.setdefault(trip.charger, {"trips": 0, "hours": 0.0, "distance_m": 0.0})
        robot["trips"] += 1
        robot["hours"] += trip.duration_s / 3600
        robot["distance_m"] += trip.distance_m
    return {
        "since_s": max(until_s - WEEK_S, 0.0),
        "until_s": until_s,
        "sensors_lost": lost,
        "lowest": dict(zip(("share", "sensor", "time_s"), lowest, strict=True)) if lowest else None,
        "distance_m": sum(robot["distance_m"] for robot in robots.values()),
        "robots": dict(sorted(robots.items())),
    }


def week_in_words(summary: dict[str, Any]) -> list[str]:
    lost, lowest = summary["sensors_lost"], summary["lowest"]
    lines = [f"Sensors that ran empty: {len(lost):,} ({some(lost, 20)})." if lost else "No sensor ran empty."]
    if lowest:
        lines.append(f"The lowest battery was that of {lowest['sensor']}, at {lowest['share']:.0%}.")
    lines.append(f"The robots drove {summary['distance_m'] / 1000:,.1f} km.")
    for name, robot in summary["robots"].items():
        lines.append(f"{name} was out for {robot['hours']:,.1f} h, and drove {robot['distance_m'] / 1000:,.1f} km.")
    return lines
