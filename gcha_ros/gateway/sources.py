"""What each kind of network publishes, and where the device, its battery and the time stand in that."""

from __future__ import annotations

import json
import math
import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone
from typing import Any, NamedTuple

from gcha_ros.errors import InputError
from gcha_ros.limits import MAX_ID_LENGTH

MOST_PAYLOAD_BYTES = 65_536
# For each unit: what it measures, and its factor.
UNITS = {
    "percent": ("share", 0.01),
    "share": ("share", 1.0),
    "joules": ("joules", 1.0),
    "volts": ("volts", 1.0),
    "millivolts": ("volts", 0.001),
}
_MOST = {"share": 1.2, "joules": 1e15, "volts": 1000.0}
_UNAVAILABLE = ("", "unavailable", "unknown", "none", "null", "nan", "n/a", "offline")
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)(\.\d+)?\s*(?:(Z)|([+-]\d\d):?(\d\d)?)?", re.I)
# Epoch times above this are in milliseconds, microseconds or nanoseconds.
_LATEST_S = 1e11
_NO_DEVICE = re.compile(r"^bridge(/|$)|/(availability|action|(set|get)(/[^/]+)?)$")


class Reading(NamedTuple):
    """`names` are the device's name and then any EUI. `quantity` is share, joules or volts.

    One that `is_fallback` is the network's own figure, where the user has asked for that at `value_path`.
    """

    names: tuple[str, ...]
    quantity: str
    value: float
    time_s: float | None
    is_fallback: bool = False


@dataclass(frozen=True)
class Source:
    """A path is keys and list positions, joined by dots. With no `id_path`, the topic's wildcards name the device."""

    kind: str
    topics: tuple[str, ...]
    id_path: str = ""
    eui_path: str = ""
    value_path: str = ""
    time_path: str = ""
    unit: str = "percent"

    @property
    def subscriptions(self) -> tuple[str, ...]:
        """Zigbee2MQTT's bridge is listened to as well."""
        if self.kind != "zigbee2mqtt" or self.topics[0] == self._bridge_topic.replace("bridge/state", "#"):
            return self.topics
        return (*self.topics, self._bridge_topic)

    @property
    def _bridge_topic(self) -> str:
        return re.split(r"[+#]", self.topics[0])[0] + "bridge/state"

    def is_bridge_start(self, topic: str, payload: bytes) -> bool:
        """Zigbee2MQTT says that it is online just before it sends its cache, at its own start and Home Assistant's."""
        return self.kind == "zigbee2mqtt" and topic.endswith("/bridge/state") and b"online" in payload

    def read(self, topic: str, payload: bytes) -> Reading | None:
        """None if the message says nothing of a battery."""
        in_topic = self._named_by(topic)
        if self.kind == "zigbee2mqtt" and (not payload or _NO_DEVICE.search(in_topic) or topic == self._bridge_topic):
            return None
        if len(payload) > MOST_PAYLOAD_BYTES:
            raise InputError(f"it is larger than the limit of {MOST_PAYLOAD_BYTES:,} bytes")
        if payload.strip().lower().decode(errors="replace") in _UNAVAILABLE:
            return None
        try:
            data = json.loads(payload)
        except (ValueError, RecursionError):
            cure = "; set ChirpStack's json to true" if self.kind == "chirpstack" else ""
            raise InputError(f"it is not JSON{cure}") from None
        if not isinstance(data, dict) and self.kind != "custom":
            raise InputError("it is not a JSON object")
        value, unit, time_path = self._battery(data)
        if value is None or str(value).strip().lower() in _UNAVAILABLE:
            return None
        given = [_at(data, path) for path in (self.id_path, self.eui_path) if path] if self.id_path else [in_topic]
        names = tuple(str(name).strip() for name in given if type(name) in (str, int) and str(name).strip())
        if not names or not all(name.isprintable() and len(name) <= MAX_ID_LENGTH for name in names):
            raise InputError(f"it names no device at {self.id_path or 'a wildcard of the topic'}")
        time_s = read_time(_at(data, time_path)) if time_path else None
        is_fallback = bool(self.value_path) and _at(data, self.value_path) is None
        return Reading(names, *_amount(value, unit), time_s, is_fallback)

    def _battery(self, data: Any) -> tuple[Any, str, str]:
        """The value, its unit, and the path of its time."""
        if self.value_path and (value := _at(data, self.value_path)) is not None:
            return value, self.unit, self.time_path
        if self.kind == "chirpstack":
            unknown = data.get("batteryLevelUnavailable") or data.get("externalPowerSource")
            return None if unknown else data.get("batteryLevel"), "percent", self.time_path
        if self.kind == "tts" and not self.value_path:
            path = "uplink_message.last_battery_percentage"
            if isinstance(battery := _at(data, path), dict):
                return (
                    battery.get("value"),
                    "percent",
                    f"{path}.received_at" if "received_at" in battery else self.time_path,
                )
        if self.kind == "zigbee2mqtt" and not self.value_path:
            # A plug's voltage is that of the mains, in volts, and comes with its power or current.
            volts, on_mains = data.get("voltage"), {"power", "current", "energy"} & data.keys()
            if "battery" not in data and isinstance(volts, int | float) and volts > 500 and not on_mains:
                return volts, "millivolts", self.time_path
            return data.get("battery"), "percent", self.time_path
        return data if self.kind == "custom" and not self.value_path else None, self.unit, self.time_path

    def _named_by(self, topic: str) -> str:
        levels, wanted = topic.split("/"), self.topics[0].split("/")
        found = (
            "/".join(levels[k:] if w == "#" else levels[k : k + 1]) for k, w in enumerate(wanted) if w in ("+", "#")
        )
        return "/".join(found)


