"""The planner as seen by somebody's own node, which publishes a topology and serves charge_tour."""

import math
import os
import re
import signal
import sys
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from fields import busy_field, field
from gcha_interfaces.action import ChargeTour
from gcha_interfaces.msg import (
    Berths,
    ChargerStatus,
    Plan,
    Sensor,
    SensorBatteries,
    SensorCells,
    SensorDetails,
    Station,
    Stations,
    Topology,
)
from geometry_msgs.msg import Point
from rcl_interfaces.srv import DescribeParameters, ListParameters
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState
from visualization_msgs.msg import MarkerArray

import gcha_ros
from gcha_ros.launching.children import is_running
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import header, seconds, time_message
from gcha_ros.nodes.common.convert.topology import cells_message, read_cells, topology_message

FIELD = field((300, 400, 0.5), (300, 0, 0.4), (-100, 50, 0.45))


class OwnCharger:
    """It has no heartbeat. It holds each goal, unless told to reject, abort or succeed."""

    def __init__(self, ros, name="charger_1", answer="hold"):
        self.goals, self.cancels, self.handles = [], [], []
        self.server = ActionServer(
            ros.node,
            ChargeTour,
            f"{name}/charge_tour",
            lambda handle: getattr(handle, answer)() or ChargeTour.Result(),
            goal_callback=lambda goal: (
                self.goals.append(goal) or (GoalResponse.REJECT if answer == "reject" else GoalResponse.ACCEPT)
            ),
            handle_accepted_callback=lambda handle: (
                handle.execute() if answer != "hold" else self.handles.append(handle)
            ),
            cancel_callback=lambda handle: self.cancels.append(handle) or CancelResponse.ACCEPT,
        )


def publish_topology(ros, scenario=FIELD):
    publisher = ros.node.create_publisher(Topology, "topology", names.latched())
    publisher.publish(topology_message(scenario, 0, "map"))
    return publisher


def start_planner(ros, **parameters):
    return ros.start("planner_node", **{"method": "gcha", "startup_wait_s": 1} | parameters)


def report_low(ros):
    """A sensor that is full is in no hurry, so a trip to it that was lost need not be made up for at once."""
    ros.repeat(SensorBatteries, "sensor_batteries", lambda: SensorBatteries(ids=["s1"], energy_j=[1500.0]))


def children(process):
    return [
        int(pid) for path in Path(f"/proc/{process.pid}/task").glob("*/children") for pid in path.read_text().split()
    ]


@pytest.mark.parametrize(
    "qos", [names.latched(), names.reliable(), names.best_effort()], ids=["latched", "volatile", "lossy"]
)
def test_goals_have_the_plans_waypoints_times_and_durations(ros, qos):
    """The latched topology is there before the planner. The others, and the charger, come after it."""
    if qos == names.latched():
        publish_topology(ros)
    start_planner(ros, charger={"speed_mps": 5}, lead_time_s=30, chargers=[])
    ros.health("plan")
    if qos != names.latched():
        ros.repeat(Topology, "topology", lambda: topology_message(FIELD, ros.now_s(), ""), qos)
    plans = ros.collect(Plan, "plan", names.latched())
    ros.until(lambda: plans)
    charger = OwnCharger(ros)
    (goal,) = ros.until(lambda: charger.goals)
    (trip,) = gcha_ros.plan(FIELD, method="gcha").chargers[0].trips
    depart_s = seconds(goal.departure)
    assert depart_s > seconds(goal.header.stamp) and goal.header.frame_id == "map"
    assert [w.sensor_id for w in goal.waypoints] == [stop.sensor for stop in trip.stops]
    for waypoint, stop in zip(goal.waypoints, trip.stops, strict=True):
        assert (waypoint.pose.position.x, waypoint.pose.position.y) == FIELD.sensors[FIELD.index[stop.sensor]].stand[:2]
        assert seconds(waypoint.arrival) - depart_s == pytest.approx(stop.arrive_s, abs=1e-3)
        assert seconds(waypoint.charge_duration) == pytest.approx(stop.charge_s, abs=1e-3)
    ros.until(lambda: plans and seconds(plans[-1].epoch) == pytest.approx(depart_s, abs=1e-3))
    ros.until(lambda: ros.health("plan")["trips_sent"] == "1")
    assert (plans[-1].fleet_size, plans[-1].lower_bound, ros.health("plan")["plans"]) == (1, 1, "1")


