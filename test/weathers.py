"""Made-up weather for tests."""

import math
from dataclasses import replace

from fields import field

from gcha_ros.model.weather import Weather

DAY_S = 86_400


def made_up(days=365, frosts=(), dark=()):
    """Each day has 4 kWh/m² and 10 °C, but for those in the spans of days `dark` and `frosts`."""

    def within(hour, spans):
        return any(24 * first <= hour < 24 * end for first, end in spans)

    hours = range(24 * days)
    sun = [0 if within(h, dark) else round(max(0, 520 * math.sin(math.pi * (h % 24 - 5.5) / 12))) for h in hours]
    return Weather(tuple(sun), tuple(-5 if within(h, frosts) else 10 for h in hours))


def with_keys(scenario, **keys):
    return replace(scenario, sensors=[replace(sensor, **keys) for sensor in scenario.sensors])


def outdoors(weather, *watts, **keys):
    rows = field(*((100, 20 * k, each) for k, each in enumerate(watts)))
    return replace(with_keys(rows, **keys), weather=weather)
