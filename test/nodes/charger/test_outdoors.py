"""A costmap that rolls with the robot, and a map frame that comes from GPS."""

import json
import math

import pytest
import yaml
from charger_rig import MOVES, Robot
from fields import ROOT
from gcha_interfaces.msg import ChargerStatus
from moving_navigator import NO_PATH_LEFT, OUTSIDE_THE_MAP, Orchard
from robot_localization.srv import FromLL

from gcha_ros.ground.geo import to_map
from gcha_ros.ground.points import Origin

FAR, ROLLING = (160.0, 120.0), {"window_m": 25, "speed_mps": 40}
ORIGIN = Origin(48.1147, -1.6794)


@pytest.mark.parametrize("longest_m", [0, 22], ids=["after error 204", "longest_leg_m"])
def test_a_leg_of_200_m_is_driven_in_parts(ros, longest_m):
    robot = Robot(ros, MOVES, ROLLING, longest_leg_m=longest_m, attempts=1).send(a=FAR)
    assert robot.result()[1].skipped == [] and math.dist(robot.coil.places[0], FAR) < 0.1
    refused = robot.navigator.results.count(OUTSIDE_THE_MAP)
    assert refused == (0 if longest_m else 1) and ("set longest_leg_m to 20" in robot.process.log()) == bool(refused)
    assert max(math.dist(*each) for each in robot.navigator.asked[refused:]) <= (longest_m or 20)


def test_it_does_not_stop_between_the_parts(ros):
    robot = Robot(ros, MOVES, {"speed_mps": 5}, longest_leg_m=20).send(charge_s=600, a=(45.0, 0.0))
    robot.reaches(ChargerStatus.CHARGING)
    assert robot.navigator.results == [0, 0, 0, None]


def test_a_planner_that_fails_every_few_metres_uses_up_no_attempt(ros):
    orchard = {"speed_mps": 20, "ground": Orchard(fails_every_m=6)}
    robot = Robot(ros, MOVES, orchard, longest_leg_m=40, attempts=1).send(charge_s=600, a=(60.0, 0.0))
    robot.reaches(ChargerStatus.CHARGING)
    assert robot.navigator.results.count(NO_PATH_LEFT) >= 8


def test_the_parts_follow_the_planners_roads(ros):
    road = {"type": "LineString", "coordinates": [[0, 0], [60, 0], [60, 60]]}
    roads, sensors = ros.folder / "roads.geojson", ros.folder / "sensors.csv"
    roads.write_text(json.dumps({"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": road}]}))
    sensors.write_text("id,x,y,power_w,capacity_j,reserve_j,energy_j\na,61,50,0.01,10,1,2\n")
    robot = Robot(ros, MOVES, ROLLING, longest_leg_m=20)
    ros.start("topology_node", scenario=str(sensors), station=[0, 0])
    ros.start("planner_node", roads=str(roads), start_delay_s=3)
    ros.until(lambda: robot.statuses and robot.statuses[-1].results)
    assert len(robot.coil.places) == 1
    assert max(min(abs(y), abs(x - 60)) for _, (x, y) in robot.navigator.track) < 6


def test_dwb_arrives_with_the_shipped_tolerance_and_not_with_its_own(ros):
    shipped = yaml.safe_load((ROOT / "config/nav2_charging.yaml").read_text())["controller_server"]["ros__parameters"]
    robot = Robot(ros, MOVES, attempts=1, home_retry_s=0.5)
    robot.navigator.tolerance_m = shipped["general_goal_checker"]["xy_goal_tolerance"]
    robot.navigator.only_turns_m = shipped["FollowPath"]["xy_goal_tolerance"]
    assert robot.send().result()[1].skipped == []
    robot.navigator.only_turns_m = 0.25
    assert robot.send(trip_id="stock").result()[1].skipped == ["a", "b"]


class NavsatTransform:
    """With no datum it answers (0, 0) to everything, as the real one does until it has had a fix."""

    def __init__(self, node):
        self.datum, self.turn = None, 0.0
        node.create_service(FromLL, "fromLL", self._answer)

    def _answer(self, request, response):
        if self.datum:
            x, y = to_map(self.datum, Origin(request.ll_point.latitude, request.ll_point.longitude))
            cos, sin = math.cos(self.turn), math.sin(self.turn)
            response.map_point.x, response.map_point.y = x * cos - y * sin, x * sin + y * cos
        return response


def test_it_takes_no_trips_while_its_map_frame_is_not_the_planners(ros):
    robot = Robot(ros, origin=[ORIGIN.latitude, ORIGIN.longitude])
    navsat = NavsatTransform(robot.node)
    robot.knows(far=(800, 600))

    def says(words):
        return ros.until(lambda: words in robot.statuses[-1].problem)

    says("has not placed its map frame yet")
    navsat.datum = Origin(48.1148, -1.6794)
    says("11.1 m from the planner's origin")
    assert not robot.send(ready=ChargerStatus.FAULT).handle.accepted
    navsat.datum, navsat.turn = ORIGIN, math.radians(1)
    says("turned or scaled against the planner's, by up to 17.5 m")
    navsat.turn = 0.0
    assert robot.send(trip_id="next").result()[1].skipped == []


def test_a_robot_with_no_origin_of_its_own_takes_the_planners(ros):
    robot, sensors = Robot(ros), ros.folder / "sensors.csv"
    NavsatTransform(robot.node).datum = Origin(48.1148, -1.6794)
    sensors.write_text("id,x,y,power_w\na,3,0,0.1\n")
    ros.start("topology_node", scenario=str(sensors), station=[0, 0])
    ros.start("planner_node", origin=[ORIGIN.latitude, ORIGIN.longitude])
    ros.until(lambda: "11.1 m from the planner's origin" in ros.health("chargers")["said"])
