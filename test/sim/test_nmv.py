import numpy as np
from fields import busy_field, busy_plan, field

from gcha_ros.sim.nmv import best_nmv, run_nmv, subtree_tours


def test_subtrees_cover_each_request_once_and_fit_the_battery():
    scenario = busy_field()
    tours = subtree_tours(scenario, range(40), np.full(40, 21_000.0), np.arange(40.0))
    assert sorted(i for tour in tours for i in tour) == list(range(40))
    assert all(21_000 * len(tour) + 5 * sum(scenario.travel.legs_m(tour)) <= 108_000 for tour in tours)
    assert len(tours) < 20


def test_a_request_that_comes_too_late_loses_the_sensor():
    scenario = field((1000, 0, 1.0))
    assert run_nmv(scenario, 199, 1, 5).lost_a_sensor
    assert run_nmv(scenario, 201, 1, 5)[2:] == (1, False)


def test_the_best_setting_is_the_smallest_safe_fleet():
    best, runs = best_nmv(busy_field(), 5)
    assert busy_plan().lower_bound <= best.fleet_size == min(run.fleet_size for run in runs if not run.lost_a_sensor)
