"""The executables. This module imports no ROS itself, so that it can say what is missing."""

from __future__ import annotations

import faulthandler
import gc
import os
import signal
import sys
from importlib import import_module
from itertools import takewhile
from typing import Any

from gcha_ros.errors import InputError, NoPlanError
from gcha_ros.launching.children import end_with_parent
from gcha_ros.launching.workspace import NO_ROS, has_package, has_ros

NODES = {
    "planner_node": ("planner.node", "PlannerNode"),
    "mock_charger_node": ("sim.mock_charger", "MockChargerNode"),
    "world_node": ("sim.world", "WorldNode"),
    "charger_node": ("charger.node", "ChargerNode"),
    "vda5050_charger_node": ("vda5050.node", "Vda5050ChargerNode"),
    "topology_node": ("gateway.topology", "TopologyNode"),
    "mqtt_gateway_node": ("gateway.mqtt", "MqttGatewayNode"),
    "console_node": ("console.node", "ConsoleNode"),
    "fleet_node": ("console.fleet", "FleetNode"),
    "look_node": ("console.look", "LookNode"),
    "status_node": ("console.status", "StatusNode"),
}
_ENDS_WITHIN_S = 15
_NO_INTERFACES = """cannot import gcha_interfaces. colcon does not look below the package gcha_ros, so link it:
    ln -s gcha_ros/gcha_interfaces src/ && colcon build && source install/setup.bash
In a checkout with no workspace: make setup && source .venv/env.sh"""


def _load(module: str, name: str) -> Any:
    """What imports make lasts for ever, so the garbage collector need never search it."""
    gc.disable()
    try:
        return getattr(import_module(f"gcha_ros.nodes.{module}"), name)
    finally:
        gc.freeze()
        gc.enable()


def _end_in_time() -> None:
    """A middleware can hang while it is taken apart, even after Python has ended. The system then ends the process.

    Fast DDS does so with the GIL held (eProsima/Fast-DDS#6513), so no handler in Python could.
    """
    faulthandler.register(signal.SIGALRM, chain=True)
    signal.alarm(_ENDS_WITHIN_S)


def _help(executable: str) -> str:
    return f"""usage: {executable} [--ros-args --params-file fleet.yaml] [-p NAME:=VALUE ...]

This is a ROS 2 node of gcha_ros, and runs until Ctrl-C. `ros2 param describe` explains each of its parameters, and
`gcha check fleet.yaml` finds mistakes in their file. `gcha --help` lists what needs no node."""


def run(executable: str) -> int:
    if {"-h", "--help"} & set(takewhile(lambda word: word != "--ros-args", sys.argv[1:])):
        print(_help(executable))
        return 0
    signals: list[int] = []

    def note(received: int, frame: object) -> None:
        """The node ends between callbacks, while it can still publish. One that is stuck in its start must end too."""
        if not signals:
            _end_in_time()
        signals.append(received)

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, note)
    end_with_parent()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        if not (has_ros() and has_package("gcha_interfaces")):
            raise InputError(_NO_INTERFACES if has_ros() else NO_ROS)
        try:
            node_class = _load(*NODES[executable])
        except ImportError as error:
            stale = f"; {_NO_INTERFACES}" if "gcha_interfaces" in str(error) else ""
            raise InputError(f"{error}{stale}") from None
        from gcha_ros.nodes.common.shell import spin

        return spin(node_class, lambda: bool(signals), _end_in_time)
    except (InputError, NoPlanError) as error:
        print(f"{executable}: error: {error}", file=sys.stderr)
        if "rclpy" in sys.modules:
            _end_in_time()
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    finally:
        # Python drops its handlers as it ends, and `ros2 launch` may pass on a Ctrl-C that has come already.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        gc.unfreeze()  # so that Python takes ROS apart in its usual order


def planner_node() -> int:
    return run("planner_node")


def mock_charger_node() -> int:
    return run("mock_charger_node")


def world_node() -> int:
    return run("world_node")


def charger_node() -> int:
    return run("charger_node")


def vda5050_charger_node() -> int:
    return run("vda5050_charger_node")


def topology_node() -> int:
    return run("topology_node")


def mqtt_gateway_node() -> int:
    return run("mqtt_gateway_node")


def console_node() -> int:
    return run("console_node")
