"""An operator closes the field, or a part of it."""

import json
from dataclasses import replace
from datetime import datetime, timezone

import pytest
from closed_loop import ROBOTS, outdoor_field
from desk import Desk, starting_with, stops, timetable
from fields import field

import gcha_ros
from gcha_ros import InputError
from gcha_ros.dispatch.controls import Controls
from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.policy.filling_up import filling
from gcha_ros.dispatch.policy.needs import Needs
from gcha_ros.dispatch.state_file import StateFile
from gcha_ros.dispatch.times import read_time
from gcha_ros.formats.ground.area_file import read_area
from gcha_ros.ground.points import Origin
from gcha_ros.model.hours import Hours
from gcha_ros.protocol.timeline import Timeline
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.trial import Trial

DAY_S = 86_400
FIELD = field((100, 0, 0.5), (0, 100, 0.5))


def square(x, y, half=10):
    return json.dumps([[x - half, y - half], [x + half, y - half], [x + half, y + half], [x - half, y + half]])


def close(desk, start, until, area="", confirmed=True):
    return Controls(desk.dispatcher, desk.now_s).use("close", start, until, area, "rain", confirmed)


def on_a_timetable(scenario=FIELD, **settings):
    return Desk(timetable(scenario, 10_000, {5_000: " ".join(scenario.index)}), **settings)


@pytest.mark.parametrize("closed_loop", [True, False])
def test_no_robot_is_out_in_a_closure_which_ends_by_itself(closed_loop):
    desk = on_a_timetable(closed_loop=closed_loop)
    close(desk, "+5500s", "+10000s")
    trips = [send.order for send in desk.run(30_000, 20)]
    assert all(trip.return_s <= 5_501 or trip.depart_s >= 15_500 for trip in trips) and not desk.recalled
    assert any(trip.depart_s >= 15_500 for trip in trips)


@pytest.mark.parametrize(
    ("area", "recalled"), [("", ["charger_1"]), (square(0, 100), ["charger_1"]), (square(-90, 0), [])]
)
def test_a_robot_that_is_out_is_called_home_if_its_trip_leads_into_what_is_closed(area, recalled):
    desk = on_a_timetable()
    desk.run(5_100)
    close(desk, "", "+1h", area)
    desk.run(5_200)
    assert desk.recalled == recalled


@pytest.mark.parametrize("where", [(100, 0), (50, 0)], ids=["it stands in the area", "its way leads through it"])
def test_the_rest_of_the_field_is_served_while_an_area_is_closed(where):
    desk = on_a_timetable()
    assert "shuts off 1 of the sensors" in close(desk, "", "+20000s", square(*where))[1]
    assert {name for send in desk.run(19_000, 20) for name in stops(send)} == {"s2"}
    (first, *_) = (w for send in desk.run(22_000) for w in send.order.waypoints if w.sensor == "s1")
    assert 20_020 <= first.arrive_s < 20_200


def test_no_leg_between_two_sensors_crosses_it():
    desk = on_a_timetable()
    close(desk, "", "+40000s", square(50, 50))
    trips = [stops(send) for send in desk.run(35_000, 20)]
    assert {len(trip) for trip in trips} == {1} and {trip[0] for trip in trips} == {"s1", "s2"}


def situation(desk, at_s):
    desk.dispatcher.review_soon()
    desk.step(at_s)
    return desk.dispatcher.stations.situations[0]


def test_a_charge_that_is_asked_for_waits_for_the_end_and_the_status_says_why():
    desk = on_a_timetable()
    close(desk, "", "+1h")
    assert "when that ends" in Controls(desk.dispatcher, 0).use("charge_now", "s2")[1] and not desk.run(3_500)
    assert desk.health("plan").message.endswith("a closure is in force") and stops(desk.run(3_700)[0]) == ["s2"]


def test_a_robot_counts_as_free_only_from_the_end_of_a_closure():
    desk = on_a_timetable()
    close(desk, "", "+1h")
    assert situation(desk, 10).free_s == {"charger_1": 3_600}