def test_trips_go_out_cycle_after_cycle_even_when_the_clock_steps_back(ros):
    clock_s = [50_000.0]
    ros.repeat(Clock, "/clock", lambda: Clock(clock=time_message(clock_s[0])), period_s=0.02)
    publish_topology(ros)
    charger, planner = OwnCharger(ros, answer="succeed"), start_planner(ros, use_sim_time=True, closed_loop=False)
    cycle_s = gcha_ros.plan(FIELD, method="gcha").chargers[0].cycle_s
    first_s = seconds(ros.until(lambda: charger.goals)[0].departure)
    clock_s[0] = 40_000.0
    ros.until(lambda: "clock stepped by -10,000" in planner.log())
    for count in (1, 2):
        ros.until(lambda count=count: ros.health("plan")["trips_sent"] == str(count))
        ros.until(lambda: ros.health("chargers")["trips_held"] == "0")
        clock_s[0] = first_s - 10_000 + count * cycle_s - 20
        ros.until(lambda count=count: len(charger.goals) > count)
        assert seconds(charger.goals[count].departure) == pytest.approx(clock_s[0] + 20, abs=1e-3)
    assert len({goal.trip_id for goal in charger.goals}) == 3


def test_a_bad_topology_is_refused_and_the_last_good_one_kept(ros):
    publisher = publish_topology(ros)
    planner, plans = start_planner(ros, origin=[48.115, -1.679]), ros.collect(Plan, "plan", names.latched())
    ros.until(lambda: plans)
    for message, words in [
        (Topology(sensors=[Sensor(id="a"), Sensor(id="a")]), "repeated"),
        (Topology(sensors=[Sensor(id="a", position=Point(x=math.nan))]), "x must be a number"),
        (Topology(sensors=[Sensor(id="a", position=Point(x=900.0), data_rate_bps=1.0)]), "no radio route"),
        (Topology(header=header(0, "odom")), "its frame is 'odom'"),
    ]:
        publisher.publish(message)
        ros.until(lambda words=words: words in ros.health("inputs")["said"] and words in planner.log())
        assert ros.health("sensors")["sensors"] == "3"
    north = Sensor(id="north", position=Point(x=-1.679, y=48.1159), data_rate_bps=5e5)
    greedy = Sensor(id="greedy", position=Point(x=-1.679, y=48.115), consumption_w=9.0)
    publisher.publish(Topology(header=header(0, "wgs84"), station=Point(x=-1.679, y=48.115), sensors=[north, greedy]))
    ros.until(lambda: plans[-1].unservable == ["greedy"])
    (trip,) = plans[-1].chargers[0].trips
    assert trip.arrive_s[0] == pytest.approx(100.07 / 5, abs=0.01)
    assert trip.charge_s[0] * 5 / plans[-1].chargers[0].cycle_s == pytest.approx(
        5e5 * (50e-9 + 1.3e-15 * 100.07**4), rel=1e-3
    )


