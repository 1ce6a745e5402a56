"""When Nav2 is absent, paused, dead or slow to cancel, and when a dock is taken."""

import math
import sys

import pytest
import yaml
from action_msgs.msg import GoalStatus
from charger_rig import HOME, A, B, Robot
from fields import ROOT
from gcha_interfaces.msg import Berths, ChargerStatus
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionClient
from rclpy.task import Future
from robot_hardware import Hardware, Navigator, serve
from std_msgs.msg import Bool

from gcha_ros import Pose
from gcha_ros.nodes.charger.errors import in_words
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import pose_message


def blamed(robot):
    return [report.sensor_id for status in robot.statuses for report in status.reports if report.unreachable]


def test_with_no_nav2_it_is_never_in_service_and_comes_back_by_itself(ros):
    robot = Robot(ros, None, navigator_timeout_s=1)
    problem = robot.reaches(ChargerStatus.FAULT).problem
    assert "navigate_to_pose in the namespace /charger_1" in problem and not robot.send(ready=None).handle.accepted
    assert {status.state for status in robot.statuses} == {ChargerStatus.FAULT}
    robot.navigator = Navigator(robot.node)
    assert not robot.reaches(ChargerStatus.IDLE).problem
    assert robot.send().result()[1].skipped == [] and robot.coil.places == [A, B]


def test_with_no_nav2_it_is_not_in_service_even_while_its_coil_is_slow_to_be_found(ros):
    statuses = ros.collect(ChargerStatus, "charger_1/status")
    ros.start("charger_node", "/charger_1", navigator_timeout_s=0.1, coil_timeout_s=60, status_period_s=0.1)
    ros.until(lambda: ros.node.count_publishers("/charger_1/status"))

    def appear():
        late.cancel()
        Hardware(ros.new_node("hardware", "charger_1"))

    late = ros.node.create_timer(2, appear)
    ros.until(lambda: statuses and statuses[-1].state == ChargerStatus.FAULT)
    assert {status.state for status in statuses} == {ChargerStatus.FAULT}


@pytest.mark.parametrize("managed", [True, False], ids=["lifecycle", "no lifecycle"])
def test_a_pause_blames_no_sensor_and_needs_no_operator(ros, managed):
    robot = Robot(
        ros, lambda target: "hang" if target == B else "succeed", attempts=1 if managed else 3, retry_wait_s=1
    )
    if managed:
        robot.navigator.manage()
    robot.send()
    ros.until(lambda: robot.navigator.targets[-1:] == [B] and robot.navigator.driving)
    robot.navigator.paused = True
    assert robot.result()[0] == GoalStatus.STATUS_ABORTED and "inactive" in robot.reaches(ChargerStatus.FAULT).problem
    robot.navigator.paused, robot.navigator.behaviour = False, lambda target: "succeed"
    assert not robot.reaches(ChargerStatus.IDLE).problem and robot.navigator.position == HOME
    assert blamed(robot) == [] and robot.coil.places == [A]


def test_an_error_code_is_passed_on_in_words(ros):
    robot = Robot(ros, lambda target: 208 if target == A else "succeed").send()
    assert "Nav2 error 208: no path leads there; open a way" in robot.result()[1].message


@pytest.mark.parametrize(("code", "words"), [(207, "check its costmap's sensors"), (999, "its log has the cause")])
def test_nav2s_own_message_is_kept(code, words):
    said = in_words(code, "Costmap timed out waiting for update")
    assert "(Costmap timed out waiting for update)" in said and words in said


@pytest.mark.parametrize(("tells", "cure"), [("nothing", "give it an initial pose"), ("amcl", "start or resume Nav2")])
def test_a_nav2_that_has_never_become_active_asks_for_a_pose_only_if_there_is_none(ros, tells, cure):
    robot = Robot(ros, habits={"tells": tells})
    robot.navigator.paused = True
    robot.navigator.manage()
    ros.until(lambda: robot.statuses and robot.statuses[-1].problem.endswith(cure))
    assert "bt_navigator is inactive" in robot.statuses[-1].problem


def nav2_with(ros, parameters):
    for server, section in parameters.items():
        ros.new_node(server, "charger_1").declare_parameters("", list(section.items()))


