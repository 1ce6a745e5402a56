"""What an operator can tune in the dispatcher."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from gcha_ros.checks import require_positive, require_range


class Margins(NamedTuple):
    """A plan is made for this share more consumption, and this share less speed."""

    consumption: float
    speed: float

    @classmethod
    def both(cls, margin: float) -> Margins:
        require_range("margin", margin, 0, 0.9)
        return cls(margin, margin)


@dataclass(frozen=True)
class DispatchSettings:
    """The planner node declares each of these as a parameter, and describes it."""

    closed_loop: bool = True
    consumption_margin: float = 0.0
    speed_margin: float = 0.0
    lead_time_s: float = 30.0
    start_delay_s: float = 0.0
    charger_timeout_s: float = 30.0
    goal_timeout_s: float = 5.0
    attempts: int = 3
    retry_wait_s: float = 10.0
    replan_interval_s: float = 10.0
    drift_interval_s: float = 21_600.0
    battery_resolution: float = 0.01
    stale_after_s: float = 3600.0
    unknown_consumption_w: float = 0.05
    charger_stations: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_range("consumption_margin", self.consumption_margin, 0, 10)
        require_range("speed_margin", self.speed_margin, 0, 0.95)
        require_range("attempts", self.attempts, 1, 100)
        require_positive("battery_resolution", self.battery_resolution, 0.25)
        for name in ("lead_time_s", "start_delay_s", "replan_interval_s", "drift_interval_s"):
            require_range(name, getattr(self, name), 0)
        for name in ("charger_timeout_s", "goal_timeout_s", "retry_wait_s", "stale_after_s", "unknown_consumption_w"):
            require_positive(name, getattr(self, name))

    @property
    def margins(self) -> Margins:
        return Margins(self.consumption_margin, self.speed_margin)
