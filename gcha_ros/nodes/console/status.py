"""The node behind `gcha status`."""

from __future__ import annotations

import math
import sys
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from gcha_interfaces.msg import ChargerStatus

from gcha_ros.dispatch.health import Level
from gcha_ros.errors import printable
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.nodes.common.troubles import namespace_of
from gcha_ros.protocol.messages import State
from gcha_ros.protocol.timeline import steady_s

_SILENT_S = 5.0
# In s: the wait for more chargers to be discovered, and for one that was found and has not been heard yet.
_GATHER_S, _GATHER_SLOWLY_S = 2.5, 8.0
_CHECKS = ("plan", "sensors", "chargers", "inputs")
_CLEAR_SCREEN = "\x1b[H\x1b[2J"


class StatusNode(Shell):
    def __init__(self) -> None:
        super().__init__("gcha_status")
        self._once = self.given.flag("once", False, "Print once and end.")
        self._timeout_s = self.given.number("timeout_s", 10, "How long to wait for a planner with once, in s.", 0)
        self._prefix = self.get_namespace().rstrip("/") + "/"
        self._checks: dict[str, Any] = {}
        self._statuses: dict[str, tuple[Any, float] | None] = {}
        self._started_s, self._heard_s, self._first_s, self._shown_s = steady_s(), -math.inf, math.inf, 0.0
        self._found_s = -math.inf
        self.create_subscription(DiagnosticArray, names.DIAGNOSTICS, self._on_diagnostics, names.best_effort())
        self.every(0.2, self._refresh)

    def _on_diagnostics(self, message: Any) -> None:
        checks = {status.name.rpartition(": ")[2]: status for status in message.status}
        if tuple(checks) == _CHECKS and namespace_of(checks["plan"]) == self._prefix:
            self._checks, self._heard_s = checks, steady_s()
            self._first_s = min(self._first_s, self._heard_s)

    def _follow(self, name: str) -> None:
        def hear(message: Any) -> None:
            self._statuses[name] = (message, steady_s())

        self._statuses[name], self._found_s = None, steady_s()
        self.create_subscription(ChargerStatus, f"{name}/{names.STATUS}", hear, names.best_effort(1))

    def _refresh(self) -> None:
        for topic, kinds in self.get_topic_names_and_types():
            name, _, last = topic.removeprefix(self._prefix).partition("/")
            if "gcha_interfaces/msg/ChargerStatus" in kinds and last == names.STATUS and name not in self._statuses:
                self._follow(name)
        now_s = steady_s()
        if self._once:
            gather_s = _GATHER_S if all(self._statuses.values()) else _GATHER_SLOWLY_S
            if now_s - max(self._first_s, self._found_s) > gather_s or (
                not self._checks and now_s - self._started_s > self._timeout_s
            ):
                print(self._text(), flush=True)
                self.exit_status = 0 if self._checks else 1
        elif now_s - self._shown_s >= 1:
            self._shown_s = now_s
            print(_CLEAR_SCREEN * sys.stdout.isatty() + self._text() + "\n", flush=True)

    def _text(self) -> str:
        lines = [f"{name:9}{Level(min(c.level[0], 2)).name:6}{c.message}" for name, c in self._checks.items()]
        if steady_s() - self._heard_s > _SILENT_S:
            lines = [f"no planner is heard in {self._prefix}; check ROS_DOMAIN_ID and the discovery range"]
        lines += ["", f"{'charger':16}{'state':11}{'x m':>9}{'y m':>9}{'battery J':>11}{'late s':>8}  next sensor"]
        for name in sorted(self._statuses, key=lambda name: (len(name), name)):
            heard = self._statuses[name]
            lines.append(f"{name:16}{_row(heard[0]) if heard and steady_s() - heard[1] < _SILENT_S else 'silent'}")
        return "\n".join(map(printable, lines))


def _row(status: Any) -> str:
    state = State(status.state).name.lower() if status.state <= max(State) else "unknown"
    place = f"{status.pose.position.x:9.1f}{status.pose.position.y:9.1f}" if status.has_pose else f"{'?':>9}" * 2
    energy = f"{status.energy_j:11,.0f}" if status.energy_j >= 0 else f"{'?':>11}"
    due = next((name for trip in status.trips for name in trip.sensor_ids), "-")
    return f"{state:11}{place}{energy}{status.delay_s:8.0f}  {due}  {status.problem}".rstrip()