@pytest.mark.parametrize(("start", "keeps_to_it"), [("+9d", True), ("+3h", False)])
def test_the_timetable_is_left_only_when_a_closure_is_near(start, keeps_to_it):
    desk = on_a_timetable()
    close(desk, start, "+1h")
    assert (situation(desk, 0).timetable is not None) == keeps_to_it


@pytest.mark.parametrize(("charged_s", "lead_s"), [(0, 37_500), (80_000, 7_500), (93_000, 1_500), (99_000, 300)])
def test_a_sensor_that_only_just_lasts_is_filled_ever_closer_to_the_closure_and_has_a_deadline(charged_s, lead_s):
    desk = Desk(timetable(field((100, 0, 0.1)), 90_000, {80_000: "s1"}))
    close(desk, "100000", "+107500s")
    desk.dispatcher.pause(True)
    desk.dispatcher.estimates.beliefs.all.at_s[:] = charged_s
    desk.dispatcher.estimates.sum_up()
    now = situation(desk, charged_s)
    now.field.trip_s = 10_000
    (from_s,) = filling(now, now.shut, Needs(now).empty_s).from_s
    assert from_s == 100_000 - 40 - lead_s and Needs(now).deadline_s[0] <= (from_s + 100_000) / 2


@pytest.mark.parametrize("was_closed", [True, False])
def test_many_low_sensors_after_a_closure_are_not_given_up(was_closed):
    scenario = field(*[(100, k, 0.25) for k in range(12)])
    desk = Desk(starting_with(scenario, **dict.fromkeys(scenario.index, 900)))
    desk.dispatcher.stations.left_the_timetable.add(0)
    if was_closed:
        close(desk, "", "+100s")
    desk.step(101)
    assert desk.dispatcher.estimates.given_up.any() != was_closed


def test_a_closure_that_would_cost_a_sensor_names_it_and_waits_to_be_confirmed():
    desk = Desk(starting_with(field((100, 0, 0.2), (0, 100, 0.1), (50, 50, 0.01)), s2=2_000))
    desk.step(0)
    for start, lost in (("", "s1, s2."), ("+1d", "s1.")):
        done, answer = close(desk, start, "+1d", confirmed=False)
        assert not done and f"would not last: {lost}" in answer and not desk.dispatcher.stations.closures.listed
    assert close(desk, "+1d", "+8h", confirmed=False) == (
        True,
        "Closure 1 closes the whole field from Tue 00:00 of day 2 until Tue 08:00 of day 2 (rain). "
        "Every sensor should last.",
    )
    assert "would not last: s1." in close(desk, "+32h", "+8h", confirmed=False)[1], "it follows on from the first"


def test_the_nights_on_either_side_of_a_closure_count_however_far_off_it_is():
    desk = Desk(gcha_ros.plan(replace(field((100, 0, 0.1), (0, 100, 0.05)), hours=Hours("07:00", "19:00"))))
    desk.step(0)
    assert "These would not last: s1. " in close(desk, str(20 * DAY_S + 3_600), "+20h", confirmed=False)[1]


def test_it_survives_a_restart_and_can_be_ended_or_called_off(tmp_path):
    desk, state, timeline = on_a_timetable(), StateFile(tmp_path / "state.json", {}), Timeline()
    close(desk, "", "+1d"), close(desk, "+2d", "+1h", square(100, 0)), close(desk, "+3d", "+1h")
    timeline.advance(0.0, 0.0, True)
    state.save(desk.dispatcher, timeline)
    restored = state.restore(Dispatcher(desk.dispatcher.settings), Timeline())
    assert restored.stations.closures.listed == desk.dispatcher.stations.closures.listed
    assert not desk.run(12_000, 100)
    answers = [Controls(desk.dispatcher, desk.now_s).use("open", name)[1] for name in ("", "", "3", "", "")]
    assert answers[0] == "closure 1 is ended" and answers[1].startswith("name one of these closures: 2 (from Wed")
    assert answers[2:] == ["closure 3 is called off", "closure 2 is called off", "nothing is closed"] and desk.run(
        14_000
    )


