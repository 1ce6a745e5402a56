"""Metres a second that no fleet of some size can drive less than. docs/model.md has the proof.

Each set of sensors must be entered at some rate. A moat round each of many nested sets is a solution of the dual of
that linear programme, as long as no way crosses more moats than it is long. So any moats give a sound bound.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.ground.travel import Travel
from gcha_ros.planning.options import TimeLeft

MOST_SENSORS = 500
# Each try has rings round the stations, out to where this share of the energy is still to be carried, and so wide.
_RINGS = ((1.0, 0.0), (0.75, 1.0), (0.3, 0.85))
# The prices of a robot's idle time that are tried, as shares of the most that waiting at one sensor could save.
_PRICES = np.append(0.0, np.geomspace(1e-3, 1, 24))


class DrivingBound:
    """Each sensor takes `share` of a robot's time, lasts `lifetime_s`, and needs `trips_per_s` for its energy alone."""

    def __init__(self, travel: Travel, places: Ints, share: Floats, lifetime_s: Floats, trips_per_s: Floats) -> None:
        kept = np.argsort(lifetime_s, kind="stable")[:MOST_SENSORS]
        self._share, self._lifetime_s, self._trips_per_s = share[kept], lifetime_s[kept], trips_per_s[kept]
        travel, places = travel.either_way(), places[kept]
        stations = np.arange(travel.sensor_count, len(travel.points))
        self._home_m = travel.many(places[:, None], stations).min(axis=1)
        gaps_m = np.zeros((len(kept) + 1,) * 2)
        gaps_m[:-1, :-1] = travel.many(places[:, None], places)
        gaps_m[-1, :-1] = gaps_m[:-1, -1] = self._home_m
        self._gaps_m = gaps_m
        self._prices = _PRICES * 2 * float((self._home_m / self._lifetime_s).max(initial=0))
        self._values_mps = np.max([self._moats(gaps_m, *rings) for rings in _RINGS], axis=0)

    def metres_per_s(self, idle: float) -> float:
        """`idle` is the most robot time that is spent out and not charging. Waiting among sensors can save drives."""
        return max(float((self._values_mps - self._prices * idle).max()), 0.0)

    def solved_mps(
        self, idle: float, speed_mps: float, time_left: TimeLeft, is_enough: Callable[[float], bool] | None
    ) -> float:
        from gcha_ros.planning.driving_programme import DrivingProgramme

        needs = self._share, self._lifetime_s, self._trips_per_s
        return DrivingProgramme(self._gaps_m, *needs, idle, speed_mps).metres_per_s(time_left, is_enough)

    def _moats(self, gaps_m: Floats, beyond_share: float, most_width: float) -> Floats:
        order = np.argsort(-self._home_m, kind="stable")
        beyond = np.cumsum(self._trips_per_s[order])
        out_to_m = self._home_m[order][min(np.searchsorted(beyond, beyond_share * beyond[-1]), len(order) - 1)]
        ringed_m = np.append(np.minimum(self._home_m, out_to_m), 0.0)
        crossed_m = np.abs(ringed_m[:, None] - ringed_m)
        # One-way roads and maps need not keep to the triangle inequality.
        width = min(float((gaps_m[crossed_m > 1e-9] / crossed_m[crossed_m > 1e-9]).min(initial=1)), most_width)
        return 2 * width * float(ringed_m[:-1] @ self._trips_per_s) + self._grown(
            np.maximum(gaps_m - width * crossed_m, 0)
        )

    def _grown(self, left_m: Floats) -> Floats:
        """Moats grow round each sensor, and where two meet, round both, until they meet a station's set.

        Each grows as fast as its set must be entered. `left_m` less two sets' `grown_m` is what is left between them.
        Returns the moats' worth at each price. `spent` is the most that waiting at one sensor of a set would save.
        """
        count, prices = len(left_m), self._prices
        share, life_s, energy = (np.append(each, 0.0) for each in (self._share, self._lifetime_s, self._trips_per_s))
        rates = np.append(np.maximum((1 - self._share) / self._lifetime_s, self._trips_per_s), 0.0)
        top = rates.max()
        speeds, born, now = rates / top, np.zeros(count), 0.0
        starts_m, spent, worth = np.zeros(count), np.zeros((count, len(prices))), np.zeros(len(prices))
        np.fill_diagonal(left_m, math.inf)
        with np.errstate(divide="ignore", invalid="ignore"):
            meets = np.where(speeds[:, None] + speeds > 0, left_m / (speeds[:, None] + speeds), math.inf)
            soonest = meets.min(axis=1)
            while (first := soonest[a := int(soonest.argmin())]) < math.inf:
                b = int(meets[a].argmin())
                if meets[a, b] > first:
                    soonest[a] = meets[a, b]
                    continue
                now = max(now, first)
                for k in (a, b):
                    if speeds[k]:
                        width_m, by_life = 2 * speeds[k] * (now - born[k]), (1 - share[k]) / life_s[k]
                        worth += width_m * energy[k]
                        if by_life > energy[k]:
                            used_m = np.minimum(width_m, (prices - spent[k]) * life_s[k])
                            worth += used_m * (by_life - energy[k])
                            spent[k] += used_m / life_s[k]
                grown_m = starts_m + speeds * now
                row_m = np.minimum(left_m[a] - grown_m[a], left_m[b] - grown_m[b])
                row_m[a] = row_m[b] = math.inf
                left_m[a], left_m[:, a], left_m[:, b] = row_m, row_m, math.inf
                share[a], life_s[a], energy[a] = share[a] + share[b], min(life_s[a], life_s[b]), energy[a] + energy[b]
                speeds[a] = life_s[a] and max((1 - share[a]) / life_s[a], energy[a]) / top
                spent[a], born[a], starts_m[a] = np.maximum(spent[a], spent[b]), now, -speeds[a] * now
                times = np.where(speeds + speeds[a] > 0, now + (row_m - grown_m) / (speeds + speeds[a]), math.inf)
                meets[a], meets[:, a], meets[:, b] = times, times, math.inf
                soonest = np.minimum(soonest, times)
                soonest[a], soonest[b] = times.min(), math.inf
        return worth
