from dataclasses import replace

import numpy as np
import pytest
from closed_loop import outdoor_field
from fields import busy_field, busy_plan, field

import gcha_ros
from gcha_ros import Point, Sensor
from gcha_ros.charger.hardware import Progress
from gcha_ros.dispatch import health
from gcha_ros.dispatch.health import chargers_missing
from gcha_ros.model.plan import DAY_S
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.robot import SimulatedRobot
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.trial import Trial
from gcha_ros.sim.world import Body, World
from gcha_ros.sizing.trouble import Trouble, WornBatteries

HUNGRY = sorted(busy_field().sensors, key=lambda sensor: sensor.planned_w)[-3].id
FAULTS = {
    "a lost charger": {"fail": ["charger_1@0.7"]},
    "a cold start": {"start_energy": (0.1, 0.6)},
    "a surge": {"surge": [f"{HUNGRY}@1"]},
}
FAULTS["everything"] = {k: v for each in FAULTS.values() for k, v in each.items()} | {"noise": 0.2, "report_loss": 0.3}


def simulation(days=6, scenario=None, log=None, **options):
    trial = Trial(days, **options)
    plan = trial.first_plan(scenario or busy_field()) if scenario or trial.faults.noise else busy_plan()
    return Simulation(scenario or busy_field(), plan, trial, log)


def test_a_stable_field_runs_the_timetable_undisturbed():
    closed, bare = [], []
    summary = simulation(log=lambda *row: closed.append(row)).run()
    simulation(log=lambda *row: bare.append(row), open_loop=True).run()
    assert (summary.replans, summary.rescue_trips) == (0, 0) and summary.min_sensor_energy_j >= 540 - 0.1
    starts = [{(c, s, round(start_s)) for c, s, start_s, _ in rows if start_s < 5 * DAY_S} for rows in (closed, bare)]
    assert starts[0] == starts[1]


@pytest.mark.parametrize("name", FAULTS)
def test_the_closed_loop_survives_what_the_open_loop_does_not(name):
    options = {"faults": Faults(**FAULTS[name]), "spares": 1}
    assert not simulation(open_loop=True, **options).run().ok
    summary = simulation(**options).run()
    assert summary.ok and summary.replans <= 4


def test_a_spare_buys_safety_for_at_most_half_as_much_driving_again():
    summary = simulation(spares=1).run()
    assert summary.min_sensor_energy_j > 3 * 540 and summary.travel_m < 1.5 * 6 * busy_plan().travel_m_per_day


def test_a_fleet_with_no_time_over_survives_the_loss_of_a_robot_by_going_back_to_the_timetable():
    scale = 9.5 / sum(sensor.planned_w for sensor in busy_field().sensors)
    full = replace(busy_field(), sensors=[replace(s, consumption_w=s.planned_w * scale) for s in busy_field().sensors])
    run = simulation(5, full, spares=1, faults=Faults(fail=["charger_1@1.3"]))
    summary = run.run()
    assert summary.ok and summary.fleet_size == 2 and not run.dispatcher.stations.left_the_timetable


@pytest.mark.parametrize(("fault", "said"), [("drive_cost", 1.4), ("robot_battery", 0.7)])
def test_robots_with_less_range_than_declared_and_no_reserve_get_home_and_are_planned_for(fault, said):
    run = simulation(3, spares=1, faults=Faults(**{fault: said}))
    summary, told = run.run(), health.charger_health(run.dispatcher, run.world.now_s, {})
    assert summary.ok and 1 <= summary.replans <= 2
    assert told.level == health.Level.WARN and told.values[fault] == pytest.approx(said, rel=0.02)
    assert not any(result.outcome for robot in run.robots.values() for result in robot.executor.log.results)


def test_a_fleet_that_is_too_small_for_its_margin_does_not_spend_its_time_on_full_batteries():
    charges, scenario = [], field(*((100, 10 * k, 0.25) for k in range(16)))
    summary = simulation(4, scenario, lambda *row: charges.append(row), faults=Faults(noise=0.3), chargers=1).run()
    offered_w = sum(5 * (end_s - start_s) for *_, start_s, end_s in charges) / (4 * DAY_S)
    assert summary.ok and (summary.chargers_missing, summary.replans) == (1, 0) and offered_w < 1.1 * 16 * 0.25


def test_too_few_chargers_keep_the_important_sensors_and_say_what_is_missing():
    rows = field(*((20 * k, 30, 1.1) for k in range(6)))
    scenario = replace(rows, sensors=tuple(replace(s, priority=k) for k, s in enumerate(rows.sensors)))
    run = simulation(3, scenario, chargers=1)
    summary = run.run()
    assert summary.depleted_ids == summary.given_up_ids == ("s1", "s2")
    assert summary.chargers_missing == 1
    assert "given up: s1, s2" in health.sensor_health(run.dispatcher, run.world.now_s).message


def test_an_overloaded_fleet_does_not_recall_its_chargers_without_end():
    run = simulation(4, faults=Faults(fail=["charger_1@1"]))
    summary = run.run()
    assert run.dispatcher.counts.trips_sent < summary.charges and summary.depleted_sensors <= 8


