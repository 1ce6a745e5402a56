"""What goes wrong in a simulation. The dispatcher is told none of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from gcha_ros.checks import require_range
from gcha_ros.errors import InputError, some
from gcha_ros.formats.values import number, suggestion
from gcha_ros.model.plan import DAY_S
from gcha_ros.model.scenario import Scenario


@dataclass(frozen=True)
class Faults:
    """`fail` holds CHARGER@DAY, and `surge` holds SENSOR@DAY: from then on that sensor draws twice as much.

    `start_energy` is a range of shares of capacity to start from, in place of each sensor's `energy_j`.
    """

    seed: int = 0
    noise: float = 0.0
    fail: Sequence[str] = ()
    surge: Sequence[str] = ()
    report_loss: float = 0.0
    start_energy: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        require_range("seed", self.seed, 0)
        require_range("noise", self.noise, 0, 0.9)
        require_range("report loss", self.report_loss, 0, 1)
        if self.start_energy:
            require_range("the lowest start energy", self.start_energy[0], 0, 1)
            require_range("the highest start energy", self.start_energy[1], self.start_energy[0], 1)
        _events(self.fail, "fail", "charger_2@3.5")
        _events(self.surge, "surge", "s12@3.5")

    def failures_s(self, chargers: Sequence[str]) -> dict[str, float]:
        times_s: dict[str, float] = {}
        for time_s, name in _events(self.fail, "fail", ""):
            name = f"charger_{name}" if name.isdigit() else name
            if name not in chargers:
                raise InputError(f"cannot fail {name!r}: the fleet is {some(chargers) or 'empty'}")
            times_s.setdefault(name, time_s)
        return times_s

    def surges_s(self, scenario: Scenario) -> list[tuple[float, int]]:
        events = _events(self.surge, "surge", "")
        for _, name in events:
            if name not in scenario.index:
                raise InputError(f"cannot surge {name!r}: there is no such sensor; {suggestion(name, scenario.index)}")
        return [(time_s, scenario.index[name]) for time_s, name in events]


def _events(texts: Sequence[str], flag: str, example: str) -> list[tuple[float, str]]:
    events = []
    for text in texts:
        name, _, day = text.rpartition("@")
        if not name:
            raise InputError(f"{flag} takes NAME@DAY, such as {example}, not {text!r}")
        require_range(f"the day of {flag} {text}", number(day, f"the day of {flag} {text}"), 0)
        events.append((number(day, "day") * DAY_S, name))
    return sorted(events)
