"""The node behind `gcha check --live`: it listens for a while, and says what the graph holds."""

from __future__ import annotations

import json
import sys
import time
from contextlib import suppress
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from gcha_interfaces.msg import ChargerStatus

from gcha_ros.checking.live import Graph
from gcha_ros.launching.asking import ANSWER
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import seconds
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.nodes.common.troubles import namespace_of
from gcha_ros.protocol.timeline import steady_s


class LookNode(Shell):
    def __init__(self) -> None:
        super().__init__("gcha_check")
        self._until_s, self._graph = steady_s() + json.load(sys.stdin), Graph({}, {}, [])
        self._followed: set[str] = set()
        self.create_subscription(DiagnosticArray, names.DIAGNOSTICS, self._hear_diagnostics, names.best_effort())
        self.every(0.2, self._look)

    def _hear_diagnostics(self, message: Any) -> None:
        for status in message.status:
            if status.name.startswith(f"{status.hardware_id}: "):
                said = {pair.key: pair.value for pair in status.values}
                said |= {"level": status.level[0], "message": status.message}
                _keep(
                    self._graph.statuses.setdefault(namespace_of(status), {}),
                    status.name.rpartition(": ")[2],
                    said,
                    message,
                )

    def _hear_robot(self, place: str, message: Any) -> None:
        _keep(self._graph.robots, place, {"problem": message.problem}, message)

    def _look(self) -> None:
        for topic, kinds in self.get_topic_names_and_types():
            if "gcha_interfaces/msg/ChargerStatus" in kinds and topic not in self._followed:
                self._followed.add(topic)
                hear = partial(self._hear_robot, topic.removesuffix(names.STATUS))
                self.create_subscription(ChargerStatus, topic, hear, names.best_effort(1))
        if steady_s() > self._until_s:
            for node in self.get_node_names_and_namespaces():
                with suppress(RuntimeError):  # it has just gone
                    offered = self.get_service_names_and_types_by_node(*node)
                    offered += self.get_publisher_names_and_types_by_node(*node)
                    self._graph.served.extend(name for name, _ in offered)
            print(ANSWER + json.dumps(self._graph), flush=True)
            self.exit_status = 0


def _keep(heard: dict[str, Any], key: str, said: dict[str, Any], message: Any) -> None:
    """The message that was quickest to come shows best how far its sender's clock is ahead."""
    ahead_s = seconds(message.header.stamp) - time.time()
    heard[key] = said | {"ahead_s": max(ahead_s, heard.get(key, {}).get("ahead_s", ahead_s))}