def test_batteries_as_they_really_come(ros):
    publish_topology(ros)
    planner = start_planner(ros)
    for harmless in [
        BatteryState(serial_number="s1"),
        BatteryState(serial_number="s1", percentage=-0.01),
        BatteryState(serial_number="s1", percentage=math.nan),
        BatteryState(header=header(5.0, "s1"), percentage=0.01),
        BatteryState(serial_number="stranger", percentage=0.01),
    ]:
        ros.repeat(BatteryState, "battery_state", lambda message=harmless: message)
    ros.repeat(SensorBatteries, "sensor_batteries", lambda: SensorBatteries(ids=["s1", "s2"], energy_j=[1.0]))
    ros.until(
        lambda: all(int(ros.health("inputs")[key]) > 5 for key in ("ignored_readings", "stale_readings", "unknown_ids"))
    )
    assert float(ros.health("sensors")["energy_j"]) > 10_000 and "one energy for each id" in planner.log()

    ros.repeat(
        BatteryState,
        "battery_state",
        lambda: BatteryState(header=header(0, "s2"), percentage=25.0),
        names.best_effort(),
    )
    ros.until(lambda: ros.health("sensors")["nearest_to_empty"] == "s2")
    assert float(ros.health("sensors")["empty_in_s"]) == pytest.approx(2_700 / 0.4, rel=0.01)
    batch = ros.node.create_publisher(SensorBatteries, "sensor_batteries", names.latched())
    batch.publish(SensorBatteries(ids=["s1", "s3"], energy_j=[math.nan, 600.0]))
    ros.until(lambda: ros.health("sensors")["nearest_to_empty"] == "s3")
    charger = OwnCharger(ros)
    assert ros.until(lambda: charger.goals)[0].waypoints[0].sensor_id == "s3", planner.log()


@pytest.mark.parametrize("answer", ["reject", "abort"])
def test_the_work_of_a_charger_that_fails_moves_to_another(ros, answer):
    publish_topology(ros, field((300, 400, 2.0)))
    bad, good = OwnCharger(ros, answer=answer), OwnCharger(ros, "charger_2")
    report_low(ros)
    start_planner(ros, retry_wait_s=1000, startup_wait_s=4)
    ros.until(lambda: good.goals and f"it {answer}ed" in ros.health("chargers")["said"])
    assert len(bad.goals) == 1


def raw_server(ros, on_goal):
    """An action's own services, so that a test can lose a response or forget a result."""
    parts, prefix = ChargeTour.Impl, "charger_1/charge_tour/_action/"
    ros.node.create_service(
        parts.SendGoalService, prefix + "send_goal", on_goal, callback_group=ReentrantCallbackGroup()
    )
    ros.node.create_service(parts.GetResultService, prefix + "get_result", lambda request, response: response)
    ros.node.create_service(parts.CancelGoalService, prefix + "cancel_goal", lambda request, response: response)
    ros.node.create_publisher(parts.FeedbackMessage, prefix + "feedback", 1)
    ros.node.create_publisher(parts.GoalStatusMessage, prefix + "status", names.latched())


def test_a_goal_whose_response_is_lost_is_sent_again_with_its_id_a_few_times(ros):
    ids = []

    async def never_answer(request, response):
        ids.append(request.goal.trip_id)
        await Future()

    raw_server(ros, never_answer)
    publish_topology(ros)
    start_planner(ros, goal_timeout_s=0.5, retry_wait_s=1000)
    ros.until(lambda: "did not answer" in ros.health("chargers")["said"] and len(ids) >= 3)
    assert ids == ids[:1] * 3


def test_a_result_that_has_expired_is_taken_for_no_charge(ros):
    goals = []

    def accept(request, response):
        goals.append(request.goal)
        response.accepted = len(goals) == 1
        return response

    raw_server(ros, accept)
    report_low(ros)
    publish_topology(ros, field((300, 400, 2.0)))
    start_planner(ros)
    ros.until(lambda: len(goals) > 1)
    assert goals[1].trip_id != goals[0].trip_id and goals[1].waypoints[0].sensor_id == "s1"
    assert seconds(goals[1].departure) < seconds(goals[0].return_time)


