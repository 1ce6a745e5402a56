"""A timetable whose charges are not all meant to fill their sensor, as a woven one's are not."""

import pytest
from desk import Desk, starting_with, stops, timetable
from fields import field

from gcha_ros import Charger, Plan, Scenario, Schedule, Sensor
from gcha_ros.dispatch.estimate.part_charges import Intent, intents
from gcha_ros.planning.cycles import timed_trip

# The sensor lasts 8,000 s, and each second of charging makes up for 5 s of that. The drive to it takes 100 s.
SCENARIO = Scenario([Sensor("a", 100, 0, consumption_w=1, capacity_j=9_000, reserve_j=1_000)], (0, 0), Charger(1))


def uneven(scenario=SCENARIO):
    """The short charge comes at 2,000 s, and the long one at 9,400 s, when the sensor is down to its reserve."""
    trips = (timed_trip(scenario, [0], [280], 1_900), timed_trip(scenario, [0], [2_000], 9_300))
    return Plan(scenario, "gcha-plus", 1, (Schedule("charger_1", 11_400, trips),))


def charges_s(sends):
    return [waypoint.charge_s for send in sends for waypoint in send.order.waypoints]


def test_a_short_charge_counts_on_what_the_long_one_left_and_does_not_fill():
    plan = uneven()
    short = plan.chargers[0].trips[0].stops[0]
    assert intents(plan) == {short: pytest.approx(Intent(in_hand_s=6_000, short_s=880))}


def test_every_charge_of_a_tour_fills_its_sensor_and_counts_on_nothing():
    assert intents(timetable(field((100, 0, 0.1), (0, 100, 0.2)), 9_000, {0: "s1 s2"})) == {}


def test_a_charge_that_is_not_meant_to_fill_is_not_lengthened_for_a_sensor_that_is_as_planned():
    # The timetable starts a moment after the sensor was full, so the first charge has that to make up for.
    assert charges_s(Desk(uneven()).run(25_000, every_s=25))[1:] == pytest.approx([2_000, 280, 2_000, 280])


def test_but_it_is_for_one_that_holds_less():
    # It is 400 J short of the plan, and gains 4 J a second.
    sent = Desk(uneven(starting_with(SCENARIO, a=8_600))).run(1_900, every_s=25)
    assert sum(charges_s(sent)) * 5 >= 280 * 5 + 400


def test_a_sensor_that_lasts_to_a_short_charge_and_not_beyond_it_is_at_risk():
    desk = Desk(uneven(starting_with(SCENARIO, a=5_000)))
    rescue = desk.step(1)[0]
    assert stops(rescue) == ["a"] and rescue.order.return_s <= 1_900 and charges_s([rescue])[0] * 5 >= 4_000 - 1
