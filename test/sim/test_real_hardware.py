"""Gauges that lie, coils that are weak and robots that stall, in the simulator."""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from fields import CASES, busy_field, busy_plan, field
from hypothesis import example, given, settings
from hypothesis import strategies as st

import gcha_ros
from gcha_ros import InputError, Point
from gcha_ros.dispatch import health
from gcha_ros.ground.points import Pose
from gcha_ros.model.plan import DAY_S
from gcha_ros.planning.options import PlanOptions
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.robot import SimulatedRobot
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.trial import Trial
from gcha_ros.sim.world import Body, World

QUICK = PlanOptions("gcha", "fast")
HUNGRY = sorted(busy_field().sensors, key=lambda sensor: sensor.planned_w)[-3].id


def lying_gauges(seed):
    """A fleet with little or no time to spare, and any mix of gauge faults at any strength."""
    chance = random.Random(seed)
    count, busy, reserve_j = (
        chance.randint(2, 16),
        chance.uniform(0.3, 0.9) * chance.choice([1, 2]),
        chance.choice([0, 540, 540]),
    )
    weights = [10 ** chance.uniform(0, 1.3) for _ in range(count)]
    rows = [
        (chance.uniform(-300, 300), chance.uniform(-300, 300), min(5 * busy * w / sum(weights), 3)) for w in weights
    ]
    plain = field(*rows, **chance.choice([{}, {"speed_mps": 1, "stop_overhead_s": 20, "swap_s": 120}]))
    scenario = replace(plain, sensors=[replace(sensor, reserve_j=reserve_j) for sensor in plain.sensors])

    def strength():
        return chance.choice([0, 0, chance.uniform(0, 0.1), chance.uniform(0, 0.4), chance.random()])

    stuck = [
        f"{sensor.id}@{chance.choice([0, chance.uniform(0, 2)])}"
        + chance.choice(["", "=0", "=1", f"={chance.random()}"])
        for sensor in chance.sample(scenario.sensors, chance.choice([0, 0, 1, 2, count]))
    ]
    kinds = {f"gauge_{kind}": strength() for kind in ("step", "noise", "glitch", "bias")}
    faults = Faults(seed, stuck=stuck, report_loss=chance.choice([0, 0, 0, 0.5, 1]), **kinds)
    period_s = chance.choice([120, 120, 600, 3_600, DAY_S])
    return scenario, Trial(3, QUICK, faults, spares=chance.choice([0, 0, 1]), report_period_s=period_s)


@settings(max_examples=30)
@given(st.integers(0, 10**6))
@example(139_784)
@example(540)
@example(555_731)
def test_no_gauge_fault_loses_a_sensor_that_the_bare_timetable_keeps(seed):
    scenario, trial = lying_gauges(seed)
    plan = trial.first_plan(scenario)
    summary = Simulation(scenario, plan, trial).run()
    assert summary.ok and summary.chargers_needed <= plan.fleet_size


def in_steps_down(share, **_):
    return np.floor(share * 10) / 10


def only_a(value):
    return lambda share, day, **_: np.r_[value(share[0], day), share[1:]]


REPORTS = {
    "jitter": (lambda share, count, **_: share + 0.03 * (-1) ** count, None),
    "stuck at full": (only_a(lambda share, day: 1), {"suspect_gauges": ("a",)}),
    "all stuck at full": (lambda share, **_: share * 0 + 1, {"suspect_gauges": tuple("abcdef")}),
    "full once": (only_a(lambda share, day: 1 if day == 1 else share), {}),
    "steps rounded down": (in_steps_down, {}),
    "four levels": (
        lambda share, **_: np.select([share >= 0.9, share >= 0.5, share >= 0.2], [0.9, 0.5, 0.2], 0.05),
        None,
    ),
    "four levels, nearest": (
        lambda share, **_: np.select([share >= 0.7, share >= 0.35, share >= 0.125], [0.9, 0.5, 0.2], 0.05),
        None,
    ),
    "empty for six hours": (only_a(lambda share, day: 0.0 if 1 <= day < 1.25 else share), {}),
    "empty for good": (
        only_a(lambda share, day: share if day < 1 else 0.0),
        {"not_charging": ("a",), "suspect_gauges": ("a",)},
    ),
    "low by night": (lambda share, day, **_: share - 0.2 * max(0, np.sin(2 * np.pi * day)), None),
    "low by night, at once": (lambda share, day, **_: share - 0.2 if day % 1 >= 0.5 else share, None),
    "empty for ten minutes": (only_a(lambda share, day: 0.0 if 1 <= day < 1 + 600 / DAY_S else share), {}),
    "126 once a day": (only_a(lambda share, day: 1.26 if day % 1 == 0.5 else share), {}),
    "high under charge": (lambda share, charged, **_: share + 0.6 * charged, {}),
}


