"""Woven timetables. Each plan here must pass the verifier, which shares no code with the search."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from fields import field, scenarios
from hypothesis import assume, given, settings

import gcha_ros
from gcha_ros import Charger, Plan, Schedule
from gcha_ros.network.generate import generate
from gcha_ros.planning import solve
from gcha_ros.planning.plus import fleet as plus
from gcha_ros.planning.weave import tuning
from gcha_ros.planning.weave.search import Field, Weave

pytestmark = pytest.mark.needs("numba")


def weave(scenario, fleet, effort=0.1, driving_mps=0.1):
    sensors = [i for i, sensor in enumerate(scenario.sensors) if sensor.planned_w]
    found = Weave(Field(scenario, sensors, driving_mps), fleet, tuning.SHAPES[0], [0])
    list(found.run(effort))
    return found


def plan_of(scenario, found):
    return Plan(scenario, "gcha-plus", 0, tuple(Schedule(f"c{k}", *cycle) for k, cycle in enumerate(found.cycles())))


def without_weaving(monkeypatch, scenario):
    with monkeypatch.context() as patch:
        patch.setattr(plus, "woven", lambda scenario, sensors, cycles, *_: cycles)
        return gcha_ros.plan(scenario, effort=0.3)


@settings(max_examples=40)
@given(scenarios(least=2, recharging=True))
def test_whatever_it_finds_holds_for_ever_and_drives_what_it_says(scenario):
    assume(sum(sensor.planned_w > 0 for sensor in scenario.sensors) > 1)
    found = weave(scenario, gcha_ros.plan(scenario, effort=0.01).fleet_size + 1)
    assume(found.driving_mps < math.inf)
    plan = plan_of(scenario, found)
    assert gcha_ros.verify(plan).failure is None
    assert plan.travel_m_per_day == pytest.approx(86_400 * found.driving_mps)


@pytest.mark.parametrize(
    "charger",
    [
        Charger(),
        Charger(0.8, 200_000, reserve_j=50_000, move_j_per_m=20, stop_overhead_s=200, swap_s=900),
        Charger.of("jackal", stop_overhead_s=60, swap_s=300),
    ],
)
def test_hungry_sensors_are_shared_by_robots_that_never_meet_there(charger):
    random = np.random.default_rng(1)
    rows = [(*random.uniform(-300, 300, 2), watts) for watts in np.geomspace(0.02, 0.5, 30)]
    scenario = replace(field(*rows), charger=charger)
    plan = plan_of(scenario, weave(scenario, 4, effort=0.3))
    assert gcha_ros.verify(plan).failure is None
    assert sum(any("s30" in tour for tour in schedule.tours()) for schedule in plan.chargers) > 1


def test_on_one_way_roads_each_leg_has_its_own_direction():
    corners = [(400 * math.cos(k * math.tau / 24), 400 * math.sin(k * math.tau / 24)) for k in range(24)]
    rows = [(x, y, 0.02 * 1.1**k) for k, (x, y) in enumerate(corners)][1:]
    scenario = replace(field(*rows), station=corners[0], roads=((*corners, corners[0]),), one_way=True)
    assert gcha_ros.verify(plan_of(scenario, weave(scenario, 1))).failure is None


def test_a_fleet_that_is_too_small_gets_no_timetable():
    found = weave(generate(100, 0), 1)
    assert found.driving_mps == math.inf and 1 < found.busy < 1.5


def test_a_frugal_sensor_is_topped_up_by_the_trips_that_pass_it_and_that_saves_driving(monkeypatch):
    scenario = replace(generate(100, 10), charger=Charger.of("jackal"))
    plan, tours = gcha_ros.plan(scenario, effort=0.3), without_weaving(monkeypatch, scenario)
    assert plan.fleet_size == tours.fleet_size and plan.travel_m_per_day < 0.92 * tours.travel_m_per_day
    company = defaultdict(set)
    for tour in (tour for schedule in plan.chargers for tour in schedule.tours()):
        for name in tour:
            company[name].add(frozenset(tour))
    assert sum(len(its) > 1 for its in company.values()) > 30


def test_it_saves_a_robot_where_tours_just_miss(monkeypatch):
    plain = replace(generate(100, 10), charger=Charger.of("jackal"))
    scenario = replace(plain, sensors=[replace(s, consumption_w=1.085 * s.planned_w) for s in plain.sensors])
    plan = gcha_ros.plan(scenario, effort=0.3)
    assert (without_weaving(monkeypatch, scenario).fleet_size, plan.fleet_size, plan.proven_minimal) == (3, 2, True)


def test_a_cell_that_goes_into_its_taper_gets_equal_charges(monkeypatch):
    plain, asked = generate(40, 0, side_m=400), []
    monkeypatch.setattr(plus, "woven", lambda scenario, sensors, cycles, *_: asked.append(scenario) or cycles)
    solve.solve(replace(plain, sensors=[replace(s, max_charge_w=3, taper_from=0.7) for s in plain.sensors]))
    assert not asked
    solve.solve(plain)
    assert asked == [plain]
