"""Mistakes in what the MQTT gateway is told, and what its broker really carries."""

from __future__ import annotations

import re
from collections.abc import Iterator

from paho.mqtt.client import topic_matches_sub

from gcha_ros.checking.finding import Finding, mistake, note, ok
from gcha_ros.errors import some
from gcha_ros.gateway.broker import Broker, address_of
from gcha_ros.gateway.parameters import PASSWORD_CURE, read_broker, read_login, read_source
from gcha_ros.gateway.sources import SOURCES, Source
from gcha_ros.parameters.given import Parameters

# By the words in the last key of a value_path: the unit that it is likely to be in.
_UNITS = (
    (re.compile(r"(^|_)mv$|millivolt"), "millivolts"),
    (re.compile(r"volt|^v_?bat|^bat(t|tery)?_?v$"), "volts"),
    (re.compile(r"share|fraction|ratio$"), "share"),
)
# What each network's topics end with. A site can change how they begin.
_ENDINGS = {"chirpstack": ("event/up", "event/status"), "tts": ("devices/any/up",)}


def gateway_findings(given: Parameters) -> Iterator[Finding]:
    if given.text("password", "", ""):
        yield mistake(PASSWORD_CURE)
    address_of(read_broker(given))
    source = read_source(given)
    key = source.value_path.rpartition(".")[2].lower()
    unit = next((unit for words, unit in _UNITS if words.search(key)), "")
    if unit and source.unit == "percent":
        curve = "" if unit == "share" else ", and give the sensors a voltage_curve"
        yield mistake(f"value_path {source.value_path} is read as per cent; set unit: {unit}{curve}")
    if not _can_match(source):
        usual = " and ".join(SOURCES[source.kind].topics)
        yield mistake(f"{source.kind} publishes nothing on {source.topics[0]}; leave topic out, to listen to {usual}")
    read_login(given)


def _can_match(source: Source) -> bool:
    levels = source.topics[0].split("/")
    if source.kind == "zigbee2mqtt":
        return len(levels) > 1 or levels == ["#"]
    if source.kind not in _ENDINGS or levels[-1] == "#":
        return True
    for ending in (ending.split("/") for ending in _ENDINGS[source.kind]):
        pairs = zip(levels[-len(ending) :], ending, strict=False)
        if len(levels) > len(ending) and all(level in ("+", word) or word == "any" for level, word in pairs):
            return True
    return False


class BrokerWatch:
    """Listens to the gateway's topics, and on a second connection to all, which many brokers forbid."""

    def __init__(self, given: Parameters) -> None:
        self._source, url, login = read_source(given), read_broker(given), read_login(given)
        self._own, self._all = Broker(url, self._source.topics, login), Broker(url, ["#"], login)

    def findings(self, gateway_has_received: bool) -> Iterator[Finding]:
        """It stops listening."""
        problem, topics = self._own.problem, self._source.topics
        for broker in (self._own, self._all):
            broker.close()
        if problem:
            yield mistake(f"broker: {problem}; check that it runs, and the parameter broker")
            return
        yield ok(f"broker: connected to {self._own.where}")
        others = sorted({message.topic for message in self._all.messages})
        if gateway_has_received or any(topic_matches_sub(own, other) for own in topics for other in others):
            yield ok(f"topic: messages come on {' or '.join(topics)}")
        elif others:
            cure = "set the parameters topic and source to match"
            yield mistake(
                f"topic: nothing comes on {' or '.join(topics)}, and the broker carries {some(others, 3)}; {cure}"
            )
        else:
            yield note(f"topic: no message has come on {' or '.join(topics)} yet")
