"""One trip of a third party's virtual robot, through a real broker, while things go wrong."""

import json
import signal

import pytest
from action_msgs.msg import GoalStatus
from charger_rig import QUICK, Robot
from gcha_interfaces.action import ChargeTour
from gcha_interfaces.msg import ChargerStatus
from rclpy.action import ActionClient
from virtual_robots import VirtualRobot

# In s: by so much a report may be late, since the news of a charge takes its time on a loaded machine.
LATE_S = 0.5


class Charger(Robot):
    def __init__(self, site, **parameters):
        self.ros, self.robot, self._parameters = (
            site.ros,
            VirtualRobot(site, fullBatteryChargeTime=1e4),
            QUICK | parameters,
        )
        self.statuses = self.ros.collect(ChargerStatus, "charger_1/status")
        self.client, self.feedback = ActionClient(self.ros.node, ChargeTour, "charger_1/charge_tour"), []
        self.start()

    def start(self):
        self.process = self.robot.start_node(**self._parameters)

    def result(self):
        answer = self.ros.answer(self.handle.get_result_async())
        return answer.status, answer.result

    def charging(self, charge_s=600):
        self.send(charge_s=charge_s)
        self.reaches(ChargerStatus.CHARGING)
        return self

    def says(self, words):
        self.ros.until(lambda: self.statuses and words in self.statuses[-1].problem)
        return self.statuses[-1]

    def counted_s(self):
        reports = {(r.sensor_id, r.start_s, r.end_s) for s in self.statuses for r in s.reports if not r.unreachable}
        return seconds_by_sensor(reports)

    def ends_well(self, coil_went_off_s=None):
        """It is home with no order, and has counted no charge that did not happen."""
        self.ros.until(lambda: self.robot.is_idle_at(0, 0))
        self.reaches(ChargerStatus.IDLE)
        true_s = seconds_by_sensor(self.robot.charges(coil_went_off_s or self.ros.now_s()))
        assert all(counted_s <= true_s.get(sensor, -1) + LATE_S for sensor, counted_s in self.counted_s().items())


def seconds_by_sensor(charges):
    found = {}
    for sensor, start_s, end_s in charges:
        found[sensor] = found.get(sensor, 0) + end_s - start_s
    return found


def finished(robot):
    return [
        (change["sensor"], change["x"], change["y"]) for change in robot.changes() if change["status"] == "FINISHED"
    ]


def test_the_broker_restarts_in_a_trip(site):
    charger = Charger(site).charging(charge_s=2)
    site.broker.stop()
    charger.says("no broker")
    site.ros.until(lambda: finished(charger.robot))
    site.broker.start()
    status, result = charger.result()
    assert (status, result.skipped) == (GoalStatus.STATUS_SUCCEEDED, [])
    assert finished(charger.robot) == [("a", 2, 0), ("b", 2, 1)]
    charger.ends_well()
    assert charger.counted_s() == pytest.approx({"a": 2, "b": 2}, abs=0.01) and not charger.robot.errors


def test_a_node_that_was_killed_in_a_charge_ends_it_and_does_not_run_that_trip_again(site):
    charger = Charger(site, station=[0, 0]).charging()
    charger.process.kill()
    site.ros.ended(charger.process)
    boot_id = charger.statuses[-1].boot_id
    charger.start()
    site.ros.until(lambda: charger.statuses[-1].boot_id != boot_id)
    charger.ends_well()
    assert charger.counted_s() == {} and [change["status"] for change in charger.robot.changes()] == [
        "RUNNING",
        "FAILED",
    ]
    charger.client = ActionClient(site.ros.new_node("again"), ChargeTour, "charger_1/charge_tour")
    assert not charger.send().handle.accepted and "no trip is run twice" in charger.process.log()
    assert charger.send(trip_id="another").result()[0] == GoalStatus.STATUS_SUCCEEDED and not charger.robot.errors


def test_a_node_that_is_ended_in_a_charge_cancels_it(site):
    charger = Charger(site).charging()
    charger.process.send_signal(signal.SIGINT)
    assert site.ros.ended(charger.process) == 0
    site.ros.until(lambda: charger.robot.is_idle_at(2, 0))
    assert "has not confirmed" not in charger.process.log()


