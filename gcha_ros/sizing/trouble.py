"""The ordinary trouble that a fleet meets in each trial. The dispatcher is told none of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from gcha_ros.checks import require_range
from gcha_ros.formats import values
from gcha_ros.model.hours import DAY_S
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.sensor import Sensor
from gcha_ros.sim.batteries import SimulatedBatteries
from gcha_ros.sim.faults import Faults

_GAUGE_STEP = 0.01
_DAWN_S = 6 * 3600.0
# A run of failed charges at one sensor is cut off before it gets rarer than this. A longer one amounts to a dead coil.
# No robot cures that, but a larger fleet would pass by its different luck, and so be bought for nothing.
_RAREST_RUN = 1e-4


@dataclass(frozen=True)
class Trouble:
    """docs/buying.md says what each of these does. A 0 turns one off, but for `taper_from`, where 1 does.

    A `report_period_s` of 0 stands for one that suits the batteries' lives.
    """

    robots_down: int = 1
    down_days: float = 3.0
    failed_charges: float = 0.05
    misalignment: float = 0.15
    taper_from: float = 0.8
    ageing: float = 0.2
    day_swing: float = 0.5
    noise: float = 0.1
    report_period_s: float = 0.0

    def __post_init__(self) -> None:
        require_range("trouble robots_down", self.robots_down, 0, 100)
        require_range("trouble down_days", self.down_days, 0, 365)
        for key in ("failed_charges", "misalignment", "ageing", "noise"):
            require_range(f"trouble {key}", getattr(self, key), 0, 0.9)
        for key in ("taper_from", "day_swing"):
            require_range(f"trouble {key}", getattr(self, key), 0, 1)
        if self.report_period_s:
            require_range("trouble report_period_s", self.report_period_s, 1, 7 * DAY_S)

    @classmethod
    def of(cls, changes: Mapping[str, object]) -> Trouble:
        given = values.mapping(dict(changes), "trouble", [field.name for field in fields(cls)])
        numbers = {key: values.number(value, f"trouble {key}") for key, value in given.items() if key != "robots_down"}
        robots_down = values.whole_number(given.get("robots_down", cls.robots_down), "trouble robots_down")
        return cls(robots_down, **numbers)

    @property
    def has_a_breakdown(self) -> bool:
        return self.robots_down > 0 and self.down_days > 0


class WornBatteries(SimulatedBatteries):
    """Batteries that have aged and taper, under coils that sometimes miss, with drains that vary."""

    def __init__(self, scenario: Scenario, trouble: Trouble, random: np.random.Generator) -> None:
        healths = random.uniform(1 - trouble.ageing, 1, len(scenario.sensors)).tolist()
        worn = (_worn(sensor, health, trouble) for sensor, health in zip(scenario.sensors, healths, strict=True))
        faults = Faults(int(random.integers(2**32)), trouble.noise, gauge_step=_GAUGE_STEP)
        super().__init__(replace(scenario, sensors=tuple(worn)), faults)
        self._trouble, self._random = trouble, random
        self._failures_in_a_row: Counter[str] = Counter()
        self._is_day, self._turn_s = False, _DAWN_S
        self._scale_drains(1 - trouble.day_swing)

    def advance(self, until_s: float, coils: Collection[str]) -> None:
        for name in sorted(set(coils) - self._coils):
            self._aims[name] = self._share_that_arrives(name)
        while self._turn_s <= until_s:
            super().advance(self._turn_s, coils)
            self._is_day, self._turn_s = not self._is_day, self._turn_s + DAY_S / 2
            self._scale_drains(1 + self._trouble.day_swing if self._is_day else 1 - self._trouble.day_swing)
        super().advance(until_s, coils)

    def _share_that_arrives(self, name: str) -> float:
        chance, in_a_row = self._trouble.failed_charges, self._failures_in_a_row[name] + 1
        if self._random.random() < chance and (in_a_row == 1 or chance**in_a_row >= _RAREST_RUN):
            self._failures_in_a_row[name] = in_a_row
            return 0.0
        self._failures_in_a_row[name] = 0
        return self._random.uniform(1 - self._trouble.misalignment, 1)


def _worn(sensor: Sensor, health: float, trouble: Trouble) -> Sensor:
    """A taper that was declared is kept."""
    taper_from = sensor.taper_from if sensor.taper_from < 1 else trouble.taper_from
    capacity_j = health * sensor.capacity_j
    return replace(sensor, capacity_j=capacity_j, reserve_j=0.0, energy_j=None, taper_from=taper_from)
