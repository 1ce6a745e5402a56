"""A node's own status on /diagnostics, with each trouble under a key of its own, from which a console makes alerts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import header
from gcha_ros.nodes.common.shell import Shell

_KEY = "trouble."


class TroubleReport:
    def __init__(self, node: Shell, name: str) -> None:
        self._node, self._name = node, name
        self._out = node.create_publisher(DiagnosticArray, names.DIAGNOSTICS, names.reliable())

    def publish(
        self, fine: str, troubles: Mapping[str, str], values: Mapping[str, object], is_error: bool = False
    ) -> None:
        own = self._node.get_fully_qualified_name().lstrip("/")
        level = DiagnosticStatus.WARN if troubles else DiagnosticStatus.OK
        pairs = {**values, **{_KEY + kind: text for kind, text in troubles.items()}}
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if is_error else level,
            name=f"{own}: {self._name}",
            message="; ".join(troubles.values()) or fine,
            hardware_id=own,
            values=[KeyValue(key=key, value=str(value)) for key, value in pairs.items()],
        )
        self._out.publish(DiagnosticArray(header=header(self._node.read_clock()), status=[status]))


def troubles_in(status: Any) -> dict[str, str]:
    return {pair.key.removeprefix(_KEY): pair.value for pair in status.values if pair.key.startswith(_KEY)}


def namespace_of(status: Any) -> str:
    """That of the node that sent it, with a slash at each end."""
    return f"/{status.hardware_id}".rpartition("/")[0] + "/"