@pytest.mark.parametrize("dwb_m", [0.25, 0.05, None], ids=["stock", "shipped", "another controller"])
def test_it_warns_if_dwb_would_only_turn_before_it_has_arrived(ros, dwb_m):
    controller = {
        "goal_checker_plugins": ["near"],
        "near.xy_goal_tolerance": 0.05,
        "controller_plugins": ["FollowPath"],
    }
    if dwb_m:
        controller["FollowPath.xy_goal_tolerance"] = dwb_m
    planner = {"planner_plugins": ["GridBased"], "GridBased.tolerance": 0.5}
    nav2_with(ros, {"controller_server": controller, "planner_server": planner})
    robot = Robot(ros)
    ros.until(lambda: "GridBased.tolerance is 0.5" in robot.process.log())
    warning = "FollowPath.xy_goal_tolerance is 0.25 and near.xy_goal_tolerance is 0.05; every drive may abort"
    assert (warning in robot.process.log()) == ("may abort" in robot.process.log()) == (dwb_m == 0.25)


def test_the_shipped_parameters_let_dwb_drive_until_it_has_arrived():
    shipped = yaml.safe_load((ROOT / "config/nav2_charging.yaml").read_text())["controller_server"]["ros__parameters"]
    assert shipped["FollowPath"]["xy_goal_tolerance"] <= shipped["general_goal_checker"]["xy_goal_tolerance"]


def test_a_stop_ends_the_controllers_motion_when_the_navigator_has_died(ros):
    navigator, following = ros.run([sys.executable, str(ROOT / "test/robot_hardware.py")]), []

    async def follow(handle):
        following.append(handle)
        await Future()

    serve(ros.new_node("controller_server", "charger_1"), NavigateToPose, "follow_path", follow)
    ros.until(lambda: ros.node.count_publishers("/charger_1/navigate_to_pose/_action/status"))
    stop = ros.node.create_publisher(Bool, "charger_1/emergency_stop", names.latched())
    robot = Robot(ros, None).send()
    ros.until(lambda: "driving" in navigator.log())
    ActionClient(ros.node, NavigateToPose, "charger_1/follow_path").send_goal_async(NavigateToPose.Goal())
    ros.until(lambda: following)
    assert not following[0].is_cancel_requested
    navigator.kill()
    stop.publish(Bool(data=True))
    ros.until(lambda: following[0].is_cancel_requested)
    assert robot.coil.places == []


def test_a_new_goal_is_not_caught_by_the_cancel_before_it(ros):
    robot = Robot(ros, lambda target: "hang" if target == A else "succeed", attempts=1)
    robot.navigator.winds_down_s = 1.0
    robot.send()
    ros.until(lambda: robot.navigator.driving)
    robot.handle.cancel_goal_async()
    robot.result()
    robot.reaches(ChargerStatus.IDLE)
    assert robot.navigator.targets == [A, HOME] and not any(s.state == ChargerStatus.FAULT for s in robot.statuses)


def test_one_that_cannot_get_home_keeps_trying_and_its_fault_ends_with_the_cause(ros):
    robot = Robot(ros, lambda target: 105 if target == HOME else "succeed", attempts=1, home_retry_s=0.5).send()
    ros.until(lambda: "tries again in 2 s" in robot.statuses[-1].problem)
    assert "made no progress" in robot.statuses[-1].problem
    robot.navigator.behaviour = lambda target: "succeed"
    assert not robot.reaches(ChargerStatus.IDLE).problem and robot.navigator.position == HOME


@pytest.mark.parametrize("spare", [True, False], ids=["another", "it waits"])
def test_a_dock_that_is_taken(ros, spare):
    taken, other = [True], (0.0, -1.0)
    berths = Berths(chargers=["charger_1"], stations=["a"], has_dock=[True], docks=[pose_message(Pose(*HOME))])
    berths.spare_stations, berths.spare_docks = ["a" if spare else "b"], [pose_message(Pose(*other))]
    publisher = ros.node.create_publisher(Berths, "berths", names.latched())
    publisher.publish(berths)
    robot = Robot(
        ros, lambda target: (0.45, 0.0) if taken and target == HOME else "succeed", home_retry_s=1,
        charger={"recharge_w": 1e6},
    )  # fmt: skip
    assert robot.has_heard(publisher).send().result()[0] == GoalStatus.STATUS_SUCCEEDED
    if spare:
        assert robot.navigator.position == other
    else:
        assert math.dist(robot.navigator._last, HOME) > 0.4
        taken.clear()
        ros.until(lambda: robot.navigator.position == HOME)
    assert not any(status.state == ChargerStatus.FAULT for status in robot.statuses)
