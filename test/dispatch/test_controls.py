"""Each control of an operator, and each concern that is shown to one."""

import json
import math
import re

import pytest
from desk import Desk, starting_with, stops, timetable
from fields import field

import gcha_ros
from gcha_ros.dispatch.concerns import Concerns
from gcha_ros.dispatch.controls import Controls
from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.learnt import learnt_scenario
from gcha_ros.dispatch.state_file import StateFile
from gcha_ros.dispatch.view import fleet_view
from gcha_ros.protocol.messages import State
from gcha_ros.protocol.timeline import Timeline
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.trial import Trial

FIELD = field((100, 0, 0.5), (0, 100, 0.5))


def running(chargers=2, until_s=100):
    """charger_1 is on its way to both sensors."""
    desk = Desk(timetable(starting_with(FIELD, s1=6_000, s2=6_000), 10_000, {0: "s1 s2"}), chargers)
    desk.step(0)
    desk.run(until_s)
    return desk


def use(desk, *words):
    return Controls(desk.dispatcher, desk.now_s).use(*words)


def test_a_robot_that_is_taken_out_is_called_home_and_its_spare_works_until_it_is_needed_again():
    desk = running()
    answer = "charger_1 is out of service, and is called home; the others take over its work"
    assert use(desk, "set_in_service", "charger_1", False) == (True, answer)
    sends = desk.run(25_000)
    assert desk.recalled == ["charger_1"] and {send.charger for send in sends} == {"charger_2"}
    assert "1 short" in use(desk, "set_in_service", "charger_2", False)[1] and not desk.run(26_000)
    assert use(desk, "set_in_service", "charger_1", True) == (True, "charger_1 is back in service")
    assert {send.charger for send in desk.run(40_000)} == {"charger_1"}


def test_a_recalled_robot_works_again_once_it_is_home():
    desk = running(1)
    assert use(desk, "recall", "charger_1")[0] and not desk.step(101) and desk.recalled == ["charger_1"]
    assert desk.run(11_000) and not desk.dispatcher.fleet["charger_1"].sent_home
    desk.run(15_000)
    assert "already at its station" in use(desk, "recall", "charger_1")[1]


def test_charge_now_sends_a_robot_once_and_fills_the_sensor():
    desk = Desk(timetable(FIELD, 10_000, {9_000: "s1 s2"}))
    desk.run(6_000)
    assert use(desk, "charge_now", "s1") == (True, "s1 will be charged by the first robot that is free")
    (send,) = desk.run(8_900)
    assert stops(send) == ["s1"] and send.order.waypoints[0].charge_s == pytest.approx(0.5 * 6_030 / 4.5, rel=0.01)


def test_a_paused_sensor_gets_no_visit_and_raises_nothing_and_is_charged_first_when_it_is_back():
    desk = running()
    assert "charger_1 was going there" in use(desk, "set_sensor_paused", "s2", True)[1]
    sends = desk.run(45_000, 50, lambda now_s: {"s2": 0})
    assert {name for send in sends for name in stops(send)} == {"s1"}
    assert [each.sensors for each in Concerns(desk.dispatcher, desk.now_s).listed()] == [["s1"]], "s1 was never heard"
    assert desk.health("sensor").level == 0 and not Concerns(desk.dispatcher, desk.now_s).emptied()
    assert use(desk, "charge_now", "s2") == (False, "cannot charge s2: it is paused")
    use(desk, "set_sensor_paused", "s2", False)
    assert stops(desk.step(45_001)[0]) == ["s2"] and desk.dispatcher.estimates.level_j[1] == 6_000


def test_a_pause_says_which_sensor_empties_first_and_when():
    desk = Desk(timetable(starting_with(FIELD, s2=3_600), 10_000, {5_000: "s1 s2"}))
    assert use(desk, "pause")[1].endswith("The first to run empty is s2, in 2.0 h, on Monday 02:00.")


def test_edits_of_sensors_outlast_a_restart_and_a_new_topology_until_that_changes_the_same_sensor(tmp_path):
    desk, state, timeline = running(), StateFile(tmp_path / "state.json", {}), Timeline()
    assert use(desk, "add_sensor", "new", 5.0, 90.0, False, 5_400.0, 0.0) == (True, "new is added at 5.0, 90.0 m")
    assert use(desk, "move_sensor", "s1", 1e6, 0.0, False)[1].endswith("where no robot can get to")
    assert use(desk, "move_sensor", "new", 6.0, 90.0, False)[0] and use(desk, "remove_sensor", "s2")[0]
    timeline.advance(100.0, 100.0, True)
    state.save(desk.dispatcher, timeline)
    edits = state.restore(Dispatcher(desk.dispatcher.settings), Timeline()).edits
    moved, new = edits.over(FIELD).sensors
    assert (moved.x, new.id, new.x, new.capacity_j, new.reserve_j, new.consumption_w) == (
        1e6,
        "new",
        6,
        5_400,
        270,
        None,
    )
    assert [(s.id, s.x) for s in edits.over(field((70, 0, 0.5), (0, 100, 0.5))).sensors] == [("s1", 70), ("new", 6)]


