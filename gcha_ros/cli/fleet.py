"""gcha fleet"""

from __future__ import annotations

import json
import os
import sys
from argparse import Namespace

from gcha_ros.cli.arguments import FLEET_ACTIONS
from gcha_ros.launching.supervisor import node_command
from gcha_ros.launching.workspace import ros_environment


def run(arguments: Namespace) -> int:
    """The node takes this process's place, as in `gcha status`."""
    control, data, _, _ = FLEET_ACTIONS[arguments.action]
    name = getattr(arguments, "name", "").encode(errors="replace").decode()
    call = {"GCHA_FLEET_CALL": json.dumps([control, name, data, arguments.timeout])}
    os.execve(
        sys.executable,
        node_command("fleet_node", "-r", f"__ns:=/{arguments.namespace.strip('/')}"),
        ros_environment() | call,
    )
