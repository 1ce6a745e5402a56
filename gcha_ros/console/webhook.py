"""Tells a web address of each alert that opens, and of its end."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from urllib.parse import urlsplit

import aiohttp

from gcha_ros.console.alerts import Alert, Alerts
from gcha_ros.console.forms import FORMS, form_for
from gcha_ros.errors import InputError
from gcha_ros.protocol.timeline import steady_s

WAITS_S: tuple[float, ...] = (0, 1, 4, 16, 64)
# In s. Alertmanager forgets its alerts when it restarts, so it is told of the open ones again this often.
REPEAT_EVERY_S = 60.0
_TIMEOUT_S, _AT_ONCE = 10.0, 4
_WORTH_RETRYING = (408, 425, 429)


def require_address(url: str) -> None:
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound:
        raise InputError("the webhook must be an address that begins with http:// or https://")


class Webhook:
    """The address often holds a secret, so no message repeats it."""

    def __init__(self, url: str, complain: Callable[[str], None], form: str = "auto") -> None:
        require_address(url)
        self._url, self._complain, self._turns = url, complain, asyncio.Semaphore(_AT_ONCE)
        self._form = form_for(url) if form == "auto" else form
        self._sending: dict[tuple[str, str], asyncio.Task[None]] = {}
        self._repeated_s = steady_s()
        self.failures = 0

    def keep_up(self, alerts: Alerts, on_change: Callable[[], None]) -> None:
        """Starts on what is not announced yet. Posts about one subject go one after another, so an end comes last."""
        repeats = self._form == "alertmanager" and steady_s() - self._repeated_s > REPEAT_EVERY_S
        if repeats:
            self._repeated_s = steady_s()

        async def send(alert: Alert) -> None:
            await self._announce(alert)
            alert.announced = True
            if alert.is_over:
                alerts.ended.remove(alert)
            del self._sending[alert.kind, alert.subject]
            on_change()

        for alert in [*alerts.ended, *alerts.listed()]:
            if (repeats or not alert.announced) and (alert.kind, alert.subject) not in self._sending:
                self._sending[alert.kind, alert.subject] = asyncio.create_task(send(alert))

    def close(self) -> None:
        for task in self._sending.values():
            task.cancel()

    async def _announce(self, alert: Alert) -> None:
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
        self._complain(f"the webhook did not take an alert ({why}); check it and webhook_form: {alert.text}")

    async def _post(self, alert: Alert) -> int:
        body, headers = FORMS[self._form](alert)
        headers["Idempotency-Key"] = f"{alert.id}-closed" if alert.is_over else alert.id
        async with (
            self._turns,
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(_TIMEOUT_S)) as session,
            session.post(self._url, data=body, headers=headers, allow_redirects=False) as response,
        ):
            return response.status
