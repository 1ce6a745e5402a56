"""Robots that recharge, keep hours and have stations, in the simulator."""

from dataclasses import replace
from functools import cache

import pytest
from fields import busy_field, field, real_field

import gcha_ros
from gcha_ros import Charger, Hours, Station
from gcha_ros.dispatch import health
from gcha_ros.model.plan import DAY_S
from gcha_ros.network.generate import generate
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.trial import Trial


def simulation(scenario, days, spares=1, log=None, **faults):
    trial = Trial(days, faults=Faults(**faults), spares=spares)
    return Simulation(scenario, trial.first_plan(scenario), trial, log)


@pytest.mark.parametrize("preset", ["jackal", "husky"])
def test_robots_that_recharge_run_their_timetable_undisturbed(preset):
    summary = simulation(replace(busy_field(), charger=Charger.of(preset)), 3, 0).run()
    assert summary.ok and (summary.rescue_trips, summary.replans) == (0, 0) and summary.min_sensor_energy_j > 539


@cache
def woven_and_nearly_full():
    plan = gcha_ros.plan(replace(generate(100, 5), charger=Charger.of("jackal")))
    assert plan.fleet_size == 2 and sum(each.busy_share for each in plan.workloads) > 1.9
    return plan


@pytest.mark.needs("numba")
def test_so_do_they_a_woven_one_whose_sensors_are_reached_just_in_time():
    plan, closed, bare = woven_and_nearly_full(), [], []
    summary = Simulation(plan.scenario, plan, Trial(9), lambda *row: closed.append(row)).run()
    Simulation(plan.scenario, plan, Trial(9, open_loop=True), lambda *row: bare.append(row)).run()
    assert summary.rescue_trips == 0 and summary.min_sensor_energy_j > 540 - 0.1
    assert [row[2] for row in closed] == pytest.approx([row[2] for row in bare], abs=0.1)


@pytest.mark.needs("numba")
@pytest.mark.parametrize("lost", ["charger_1@1.372", "charger_2@1.465", "charger_2@1.837"])
def test_a_fleet_that_has_used_its_spare_up_goes_back_to_a_woven_timetable_and_loses_no_sensor(lost):
    assert gcha_ros.simulate(woven_and_nearly_full(), days=4, spares=1, fail=[lost]).depleted_sensors == 0


@pytest.mark.parametrize("lost", ["charger_1@2.4", "charger_2@1.1", "charger_2@2.5", "charger_2@3.76"])
def test_with_everything_at_once_a_lost_robot_costs_no_sensor_and_none_is_out_after_hours(lost):
    charges = []
    run = simulation(real_field(), 8, log=lambda *row: charges.append(row), fail=[lost])
    summary = run.run()
    assert summary.ok and summary.after_hours_s == 0
    assert all(7 * 3600 <= start_s % DAY_S <= end_s % DAY_S <= 19 * 3600 for *_, start_s, end_s in charges)
    assert {sensor[0] for *_, sensor, _, end_s in charges if end_s > 7 * DAY_S} == {"a", "b"}


@pytest.mark.parametrize(
    ("hours", "start"), [(Hours("07:00", "19:00"), (0.4, 0.45)), (Hours("21:00", "09:00"), (0.15, 0.2))]
)
def test_rescues_keep_to_the_hours_and_top_sensors_up_for_the_closure(hours, start):
    hungry = max(real_field().sensors, key=lambda sensor: sensor.planned_w)
    roomy = [replace(s, capacity_j=s.capacity_j * 2) if s is hungry else s for s in real_field().sensors]
    summary = simulation(
        replace(real_field(), sensors=roomy, hours=hours), 6, 2, surge=[f"{hungry.id}@1.4"], start_energy=start
    ).run()
    assert summary.ok and summary.rescue_trips > 0 and summary.after_hours_s == 0


def test_robots_that_are_slower_than_planned_are_home_by_the_close():
    scenario = replace(field(*((300, 20 * k, 0.11) for k in range(18)), speed_mps=1), hours=Hours("07:00", "19:00"))
    lines, run = [], simulation(scenario, 3, 0)
    run.dispatcher.log = lines.append
    for robot in run.robots.values():
        executor, slow = robot.executor, replace(scenario.charger, stop_overhead_s=900)
        executor._charger = executor.log.charger = executor.range.declared = executor.range.charger = slow
    assert run.run().after_hours_s == 0 and any("before the close" in line for line in lines)


def test_each_robot_returns_to_its_own_dock():
    run = simulation(real_field(), 0.9, 2)
    run.run()
    assert {name: body.position for name, body in run.world.bodies.items()} == {
        "charger_1": (150, 152), "charger_2": (1_350, 152), "charger_3": (151, 152), "charger_4": (1_351, 152)
    }  # fmt: skip


def test_a_spare_that_cannot_get_to_a_station_stays_and_the_shortage_is_named():
    plain = field((100, 0, 0.5), (30_100, 0, 0.5))
    run = simulation(replace(plain, stations=[Station("a", 0, 0), Station("b", 30_000, 0)]), 1, fail=["charger_2@0.1"])
    assert run.run().depleted_ids == ("s2",) and run.world.bodies["charger_3"].odometer_m == 0
    assert health.plan_health(run.dispatcher, DAY_S - 1).values["chargers_missing"] >= 1


def test_a_robot_that_is_lost_and_does_not_know_it_is_named_and_costs_no_sensor():
    run = simulation(busy_field(), 3)
    run.run_until(DAY_S / 2)
    robot = run.robots["charger_1"]
    robot.switch = lambda sensor, now_s, switch=robot.switch: switch(None, now_s)
    summary = run.run()
    assert summary.ok and (summary.not_charging, summary.suspect_gauges) == ((), ())
    assert health.charger_health(run.dispatcher, run.world.now_s, {}).values["failing_chargers"] == "charger_1"
