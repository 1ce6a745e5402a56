"""What the console knows. All of it lives on one event loop, and the disk and the map have a thread each."""

from __future__ import annotations

import asyncio
import json
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from typing import Any, TypeVar

from gcha_ros.console.alerts import Alert, Alerts
from gcha_ros.console.field import Courses, Field
from gcha_ros.console.history import Entry, History
from gcha_ros.console.webhook import Webhook
from gcha_ros.dispatch.concerns import Concern
from gcha_ros.protocol.timeline import steady_s

T = TypeVar("T")
_NO_SENSORS: dict[str, list[float]] = {"energy_j": []}


class Console:
    """`view` is the planner's latest. It is `live` for `silent_after_s`, and from then on says how old it is."""

    def __init__(
        self, history: History, webhook: Webhook | None, silent_after_s: float, complain: Callable[[str], None]
    ) -> None:
        self.history, self.webhook, self._silent_after_s, self._complain = history, webhook, silent_after_s, complain
        self.alerts, self.courses = Alerts(history.open_alerts()), Courses([])
        self.field: Field | None = None
        self.view: dict[str, Any] = {"clock_s": 0.0, "plan": {}, "chargers": [], "sensors": _NO_SENSORS, "concerns": []}
        self.from_gateways: list[Concern] = []
        self._heard_s, self._started_s = -math.inf, steady_s()
        self._disk, self._maps = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._entries: list[Entry] = []
        self._seen = ("", 0)
        self._announcing: dict[str, asyncio.Task[None]] = {}
        self._alerts_changed = False
        self._saving: asyncio.Future[None] | None = None
        self._drawing: asyncio.Future[None] | None = None
        self._ways: dict[tuple[Any, ...], Any] = {}
        self._texts: dict[str, bytes] = {}

    @property
    def age_s(self) -> float:
        return steady_s() - self._heard_s

    @property
    def live(self) -> bool:
        return self.age_s <= self._silent_after_s

    def from_disk(self, work: Callable[[], T]) -> asyncio.Future[T]:
        return asyncio.get_running_loop().run_in_executor(self._disk, work)

    async def hear_field(self, text: str) -> None:
        try:
            self.field = await asyncio.get_running_loop().run_in_executor(self._maps, Field, text)
        except (ValueError, LookupError, TypeError) as error:
            self._complain(f"ignored the planner's field ({error}); are both of one release?")
            return
        self.courses = self.courses if self.courses.ids == self.field.ids else Courses(self.field.ids)

    def hear_view(self, text: str) -> None:
        try:
            view = json.loads(text)
            if self.field is None or view["field"] != self.field.version:
                return
            view["concerns"] = [Concern(*each) for each in view["concerns"]]
            fresh = view["events_written"] - self._seen[1] * (self._seen[0] == view["run"])
            entries = [Entry(round(at_s, 3), *rest) for at_s, *rest in view.pop("events")[::-1][:fresh]]
            self.courses.take(view["clock_s"], view["sensors"])
        except (ValueError, LookupError, TypeError) as error:
            self._complain(f"ignored the planner's view of the fleet ({error}); are both of one release?")
            return
        self.view, self._heard_s, self._seen = view, steady_s(), (view["run"], view["events_written"])
        self._entries += entries
        self._draw_ways(self.field)
        self.tick()

    def _draw_ways(self, field: Field) -> None:
        """On roads or a map a way takes a while, so it is shown from the next view on."""
        if not (field.scenario.roads or field.scenario.floor):
            return
        sent = [(c["station"], trip) for c in self.view["chargers"] for trip in c["trips"][:1] if trip["sent"]]
        keys = [(field.version, station, tuple(trip["sensors"])) for station, trip in sent]
        for key, (_, trip) in zip(keys, sent, strict=True):
            trip["way"] = self._ways.get(key, [])

        def draw() -> None:
            self._ways = {key: self._ways.get(key) or field.way(*key[1:]) for key in keys}

        if self._drawing is None or self._drawing.done():
            self._drawing = asyncio.get_running_loop().run_in_executor(self._maps, draw)

    def tick(self) -> None:
        """Call it every second at least."""
        found = [*self.view["concerns"] * self.live, *self.from_gateways]
        if not self.live and steady_s() - self._started_s > 2 * self._silent_after_s:
            text = "The planner is silent, so no robot gets a new trip: check that it runs, and its network."
            found.append(Concern("planner_silent", "", True, text))
        if self.history.problem:
            text = (
                f"The history is not being saved ({self.history.problem}): check that disk. The fleet is not affected."
            )
            found.append(Concern("history", "", False, text))
        opened, closed = self.alerts.update(found, self.live, self.view["clock_s"], steady_s())
        for what, alerts in (("opened", opened), ("closed", closed)):
            for alert in alerts:
                self._note(alert, "alert", what)
        for alert in self.alerts.listed() if self.webhook else ():
            if not alert.announced and alert.id not in self._announcing:
                self._announcing[alert.id] = asyncio.create_task(self._announce(alert))
        self._texts = {}
        if (self._saving is None or self._saving.done()) and (
            self._entries or self._alerts_changed or self.history.problem
        ):
            self._saving = self._save()

    def _save(self) -> asyncio.Future[None]:
        entries, alerts = self._entries, self.alerts.saved() if self._alerts_changed else None
        self._entries, self._alerts_changed = [], False
        return self.from_disk(lambda: self.history.save(entries, alerts))

    async def _announce(self, alert: Alert) -> None:
        assert self.webhook
        await self.webhook.announce(alert)
        alert.announced = self._alerts_changed = True
        del self._announcing[alert.id]

    def _note(self, alert: Alert, kind: str, what: str) -> None:
        who = (alert.subject, "") if alert.kind.startswith("charger") else ("", alert.subject * (alert.kind != "input"))
        self._entries.append(Entry(round(self.view["clock_s"], 3), kind, *who, f"{what}: {alert.text}"))
        self._alerts_changed = True

    async def acknowledge(self, alert_id: str) -> bool:
        alert = next((alert for alert in self.alerts.listed() if alert.id == alert_id), None)
        if alert and not alert.acknowledged:
            alert.acknowledged, self._texts = True, {}
            self._note(alert, "action", "acknowledged")
            await self._save()
        return alert is not None

    def sensors(self) -> list[dict[str, Any]]:
        if self.field is None or self.view.get("field") != self.field.version:
            return []
        columns = {
            key: [None if value < 0 else value for value in column] for key, column in self.view["sensors"].items()
        }
        columns["paused"] = list(map(bool, columns["paused"]))
        return [
            dict(zip(columns, row, strict=True), id=sensor.id, x=sensor.x, y=sensor.y, capacity_j=sensor.capacity_j)
            for sensor, *row in zip(self.field.scenario.sensors, *columns.values(), strict=True)
        ]

    def fleet_json(self, in_columns: bool) -> bytes:
        """However many pages ask, each view is written once."""
        if (key := f"{in_columns}") not in self._texts:
            data = {name: self.view.get(name) for name in ("clock_s", "simulated", "field", "plan", "chargers")}
            data["sensors"] = self.view["sensors"] if in_columns else self.sensors()
            data["alerts"] = [asdict(alert) for alert in self.alerts.listed()]
            self._texts[key] = json.dumps(data, separators=(",", ":")).encode()
        head = {"live": self.live, "age_s": round(self.age_s, 1) if self.age_s < math.inf else None}
        return json.dumps(head)[:-1].encode() + b"," + self._texts[key][1:]

    async def close(self) -> None:
        for task in self._announcing.values():
            task.cancel()
        await self._save()
        await self.from_disk(self.history.close)
