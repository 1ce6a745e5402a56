"""Charges, trips, alerts and operators' actions in SQLite. A disk that fails is reported, and stops nothing."""

from __future__ import annotations

import sqlite3
import time
from collections import deque
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from gcha_ros.errors import InputError

FORMAT = 1
# "GCHA", in the field of the file's header that says whose it is.
_APPLICATION = 0x47434841
_SCHEMA = f"""
BEGIN;
CREATE TABLE events (
    time_s REAL, kind TEXT, charger TEXT, sensor TEXT, text TEXT, duration_s REAL, stored_s REAL,
    UNIQUE (time_s, kind, charger, sensor, text)
);
CREATE INDEX by_sensor ON events (sensor, time_s);
CREATE INDEX by_age ON events (stored_s);
CREATE TABLE open_alerts (alerts TEXT);
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
COMMIT;
"""
FILTERS = {
    "kind": "kind = ?",
    "charger": "charger = ?",
    "sensor": "sensor = ?",
    "since": "time_s >= ?",
    "until": "time_s < ?",
}
_MOST_WAITING, _PRUNE_EVERY_S, _DAY_S = 50_000, 3600.0, 86_400.0


class Entry(NamedTuple):
    time_s: float
    kind: str
    charger: str = ""
    sensor: str = ""
    text: str = ""
    duration_s: float = 0.0


class History:
    """For one thread at a time. While `problem` is set, entries wait in memory."""

    def __init__(self, path: Path, keep_days: float) -> None:
        self.path, self._keep_s, self.problem, self.notice = path, keep_days * _DAY_S, "", ""
        self._waiting: deque[Entry] = deque(maxlen=_MOST_WAITING)
        self._alerts: str | None = None
        self._db: sqlite3.Connection | None = None
        self._pruned_s = 0.0
        self.save(())

    def _open(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        db = sqlite3.connect(self.path, timeout=1, check_same_thread=False)
        try:
            owner, version = (db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version"))
            if not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
                db.executescript(_SCHEMA)
            elif owner != _APPLICATION:
                raise InputError("it is another program's database; give another history_file")
            elif version != FORMAT:
                raise InputError(f"its format is {version}, and this release knows {FORMAT}; upgrade gcha_ros")
            db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
        except (sqlite3.Error, InputError):
            db.close()
            raise
        return db

    def save(self, entries: Iterable[Entry], open_alerts: str | None = None) -> None:
        self._waiting.extend(entries)
        self._alerts, now_s = self._alerts if open_alerts is None else open_alerts, time.time()
        try:
            db = self._db = self._db or self._open()
            if abs(now_s - self._pruned_s) > _PRUNE_EVERY_S:
                with db:
                    db.execute("DELETE FROM events WHERE stored_s < ?", [now_s - self._keep_s])
                self._pruned_s = now_s
            with db:
                db.executemany(
                    "INSERT OR IGNORE INTO events VALUES (?,?,?,?,?,?,?)", [(*e, now_s) for e in self._waiting]
                )
                if self._alerts is not None:
                    db.execute("REPLACE INTO open_alerts (rowid, alerts) VALUES (1, ?)", [self._alerts])
        except (sqlite3.Error, OSError, InputError) as error:
            self.problem = f"{self.path}: {getattr(error, 'strerror', None) or error}"
            if type(error) is sqlite3.DatabaseError:
                self._set_aside()
        else:
            self._waiting.clear()
            self._alerts, self.problem = None, ""

    def _set_aside(self) -> None:
        self.close()
        aside = self.path.with_name(f"{self.path.name}.damaged-{time.time_ns()}")
        try:
            self.path.rename(aside)
        except OSError:
            return
        self.notice = f"the history was damaged ({self.problem}), and was set aside as {aside}"

    def _read(self, query: str, values: list[Any]) -> list[Any]:
        if self._db is None:
            raise InputError(f"the history cannot be read: {self.problem}")
        try:
            return self._db.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise InputError(f"the history cannot be read: {error}") from None

    def open_alerts(self) -> str:
        try:
            return str(next(iter(self._read("SELECT alerts FROM open_alerts", [])), ["[]"])[0])
        except InputError:
            return "[]"

    def find(self, filters: Mapping[str, str | float], most: int) -> list[Entry]:
        """The newest first. The keys are those of FILTERS."""
        where = " AND ".join(["1", *(FILTERS[key] for key in filters)])
        query = f"SELECT {', '.join(Entry._fields)} FROM events WHERE {where} ORDER BY time_s DESC LIMIT ?"
        return [Entry(*row) for row in self._read(query, [*filters.values(), most])]

    def close(self) -> None:
        if self._db:
            self._db.close()
        self._db = None
