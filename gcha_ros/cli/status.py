"""gcha status"""

from __future__ import annotations

import os
import sys
from argparse import Namespace

from gcha_ros.launching.supervisor import node_command
from gcha_ros.launching.workspace import ros_environment


def run(arguments: Namespace) -> int:
    """The node takes this process's place, because a library path can only be set before a program starts."""
    settings = {"once": str(arguments.once).lower(), "timeout_s": arguments.timeout}
    flags = [part for name, value in settings.items() for part in ("-p", f"{name}:={value}")]
    command = node_command("status_node", "-r", f"__ns:=/{arguments.namespace.strip('/')}", *flags)
    os.execve(sys.executable, command, ros_environment())
