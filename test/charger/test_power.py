"""What a robot makes of its coil's meter."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scripted_robot import ORDER, A, B, Robot

from gcha_ros import Point, Pose, Progress
from gcha_ros.charger.arrival import Arrival, Try
from gcha_ros.charger.power import Metering
from gcha_ros.ground.grid import OCCUPIED, Grid
from gcha_ros.protocol.messages import StopReport, Waypoint


class Meter:
    """`watts(robot)` gives one reading a second while the coil is on, or None for silence."""

    def __init__(self, watts, **options):
        self.robot, self.watts, self.read_s = Robot(**options), watts, None
        self.robot.trips.metering = Metering(self, 5.0)

    def is_there(self):
        return True

    def readings_w(self):
        is_new, self.read_s = self.robot.now_s != self.read_s, self.robot.now_s
        watts = self.watts(self.robot) if is_new else None
        return [] if watts is None else [watts]


def at_a(watts):
    """The first sensor's coil goes on at 30 s, for 100 s. The second takes 5 W."""
    robot = Meter(lambda robot: watts(robot.now_s) if robot.coil == "a" else 5.0).robot.run(400)
    return robot, robot.trips.log.reports[0]


def test_what_flowed_is_reported():
    robot, report = at_a(lambda now_s: 3.0)
    assert report == StopReport("a", 30, 130, False, 300) and not robot.results[0].skipped


@pytest.mark.parametrize("after", [0.4, None], ids=["full", "silent"])
def test_a_charge_ends_five_seconds_after_the_power(after):
    robot, report = at_a(lambda now_s: 5.0 if now_s <= 60 else after)
    assert report == StopReport("a", 30, 65, False, pytest.approx(150 + 5 * (after or 0)))
    assert not robot.results[0].skipped


def test_a_charge_goes_on_through_a_taper_and_a_short_gap():
    assert at_a(lambda now_s: 5.0 if now_s < 50 else 0.0 if now_s < 54 else 0.6)[1].end_s == 130


@pytest.mark.parametrize(
    "watts",
    [lambda now_s: 1.0, lambda now_s: None, lambda now_s: 5.0 * (now_s % 2)],
    ids=["weak", "silent", "flickers"],
)
def test_with_too_little_power_the_stop_is_skipped_after_the_attempts(watts):
    robot, report = at_a(watts)
    assert [event[2] for event in robot.events if event[1] == "coil"].count("a") == 3
    assert report[:2] == ("a", 30) and report[3:] == (True, 0) and robot.results[0].skipped == ("a",)
    assert robot.targets[-2] == B and len(set(robot.targets[:3])) == 3


def test_drives_that_failed_on_the_way_use_up_none_of_the_places_round_the_sensor():
    robot = Meter(lambda robot: 5.0 if robot.coil == "b" else 0.0).robot
    robot.outcomes[A] = Progress.FAILED
    while len(robot.targets) < 3:
        robot.run(robot.now_s + 1)
    robot.outcomes.clear()
    assert [event[2] for event in robot.run(600).events if event[1] == "coil"].count("a") == 3


def test_while_power_flows_a_pose_that_wanders_out_of_reach_ends_no_charge():
    meter = Meter(lambda robot: 5.0)
    meter.robot.trips.arrival.coil_reach_m = 0.2
    meter.robot.run(50).place = Point(A.x + 0.4, 0)
    assert meter.robot.run(140).trips.log.reports[0].end_s == 130


STOP = Waypoint("a", Pose(2, 0), 0, 1, 2, 2)


@pytest.mark.parametrize("bearing", range(0, 360, 30))
def test_one_of_three_places_is_within_reach_of_a_sensor_that_is_30_cm_from_where_the_robot_believes(bearing):
    arrival, tries = Arrival(0.4, 0.22, True, {"a": Point(2, 0)}, pose_error_m=0.15), []
    for _ in range(3):
        aim = arrival.aim(STOP, Point(0, 0), tries)
        tries.append(Try(aim, aim[:2], 1.0))
    truly = (2 + 0.3 * math.cos(math.radians(bearing)), 0.3 * math.sin(math.radians(bearing)))
    assert min(math.dist(each.stood, truly) for each in tries) < 0.35


@pytest.mark.parametrize(("reach_m", "aims_m", "warns"), [(0.6, 0.32, False), (0.48, 0.28, False), (0.4, 0.25, True)])
@pytest.mark.parametrize("approach", [2, 2 - 0.32], ids=["no approach", "the map's approach"])
def test_it_leaves_room_for_the_poses_error_as_far_as_its_body_allows(reach_m, aims_m, warns, approach):
    cells = np.zeros((80, 80), dtype=np.uint8)
    cells[0] = OCCUPIED
    arrival = Arrival(reach_m, 0.22, True, {"a": Point(2, 0)}, Grid.of(cells, 0.05, Point(0, -2)), 0.05, 0.15)
    aim = arrival.aim(STOP._replace(pose=Pose(approach, 0)), Point(0, 0), [])
    assert math.dist(aim[:2], (2, 0)) == pytest.approx(aims_m, abs=0.005)
    assert bool(arrival.doubt_of_the_reach()) == warns


def test_a_charge_that_is_shorter_than_the_meters_answer_waits_for_it():
    order = replace(ORDER, waypoints=(ORDER.waypoints[0]._replace(charge_s=1),))
    robot = Meter(lambda robot: 5.0 if robot.now_s > 32 else 0.0, order=order).robot.run(100)
    assert robot.trips.log.reports == (StopReport("a", 30, 34, False, 10),)


def test_an_approach_of_the_users_own_is_kept_and_shifts_stay_on_its_side():
    open_floor = Grid.of(np.zeros((80, 80), dtype=np.uint8), 0.05, Point(0, -2))
    arrival, stop = (
        Arrival(0.4, 0.22, True, {"a": Point(2, 0)}, open_floor, 0.05, 0.15),
        STOP._replace(pose=Pose(1.62, 0)),
    )
    assert arrival.aim(stop, Point(0, 0), []) == stop.pose
    arrival.grid = None
    assert arrival.aim(stop, Point(0, 0), [Try(stop.pose, stop.pose[:2], 1.0)]).x < 1.9
