"""The year, month by month. It is worked out from the plan's own argument, and not simulated."""

from __future__ import annotations

import calendar
from typing import NamedTuple

import numpy as np

from gcha_ros.model.scenario import Scenario
from gcha_ros.model.weather import HOUR_S, Weather
from gcha_ros.planning.seasons import deficits_j, feels_the_weather, net_w
from gcha_ros.planning.tanks import tanks_of
from gcha_ros.report.tables import Row, table

_HEADERS = ("Month", "Sun, kWh/m² a day", "Hours of frost", "Lowest battery", "Hours of charging a day")


class Month(NamedTuple):
    """`lowest` is a share of the capacity of `sensor`. `charging_h` is for all robots together."""

    number: int
    sun_kwh_m2: float
    frost_h: int
    lowest: float
    sensor: str
    charging_h: float


def months(scenario: Scenario, weather: Weather) -> list[Month]:
    """The lowest battery is that of the sensors which the weather affects, just before a visit that is due."""
    lowest, whose, robots = np.ones(len(weather)), np.full(len(weather), -1), np.zeros(len(weather))
    for i, (sensor, tank) in enumerate(zip(scenario.sensors, tanks_of(scenario).sensors, strict=True)):
        rate_w = scenario.charger.delivered_w * tank.coil_share
        if not feels_the_weather(sensor, weather):
            robots += sensor.planned_w / rate_w
            continue
        lacks_j = deficits_j(net_w(sensor, weather, tank.planned_w))
        if not np.isfinite(lacks_j).all():
            lacks_j = np.full(len(weather), sensor.capacity_j)
        level = np.maximum((tank.reserve_j if tank.planned_w else sensor.capacity_j) - lacks_j, 0) / sensor.capacity_j
        whose, lowest = np.where(level < lowest, i, whose), np.minimum(level, lowest)
        supplied_w = net_w(sensor, weather) - (lacks_j - np.roll(lacks_j, 1)) / HOUR_S
        robots += np.clip(supplied_w, 0, tank.planned_w) / rate_w
    limits_c = [sensor.min_charge_c for sensor in scenario.sensors if sensor.min_charge_c is not None]
    frost, found = ~weather.is_mild(max(limits_c, default=0.0)), []
    for number in np.unique(weather.months).tolist():
        hours = np.flatnonzero(weather.months == number)
        worst = hours[lowest[hours].argmin()]
        name = scenario.sensors[whose[worst]].id if whose[worst] >= 0 else ""
        sun, work = (24 * float(column[hours].mean()) for column in (weather.sun, robots))
        found.append(Month(number, sun, int(frost[hours].sum()), float(lowest[worst]), name, work))
    return found


def year_section(scenario: Scenario) -> str:
    """Empty where there is no weather."""
    if scenario.weather is None:
        return ""
    rows = months(scenario, scenario.weather)
    most = Month(*(max(column) for column in zip(*rows, strict=True)))
    lines = []
    for month in rows:
        lowest = f"{month.lowest:.0%} ({month.sensor})" if month.sensor else ""
        cells = (f"{month.sun_kwh_m2:.1f}", month.frost_h, lowest, f"{month.charging_h:.1f}")
        bars = (
            _bar(month.sun_kwh_m2, most.sun_kwh_m2, "#ffe9a8"),
            _bar(month.frost_h, most.frost_h, "#cfe6fa"),
            _bar(month.lowest if month.sensor else 0, 1, "#d3efd8"),
            _bar(month.charging_h, most.charging_h, "#e4dcf3"),
        )
        lines.append(Row(calendar.month_name[month.number], cells, styles=bars))
    return (
        '<h2>The year</h2>\n<p class="quiet">The lowest battery is the least that the plan allows, among the sensors '
        "that sun or frost affects. A running fleet keeps them fuller. The other figures of this report, and the "
        "schedule below, are for the hardest weeks.</p>\n"
        f"{table('year', _HEADERS, lines)}"
    )


def _bar(value: float, most: float, colour: str) -> str:
    share = value / most if most else 0.0
    return f"background: linear-gradient(to left, {colour} {share:.0%}, transparent 0)"
