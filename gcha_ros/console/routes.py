"""The console's page and its API."""

from __future__ import annotations

import asyncio
import csv
import io
import json
from collections.abc import Awaitable, Callable
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from aiohttp import web

from gcha_ros.console.guard import answer, guard
from gcha_ros.console.history import FILTERS, Entry
from gcha_ros.console.metrics import metrics_text
from gcha_ros.console.state import Console
from gcha_ros.errors import InputError
from gcha_ros.formats import values
from gcha_ros.formats.exports import inert
from gcha_ros.protocol.timeline import SIMULATED_BELOW_S

Call = Callable[[str, str, bool], Awaitable[tuple[bool, str]]]
"""Calls one of the planner's services, with a name and a flag."""
MOST_BODY_BYTES, MOST_ROWS, MOST_EXPORTED = 4096, 1000, 200_000
_ANSWER_WITHIN_S = 10.0
# What each control's body must hold.
_CONTROLS = {
    **dict.fromkeys(("pause", "resume", "replan"), ()),
    **dict.fromkeys(("recall", "charge_now"), ("name",)),
    **dict.fromkeys(("set_in_service", "set_sensor_paused"), ("name", "data")),
}
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class Routes:
    def __init__(self, console: Console, call: Call) -> None:
        self._console, self._call = console, call
        files = [file for file in (Path(__file__).parent / "page").iterdir() if file.suffix in _TYPES]
        self._files = {"/" + f.name * (f.suffix != ".html"): (f.read_bytes(), _TYPES[f.suffix]) for f in files}

    def application(self, token: str) -> web.Application:
        application = web.Application(middlewares=[guard(token, self._files)], client_max_size=MOST_BODY_BYTES)
        application.add_routes(
            [
                *(web.get(path, self._file) for path in self._files),
                *(web.get(path, self._fleet) for path in ("/api/fleet", "/api/view")),
                web.get("/api/field", self._field),
                web.get("/api/sensor", self._sensor),
                *(web.get(path, self._history) for path in ("/api/history", "/api/history.csv")),
                web.get("/metrics", self._metrics),
                web.post("/api/acknowledge", self._acknowledge),
                *(web.post(f"/api/{control}", self._control) for control in _CONTROLS),
            ]
        )
        return application

    async def _file(self, request: web.Request) -> web.Response:
        body, kind = self._files[request.path]
        return web.Response(body=body, content_type=kind, charset="utf-8")

    async def _fleet(self, request: web.Request) -> web.Response:
        return web.Response(body=self._console.fleet_json(request.path == "/api/view"), content_type="application/json")

    async def _field(self, request: web.Request) -> web.Response:
        if self._console.field is None:
            return answer(503, "no planner has been heard yet")
        return web.Response(body=self._console.field.json, content_type="application/json")

    async def _sensor(self, request: web.Request) -> web.Response:
        console, name = self._console, request.query.get("id", "")
        if console.field is None or name not in console.field.scenario.index:
            return answer(404, f"there is no sensor {name[:40]!r}")
        course, charges = console.courses.of(console.field.scenario.index[name]), []
        if not console.history.problem:
            charges = await console.from_disk(lambda: console.history.find({"kind": "charge", "sensor": name}, 50))
        return web.json_response({"id": name, **course, "charges": [entry._asdict() for entry in charges]})

    async def _history(self, request: web.Request) -> web.Response:
        console, query = self._console, values.mapping(dict(request.query), "the query", [*FILTERS, "limit"])
        filters = {
            k: values.number(v, k) if k in ("since", "until") else v for k, v in query.items() if v and k in FILTERS
        }
        limit = values.whole_number(query.get("limit") or MOST_EXPORTED, "limit")
        if not request.path.endswith(".csv"):
            entries = await console.from_disk(lambda: console.history.find(filters, min(limit, MOST_ROWS)))
            return web.json_response({"events": [entry._asdict() for entry in entries]})
        text = await console.from_disk(lambda: _as_csv(console.history.find(filters, min(limit, MOST_EXPORTED))))
        return web.Response(text=text, content_type="text/csv", headers={"Content-Disposition": "attachment"})

    async def _metrics(self, request: web.Request) -> web.Response:
        kind = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=metrics_text(self._console).encode(), headers=kind)

    async def _acknowledge(self, request: web.Request) -> web.Response:
        known = await self._console.acknowledge(values.text((await _body(request, ("id",)))["id"], "id"))
        return answer(200, "acknowledged") if known else answer(404, "that alert is not open")

    async def _control(self, request: web.Request) -> web.Response:
        control = request.path.rpartition("/")[2]
        body = await _body(request, _CONTROLS[control])
        name = values.text(body.get("name", ""), "name").encode(errors="replace").decode().replace("\0", "?")
        data = values.flag(body.get("data", True), "data")
        try:
            done, message = await asyncio.wait_for(self._call(control, name, data), _ANSWER_WITHIN_S)
        except ConnectionError:
            return answer(503, "the planner is not heard, so nothing was done")
        except asyncio.TimeoutError:
            return answer(504, "the planner has not answered, and may yet do it")
        return answer(200 if done else 409, message)


async def _body(request: web.Request, required: tuple[str, ...]) -> dict[str, Any]:
    try:
        data = json.loads(await asyncio.wait_for(request.read(), _ANSWER_WITHIN_S) or b"{}")
    except (ValueError, RecursionError, asyncio.TimeoutError):
        raise InputError("the body must be JSON") from None
    return values.mapping(data, "the body", required=required)


def _as_csv(entries: list[Entry]) -> str:
    writer = csv.writer(text := io.StringIO())
    writer.writerow(("utc", *Entry._fields))
    for entry in entries:
        real = SIMULATED_BELOW_S < entry.time_s < 2**33
        utc = datetime.fromtimestamp(entry.time_s, timezone.utc).isoformat(timespec="seconds") if real else ""
        writer.writerow((utc, *map(inert, entry)))
    return text.getvalue()
