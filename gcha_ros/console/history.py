"""What has happened to a fleet, in SQLite. A disk that fails is reported, and stops nothing."""

from __future__ import annotations

import os
import sqlite3
import time
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from gcha_ros.console import snapshots
from gcha_ros.console.snapshots import Snapshot
from gcha_ros.errors import InputError

# "GCHA", in the field of the file's header that says whose it is.
_APPLICATION = 0x47434841
# What takes a file from each format to the next. A new file goes through all of them.
_STEPS = (
    f"""
    CREATE TABLE events (
        time_s REAL, kind TEXT, charger TEXT, sensor TEXT, text TEXT, duration_s REAL, stored_s REAL,
        UNIQUE (time_s, kind, charger, sensor, text)
    );
    CREATE INDEX by_sensor ON events (sensor, time_s);
    CREATE INDEX by_age ON events (stored_s);
    CREATE TABLE open_alerts (alerts TEXT);
    PRAGMA application_id = {_APPLICATION};
    """,
    f"""
    ALTER TABLE events ADD COLUMN distance_m REAL DEFAULT 0.0;
    ALTER TABLE events ADD COLUMN who TEXT DEFAULT '';
    CREATE INDEX by_kind ON events (kind, time_s) WHERE kind != 'charge';
    {snapshots.SCHEMA}
    """,
)
FORMAT = len(_STEPS)
FILTERS = {
    "kind": "kind = ?",
    "charger": "charger = ?",
    "sensor": "sensor = ?",
    "since": "time_s >= ?",
    "until": "time_s < ?",
}
_MOST_WAITING, _MOST_SNAPSHOTS_WAITING, _PRUNE_EVERY_S, _DAY_S = 50_000, 150, 3600.0, 86_400.0


class Entry(NamedTuple):
    time_s: float
    kind: str
    charger: str = ""
    sensor: str = ""
    text: str = ""
    duration_s: float = 0.0
    distance_m: float = 0.0
    who: str = ""


_COLUMNS = ", ".join(Entry._fields)


def usual_path(namespace: str) -> Path:
    name = "_".join(["gcha_history", *filter(None, namespace.split("/"))])
    return Path(os.environ.get("ROS_HOME") or "~/.ros", f"{name}.sqlite").expanduser()


def _format_of(db: sqlite3.Connection) -> int:
    owner, version = (db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version"))
    if not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        return 0
    if owner != _APPLICATION:
        raise InputError("it is another program's database; give another history_file")
    if not 0 < version <= FORMAT:
        raise InputError(f"its format is {version}, and this release knows {FORMAT}; upgrade gcha_ros")
    return int(version)


def _bring_up_to_date(db: sqlite3.Connection) -> None:
    """In one transaction, so that a failure leaves the file as it was."""
    if steps := "".join(_STEPS[_format_of(db) :]):
        db.executescript(f"BEGIN; {steps} PRAGMA user_version = {FORMAT}; COMMIT;")


@contextmanager
def opened_to_read(path: Path) -> Iterator[sqlite3.Connection]:
    """It changes nothing, and a console may be writing meanwhile."""
    if not path.is_file():
        raise InputError(f"there is no history in {path}; a console keeps one, so give its history_file with --history")
    try:
        db = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)
        try:
            if _format_of(db) < FORMAT:
                db.backup(copy := sqlite3.connect(""))
                db.close()
                _bring_up_to_date(db := copy)
            yield db
        finally:
            db.close()
    except sqlite3.Error as error:
        raise InputError(f"the history {path} cannot be read: {error}") from None


def find(db: sqlite3.Connection, filters: Mapping[str, str | float], most: int = -1) -> list[Entry]:
    """The newest first. The keys are those of FILTERS."""
    conditions = ["1", *(FILTERS[key] for key in filters)]
    if filters.get("kind", "charge") != "charge" and "sensor" not in filters:
        conditions.append("kind != 'charge'")  # SQLite uses the index by_kind only if it is told so
    query = f"SELECT {_COLUMNS} FROM events WHERE {' AND '.join(conditions)} ORDER BY time_s DESC LIMIT ?"
    return [Entry(*row) for row in db.execute(query, [*filters.values(), most])]


def latest_s(db: sqlite3.Connection) -> float:
    """The time of the last thing in it."""
    times_s = (db.execute(f"SELECT max(time_s) FROM {table}").fetchone()[0] for table in ("events", "snapshots"))
    return float(max(time_s or 0.0 for time_s in times_s))


class History:
    """For one thread at a time. While `problem` is set, entries wait in memory."""

    def __init__(self, path: Path, keep_days: float) -> None:
        self.path, self._keep_s, self.problem, self.notice = path, keep_days * _DAY_S, "", ""
        self._waiting: deque[Entry] = deque(maxlen=_MOST_WAITING)
        self._snapshots: deque[Snapshot] = deque(maxlen=_MOST_SNAPSHOTS_WAITING)
        self._alerts: str | None = None
        self._db: sqlite3.Connection | None = None
        self._pruned_s = 0.0
        self.save(())

    def _open(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        db = sqlite3.connect(self.path, timeout=1, check_same_thread=False)
        try:
            _bring_up_to_date(db)
            db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
        except (sqlite3.Error, InputError):
            db.close()
            raise
        return db

    def save(self, entries: Iterable[Entry], open_alerts: str | None = None, taken: Iterable[Snapshot] = ()) -> None:
        self._waiting.extend(entries)
        self._snapshots.extend(taken)
        self._alerts, now_s = self._alerts if open_alerts is None else open_alerts, time.time()
        try:
            db = self._db = self._db or self._open()
            if abs(now_s - self._pruned_s) > _PRUNE_EVERY_S:
                with db:
                    db.execute("DELETE FROM events WHERE stored_s < ?", [now_s - self._keep_s])
                    snapshots.forget(db, now_s - self._keep_s)
                self._pruned_s = now_s
            with db:
                insert = f"INSERT OR IGNORE INTO events ({_COLUMNS}, stored_s) VALUES (?,?,?,?,?,?,?,?,?)"
                db.executemany(insert, [(*entry, now_s) for entry in self._waiting])
                for snapshot in self._snapshots:
                    snapshots.store(db, snapshot, now_s)
                if self._alerts is not None:
                    db.execute("REPLACE INTO open_alerts (rowid, alerts) VALUES (1, ?)", [self._alerts])
        except (sqlite3.Error, OSError, InputError) as error:
            self.problem = f"{self.path}: {getattr(error, 'strerror', None) or error}"
            if type(error) is sqlite3.DatabaseError:
                self._set_aside()
        else:
            self._waiting.clear()
            self._snapshots.clear()
            self._alerts, self.problem = None, ""

    def _set_aside(self) -> None:
        self.close()
        aside = self.path.with_name(f"{self.path.name}.damaged-{time.time_ns()}")
        try:
            self.path.rename(aside)
        except OSError:
            return
        self.notice = f"the history was damaged ({self.problem}), and was set aside as {aside}"

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        if self._db is None:
            raise InputError(f"the history cannot be read: {self.problem}")
        try:
            yield self._db
        except sqlite3.Error as error:
            raise InputError(f"the history cannot be read: {error}") from None

    def open_alerts(self) -> str:
        try:
            with self.reading() as db:
                return str((db.execute("SELECT alerts FROM open_alerts").fetchone() or ["[]"])[0])
        except InputError:
            return "[]"

    def find(self, filters: Mapping[str, str | float], most: int) -> list[Entry]:
        with self.reading() as db:
            return find(db, filters, most)

    def close(self) -> None:
        if self._db:
            self._db.close()
        self._db = None
