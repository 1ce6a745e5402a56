"""The console's page and its API."""

from __future__ import annotations

import asyncio
import io
import json
import math
import sqlite3
from collections.abc import Awaitable, Callable, Sequence
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from aiohttp import web

from gcha_ros.console.guard import answer, guard, token_of
from gcha_ros.console.history import FILTERS, Entry, find
from gcha_ros.console.metrics import metrics_text
from gcha_ros.console.orders import REQUIRED, RESET, fields_of
from gcha_ros.console.snapshots import Moment, moments
from gcha_ros.console.state import Console
from gcha_ros.console.story import Line, story
from gcha_ros.console.tokens import Token
from gcha_ros.console.week import WEEK_S, week, week_in_words
from gcha_ros.errors import InputError
from gcha_ros.formats import values
from gcha_ros.formats.own.exports import row_writer
from gcha_ros.protocol.timeline import SIMULATED_BELOW_S

Call = Callable[[str, dict[str, Any]], Awaitable[tuple[bool, str]]]
"""Calls a service with these fields. If nobody serves it, it raises a ConnectionError that names who should."""
MOST_BODY_BYTES, MOST_AREA_BYTES, MOST_ROWS, MOST_EXPORTED = 4096, 1_000_000, 1000, 200_000
_MOST_LINES = 200
_ANSWER_WITHIN_S = 10.0
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class Routes:
    def __init__(self, console: Console, call: Call, tokens: Sequence[Token]) -> None:
        self._console, self._call, self._tokens = console, call, tokens
        files = [file for file in (Path(__file__).parent / "page").iterdir() if file.suffix in _TYPES]
        self._files = {}
        for file in files:
            route = "/" if file.suffix == ".html" else f"/{file.name}"
            self._files[route] = (file.read_bytes(), _TYPES[file.suffix])

    def application(self) -> web.Application:
        application = web.Application(middlewares=[guard(self._tokens, self._files)], client_max_size=MOST_AREA_BYTES)
        application.add_routes(
            [
                *(web.get(path, self._file) for path in self._files),
                *(web.get(path, self._fleet) for path in ("/api/fleet", "/api/view")),
                web.get("/api/field", self._field),
                web.get("/api/sensor", self._sensor),
                *(web.get(path, self._history) for path in ("/api/history", "/api/history.csv")),
                web.get("/api/week", self._week),
                web.get("/api/me", self._me),
                web.get("/metrics", self._metrics),
                web.post("/api/acknowledge", self._acknowledge),
                *(web.post(f"/api/{control}", self._control) for control in REQUIRED),
            ]
        )
        return application

    def _token(self, request: web.Request) -> Token:
        token = token_of(request, self._tokens)
        assert token, "the guard lets no stranger through"
        return token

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
        console, field, name = self._console, self._console.field, request.query.get("id", "")
        if field is None or name not in field.scenario.index:
            return answer(404, f"there is no sensor {name[:40]!r}")
        since_s, i, courses = console.view["clock_s"] - WEEK_S, field.scenario.index[name], console.courses

        def past(db: sqlite3.Connection) -> tuple[list[Moment], list[Entry], list[Line]]:
            recorded = moments(db, name, since_s, math.inf)
            return recorded, find(db, {"kind": "charge", "sensor": name}, 50), story(db, name, since_s, recorded)

        recorded, charges, lines = (
            ([], [], []) if console.recorder.history.problem else await console.recorder.read(past)
        )
        return web.json_response(
            {"id": name, **courses.of(i, field.capacity_j[i], recorded)}
            | {
                "charges": [entry._asdict() for entry in charges],
                "story": [line._asdict() for line in lines[-_MOST_LINES:]],
            }
        )

    async def _history(self, request: web.Request) -> web.Response:
        read, query = self._console.recorder.read, values.mapping(dict(request.query), "the query", [*FILTERS, "limit"])
        filters = {
            k: values.number(v, k) if k in ("since", "until") else v for k, v in query.items() if v and k in FILTERS
        }
        limit = values.whole_number(query.get("limit") or MOST_EXPORTED, "limit")
        if not request.path.endswith(".csv"):
            entries = await read(lambda db: find(db, filters, min(limit, MOST_ROWS)))
            return web.json_response({"events": [entry._asdict() for entry in entries]})
        text = await read(lambda db: _as_csv(find(db, filters, min(limit, MOST_EXPORTED))))
        return web.Response(text=text, content_type="text/csv", headers={"Content-Disposition": "attachment"})

    async def _week(self, request: web.Request) -> web.Response:
        until = values.mapping(dict(request.query), "the query", ["until"]).get("until")
        until_s = values.number(until, "until") if until else self._console.view["clock_s"]
        lowest = None if until else self._console.recorder.lowest
        summary = await self._console.recorder.read(lambda db: week(db, until_s, lowest))
        return web.json_response(summary | {"words": week_in_words(summary)})

    async def _me(self, request: web.Request) -> web.Response:
        return web.json_response({"name": self._token(request).name, "may_act": self._token(request).may_act})

    async def _metrics(self, request: web.Request) -> web.Response:
        kind = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=metrics_text(self._console).encode(), headers=kind)

    async def _acknowledge(self, request: web.Request) -> web.Response:
        alert_id = values.text((await _body(request, ("id",)))["id"], "id")
        known = await self._console.acknowledge(alert_id, self._token(request).name)
        return answer(200, "acknowledged") if known else answer(404, "that alert is not open")

    async def _control(self, request: web.Request) -> web.Response:
        control, who, recorder = request.path.rpartition("/")[2], self._token(request).name, self._console.recorder
        given = fields_of(await _body(request, REQUIRED[control]))
        name = given["name"] if "name" in REQUIRED[control] else ""
        recorder.expect(control, name, who)
        try:
            done, message = await asyncio.wait_for(self._call(control, given), _ANSWER_WITHIN_S)
        except ConnectionError as error:
            recorder.withdraw(control, name)
            return answer(503, f"{error} is not heard, so nothing was done")
        except asyncio.TimeoutError:
            return answer(504, f"the {'robot' if control == RESET else 'planner'} has not answered, and may yet do it")
        if control == RESET:
            message = f"{name} is {message}"
            recorder.note([Entry(self._console.view["clock_s"], "action", name, text=f"{RESET}: {message}")])
        return answer(200 if done else 409, message)


async def _body(request: web.Request, required: tuple[str, ...]) -> dict[str, Any]:
    try:
        content = await asyncio.wait_for(request.read(), _ANSWER_WITHIN_S)
        if len(content) > MOST_BODY_BYTES and request.path != "/api/close":
            raise web.HTTPRequestEntityTooLarge(MOST_BODY_BYTES, len(content))
        data = json.loads(content or b"{}")
    except (ValueError, RecursionError, asyncio.TimeoutError):
        raise InputError("the body must be JSON") from None
    return values.mapping(data, "the body", required=required)


def _as_csv(entries: list[Entry]) -> str:
    write = row_writer(text := io.StringIO(), ("utc", *Entry._fields))
    for entry in entries:
        real = SIMULATED_BELOW_S < entry.time_s < 2**33
        write(
            (datetime.fromtimestamp(entry.time_s, timezone.utc).isoformat(timespec="seconds") if real else "", *entry)
        )
    return text.getvalue()
