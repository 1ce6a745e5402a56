"""When a new plan takes over from the running one."""

import pytest
from desk import Desk, starting_with, timetable
from fields import field


def offered_the_reverse_order(watts, first_holds_j, asked_by_an_operator=False):
    """s1 is next in the running plan, and last in the new one. Returns whether the new one took over."""
    scenario = starting_with(field(*[(100, 0, watts)] * 4), s1=first_holds_j)
    desk = Desk(timetable(scenario, 7_000, {500: "s1 s2 s3 s4"}))
    desk.step(0)
    dispatcher, new = desk.dispatcher, timetable(scenario, 7_000, {500: "s4 s3 s2 s1"})
    dispatcher.replanning.wanted = dispatcher.replanning._drift = "a sensor draws more than the plan gives it"
    if asked_by_an_operator:
        dispatcher.replan(0)
    dispatcher.replanning.request(dispatcher.field, dispatcher.estimates, 0)
    dispatcher.adopt(new, (), 0)
    assert bool(desk.said("the running plan stays")) == (dispatcher.timetable.plan != new)
    return dispatcher.timetable.plan == new


@pytest.mark.parametrize(("first_holds_j", "takes_over"), [(2_000, False), (10_000, True)])
def test_a_tight_fleet_keeps_its_plan_if_the_change_would_empty_a_sensor(first_holds_j, takes_over):
    assert offered_the_reverse_order(1.15, first_holds_j) == takes_over


def test_a_fleet_with_idle_time_takes_the_new_plan():
    assert offered_the_reverse_order(0.7, 1_500)


def test_so_does_one_whose_operator_asked_for_it():
    assert offered_the_reverse_order(1.15, 2_000, asked_by_an_operator=True)
