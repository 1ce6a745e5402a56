"""What the planner tells a console, as JSON text, and only while one listens."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence

from std_msgs.msg import String

from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.view import fleet_view
from gcha_ros.formats.own.scenario_writer import scenario_data
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.protocol.timeline import steady_s

# It is told this often, in s, unless that would take more than this share of the node's time.
_EVERY_S, _SHARE = 0.5, 0.1


class ConsoleFeed:
    def __init__(self, node: Shell) -> None:
        self._fields = node.create_publisher(String, names.CONSOLE_FIELD, names.latched())
        self._views = node.create_publisher(String, names.CONSOLE_FLEET, names.reliable(1))
        self._scenario: object = None
        self._version, self._due_s = 0, -math.inf

    def publish(self, dispatcher: Dispatcher, now_s: float, problems: Sequence[str], is_settled: bool) -> None:
        if (start_s := steady_s()) < self._due_s or not self._views.get_subscription_count():
            return
        if dispatcher.field.scenario is not self._scenario:
            self._scenario, self._version = dispatcher.field.scenario, self._version + 1
            field = {
                "version": f"{dispatcher.run_id}-{self._version}",
                "scenario": scenario_data(dispatcher.field.scenario),
            }
            self._fields.publish(String(data=json.dumps(field)))
            start_s = steady_s()
        view = fleet_view(dispatcher, now_s if math.isfinite(now_s) else 0.0, problems, is_settled)
        view["field"] = f"{dispatcher.run_id}-{self._version}"
        self._views.publish(String(data=json.dumps(view, separators=(",", ":"))))
        self._due_s = start_s + max(_EVERY_S, (steady_s() - start_s) / _SHARE)
