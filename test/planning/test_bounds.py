import json
import math
from dataclasses import replace
from pathlib import Path

import pytest
from fields import CASES, field, ring, scenarios
from hypothesis import given
from hypothesis import strategies as st

import gcha_ros
from gcha_ros import Charger, Plan, Point, Schedule
from gcha_ros.network.generate import generate
from gcha_ros.planning.bounds import UnavoidableWork, charging_bound, lower_bound
from gcha_ros.planning.cycles import periodic_trip
from gcha_ros.planning.driving_bound import DrivingBound


def small(scenario, capacity_j):
    return replace(scenario, sensors=tuple(replace(s, capacity_j=capacity_j, reserve_j=0) for s in scenario.sensors))


# In each, one charger is seen by hand to be too few, although it could deliver all the power.
KNOWN = {
    # A trip carries 29 kJ, which lasts 7,250 s. It takes 5,800 s to charge and 2,000 s to drive.
    "carrying": small(field((5_000, 0, 4.0)), 1e6),
    # Each lasts 1,000 s, and they are 996 s apart, on either side of the station.
    "deadlines": small(field((249, 0, 0.1), (-249, 0, 0.1), speed_mps=0.5, battery_j=1e7), 100),
    # Two clusters: each sensor lasts 1,000 s, and the clusters are 960 s apart.
    "spanning": small(field(*((x, y, 0.06) for x in (-240, 240) for y in (0, 1)), speed_mps=0.5, battery_j=1e7), 60),
    # Each lasts 1,000 s, and docking at all twelve takes 1,200 s.
    "docking": small(ring(12, 1, 0.01, stop_overhead_s=100), 10),
    # A battery's 54 kJ last 13,500 s. They take 10,800 s to charge, and 3,000 s to swap.
    "swapping": small(field((0, 0, 4.0), swap_s=3_000), 1e6),
}


@pytest.mark.parametrize("name", KNOWN)
def test_the_bound_meets_the_true_minimum(name):
    scenario = KNOWN[name]
    assert charging_bound(scenario) == 1
    assert lower_bound(scenario) == gcha_ros.plan(scenario).fleet_size == 2


@pytest.mark.parametrize(("speed_mps", "fleet"), [(0.08, 2), (0.095, 2), (0.1, 1)])
def test_the_linear_programme_is_solved_where_the_moats_just_fail_to_prove_a_charger(speed_mps, fleet):
    scenario = replace(generate(40, 0), charger=Charger(speed_mps=speed_mps))
    assert 0.85 < UnavoidableWork(scenario).chargers_busy(1) < 1 and lower_bound(scenario) == fleet


def test_a_charger_that_is_exactly_full_is_not_rounded_up():
    assert lower_bound(field(*[(0, 0, 0.1)] * 50)) == 1


@given(scenarios(least=1), st.sampled_from(["gcha", "gcha-plus"]))
def test_no_verified_plan_beats_the_bound_even_in_fractions_of_a_charger(scenario, method):
    plan = gcha_ros.plan(scenario, method=method, tsp="fast")
    busy = sum(load.busy_share for load in plan.workloads)
    assert UnavoidableWork(scenario).chargers_busy(plan.fleet_size) <= busy + 1e-9 <= plan.fleet_size + 2e-9


def polygon(corners, side_m):
    """The first corner is at (0, 0)."""
    radius_m, angles = side_m / 2 / math.sin(math.pi / corners), [math.tau * k / corners for k in range(corners)]
    return [(radius_m * (1 - math.cos(a)), radius_m * math.sin(a)) for a in angles]


def by_turns(scenario, period_s, chargers=1):
    """A verified plan in which the chargers take turns at one tour of every sensor, and its busy time."""
    tours = (periodic_trip(scenario, range(len(scenario.sensors)), period_s, k * period_s) for k in range(chargers))
    plan = Plan(scenario, "gcha", 0, tuple(Schedule(f"c{k}", chargers * period_s, (t,)) for k, t in enumerate(tours)))
    assert gcha_ros.verify(plan)
    return sum(load.busy_share for load in plan.workloads)


# For each term: a field where it decides, the chargers that are busy as worked out by hand, and a plan that meets it.
TERMS = {
    # 1 W and 3 W, of the 5 W that a charger delivers.
    "charging": (field((0, 0, 1.0), (0, 0, 3.0)), 0.8, 1_000, 1),
    # The 100 kJ above the reserve deliver 50 kJ, which last 12,500 s.
    "swapping": (small(field((0, 0, 4.0), reserve_j=8_000, swap_s=3_000), 1e6), 0.8 + 3_000 / 12_500, 12_500, 2),
    # 10 km take 50 kJ and 2,000 s. The other 58 kJ deliver 29 kJ, which last 7,250 s.
    "carrying": (small(field((5_000, 0, 4.0)), 1e6), 0.8 + 2_000 / 7_250, 7_250, 2),
    # It lasts 1,000 s, and is under charge for a fifth of the time, so a visit every 1,250 s will do.
    "docking": (small(field((0, 0, 1.0), stop_overhead_s=100), 1_000), 0.2 + 100 / 1_250, 1_250, 1),
    # The station is the twelfth corner. Each round has 12 sides of 10 s and 11 dockings, and empties the battery.
    "hopping": (
        small(
            field(*((*xy, 0.05) for xy in polygon(12, 50)[1:]), battery_j=1_100, move_j_per_m=0, stop_overhead_s=5),
            49.5,
        ),
        0.11 + (12 * 10 + 11 * 5) / 1_000,
        1_000,
        1,
    ),
}


