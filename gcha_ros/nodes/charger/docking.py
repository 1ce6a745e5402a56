"""The last metre, by Nav2's docking server or a Create 3's own docking."""

from __future__ import annotations

import math
from importlib import import_module
from typing import Any, NamedTuple

from gcha_ros.errors import InputError
from gcha_ros.ground.points import Pose
from gcha_ros.nodes.charger.actions import Action
from gcha_ros.nodes.charger.tour_server import ChargerShell
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import pose_message


class Step(NamedTuple):
    """One goal of a drive. If it is `optional`, the drive goes on when it fails."""

    action: Action
    goal: Any
    optional: bool = False


def _interfaces(kinds: tuple[str, str], *packages: str) -> list[Any]:
    for package in packages:
        try:
            return [getattr(import_module(f"{package}.action"), kind) for kind in kinds]
        except (ImportError, AttributeError):
            continue
    raise InputError(f"docking needs {kinds[0]}: sudo apt install ros-$ROS_DISTRO-{packages[-1].replace('_', '-')}")


class Nav2Docking:
    """The server looks for the dock's pose itself, from a staging pose to which it has the navigator drive."""

    def __init__(self, node: ChargerShell, prefix: str, timeout_s: float) -> None:
        dock, undock = _interfaces(("DockRobot", "UndockRobot"), "nav2_msgs", "opennav_docking_msgs")
        self._frame = node.frame
        self.actions = (
            Action(node, dock, f"{prefix}dock_robot", timeout_s),
            Action(node, undock, f"{prefix}undock_robot", timeout_s),
        )

    def staging(self, target: Pose) -> Pose | None:
        return None

    def docking(self, target: Pose, dock_type: str) -> Step:
        goal = self.actions[0].kind.Goal(use_dock_id=False, dock_type=dock_type, navigate_to_staging_pose=True)
        goal.dock_pose.header.frame_id, goal.dock_pose.pose = self._frame, pose_message(target)
        return Step(self.actions[0], goal)

    def undocking(self, dock_type: str, believed_docked: bool) -> Step | None:
        goal = self.actions[1].kind.Goal(dock_type=dock_type)
        return Step(self.actions[1], goal, optional=True) if believed_docked else None


class Create3Docking:
    """`dock` rejects a goal unless the robot sees its dock. Both do if the robot already is as they would leave it."""

    def __init__(self, node: ChargerShell, timeout_s: float, staging_m: float) -> None:
        dock, undock = _interfaces(("Dock", "Undock"), "irobot_create_msgs")
        unseen = "the robot does not see its dock; check the dock's power, its heading and staging_distance_m"
        self.actions = (
            Action(node, dock, "dock", timeout_s, rejects_when=unseen),
            Action(node, undock, "undock", timeout_s, rejects_when="the robot is not docked, or is still docking"),
        )
        status = import_module("irobot_create_msgs.msg").DockStatus
        node.create_subscription(status, "dock_status", self._hear, names.best_effort(1))
        self._staging_m = staging_m
        self._is_docked: bool | None = None

    def _hear(self, message: Any) -> None:
        self._is_docked = message.is_docked

    def staging(self, target: Pose) -> Pose | None:
        x, y, yaw = target
        return Pose(x - self._staging_m * math.cos(yaw), y - self._staging_m * math.sin(yaw), yaw)

    def docking(self, target: Pose, dock_type: str) -> Step:
        return Step(self.actions[0], self.actions[0].kind.Goal())

    def undocking(self, dock_type: str, believed_docked: bool) -> Step | None:
        docked = believed_docked if self._is_docked is None else self._is_docked
        return Step(self.actions[1], self.actions[1].kind.Goal(), optional=not self._is_docked) if docked else None


class Berth(NamedTuple):
    """How the robot docks at one kind of place."""

    docker: Nav2Docking | Create3Docking
    dock_type: str


def read_berths(node: ChargerShell, prefix: str, timeout_s: float) -> tuple[Berth | None, Berth | None]:
    """At sensors, and at the station."""
    given = node.given
    choices = {
        "sensor": given.text("sensor_docking", "none", "What drives the last metre to a sensor.", ("none", "nav2")),
        "station": given.text("station_docking", "none", "And to the station.", ("none", "nav2", "create3")),
    }
    types = {at: given.text(f"{at}_dock_type", "", f"The docking server's plugin for a {at}.") for at in choices}
    staging_m = given.number("staging_distance_m", 0.6, "How far before its dock a Create 3 begins to dock, in m.", 0)
    dockers: dict[str, Nav2Docking | Create3Docking] = {}
    if "nav2" in choices.values():
        dockers["nav2"] = Nav2Docking(node, prefix, timeout_s)
    if "create3" in choices.values():
        dockers["create3"] = Create3Docking(node, timeout_s, staging_m)
    sensor, station = (
        Berth(dockers[choice], types[at]) if choice in dockers else None for at, choice in choices.items()
    )
    return sensor, station
