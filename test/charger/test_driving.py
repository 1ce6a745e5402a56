"""Long legs in parts, giving way, and a second try at a blocked stop. There is no ROS here."""

import math

import numpy as np
import pytest
from scripted_robot import HOME, ORDER, A, B, Robot

from gcha_ros import Charger, Point, Pose, Progress
from gcha_ros.charger.arrival import Arrival
from gcha_ros.charger.giving_way import GivingWay, Traffic
from gcha_ros.charger.log import Job
from gcha_ros.charger.long_legs import InParts
from gcha_ros.ground.bays import nearest_bay
from gcha_ros.ground.grid import FREE, OCCUPIED, Grid
from gcha_ros.ground.roads import Roads
from gcha_ros.ground.ways import PlannedWays
from gcha_ros.protocol.messages import Outcome


class Wheels:
    """A navigator that moves a metre each time that it is polled. `fails(goal)` gives "far", "blocked" or nothing."""

    def __init__(self, fails=lambda goal: "", place=HOME, has_a_pose=True):
        self.place, self.goals, self.track, self.stands = Point(*place), [], [], 0
        self.fails, self.has_a_pose, self.why = fails, has_a_pose, ""

    def go(self, target, now_s):
        self.goals.append((self.place, Point(*target[:2])))

    go_home = pass_by = go

    def progress(self, now_s):
        goal = self.goals[-1][1]
        if why := self.fails(goal):
            self.why = why
            return Progress.FAILED
        if self.place == goal:
            self.stands += 1
            return Progress.DONE
        share = 1 / math.dist(self.place, goal)
        self.place = (
            goal if share >= 1 else Point(*(a + share * (b - a) for a, b in zip(self.place, goal, strict=True)))
        )
        self.track.append(self.place)
        return Progress.RUNNING

    def stop(self, now_s):
        pass

    def position(self, now_s):
        return self.place if self.has_a_pose else None

    def problem(self, now_s):
        return ""

    def why_failed(self):
        return self.why

    def is_too_far(self):
        return self.why == "far"


def driven(wheels, target, longest_m=20.0, lines=()):
    parts = InParts(wheels, longest_m, 1.0, print)
    parts.last_known = lambda: HOME
    parts.ways.add(lines, False)
    parts.go(Pose(*target), 0)
    return parts, next(each for now_s in range(2_000) if (each := parts.progress(now_s)) is not Progress.RUNNING)


@pytest.mark.parametrize("has_a_pose", [True, False])
@pytest.mark.parametrize("length_m", [1, 17, 19, 21, 37, 200])
def test_no_goal_is_too_far_and_only_a_robot_with_no_pose_stops_on_the_way(length_m, has_a_pose):
    wheels = Wheels(has_a_pose=has_a_pose)
    assert driven(wheels, (length_m, 0))[1] is Progress.DONE and wheels.place == (length_m, 0)
    assert max(math.dist(*each) for each in wheels.goals) <= 20
    assert wheels.stands == (1 if has_a_pose else len(wheels.goals))


def test_it_keeps_to_a_way_that_bends_though_its_end_is_near():
    way, wheels = (HOME, Point(50, 0), Point(50, 10), Point(0, 10)), Wheels()
    assert driven(wheels, (0, 10), lines=(way,))[1] is Progress.DONE
    roads = Roads((way,))
    assert max(roads.access(place).off_road_m for place in wheels.track) < 2.5


def test_a_place_on_the_way_that_is_blocked_is_passed_by():
    wheels = Wheels(lambda goal: "blocked" if math.dist(goal, (18, 0)) < 2 else "")
    assert driven(wheels, (60, 0))[1] is Progress.DONE


def test_a_failure_that_does_not_last_cuts_no_corner():
    way, failures = (HOME, Point(15, 0), Point(15, 30)), ["blocked"]
    wheels = Wheels(lambda goal: failures.pop() if failures and wheels.place.x > 7 else "")
    assert driven(wheels, (15, 30), lines=(way,))[1] is Progress.DONE
    assert max(min(y, 15 - x) for x, y in wheels.track) < 2


@pytest.mark.parametrize("length_m", [15, 200])
def test_a_navigator_that_fails_every_few_metres_still_gets_there(length_m):
    failures_at = list(range(3, length_m, 3))

    def fails(goal):
        return "blocked" if failures_at and wheels.place.x >= failures_at[0] - 0.01 and failures_at.pop(0) else ""

    wheels = Wheels(fails)
    assert driven(wheels, (length_m, 0))[1] is Progress.DONE and not failures_at
    assert all(goal.x >= min(place.x + 2, length_m) for place, goal in wheels.goals)


@pytest.mark.parametrize(("longest_m", "goals"), [(20.0, 2), (math.inf, 1)])
def test_a_drive_that_gets_no_nearer_fails(longest_m, goals):
    wheels = Wheels(lambda goal: "blocked" if wheels.place.x >= 10 else "")
    assert driven(wheels, (15, 0), longest_m)[1] is Progress.FAILED and len(wheels.goals) == goals


