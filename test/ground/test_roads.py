import math
from dataclasses import replace
from itertools import pairwise

import pytest
from fields import field

import gcha_ros
from gcha_ros import NoPlanError, Point

HORSESHOE = (tuple(Point(*corner) for corner in [(0, 0), (0, 500), (100, 500), (100, 0)]),)


def test_distances_follow_the_road_and_the_way_to_it():
    travel = replace(field((110, 0, 0.1), (0, 200, 0.1)), roads=HORSESHOE).travel
    assert travel.legs_m([0, 1]) == pytest.approx([1110, 910, 200])
    assert sum(math.dist(a, b) for a, b in pairwise(travel.tour_route([0, 1]))) == pytest.approx(2220)


@pytest.mark.parametrize("ground", [{"roads": HORSESHOE}, {"detour_factor": 1.4}])
@pytest.mark.parametrize("method", ["gcha", "gcha-plus"])
def test_plans_and_robots_use_the_same_ground(ground, method):
    straight = field((100, 0, 1.0), (100, 300, 0.5), (0, 400, 0.2), (50, 500, 0.1))
    scenario = replace(straight, **ground)
    assert "too fast" in gcha_ros.verify(replace(gcha_ros.plan(straight), scenario=scenario)).failure.message
    plan = gcha_ros.plan(scenario, method=method)
    summary = gcha_ros.simulate(plan, 20)
    assert summary.ok and summary.rescue_trips == 0
    assert summary.travel_m == pytest.approx(20 * plan.travel_m_per_day, rel=0.05)


def test_a_sensor_on_an_island_is_named():
    scenario = replace(field((900, 0, 0.1)), roads=(*HORSESHOE, (Point(900, 0), Point(900, 50))))
    with pytest.raises(NoPlanError, match="'s1'.*no road"):
        gcha_ros.plan(scenario)


def test_the_bound_counts_road_distance():
    scenario = field((100, 0, 4.0), speed_mps=0.5)
    assert gcha_ros.plan(scenario).lower_bound == 1
    assert gcha_ros.plan(replace(scenario, roads=HORSESHOE)).lower_bound == 2
