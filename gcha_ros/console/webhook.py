"""Tells a web address of each new alert."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from dataclasses import asdict
from urllib.parse import urlsplit

import aiohttp

from gcha_ros.console.alerts import Alert
from gcha_ros.errors import InputError

WAITS_S: tuple[float, ...] = (0, 1, 4, 16, 64)
_TIMEOUT_S, _AT_ONCE = 10.0, 4
_WORTH_RETRYING = (408, 425, 429)


class Webhook:
    """The address often holds a secret, so no message repeats it."""

    def __init__(self, url: str, complain: Callable[[str], None]) -> None:
        try:
            parts = urlsplit(url)
            sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            sound = False
        if not sound:
            raise InputError("the webhook must be an address that begins with http:// or https://")
        self._url, self._complain, self._turns = url, complain, asyncio.Semaphore(_AT_ONCE)
        self.failures = 0

    async def announce(self, alert: Alert) -> None:
        why = ""
        for wait_s in WAITS_S:
            await asyncio.sleep(wait_s)
            try:
                status = await self._post(alert)
            except (aiohttp.ClientError, asyncio.TimeoutError, OSError, ValueError) as error:
                why = type(error).__name__
                continue
            if status < 300:
                return
            why = f"status {status}"
            if status < 500 and status not in _WORTH_RETRYING:
                break
        self.failures += 1
        self._complain(f"the webhook did not take an alert ({why}): {alert.text}")

    async def _post(self, alert: Alert) -> int:
        body = {key: value for key, value in asdict(alert).items() if key not in ("acknowledged", "announced")}
        async with self._turns, aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(_TIMEOUT_S)) as session:
            headers = {"Idempotency-Key": alert.id}
            async with session.post(self._url, json=body, headers=headers, allow_redirects=False) as response:
                return response.status
