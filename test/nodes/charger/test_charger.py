"""charger_node against a test navigator. Every test holds it to the coil's log."""

import math
import os
import signal
import time

import pytest
from action_msgs.msg import GoalStatus
from charger_rig import HOME, A, B, Robot, full
from fields import RELEASE, ROOT
from gcha_interfaces.msg import Berths, ChargerStatus
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool

from gcha_ros import Pose
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import pose_message, read_pose, seconds


def test_it_charges_at_each_sensor_once_however_often_it_is_asked(ros):
    robot = Robot(ros, frame_id="site")
    assert not robot.send(frame="odom").handle.accepted
    first = robot.send(frame="site").handle
    assert robot.send(frame="site", ready=None).result()[0] == GoalStatus.STATUS_SUCCEEDED
    assert ros.answer(first.get_result_async()).status == GoalStatus.STATUS_SUCCEEDED
    assert robot.send(frame="site").result()[0] == GoalStatus.STATUS_SUCCEEDED
    assert robot.coil.log[0][0] is False and robot.coil.charges == full(A, B)
    assert robot.navigator.targets == [A, B, HOME] and robot.feedback
    pose = robot.navigator.goals[0].pose
    assert (pose.header.frame_id, seconds(pose.header.stamp), read_pose(pose.pose).yaw) == ("site", 0, pytest.approx(1))


def test_with_a_slow_navigator_it_charges_in_full_and_reports_the_delay(ros):
    robot = Robot(ros, lambda target: "slow").send()
    status, result = robot.result()
    assert status == GoalStatus.STATUS_SUCCEEDED and result.delay_s > 3
    assert robot.coil.charges == full(A, B)


@pytest.mark.parametrize("trouble", ["abort", "hang"])
def test_a_sensor_that_cannot_be_reached_is_skipped_and_reported(ros, trouble):
    limits = {"drive_grace_s": 4, "attempts": 2} if trouble == "hang" else {"attempts": 2}
    robot = Robot(ros, lambda target: trouble if target == A else "succeed", **limits).send()
    assert robot.result()[1].skipped == ["a"]
    assert robot.navigator.targets == [A, A, B, A, A, HOME] and not robot.navigator.driving
    assert robot.coil.charges == full(B)
    assert [r.sensor_id for r in robot.reaches(ChargerStatus.IDLE).reports if r.unreachable] == ["a", "a"]


def test_a_cancel_switches_the_coil_off(ros):
    robot = Robot(ros).charging()
    robot.handle.cancel_goal_async()
    assert robot.result()[0] == GoalStatus.STATUS_CANCELED
    robot.reaches(ChargerStatus.IDLE)
    assert robot.coil.places == [A] and robot.navigator.position == HOME


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_shutdown_switches_the_coil_off(ros, how):
    robot = Robot(ros).charging()
    robot.process.send_signal(how)
    assert ros.ended(robot.process) == 0 and not robot.coil.on


def test_after_a_crash_the_coil_goes_off_before_it_drives_home(ros):
    robot = Robot(ros, station=[0, 0], coil_timeout_s=2).charging()
    robot.process.kill()
    robot.coil.charge = 0.5
    robot.start()
    ros.until(lambda: robot.navigator.position == HOME)
    switches = [(on, where) for on, _, where in robot.coil.log]
    assert switches[switches.index((True, A)) + 1] == (False, A) and robot.coil.places == [A]


def test_the_emergency_stop_halts_it_until_released(ros):
    stop = ros.node.create_publisher(Bool, "charger_1/emergency_stop", names.latched())
    stop.publish(Bool(data=True))
    robot = Robot(ros, lambda target: "hang")
    robot.send(charge_s=600, ready=ChargerStatus.HALTED)
    ros.until(lambda: robot.statuses[-1].trips)
    assert not robot.navigator.goals
    for busy in (lambda: robot.navigator.driving, lambda: robot.coil.on):
        stop.publish(Bool(data=False))
        ros.until(busy)
        stop.publish(Bool(data=True))
        ros.until(lambda busy=busy: not busy())
        robot.reaches(ChargerStatus.HALTED)
        robot.navigator.behaviour = lambda target: "succeed"
    assert robot.coil.places == [A] and not robot.coil.on


def test_a_low_battery_turns_it_home_where_it_waits_for_a_full_one(ros):
    robot = Robot(ros, charger={"reserve_j": 20_000}).charging()
    robot.coil.charge = 0.05
    status, result = robot.result()
    assert status == GoalStatus.STATUS_ABORTED and "turned for home" in result.message
    robot.send(trip_id="next", ready=ChargerStatus.SWAPPING)
    ros.until(lambda: robot.statuses[-1].trips)
    assert robot.navigator.targets == [A, HOME]
    robot.coil.charge = 1.0
    robot.result()
    assert robot.coil.places == [A, A, B]


