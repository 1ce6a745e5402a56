"""The last metre, against servers that fail as the real ones do."""

import math

import pytest
from charger_rig import HOME, A, B, Robot
from gcha_interfaces.msg import ChargerStatus
from robot_hardware import serve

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


@pytest.mark.parametrize("at_first", [True, False], ids=["docked", "beside its dock"])
def test_a_create_3_docks_only_from_near_by_and_never_twice(ros, at_first):
    create, messages = (pytest.importorskip(f"irobot_create_msgs.{part}") for part in ("action", "msg"))
    docked, calls = [at_first], []
    ros.repeat(
        messages.DockStatus, "charger_1/dock_status", lambda: messages.DockStatus(is_docked=docked[-1]), period_s=0.02
    )
    robot = Robot(ros, lambda target: 205 if docked[-1] else "succeed", {"tells": "amcl"}, station_docking="create3")

    def server(kind, wanted):
        def execute(handle):
            works = docked[-1] != wanted and math.dist(robot.navigator.position, HOME) < 1
            calls.append((wanted, works))
            if works:
                docked.append(wanted)
                robot.navigator.put(HOME)
            handle.succeed() if works else handle.abort()
            return kind.Result(is_docked=docked[-1])

        return execute

    serve(robot.node, create.Dock, "dock", server(create.Dock, True))
    serve(robot.node, create.Undock, "undock", server(create.Undock, False))
    robot.reaches(ChargerStatus.IDLE)
    ros.until(lambda: len(robot.statuses) > 8)
    assert robot.send().result()[1].skipped == [] and robot.coil.places == [A, B]
    assert calls == [(False, True)] * at_first + [(True, True)]
    assert math.dist(robot.navigator.targets[-1], HOME) == pytest.approx(0.6)
