import pytest

from gcha_ros import Charger
from gcha_ros.dispatch.estimate.ranges import as_measured, costs_to_plan_for, in_words
from gcha_ros.protocol.messages import Costs


def test_the_worst_robot_counts():
    measured = [Costs(1, 1), Costs(1.2, 1), Costs(1, 1.1)]
    assert costs_to_plan_for(Costs(), measured, Charger()) == pytest.approx((1.212, 1.111))


@pytest.mark.parametrize(("reserve_j", "is_planned_for"), [(0, True), (20_000, False)])
def test_a_small_rise_matters_only_where_the_reserve_does_not_cover_it(reserve_j, is_planned_for):
    assert (costs_to_plan_for(Costs(), [Costs(1.03, 1)], Charger(reserve_j=reserve_j)) != Costs()) == is_planned_for


def test_only_a_clear_fall_is_followed_and_silence_is_none():
    planned = Costs(1.4, 1)
    assert (
        costs_to_plan_for(planned, [Costs(1.35, 1)], Charger()) == costs_to_plan_for(planned, [], Charger()) == planned
    )
    assert costs_to_plan_for(planned, [Costs()], Charger()) == Costs()


def test_a_higher_cost_of_everything_is_a_smaller_battery_and_of_driving_alone_is_the_driving():
    aged, dragging = as_measured(Charger(), Costs(1.25, 1.25)), as_measured(Charger(), Costs(1.4, 1))
    assert (aged.battery_j, aged.move_j_per_m) == (86_400, pytest.approx(5, rel=0.02))
    assert (dragging.battery_j, dragging.move_j_per_m) == (108_000, pytest.approx(7.1))
    assert "holds 80%" in in_words(Costs(1.25, 1.25)) and "1.40 times" in in_words(Costs(1.4, 1))
