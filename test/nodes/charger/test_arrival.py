"""Where the robot truly stands at every coil-on."""

import math

import numpy as np
import pytest
from charger_rig import HOME, A, B, Robot
from gcha_interfaces.msg import ChargerStatus
from nav_msgs.msg import OccupancyGrid
from robot_hardware import STOCK_M

from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import read_pose


def gaps_m(robot, *sensors):
    return [math.dist(place, sensor) for place, sensor in zip(robot.coil.places, sensors, strict=True)]


@pytest.mark.parametrize("tells", ["feedback", "amcl"])
def test_it_stands_clear_of_a_sensor_faces_it_and_reports_where_it_really_is(ros, tells):
    robot = Robot(ros, habits={"tells": tells}).knows(a=A, b=B).charging()
    assert gaps_m(robot, A) == [pytest.approx(0.39)] and robot.navigator.yaw == pytest.approx(0)
    told = robot.statuses[-1].pose.position
    assert (told.x, told.y) == pytest.approx(tuple(robot.navigator.position))
    assert all(words in robot.process.log() for words in ("sets out for 'a', 'b'", "0.39 m from it", "the coil is on"))


def test_with_the_stock_tolerance_it_learns_to_aim_closer_and_warns(ros):
    robot = Robot(ros)
    robot.navigator.tolerance_m = STOCK_M
    robot.knows(a=A, b=B).send()
    assert robot.result()[1].skipped == [] and max(gaps_m(robot, A, B)) <= 0.5
    assert read_pose(robot.navigator.goals[-2].pose.pose).yaw == pytest.approx(1.15, abs=0.2)
    controller, planner = (ros.new_node(name, "charger_1") for name in ("controller_server", "planner_server"))
    controller.declare_parameters("", [("goal_checker_plugins", ["mine"]), ("mine.xy_goal_tolerance", 0.25)])
    planner.declare_parameters("", [("planner_plugins", ["GridBased"]), ("GridBased.tolerance", 0.5)])
    ros.until(lambda: "may stop 0.96 m from its goal, since mine.xy_goal_tolerance is 0.25" in robot.process.log())


def test_a_goal_that_is_moved_is_tried_from_another_side_and_then_skipped_with_the_distance(ros):
    def blocked(target):
        if math.dist(target, A) < 0.5:
            return (0.54, 0.0)
        return (1.3, 0.9) if math.dist(target, B) < 0.5 and target[1] < 0.95 else "succeed"

    robot = Robot(ros, blocked).knows(a=A, b=B).send()
    result = robot.result()[1]
    assert result.skipped == ["a"] and "stood 1.50 m from it, and the coil reaches 0.5 m" in result.message
    assert len(set(robot.navigator.targets[:3])) == 3 and max(gaps_m(robot, B)) <= 0.5
    status = robot.reaches(ChargerStatus.IDLE)
    assert [r.sensor_id for r in status.reports if r.unreachable] == ["a"] and not status.problem


def test_reach_is_measured_from_the_sensor_and_not_from_its_approach(ros):
    robot = Robot(ros, coil_reach_m=0.5)
    robot.navigator.tolerance_m = STOCK_M
    robot.knows(a=(2.45, 0), b=(2, 1.45)).send()
    assert robot.result()[1].skipped == [] and robot.navigator.targets[0] == A
    assert max(gaps_m(robot, (2.45, 0), (2, 1.45))) <= 0.5


def test_with_nav2s_map_it_keeps_to_the_sensors_side_of_a_wall(ros):
    cells = np.zeros((80, 100), dtype=np.int8)
    cells[:, 57:60] = 100
    grid = OccupancyGrid(data=cells.ravel().tolist())
    grid.info.width, grid.info.height, grid.info.resolution = 100, 80, 0.05
    grid.info.origin.position.x = grid.info.origin.position.y = -0.99
    behind_the_wall = (1.65, 0.0)
    robot = Robot(ros, lambda target: behind_the_wall if len(robot.navigator.goals) == 1 else "succeed")
    publisher = robot.node.create_publisher(OccupancyGrid, "map", names.latched())
    publisher.publish(grid)
    robot.has_heard(publisher).knows(a=A, b=B).send()
    assert robot.result()[1].skipped == [] and "far side of a wall" in robot.process.log()
    assert all(x > 2.25 for x, _ in robot.navigator.targets[:-1]) and all(x > 2.2 for x, _ in robot.coil.places)
    assert max(gaps_m(robot, A, B)) <= 0.5


def test_with_no_pose_it_says_so_once_and_claims_none(ros):
    robot = Robot(ros, habits={"tells": "nothing"}).send()
    assert robot.result()[1].skipped == [] and robot.coil.places == [A, B]
    assert robot.process.log().count("no pose comes") == 1 and not any(status.has_pose for status in robot.statuses)


def test_one_that_starts_in_the_field_drives_home_though_its_battery_is_full_and_reads_117(ros):
    robot = Robot(ros, habits={"tells": "amcl", "start": (6, 2)}, station=[0, 0])
    robot.coil.charge = 117.0
    ros.until(lambda: robot.navigator.position == HOME)
    assert robot.send().result()[1].skipped == []
