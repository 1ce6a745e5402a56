"""The same field with other chargers, and stations, so that a buyer sees what saves a robot."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from gcha_ros.dispatch.policy.replan import padded
from gcha_ros.dispatch.settings import Margins
from gcha_ros.errors import InputError, NoPlanError
from gcha_ros.limits import MAX_STATIONS
from gcha_ros.model.plan import Plan
from gcha_ros.model.presets import PRESETS
from gcha_ros.model.scenario import Charger, Scenario
from gcha_ros.planning.options import PlanOptions, Progress
from gcha_ros.planning.placing import count_places, with_placed_stations
from gcha_ros.planning.solve import find_unservable, solve
from gcha_ros.report.words import counted

# The charger's key, its name, its unit, that unit in SI, and the factors to try.
_CHANGES = (
    ("power_w", "Charging power", "W", 1.0, (0.5, 1.25, 1.5, 2.0)),
    ("speed_mps", "Speed", "m/s", 1.0, (0.5, 2.0)),
    ("battery_j", "Battery", "kJ", 1e3, (0.5, 2.0)),
)
# A swap by hand, in s; the best coil that is tried; and up to how many stations are always tried.
_SWAP_S, _BEST_EFFICIENCY, _STATIONS = 120.0, 0.9, 3


class Variant(NamedTuple):
    """`outcome` is a plan, or why there is none."""

    change: str
    outcome: Plan | str


def attempt(scenario: Scenario, options: PlanOptions, margins: Margins | None) -> Plan | str:
    try:
        careful = padded(scenario, margins)
        unservable = find_unservable(careful, relays=options.method == "gcha-plus")
        return str(unservable[0]) if unservable else solve(careful, options)
    except (InputError, NoPlanError) as error:
        return str(error)


def _other_chargers(charger: Charger) -> Iterator[tuple[str, dict[str, Any]]]:
    for key, name, unit, size, factors in _CHANGES:
        for factor in factors:
            value = getattr(charger, key) * factor
            yield f"{name} × {factor:g}: {value / size:,.4g} {unit}", {key: value}
    efficiency = min(1.5 * charger.efficiency, _BEST_EFFICIENCY)
    if efficiency > charger.efficiency:
        yield f"A stronger coil: {efficiency:.0%} of the power arrives", {"efficiency": efficiency}
    if charger.recharge_w:
        for factor in (2, 4):
            yield (
                f"A faster dock, × {factor}: {factor * charger.recharge_w:,.4g} W",
                {"recharge_w": factor * charger.recharge_w},
            )
        swap_s = charger.swap_s or _SWAP_S
        yield f"Swapping batteries, in {swap_s:g} s", {"recharge_w": None, "swap_s": swap_s}
    for name, preset in PRESETS.items():
        if name != charger.preset:
            yield f"{preset.robot} (preset {name})", asdict(charger.as_preset(name))


def what_if(scenario: Scenario, options: PlanOptions, margins: Margins | None, progress: Progress) -> list[Variant]:
    changes, variants = list(_other_chargers(scenario.charger)), []
    for k, (words, change) in enumerate(changes):
        progress("what if", k / len(changes))
        try:
            outcome = attempt(replace(scenario, charger=replace(scenario.charger, **change)), options, margins)
        except InputError as error:
            outcome = str(error)
        variants.append(Variant(words, outcome))
    return variants


def by_stations(scenario: Scenario, options: PlanOptions, margins: Margins | None, progress: Progress) -> list[Variant]:
    """The fleet against the number of stations, each time placed anew."""
    given, places = len(scenario.every_station), count_places(scenario)
    counts = sorted(
        k for k in {*range(1, _STATIONS + 1), given - 1, given, given + 1} if 0 < k <= min(places, MAX_STATIONS)
    )
    variants = []
    for k, count in enumerate(counts):
        progress("stations", k / len(counts))
        placed = scenario.with_stations_of(with_placed_stations(padded(scenario, margins), count))
        variants.append(Variant(f"{counted(count, 'station')}, well placed", attempt(placed, options, margins)))
    return variants
