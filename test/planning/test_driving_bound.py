import json
import math
from itertools import permutations
from threading import Event

import numpy as np
import pytest
from fields import field, scenarios
from hypothesis import given, settings
from scipy import sparse

import gcha_ros
from gcha_ros import Plan, Schedule, Stop, Trip
from gcha_ros.network.generate import generate
from gcha_ros.planning import bounds
from gcha_ros.planning.bounds import least_travel_m_per_day
from gcha_ros.planning.driving_programme import DrivingProgramme
from gcha_ros.planning.options import PlanOptions, Run, without_limit
from gcha_ros.planning.rare_sets import rarely_entered
from gcha_ros.planning.solve import solve


@pytest.mark.parametrize(("effort", "s_per_m"), [(1, 0), (5, 1 / 5)])
def test_two_sensors_on_either_side_by_hand(effort, s_per_m):
    # Each lasts 20,520 s and is charged for a tenth of the time, so the robot has 0.8 of its time to wait at one.
    # The programme also takes the time of the drives off that.
    scenario = field((100, 0, 0.5), (-100, 0, 0.5), battery_j=1e12)
    by_hand_m = 200 * (0.9 + 0.9 - 0.8) / (20_520 - 200 * s_per_m) * 86_400
    assert least_travel_m_per_day(scenario, 1, effort) == pytest.approx(by_hand_m, rel=1e-3)


@pytest.mark.parametrize(("move_j_per_m", "recharge_s_per_m"), [(0, 0), (50, 5)])
def test_the_time_for_recharging_is_not_there_for_waiting(move_j_per_m, recharge_s_per_m):
    # As above, but what the coil draws takes as long again to put back. That leaves 0.6, less the metres' recharge.
    scenario = field((100, 0, 0.5), (-100, 0, 0.5), battery_j=1e12, recharge_w=10, move_j_per_m=move_j_per_m)
    by_hand_m = 200 * (0.9 + 0.9 - 0.6) / (20_520 - 200 * recharge_s_per_m) * 86_400
    assert least_travel_m_per_day(scenario, 1) == pytest.approx(by_hand_m, rel=1e-3)


@pytest.mark.parametrize("effort", [1, 5])
def test_it_holds_for_a_robot_that_waits_in_the_field(effort):
    scenario = field((1_000, 0, 0.5), battery_j=1e6)
    stops = tuple(Stop("s1", 200 + 20_000 * k, 2_000) for k in range(40))
    plan = Plan(scenario, "", 1, (Schedule("c", 800_000, (Trip(0, 782_400, stops),)),))
    assert gcha_ros.verify(plan).ok and 0.8 < least_travel_m_per_day(scenario, 1, effort) / plan.travel_m_per_day <= 1


def programme_m(places, fills_a_trip, idle=0.0, speed_mps=math.inf, time_left=without_limit):
    """The least driving for sensors that last a second and fill in no time, with the station at the origin."""
    points, ones = np.array([*places, (0, 0)], dtype=float), np.ones(len(places))
    gaps_m = np.linalg.norm(points[:, None] - points, axis=2)
    return DrivingProgramme(gaps_m, 0 * ones, ones, ones / fills_a_trip, idle, speed_mps).metres_per_s(time_left)


def test_a_trip_whose_energy_is_all_for_far_sensors_does_not_serve_the_near_ones_that_it_passes():
    far, near = [(1_000, 0), (1_000, 0.001)], [(500, 100), (500, -100)]
    assert programme_m(far + near, 2) == pytest.approx(2_000 + 2 * math.hypot(500, 100) + 200, rel=1e-3)


@pytest.mark.parametrize(("speed_mps", "least_m"), [(math.inf, 200), (400, 400)])
def test_the_time_that_driving_takes_is_not_there_for_waiting(speed_mps, least_m):
    # A robot that stays at one sensor saves that one's visits. At 400 m/s, the visits to both take all its time.
    assert programme_m([(100, 0), (-100, 0)], 1e9, 1.0, speed_mps) == pytest.approx(least_m, rel=1e-3)


