"""What goes wrong in a simulation. The dispatcher is told none of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.checks import require_range
from gcha_ros.errors import InputError, some
from gcha_ros.formats.values import number, suggestion
from gcha_ros.model.plan import DAY_S
from gcha_ros.model.scenario import Scenario

# The faults by the kind of their values: shares, true figures over declared ones, ranges of shares, and lists of
# events, each with an example.
SHARES = ("noise", "report_loss", "gauge_step", "gauge_noise", "gauge_glitch", "gauge_bias")
FACTORS = ("drive_cost", "robot_battery")
RANGES = ("start_energy", "coil_share")
EVENTS = {
    "fail": "charger_2@3.5",
    "surge": "s12@3.5",
    "stuck": "s12@3.5 or s12@3.5=1",
    "dead_coil": "s12@3.5",
    "stall": "charger_2@3.5",
}
_OF_BATTERIES = (*SHARES[2:], *RANGES, "surge", "stuck", "dead_coil")
DESCRIPTIONS = {
    "noise": "Consumption and speed wander within this share either way.",
    "report_loss": "The share of battery reports that is lost.",
    "gauge_step": "Readings come in steps of this share of capacity.",
    "gauge_noise": "Readings have a normal error of this deviation, as a share of capacity.",
    "gauge_glitch": "The share of readings that says empty or full.",
    "gauge_bias": "Each gauge is off by up to this share, and reads this much higher during and just after a charge.",
    "start_energy": "Low and high: sensors start at random shares of their capacity.",
    "coil_share": "Low and high: each sensor takes a fixed, random share of the rated power.",
    "fail": "CHARGER@DAY: it stops dead.",
    "surge": "SENSOR@DAY: its consumption doubles.",
    "stuck": "SENSOR@DAY or SENSOR@DAY=SHARE: its gauge stays at its last value, or at that share.",
    "dead_coil": "SENSOR@DAY: it takes no more charge.",
    "stall": "CHARGER@DAY: it stays online and takes goals, and every drive fails.",
    "drive_cost": "Each metre takes this many times the declared energy of a robot.",
    "robot_battery": "A robot's battery holds this many times the declared energy.",
}


@dataclass(frozen=True)
class Faults:
    """Each is a flag of `gcha simulate`; docs/command-line.md says what it does."""

    seed: int = 0
    noise: float = 0.0
    fail: Sequence[str] = ()
    surge: Sequence[str] = ()
    report_loss: float = 0.0
    start_energy: tuple[float, float] | None = None
    gauge_step: float = 0.0
    gauge_noise: float = 0.0
    gauge_glitch: float = 0.0
    gauge_bias: float = 0.0
    stuck: Sequence[str] = ()
    coil_share: tuple[float, float] | None = None
    dead_coil: Sequence[str] = ()
    stall: Sequence[str] = ()
    drive_cost: float = 1.0
    robot_battery: float = 1.0

    def __post_init__(self) -> None:
        require_range("seed", self.seed, 0)
        require_range("noise", self.noise, 0, 0.9)
        for name in SHARES[1:]:
            require_range(name.replace("_", " "), getattr(self, name), 0, 1)
        for name in FACTORS:
            require_range(name.replace("_", " "), getattr(self, name), 0.25, 4)
        for name, least in zip(RANGES, (0, 0.01), strict=True):
            if (pair := getattr(self, name)) is not None:
                words = name.replace("_", " ")
                if len(pair) != 2:
                    raise InputError(f"{name} takes two numbers, the lowest and the highest")
                require_range(f"the lowest {words}", pair[0], least, 1)
                require_range(f"the highest {words}", pair[1], pair[0], 1)
                object.__setattr__(self, name, (float(pair[0]), float(pair[1])))
        for name in EVENTS:
            if isinstance(getattr(self, name), str):
                object.__setattr__(self, name, (getattr(self, name),))
            self._events(name)

    def _events(self, kind: str) -> list[tuple[float, str, float]]:
        """In order: when, who, and the share that a stuck gauge reads, or NaN."""
        events, flag = [], kind.replace("_", "-")
        for text in getattr(self, kind):
            name, _, when = text.rpartition("@")
            day, has_share, given = when.partition("=") if kind == "stuck" else (when, "", "")
            if not name:
                raise InputError(f"{flag} takes NAME@DAY, such as {EVENTS[kind]}, not {text!r}")
            require_range(f"the day of {flag} {text}", number(day, f"the day of {flag} {text}"), 0)
            share = number(given, f"the share of {flag} {text}") if has_share else math.nan
            if has_share:
                require_range(f"the share of {flag} {text}", share, 0, 1)
            events.append((number(day, "day") * DAY_S, name, share))
        return sorted(events)

    def of_chargers(self, kind: str, chargers: Sequence[str] | None) -> dict[str, float]:
        """When each first meets this fault. With no fleet given, names are not checked."""
        times_s: dict[str, float] = {}
        for time_s, name, _ in self._events(kind):
            name = f"charger_{name}" if name.isdigit() else name
            if chargers is not None and name not in chargers:
                raise InputError(f"cannot {kind} {name!r}: the fleet is {some(chargers) or 'empty'}")
            times_s.setdefault(name, time_s)
        return times_s

    def of_sensors(self, kind: str, scenario: Scenario) -> list[tuple[float, int, float]]:
        events = self._events(kind)
        for _, name, _ in events:
            if name not in scenario.index:
                verb = {"surge": "surge", "stuck": "stick the gauge of", "dead_coil": "break the coil of"}[kind]
                raise InputError(f"cannot {verb} {name!r}: there is no such sensor; {suggestion(name, scenario.index)}")
        return [(time_s, scenario.index[name], share) for time_s, name, share in events]

    def check(self, scenario: Scenario, chargers: Sequence[str]) -> None:
        for kind in ("fail", "stall"):
            self.of_chargers(kind, chargers)
        for kind in ("surge", "stuck", "dead_coil"):
            self.of_sensors(kind, scenario)

    def refuse_those_of_batteries(self) -> None:
        """Batteries of a user's own take the place of the parts that these faults strike."""
        if given := [name for name in _OF_BATTERIES if getattr(self, name)]:
            raise InputError(f"{some(given)} cannot be used with batteries of your own; build that fault into them")

    def coil_shares(self, scenario: Scenario) -> Floats:
        """Each sensor's true share."""
        if self.coil_share is None:
            return np.array([sensor.coil_share for sensor in scenario.sensors], dtype=float)
        return np.random.default_rng([self.seed, 2]).uniform(*self.coil_share, len(scenario.sensors))
