"""The last metre, against servers that fail as the real ones do."""

import math

import pytest
from charger_rig import HOME, A, B, Robot
from gcha_interfaces.msg import ChargerStatus
from rclpy.action import GoalResponse
from robot_hardware import manage, serve

from gcha_ros.nodes.common.convert.basics import read_pose

actions = pytest.importorskip("nav2_msgs.action")


@pytest.mark.skipif(not hasattr(actions, "DockRobot"), reason="Humble has the docking server's actions elsewhere")
def test_nav2_docks_at_sensors_and_at_the_station(ros):
    types = {"sensor_dock_type": "post", "station_dock_type": "contacts"}
    robot, calls = Robot(ros, habits={"tells": "amcl"}, sensor_docking="nav2", station_docking="nav2", **types), []

    def dock(handle):
        *place, yaw = read_pose(handle.request.dock_pose.pose)
        calls.append(("dock", handle.request.dock_type))
        assert not handle.request.use_dock_id
        if tuple(place) == B:
            handle.abort()
            return actions.DockRobot.Result(success=False, error_code=904)
        robot.navigator.put(place, yaw)
        handle.succeed()
        return actions.DockRobot.Result()

    def undock(handle):
        calls.append(("undock", handle.request.dock_type))
        handle.succeed()
        return actions.UndockRobot.Result()

    serve(robot.node, actions.DockRobot, "dock_robot", dock)
    serve(robot.node, actions.UndockRobot, "undock_robot", undock)
    result = robot.send().result()[1]
    assert result.skipped == ["b"] and "the dock was not detected" in result.message and robot.coil.places == [A]
    assert calls == [
        ("undock", "contacts"),
        ("dock", "post"),
        ("undock", "post"),
        *[("dock", "post")] * 3,
        ("dock", "contacts"),
    ]
    assert robot.navigator.position == HOME and not robot.navigator.goals


@pytest.mark.skipif(not hasattr(actions, "DockRobot"), reason="Humble has the docking server's actions elsewhere")
def test_a_docking_server_that_is_inactive_is_named(ros):
    robot = Robot(ros, sensor_docking="nav2")
    for kind, name in ((actions.DockRobot, "dock_robot"), (actions.UndockRobot, "undock_robot")):
        serve(robot.node, kind, name, lambda handle: None, lambda goal: GoalResponse.REJECT)
    manage(robot.node, "docking_server", lambda: True)
    ros.until(lambda: robot.statuses and "docking_server is inactive" in robot.statuses[-1].problem)
    assert robot.statuses[-1].state == ChargerStatus.FAULT


class Create3:
    """It rejects a goal that would change nothing, and docks only where it sees its dock. `calls` holds each goal."""

    def __init__(self, ros, is_docked, **parameters):
        create, messages = (pytest.importorskip(f"irobot_create_msgs.{part}") for part in ("action", "msg"))
        self.is_docked, self.dock_has_power, self.calls = is_docked, True, []
        status = messages.DockStatus
        ros.repeat(status, "charger_1/dock_status", lambda: status(is_docked=self.is_docked), period_s=0.02)
        self.robot = Robot(ros, self._drive, {"tells": "amcl"}, station_docking="create3", **parameters)
        self._serve(create.Dock, "dock")
        self._serve(create.Undock, "undock")
        self.robot.reaches(ChargerStatus.IDLE)
        ros.until(lambda: len(self.robot.statuses) > 8)

    def _drive(self, target):
        return 205 if self.is_docked else "succeed"

    def _serve(self, kind, name):
        def consider(goal):
            sees_its_dock = self.dock_has_power and math.dist(self.robot.navigator.position, HOME) < 1
            works = self.is_docked if name == "undock" else sees_its_dock and not self.is_docked
            self.calls.append((name, works))
            return GoalResponse.ACCEPT if works else GoalResponse.REJECT

        def execute(handle):
            self.is_docked = name == "dock"
            self.robot.navigator.put(HOME)
            handle.succeed()
            return kind.Result(is_docked=self.is_docked)

        serve(self.robot.node, kind, name, execute, consider)


@pytest.mark.parametrize("at_first", [True, False], ids=["docked", "beside its dock"])
def test_a_create_3_docks_only_from_near_by_and_never_twice(ros, at_first):
    create = Create3(ros, at_first)
    robot = create.robot
    assert robot.send().result()[1].skipped == [] and robot.coil.places == [A, B]
    assert create.calls == ([("undock", True), ("dock", True)] if at_first else [("dock", True)])
    assert math.dist(robot.navigator.targets[-1], HOME) == pytest.approx(0.6)


def test_a_create_3_that_cannot_see_its_dock_says_so_and_waits_before_it_tries_again(ros):
    create = Create3(ros, True, home_retry_s=600, battery_timeout_s=1, charger={"recharge_w": 1e6})
    robot, create.dock_has_power = create.robot, False
    robot.send()
    ros.until(lambda: len(robot.coil.places) == 2)
    robot.coil.charge = 0.5
    problem = robot.reaches(ChargerStatus.FAULT).problem
    assert "does not see its dock" in problem and "resume Nav2" not in robot.process.log()
    heard = len(robot.statuses)
    ros.until(lambda: len(robot.statuses) > heard + 40)
    assert create.calls == [("undock", True), *[("dock", False)] * 3]


def test_a_create_3_docks_once_it_sees_its_dock_again(ros):
    create = Create3(ros, True, home_retry_s=0.5, charger={"recharge_w": 1e6})
    create.dock_has_power = False
    create.robot.send().result()
    assert not create.is_docked
    create.dock_has_power = True
    ros.until(lambda: create.is_docked)
