"""Which robot a node drives, and how it is spoken to."""

from __future__ import annotations

import re
from dataclasses import dataclass

from gcha_ros.checks import require_positive
from gcha_ros.errors import InputError

SPOKEN = ("2.0", "2.1")
_NOT_IN_A_TOPIC = re.compile(r"[+#$\x00]")


def release_of(version: str) -> str:
    """Such as 2.1, for 2.1.0."""
    return ".".join(version.lower().removeprefix("v").split(".")[:2])


@dataclass(frozen=True)
class Settings:
    """An empty `version` stands for the one that the robot names in its own messages."""

    manufacturer: str = ""
    serial_number: str = ""
    version: str = ""
    interface_name: str = "uagv"
    map_id: str = "map"
    charge_action: str = "chargeSensor"
    silence_s: float = 60.0

    def require_sound(self) -> None:
        for name in ("manufacturer", "serial_number", "interface_name", "map_id", "charge_action"):
            if not getattr(self, name):
                raise InputError(f"give the parameter {name}")
        for name in ("manufacturer", "serial_number", "interface_name"):
            value = getattr(self, name)
            # Some brokers demand several levels before the version.
            if _NOT_IN_A_TOPIC.search(value) or ("/" in value and name != "interface_name"):
                raise InputError(f"parameter {name} is part of an MQTT topic, so it cannot be {value!r}")
        if self.version and not (re.fullmatch(r"\d+\.\d+\.\d+", self.version) and release_of(self.version) in SPOKEN):
            raise InputError(f"parameter version must be such as 2.0.0 or 2.1.0, or empty, not {self.version!r}")
        require_positive("parameter silence_s", self.silence_s)

    @property
    def robot(self) -> str:
        return f"{self.manufacturer}/{self.serial_number}"

    def topic(self, name: str, major_version: str = "v2") -> str:
        return f"{self.interface_name}/{major_version}/{self.robot}/{name}"

    @property
    def subscriptions(self) -> list[str]:
        """Under any version, so that a robot of another one can be named."""
        return [self.topic(name, "+") for name in ("state", "connection", "factsheet")]
