"""The same field with other chargers, so that a buyer sees which upgrade saves a robot."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from gcha_ros.errors import InputError, NoPlanError
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.options import PlanOptions, Progress
from gcha_ros.planning.solve import solve

# The charger's key, its name, its unit, that unit in SI, and the factors to try.
_CHANGES = (
    ("power_w", "Charging power", "W", 1.0, (0.5, 1.25, 1.5, 2.0)),
    ("speed_mps", "Speed", "m/s", 1.0, (0.5, 2.0)),
    ("battery_j", "Battery", "kJ", 1e3, (0.5, 2.0)),
)


class Variant(NamedTuple):
    """`outcome` is a plan, or why there is none."""

    change: str
    outcome: Plan | str


def attempt(scenario: Scenario, options: PlanOptions) -> Plan | str:
    try:
        return solve(scenario, options)
    except NoPlanError as error:
        return str(error.unservable[0] if error.unservable else error)


def what_if(scenario: Scenario, options: PlanOptions, progress: Progress) -> list[Variant]:
    variants: list[Variant] = []
    for key, name, unit, size, factors in _CHANGES:
        for factor in factors:
            progress("what if", len(variants) / sum(len(change[-1]) for change in _CHANGES))
            value = getattr(scenario.charger, key) * factor
            try:
                outcome = attempt(replace(scenario, charger=replace(scenario.charger, **{key: value})), options)
            except InputError as error:
                outcome = str(error)
            variants.append(Variant(f"{name} × {factor:g}: {value / size:,.4g} {unit}", outcome))
    return variants
