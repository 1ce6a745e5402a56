"""console_node: carries the planner's view to the console, and the console's controls to the planner."""

from __future__ import annotations

import asyncio
import secrets
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.exceptions import NameValidationException
from std_msgs.msg import String
from std_srvs.srv import Trigger

from gcha_ros.console.history import History
from gcha_ros.console.parameters import read_console
from gcha_ros.console.server import Server
from gcha_ros.console.state import Console
from gcha_ros.console.tokens import Token
from gcha_ros.console.webhook import Webhook
from gcha_ros.dispatch.concerns import Concern
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.controls import CONTROLS, request_for
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.nodes.common.troubles import namespace_of, troubles_in
from gcha_ros.protocol.timeline import steady_s

# In s: a node that is restarted is heard again within this time.
_SILENT_S = 30.0
# By the end of its status's name: the kind of a node's alerts, and what they call it.
_WATCHED = {"mqtt": ("gateway", "The MQTT gateway"), "topology": ("sensor_file", "The topology node")}


class ConsoleNode(Shell):
    def __init__(self) -> None:
        super().__init__("gcha_console")
        settings = read_console(self.given, self.get_namespace())
        host, history = settings.host, History(settings.history_file, settings.history_days)
        if history.notice:
            self.complain(history.notice)
        webhook = Webhook(settings.webhook, self.complain, settings.webhook_form) if settings.webhook else None
        self._console = Console(history, webhook, settings.planner_timeout_s, self.complain)
        self._clients_of = {control: self.create_client(kind, control) for control, kind in CONTROLS.items()}
        self._calls: deque[tuple[str, dict[str, Any], Future[tuple[bool, str]]]] = deque()
        self._statuses: dict[str, tuple[Any, float]] = {}
        tokens = settings.tokens or [Token("operator", secrets.token_urlsafe(24))]
        self._server = Server(self._console, self._call, tokens, host, settings.port)
        shown = "127.0.0.1" if host == "0.0.0.0" else f"[{host}]" if ":" in host else host
        # The log goes out on /rosout, where any node could read the token.
        fragment = "" if settings.tokens else f"#token={tokens[0].secret}"
        print(f"the console is at http://{shown}:{self._server.port}/{fragment}", flush=True)
        if host not in ("127.0.0.1", "::1", "localhost"):
            self.complain(f"the console listens on {host} without TLS; docs/console.md says how to put that in front")
        self.create_subscription(String, names.CONSOLE_FIELD, self._hear_field, names.latched())
        self.create_subscription(String, names.CONSOLE_FLEET, self._hear_view, names.reliable(1))
        self.create_subscription(DiagnosticArray, names.DIAGNOSTICS, self._hear_diagnostics, names.best_effort())
        self.every(0.05, self._pump)
        self.every(1.0, self._find_robots)

    def _hear_field(self, message: Any) -> None:
        self._server.run(self._console.hear_field(message.data))

    def _hear_view(self, message: Any) -> None:
        self._server.loop.call_soon_threadsafe(self._console.hear_view, message.data)

    def _hear_diagnostics(self, message: Any) -> None:
        for status in message.status:
            is_watched = status.name.rpartition(": ")[2] in _WATCHED
            if is_watched and namespace_of(status) == self.get_namespace().rstrip("/") + "/":
                self._statuses[status.name] = status, steady_s()

    def _find_robots(self) -> None:
        """A robot's service is looked for before it is needed, since DDS takes a moment to find it."""
        for charger in self._console.view["chargers"]:
            if (service := f"{charger['id']}/{names.RESET}") not in self._clients_of:
                with suppress(NameValidationException):
                    self._clients_of[service] = self.create_client(Trigger, service)

    async def _call(self, control: str, given: dict[str, Any]) -> tuple[bool, str]:
        """On the server's thread."""
        future: Future[tuple[bool, str]] = Future()
        self._calls.append((control, given, future))
        return await asyncio.wrap_future(future)

    def _pump(self) -> None:
        while self._calls:
            self._send(*self._calls.popleft())
        self._console.from_other_nodes = list(self._concerns())

    def _concerns(self) -> Iterator[Concern]:
        for name, (status, heard_s) in self._statuses.items():
            kind, called = _WATCHED[name.rpartition(": ")[2]]
            if steady_s() - heard_s > _SILENT_S:
                yield Concern(kind, status.hardware_id, False, f"{called} is silent: check that it runs.")
                continue
            for trouble, text in troubles_in(status).items():
                yield Concern(kind, f"{status.hardware_id} {trouble}", False, f"{called} says: {text}.")

    def _send(self, control: str, given: dict[str, Any], future: Future[tuple[bool, str]]) -> None:
        if not future.set_running_or_notify_cancel():
            return
        is_for_a_robot = control == names.RESET
        client = self._clients_of.get(f"{given['name']}/{control}" if is_for_a_robot else control)
        if not (client and client.service_is_ready() and (is_for_a_robot or self._console.live)):
            future.set_exception(ConnectionError("that robot's reset service" if is_for_a_robot else "the planner"))
            return
        call = client.call_async(request_for(client.srv_type, given))
        call.add_done_callback(lambda done: future.set_result((done.result().success, done.result().message)))

    def wind_down(self, wait: Callable[[Callable[[], bool], float], None]) -> None:
        self._server.close()
