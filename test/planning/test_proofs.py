"""What was once called proven and could not be done, and bounds against plans that no planner made."""

import random
import re
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from fields import CASES, field
from floors import draw, site
from hypothesis import given, settings
from hypothesis import strategies as st
from weathers import made_up, with_keys

import gcha_ros
from gcha_ros import Charger, Hours, NoPlanError, Plan, Point, Scenario, Schedule, Sensor, Station, verify
from gcha_ros.model.plan import trip_energy_j
from gcha_ros.planning.bounds import UnavoidableWork, least_travel_m_per_day, lower_bound
from gcha_ros.planning.cycles import timed_trip
from gcha_ros.planning.options import PlanOptions
from gcha_ros.planning.solve import solve_servable
from gcha_ros.planning.stations import part_of


def with_docks(scenario, count, x=0):
    return replace(scenario, stations=[Station("a", 0, 0, [(x, 0, 0)] * count)])


def test_too_few_docks_give_no_plan_and_the_number_that_would_do():
    scenario = gcha_ros.load(CASES / "one_dock.yaml")
    with pytest.raises(NoPlanError, match="1.46 seconds of a dock each second; 3 docks would do"):
        gcha_ros.plan(scenario)
    plan = gcha_ros.plan(with_docks(scenario, 3))
    assert plan.fleet_size == 3 and not verify(replace(plan, scenario=with_docks(scenario, 1)))


def test_a_running_fleet_with_too_few_docks_still_gets_its_plan_and_is_told():
    plan, _ = solve_servable(gcha_ros.load(CASES / "one_dock.yaml"), PlanOptions())
    assert plan.fleet_size == 3 and "3 docks would do" in plan.notices[-1]


def test_robots_that_are_swapped_get_time_to_queue_for_one_dock():
    plan = gcha_ros.plan(with_docks(field(*((50, 10 * k, 0.9) for k in range(8)), swap_s=100, battery_j=20_000), 1))
    assert plan.fleet_size == 2 and verify(plan) and "take turns at its docks" in plan.notices[-1]


def test_a_plan_allows_for_the_way_to_the_farthest_dock():
    rows = field((10, 0, 0.5), speed_mps=1, move_j_per_m=10, battery_j=3_000)
    (schedule,) = gcha_ros.plan(with_docks(rows, 1, -100)).chargers
    assert schedule.trips[0].stops[0].charge_s == pytest.approx((3_000 - 2_200) / 10)
    with pytest.raises(NoPlanError, match="out of range.*battery_j above 2,.*farthest dock, 100 m off"):
        gcha_ros.plan(with_docks(replace(rows, charger=replace(rows.charger, battery_j=2_100)), 1, -100))


def test_a_sensor_that_would_not_last_the_night_when_summer_time_ends_is_named_with_a_cure_that_works():
    scenario = gcha_ros.load(CASES / "summer_time.yaml")
    with pytest.raises(NoPlanError, match="'s1'.*13 h at a stretch when summer time ends") as caught:
        gcha_ros.plan(scenario)
    capacity_j = float(re.search(r"above ([\d,]+\d)", str(caught.value))[1].replace(",", ""))
    assert capacity_j == pytest.approx(540 + 0.233 * 13 * 3_600, rel=0.01)
    assert gcha_ros.plan(with_keys(scenario, capacity_j=capacity_j)).fleet_size == 1


@pytest.mark.parametrize("life_h", range(50, 100, 7))
def test_a_week_with_two_closures_of_several_days_is_planned_for_as_they_add_up(life_h):
    hours = Hours("08:00", "17:00", ["mon", "tue", "wed", "sat"])
    scenario = replace(field((100, 0, 10_260 / (life_h * 3_600))), hours=hours)
    if life_h * 3_600 < hours.swing_s:
        with pytest.raises(NoPlanError, match="cannot be served"):
            gcha_ros.plan(scenario)
    else:
        assert verify(gcha_ros.plan(scenario))


@pytest.mark.parametrize("name", ["far_dock.json", "wrong_way.json"])
def test_a_plan_that_cannot_be_driven_is_refused(gcha, name):
    assert gcha("verify", CASES / name)[0] == 1


def test_the_bound_allows_for_a_shorter_way_by_another_sensor_at_the_edge_of_the_range():
    plan = gcha_ros.load_plan(CASES / "edge_of_range.json")
    assert verify(plan) and lower_bound(plan.scenario) == 1
    assert plan.least_travel_m_per_day <= plan.travel_m_per_day


def test_a_weak_coil_does_not_shorten_a_sensors_life():
    weak = with_keys(field((0, 0, 0.5), stop_overhead_s=100), capacity_j=1_000, reserve_j=0, coil_share=0.5)
    assert UnavoidableWork(weak).chargers_busy(1) == pytest.approx(0.2 + 0.8 * 100 / 2_000)


def test_the_bound_counts_a_cells_limit_and_a_panels_sun():
    rows = field(*[(0, 0, 1.0)] * 9)
    lit = replace(with_keys(rows, panel_w=3, panel_share=1), weather=made_up(2))
    assert [lower_bound(each) for each in (rows, with_keys(rows, max_charge_w=2), lit)] == [2, 5, 1]


