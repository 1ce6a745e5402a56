"""A node's parameters. Each is declared with its description when it is read, and is read-only from then on."""

from __future__ import annotations

import sys
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor

from gcha_ros.parameters.given import Parameters
from gcha_ros.parameters.names import OF_ANY_NODE


class NodeParameters(Parameters):
    def __init__(self, node: Any) -> None:
        self.files = [Path(name) for flag, name in pairwise(sys.argv) if flag == "--params-file"]
        super().__init__([Path(), *(file.parent for file in self.files)])
        self._node = node
        self._names = {"use_sim_time", "start_type_description_service"}

    def _value(self, name: str, default: object, description: str) -> Any:
        self._names.add(name)
        if not self._node.has_parameter(name):
            descriptor = ParameterDescriptor(description=description, dynamic_typing=True, read_only=True)
            self._node.declare_parameter(name, default, descriptor)
        value = self._node.get_parameter(name).value
        return default if value is None else value

    def warn(self, text: str) -> None:
        self._node.get_logger().warning(text)

    def warn_of_unknown(self) -> None:
        """One file serves several nodes, so only a name that is nearly one of this node's is taken for a slip."""
        for name in sorted(self._node._parameter_overrides.keys() - self._names - OF_ANY_NODE):
            if close := get_close_matches(name, self._names, 1, 0.9):
                self.warn(f"parameter {name} is not used; did you mean {close[0]}?")
