"""The node behind `gcha fleet` and `gcha learn`: one call of a service of the planner's, or of a robot's."""

from __future__ import annotations

import json
import sys
from typing import Any

from std_srvs.srv import Trigger

from gcha_ros.launching.asking import ANSWER
from gcha_ros.nodes.common.controls import CONTROLS, request_for
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.protocol.timeline import steady_s

# In s. The planner's side of discovery may lag behind this one's, and its answer would be lost.
_SETTLES_S = 0.3


class FleetNode(Shell):
    def __init__(self) -> None:
        super().__init__("gcha_fleet")
        service, fields, self._timeout_s = json.load(sys.stdin)
        kind, self._server = CONTROLS.get(service, Trigger), "robot of that name" if "/" in service else "planner"
        self._client, self._request = self.create_client(kind, service), request_for(kind, fields)
        self._call: Any = None
        self._started_s = self._missing_s = steady_s()
        self.every(0.05, self._step)

    def _step(self) -> None:
        if self._call is None and not self._client.service_is_ready():
            self._missing_s = steady_s()
        elif self._call is None and steady_s() > self._missing_s + _SETTLES_S:
            self._call, self._started_s = self._client.call_async(self._request), steady_s()
        if self._call is not None and self._call.done():
            self._end(self._call.result().success, self._call.result().message)
        elif steady_s() > self._started_s + self._timeout_s:
            unheard = (
                f"no {self._server} is heard in {self.get_namespace()}; check ROS_DOMAIN_ID and the discovery range"
            )
            self._end(
                False, unheard if self._call is None else f"the {self._server} has not answered, and may yet do it"
            )

    def _end(self, success: bool, message: str) -> None:
        print(ANSWER + json.dumps([success, message]), flush=True)
        self.exit_status = 0
