"""Seeded, connected random networks of the paper's kind."""

from __future__ import annotations

import numpy as np

from gcha_ros.checks import require_positive, require_range
from gcha_ros.errors import InputError
from gcha_ros.ground.points import Point
from gcha_ros.model.scenario import Scenario, require_sensor_count
from gcha_ros.model.sensor import Sensor
from gcha_ros.network.gpsr import route_to_sink
from gcha_ros.network.radio import consumption_w

TABLE_1_RATES_BPS = (1_000.0, 34_000.0)
DEMONSTRATION_RATES_BPS = (1_000.0, 100_000.0)
_WHOLE_DRAWS = 100
_DRAWS = 20_000


def generate(
    sensors: int,
    seed: int,
    rates_bps: tuple[float, float] = TABLE_1_RATES_BPS,
    side_m: float = 1000.0,
    range_m: float = 200.0,
) -> Scenario:
    """Uniform positions on a square, with sink and station at its centre.

    A network that is not connected is drawn again. In one too sparse for that, only the cut-off sensors are.
    """
    require_range("the number of sensors", sensors, 0)
    require_sensor_count(sensors)
    require_range("the seed", seed, 0)
    require_range("the lowest data rate", rates_bps[0], 0)
    require_range("the highest data rate", rates_bps[1], rates_bps[0])
    require_positive("the side of the square", side_m)
    require_positive("the radio range", range_m)
    random = np.random.default_rng([seed, sensors])
    centre = Point(side_m / 2, side_m / 2)
    xy = np.zeros((sensors, 2))
    again = list(range(sensors))
    for draw in range(max(_WHOLE_DRAWS, _DRAWS // (1 + sensors // 50))):
        xy[again] = random.uniform(0, side_m, (len(again), 2)).round(2)
        routes = route_to_sink(xy, centre, range_m)
        if not routes.unrouted():
            break
        again = routes.unrouted() if draw >= _WHOLE_DRAWS // (1 + sensors // 500) else again
    else:
        raise InputError(f"found no connected network of {sensors} sensors; shrink the square or raise the range")
    rates = random.uniform(*rates_bps, sensors).round()
    rows = zip(xy.tolist(), consumption_w(routes, rates).tolist(), rates.tolist(), strict=True)
    drawn = (
        Sensor(f"s{number}", x, y, float(f"{watts:.6g}"), data_rate_bps=rate)
        for number, ((x, y), watts, rate) in enumerate(rows, 1)
    )
    return Scenario(tuple(drawn), centre, radio_range_m=range_m)
