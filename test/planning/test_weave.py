"""Woven timetables. Each plan here must pass the verifier, which shares no code with the search."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from fields import busy_field, field, scenarios
from hypothesis import assume, given, settings
from taper import least_above_a_reserve_j, tapering_and_ending
from weathers import made_up, with_keys

import gcha_ros
from gcha_ros import Charger, Plan, Schedule
from gcha_ros.network.generate import generate
from gcha_ros.planning.plus import fleet as plus
from gcha_ros.planning.weave import tuning
from gcha_ros.planning.weave.field import Field
from gcha_ros.planning.weave.search import Weave
from gcha_ros.planning.weave.timing import Timing

pytestmark = pytest.mark.needs("numba")


def weave(scenario, fleet, effort=0.1, driving_mps=0.1):
    """The search as it ended, and the plan, if one came of it."""
    sensors = Field(scenario, [i for i, sensor in enumerate(scenario.sensors) if sensor.planned_w])
    found = Weave(sensors, fleet, driving_mps, tuning.SHAPES[0], [0])
    if not found.begin():
        return found, None
    list(found.run(effort))
    cycles = Timing(sensors, fleet, found.routes).cycles()
    if cycles is None:
        return found, None
    return found, Plan(scenario, "gcha-plus", 0, tuple(Schedule(f"c{k}", *cycle) for k, cycle in enumerate(cycles)))


def without_weaving(monkeypatch, scenario):
    with monkeypatch.context() as patch:
        patch.setattr(plus, "woven", lambda scenario, sensors, cycles, *_: cycles)
        return gcha_ros.plan(scenario, effort=0.3)


@settings(max_examples=40)
@given(scenarios(least=2, recharging=True))
def test_whatever_it_finds_holds_for_ever_and_drives_what_it_says(scenario):
    assume(sum(sensor.planned_w > 0 for sensor in scenario.sensors) > 1)
    found, plan = weave(scenario, gcha_ros.plan(scenario, effort=0.01).fleet_size + 1)
    assume(plan)
    assert gcha_ros.verify(plan).failure is None
    # The timing changes how long a cycle takes, and not how far it drives.
    cycle_m = plan.travel_m_per_day / 86_400 * plan.chargers[0].cycle_s
    assert cycle_m == pytest.approx(found.driving_mps * found._step_s * len(found.routes))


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
    _, plan = weave(scenario, 4, effort=0.3)
    assert gcha_ros.verify(plan).failure is None
    assert sum(any("s30" in tour for tour in schedule.tours()) for schedule in plan.chargers) > 1


def test_on_one_way_roads_each_leg_has_its_own_direction():
    corners = [(400 * math.cos(k * math.tau / 24), 400 * math.sin(k * math.tau / 24)) for k in range(24)]
    rows = [(x, y, 0.02 * 1.1**k) for k, (x, y) in enumerate(corners)][1:]
    scenario = replace(field(*rows), station=corners[0], roads=((*corners, corners[0]),), one_way=True)
    _, plan = weave(scenario, 1)
    assert gcha_ros.verify(plan).failure is None


def test_a_fleet_that_is_too_small_gets_no_timetable():
    found, plan = weave(generate(100, 0), 1)
    assert plan is None and 1 < found.busy < 1.5


def test_a_sensor_lasts_from_the_end_of_its_charge_and_not_from_the_departure_of_that_trip():
    scenario = replace(generate(100, 0), charger=Charger.of("jackal"))
    found, plan = weave(scenario, 3, effort=0.3, driving_mps=0.14)
    state, step_s = found._state, found._step_s
    gaps_beyond_a_life = 0
    for visited, life_s in zip(state.visited, state.sensors["life_s"], strict=True):
        gaps_beyond_a_life += int((np.diff(np.flatnonzero(visited)) * step_s > life_s).sum())
    assert gaps_beyond_a_life > 5 and gcha_ros.verify(plan).failure is None


def test_the_search_leaves_so_few_faults_that_the_timing_drives_no_more_than_it_says():
    scenario = replace(generate(100, 5), charger=Charger.of("jackal"))
    found, plan = weave(scenario, 3, effort=0.3, driving_mps=0.11)
    assert plan.travel_m_per_day / 86_400 == pytest.approx(0.98 * found.driving_mps, rel=0.03)


def test_moves_that_are_undone_leave_each_chargers_time_as_its_trips_add_up():
    found, _ = weave(replace(generate(100, 5), charger=Charger.of("jackal")), 2)
    trips = found._state.trips
    assert found._state.over_time_s == pytest.approx(np.bincount(trips["charger"], trips["over_time_s"]), abs=1e-3)


def test_a_fleet_that_is_busy_for_over_99_per_cent_of_its_time_gets_a_timetable():
    _, plan = weave(replace(generate(300, 7), charger=Charger.of("jackal")), 6, effort=0.5, driving_mps=0.22)
    assert gcha_ros.verify(plan).failure is None and sum(each.busy_share for each in plan.workloads) > 0.99 * 6


def test_a_frugal_sensor_is_topped_up_by_the_trips_that_pass_it_and_that_saves_driving(monkeypatch):
    scenario = replace(generate(100, 10), charger=Charger.of("jackal"))
    plan, tours = gcha_ros.plan(scenario, effort=0.3), without_weaving(monkeypatch, scenario)
    assert plan.fleet_size == tours.fleet_size and plan.travel_m_per_day < 0.75 * tours.travel_m_per_day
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


def test_a_field_with_a_very_hungry_sensor_is_woven_only_to_save_a_robot(monkeypatch):
    assert gcha_ros.plan(busy_field(), effort=0.3) == without_weaving(monkeypatch, busy_field())
    with_huskies = replace(busy_field(), charger=Charger.of("husky"))
    assert (without_weaving(monkeypatch, with_huskies).fleet_size, gcha_ros.plan(with_huskies).fleet_size) == (6, 5)


@pytest.mark.parametrize("taper_from", [0.7, 0.02])
def test_only_tanks_that_take_their_power_at_every_level_are_woven(monkeypatch, taper_from):
    cells, asked = with_keys(generate(40, 0, side_m=400), max_charge_w=3, taper_from=taper_from), []
    monkeypatch.setattr(plus, "woven", lambda scenario, sensors, cycles, *_: asked.append(scenario) or cycles)
    gcha_ros.plan(cells, effort=0.1)
    (tanks,) = asked
    for sensor, tank in zip(cells.sensors, tanks.sensors, strict=True):
        at_its_top_w = sensor.cell_under(cells.charger.delivered_w).power_w(tank.charge_to * tank.capacity_j)
        assert tank.coil_share * cells.charger.delivered_w <= at_its_top_w


def test_cells_that_taper_drive_no_more_than_batteries_that_end_where_the_taper_starts():
    plan, ending = (gcha_ros.plan(each, effort=0.3) for each in tapering_and_ending(generate(40, 0, side_m=500)))
    assert least_above_a_reserve_j(plan) >= -0.01
    assert plan.fleet_size == ending.fleet_size and plan.travel_m_per_day < 1.03 * ending.travel_m_per_day


def test_cells_that_taper_are_woven_in_weather_too(monkeypatch):
    cells = with_keys(generate(40, 3, side_m=500), taper_from=0.7, panel_w=0.1)
    scenario = replace(cells, weather=made_up(20, [(3, 4.5), (5, 6)], [(10, 13)]))
    plan = gcha_ros.plan(scenario, effort=0.3)
    monkeypatch.setattr(plus, "woven", lambda scenario, sensors, cycles, *_: cycles)
    assert plan.travel_m_per_day < 0.9 * gcha_ros.plan(scenario, effort=0.3).travel_m_per_day
