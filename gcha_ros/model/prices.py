"""What things cost, as the user gives it. All are in one currency, and none has a default."""

from __future__ import annotations

from dataclasses import asdict, dataclass

from gcha_ros.checks import require_positive, require_range


@dataclass(frozen=True)
class Prices:
    """`robot`, `station` and `dock` are each paid once, and `upkeep` for each robot in each year.

    `battery_swap` is what it costs to have a person change one sensor's battery. Costs are added up over `years`.
    """

    robot: float | None = None
    station: float | None = None
    dock: float | None = None
    upkeep: float | None = None
    battery_swap: float | None = None
    years: float | None = None

    def __post_init__(self) -> None:
        for key, value in self.given().items():
            require_range(key, value, 0)
        if self.years is not None:
            require_positive("years", self.years, 100)

    def given(self) -> dict[str, float]:
        return {key: value for key, value in asdict(self).items() if value is not None}

    def besides_a_robot(self) -> float:
        """What is priced of the dock and the upkeep that each robot brings with it."""
        return (self.dock or 0.0) + (self.upkeep or 0.0) * (self.years or 0.0)