@pytest.mark.parametrize(
    ("start", "until", "area", "why"),
    [
        ("soon", "+1h", "", "'soon' is no time"), ("", "", "", "must end after"), ("5", "+1h", "", "has passed"),
        ("", "9" * 400, "", "is no time"), ("", "+1h", "{}", "must be GeoJSON"), ("", "+1h", "[[0,0],[1,1]]", "three"),
        ("", "+1h", '[[0,0],[1,"a"],[2,2]]', "must be a number"), ("", "+1h", "[" * 99_999, "must be GeoJSON"),
    ],
    ids=range(8),
)  # fmt: skip
def test_a_bad_closure_is_refused(start, until, area, why):
    desk = on_a_timetable()
    desk.now_s = 1_000.0
    done, answer = close(desk, start, until, area)
    assert not done and why in answer and not desk.dispatcher.stations.closures.listed


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("+36h", 36),
        ("90min", 1.5),
        ("12:00", 23),
        ("Monday 12:00", 47),
        ("2027-03-28 12:00", 23),
        ("2027-03-28T12:00Z", 25),
    ],
)
def test_times_are_on_the_sites_clock_also_when_summer_time_begins(text, hours):
    saturday_noon_s = datetime(2027, 3, 27, 11, tzinfo=timezone.utc).timestamp()
    assert read_time(text, saturday_noon_s, "Europe/Paris") == saturday_noon_s + 3_600 * hours


def test_an_area_may_be_geojson_in_degrees():
    polygon = {"type": "Polygon", "coordinates": [[[-1.5, 48], [-1.5, 48.001], [-1.499, 48], [-1.5, 48]]]}
    text = json.dumps({"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": polygon}]})
    assert read_area(text, Origin(48, -1.5))[0][1] == pytest.approx((0, 111.2), abs=0.1)
    with pytest.raises(InputError, match="seem to be degrees"):
        read_area(text, None)
    with pytest.raises(InputError, match="Polygon"):
        read_area(text.replace("Polygon", "LineString"), None)


@pytest.mark.parametrize("robot", ROBOTS)
def test_a_closure_of_a_day_that_is_announced_two_days_ahead_loses_no_sensor_that_a_full_battery_carries(robot):
    scenario, charges = outdoor_field(80, 1), []
    sensors = (*scenario.sensors, gcha_ros.Sensor("short", 200, 200, 0.14))
    scenario = replace(scenario, sensors=sensors, charger=ROBOTS[robot])
    trial = Trial(5, spares=1, report_period_s=600)
    run = Simulation(scenario, gcha_ros.plan(scenario, effort=0.05), trial, lambda *charge: charges.append(charge))
    run.run_until(DAY_S / 2)
    run.now_s = DAY_S / 2
    answer = close(run, "+2d", "+1d")[1]
    lost = set(run.run().depleted_ids)
    assert (
        lost == {sensor.id for sensor in scenario.sensors if sensor.capacity_j / sensor.planned_w < DAY_S} == {"short"}
    )
    assert lost <= set(answer.split("would not last: ")[1].rstrip(".").split(", "))
    assert all(end_s < 2.5 * DAY_S or start_s > 3.5 * DAY_S for *_, start_s, end_s in charges)


def test_none_is_lost_either_where_more_sensors_only_just_outlast_it_than_there_are_robots():
    scenario = outdoor_field(60, 2)
    close_calls = [
        replace(s, consumption_w=s.capacity_j / (DAY_S + 1_200 + 500 * k)) for k, s in enumerate(scenario.sensors[:8])
    ]
    scenario = replace(scenario, sensors=(*close_calls, *scenario.sensors[8:]), charger=ROBOTS["slow"])
    run = Simulation(scenario, gcha_ros.plan(scenario, effort=0.05), Trial(4, spares=1, report_period_s=600))
    run.now_s = 0.0
    close(run, "+2d", "+1d")
    assert len(run.robots) < 4
    assert set(run.run().depleted_ids) == {s.id for s in scenario.sensors if s.capacity_j / s.planned_w < DAY_S}
