"""Runs the console on a thread of its own."""

from __future__ import annotations

import asyncio
import logging
import socket
from collections.abc import Coroutine, Sequence
from concurrent.futures import wait
from threading import Thread
from typing import Any

from aiohttp import web

from gcha_ros.console.routes import Call, Routes
from gcha_ros.console.state import Console
from gcha_ros.console.tokens import Token
from gcha_ros.errors import InputError

_TICK_S, _IDLE_S = 0.5, 30.0


class Server:
    def __init__(self, console: Console, call: Call, tokens: Sequence[Token], host: str, port: int) -> None:
        try:
            listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except (OSError, OverflowError, TypeError) as error:
            why = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
            raise InputError(f"cannot listen on {host} port {port}: {why}; give another host or port") from None
        self.port, self._console, self.loop = listener.getsockname()[1], console, asyncio.new_event_loop()
        # aiohttp logs a traceback for each malformed request, which it has already answered.
        logging.getLogger("aiohttp.server").addFilter(lambda record: not _is_malformed(record))
        Thread(target=self.loop.run_forever, daemon=True).start()
        self.run(self._start(Routes(console, call, tokens), listener)).result()

    def run(self, work: Coroutine[Any, Any, None]) -> Any:
        """From any thread."""
        return asyncio.run_coroutine_threadsafe(work, self.loop)

    async def _start(self, routes: Routes, listener: socket.socket) -> None:
        self._runner = web.AppRunner(routes.application(), access_log=None, keepalive_timeout=_IDLE_S)
        await self._runner.setup()
        self._site = web.SockSite(self._runner, listener)
        await self._site.start()
        self._tick()

    def _tick(self) -> None:
        self._timer = self.loop.call_later(_TICK_S, self._tick)
        self._console.tick()

    def close(self) -> None:
        async def end() -> None:
            self._timer.cancel()
            await self._console.close()
            await self._runner.cleanup()

        wait([self.run(end())], timeout=3)
        self.loop.call_soon_threadsafe(self.loop.stop)


def _is_malformed(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    return isinstance(error, ConnectionError) or type(error).__module__.startswith("aiohttp.")