def test_after_its_last_will_a_robot_is_at_fault_until_it_is_back(site):
    charger = Charger(site).charging()
    charger.robot.process.kill()
    died_s = site.ros.now_s()
    assert "acme/r1 is offline" in charger.reaches(ChargerStatus.FAULT).problem
    status, result = charger.result()
    assert (status, result.skipped) == (GoalStatus.STATUS_ABORTED, ["a", "b"])
    charger.robot.boot(x=2)
    charger.ends_well(died_s)


def test_a_robot_reboots_in_a_charge_and_the_trip_goes_on(site):
    charger = Charger(site).charging()
    # The broker sees no end of the old connection, so no last will tells of the reboot.
    charger.robot.process.send_signal(signal.SIGSTOP)
    died_s = site.ros.now_s()
    charger.robot.boot(x=2)
    site.ros.until(lambda: [change for change in charger.robot.changes() if change["sensor"] == "b"])
    assert charger.counted_s().get("a", 0) <= died_s - charger.robot.changes()[0]["at_s"] + LATE_S
    assert "dropped its order, as after a restart" in charger.process.log()
    charger.handle.cancel_goal_async()
    assert charger.result()[1].skipped == ["a", "b"]
    charger.ends_well()


def test_a_robot_that_refuses_the_charge_is_quoted_and_comes_home(site):
    charger = Charger(site, charge_action="chargeIt").send()
    status, result = charger.result()
    assert (status, result.skipped) == (GoalStatus.STATUS_ABORTED, ["a", "b"])
    assert "the robot refuses the order: order action is not executable: not supported (orderError)" in result.message
    charger.ends_well()
    assert charger.counted_s() == {}


def test_a_pause_stops_the_count_and_the_rest_of_the_charge_follows(site):
    charger = Charger(site).send(charge_s=4, a=(2, 0))
    charger.reaches(ChargerStatus.CHARGING)
    charger.robot.press("startPause")
    assert charger.says("halted by a pause").state == ChargerStatus.HALTED
    seen = len(charger.robot.states)
    site.ros.until(lambda: len(charger.robot.states) > seen + 5)
    assert charger.robot.state["paused"]
    charger.robot.press("stopPause")
    assert charger.result()[0] == GoalStatus.STATUS_SUCCEEDED
    charger.ends_well()
    assert charger.counted_s()["a"] == pytest.approx(4, abs=0.1) and not charger.robot.errors


def test_it_recharges_at_the_station_until_its_next_trip(site):
    charger = Charger(site).send()
    charger.result()
    site.ros.until(lambda: [state for state in charger.robot.states if state["batteryState"]["charging"]])
    assert charger.send(trip_id="next").result()[1].skipped == [] and not charger.robot.errors
    asked = [message["actions"][0]["actionType"] for message in site.heard("r1", "instantActions")]
    assert [kind for kind in asked if "Charging" in kind][:2] == ["startCharging", "stopCharging"]


def test_messages_that_cannot_be_used_are_skipped_and_counted(site):
    charger = Charger(site)
    charger.reaches(ChargerStatus.IDLE)
    state = charger.robot.state
    bad = [b"\xff{", state | {"batteryState": 3}, state | {"serialNumber": "r9", "operatingMode": "MANUAL"}]
    bad.append(b" " * 2_000_000 + json.dumps(state | {"operatingMode": "MANUAL"}).encode())
    site.broker.publish(*(("uagv/v2/acme/r1/state", each) for each in bad))
    site.ros.until(lambda: site.ros.health("vda5050")["skipped"] == "4")
    assert "more than 1,000,000 bytes" in site.ros.health("vda5050")["last_bad"]
    assert charger.send().result()[0] == GoalStatus.STATUS_SUCCEEDED
    assert ChargerStatus.FAULT not in [status.state for status in charger.statuses]


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"broker": ""}, "give the parameter broker"),
        ({"version": "3.0.0"}, "such as 2.0.0 or 2.1.0"),
        ({"password": "secret"}, "password_file"),
    ],
)
def test_a_wrong_parameter_is_named(ros, parameters, words):
    told = {"broker": "mqtt://127.0.0.1:9", "manufacturer": "acme", "serial_number": "r1"}
    node = ros.start("vda5050_charger_node", **told | parameters)
    assert ros.ended(node) == 2 and words in node.log()