def test_a_server_that_dies_is_not_waited_for(ros):
    publish_topology(ros, field((300, 400, 2.0)))
    first = ros.start("mock_charger_node", "/charger_1", status_period_s=0.2)
    statuses = ros.collect(ChargerStatus, "charger_1/status")
    start_planner(ros, charger_timeout_s=3)
    ros.until(lambda: statuses and statuses[-1].state == ChargerStatus.DRIVING)
    spare = OwnCharger(ros, "charger_2")
    first.kill()
    report_low(ros)
    ros.until(lambda: spare.goals and ros.health("chargers")["lost"] == "charger_1")
    assert spare.goals[0].waypoints[0].sensor_id == "s1"


@pytest.mark.parametrize("stray", ["planner", "charger"])
def test_mixed_use_sim_time_is_reported(ros, stray):
    publish_topology(ros)
    ros.start("mock_charger_node", use_sim_time=stray == "charger")
    start_planner(ros, use_sim_time=stray == "planner")
    ros.until(lambda: "use_sim_time" in ros.health("chargers" if stray == "charger" else "inputs")["said"])


def test_a_flood_of_readings_starves_neither_timers_nor_services(ros):
    publish_topology(ros)
    charger, beats = OwnCharger(ros), ros.collect(DiagnosticArray, "/diagnostics")
    publisher = ros.node.create_publisher(BatteryState, "battery_state", names.best_effort())
    reading = BatteryState(serial_number="s1", percentage=0.9)
    ros.node.create_timer(0.005, lambda: [publisher.publish(reading) for _ in range(20)])
    start_planner(ros)
    ros.until(lambda: charger.goals and len(beats) > 10 and ros.health("inputs")["newest_reading_age_s"])
    assert ros.trigger("replan").success


def test_pause_resume_replan_markers_and_status(ros):
    planner = start_planner(ros)
    assert not ros.trigger("replan").success
    publish_topology(ros)
    ros.start("mock_charger_node", status_period_s=0.2)
    statuses, markers = ros.collect(ChargerStatus, "charger_1/status"), ros.collect(MarkerArray, "markers")
    ros.until(lambda: statuses and statuses[-1].state == ChargerStatus.DRIVING)
    ros.until(lambda: markers and {m.ns for m in markers[-1].markers} >= {"sensors", "tours", "station", "robots"})
    sensors = next(marker for marker in markers[-1].markers if marker.ns == "sensors")
    assert len(sensors.points) == 3 and all(colour.g > colour.r for colour in sensors.colors)
    assert ros.trigger("pause").success
    ros.until(lambda: statuses[-1].state == ChargerStatus.IDLE and statuses[-1].results)
    assert statuses[-1].results[0].outcome == statuses[-1].results[0].CANCELLED
    shown = ros.run([sys.executable, "-m", "gcha_ros", "status", "--once"])
    assert ros.ended(shown) == 0 and "paused" in shown.log() and re.search(r"charger_1 +idle", shown.log())
    report_low(ros)
    assert ros.trigger("resume").success and ros.trigger("replan").success
    ros.until(lambda: statuses[-1].trips and "an operator asked for it" in planner.log())


def test_it_keeps_answering_while_it_plans_and_outlives_its_worker(ros):
    planner = start_planner(ros, replan_interval_s=0)
    ros.health("plan")
    (worker,) = ros.until(lambda: children(planner))
    os.kill(worker, signal.SIGSTOP)
    publish_topology(ros, busy_field())
    ros.until(lambda: ros.health("plan")["planning"] == "True")
    assert ros.trigger("resume").success
    os.kill(worker, signal.SIGKILL)
    ros.until(lambda: ros.health("plan")["fleet_size"])
    assert "planning process ended" in planner.log()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_no_process(ros, how):
    publish_topology(ros)
    planner = start_planner(ros)
    ros.until(lambda: ros.health("plan")["fleet_size"])
    (worker,) = children(planner)
    planner.send_signal(how)
    assert ros.ended(planner) == (-how if how == signal.SIGKILL else 0)
    ros.until(lambda: not is_running(worker))


