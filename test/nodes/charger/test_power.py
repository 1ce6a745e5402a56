"""A robot that is not where it believes, with and without a meter on its coil."""

import json
import math

import pytest
from charger_rig import MOVES, A, Robot
from gcha_interfaces.msg import ChargerStatus, MeteredCharges, SensorPowers
from robot_hardware import Meter

from gcha_ros.nodes.common import names

FAR = (2.0, 6.0)
METERED = {"coil_power_topic": "coil_power", "power_wait_s": 1.5}


def metered(ros, sensors=(A, FAR), reach_m=0.5, **parameters):
    robot = Robot(ros, MOVES, coil_reach_m=reach_m, **METERED | parameters)
    robot.meter = Meter(robot.node, robot.coil, lambda: robot.navigator.position, sensors, reach_m)
    return robot


def charged(robot):
    return [report.sensor_id for report in robot.reaches(ChargerStatus.IDLE).reports if not report.unreachable]


def test_a_robot_that_is_carried_on_its_way_tries_other_places_and_counts_no_charge(ros):
    robot = metered(ros).knows(a=A).send(charge_s=600, a=A)
    ros.until(lambda: robot.navigator.track)
    robot.navigator.error = (0.0, 2.0)
    result = robot.result()[1]
    assert result.skipped == ["a"] and "too little power flowed" in result.message
    assert len(set(robot.coil.places)) == 3 and charged(robot) == []


def test_a_charge_ends_when_the_robot_is_carried_off_and_only_what_flowed_is_reported(ros):
    robot = metered(ros).knows(a=A).send(charge_s=600, a=A)
    told = ros.collect(MeteredCharges, "charger_1/metered_charges", names.latched())
    ros.until(lambda: robot.meter.given_j > 10)
    robot.navigator.error = (0.0, 2.0)
    assert robot.result()[1].skipped == [] and charged(robot) == ["a"]
    assert list(told[-1].given_j) == [pytest.approx(robot.meter.given_j, rel=0.35)]


@pytest.mark.parametrize("error", [(-0.25, 0.0), (-0.1, 0.3), (-0.1, -0.3)])
def test_with_drift_and_a_reach_of_40_cm_it_shifts_until_power_flows(ros, error):
    robot = metered(ros, reach_m=0.4, robot_radius_m=0.22)
    robot.navigator.error = error
    assert robot.knows(a=A).send(a=A).result()[1].skipped == [] and charged(robot) == ["a"]
    *in_vain, last = (math.dist(place, A) for place in robot.coil.places)
    assert min(in_vain) > 0.4 >= last and "may give nothing" not in robot.process.log()


def test_with_no_meter_it_aims_well_inside_that_reach_and_warns(ros):
    robot = Robot(ros, MOVES, coil_reach_m=0.38, robot_radius_m=0.22)
    robot.navigator.error = (-0.07, 0.0)
    robot.knows(a=A).send(a=A).result()
    assert math.dist(robot.coil.places[0], A) <= 0.38
    assert robot.process.log().count("Some charges may give nothing; set coil_power_topic") == 1


def test_a_sensor_that_is_declared_to_take_little_is_charged(ros):
    robot = metered(ros)
    robot.meter.watts = 0.5
    publisher = ros.node.create_publisher(SensorPowers, "sensor_powers", names.latched())
    publisher.publish(SensorPowers(ids=["a"], takes_w=[0.5]))
    assert robot.has_heard(publisher).knows(a=A, b=FAR).send(a=A, b=FAR).result()[1].skipped == ["b"]


def test_with_nobody_on_the_topic_it_says_so_and_charges_by_the_clock(ros):
    robot = Robot(ros, **METERED).send()
    assert robot.result()[1].skipped == [] and "nothing publishes coil_power" in robot.process.log()


def start_a_planner(ros, **parameters):
    rows = "".join(f"s{k},2,{3 * k},0.01,20,2,6\n" for k in range(3))
    (ros.folder / "sensors.csv").write_text(f"id,x,y,power_w,capacity_j,reserve_j,energy_j\n{rows}")
    ros.start("topology_node", scenario=str(ros.folder / "sensors.csv"), station=[0, 0])
    return ros.start("planner_node", lead_time_s=1, **parameters)


def test_after_a_wrong_initial_pose_the_planner_names_the_only_robot_and_no_sensor_alone(ros):
    robot = metered(ros, [(2, 3 * k) for k in range(3)], attempts=1)
    robot.navigator.error = (-2.0, 0.0)
    start_a_planner(ros)
    said = ros.until(lambda: ros.health("chargers")["failing_chargers"] and ros.health("chargers")["said"])
    assert "check its localisation and its coil, and then the coils of those sensors" in said
    assert [ros.health("sensors")[key] for key in ("not_charging", "suspect_gauges", "unreachable")] == ["", "", ""]
    robot.navigator.error = (0.0, 0.0)
    ros.trigger("resume")
    ros.until(lambda: robot.meter.given_j and not ros.health("chargers")["failing_chargers"])


def test_the_planner_counts_the_joules_that_were_measured(ros):
    robot = metered(ros, [(2, 3 * k) for k in range(3)])
    robot.meter.watts = 2.0
    state = ros.folder / "state.json"
    planner = start_a_planner(ros, state_file=str(state))
    ros.until(lambda: robot.statuses and robot.statuses[-1].reports)
    robot.has_heard(robot.meter._publisher)
    ros.trigger("pause")
    shares = json.loads(state.read_text())["sensors"]["metered_share"]
    # One charge at 2 W in place of 5 W moves what is expected half of the way.
    assert min(shares) == pytest.approx(0.7, abs=0.06), planner.log()