def test_unknown_consumption_is_measured_and_then_planned_for():
    run = simulation(spares=1)
    blind = replace(busy_field(), sensors=tuple(replace(s, consumption_w=None) for s in busy_field().sensors))
    run.dispatcher.set_scenario(blind, 0.0)
    summary = run.run()
    assert summary.ok and 1 <= summary.replans <= 8
    ratios = run.dispatcher.estimates.mean_w / [s.planned_w for s in busy_field().sensors]
    assert ratios.min() > 0.98 and ratios.max() < 1.07


def test_sensors_come_move_and_go_while_robots_are_out():
    visits = []
    run = simulation(spares=1, log=lambda charger, sensor, *times: visits.append(sensor))
    run.run_until(0.3 * DAY_S)
    gone, moved, *rest = (replace(s, energy_j=j) for s, j in zip(busy_field().sensors, run.world.energy_j, strict=True))
    changed = replace(busy_field(), sensors=(replace(moved, x=moved.x + 50), *rest, Sensor("new", 10, 10, 0.5)))
    world = World(changed, Faults(), log=lambda charger, sensor, *times: visits.append(sensor))
    world.now_s = world.report_s = world._batteries_s = run.world.now_s
    world.batteries._now_s = world.batteries._integrated_s = world.now_s
    world._reports = int(world.now_s // 120)
    for name, body in run.world.bodies.items():
        world.place(name, body)
    run.world = world
    run.dispatcher.set_scenario(changed, world.now_s)
    visits.clear()
    assert run.run().ok
    assert {"new", moved.id} <= set(visits) and gone.id not in visits


def test_an_unreachable_sensor_raises_an_alarm_and_holds_up_nobody(monkeypatch):
    blocked, attempts, go = busy_field().sensors[busy_field().index[HUNGRY]], [], SimulatedRobot.go

    def go_unless_blocked(robot, target, now_s):
        go(robot, target, now_s)
        if target == blocked.stand:
            attempts.append(now_s)
            robot.stop(now_s)

    monkeypatch.setattr(SimulatedRobot, "go", go_unless_blocked)
    run = simulation(4)
    assert run.run().depleted_ids == (HUNGRY,)
    assert f"unreachable: {HUNGRY}" in health.sensor_health(run.dispatcher, run.world.now_s).message
    assert len(attempts) < 80


@pytest.mark.parametrize("trouble", ["rejects", "refuses to drive", "crawls"])
def test_the_work_of_a_bad_robot_moves_to_the_spare(trouble):
    run = simulation(4, spares=1)
    robot = run.robots["charger_1"]
    if trouble == "rejects":
        robot.executor.submit = lambda order: "no"
    elif trouble == "crawls":
        robot._charger = replace(robot._charger, speed_mps=2.0)
    else:
        robot.go, robot.progress = lambda target, now_s: None, lambda now_s: Progress.REFUSED
    assert run.run().ok
    assert run.dispatcher.counts.trips_sent < 400


def test_pause_calls_everyone_home_and_resume_catches_up():
    run = simulation(3, spares=1)
    run.run_until(20_000)
    run.dispatcher.pause(True)
    run.run_until(20_400)
    assert {(body.position, body.coil) for body in run.world.bodies.values()} == {(busy_field().station, None)}
    run.dispatcher.pause(False)
    assert run.run().ok


def test_the_world_charges_only_where_a_coil_really_is():
    world = World(field((100, 0, 1.0), (200, 0, 1.0)), Faults(start_energy=(0.5, 0.5)))
    world.place("there", Body(Point(100, 0), "s1", 0, False))
    world.place("elsewhere", Body(Point(190, 0), "s2", 0, False))
    world.advance(100)
    assert world.energy_j.tolist() == [5_800, 5_300]


def test_a_run_starts_from_the_energy_in_the_scenario():
    scenario = field((5_000, 0, 0.5))
    assert not gcha_ros.simulate(replace(scenario, sensors=(replace(scenario.sensors[0], energy_j=100),)), 1).ok


@pytest.mark.needs("numba")
def test_a_fleet_that_gives_sensors_up_says_that_it_is_short_though_it_has_the_plans_robots():
    """Its plan is for charges that work, and one in four fails. Only the full search fits its new plan to one robot."""
    scenario = replace(outdoor_field(45, 1), charger=gcha_ros.Charger.of("jackal"))
    batteries = WornBatteries(scenario, Trouble(failed_charges=0.25), np.random.default_rng(0))
    trial = Trial(10, report_period_s=900)
    simulation = Simulation(scenario, gcha_ros.plan(scenario, effort=0.05), trial, batteries=batteries)
    while not simulation.dispatcher.estimates.given_up.any() and simulation.world.now_s < 10 * 86_400:
        simulation.run_until(simulation.world.now_s + 3600)
    summary = simulation.summary()
    assert summary.given_up_ids and (summary.chargers_needed, summary.chargers_missing) == (1, 1)
    assert chargers_missing(simulation.dispatcher, simulation.world.now_s) == 1
