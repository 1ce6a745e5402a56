import random
from dataclasses import replace

import pytest
from fields import field

import gcha_ros
from gcha_ros import Hours, NoPlanError, Station
from gcha_ros.planning.placing import with_fewest_stations, with_placed_stations

# These robots get 1,000 m out and back.
RANGE = {"battery_j": 10_000, "move_j_per_m": 5}


def plots(*xs, seed=0):
    chance = random.Random(seed)
    rows = [(x + chance.uniform(-200, 200), chance.uniform(-200, 200), 0.01) for x in xs for _ in range(6)]
    return field(*rows, **RANGE)


def test_a_sensor_that_hardly_needs_visits_is_still_kept_in_range():
    scenario = field(*[(0, k, 0.1) for k in range(10)], (1_800, 0, 1e-5), **RANGE)
    assert 800 < with_placed_stations(scenario, 1).station.x < 900


@pytest.mark.parametrize("seed", range(3))
def test_the_error_says_how_many_stations_would_do_and_they_do(seed):
    scenario = plots(0, 3_000, 6_000, seed=seed)
    with pytest.raises(NoPlanError, match="3 stations would do: add --place-stations 3"):
        gcha_ros.plan(scenario)
    assert gcha_ros.plan(scenario, place_stations=3, effort=0.05).fleet_size == 3
    with pytest.raises(NoPlanError, match="3 stations would do"):
        gcha_ros.plan(scenario, place_stations=2)


def test_no_stations_are_advised_where_they_would_not_help():
    with pytest.raises(NoPlanError) as raised:
        gcha_ros.plan(field((0, 0, 9.0), (5_000, 0, 0.01), **RANGE))
    assert "would do" not in str(raised.value)


def test_short_hours_limit_the_reach_too():
    scenario = replace(field((0, 0, 0.001), (4_000, 0, 0.001), speed_mps=1), hours=Hours("12:00", "13:00"))
    assert len(with_fewest_stations(scenario).stations) == 2


def test_stations_that_are_kept_stay_and_others_are_added():
    shed = Station("station_1", 0, 0)
    placed = with_fewest_stations(plots(0, 3_000), [shed])
    assert placed.stations[0] == shed and placed.stations[1].id == "station_2"
    assert placed.stations[1].x == pytest.approx(3_000, abs=200)


def test_the_busiest_station_comes_first_and_so_gets_the_first_spare():
    scenario = field((0, 0, 0.01), (5_000, 0, 0.2), **RANGE)
    assert [round(station.x) for station in with_placed_stations(scenario, 2).stations] == [5_000, 0]


@pytest.mark.parametrize("seed", range(2))
def test_more_stations_never_give_a_worse_plan_and_none_goes_unused(seed):
    plans = [gcha_ros.plan(plots(0, 900, 3_500, seed=seed), place_stations=k, effort=0.05) for k in (2, 3, 5)]
    ranks = [(plan.fleet_size, plan.travel_m_per_day) for plan in plans]
    assert ranks == sorted(ranks, reverse=True)
    for plan in plans:
        assert {each.station for each in plan.chargers} == {station.id for station in plan.scenario.stations}
    assert "2 of the 5 stations are placed" in plans[-1].notices[-1]


def test_a_large_field_is_thinned_and_keeps_its_outliers():
    chance = random.Random(0)
    rows = [(chance.uniform(0, 500), chance.uniform(0, 500), 0.001) for _ in range(3_000)]
    placed = with_placed_stations(field(*rows, (4_000, 0, 1e-6), **RANGE), 2)
    assert placed.travel.from_stations_m.min(axis=0).max() < 1_000


def test_a_field_that_needs_more_stations_than_are_allowed_is_given_up_at_once(monkeypatch):
    monkeypatch.setattr("gcha_ros.planning.placing.with_placed_stations", None)
    assert with_fewest_stations(field(*[(2_500 * k, 0, 0.01) for k in range(101)], **RANGE)) is None
