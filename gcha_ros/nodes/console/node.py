"""console_node: carries the planner's view to the console, and the console's controls to the planner."""

from __future__ import annotations

import asyncio
import os
import secrets
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import String

from gcha_ros.console.history import History
from gcha_ros.console.server import Server
from gcha_ros.console.state import Console
from gcha_ros.console.webhook import Webhook
from gcha_ros.dispatch.concerns import Concern
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.controls import CONTROLS, request_for
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.protocol.timeline import steady_s

_GATEWAY_SILENT_S = 15.0


class ConsoleNode(Shell):
    def __init__(self) -> None:
        super().__init__("gcha_console")
        given = self.given
        host = given.text("host", "127.0.0.1", "The address to listen on. 0.0.0.0 is every network.") or "127.0.0.1"
        port = given.count("port", 8765, "The port to listen on.")
        usual = f"gcha_history{self.get_namespace().rstrip('/').replace('/', '_')}.sqlite"
        path = given.path("history_file", "Where the history is kept. Empty is a file in ROS_HOME.")
        path = path or Path(os.environ.get("ROS_HOME") or "~/.ros", usual).expanduser()
        history = History(path, given.number("history_days", 90, "Older entries are deleted.", 1e-6))
        url = given.text("webhook", "", "An address that is told of each new alert. Empty takes GCHA_WEBHOOK.")
        url = url or os.environ.get("GCHA_WEBHOOK", "")
        silent_s = given.number("planner_timeout_s", 5, "After this long the planner counts as silent, in s.", 1)
        if history.notice:
            self.complain(history.notice)
        self._console = Console(history, Webhook(url, self.complain) if url else None, silent_s, self.complain)
        self._clients_of = {control: self.create_client(kind, control) for control, kind in CONTROLS.items()}
        self._calls: deque[tuple[str, Any, Future[tuple[bool, str]]]] = deque()
        self._gateways: dict[str, tuple[Any, float]] = {}
        chosen = os.environ.get("GCHA_TOKEN", "").strip()
        token = chosen or secrets.token_urlsafe(24)
        self._server = Server(self._console, self._call, token, host, port)
        shown = "127.0.0.1" if host == "0.0.0.0" else f"[{host}]" if ":" in host else host
        # The log goes out on /rosout, where any node could read the token.
        print(f"the console is at http://{shown}:{self._server.port}/{f'#token={token}' * (not chosen)}", flush=True)
        if host not in ("127.0.0.1", "::1", "localhost"):
            self.complain(f"the console listens on {host} without TLS; docs/console.md says how to put that in front")
        self.create_subscription(String, names.CONSOLE_FIELD, self._hear_field, names.latched())
        self.create_subscription(String, names.CONSOLE_FLEET, self._hear_view, names.reliable(1))
        self.create_subscription(DiagnosticArray, names.DIAGNOSTICS, self._hear_diagnostics, names.best_effort())
        self.every(0.05, self._pump)

    def _hear_field(self, message: Any) -> None:
        self._server.run(self._console.hear_field(message.data))

    def _hear_view(self, message: Any) -> None:
        self._server.loop.call_soon_threadsafe(self._console.hear_view, message.data)

    def _hear_diagnostics(self, message: Any) -> None:
        for status in message.status:
            namespace, _, _ = f"/{status.hardware_id}".rpartition("/")
            if status.name.endswith(": mqtt") and namespace == self.get_namespace().rstrip("/"):
                self._gateways[status.hardware_id] = status, steady_s()

    async def _call(self, control: str, name: str, data: bool) -> tuple[bool, str]:
        """On the server's thread."""
        future: Future[tuple[bool, str]] = Future()
        self._calls.append((control, request_for(control, name, data), future))
        return await asyncio.wrap_future(future)

    def _pump(self) -> None:
        while self._calls:
            self._send(*self._calls.popleft())
        troubles = {
            name: "it is silent; check that it runs" if steady_s() - heard_s > _GATEWAY_SILENT_S else status.message
            for name, (status, heard_s) in self._gateways.items()
            if status.level[0] or steady_s() - heard_s > _GATEWAY_SILENT_S
        }
        self._console.from_gateways = [
            Concern("gateway", n, False, f"The MQTT gateway: {t}.") for n, t in troubles.items()
        ]

    def _send(self, control: str, request: Any, future: Future[tuple[bool, str]]) -> None:
        if not future.set_running_or_notify_cancel():
            return
        if not (self._console.live and self._clients_of[control].service_is_ready()):
            future.set_exception(ConnectionError())
            return
        call = self._clients_of[control].call_async(request)
        call.add_done_callback(lambda done: future.set_result((done.result().success, done.result().message)))

    def wind_down(self, wait: Callable[[Callable[[], bool], float], None]) -> None:
        self._server.close()
