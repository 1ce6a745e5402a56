"""Watts from data rates, by the radio model of Shi, Xie, Hou and Sherali (INFOCOM 2011)."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.errors import InputError, some
from gcha_ros.model.scenario import Scenario, Station
from gcha_ros.model.sensor import Sensor
from gcha_ros.network.gpsr import Routes, route_to_sink

ELECTRONICS_J_PER_BIT = 50e-9
AMPLIFIER_J_PER_BIT_M4 = 0.0013e-12


def consumption_w(routes: Routes, rates_bps: Floats) -> Floats:
    """What each sensor draws to send its own traffic and to relay that of others."""
    sink = len(rates_bps)
    xy = routes.xy.tolist()
    outgoing_bps = [*rates_bps.tolist(), 0.0]
    watts = [0.0] * (sink + 1)
    for source in routes.farthest_first():
        path = routes.stretch(source)
        for a, b in pairwise(path):
            squared_m2 = (xy[a][0] - xy[b][0]) ** 2 + (xy[a][1] - xy[b][1]) ** 2
            watts[a] += outgoing_bps[source] * (ELECTRONICS_J_PER_BIT + AMPLIFIER_J_PER_BIT_M4 * squared_m2**2)
            watts[b] += outgoing_bps[source] * ELECTRONICS_J_PER_BIT
        outgoing_bps[path[-1]] += outgoing_bps[source]
    return np.array(watts[:sink])


def routes_of(scenario: Scenario) -> Routes:
    xy = np.array([(sensor.x, sensor.y) for sensor in scenario.sensors], dtype=float).reshape(-1, 2)
    return route_to_sink(xy, scenario.sink or scenario.station, scenario.radio_range_m)


def with_radio_consumption(scenario: Scenario, unrouted_w: float | None = None) -> Scenario:
    """Fill in the consumption of sensors that give a data rate and no watts. Every sensor relays.

    One with no route is an error, unless `unrouted_w` says what it draws.
    """
    sensors = scenario.sensors
    typical_bps = [s.data_rate_max_bps if s.data_rate_bps is None else s.data_rate_bps for s in sensors]
    wanted = [s.consumption_w is None and bps is not None for s, bps in zip(sensors, typical_bps, strict=True)]
    if not any(wanted):
        return scenario
    if len(scenario.stations) > 1 and scenario.sink is None:
        return _with_a_sink_at_each_station(scenario, unrouted_w)
    routes = routes_of(scenario)
    cut_off = [i for i in routes.unrouted() if wanted[i]]
    names = some([repr(sensors[i].id) for i in cut_off])
    problem = f"no radio route to the sink from sensor {names} with a range of {scenario.radio_range_m:g} m"
    if cut_off and unrouted_w is None:
        raise InputError(f"{problem}; add a relay, raise radio_range_m, or give sensor_defaults.consumption_w")
    typical_w = consumption_w(routes, np.array([bps or 0.0 for bps in typical_bps])).tolist()
    notices = scenario.notices
    if cut_off and unrouted_w is not None:
        notices += (f"{problem}: planned at the default consumption of {unrouted_w:g} W",)
        for i in cut_off:
            typical_w[i] = unrouted_w
    peak_w = typical_w
    if any(s.data_rate_max_bps for s in sensors):
        peak_w = consumption_w(
            routes, np.array([s.data_rate_max_bps or s.data_rate_bps or 0.0 for s in sensors])
        ).tolist()
    filled = (
        replace(s, consumption_w=watts, consumption_max_w=s.consumption_max_w or (peak if peak > watts else None))
        if needed
        else s
        for s, needed, watts, peak in zip(sensors, wanted, typical_w, peak_w, strict=True)
    )
    return replace(scenario, sensors=tuple(filled), notices=notices)


def _with_a_sink_at_each_station(scenario: Scenario, unrouted_w: float | None) -> Scenario:
    def nearest(sensor: Sensor) -> Station:
        return min(scenario.stations, key=lambda station: math.dist(station.place, (sensor.x, sensor.y)))

    filled: dict[str, Sensor] = {}
    notices = scenario.notices
    for station in scenario.stations:
        own = tuple(sensor for sensor in scenario.sensors if nearest(sensor) is station)
        part = with_radio_consumption(replace(scenario, sensors=own, stations=(station,), notices=()), unrouted_w)
        filled |= {sensor.id: sensor for sensor in part.sensors}
        notices += part.notices
    return replace(scenario, sensors=tuple(filled[sensor.id] for sensor in scenario.sensors), notices=notices)
