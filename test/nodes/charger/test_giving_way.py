"""Two robots head-on in an aisle, and a way that is blocked for a while."""

import numpy as np
import pytest
from charger_rig import MOVES, A, B, Robot
from gcha_interfaces.msg import ChargerStatus
from moving_navigator import Aisle
from nav_msgs.msg import OccupancyGrid

from gcha_ros.nodes.common import names


def aisle_map():
    cells = [[100 * Aisle.is_wall(x, y) for x in np.arange(-1.975, 12, 0.05)] for y in np.arange(-3.975, 4, 0.05)]
    grid = OccupancyGrid(data=np.ravel(cells).tolist())
    grid.info.width, grid.info.height, grid.info.resolution = len(cells[0]), len(cells), 0.05
    grid.info.origin.position.x, grid.info.origin.position.y = -2.0, -4.0
    return grid


@pytest.mark.parametrize("has_a_map", [True, False], ids=["with a map", "with none"])
def test_one_of_two_that_meet_in_an_aisle_makes_room_and_both_sensors_are_charged(ros, has_a_map):
    aisle, homes, sensors = Aisle(), [(0.0, 2.0), (10.0, 2.0)], [(10.0, -2.0), (0.0, -2.0)]
    robots = [
        Robot(ros, MOVES, {"start": home, "speed_mps": 1.5, "ground": aisle}, f"charger_{k}")
        for k, home in enumerate(homes, 1)
    ]
    aisle.navigators = [robot.navigator for robot in robots]
    for robot in robots:
        robot.reaches(ChargerStatus.IDLE)
        if has_a_map:
            publisher = robot.node.create_publisher(OccupancyGrid, "map", names.latched())
            publisher.publish(aisle_map())
            robot.has_heard(publisher)
    ros.until(lambda: ros.node.count_subscribers("/traffic") == 2)
    for robot, home, sensor in zip(robots, homes, sensors, strict=True):
        robot.send(charge_s=600, home=home, s=sensor)
    ros.until(lambda: all(robot.coil.on for robot in robots))
    logs = [robot.process.log() for robot in robots]
    assert sorted("it gives way to" in log for log in logs) == [False, True] and "attempt 1" not in "".join(logs)


def test_a_stop_that_is_blocked_for_now_is_reported_at_once_and_charged_at_the_end_of_the_trip(ros):
    robot = Robot(ros, lambda target: 208 if target == A and not robot.coil.places else "succeed").send()
    assert robot.result()[1].skipped == [] and robot.coil.places == [B, A]
    reports = robot.reaches(ChargerStatus.IDLE).reports
    assert [(each.sensor_id, each.unreachable) for each in reports] == [("a", True), ("b", False), ("a", False)]
