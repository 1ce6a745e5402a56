"""How long a robot waits, and how often it tries."""

from __future__ import annotations

from dataclasses import dataclass

from gcha_ros.checks import require_positive, require_range

# Each wait for something that keeps failing is this many times the last, and at most this long, in s.
_GROWTH, _LONGEST_WAIT_S = 2, 600.0


@dataclass(frozen=True)
class Limits:
    """A drive may take `drive_time_factor` times as long as at full speed, plus `drive_grace_s`."""

    attempts: int = 3
    retry_wait_s: float = 2.0
    drive_time_factor: float = 3.0
    drive_grace_s: float = 60.0
    coil_timeout_s: float = 5.0
    battery_timeout_s: float = 3600.0
    stand_tolerance_m: float = 0.5
    home_retry_s: float = 15.0

    def __post_init__(self) -> None:
        require_range("attempts", self.attempts, 1, 100)
        for name, value in vars(self).items():
            require_positive(name, value)

    def home_wait_s(self, failures: int) -> float:
        return float(min(self.home_retry_s * _GROWTH ** min(failures, 20), max(_LONGEST_WAIT_S, self.home_retry_s)))
