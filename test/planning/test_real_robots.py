"""Plans and bounds with recharging, idle power, hours and stations."""

from dataclasses import replace

import pytest
from fields import busy_field, busy_plan, field, real_field, scenarios
from hypothesis import given, settings
from hypothesis import strategies as st

import gcha_ros
from gcha_ros import Charger, Hours, InputError, NoPlanError, Point, Scenario, Station
from gcha_ros.planning.bounds import UnavoidableWork, lower_bound
from gcha_ros.planning.solve import TooFewDocksError

DAY = Hours("07:00", "19:00")
hours = st.sampled_from(
    [None, DAY, Hours("22:00", "06:00"), Hours("00:00", "24:00", ["mon-sat"]), Hours("08:00", "17:00", ["mon-fri"]),
     Hours("20:00", "09:30", ["tue", "fri", "sun"])]
)  # fmt: skip
stations = st.sampled_from([(), (Station("a", -300, 0, [(-300, 3, 0)]), Station("b", 300, 100))])


@settings(max_examples=120)
@given(scenarios(least=1, recharging=True), hours, stations, st.sampled_from([1, 0.1, 0.02]), st.booleans())
def test_every_field_gets_a_plan_that_is_no_smaller_than_its_bound_or_a_named_cause(
    plain, hours, stations, scale, papers
):
    sensors = [replace(sensor, consumption_w=sensor.planned_w * scale) for sensor in plain.sensors]
    scenario = replace(plain, sensors=sensors, hours=hours, stations=stations)
    try:
        plan = gcha_ros.plan(scenario, method="gcha" if papers and not hours else "gcha-plus", tsp="fast", effort=0.2)
    except TooFewDocksError as error:
        robots = sum(schedule.station == "a" for schedule in error.plan.chargers)
        assert f"{robots} docks would do" in str(error) and not gcha_ros.verify(error.plan)
        enough = replace(stations[0], docks=[(-300, 3 - k / robots, 0) for k in range(robots)])
        assert gcha_ros.verify(replace(error.plan, scenario=replace(scenario, stations=(enough, stations[1]))))
    except NoPlanError as error:
        assert error.unservable, error
    else:
        assert gcha_ros.verify(plan) and plan.lower_bound <= plan.fleet_size


def test_the_bound_counts_recharging_by_hand():
    # Charging takes 0.4 of the time, at 10 + 30 W, which a dock of 20 W takes twice as long to put back.
    scenario = field((0, 0, 2.0), idle_w=30, recharge_w=20)
    assert UnavoidableWork(scenario).chargers_busy(2) == pytest.approx(0.4 * 3)
    assert (plan := gcha_ros.plan(scenario)).fleet_size == plan.lower_bound == 2


def lasting_a_day(*rows, **charger):
    plain = field(*rows, **charger)
    return replace(plain, sensors=[replace(s, capacity_j=540 + s.planned_w * 90_000) for s in plain.sensors], hours=DAY)


def test_the_bound_counts_the_closure_but_not_the_recharging_that_falls_in_it():
    assert UnavoidableWork(lasting_a_day((0, 0, 1.5), (0, 0, 1.5))).chargers_busy(2) == pytest.approx(1.2)
    # 4.8 h of charging take 172,800 J, and the night is long enough to put that back.
    one_trip = lasting_a_day((0, 0, 1.0), battery_j=172_800, recharge_w=4)
    assert lower_bound(one_trip) == 1 and UnavoidableWork(one_trip).chargers_busy(1) == pytest.approx(0.7)


def test_a_sensor_that_cannot_last_the_night_is_named_with_a_cure_that_works():
    scenario = replace(field((100, 0, 0.3), (200, 0, 0.01)), hours=DAY)
    with pytest.raises(NoPlanError, match="'s1'.*lasts 9.50 h; robots are barred for 12 h") as caught:
        gcha_ros.plan(scenario)
    capacity_j = float(caught.value.unservable[0].cure.split("above ")[1].split(", ")[0].replace(",", ""))
    cured = replace(scenario, sensors=[replace(scenario.sensors[0], capacity_j=capacity_j), scenario.sensors[1]])
    assert capacity_j < 540 + 0.3 * 12.1 * 3600 and gcha_ros.verify(gcha_ros.plan(cured))


def test_the_papers_method_says_that_it_knows_no_hours():
    with pytest.raises(InputError, match="knows no working hours"):
        gcha_ros.plan(real_field(), method="gcha")


def test_with_hours_a_time_limit_still_gives_a_plan():
    assert gcha_ros.verify(gcha_ros.plan(real_field(), time_limit_s=1e-6))


def two_plots(apart_m):
    far = [replace(s, id=f"far-{s.id}", x=s.x + apart_m) for s in busy_field().sensors]
    home = busy_field().station
    stations = [Station("near", *home), Station("far", home.x + apart_m, home.y)]
    return Scenario([*busy_field().sensors, *far], home, stations=stations)


def test_a_plot_out_of_one_stations_range_is_served_from_another_as_if_planned_apart():
    scenario = two_plots(16_384)
    with pytest.raises(NoPlanError, match="out of range"):
        gcha_ros.plan(replace(scenario, stations=()))
    plan, placed = gcha_ros.plan(scenario), gcha_ros.plan(replace(scenario, stations=()), place_stations=2)
    assert [schedule.station for schedule in plan.chargers] == ["near", "near", "far", "far"]
    assert plan.lower_bound == placed.fleet_size == 2 * busy_plan().fleet_size
    assert max(plan.travel_m_per_day, placed.travel_m_per_day) <= 1.05 * 2 * busy_plan().travel_m_per_day


def test_sensors_move_to_a_neighbouring_station_where_that_saves_a_robot():
    scenario = replace(field((0, 100, 0.5), (300, 100, 0.4)), stations=[Station("a", 0, 0), Station("b", 300, 0)])
    assert gcha_ros.plan(scenario).fleet_size == 1


def test_a_station_is_placed_where_the_visits_are_and_on_the_roads():
    scenario = field((0, 0, 0.01), (1_000, 0, 1.0), (1_000, 10, 1.0))
    assert gcha_ros.plan(scenario, place_stations=1).scenario.station.x == pytest.approx(1_000, abs=2)
    on_roads = replace(scenario, roads=((Point(0, 0), Point(1_000, 0), Point(1_000, 10)),))
    assert gcha_ros.plan(on_roads, place_stations=1).scenario.station == (1_000, 0)
    with pytest.raises(InputError, match="cannot place 4 stations"):
        gcha_ros.plan(scenario, place_stations=4)


def test_a_robots_day_and_energy_add_up():
    plan = gcha_ros.plan(replace(busy_field(), charger=Charger.of("jackal", stop_overhead_s=10)))
    for load in plan.workloads:
        assert sum(load.day_s.values()) == pytest.approx(86_400) and sum(load.day_j.values()) == pytest.approx(
            load.energy_j_per_day
        )
        assert load.day_s["recharging"] == pytest.approx(load.energy_j_per_day / 68)
