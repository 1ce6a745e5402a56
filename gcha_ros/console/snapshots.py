"""The history's record of every sensor's reading and belief. It is thinned with age."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gcha_ros.model.hours import DAY_S

SCHEMA = """
CREATE TABLE rosters (id INTEGER PRIMARY KEY, sensors TEXT UNIQUE);
CREATE TABLE snapshots (time_s REAL PRIMARY KEY, roster INTEGER, stored_s REAL, sensors BLOB);
CREATE TABLE lowest (time_s REAL PRIMARY KEY, share REAL, sensor TEXT, stored_s REAL);
"""
EVERY_S = 600.0
# Each is an age and a span, in s: beyond that age, only the first snapshot in each such span is kept.
_THINNING = ((2 * DAY_S, 3600.0), (30 * DAY_S, 6 * 3600.0))
# Levels are in halves of a per cent.
_FULL, _UNKNOWN = 200, 255
_RECORD = np.dtype([("level", "u1"), ("reading", "u1"), ("age_min", "<f2"), ("drain_mw", "<f2")])
_LARGEST = float(np.finfo(np.float16).max)


class Snapshot(NamedTuple):
    """`lowest` is the least share that any sensor has held since the last one, and that sensor's id."""

    time_s: float
    ids: Sequence[str]
    records: bytes
    lowest: tuple[float, str] | None


class Moment(NamedTuple):
    """What the planner believed of one sensor, and its last reading. Levels are shares of its capacity."""

    time_s: float
    level: float
    drain_w: float
    reading: float | None
    read_s: float | None


def packed(columns: Mapping[str, Sequence[float]], capacity_j: Sequence[float]) -> bytes:
    """From the columns of a planner's view."""
    records, reading_j = np.zeros(len(capacity_j), _RECORD), np.array(columns["reading_j"])
    records["level"] = np.minimum(np.divide(columns["energy_j"], capacity_j), 1) * _FULL + 0.5
    records["reading"] = np.where(reading_j < 0, _UNKNOWN, np.minimum(reading_j / capacity_j, 1) * _FULL + 0.5)
    records["age_min"] = np.clip(np.divide(columns["reading_age_s"], 60), 0, _LARGEST)
    records["drain_mw"] = np.clip(np.multiply(columns["drain_w"], 1000), 0, _LARGEST)
    return records.tobytes()


def store(db: sqlite3.Connection, snapshot: Snapshot, stored_s: float) -> None:
    time_s, ids = snapshot.time_s, json.dumps(snapshot.ids)
    db.execute("INSERT OR IGNORE INTO rosters (sensors) VALUES (?)", [ids])
    (roster,) = db.execute("SELECT id FROM rosters WHERE sensors = ?", [ids]).fetchone()
    db.execute("REPLACE INTO snapshots VALUES (?,?,?,?)", [time_s, roster, stored_s, snapshot.records])
    if snapshot.lowest:
        db.execute("REPLACE INTO lowest VALUES (?,?,?,?)", [time_s, *snapshot.lowest, stored_s])
    for age_s, span_s in _THINNING:
        firsts = "SELECT min(time_s) FROM snapshots GROUP BY CAST(time_s / ? AS INTEGER)"
        db.execute(f"DELETE FROM snapshots WHERE time_s < ? AND time_s NOT IN ({firsts})", [time_s - age_s, span_s])


def forget(db: sqlite3.Connection, stored_before_s: float) -> None:
    for table in ("snapshots", "lowest"):
        db.execute(f"DELETE FROM {table} WHERE stored_s < ?", [stored_before_s])
    db.execute("DELETE FROM rosters WHERE id NOT IN (SELECT roster FROM snapshots)")


def moments(db: sqlite3.Connection, sensor: str, since_s: float, until_s: float) -> list[Moment]:
    """The oldest first."""
    found, span = [], "time_s >= ? AND time_s < ?"
    rosters = f"SELECT id, sensors FROM rosters WHERE id IN (SELECT roster FROM snapshots WHERE {span})"
    for roster, text in db.execute(rosters, [since_s, until_s]).fetchall():
        if sensor in (ids := json.loads(text)):
            query = f"SELECT time_s, substr(sensors, ?, ?) FROM snapshots WHERE roster = ? AND {span}"
            values = [1 + ids.index(sensor) * _RECORD.itemsize, _RECORD.itemsize, roster, since_s, until_s]
            found += [_moment(*row) for row in db.execute(query, values)]
    return sorted(found, key=lambda moment: moment.time_s)


def _moment(time_s: float, record: bytes) -> Moment:
    level, reading, age_min, drain_mw = np.frombuffer(record, _RECORD).item()
    if reading == _UNKNOWN:
        return Moment(time_s, level / _FULL, drain_mw / 1000, None, None)
    return Moment(time_s, level / _FULL, drain_mw / 1000, reading / _FULL, time_s - 60 * age_min)