def test_an_operator_says_when_the_battery_is_ready_and_a_clock_that_differs_is_reported(ros):
    robot = Robot(ros, ready_by="operator").send(behind_s=-5_000, ready=ChargerStatus.SWAPPING)
    ros.until(lambda: robot.statuses[-1].trips)
    assert robot.statuses[-1].clock_offset_s == pytest.approx(-5_000, abs=30) and not robot.navigator.goals
    assert ros.trigger("charger_1/battery_ready").success
    robot.result()
    assert robot.coil.charges == full(A, B) and "use_sim_time" in robot.process.log()


def test_the_coil_goes_off_when_the_robot_is_pushed_away_and_a_dead_coil_is_reported(ros):
    robot = Robot(ros).charging()
    robot.coil.works = False
    pushed = PoseWithCovarianceStamped()
    pushed.pose.pose = pose_message(Pose(5, 5))
    timer = ros.repeat(PoseWithCovarianceStamped, "charger_1/amcl_pose", lambda: pushed)
    ros.until(lambda: robot.coil.charges)
    timer.cancel()
    assert robot.result()[1].skipped == ["a", "b"]


@pytest.mark.parametrize(
    ("root", "kind"), [(ROOT, Twist), (ROOT, TwistStamped), (RELEASE, Twist)], ids=["shipped", "stamped", "released"]
)
def test_the_example_drive_needs_no_nav2(ros, root, kind):
    pose, command, moved_s = [0.0, 0.0, 0.0], [Twist()], [time.monotonic()]

    def odometry():
        step_s, moved_s[0] = min(time.monotonic() - moved_s[0], 0.05), time.monotonic()
        pose[0] += command[-1].linear.x * math.cos(pose[2]) * step_s
        pose[1] += command[-1].linear.x * math.sin(pose[2]) * step_s
        pose[2] += command[-1].angular.z * step_s
        message = Odometry()
        message.pose.pose = pose_message(Pose(*pose))
        return message

    ros.node.create_subscription(
        kind, "charger_1/cmd_vel", lambda told: command.append(getattr(told, "twist", told)), 1
    )
    ros.repeat(Odometry, "charger_1/odom", odometry, period_s=0.02)
    path = {"PYTHONPATH": f"{root / 'examples'}:{os.environ.get('PYTHONPATH', '')}"}
    robot = Robot(ros, None, drive="cmd_vel_drive:CmdVelDrive", environment=path)
    robot.coil._where = lambda: tuple(pose[:2])
    assert robot.send().result()[1].skipped == []
    assert robot.coil.places == [pytest.approx(A, abs=0.4), pytest.approx(B, abs=0.4)]


@pytest.mark.parametrize("volts", [{}, {"battery_empty_v": 22, "battery_full_v": 25}], ids=["untold", "told"])
def test_a_battery_that_gives_only_volts_needs_to_be_told_what_they_mean(ros, volts):
    only_volts = BatteryState(voltage=25.1, percentage=math.nan, charge=math.nan, capacity=math.nan)
    ros.repeat(BatteryState, "charger_1/volts", lambda: only_volts)
    robot = Robot(ros, battery_topic="volts", **volts)
    if volts:
        assert robot.reaches(ChargerStatus.IDLE).energy_j == 108_000
    else:
        ros.until(lambda: robot.statuses and "only volts came; set battery_empty_v" in robot.statuses[-1].problem)


def test_it_leaves_with_what_the_trip_needs_and_a_battery_that_tops_out_low_leaves_too(ros):
    robot = Robot(ros, charger={"preset": "jackal", "battery_j": 1_000}, battery_full_after_s=1)
    robot.coil.charge = 0.5
    robot.send(charge_s=0.2, ready=ChargerStatus.SWAPPING)
    ros.until(lambda: robot.statuses[-1].trips)
    assert not robot.navigator.goals  # 5.2 m at 135 J/m take more than half
    robot.coil.charge = 0.9
    assert robot.result()[0] == GoalStatus.STATUS_SUCCEEDED
    robot.coil.charge = 0.95
    assert robot.send(charge_s=4, trip_id="needs it all").handle.accepted and robot.reaches(ChargerStatus.CHARGING)


def test_it_goes_to_its_dock_with_the_docks_heading(ros):
    berths = Berths(chargers=["charger_1"], stations=["a"], has_dock=[True], docks=[pose_message(Pose(*HOME, 2.0))])
    ros.node.create_publisher(Berths, "berths", names.latched()).publish(berths)
    robot = Robot(ros).send()
    robot.result()
    assert read_pose(robot.navigator.goals[-1].pose.pose) == pytest.approx((*HOME, 2.0))
