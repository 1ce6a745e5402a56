"""Planning on a map: the paths, the places to stand, and who cannot be reached."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from floors import UNKNOWN, draw, site
from scipy import ndimage

import gcha_ros
from gcha_ros import NoPlanError, Point
from gcha_ros.ground.free_paths import FreePaths
from gcha_ros.ground.grid import OCCUPIED, Floor, Grid

WALL = (10, 0, 10.2, 8)


def trail(route):
    return np.vstack([np.linspace(a, b, 400) for a, b in pairwise(route)])


def test_a_way_round_a_wall_is_within_two_percent_of_the_one_worked_out_by_hand(tmp_path):
    scenario = site(tmp_path, {"a": (18, 2)}, map=draw(tmp_path, "m", WALL), robot_radius_m=0)
    route, (x, y, _) = scenario.travel.tour_route([0]), scenario.sensors[0].approach
    by_hand_m = math.hypot(8, 6) + 0.2 + math.hypot(x - 10.2, 8 - y)
    assert by_hand_m <= scenario.travel.out_m[0] <= 1.02 * by_hand_m
    assert sum(math.dist(*leg) for leg in pairwise(route)) == pytest.approx(2 * scenario.travel.out_m[0])


@pytest.mark.parametrize("seed", range(6))
def test_in_clutter_every_passage_is_found_and_no_path_touches_an_obstacle(seed):
    random = np.random.default_rng(seed)
    cells = (ndimage.gaussian_filter(random.normal(size=(150, 170)), 1 + seed / 2) > 0.02).astype(np.uint8) * OCCUPIED
    grid, rooms = Grid.of(cells, 1.0, Point(0, 0)), ndimage.label(cells == 0)[0]
    chosen = random.permutation(np.argwhere(cells == 0))[:25]
    places, paths = tuple(Point(x + 0.3, y + 0.6) for y, x in chosen.tolist()), FreePaths(Floor(grid, robot_radius_m=0))
    table, room = paths.table(places), rooms[tuple(chosen.T)]
    assert (np.isfinite(table) == (room[:, None] == room)).all()
    assert FreePaths(paths.floor).table(places[5:12]) == pytest.approx(table[5:12, 5:12])
    assert (table[:, :, None] + table >= paths.least_share * table[:, None]).all()
    for a, b in np.argwhere(np.isfinite(table) & (table > 0))[:60]:
        route = paths.route(places[a], places[b])
        assert sum(math.dist(*leg) for leg in pairwise(route)) == pytest.approx(table[a, b], abs=1e-4)
        assert not cells[tuple(trail(route).astype(int).T[::-1])].any()


def test_a_keepout_mask_has_its_own_origin_and_cells_and_gets_no_margin(tmp_path):
    mask = draw(tmp_path, "k", (8, -1, 12, 7), size=(6, 12), cell_m=0.2, origin=(7, -1))
    scenario = site(tmp_path, {"a": (18, 2)}, map=draw(tmp_path, "m"), keepout=mask)
    x, y = trail(scenario.travel.tour_route([0])).T
    assert 7 <= y[(x > 8) & (x < 12)].min() < 7.2


@pytest.mark.parametrize(("x", "side"), [(9.9, -1), (10.0, -1), (10.04, -1), (10.16, 1), (10.2, 1), (10.3, 1)])
def test_it_stands_on_the_sensors_own_side_of_a_wall_and_faces_it(tmp_path, x, side):
    stand = site(tmp_path, {"a": (x, 3)}, map=draw(tmp_path, "m", WALL)).sensors[0].approach
    assert side * (stand.x - 10.1) >= 0.35 and 0.34 <= math.dist(stand[:2], (x, 3)) <= 0.5
    assert math.remainder(math.atan2(3 - stand.y, x - stand.x) - stand.yaw, math.tau) == pytest.approx(0, abs=0.01)


BOX = [(14, 4, 17, 7), (14.1, 4.1, 16.9, 6.9, 254)]


@pytest.mark.parametrize(
    ("place", "boxes", "mask", "why"),
    [
        ((15.5, 5.5), BOX, None, "no free path on the map leads to it"),
        ((14.12, 5.5), BOX, None, "no free path on the map leads to it"),
        ((15.5, 5.5), BOX[:1], None, "has no room within 0.75 m"),
        ((25, 5), [], None, "outside the map, which spans x 0 to 20"),
        ((15.5, 5.5), [], BOX[0], "inside a keepout zone"),
        ((15.5, 5.5), [], (10, 0, 11, 10), "every way to it crosses a keepout zone"),
        ((15.5, 5.5), [(*BOX[0], UNKNOWN)], None, "set allow_unknown to true"),
        ((15.5, 5.5), [(10, 0, 10.2, 4.8), (10, 5.2, 10.2, 10)], None, "lower robot_radius_m"),
        ((15.5, 5.5), [(0, 0, 4, 4)], None, "the station, at x 2, y 2, is not on the free floor"),
    ],
)
def test_a_sensor_that_no_robot_can_reach_is_named_with_the_cause(tmp_path, place, boxes, mask, why):
    keepout = mask and draw(tmp_path, "k", mask)
    with pytest.raises(NoPlanError, match=f"'lost'.*{why}"):
        gcha_ros.plan(site(tmp_path, {"fine": (5, 8), "lost": place}, map=draw(tmp_path, "m", *boxes), keepout=keepout))


def test_unknown_cells_are_crossed_only_if_that_is_allowed(tmp_path):
    grid = draw(tmp_path, "m", (*WALL, UNKNOWN))
    ways_m = [site(tmp_path, {"a": (18, 2)}, map=grid, allow_unknown=its).travel.out_m[0] for its in (False, True)]
    assert ways_m == [pytest.approx(19.9, abs=0.3), pytest.approx(15.65, abs=0.01)]


def test_a_saved_plan_verifies_alone_and_runs_and_one_through_the_wall_does_not(tmp_path):
    places = {"a": (18, 2), "b": (10.19, 1), "c": (9.99, 1), "d": (5, 9)}
    scenario = site(tmp_path, places, station=(0.1, 2), map=draw(tmp_path, "m", WALL, (0, 0, 0.05, 10)))
    gcha_ros.save(gcha_ros.plan(scenario), tmp_path / "plan.json")
    (tmp_path / "m.pgm").unlink()
    plan = gcha_ros.load_plan(tmp_path / "plan.json")
    assert plan.scenario == scenario and gcha_ros.verify(plan).ok
    assert not gcha_ros.verify(replace(gcha_ros.plan(replace(scenario, floor=None)), scenario=scenario)).ok
    summary = gcha_ros.simulate(plan, 6, surge=["a@0.5"])
    assert summary.depleted_sensors == summary.stranded_chargers == 0 < summary.rescue_trips


def test_with_an_inflation_radius_paths_keep_off_the_walls_and_are_as_long_as_they_are_drawn(tmp_path):
    places = {"a": (18, 2), "b": (9.9, 1), "c": (9.9, 4)}
    scenario = site(tmp_path, places, map=draw(tmp_path, "m", WALL), inflation_radius_m=0.7)
    travel = scenario.travel
    x, y = trail(travel.tour_route([0])).T
    assert 8.6 < y[abs(x - 10.1) < 0.1].min() < 8.9
    for tour in ([0], [1, 2], [2, 0, 1]):
        assert sum(math.dist(*leg) for leg in pairwise(travel.tour_route(tour))) == pytest.approx(
            sum(travel.legs_m(tour))
        )
    gcha_ros.save(gcha_ros.plan(scenario), tmp_path / "plan.json")
    assert gcha_ros.load_plan(tmp_path / "plan.json").scenario == scenario