def test_parameters_are_described_and_a_damaged_state_is_set_aside(ros):
    state = ros.folder / "state.json"
    state.write_text("{")
    planner = start_planner(ros, state_file=str(state), charger={"sped_mps": 1})
    ros.until(lambda: ros.health("plan"))
    own = sorted(set(ros.call(ListParameters, "gcha_planner/list_parameters").result.names) - {"use_sim_time"})
    described = ros.call(DescribeParameters, "gcha_planner/describe_parameters", names=own).descriptors
    assert len(described) > 30 and all(each.description for each in described)
    assert "set aside" in planner.log() and "did you mean charger.speed_mps" in planner.log()
    assert [path.read_text() for path in ros.folder.glob("state.json.damaged-*")] == ["{"]


@pytest.mark.parametrize(
    ("executable", "parameters", "words"),
    [
        ("planner_node", {"charger": {"speed_mps": -1}}, "speed_mps must be above 0"),
        ("planner_node", {"chargers": ["no-dashes"]}, "no-dashes"),
        ("mock_charger_node", {"noise": "loud"}, "noise must be a number"),
        ("world_node", {"scenario": "nowhere.csv"}, "cannot read"),
        ("charger_node", {"drive": "nowhere:Drive"}, "cannot load the drive"),
    ],
)
def test_a_bad_parameter_is_named(ros, executable, parameters, words):
    process = ros.start(executable, **parameters)
    assert ros.ended(process) == 2 and words in process.log()


def test_a_node_without_the_interfaces_says_how_to_build_them(ros):
    others = [
        part
        for part in os.environ.get("PYTHONPATH", "").split(":")
        if not Path(part, "gcha_interfaces/msg/__init__.py").exists()
    ]
    process = ros.start("planner_node", environment={"PYTHONPATH": ":".join(others)})
    assert ros.ended(process) == 2 and "colcon build" in process.log()


def test_volts_are_read_on_a_curve_that_comes_by_parameter_or_by_topic(ros):
    publish_topology(ros)
    planner, plans = (
        start_planner(ros, sensor_defaults={"voltage_curve": "li-ion"}, replan_interval_s=0),
        ros.collect(Plan, "plan", names.latched()),
    )
    ros.repeat(
        BatteryState, "battery_state", lambda: BatteryState(serial_number="s2", voltage=3.45, percentage=math.nan)
    )
    ros.until(lambda: plans and ros.health("sensors").get("nearest_to_empty") == "s2")
    assert float(ros.health("sensors")["energy_j"]) == pytest.approx(540, abs=60)
    details = ros.node.create_publisher(SensorDetails, "sensor_details", names.latched())
    details.publish(SensorDetails(ids=["s2"], voltage_curve=["lead"]))
    ros.until(lambda: "voltage_curve cannot be 'lead'" in ros.health("inputs")["said"])
    details.publish(SensorDetails(ids=["s1", "s2"], coil_share=[0.05, 0.0], voltage_curve=["", "[[10, 0], [12, 1]]"]))
    ros.until(lambda: plans[-1].unservable == ["s1"] and "3.45 V is not on its voltage_curve" in planner.log())


def test_cells_come_by_parameter_and_by_message_and_the_weather_by_parameter(ros, tmp_path):
    hours = (f"{hour},500,{-5 if 24 <= hour < 24 * 9 else 10}" for hour in range(24 * 30))
    (tmp_path / "weather.csv").write_text("\n".join(["time,ghi_w_m2,temp_c", *hours]))
    publish_topology(ros, field((0, 100, 0.1), (0, 200, 0.1)))
    start_planner(ros, sensor_defaults={"cell": "li-ion"}, weather=str(tmp_path / "weather.csv"), replan_interval_s=0)
    plans = ros.collect(Plan, "plan", names.latched())
    ros.until(lambda: plans and plans[-1].unservable == ["s1", "s2"])
    cells = ros.node.create_publisher(SensorCells, "sensor_cells", names.latched())
    cells.publish(SensorCells(ids=["s2"], taper_from=[80.0]))
    ros.until(lambda: "sensor 's2': taper_from" in ros.health("inputs")["said"])
    cells.publish(SensorCells(ids=["s1", "s2"], min_charge_c=[math.nan, -20.0]))
    ros.until(lambda: plans[-1].unservable == ["s1"])


