"""The MQTT gateway's parameters."""

from __future__ import annotations

import os

from gcha_ros.formats.files import blaming, decode, read_bytes
from gcha_ros.gateway.broker import Login, tls_context
from gcha_ros.gateway.sources import SOURCES, UNITS, Source, source_for
from gcha_ros.parameters.given import Parameters

_PATHS = {
    "id_path": "Where the device's name stands in the JSON, such as device.id. Empty takes the topic's wildcards.",
    "value_path": "Where the battery stands, such as object.battery. Empty is the source's own.",
    "time_path": "Where the time of the reading stands.",
}
_TLS = {
    "ca_file": "The authority that signed the broker's certificate. Empty takes the system's.",
    "cert_file": "This client's certificate, if the broker asks for one.",
    "key_file": "And its key.",
}
PASSWORD_CURE = "any node can read a parameter, so give the password in password_file or GCHA_MQTT_PASSWORD"


def read_broker(given: Parameters) -> str:
    return given.text("broker", "", "mqtt://host:port, or mqtts://host:port for TLS.")


def read_source(given: Parameters) -> Source:
    return source_for(
        given.text("source", "custom", "The kind of network.", SOURCES),
        given.text("topic", "", "An MQTT pattern, in place of the source's own."),
        given.text("unit", "percent", "Of what stands at value_path.", UNITS),
        **{name: given.text(name, "", text) for name, text in _PATHS.items()},
    )


def read_login(given: Parameters) -> Login:
    username = given.text("username", "", "At the broker. Empty takes GCHA_MQTT_USERNAME.")
    tls = tls_context(*(given.path(name, text) for name, text in _TLS.items()))
    password = os.environ.get("GCHA_MQTT_PASSWORD", "")
    if path := given.path("password_file", "A file with the password. Empty takes GCHA_MQTT_PASSWORD."):
        with blaming(f"password_file {path}"):
            password = decode(read_bytes(path), None, []).rstrip("\n")
    return Login(username or os.environ.get("GCHA_MQTT_USERNAME", ""), password, tls)