def test_parts_shrink_until_they_fit_the_window_and_that_is_remembered():
    wheels = Wheels(lambda goal: "far" if math.dist(goal, wheels.place) > 10 else "")
    parts, progress = driven(wheels, (100, 0), math.inf)
    assert progress is Progress.DONE and parts.longest_m == 9


def test_a_goal_beyond_a_fixed_map_fails_and_teaches_nothing():
    parts, progress = driven(Wheels(lambda goal: "far" if goal.x > 30 else ""), (40, 0), math.inf)
    assert progress is Progress.FAILED and parts.longest_m == math.inf


def test_ways_that_share_a_road_are_joined_where_one_leaves_it():
    ways = PlannedWays()
    ways.add(((HOME, Point(100, 0)), (HOME, Point(60, 0), Point(60, 5))), False)
    assert ways.between(Point(90, 0), Point(60, 5)).length_m == pytest.approx(35)


def test_one_way_roads_are_kept_to_except_for_a_shift_at_a_sensor():
    ways = PlannedWays()
    ways.add(((HOME, Point(100, 0), Point(100, 50), Point(0, 50), HOME),), True)
    assert [ways.between(Point(50, 0), Point(x, 0)).length_m for x in (40, 49)] == [290, 1]


def aisle(has_a_west_room=True):
    """It is 0.95 m wide, and runs from x = 3 to 13."""
    x, y = np.meshgrid(np.arange(-0.975, 17, 0.05), np.arange(-2.975, 3, 0.05))
    walls = (np.abs(y) > 0.475) & (x < 13) & ((x > 3) | (not has_a_west_room))
    return Grid.of(np.where(walls, OCCUPIED, FREE).astype(np.uint8), 0.05, Point(-1, -3))


def test_a_bay_is_behind_the_robot_and_clear_of_the_others_way():
    bay = nearest_bay(aisle(), 0.22, Point(6, 0), Point(7.5, 0), Point(0, 2))
    assert bay.place.x < 3 and bay.place.y < -0.4 and bay.way_m == pytest.approx(4, abs=0.7)


def meeting(grid, places, goals):
    """Both drives fail until somebody gives way. Returns the robots' wheels, and who gives way."""
    robots = {}
    for name, place, goal in zip("ab", places, goals, strict=True):
        wheels = Wheels(lambda target, goal=goal: "blocked" if target == goal else "", place)
        robots[name] = GivingWay(wheels, name, Arrival(radius_m=0.22, grid=grid), 1.0, print)
        robots[name].go(Pose(*goal), 0)
    for now_s in range(6):
        for robot in robots.values():
            for other in robots.values():
                robot.hear(other.traffic(now_s), now_s)
            assert robot.progress(now_s) is Progress.RUNNING
    return robots, [name for name, robot in robots.items() if robot.traffic(6).gives_way]


@pytest.mark.parametrize(
    ("x", "has_a_west_room", "yields"), [(4, True, "a"), (10, True, "b"), (4, False, "b")], ids=["a", "b", "a dead end"]
)
def test_the_robot_that_can_make_room_sooner_gives_way(x, has_a_west_room, yields):
    assert meeting(aisle(has_a_west_room), [(x, 0), (x + 1.5, 0)], [(16, 0), (0, 0)])[1] == [yields]


def test_of_two_that_are_alike_just_one_gives_way():
    assert meeting(None, [(5, 0), (6.5, 0)], [(16, 0), (0, 0)])[1] == ["b"]


@pytest.mark.parametrize(("other", "keeps_to_it"), [("a", True), ("c", False)])
def test_if_both_give_way_the_first_by_name_drives_on(other, keeps_to_it):
    robot = GivingWay(Wheels(lambda goal: "blocked" if goal.y == 0 else ""), "b", Arrival(), 1.0, print)
    robot.go(Pose(10, 0), 0)
    for now_s in range(4):
        robot.hear(Traffic(other, Point(2, 0), HOME, True, True, "b", 5.0, gives_way=now_s == 3), now_s)
        assert robot.traffic(now_s).gives_way == (now_s > 1)
        robot.progress(now_s)
    assert robot.traffic(4).gives_way == keeps_to_it


@pytest.mark.parametrize(("other_is", "goes_on_s"), [("passing", 15), ("silent", 9), ("stuck", 50)])
def test_it_waits_until_the_other_has_passed_but_not_for_ever(other_is, goes_on_s):
    robot = meeting(None, [(5, 0), (6.5, 0)], [(16, 0), (0, 0)])[0]["b"]
    for now_s in range(6, 100):
        if other_is != "silent":
            robot.hear(
                Traffic("a", Point(5 + (max(now_s - 10, 0) if other_is == "passing" else 0), 0), Point(16, 0)), now_s
            )
        robot.progress(now_s)
        if not robot.traffic(now_s).gives_way:
            break
    assert now_s == pytest.approx(goes_on_s, abs=2)