@pytest.mark.parametrize(
    ("words", "why"),
    [
        (("s1", 0.0, 0.0, False, 0.0, 0.0), "already"), (("", 0.0, 0.0, False, 0.0, 0.0), "id"),
        (("a", 1.0, 48.0, True, 0.0, 0.0), "no origin"), (("a", math.nan, 0.0, False, 0.0, 0.0), "x"),
        (("a", 0.0, 0.0, False, -5.0, 0.0), "capacity_j"),
    ],
)  # fmt: skip
def test_a_bad_new_sensor_changes_nothing(words, why):
    desk = running()
    done, answer = use(desk, "add_sensor", *words)
    assert not done and why in answer and not desk.dispatcher.edits and len(desk.dispatcher.declared.sensors) == 2


def test_a_refusal_names_the_cause_and_is_in_the_journal():
    desk = running()
    assert use(desk, "recall", "charger1") == (False, "there is no charger 'charger1'; did you mean 'charger_1'?")
    assert len(desk.dispatcher.fleet) == 2 and "recall refused" in desk.dispatcher.journal[-1].text
    assert not use(desk, "charge_now", "<b>")[0]


def test_every_control_survives_a_restart_and_a_replan(tmp_path):
    desk, state, timeline = running(3), StateFile(tmp_path / "state.json", {}), Timeline()
    for words in (("set_in_service", "charger_3", False), ("recall", "charger_1"), ("set_sensor_paused", "s1", True)):
        use(desk, *words)
    use(desk, "charge_now", "s2")
    timeline.advance(100.0, 100.0, True)
    state.save(desk.dispatcher, timeline)
    restored = state.restore(Dispatcher(desk.dispatcher.settings), Timeline())
    assert restored.fleet["charger_1"].sent_home and restored.estimates.paused.tolist() == [True, False]
    restored.replan(1_000)
    assert restored.fleet["charger_3"].withdrawn and restored.estimates.asked_s[1] == 100


def test_a_dead_coil_is_told_in_plain_words():
    desk = Desk(timetable(field((100, 0, 0.1)), 90_000, {0: "s1"}), 2)
    desk.run(101_000, 200, lambda now_s: {"s1": 10_800 - 0.1 * now_s})
    (concern,) = (each for each in Concerns(desk.dispatcher, desk.now_s).listed() if each.subject == "s1")
    assert concern.text.startswith("s1 has taken no charge in ") and concern.urgent
    assert re.search(r"[45] visits: check its coil. It lasts until Tuesday (05:59|06:00).$", concern.text)


def test_a_sensor_that_is_being_charged_is_not_shown_as_empty():
    desk = Desk(timetable(starting_with(FIELD, s1=600), 10_000, {0: "s1"}))
    desk.step(0)
    (waypoint, *_) = desk.sent[0].order.waypoints
    held = desk.dispatcher.fleet["charger_1"].pending[desk.sent[0].order.id].visits(FIELD.charger)
    desk.step(10)
    trips = (desk.dispatcher.fleet["charger_1"].status.trips[0]._replace(visits=held),)
    desk.overrides["charger_1"] = {"state": State.CHARGING, "trips": trips}
    desk.step(waypoint.arrive_s + 900)
    view = json.loads(json.dumps(fleet_view(desk.dispatcher, desk.now_s), allow_nan=False))
    assert view["sensors"]["energy_j"][0] == pytest.approx(590 + 4.5 * 900) and view["concerns"] == []


@pytest.mark.parametrize("state", [State.FAULT, State.IDLE])
def test_a_robots_problem_is_told_once(state):
    desk = Desk(timetable(field((100, 0, 0.5)), 20_000, {10_000: "s1"}))
    desk.overrides["charger_1"] = {"state": state, "problem": "its wheel is off"}
    desk.step(0)
    assert desk.health("charger", {}).message.count("its wheel is off") == 1


def test_what_was_learnt_is_the_field_with_its_true_figures_and_no_margin():
    scenario = field(*[(100, 10 * k, 0.2) for k in range(4)])
    faults = Faults(surge=["s1@0"], coil_share=(0.6, 0.6), drive_cost=1.4)
    run = Simulation(scenario, gcha_ros.plan(scenario), Trial(5, faults=faults, spares=1, margin=0.1))
    run.run()
    learnt, words = learnt_scenario(run.dispatcher)
    assert [sensor.consumption_w for sensor in learnt.sensors] == pytest.approx([0.4, 0.2, 0.2, 0.2], rel=0.1)
    assert [sensor.coil_share for sensor in learnt.sensors] == pytest.approx([0.6] * 4, rel=0.15)
    assert learnt.charger.move_j_per_m == pytest.approx(1.4 * scenario.charger.move_j_per_m, rel=0.1)
    assert learnt.charger.speed_mps == scenario.charger.speed_mps and words.startswith("drains measured: 4 of 4")