@cache
def floor():
    with TemporaryDirectory() as folder:
        name = draw(Path(folder), "hall", (6, 0, 6.5, 7), (12, 3, 12.5, 10), cell_m=0.1)
        return site(Path(folder), {"a": (3, 3)}, map=name).floor


def ground(chance):
    """A block of streets. Some are one-way, and some of those have a piece that is under a metre long."""
    kind = chance.choice(["open", "roads", "map"])
    if kind != "roads":
        return {"floor": floor() if kind == "map" else None}
    ring = tuple(Point(*xy) for xy in [(0, 0), (20, 0), (20, 10), (0, 10), (0, 0)])
    short = [(Point(10.4, 0), Point(9.6, 0)), (Point(0, 0), Point(9.6, 0), Point(0, 0))]
    return {"roads": (ring, *short, (Point(20, 0), Point(10.4, 0), Point(20, 0))), "one_way": chance.random() < 0.8}


def made_by_hand(seed):
    """Random rounds. The robots' battery, the drains and the sensors' batteries are then fitted tightly to them."""
    chance = random.Random(seed)

    def place():
        return chance.choice([2, 4, 8, 10, 15, 18]) + chance.choice([0, chance.random()]), chance.uniform(1, 9)

    charger = Charger(
        chance.choice([0.02, 0.2]), 1e12, 0, chance.choice([0, 50, 500]), stop_overhead_s=chance.choice([0, 60]),
        swap_s=chance.choice([0, 100]), idle_w=chance.choice([0, 3]), recharge_w=chance.choice([None, 100]),
    )  # fmt: skip
    sensors = [Sensor(f"s{k}", *place(), 0, coil_share=chance.choice([1, 0.3])) for k in range(chance.randint(1, 7))]
    stations = [Station(name, *place()) for name in "ab"[: chance.randint(1, 2)]]
    hours = chance.choice([None, None, Hours("00:00", "20:00")])
    scenario = Scenario(sensors, Point(0, 0), charger, hours=hours, stations=stations, **ground(chance))
    order, schedules, used_j = chance.sample(range(len(sensors)), len(sensors)), [], 0.0
    for tour in filter(None, (order[: (cut := chance.randint(1, len(order)))], order[cut:])):
        number = chance.randrange(len(stations))
        by_the_way = [chance.randrange(len(sensors))] if len(tour) == len(order) and chance.random() < 0.5 else []
        stops = [*by_the_way, *tour]
        charges_s = [0.0] * len(by_the_way) + [chance.choice([0, 10 ** chance.uniform(0, 3.5)]) for _ in tour]
        trip = timed_trip(part_of(scenario, number, range(len(sensors))), stops, charges_s, 0)
        energy_j = trip_energy_j(scenario, trip, stations[number].id)
        cycle_s = trip.return_s + charger.swap_s + (energy_j / 100 if charger.recharge_w else 0) + 1e-3
        trips = (trip,)
        if hours:
            trips, cycle_s = (
                tuple(trip.shifted(k * 72_000 / n) for n in [min(int(72_000 / cycle_s), 30)] for k in range(n)),
                86_400,
            )
        for i, charge_s in zip(tour, charges_s[len(by_the_way) :], strict=True):
            drain_w = 5 * sensors[i].coil_share * charge_s * len(trips) / cycle_s * (1 - 1e-9)
            sensors[i] = replace(sensors[i], consumption_w=drain_w, capacity_j=1e7, reserve_j=0)
        schedules.append(Schedule(f"c{len(schedules)}", cycle_s, trips, stations[number].id))
        used_j = max(used_j, energy_j)
    plan = Plan(replace(scenario, sensors=sensors), "by hand", 0, tuple(schedules))
    for i, sensor in enumerate(sensors):
        alone = [s if s is sensor else replace(s, consumption_w=0, capacity_j=1e9) for s in sensors]
        if sensor.planned_w and (found := verify(replace(plan, scenario=replace(scenario, sensors=alone)))):
            sensors[i] = replace(sensor, capacity_j=1e7 - found.lowest_energy_j + 1e-6)
    return replace(plan, scenario=replace(scenario, sensors=sensors, charger=replace(charger, battery_j=used_j + 1e-6)))


@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_no_verified_plan_that_was_made_by_hand_beats_a_bound(seed):
    plan = made_by_hand(seed)
    if verify(plan):
        scenario, fleet = plan.scenario, plan.fleet_size
        assert lower_bound(scenario) <= fleet and UnavoidableWork(scenario).chargers_busy(fleet) <= fleet + 1e-6
        assert least_travel_m_per_day(scenario, fleet) <= plan.travel_m_per_day + 1e-6
        assert least_travel_m_per_day(scenario, fleet, effort=5) <= plan.travel_m_per_day + 1e-6


def test_most_of_those_plans_are_verified():
    assert sum(bool(verify(made_by_hand(seed))) for seed in range(40)) >= 30
