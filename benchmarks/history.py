"""How large a year's history of 5,000 sensors is, and how long the page's questions take of it, beside a week's."""

from __future__ import annotations

import math
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from gcha_ros.console.history import Entry, History, find
from gcha_ros.console.snapshots import Snapshot, moments, packed
from gcha_ros.console.story import story
from gcha_ros.console.week import WEEK_S, week

SENSORS, ROBOTS, STOPS, DAY_S, START_S = 5_000, 50, 5, 86_400, 1.8e9
IDS = [f"sensor-{k:04}" for k in range(SENSORS)]


def filled(path: Path, days: int, start_s: float, ids: list[str]) -> History:
    history = History(path, 365)
    for day in range(days):
        record_a_day(history, day, start_s + day * DAY_S, ids, is_recent=day >= days - 31)
    return history


def record_a_day(history: History, day: int, from_s: float, ids: list[str], is_recent: bool) -> None:
    """Each sensor is charged once. Of an old day, only the readings that thinning would keep are written."""
    random, entries = np.random.default_rng(day), []
    for number, stops in enumerate(random.permutation(ids).reshape(-1, STOPS).tolist()):
        at_s, robot = from_s + number * DAY_S * STOPS / SENSORS, f"charger_{number % ROBOTS + 1}"
        sent = f"{robot} is sent to {', '.join(stops[:4])}, and 1 more, for {stops[0]}, since it was down to its floor"
        entries.append(Entry(at_s, "decision", robot, text=sent))
        why = f"it was worth a detour on a trip for {stops[0]}"
        entries += [Entry(at_s + 9.123 * k, "charge", robot, name, why, 900.5) for k, name in enumerate(stops, 1)]
        entries.append(
            Entry(at_s + 80.1, "trip", robot, "", f"trip 0a1b2c3d-{day}{number} completed", 4e3 + 0.5, 812.3)
        )
    columns = {key: random.uniform(0, 1e4, SENSORS) for key in ("energy_j", "reading_j", "reading_age_s", "drain_w")}
    records, every_s = packed(columns, [1e4] * SENSORS), 600 if is_recent else 6 * 3600
    history.save(entries, None, [Snapshot(from_s + s, ids, records, (0.2, ids[0])) for s in range(0, DAY_S, every_s)])
    assert not history.problem


def questions_ms(history: History, now_s: float) -> dict[str, float]:
    with history.reading() as db:
        questions: dict[str, Callable[[], object]] = {
            "the history's list": lambda: find(db, {}, 50),
            "its alerts": lambda: find(db, {"kind": "alert"}, 50),
            "a robot's entries": lambda: find(db, {"charger": "charger_7"}, 50),
            "a sensor's story": lambda: story(
                db, IDS[7], now_s - WEEK_S, moments(db, IDS[7], now_s - WEEK_S, math.inf)
            ),
            "the week": lambda: week(db, now_s),
        }
        return {name: min(_ms(question) for _ in range(5)) for name, question in questions.items()}


def _ms(work: Callable[[], object]) -> float:
    start_s = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - start_s)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for days in (7, 365):
            history = filled(Path(folder, f"{days}.sqlite"), days, START_S, IDS)
            took_ms = questions_ms(history, START_S + days * DAY_S)
            history.close()
            print(f"{days} days: {history.path.stat().st_size / 1e6:,.0f} MB", flush=True)
            print("".join(f"  {name}: {ms:.1f} ms\n" for name, ms in took_ms.items()), end="")
