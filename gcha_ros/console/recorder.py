"""Gathers what goes into the history, and writes it on a thread of its own."""

from __future__ import annotations

import asyncio
import math
import sqlite3
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from gcha_ros.console import snapshots
from gcha_ros.console.alerts import EMPTY, Alert, Alerts
from gcha_ros.console.field import Field
from gcha_ros.console.history import Entry, History
from gcha_ros.console.snapshots import Snapshot
from gcha_ros.protocol.timeline import steady_s

T = TypeVar("T")
# In s: an action that the planner reports within this time of an order through the console is that order's.
_ORDER_WITHIN_S = 60.0
# So many of an alert's sensors have it in their own history.
_MOST_SENSORS = 200


class Recorder:
    """`lowest` is the least share that a sensor has held since the last snapshot, and its id."""

    def __init__(self, history: History, alerts: Alerts) -> None:
        self.history, self._alerts, self._disk = history, alerts, ThreadPoolExecutor(1)
        self._entries: list[Entry] = []
        self._snapshots: list[Snapshot] = []
        self._alerts_changed = False
        self._saving: asyncio.Future[None] | None = None
        self._orders: dict[tuple[str, str], tuple[str, float]] = {}
        self._snapshot_s = -math.inf
        self.lowest: tuple[float, str] | None = None

    def read(self, work: Callable[[sqlite3.Connection], T]) -> asyncio.Future[T]:
        def from_disk() -> T:
            with self.history.reading() as db:
                return work(db)

        return asyncio.get_running_loop().run_in_executor(self._disk, from_disk)

    def expect(self, control: str, name: str, who: str) -> None:
        """The planner writes down each order, and does not know who gave it."""
        self._orders = {key: order for key, order in self._orders.items() if steady_s() - order[1] < _ORDER_WITHIN_S}
        self._orders[control, name] = (who, steady_s())

    def withdraw(self, control: str, name: str) -> None:
        self._orders.pop((control, name), None)

    def note(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            if entry.kind == "action" and not entry.who:
                control = entry.text.partition(":")[0].removesuffix(" refused")
                who, given_s = self._orders.pop((control, entry.charger or entry.sensor), ("", -math.inf))
                entry = entry._replace(who=who if steady_s() - given_s < _ORDER_WITHIN_S else "")
            self._entries.append(entry._replace(time_s=round(entry.time_s, 3)))

    def note_alert(self, alert: Alert, clock_s: float, kind: str, what: str, who: str = "") -> None:
        entry = Entry(clock_s, kind, text=f"{what}: {alert.text}", who=who)
        if alert.kind.startswith("charger"):
            self.note([entry._replace(charger=alert.subject)])
        elif alert.kind == EMPTY and not alert.sensors:
            self.note([entry._replace(sensor=alert.subject)])
        else:
            self.note(entry._replace(sensor=name) for name in alert.sensors[:_MOST_SENSORS] or [""])
        self.alerts_changed()

    def alerts_changed(self) -> None:
        self._alerts_changed = True

    def note_levels(self, field: Field, clock_s: float, columns: dict[str, Any]) -> None:
        """The lowest level is looked for in every view, since it lasts only until a robot comes."""
        shares = np.where(columns["paused"], math.inf, np.divide(columns["energy_j"], field.capacity_j))
        if shares.min(initial=math.inf) < (self.lowest[0] if self.lowest else math.inf):
            self.lowest = (float(shares.min()), field.ids[int(shares.argmin())])
        if abs(clock_s - self._snapshot_s) >= snapshots.EVERY_S and field.ids:
            records = snapshots.packed(columns, field.capacity_j)
            self._snapshots.append(Snapshot(round(clock_s, 3), field.ids, records, self.lowest))
            self._snapshot_s, self.lowest = clock_s, None

    def save_if_due(self) -> None:
        if self._saving is None or self._saving.done():
            if self._entries or self._snapshots or self._alerts_changed or self.history.problem:
                self._saving = self.save()

    def save(self) -> asyncio.Future[None]:
        saved = (self._entries, self._alerts.saved() if self._alerts_changed else None, self._snapshots)
        self._entries, self._snapshots, self._alerts_changed = [], [], False
        return asyncio.get_running_loop().run_in_executor(self._disk, self.history.save, *saved)

    async def close(self) -> None:
        await self.save()
        await asyncio.get_running_loop().run_in_executor(self._disk, self.history.close)