def reported(change, period_s=120):
    scenario = gcha_ros.load(CASES / "gauges.csv", settings={"station.x": 0, "station.y": 0})
    trial = Trial(14, report_period_s=period_s)
    run = Simulation(scenario, trial.first_plan(scenario), trial)
    report = run.world.report

    def changed():
        (sensors, energy_j), world = report(), run.world
        shares = change(
            energy_j / 10_800, day=world.now_s / DAY_S, count=world._reports, charged=world.batteries._net_w > 0
        )
        return sensors, 10_800 * np.where(shares == 1.26, shares, np.clip(shares, 0, 1))

    run.world.report = changed
    return run, run.run()


@cache
def healthy_m():
    return pytest.approx(reported(lambda share, **_: share)[1].travel_m, abs=50)


@pytest.mark.parametrize("name", REPORTS)
def test_gauges_that_users_have_reported_leave_the_fleet_calm(name):
    change, named = REPORTS[name]
    run, summary = reported(change)
    assert summary.ok and summary.chargers_needed == 1 and summary.travel_m <= 2.22 * healthy_m().expected
    if named is not None:
        assert {key: names for key in ("not_charging", "suspect_gauges") if (names := getattr(summary, key))} == named
    if name in ("126 once a day", "high under charge", "full once", "jitter"):
        assert (summary.rescue_trips, summary.travel_m) == (0, healthy_m())
    if name == "empty for good":
        assert "charging does not raise" in health.sensor_health(run.dispatcher, run.world.now_s).message


def test_one_reading_a_day_changes_nothing_and_is_not_called_stale():
    run, summary = reported(lambda share, **_: share, DAY_S)
    assert (summary.ok, summary.rescue_trips, summary.travel_m) == (True, 0, healthy_m())
    assert "stale" not in health.input_health(run.dispatcher, run.world.now_s, [], {}).message


def simulation(days, log=None, spares=1, chargers=None, **faults):
    return Simulation(busy_field(), busy_plan(), Trial(days, QUICK, Faults(**faults), chargers, spares), log)


@pytest.mark.parametrize(
    "gauges", [{}, {"gauge_noise": 0.02}, {"gauge_step": 0.1}, {"gauge_noise": 0.05, "gauge_bias": 0.05}]
)
def test_a_surge_is_caught_through_a_poor_gauge(gauges):
    run = simulation(3, surge=[f"{HUNGRY}@1"], **gauges)
    i = busy_field().index[HUNGRY]
    drains_w = [run.run_until(day * DAY_S) or run.dispatcher.estimates.drain_w[i] for day in np.linspace(2, 3, 25)]
    assert run.run().ok and np.mean(drains_w) == pytest.approx(2 * busy_field().sensors[i].planned_w, rel=0.2)


@pytest.mark.parametrize("seed", [2, 10, 16])
def test_a_surge_that_the_filter_is_slow_to_prove_is_still_in_time(seed):
    assert simulation(1.2, seed=seed, surge=[f"{HUNGRY}@1"], gauge_noise=0.05, gauge_bias=0.05).run().ok


def test_weak_coils_are_learnt():
    run = simulation(5, chargers=3, coil_share=(0.5, 0.8))
    summary, true = run.run(), Faults(coil_share=(0.5, 0.8)).coil_shares(busy_field())
    assert summary.ok and not summary.not_charging and not summary.suspect_gauges
    assert np.median(np.abs(run.dispatcher.estimates.coil_share / true - 1)) < 0.04


@pytest.mark.parametrize("gauges", [{}, {"gauge_noise": 0.02, "gauge_step": 0.1}])
def test_a_dead_coil_is_named_within_five_visits_and_then_gets_no_more_than_a_healthy_one(gauges):
    visits = []
    run = simulation(
        4, lambda _, sensor, *times: sensor == HUNGRY and visits.append(times), dead_coil=[f"{HUNGRY}@0"], **gauges
    )
    while len(visits) < 5:
        run.run_until(run.world.now_s + 600)
    run.run_until(run.world.now_s + 1_800)
    assert run.dispatcher.findings()["not_charging"] == [HUNGRY]
    summary = run.run()
    assert summary.depleted_ids == summary.not_charging == (HUNGRY,)
    offered_w = sum(5 * (end_s - start_s) for start_s, end_s in visits if start_s > DAY_S) / (3 * DAY_S)
    assert offered_w == pytest.approx(busy_field().sensors[busy_field().index[HUNGRY]].planned_w, rel=0.35)
    assert summary.replans == 0


