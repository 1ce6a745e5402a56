import math
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gcha_ros import InputError, Point, Scenario, Sensor
from gcha_ros.network.generate import generate
from gcha_ros.network.gpsr import NO_HOP, greedy_hops, route_to_sink
from gcha_ros.network.radio import routes_of, with_radio_consumption
from gcha_ros.report.evaluation import TABLE_1


def test_a_packet_stuck_at_a_void_goes_round_it():
    xy = np.array([(500, 0), (560, 170), (430, 300), (250, 300), (100, 170)], dtype=float)
    assert greedy_hops(np.vstack([xy, [(0, 0)]]), 200)[0] == NO_HOP
    assert route_to_sink(xy, Point(0, 0), 200).path(0) == [0, 1, 2, 3, 4, 5]


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(1, 90), st.sampled_from([0.01, 50, 100]))
def test_exactly_the_connected_sensors_reach_the_sink(seed, count, grid_m):
    """On a grid, points coincide and lie on common lines and circles, where planarising is delicate."""
    xy = np.round(np.random.default_rng(seed).uniform(0, 1000, (count, 2)) / grid_m) * grid_m
    routes = route_to_sink(xy, Point(300, 500), 200)
    radio = nx.from_numpy_array(np.hypot(*(routes.xy[:, None] - routes.xy).T) <= 200)
    connected = nx.node_connected_component(radio, count) - {count}
    assert set(routes.unrouted()) == set(range(count)) - connected
    for source in connected:
        assert all(math.dist(routes.xy[a], routes.xy[b]) <= 200 for a, b in pairwise(routes.path(source)))


def test_the_spatial_index_finds_the_same_greedy_hops_as_a_full_table():
    xy = np.vstack([np.random.default_rng(1).uniform(0, 1000, (1500, 2)), [(500, 500)]])
    apart = np.hypot(*(xy[:, None] - xy).T)
    assert (greedy_hops(xy, 200) == np.where(apart <= 200, apart[-1], np.inf).argmin(axis=1)[:-1]).all()


def test_a_relay_pays_to_receive_and_to_send_to_a_sink_away_from_the_station():
    sensors = (
        Sensor("near", 100, 0, data_rate_bps=1000),
        Sensor("far", 250, 0, data_rate_bps=2000, data_rate_max_bps=4000),
    )
    near, far = with_radio_consumption(Scenario(sensors, Point(900, 900), sink=Point(0, 0))).sensors
    assert far.consumption_w == pytest.approx(2000 * (50e-9 + 1.3e-15 * 150**4))
    assert near.consumption_w == pytest.approx(2000 * 50e-9 + 3000 * (50e-9 + 1.3e-15 * 100**4))
    assert near.planned_w == pytest.approx(4000 * 50e-9 + 5000 * (50e-9 + 1.3e-15 * 100**4))


def test_a_sensor_with_no_route_is_named():
    with pytest.raises(InputError, match="no radio route.*'lonely'"):
        with_radio_consumption(Scenario((Sensor("lonely", 201, 0, data_rate_bps=1),), Point(0, 0)))


@pytest.mark.parametrize("sensors", [1, 5, 30])
def test_sparse_networks_are_seeded_and_connected_too(sensors):
    assert generate(sensors, 1) == generate(sensors, 1) != generate(sensors, 2)
    assert not routes_of(generate(sensors, 1)).unrouted()


@pytest.mark.parametrize("sensors", TABLE_1)
def test_consumption_is_within_a_tenth_of_the_papers(sensors):
    totals_w = [sum(s.planned_w for s in generate(sensors, seed).sensors) for seed in range(10)]
    assert np.mean(totals_w) == pytest.approx(TABLE_1[sensors], rel=0.1)