@pytest.mark.parametrize("term", TERMS)
def test_each_term_has_the_value_worked_out_by_hand_and_a_plan_meets_it(term):
    scenario, busy, period_s, chargers = TERMS[term]
    assert UnavoidableWork(scenario).chargers_busy(chargers) == pytest.approx(busy)
    assert by_turns(scenario, period_s * (1 - 1e-12), chargers) == pytest.approx(busy)
    assert lower_bound(scenario) == chargers


def test_the_spanning_term_counts_the_tree_less_one_edge_for_each_further_charger():
    # Pairs of sensors, so that no hop is forced, on 50 corners 50 m apart. Each lasts 1,000 s, and docking takes 1 s.
    rows = [(*xy, 1e-4) for xy in polygon(50, 50) for _ in range(2)]
    scenario = small(field(*rows, move_j_per_m=0, stop_overhead_s=1), 0.1)
    work, standing = UnavoidableWork(scenario), 0.002 + 100 * (1 - 2e-5) / 1_000
    assert [work.chargers_busy(fleet) for fleet in (1, 2, 49)] == pytest.approx(
        [standing + k / 100 for k in (49, 48, 1)], abs=1e-5
    )
    assert by_turns(scenario, 1_000) == pytest.approx(standing + 0.5, abs=1e-5)  # one side more than the tree


def test_the_spanning_window_is_the_longest_life_among_its_sensors(monkeypatch):
    monkeypatch.setattr(DrivingBound, "metres_per_s", lambda *_: 0.0)  # which is a little larger here
    # Two pairs, 480 m apart, that last 1,000 s and 2,000 s. A frugal pair between them does not shorten their tree.
    rows = [(x, y, watts) for x, y, watts in ((-240, 0, 0.06), (240, 0, 0.03), (0, 70, 1e-7)) for _ in range(2)]
    work = UnavoidableWork(small(field(*rows, speed_mps=0.5, battery_j=1e12), 60))
    assert work.chargers_busy(1) == pytest.approx(0.036 + 960 / 2_000, abs=1e-6)
    assert work.chargers_busy(2) == pytest.approx(0.036, abs=1e-6)


def test_docking_adds_to_carrying_and_hopping_does_not():
    scenario = small(field((5_000, 0, 4.0), stop_overhead_s=500), 40_000)
    assert UnavoidableWork(scenario).chargers_busy(2) == pytest.approx(0.8 + 0.2 * 500 / 10_000 + 2_000 / 7_250)


def test_a_sensor_costs_at_most_a_charger_that_stays_beside_it():
    assert UnavoidableWork(small(field((0, 0, 1.0), stop_overhead_s=100), 10)).chargers_busy(1) == pytest.approx(1)


@pytest.mark.parametrize(("watts", "fleet"), [([], 0), ([0.0], 0), ([1e-12], 1), ([2.5, 2.5], 1), ([2.5, 2.51], 2)])
def test_the_papers_bound(watts, fleet):
    scenario = field(*((0, 0, each) for each in watts))
    assert charging_bound(scenario) == lower_bound(scenario) == fleet


def test_the_bound_of_a_field_that_cannot_be_served_is_still_a_number():
    assert lower_bound(field((10_800, 0, 0.1), (20_000, 0, 0.1), (0, 0, 5.0), (0, 0, 6.0))) == 3
    island = replace(
        field((900, 0, 0.1), move_j_per_m=0), roads=((Point(0, 0), Point(0, 1)), (Point(900, 0), Point(900, 1)))
    )
    assert lower_bound(island) == 1


@pytest.mark.needs("plotly")
def test_a_bound_in_a_file_is_worked_out_again(gcha):
    plan = gcha_ros.load_plan(CASES / "plan_forged_bound.json")
    assert (plan.fleet_size, plan.lower_bound, plan.proven_minimal) == (2, 1, False)
    status, said = gcha("report", CASES / "plan_forged_bound.json", "-o", "r.html")
    assert status == 0 and "a gap of 1 to the lower bound of 1" in said
    assert "proven minimal" not in (said + Path("r.html").read_text("utf-8")).lower()
    assert gcha("simulate", CASES / "plan_forged_bound.json", "--days", 0.1, "--summary", "s.json")[0] == 0
    assert json.loads(Path("s.json").read_text())["lower_bound"] == 1


@pytest.mark.parametrize("claimed", [0, 1, 2])
def test_a_bound_that_is_true_or_that_the_verifier_refuses_stays_as_saved(tmp_path, claimed):
    plan = replace(gcha_ros.plan(field((1, 0, 0.1))), lower_bound=claimed)
    gcha_ros.save(plan, tmp_path / "plan.json")
    assert gcha_ros.load_plan(tmp_path / "plan.json") == plan


def test_a_window_is_as_long_as_the_longest_life_in_it_so_one_frugal_sensor_costs_little():
    rows = field((0, 0, 1e-4), (0, 0, 1e-4), (4_000, 0, 1e-7), move_j_per_m=0)
    assert UnavoidableWork(small(rows, 0.1)).chargers_busy(1) == pytest.approx(800 / 1e6 + 2.001e-4 / 5, rel=1e-3)


def test_the_fleet_grows_one_by_one_until_it_has_time_for_its_own_spanning_forest():
    # Pairs on 50 corners 50 m apart, which last 150 s: m chargers need (50 - m) / 15 of themselves.
    rows = [(*xy, 1e-4) for xy in polygon(50, 50) for _ in range(2)]
    assert lower_bound(small(field(*rows, move_j_per_m=0), 0.015)) == 4