def test_a_mended_coil_and_a_gauge_that_agrees_again_are_cleared():
    other = max(busy_field().sensors, key=lambda sensor: sensor.planned_w).id
    run = simulation(3, dead_coil=[f"{HUNGRY}@0.2"], stuck=[f"{other}@0.2"])
    run.run_until(1.5 * DAY_S)
    assert HUNGRY in run.dispatcher.findings()["not_charging"] and other in run.dispatcher.findings()["suspect_gauges"]
    run.world.batteries._delivered_w[:] = 5
    run.world.batteries._gauges._stuck.clear()
    summary = run.run()
    assert (summary.not_charging, summary.suspect_gauges, summary.replans) == ((), (), 0)


@pytest.mark.parametrize("day", [0, 0.7, 1.3])
def test_a_stalled_robot_is_named_its_work_moves_and_no_sensor_is_blamed(day):
    run = simulation(3, stall=[f"charger_1@{day}"])
    for time_s in np.arange(day, day + 0.3, 0.001) * DAY_S:
        run.run_until(time_s)
        assert not health.sensor_health(run.dispatcher, time_s).values["unreachable"]
    assert health.charger_health(run.dispatcher, run.world.now_s, {}).values["stalled"] == "charger_1"
    summary = run.run()
    assert summary.ok and summary.stalled == ("charger_1",) and len(run.robots["charger_1"].executor.log._finished) < 45


def test_a_stalled_robot_that_is_freed_comes_back_by_itself():
    run = simulation(2, spares=0, stall=["charger_1@0"])
    run.run_until(2_000)
    assert run.dispatcher.findings()["stalled"] == ["charger_1"]
    run.robots["charger_1"]._stall_s = float("inf")
    run.run_until(6_000)
    assert run.dispatcher.findings()["stalled"] == [] and run.run().ok


def test_the_simulated_gauges_have_the_faults_that_are_asked_for():
    def readings(**faults):
        world = World(field(*[(100, 0, 0.0)] * 4_000), Faults(start_energy=(0.52, 0.52), **faults))
        world.place("robot", Body(Point(100, 0), "s1", 0, False))
        return world.report()[1] / 10_800

    assert readings(gauge_step=0.25) == pytest.approx(0.5) and readings(gauge_noise=0.05).std() == pytest.approx(
        0.05, rel=0.05
    )
    assert np.isin(readings(gauge_glitch=0.1), (0, 1)).mean() == pytest.approx(0.1, rel=0.15)
    biased = readings(gauge_bias=0.05)
    assert (biased[1:].min(), biased[1:].max()) == pytest.approx((0.47, 0.57), abs=1e-3) and biased[0] >= 0.52
    assert readings(stuck=["s2@0=0.1", "s3@0"])[:3] == pytest.approx([0.52, 0.1, 0.52])


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        ({"stuck": ["s1"]}, "NAME@DAY"),
        ({"stuck": ["s1@1=2"]}, "share of stuck"),
        ({"stuck": ["nobody@1"]}, "no such sensor"),
        ({"dead_coil": ["nobody@1"]}, "no such sensor"),
        ({"stall": ["charger_9@1"]}, "the fleet is"),
        ({"coil_share": (0.8, 0.5)}, "highest coil share"),
        ({"coil_share": (0, 0.5)}, "lowest coil share"),
        ({"gauge_noise": -1}, "gauge noise"),
    ],
)
def test_a_bad_fault_is_named(faults, words):
    with pytest.raises(InputError, match=words):
        gcha_ros.simulate(busy_plan(), 1, **faults)


def test_a_stalled_robot_that_idles_its_battery_away_is_stranded():
    robot = SimulatedRobot("charger_1", field((100, 0, 0.1), idle_w=1_000), Faults(stall=["charger_1@0"]))
    robot.go(Pose(100, 0, 0), 0)
    robot._energy_j = 1
    assert robot.body(10).stranded
