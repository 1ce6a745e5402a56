"""Runs a described fleet where `ros2 launch` is not installed."""

from __future__ import annotations

import os
import select
import subprocess
import sys
import time
from collections.abc import Callable, Sequence

from gcha_ros.errors import RunError
from gcha_ros.launching.children import spawn
from gcha_ros.launching.description import NodeSpec
from gcha_ros.launching.workspace import Environment

_STARTED_AGAIN, _MOST_RESTARTS = ("planner_node", "console_node"), 5
_GRACE_S = 10.0


def node_command(executable: str, *ros_arguments: str) -> list[str]:
    return [sys.executable, "-m", "gcha_ros.nodes", executable, "--ros-args", *ros_arguments]


class Fleet:
    """A context that ends every process it started. A planner or a console that dies is started again."""

    def __init__(self, specs: Sequence[NodeSpec], environment: Environment, namespace: str = "") -> None:
        self._specs, self._environment, self._namespace = specs, environment, namespace
        self.processes: list[subprocess.Popen[bytes]] = []
        self._restarts = 0

    def _start(self, spec: NodeSpec) -> subprocess.Popen[bytes]:
        namespace = "/" + "/".join(filter(None, [self._namespace, spec.namespace]))
        command = node_command(spec.executable, "-r", f"__ns:={namespace}", "--params-file", str(spec.parameters))
        output = subprocess.PIPE if spec.executable == "world_node" else None
        return spawn(command, self._environment | spec.environment, stdin=subprocess.DEVNULL, stdout=output)

    def __enter__(self) -> Fleet:
        self.processes.extend(map(self._start, self._specs))
        return self

    def follow(self, on_day: Callable[[float], None]) -> None:
        """Until the world ends. It must have been told to print its progress."""
        world, unread, begun = self.processes[0], b"", False
        assert world.stdout
        while world.poll() is None:
            if select.select([world.stdout], [], [], 0.2)[0]:
                *lines, unread = (unread + os.read(world.stdout.fileno(), 65536)).split(b"\n")
                for line in [line for line in lines if line.startswith(b"day ")][-1:]:
                    begun = True
                    on_day(float(line[4:]))
            self._tend(begun)
        if world.returncode:
            raise RunError(f"world_node ended with status {world.returncode}")

    def _tend(self, begun: bool) -> None:
        for k, (spec, process) in enumerate(zip(self._specs, self.processes, strict=True)):
            if k == 0 or process.poll() is None:
                continue
            restarts = spec.executable in _STARTED_AGAIN
            if (restarts and self._restarts == _MOST_RESTARTS) or (process.returncode and not begun):
                raise RunError(f"{spec.namespace or spec.executable} ended with status {process.returncode}")
            if restarts:
                print(
                    f"{spec.executable} ended with status {process.returncode}, and is started again", file=sys.stderr
                )
                self._restarts += 1
                self.processes[k] = self._start(spec)

    def __exit__(self, *error: object) -> None:
        for process in self.processes:
            process.terminate()
        end_s = time.monotonic() + _GRACE_S
        for process in self.processes:
            try:
                process.communicate(timeout=max(end_s - time.monotonic(), 0.01))
            except (subprocess.TimeoutExpired, KeyboardInterrupt):
                end_s = 0.0
                process.kill()
                process.wait()