SOURCES = {
    "chirpstack": Source(
        "chirpstack",
        ("application/+/device/+/event/status", "application/+/device/+/event/up"),
        "deviceInfo.deviceName",
        "deviceInfo.devEui",
        time_path="time",
    ),
    "tts": Source(
        "tts", ("v3/+/devices/+/up",), "end_device_ids.device_id", "end_device_ids.dev_eui", time_path="received_at"
    ),
    "zigbee2mqtt": Source("zigbee2mqtt", ("zigbee2mqtt/#",), time_path="last_seen"),
    "custom": Source("custom", ()),
}


def source_for(kind: str, topic: str, unit: str, **paths: str) -> Source:
    """What is given replaces that of the kind."""
    given: dict[str, Any] = {key: path.removeprefix("$").strip(".") for key, path in paths.items() if path}
    source = replace(SOURCES[kind], topics=(topic,) if topic else SOURCES[kind].topics, unit=unit, **given)
    if not source.topics:
        raise InputError("the source custom needs the parameter topic, such as sensors/+/battery")
    levels = source.topics[0].split("/")
    if "#" in levels[:-1] or any(len(level) > 1 and {"+", "#"} & set(level) for level in levels):
        raise InputError(f"topic {topic!r} is no MQTT pattern: + and # each take a whole level, and # comes last")
    if not source.id_path and not {"+", "#"} & set(levels):
        raise InputError("nothing names the device: give id_path, or a topic with a + where the name stands")
    return source


def _at(data: Any, path: str) -> Any:
    if isinstance(data, dict) and path in data:
        return data[path]
    for key in path.replace("[", ".").replace("]", "").split("."):
        if isinstance(data, list) and key.isdecimal() and int(key) < len(data):
            data = data[int(key)]
        else:
            data = data.get(key) if isinstance(data, dict) else None
    return data


def _amount(value: Any, unit: str) -> tuple[str, float]:
    quantity, factor = UNITS[unit]
    try:
        amount = math.nan if isinstance(value, bool) else float(value) * factor
    except (TypeError, ValueError, OverflowError):
        amount = math.nan
    if not 0 <= amount <= _MOST[quantity] or (quantity, amount) == ("volts", 0):
        raise InputError(f"{str(value)[:40]!r} is no battery level in {unit}; check value_path and unit")
    return quantity, min(amount, 1.0) if quantity == "share" else amount


def read_time(value: Any) -> float | None:
    """ISO 8601 to the nanosecond, which is local time if it has no zone; or since 1970, in seconds or finer."""
    if value in (None, "", 0):
        return None
    try:
        if found := _ISO.fullmatch(str(value).strip()):
            year, month, day, hour, minute, second = map(int, found.groups()[:6])
            minutes = int(found[9] or 0) * 60 + int((found[9] or "+")[0] + (found[10] or "0"))
            zone = timezone(timedelta(minutes=minutes)) if found[8] or found[9] else None
            return datetime(year, month, day, hour, minute, second, tzinfo=zone).timestamp() + float(found[7] or 0)
        time_s = float(value)
    except (TypeError, ValueError, OverflowError):
        time_s = math.nan
    if not 0 < time_s < math.inf:
        raise InputError(f"{str(value)[:40]!r} is no time; check time_path")
    while time_s > _LATEST_S:
        time_s /= 1000
    return time_s
