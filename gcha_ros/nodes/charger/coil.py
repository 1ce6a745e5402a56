"""A coil behind a std_srvs/SetBool service."""

from __future__ import annotations

from typing import Any

from std_srvs.srv import SetBool

from gcha_ros.charger.hardware import Progress
from gcha_ros.nodes.charger.tour_server import ChargerShell
from gcha_ros.nodes.common import names


class SetBoolCoil:
    def __init__(self, node: ChargerShell) -> None:
        service = node.given.text("coil_service", "", "A std_srvs/SetBool. Empty is <charger>/coil.")
        self._client = node.create_client(SetBool, service or node.prefix + names.COIL)
        self._on = False
        self._call: Any = None

    def switch(self, sensor: str | None, now_s: float) -> None:
        if self._call is not None and not self._call.done():
            self._client.remove_pending_request(self._call)
        self._on, self._call = sensor is not None, None
        self.switched(now_s)

    def switched(self, now_s: float) -> Progress:
        # A request made before the service is discovered is lost.
        if self._call is None and self._client.service_is_ready():
            self._call = self._client.call_async(SetBool.Request(data=self._on))
        if self._call is None or not self._call.done():
            return Progress.RUNNING
        return Progress.DONE if self._call.result().success else Progress.FAILED
