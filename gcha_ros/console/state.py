"""What the console knows. All of it lives on one event loop, and the disk and the map have a thread each."""

from __future__ import annotations

import asyncio
import json
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from gcha_ros.console.alerts import Alerts
from gcha_ros.console.field import Courses, Field
from gcha_ros.console.history import Entry, History
from gcha_ros.console.recorder import Recorder
from gcha_ros.console.webhook import Webhook
from gcha_ros.dispatch.concerns import Concern, Emptied
from gcha_ros.protocol.timeline import steady_s

# A planner that is restarted is heard again within this many of its timeouts. Only a longer silence is an alert.
_TIMEOUTS_TO_RESTART = 4
_SHOWN = ("clock_s", "simulated", "settled", "field", "plan", "chargers", "closures", "first_to_empty")
_NO_SENSORS: dict[str, list[float]] = {"energy_j": []}


class Console:
    """`view` is the planner's latest. It is `live` for `silent_after_s`, and from then on says how old it is."""

    def __init__(
        self, history: History, webhook: Webhook | None, silent_after_s: float, complain: Callable[[str], None]
    ) -> None:
        self.webhook, self._silent_after_s, self._complain = webhook, silent_after_s, complain
        self.alerts, self.courses = Alerts(history.open_alerts()), Courses([])
        self.recorder = Recorder(history, self.alerts)
        self.field: Field | None = None
        self.view: dict[str, Any] = {"clock_s": 0.0, "plan": {}, "chargers": [], "sensors": _NO_SENSORS}
        self.from_other_nodes: list[Concern] = []
        self._heard_s, self._started_s = -math.inf, steady_s()
        self._maps = ThreadPoolExecutor(1)
        self._seen = ("", 0)
        self._drawing: asyncio.Future[None] | None = None
        self._ways: dict[tuple[Any, ...], Any] = {}
        self._texts: dict[str, bytes] = {}

    @property
    def age_s(self) -> float:
        return steady_s() - self._heard_s

    @property
    def live(self) -> bool:
        return self.age_s <= self._silent_after_s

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
            view["emptied"] = [Emptied(*each) for each in view["emptied"]]
            fresh = view["events_written"] - (self._seen[1] if self._seen[0] == view["run"] else 0)
            entries = [Entry(*event) for event in view.pop("events")[::-1][:fresh]]
            self.recorder.note_levels(self.field, view["clock_s"], view["sensors"])
            del view["sensors"]["drain_w"]
            self.courses.take(view["clock_s"], view["sensors"])
        except (ValueError, LookupError, TypeError) as error:
            self._complain(f"ignored the planner's view of the fleet ({error}); are both of one release?")
            return
        self.view, self._heard_s, self._seen = view, steady_s(), (view["run"], view["events_written"])
        self.recorder.note(reversed(entries))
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
        clock_s, complete = self.view["clock_s"], self.live and self.view["settled"]
        found = [*self._own_concerns(), *self.from_other_nodes, *(self.view["concerns"] if self.live else ())]
        if complete:
            of_empty_sensors, new = self.alerts.of_empty_sensors(self.view["emptied"], set(self.view["nearly_empty"]))
            found += of_empty_sensors
            self.recorder.note(Entry(at_s, "empty", "", name, f"{name} ran empty. {why}") for name, at_s, why in new)
        opened, closed = self.alerts.update(found, complete, clock_s, steady_s())
        for what, alerts in (("opened", opened), ("closed", closed)):
            for alert in alerts:
                self.recorder.note_alert(alert, clock_s, "alert", what)
        if self.webhook:
            self.alerts.ended += [replace(alert, is_over=True, announced=False) for alert in closed]
            self.webhook.keep_up(self.alerts, self.recorder.alerts_changed)
        self._texts = {}
        self.recorder.save_if_due()

    def _own_concerns(self) -> Iterator[Concern]:
        if min(self.age_s, steady_s() - self._started_s) > _TIMEOUTS_TO_RESTART * self._silent_after_s:
            text = "The planner is silent, so no robot gets a new trip: check that it runs, and its network."
            yield Concern("planner_silent", "", True, text, 0)
        if problem := self.recorder.history.problem:
            text = f"The history is not being saved ({problem}): check that disk. The fleet is not affected."
            yield Concern("history", "", False, text)

    async def acknowledge(self, alert_id: str, who: str) -> bool:
        alert = next((alert for alert in self.alerts.listed() if alert.id == alert_id), None)
        if alert and not alert.acknowledged:
            alert.acknowledged, self._texts = True, {}
            self.recorder.note_alert(alert, self.view["clock_s"], "action", "acknowledged", who)
            await self.recorder.save()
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
            data = {name: self.view.get(name) for name in _SHOWN}
            data["sensors"] = self.view["sensors"] if in_columns else self.sensors()
            data["alerts"] = [vars(alert) | {"sensors": alert.sensors[:100]} for alert in self.alerts.listed()]
            self._texts[key] = json.dumps(data, separators=(",", ":")).encode()
        head = {"live": self.live, "age_s": round(self.age_s, 1) if self.age_s < math.inf else None}
        return json.dumps(head)[:-1].encode() + b"," + self._texts[key][1:]

    async def close(self) -> None:
        if self.webhook:
            self.webhook.close()
        await self.recorder.close()