@pytest.mark.parametrize(("other_x", "fails_s"), [(2, 46), (20, 0)])
def test_a_drive_that_fails_is_begun_again_for_a_while_only_beside_another_robot(other_x, fails_s):
    robot = GivingWay(Wheels(lambda goal: "blocked"), "a", Arrival(), 1.0, print)
    robot.go(Pose(10, 0), 0)
    for now_s in range(100):
        robot.hear(Traffic("b", Point(other_x, 0), HOME), now_s)
        if robot.progress(now_s) is Progress.FAILED:
            break
    assert now_s == fails_s


def test_a_robot_whose_map_frame_goes_wrong_stops_on_its_way_and_blames_no_sensor():
    robot = Robot().run(15)
    robot.trips.frame_problem = lambda: "it is turned"
    assert robot.run(16).events[-1] == (16, "stop", None) and robot.trips.problem == "it is turned"
    assert robot.trips.log.reports == () and robot.results[0].outcome is Outcome.ABORTED


def test_a_robot_whose_first_leg_is_refused_half_way_drives_home():
    robot = Robot().run(15)
    robot.place, robot.outcomes[A], robot.outcomes[B] = Point(50, 0), Progress.REFUSED, Progress.REFUSED
    assert robot.run(600).place == HOME


@pytest.mark.parametrize(("refuses_from_x", "ends"), [(0, Progress.REFUSED), (18, Progress.FAILED)])
def test_a_leg_counts_as_refused_only_if_no_part_of_it_was_driven(refuses_from_x, ends):
    wheels = Wheels(has_a_pose=False)
    drives = wheels.progress
    wheels.progress = lambda now_s: Progress.REFUSED if wheels.goals[-1][0].x >= refuses_from_x else drives(now_s)
    assert driven(wheels, (60, 0))[1] is ends


def blocked_at_first(**charger):
    robot = Robot(**charger)
    robot.outcomes[A] = Progress.FAILED
    robot.run(100).outcomes.clear()
    return robot


def test_a_blocked_stop_is_tried_again_at_the_end_and_is_in_the_forecast():
    robot = blocked_at_first()
    assert [visit.sensor for visit in robot.trips.status(100).trips[0].visits] == ["b", "a"]
    assert robot.run(240).trips.log.jobs[0].number == 0
    assert robot.run(600).targets == [A, A, A, B, A, HOME] and robot.results[0][1:4] == (Outcome.COMPLETED, (), 0)


def test_a_second_try_that_the_battery_does_not_allow_is_no_abort():
    robot = blocked_at_first().run(200)
    robot.battery_j = 1_900
    assert robot.run(600).targets == [A, A, A, B, HOME] and robot.results[0][1:3] == (Outcome.COMPLETED, ("a",))


def test_the_last_stop_gets_no_second_try_and_nor_does_one_that_was_only_out_of_reach():
    robot = Robot()
    robot.outcomes[B] = Progress.FAILED
    assert robot.run(600).targets == [A, B, B, B, HOME]
    robot = Robot()
    robot.trips.arrival.miss = lambda waypoint, position: "too far" if waypoint.sensor == "a" else ""
    assert robot.run(600).targets[3:] == [B, HOME]


def test_a_second_try_gives_only_the_rest_of_a_charge():
    job = Job(ORDER, charged_s=30)
    assert job.put_off_stop(Charger(), 0) and job.order.waypoints[-1].charge_s == 70


def test_ways_are_forgotten_once_the_ground_is_open():
    ways = PlannedWays()
    ways.add(((HOME, Point(30, 0), Point(30, 40)),), False)
    ways.add((), False)
    assert ways.between(HOME, Point(30, 40)).length_m == 50


@pytest.mark.parametrize(("goal_x", "held_up"), [(10, [False, True]), (0.2, [False, False])], ids=["far", "turning"])
def test_a_robot_that_stands_for_six_seconds_is_held_up_unless_it_is_at_its_goal(goal_x, held_up):
    wheels = Wheels()
    wheels.progress = lambda now_s: Progress.RUNNING
    robot = GivingWay(wheels, "a", Arrival(), 1.0, print)
    robot.go(Pose(goal_x, 0), 0)
    assert [robot.traffic(now_s).held_up for now_s in (5, 7)] == held_up


def test_a_robot_gives_way_only_twice_in_one_drive():
    lines = []
    robot = GivingWay(Wheels(lambda goal: "blocked" if goal == (10, 0) else ""), "b", Arrival(), 1.0, lines.append)
    robot.go(Pose(10, 0), 0)
    for now_s in range(300):
        robot.hear(Traffic("a", Point(2, 0), HOME, True, True, "b"), now_s)
        if robot.progress(now_s) is Progress.FAILED:
            break
    assert lines.count("it gives way to a") == 2 and now_s < 299
