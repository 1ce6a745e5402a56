"""The node behind `gcha fleet`: one call of one of the planner's services."""

from __future__ import annotations

import json
import os
import sys
from typing import Any

from gcha_ros.nodes.common.controls import CONTROLS, request_for
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.protocol.timeline import steady_s

# In s. The planner's side of discovery may lag behind this one's, and its answer would be lost.
_SETTLES_S = 0.3


class FleetNode(Shell):
    def __init__(self) -> None:
        super().__init__("gcha_fleet")
        # A parameter would turn a name such as 007 into a number.
        control, name, data, self._timeout_s = json.loads(os.environ["GCHA_FLEET_CALL"])
        self._client, self._request = self.create_client(CONTROLS[control], control), request_for(control, name, data)
        self._call: Any = None
        self._started_s = self._missing_s = steady_s()
        self.every(0.05, self._step)

    def _step(self) -> None:
        if self._call is None and not self._client.service_is_ready():
            self._missing_s = steady_s()
        elif self._call is None and steady_s() > self._missing_s + _SETTLES_S:
            self._call, self._started_s = self._client.call_async(self._request), steady_s()
        if self._call is not None and self._call.done():
            answer = self._call.result()
            self._end("".join(c if c.isprintable() else " " for c in answer.message), answer.success)
        elif steady_s() > self._started_s + self._timeout_s:
            unheard = f"no planner is heard in {self.get_namespace()}; check ROS_DOMAIN_ID and the discovery range"
            self._end(unheard if self._call is None else "the planner has not answered, and may yet do it", False)

    def _end(self, text: str, success: bool) -> None:
        print(text if success else f"gcha: error: {text}", file=sys.stdout if success else sys.stderr, flush=True)
        self.exit_status = 0 if success else 1
