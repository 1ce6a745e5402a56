"""Sensor batteries with the habits of real ones, for `gcha_ros.simulate(..., batteries=...)`.

The dispatcher is told none of them. Each strikes every sensor, unless it says otherwise.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection

import numpy as np

from gcha_ros import Scenario

HOUR_S, DAY_S = 3600.0, 86_400.0
# The closed loop was designed with these in view.
KNOWN = {
    "misaligned": "a visit gives 80 to 100%, and one in twenty nothing",
    "day_night": "1.7 times the drain by day, and 0.3 by night",
    "frost": "no charge from midnight to 08:00, from day 3 on",
    "hand_swap": "a third draw 1.5 times, and get a full battery on day 5",
    "half_scale": "a third of the gauges read half",
    "narrow": "a third of the gauges span 70 to 100%",
    "taper": "the last fifth charges ever more slowly",
    "aged": "batteries hold 70 to 100%",
    "solar": "a third have a panel, which is dark on days 5 to 8",
}
# These were written once the design stood. Bursts, blackout, crossed, late and held then led to changes in it.
UNFORESEEN = {
    "bursts": "about every third day, a sensor spends a fifth of its battery in an hour",
    "blackout": "half the radios are silent on days 3 to 5, while they draw 1.3 times",
    "fouling": "coils lose 4% of their power each day",
    "cold_snap": "on day 4 every battery loses a fifth of its capacity, and that much energy",
    "weekend": "two days in seven draw 1.8 times",
    "heat": "a third take no charge from 11:00 to 16:00",
    "rerouting": "every other day, a tenth of the sensors trade their drains",
    "drift": "gauges gain 4% a day, until a battery is full",
    "crossed": "two pairs of gauges report under each other's name",
    "late": "every reading is an hour old",
    "held": "each gauge measures every six hours, and repeats that in between",
    "flat": "a third of the gauges show 45 to 60% for the middle four fifths of a battery",
    "trickle": "a battery under a quarter takes a fifth of the power",
}


class RoughBatteries:
    """Its gauges give whole per cents."""

    def __init__(self, scenario: Scenario, effects: Collection[str], seed: int) -> None:
        count, self._effects, self._index = len(scenario.sensors), set(effects), scenario.index
        self._random, self._visits = np.random.default_rng([seed, 7]), np.random.default_rng([seed, 8])
        self._rated_w = scenario.charger.delivered_w
        self._usual_w = np.array([sensor.planned_w for sensor in scenario.sensors])
        self._full_j = np.array([sensor.capacity_j for sensor in scenario.sensors])
        self._struck, self._silent = self._random.random(count) < 1 / 3, self._random.random(count) < 0.5
        if "aged" in effects:
            self._full_j *= self._random.uniform(0.7, 1, count)
        self._held_j, self._drift = self._full_j.copy(), np.zeros(count)
        self._lowest_j = self._held_j.copy()
        self._now_s, self._hour, self._aims = 0.0, -1, {}
        self._on_their_way: deque[tuple[float, np.ndarray]] = deque()
        self._measured, self._measures_s = np.ones(count), np.linspace(0, 6 * HOUR_S, count)

    def _next_hour(self) -> None:
        """Sets this hour's drains, and does what happens at its start."""
        self._hour += 1
        has, random, count = self._effects.__contains__, self._random, len(self._held_j)
        day, clock = divmod(self._hour, 24)
        if has("rerouting") and self._hour % 48 == 30:
            some = random.choice(count, count // 10, replace=False)
            self._usual_w[some] = self._usual_w[np.roll(some, 1)]
        if has("hand_swap") and self._hour == 5 * 24 + 10:
            self._held_j[self._struck] = self._full_j[self._struck]
        if has("cold_snap") and self._hour == 4 * 24 + 3:
            self._held_j, self._full_j = self._held_j - self._full_j / 5, self._full_j * 0.8
        factor = np.ones(count)
        if has("day_night"):
            factor *= 1.7 if 7 <= clock < 19 else 0.3
        if has("hand_swap"):
            factor[self._struck] *= 1.5
        if has("weekend") and day % 7 >= 5:
            factor *= 1.8
        if has("blackout") and 3 <= day < 6:
            factor[self._silent] *= 1.3
        if has("solar") and not 5 <= day < 9:
            factor[self._struck] -= 3 * max(0.0, math.sin(math.pi * (clock - 5.5) / 12))
        self._drain_w = self._usual_w * factor
        if has("bursts"):
            self._drain_w += np.where(random.random(count) < 1 / 72, self._full_j / 5 / HOUR_S, 0.0)
        if has("drift"):
            self._drift += 0.04 / 24

    def _taken_w(self, i: int) -> float:
        has, (day, clock) = self._effects.__contains__, divmod(self._hour, 24)
        if (has("frost") and day >= 3 and clock < 8) or (has("heat") and self._struck[i] and 11 <= clock < 16):
            return 0.0
        watts = self._rated_w * self._aims[i] * (0.96 ** (self._now_s / DAY_S) if has("fouling") else 1)
        if has("taper"):
            watts *= min(max(5 * (1 - self._held_j[i] / self._full_j[i]), 0.05), 1)
        if has("trickle") and self._held_j[i] < self._full_j[i] / 4:
            watts /= 5
        return watts

    def _aim(self) -> float:
        if "misaligned" not in self._effects:
            return 1.0
        return self._visits.uniform(0.8, 1) if self._visits.random() > 0.05 else 0.0

    def advance(self, until_s: float, coils: Collection[str]) -> None:
        charged = sorted(self._index[name] for name in coils)
        self._aims = {i: self._aims[i] if i in self._aims else self._aim() for i in charged}
        while self._now_s < until_s:
            if self._now_s >= (self._hour + 1) * HOUR_S:
                self._next_hour()
            end_s = min(until_s, (self._hour + 1) * HOUR_S)
            if charged and self._effects & {"taper", "trickle"}:
                end_s = min(end_s, self._now_s + 120)
            net_w = -self._drain_w
            for i in charged:
                net_w[i] += self._taken_w(i)
            self._held_j = np.minimum(self._held_j + net_w * (end_s - self._now_s), self._full_j)
            self._lowest_j = np.minimum(self._lowest_j, self._held_j)
            self._held_j, self._now_s = np.maximum(self._held_j, 0.0), end_s
        if "drift" in self._effects:
            self._drift[self._held_j > 0.99 * self._full_j] = 0

    def readings(self) -> np.ndarray:
        has, shares = self._effects.__contains__, self._held_j / self._full_j + self._drift
        if has("half_scale"):
            shares[self._struck] /= 2
        if has("narrow"):
            shares[self._struck] = 0.7 + 0.3 * shares[self._struck]
        if has("crossed"):
            shares[:4] = shares[[1, 0, 3, 2]]
        if has("flat"):
            shares[self._struck] = np.interp(shares[self._struck], (0, 0.1, 0.9, 1), (0, 0.45, 0.6, 1))
        if has("late"):
            self._on_their_way.append((self._now_s + HOUR_S, shares))
            while len(self._on_their_way) > 1 and self._on_their_way[1][0] <= self._now_s:
                self._on_their_way.popleft()
            shares = self._on_their_way[0][1].copy()
        if has("held"):
            is_due = self._measures_s <= self._now_s
            self._measured[is_due] = shares[is_due]
            self._measures_s[is_due] += 6 * HOUR_S
            shares = self._measured.copy()
        if has("blackout") and 3 <= self._now_s / DAY_S < 6:
            shares[self._silent] = math.nan
        return np.minimum(shares, 1).round(2)

    def energy_j(self) -> np.ndarray:
        """A battery that has run empty between two looks stays so for the summary."""
        return np.where(self._lowest_j < 0, 0.0, self._held_j)