def test_what_topology_node_says_of_cells_is_read_as_it_was():
    keys = {"a": {"cell": "li-ion", "taper_from": 1, "panel_w": 2}, "b": {"min_charge_c": 0}}
    sensors = [gcha_ros.Sensor(name, 0, 0, **keys.get(name, {})) for name in ("a", "b", "plain")]
    assert read_cells(cells_message(gcha_ros.Scenario(sensors, (0, 0)))) == keys


def test_two_robots_under_one_name_are_reported(ros):
    publish_topology(ros)
    start_planner(ros)
    for _ in range(2):
        ros.start("mock_charger_node", "/charger_1", status_period_s=0.2)
    ros.until(lambda: ros.health("chargers")["duplicate_names"] == "charger_1")


def test_stations_come_by_message_and_hours_and_a_preset_by_parameters(ros):
    zone, scenario = ZoneInfo("Asia/Tokyo"), field((0, 100, 0.01), (9_000, 100, 0.01))
    opens = (datetime.now(zone) + timedelta(hours=3)).replace(minute=0, second=0, microsecond=0)
    hours = {"open": f"{opens:%H:%M}", "close": (opens.hour + 8) % 24 * 60 or "00:00", "timezone": "Asia/Tokyo"}
    publish_topology(ros, scenario)
    start_planner(ros, method="gcha-plus", hours=hours, charger={"preset": "jackal"}, replan_interval_s=0)
    plans, berths = ros.collect(Plan, "plan", names.latched()), ros.collect(Berths, "berths", names.latched())
    ros.until(lambda: plans and plans[-1].unservable == ["s2"])
    stations = ros.node.create_publisher(Stations, "stations", names.latched())
    stations.publish(Stations(stations=[Station(id="a"), Station(id="a")]))
    ros.until(lambda: "stations repeat an id" in ros.health("inputs")["said"])
    stations.publish(Stations(stations=[Station(id="a"), Station(id="b", position=Point(x=9_000.0))]))
    ros.until(lambda: plans[-1].fleet_size == 2 and not plans[-1].unservable)
    first_s = seconds(plans[-1].epoch) + plans[-1].chargers[0].trips[0].depart_s
    assert (
        f"{datetime.fromtimestamp(first_s, zone):%H:%M}" == f"{opens:%H:%M}" and ros.health("plan")["closed"] == "True"
    )
    ros.start("mock_charger_node", "/charger_1", start=[9_000, 1])
    ros.until(lambda: berths and berths[-1].stations == ["b"])
    assert ros.health("plan")["trips_sent"] == "0"


def test_one_status_that_comes_late_is_no_clock_that_differs(ros):
    ros.start("planner_node", chargers=["charger_1"])
    publisher = ros.node.create_publisher(ChargerStatus, "charger_1/status", names.reliable())

    def differs_after(behind_s, problem):
        status = ChargerStatus(header=header(ros.now_s() - behind_s, "map"), problem=problem)
        publisher.publish(status)
        return ros.until(lambda: problem in ros.health("chargers")["said"] and ros.health("chargers"))["clock_differs"]

    ros.until(lambda: publisher.publish(ChargerStatus(problem="here")) or "here" in ros.health("chargers")["said"])
    said = [differs_after(behind_s, f"news {k}") for k, behind_s in enumerate([30, 0, 30, 30, 30])]
    assert said[:4] == [""] * 4 and said[4].startswith("charger_1 by -3")