def test_it_holds_for_a_robot_that_goes_to_and_fro_between_two_far_sensors():
    assert programme_m([(1_000, 0), (1_000, 100)], 1e9, 1.0, 200) == pytest.approx(200, rel=1e-3)


def test_it_holds_for_two_trips_that_each_fill_one_sensor_and_half_of_a_third():
    by_hand_m = 2 * (math.hypot(1_000, 100) + 100 + 1_000)
    assert 0.97 < programme_m([(1_000, 100), (1_000, 0), (1_000, -100)], 1.5) / by_hand_m <= 1 + 1e-9


@pytest.mark.parametrize("left_s", [-1.0, 1e-9])
def test_the_programme_proves_nothing_in_no_time(left_s):
    places = np.random.default_rng(0).uniform(0, 300, (30, 2)).tolist()
    assert programme_m(places, 3, time_left=lambda: left_s) == 0


def test_ctrl_c_stops_the_programme_for_both_bounds(monkeypatch):
    asked, enough = [], Event()
    monkeypatch.setattr(bounds, "_PROGRAMME_GAINS", 1e6)
    monkeypatch.setattr(DrivingProgramme, "metres_per_s", lambda _, left, is_enough: asked.append(left()) or 0.0)
    enough.set()
    solve(generate(10, 0), PlanOptions(effort=5), enough=enough)
    assert len(asked) == 2 and max(asked) < 0


def test_a_step_keeps_to_its_share_of_the_time_limit():
    assert 400 < Run(PlanOptions(time_limit_s=2_000)).within(0.25)() <= 500
    assert Run(PlanOptions()).within(0.25)() == math.inf


@pytest.mark.parametrize(("most", "is_solved"), [(20, True), (19, False)])
def test_the_programme_is_only_for_a_field_that_it_holds_whole(monkeypatch, most, is_solved):
    monkeypatch.setattr(bounds, "MOST_SENSORS", most)
    scenario = generate(20, 0)
    assert (least_travel_m_per_day(scenario, 1, effort=5) > least_travel_m_per_day(scenario, 1)) == is_solved


def test_a_pair_that_is_visited_only_from_each_other_is_entered_too_rarely():
    driven = sparse.csr_matrix([[0, 2, 0, 0.1], [2, 0, 0, 0], [0, 0, 0, 2], [0.1, 0, 2, 0]])
    assert [list(each) for each in rarely_entered(driven, np.ones(3), np.zeros(3))] == [[True, True, False, False]]
    assert not rarely_entered(driven, np.ones(3), np.array([0, 0.95, 0]))


def shortest_trips_m(places, fills_a_trip):
    if not places:
        return 0.0
    return min(
        sum(map(math.dist, [(0, 0), *trip], [*trip, (0, 0)]))
        + shortest_trips_m([place for place in places if place not in trip], fills_a_trip)
        for stops in range(1, fills_a_trip + 1)
        for trip in permutations(places, stops)
        if places[0] in trip
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_programme_is_a_little_below_the_best_of_all_trips(seed):
    places, fills_a_trip = np.random.default_rng(seed).uniform(-100, 300, (6, 2)).tolist(), 1 + seed % 3
    assert 0.9 < programme_m(places, fills_a_trip) / shortest_trips_m(places, fills_a_trip) <= 1 + 1e-9


@settings(max_examples=30)
@given(scenarios(least=1, recharging=True))
def test_no_plan_drives_less(scenario):
    plan = gcha_ros.plan(scenario, effort=0.3)
    assert plan.least_travel_m_per_day <= least_travel_m_per_day(scenario, plan.fleet_size, 5) <= plan.travel_m_per_day


def test_it_is_in_the_summary_and_the_plan_and_a_forged_one_is_worked_out_again(gcha, tmp_path):
    assert "no fleet of 4 can drive less than" in gcha("plan", "example", "-o", "plan.json")[1]
    data = json.loads((tmp_path / "plan.json").read_text())
    (tmp_path / "forged.json").write_text(json.dumps(data | {"least_travel_m_per_day": 1e9}))
    assert gcha_ros.load_plan("forged.json").least_travel_m_per_day == data["least_travel_m_per_day"] > 0
