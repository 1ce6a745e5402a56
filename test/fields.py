"""Fields that many tests share."""

import math
import random
from dataclasses import replace
from functools import cache
from pathlib import Path

from hypothesis import strategies as st

import gcha_ros
from gcha_ros import Charger, Hours, Point, Scenario, Sensor, Station
from gcha_ros.network.generate import generate

ROOT = Path(__file__).parents[1]
DATA = ROOT / "test/data"
CASES = DATA / "cases"
RELEASE = DATA / "release"
RELEASES = [RELEASE / commit for commit in ("0006457", "f6c0228")]


def field(*rows, station=(0, 0), **charger):
    """Each row is x, y and watts."""
    return Scenario(tuple(Sensor(f"s{k}", *row) for k, row in enumerate(rows, 1)), Point(*station), Charger(**charger))


def ring(count, radius_m, watts, **charger):
    angles = [math.tau * k / count for k in range(count)]
    return field(*((radius_m * math.cos(a), radius_m * math.sin(a), watts) for a in angles), **charger)


@cache
def busy_field():
    """Forty sensors that need two chargers."""
    return generate(40, 1, (1e3, 1.7e5), side_m=700)


@cache
def busy_plan():
    return gcha_ros.plan(busy_field())


@st.composite
def scenarios(draw, least=0, recharging=False):
    """Servable, with every kind of overhead, twins, idle sensors and a sensor at the station."""
    chance = random.Random(draw(st.integers(0, 10**6)))
    charger = Charger(
        speed_mps=draw(st.sampled_from([0.8, 5])),
        battery_j=draw(st.sampled_from([30_000, 108_000, 500_000])),
        reserve_j=draw(st.sampled_from([0, 3_000])),
        stop_overhead_s=draw(st.sampled_from([0, 20])),
        swap_s=draw(st.sampled_from([0, 120])),
    )
    if recharging:
        charger = replace(
            charger, idle_w=draw(st.sampled_from([0, 3])), recharge_w=draw(st.sampled_from([None, 20, 200]))
        )
    sensors, place = [], (0, 0)
    for k in range(draw(st.integers(least, 14))):
        place = place if chance.random() < 0.15 else (chance.uniform(-400, 400), chance.uniform(-400, 400))
        watts = 0.0 if k >= least and chance.random() < 0.1 else 10 ** chance.uniform(-2.5, 0.3)
        sensors.append(Sensor(f"s{k}", *place, watts, chance.choice([5_000, 10_800]), chance.choice([0, 540])))
    return Scenario(tuple(sensors), Point(0, 0), charger, detour_factor=draw(st.sampled_from([1, 1.3])))


@cache
def real_field(count=12, hours=Hours("07:00", "19:00", timezone="Europe/Paris")):  # noqa: B008 - it is frozen
    """Two plots with a station each, Jackals, and sensors that last the night."""
    sensors, stations = [], []
    for k, x in enumerate((0, 1_200)):
        plot = generate(count, k, (1e3, 1.5e5), side_m=300)
        lasting = (replace(s, capacity_j=max(s.capacity_j, 540 + s.planned_w * 16 * 3600)) for s in plot.sensors)
        sensors += [replace(s, id=f"{'ab'[k]}{s.id}", x=s.x + x, data_rate_bps=None) for s in lasting]
        stations.append(Station("ab"[k], x + 150, 150, [(x + 150 + d, 152, 1.57) for d in range(3)]))
    return Scenario(sensors, Point(0, 0), Charger.of("jackal"), hours=hours, stations=stations)
