import signal
import subprocess
import sys
from itertools import permutations
from threading import Event

import numpy as np
import pytest
from fields import busy_field, field

import gcha_ros
from gcha_ros import Plan, Point, Schedule
from gcha_ros.ground.straight import StraightLines
from gcha_ros.ground.travel import Travel
from gcha_ros.planning.options import PlanOptions
from gcha_ros.planning.plus.frames import _cycle
from gcha_ros.planning.plus.polish import polished
from gcha_ros.planning.solve import solve


@pytest.mark.needs("numba")
def test_a_long_tour_through_a_lattice_is_the_shortest():
    scenario = field(*((10 * x, 10 * y, 1e-4) for x in range(20) for y in range(20) if x or y), battery_j=1e9)
    (schedule,) = gcha_ros.plan(scenario).chargers
    (trip,) = schedule.trips
    assert sum(scenario.travel.legs_m([scenario.index[stop.sensor] for stop in trip.stops])) <= 4_000 * 1.003


@pytest.mark.parametrize("one_way", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_short_tour_becomes_the_best_of_all_orders(one_way, seed):
    random = np.random.default_rng(seed)
    points = [Point(*xy) for xy in random.random((8, 2)).tolist()]
    travel = Travel(StraightLines(), points[:-1], points[-1:], 1.0)
    if one_way:
        travel.table = random.random((8, 8)) * (1 - np.eye(8))
    order = polished(travel, np.arange(8), 400, random, Event()).tolist()
    assert sorted(order) == list(range(7))
    assert sum(travel.legs_m(order)) == pytest.approx(min(sum(travel.legs_m(each)) for each in permutations(range(7))))


def test_tours_in_every_second_and_every_third_frame_keep_their_periods_exactly():
    scenario = field((100, 0, 0.3), (-100, 0, 0.2), (0, 100, 0.2), (0, -100, 0.1))
    cycle = _cycle(scenario, 10_000, [(1, 0, [0]), (2, 1, [1]), (3, 0, [2]), (6, 4, [3])], closes=False)
    assert cycle.cycle_s == 60_000 and gcha_ros.verify(Plan(scenario, "", 1, (Schedule("c", *cycle),))).ok
    for name, period_s in (("s1", 10_000), ("s2", 20_000), ("s3", 30_000)):
        times_s = [stop.arrive_s for trip in cycle.trips for stop in trip.stops if stop.sensor == name]
        assert np.diff(times_s) == pytest.approx(period_s)


@pytest.mark.needs("numba")
def test_one_effort_gives_one_plan_and_more_gives_no_longer_a_one():
    usual, *thorough = (gcha_ros.plan(busy_field(), effort=effort) for effort in (1, 5, 5))
    assert thorough[0] == thorough[1] and thorough[0].travel_m_per_day <= usual.travel_m_per_day * 1.01
    assert usual.least_travel_m_per_day < thorough[0].least_travel_m_per_day < thorough[0].travel_m_per_day


def test_progress_shows_the_best_so_far_which_an_interruption_keeps():
    enough = Event()
    plan = solve(
        busy_field(), PlanOptions(effort=1e4), lambda stage, share: "best so far 2" in stage and enough.set(), enough
    )
    assert plan.fleet_size == 2 and "Ctrl-C cut the search short" in plan.notices[-1]


def test_ctrl_c_writes_the_verified_plan(tmp_path):
    command = [sys.executable, "-m", "gcha_ros", "plan", "example", "--effort", "10000", "-o", tmp_path / "plan.json"]
    usual = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, preexec_fn=usual) as run:
        next(line for line in run.stderr if "best so far" in line)
        run.send_signal(signal.SIGINT)
        assert "Ctrl-C cut the search short" in run.communicate()[0] and run.returncode == 0
    assert gcha_ros.verify(gcha_ros.load_plan(tmp_path / "plan.json")).ok


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        (
            "sys.modules['numba'] = None",
            "numba is not installed, so the search was short; for less driving, pip install",
        ),
        ("os.environ['NUMBA_DISABLE_JIT'] = '1'", "so the search was short"),
        ("sys.modules['coverage'] = type(sys)('coverage')", "2 chargers"),
        ("import pathlib, tempfile; tempfile.TemporaryFile = lambda **_: open('/nowhere/at/all')", "2 chargers"),
    ],
    ids=["missing", "disabled", "beside a coverage that it does not know", "no folder for its cache"],
)
def test_whatever_ails_numba_the_plan_is_no_worse_than_the_papers(tmp_path, trouble, words):
    scenario = busy_field()
    gcha_ros.save(scenario, tmp_path / "field.yaml")
    program = (
        f"import os, sys; {trouble}\nfrom gcha_ros.cli.main import main; main('plan field.yaml -o plan.json'.split())"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert words in done.stdout and not any(mark in done.stderr for mark in ("Traceback", "Warning")), done
    ours, papers = gcha_ros.load_plan(tmp_path / "plan.json"), gcha_ros.plan(scenario, method="gcha", tsp="fast")
    assert (ours.fleet_size, ours.travel_m_per_day) <= (papers.fleet_size, papers.travel_m_per_day)
