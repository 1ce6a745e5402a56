from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from desk import Desk
from fields import field

import gcha_ros
from gcha_ros import Hours, Point, Station
from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.protocol.messages import Status

PARIS = ZoneInfo("Europe/Paris")
SCENARIO = replace(field((100, 0, 0.06)), hours=Hours("07:00", "19:00", timezone="Europe/Paris"))


@pytest.mark.parametrize("offset_s", [0, 5_000])
@pytest.mark.parametrize("friday", [datetime(2026, 10, 23, 20), datetime(2027, 3, 26, 20)], ids=["autumn", "spring"])
def test_trips_follow_the_local_clock_through_a_change_of_summer_time(friday, offset_s):
    plan = gcha_ros.plan(SCENARIO)
    desk, start_s = Desk(plan), friday.replace(tzinfo=PARIS).timestamp() + offset_s
    desk.dispatcher = Dispatcher(DispatchSettings())
    desk.dispatcher.follow_clock(offset_s, simulated=False)
    desk.dispatcher.set_scenario(SCENARIO, start_s)
    desk.dispatcher.adopt(plan, (), start_s)
    desk.step(start_s)
    desk.run(start_s + 4 * 86_400, 30)
    left = [datetime.fromtimestamp(send.order.depart_s - offset_s, PARIS) for send in desk.sent]
    assert [f"{each:%a %H:%M}" for each in left] == ["Sat 07:00", "Sun 07:00", "Mon 07:00", "Tue 07:00"]


TWO = replace(
    field((0, 100, 0.5), (9_000, 100, 0.5)),
    stations=[Station("north", 0, 0, [(0, 1, 1.5), (5, 1, 1.5)]), Station("south", 9_000, 0)],
)


@pytest.mark.parametrize(
    ("told", "stations"), [({}, ["south", "north"]), ({"charger_1": "north", "charger_2": "south"}, ["north", "south"])]
)
def test_a_robot_belongs_to_the_station_at_which_it_stands_unless_told(told, stations):
    desk = Desk(gcha_ros.plan(TWO), 2, charger_stations=told)
    desk.overrides = {"charger_1": {"position": Point(9_001, 0)}, "charger_2": {"position": Point(4, 1)}}
    sent = {send.charger: send.order for send in desk.step(0)}
    assert [charger.station for charger in desk.dispatcher.fleet] == stations
    assert sent[f"charger_{stations.index('south') + 1}"].station == (9_000, 0)
    assert sent[f"charger_{stations.index('north') + 1}"].station == (5, 1)


def test_robots_at_a_station_with_no_docks_keep_the_places_in_which_they_were_found():
    desk = Desk(field((0, 100, 0.5)), 3)
    desk.overrides = {f"charger_{k + 1}": {"position": Point(x, 0)} for k, x in enumerate((1, 2, 50))}
    desk.step(0)
    assert [charger.dock and charger.dock[:2] for charger in desk.dispatcher.fleet] == [(1, 0), (2, 0), None]


def test_a_recharging_robot_gets_its_trip_as_soon_as_it_holds_enough_for_that():
    desk = Desk(field((100, 0, 1.0), battery_j=100_000, recharge_w=10), 0)
    # The trip takes 26,650 J. With its margin the robot may lack 70,685 J, which take 7,068 s to put back.
    for free_s, sent in ((7_200, 0), (7_000, 1)):
        desk.dispatcher.on_status("charger_1", Status(0, free_s=free_s), 0)
        desk.dispatcher.pause(False)
        assert len(desk.dispatcher.step(0)) == sent
