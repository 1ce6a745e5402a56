"""The connection to an MQTT broker, on a thread of its own. It works with paho-mqtt 1.5 and later."""

from __future__ import annotations

import secrets
import ssl
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from threading import Event, Thread
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from paho.mqtt import client as mqtt

from gcha_ros.errors import InputError
from gcha_ros.gateway.relay import Message
from gcha_ros.gateway.sources import MOST_PAYLOAD_BYTES

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_FIRST_WAIT_S, _LONGEST_WAIT_S, _KEEPALIVE_S = 0.5, 8.0, 20
_SEND_EVERY_S = 0.05
_MOST_WAITING, _REFUSED = 100_000, 0x80


def tls_context(ca_file: Path | None, cert_file: Path | None, key_file: Path | None) -> ssl.SSLContext:
    """It checks the broker's certificate and name, against `ca_file` or else the system's authorities."""
    try:
        context = ssl.create_default_context(cafile=ca_file)
        if cert_file:
            context.load_cert_chain(cert_file, key_file, password="")
    except OSError as error:
        raise InputError(f"cannot load ca_file, cert_file or key_file: {error}") from None
    return context


class Login(NamedTuple):
    username: str
    password: str
    tls: ssl.SSLContext


def address_of(url: str) -> tuple[str, int]:
    if "@" in url:
        raise InputError("broker must hold no user or password; give username, and password_file or GCHA_MQTT_PASSWORD")
    try:
        parts = urlsplit(url)
        if parts.hostname and parts.scheme in _PORTS:
            return parts.hostname, parts.port or _PORTS[parts.scheme]
    except ValueError:
        pass
    raise InputError("broker must be like mqtt://host:1883 or mqtts://host:8883")


class Broker:
    """`problem` is empty while it is connected and subscribed. `lost` counts what did not fit in `messages`.

    A payload is cut off one byte after `most_bytes`, so that its reader can tell that it was too large.
    """

    def __init__(self, url: str, topics: Sequence[str], login: Login, most_bytes: int = MOST_PAYLOAD_BYTES) -> None:
        self._most_bytes = most_bytes
        self._outgoing: deque[tuple[str, bytes]] = deque()
        self._host, self._port = address_of(url)
        version: list[Any] = [mqtt.CallbackAPIVersion.VERSION2] if hasattr(mqtt, "CallbackAPIVersion") else []
        self._client: Any = mqtt.Client(*version, client_id=f"gcha-{secrets.token_hex(6)}")  # type: ignore[misc]
        if urlsplit(url).scheme == "mqtts":
            self._client.tls_set_context(login.tls)
        if login.username:
            self._client.username_pw_set(login.username, login.password or None)
        self._client.on_connect, self._client.on_subscribe = self._connected, self._subscribed
        self._client.on_message = self._hear
        self.where, self._topics, self._ending = f"{self._host}:{self._port}", topics, Event()
        self.messages: deque[Message] = deque()
        self.problem = self.problem_at_first = f"connecting to {self.where}"
        self.lost, self._refusal = 0, ""
        self._thread = Thread(target=self._stay_connected, daemon=True)
        self._thread.start()

    def publish(self, topic: str, payload: bytes) -> None:
        """At most once. It is dropped while there is no connection, since it would be stale by the next one."""
        if not self.problem:
            self._outgoing.append((topic, payload))

    def _send(self) -> None:
        """On the connection's own thread, since two threads must not write to one TLS socket."""
        while self._outgoing:
            self._client.publish(*self._outgoing.popleft())

    def _stay_connected(self) -> None:
        """paho's own loop does not say why a connection failed."""
        wait_s = _FIRST_WAIT_S
        while not self._ending.is_set():
            self._refusal = ""
            self._outgoing.clear()
            try:
                self._client.connect(self._host, self._port, _KEEPALIVE_S)
                while not self._ending.is_set() and self._client.loop(_SEND_EVERY_S) == mqtt.MQTT_ERR_SUCCESS:
                    self._send()
                    wait_s = wait_s if self.problem else _FIRST_WAIT_S
                why = self._refusal or "the connection was closed"
            except ssl.SSLCertVerificationError as error:
                why = f"{error}; check ca_file and the host's name"
            except (OSError, ValueError) as error:
                why = str(error)
            self.problem = f"no connection to {self.where}: {why}"
            self._ending.wait(wait_s)
            wait_s = min(2 * wait_s, _LONGEST_WAIT_S)
        self._send()
        self._client.disconnect()

    def _connected(self, client: Any, userdata: Any, flags: Any, code: Any, *more: Any) -> None:
        if code == 0:
            client.subscribe([(topic, 1) for topic in self._topics])
        else:
            said = mqtt.connack_string(code) if isinstance(code, int) else code
            self._refusal = f"the broker refused it ({said}); check username and the password"

    def _subscribed(self, client: Any, userdata: Any, number: int, codes: Any, *more: Any) -> None:
        if any(getattr(code, "value", code) >= _REFUSED for code in codes):
            self.problem = f"{self.where} refuses {' or '.join(self._topics)}; give a topic that this user may read"
        else:
            self.problem = ""

    def _hear(self, client: Any, userdata: Any, message: Any) -> None:
        if len(self.messages) >= _MOST_WAITING:
            self.lost += 1
            return
        try:
            topic, payload = message.topic, message.payload[: self._most_bytes + 1]
        except UnicodeError:
            topic, payload = "?", b"?"
        self.messages.append(Message(topic, payload, bool(message.retain), bool(message.dup), time.time()))

    def close(self) -> None:
        self._ending.set()
        self._thread.join(1)
