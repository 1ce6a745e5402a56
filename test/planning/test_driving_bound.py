import json

import pytest
from fields import field, scenarios
from hypothesis import given, settings

import gcha_ros
from gcha_ros import Plan, Schedule, Stop, Trip
from gcha_ros.planning.bounds import least_travel_m_per_day


@pytest.mark.parametrize("effort", [1, 5])
def test_two_sensors_on_either_side_by_hand(effort):
    # Each lasts 20,520 s and is charged for a tenth of the time, so the robot has 0.8 of its time to wait at one.
    scenario = field((100, 0, 0.5), (-100, 0, 0.5), battery_j=1e12)
    by_hand_m = 200 * (0.9 + 0.9 - 0.8) / 20_520 * 86_400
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
