"""Questions to a running fleet. A node asks them, in a process of its own, since that needs ROS's library path."""

from __future__ import annotations

import json
import subprocess
from collections.abc import Mapping
from typing import Any

from gcha_ros.errors import RunError
from gcha_ros.launching.children import spawn
from gcha_ros.launching.supervisor import node_command
from gcha_ros.launching.workspace import ros_environment

ANSWER = "gcha answer: "
"""It begins the line with a node's answer, since a middleware may print too."""


def ask_node(executable: str, namespace: str, question: Any) -> Any:
    """Both are JSON. A parameter would turn a name such as 007 into a number."""
    command = node_command(executable, "-r", f"__ns:=/{namespace.strip('/')}")
    with spawn(command, ros_environment(), stdin=subprocess.PIPE, stdout=subprocess.PIPE) as node:
        try:
            printed = node.communicate(json.dumps(question).encode())[0].decode(errors="replace")
        finally:
            node.terminate()
    if ANSWER not in printed:
        raise RunError(f"{executable} ended with status {node.returncode}, and gave no answer")
    return json.loads(printed.partition(ANSWER)[2].splitlines()[0])


def call(namespace: str, service: str, fields: Mapping[str, Any], timeout_s: float) -> tuple[bool, str]:
    """Whether the service succeeded, and its message."""
    success, message = ask_node("fleet_node", namespace, [service, fields, timeout_s])
    return success, message
