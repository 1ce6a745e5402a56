"""What the weather says of this time of year. It is a typical year and no forecast, so no hour of it is relied on."""

from __future__ import annotations

import math

import numpy as np

from gcha_ros.arrays import Floats, Mask
from gcha_ros.dispatch.estimate.calendar import Calendar
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.weather import COLDEST_C, HOUR_S
from gcha_ros.planning.seasons import SUPPLIES, depth_alone_j, feels_the_weather, needs_j, needs_no_robot, net_w

# In days. A frost may come this much sooner or later than in the typical year.
_EITHER_WAY = 30
# Of what its panel leaves it in the worst week: a sensor that needs no robot gets one if it falls below this share.
_WORSE_THAN_TYPICAL = 0.8
# In multiples of its drain. A fleet with time to spare can supply each sensor with at least one of these in mild
# hours, and then need not keep it so full. It counts on this share of its time for that.
_AMPLE, _OF_ITS_TIME = (0.0, 1.0, 2.0, 4.0), 0.8
# In hours: how long a frost is taken to last where there is no weather, and the most sun that is counted at once.
_LONG_FROST_H, _MOST_SUN_H = 168, 720


class Season:
    """`frost_s` is the longest time for which the cold alone is expected to keep each sensor from charging."""

    def __init__(self, scenario: Scenario, tanks: Scenario, calendar: Calendar) -> None:
        sensors, weather = scenario.sensors, scenario.weather
        self._weather, self._calendar = weather, calendar
        self._coldest_c = np.array([COLDEST_C if s.min_charge_c is None else s.min_charge_c for s in sensors])
        self._panel_w = np.array([s.panel_w * s.panel_share if weather else 0.0 for s in sensors])
        self._most_w = np.array([s.max_charge_w or math.inf for s in sensors])
        self.has_panel: Mask = self._panel_w > 0
        self.frost_s = np.where(self._coldest_c > COLDEST_C, _LONG_FROST_H * HOUR_S, 0.0)
        self.highest_floor_j = np.full(len(sensors), math.inf)
        self._felt = [i for i, sensor in enumerate(sensors) if feels_the_weather(sensor, weather)]
        self.matters = bool(self._felt)
        if weather is None:
            return
        self._lowest_c = -_most_about_each_day(-weather.air_c)
        for limit_c in np.unique(self._coldest_c):
            self.frost_s[self._coldest_c == limit_c] = weather.longest_frost_h(limit_c) * HOUR_S
        self._needs_j = np.zeros((len(_AMPLE), len(self._lowest_c), len(self._felt)), dtype=np.float32)
        self._supplies = np.ones((len(_AMPLE), len(sensors)))
        for k, i in enumerate(self._felt):
            sensor, tank = sensors[i], tanks.sensors[i]
            if needs_no_robot(sensor, weather):
                left_j = sensor.capacity_j - sensor.reserve_j - depth_alone_j(sensor, weather)
                self.highest_floor_j[i] = sensor.reserve_j + _WORSE_THAN_TYPICAL * left_j
                self._supplies[:, i] = 0.0
                continue
            planned = tank.planned_w / sensor.planned_w
            if needs_j(net_w(sensor, weather, tank.planned_w)).max() > sensor.usable_j:
                planned = SUPPLIES[-1]  # no plan can keep it, so it gets all that any could give
            self._supplies[:, i] = np.maximum(_AMPLE, planned)
            for step, supply in enumerate(self._supplies[:, i]):
                year_j = needs_j(net_w(sensor, weather, supply * sensor.planned_w))
                self._needs_j[step, :, k] = _most_about_each_day(np.minimum(year_j, sensor.usable_j))

    @property
    def needs_no_robot(self) -> Mask:
        return self.highest_floor_j < math.inf

    def _day(self, now_s: float) -> int:
        assert self._weather
        return int(self._calendar.hour_of(self._weather, now_s) % len(self._weather) // 24)

    def needs_j(self, now_s: float, work: Floats, robots: int) -> Floats:
        """What each sensor must hold above its reserve, to last through the worst weather of these weeks.

        `work` is the share of a robot's time that it takes to supply each with its drain.
        """
        step = max(int(np.count_nonzero(self._supplies @ work <= _OF_ITS_TIME * robots)) - 1, 0)
        needs = np.zeros(len(work))
        needs[self._felt] = self._needs_j[step, self._day(now_s)]
        return needs

    def may_freeze(self, now_s: float) -> Mask:
        """Those for which it can be too cold to charge just now. With no weather, that is any that has a limit."""
        if self._weather is None or not math.isfinite(now_s):
            return self._coldest_c > COLDEST_C
        return self._coldest_c > self._lowest_c[self._day(now_s)]

    def sun_j(self, from_s: float, until_s: float) -> Floats:
        """What each panel typically gives between these times."""
        weather, sun_j = self._weather, np.zeros(len(self._panel_w))
        assert weather
        last = self._calendar.hour_of(weather, until_s)
        first = last - min((until_s - from_s) / HOUR_S, _MOST_SUN_H)
        for hour in range(math.floor(first), math.ceil(last)):
            if sun := weather.sun[hour % len(weather)]:
                watts = np.minimum(self._panel_w * sun, self._most_w)
                is_mild = weather.air_c[hour % len(weather)] >= self._coldest_c
                sun_j += watts * is_mild * (min(last, hour + 1) - max(first, hour)) * HOUR_S
        return sun_j


def _most_about_each_day(hourly: Floats) -> Floats:
    daily = np.maximum.reduceat(hourly, np.arange(0, len(hourly), 24))
    days = np.arange(len(daily))[:, None] + np.arange(-_EITHER_WAY, _EITHER_WAY + 1)
    return daily[days % len(daily)].max(axis=1)
