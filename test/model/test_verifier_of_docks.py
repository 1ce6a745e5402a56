from dataclasses import replace

import pytest
from fields import CASES, field

import gcha_ros
from gcha_ros import Hours, Plan, Schedule, Station, Stop, Trip, verify


def verdict(docks, *robots, **charger):
    """Each robot is a cycle and a departure. It is out for 100 s, and then takes a dock for 400 s."""
    rows = field(*[(0, 0, 0.01)] * len(robots), **({"recharge_w": 2.5} | charger))
    scenario = replace(rows, stations=[Station("a", 0, 0, [(0, 0, 0)] * docks)])
    schedules = (
        Schedule(f"c{k}", cycle_s, (Trip(at_s, at_s + 100, (Stop(f"s{k}", at_s, 100),)),), "a")
        for k, (cycle_s, at_s) in enumerate(robots, 1)
    )
    return verify(Plan(scenario, "gcha", 1, tuple(schedules)))


@pytest.mark.parametrize(
    ("docks", "robots", "holds"),
    [
        (0, [(500, 0)] * 3, True),
        (3, [(500, 0)] * 3, True),
        (2, [(500, 0)] * 3, False),
        (1, [(800, 0), (800, 400)], True),
        (1, [(800, 0), (800, 399)], False),
        (1, [(800, 0), (800, 401)], False),
        (2, [(600, 0), (600, 200), (600, 400)], True),
        (1, [(800, 0), (1_600, 1_200)], True),
        (1, [(800, 0), (800.1, 400)], False),
        (1, [(900, 0), (900.1, 0)], True),
        (1, [(899, 0), (900.1, 0)], False),
        (2, [(900, 0), (900.1, 0), (900.2, 0)], True),
        (2, [(899, 0), (900.1, 0), (900.2, 0)], False),
    ],
)
def test_robots_share_a_dock_if_they_never_meet_there_or_can_wait_for_it(docks, robots, holds):
    found = verdict(docks, *robots)
    assert found if holds else "can need one at once" in found.failure.message


def test_a_swap_takes_a_dock_too():
    assert not verdict(1, (500, 0), (500, 0), recharge_w=None, swap_s=400)
    assert verdict(1, (500, 0), (500, 0), recharge_w=None)


@pytest.mark.parametrize(
    ("battery_j", "cycle_s", "words"), [(4_200, 420, None), (4_199, 420, "farthest dock"), (4_200, 419, "not back")]
)
def test_the_way_to_the_dock_takes_energy_and_time(battery_j, cycle_s, words):
    plan = gcha_ros.load_plan(CASES / "far_dock.json")
    scenario = replace(plan.scenario, charger=replace(plan.scenario.charger, battery_j=battery_j))
    failure = verify(replace(plan, scenario=scenario, chargers=(replace(plan.chargers[0], cycle_s=cycle_s),))).failure
    assert words in failure.message if words else failure is None


@pytest.mark.parametrize(("zone", "holds"), [("Asia/Tokyo", True), ("Europe/Paris", False)])
def test_a_robot_must_be_recharged_in_the_night_that_the_start_of_summer_time_shortens(zone, holds):
    scenario = replace(field((0, 0, 0.01), recharge_w=10_000 / 84_000), hours=Hours("07:00", "19:00", timezone=zone))
    trip = Trip(30_000, 31_000, (Stop("s1", 30_000, 1_000),))
    assert bool(verify(Plan(scenario, "gcha", 1, (Schedule("c", 86_400, (trip,)),)))) == holds


@pytest.mark.parametrize(
    ("battery_j", "cycle_s", "words"), [(1_430, 110, None), (1_429, 110, "farthest dock"), (1_430, 109, "not back")]
)
def test_the_way_to_the_dock_takes_idle_power_for_as_long_as_the_robots_speed_makes_it(battery_j, cycle_s, words):
    # 100 s at 10 W, 20 m at 5 J/m, and 110 s at 3 W.
    plain = field((0, 0, 0.01), speed_mps=2, idle_w=3, battery_j=battery_j)
    scenario = replace(plain, stations=[Station("a", 0, 0, [(10, 0, 0)])])
    schedule = Schedule("c", cycle_s, (Trip(0, 100, (Stop("s1", 0, 100),)),), "a")
    failure = verify(Plan(scenario, "gcha", 1, (schedule,))).failure
    assert words in failure.message if words else failure is None


@pytest.mark.parametrize(("zone", "holds"), [("Asia/Tokyo", True), ("Europe/Paris", False)])
def test_the_short_night_of_summer_time_leaves_less_time_to_wait_for_a_dock(zone, holds):
    # Each robot is home for 85,400 s, and the two recharges take 82,000 s.
    plain = field((0, 0, 0.01), (0, 0, 0.01), recharge_w=10_000 / 41_000)
    scenario = replace(plain, stations=[Station("a", 0, 0, [(0, 0, 0)])], hours=Hours("07:00", "19:00", timezone=zone))
    trips = (Trip(30_000, 31_000, (Stop(sensor.id, 30_000, 1_000),)) for sensor in scenario.sensors)
    schedules = tuple(Schedule(f"c{k}", 86_400, (trip,), "a") for k, trip in enumerate(trips))
    found = verify(Plan(scenario, "gcha", 1, schedules))
    assert found if holds else "has 1 dock, and 2 robots" in found.failure.message


def test_summer_time_takes_nothing_from_a_stay_between_two_trips_of_one_day():
    scenario = replace(field((0, 0, 0.01), recharge_w=10), hours=Hours("07:00", "19:00", timezone="Europe/Paris"))
    trips = tuple(Trip(start_s, start_s + 1_000, (Stop("s1", start_s, 1_000),)) for start_s in (30_000, 32_000))
    assert verify(Plan(scenario, "gcha", 1, (Schedule("c", 86_400, trips),)))
