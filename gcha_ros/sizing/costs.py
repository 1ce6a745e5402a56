"""What a fleet costs over the years, beside other ways to keep the same sensors alive. No price is made up."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from gcha_ros.dispatch.settings import Margins
from gcha_ros.errors import InputError, NoPlanError
from gcha_ros.model.hours import DAY_S
from gcha_ros.model.presets import PRESETS
from gcha_ros.model.prices import Prices
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.sensor import Sensor
from gcha_ros.model.weather import HOUR_S, Weather
from gcha_ros.planning.options import PlanOptions
from gcha_ros.planning.seasons import needs_no_robot, net_w
from gcha_ros.sizing.layouts import layouts

_YEAR_S = 365.25 * DAY_S
# The coil and the sensors' batteries that are compared are this many times the given ones. Over the year, the panel
# gives this many times what the mean sensor draws.
_LARGER = 2


@dataclass(frozen=True)
class Alternative:
    """The same field with one change, by its plan and the same spares. It has had no trials.

    `total` leaves out the price of the change itself, and is None for another robot. The change pays if it costs less
    than `worth_up_to` for each `unit`. `why_not` says why there are no figures.
    """

    change: str
    unit: str
    robots: int | None = None
    stations: int | None = None
    total: float | None = None
    worth_up_to: float | None = None
    by_hand: float | None = None
    why_not: str = ""


@dataclass(frozen=True)
class Cost:
    """`total` adds up `parts`, and leaves out what is `unpriced`. A figure is None if a price for it is missing.

    `by_hand` is for a person who swaps each battery just before it is empty, `swaps_a_year` times in all.
    """

    years: float | None
    total: float
    parts: dict[str, float]
    unpriced: tuple[str, ...]
    swaps_a_year: float
    by_hand: float | None
    robots_are_worth_it: bool | None
    pays_back_years: float | None
    alternatives: tuple[Alternative, ...] = ()


class Change(NamedTuple):
    """`scenario` is the changed one, or why there is none. `unit` is what the change is bought for."""

    words: str
    unit: str
    scenario: Scenario | str
    is_another_robot: bool = False


def cost_of(scenario: Scenario, robots: int, stations: int, docks: int) -> Cost:
    prices, years = scenario.prices, scenario.prices.years
    counts = {"robot": robots, "station": stations, "dock": docks}
    parts = {key: count * price for key, count in counts.items() if (price := getattr(prices, key)) is not None}
    bought, swaps = sum(parts.values()), swaps_a_year(scenario)
    if prices.upkeep is not None and years is not None:
        parts["upkeep"] = robots * prices.upkeep * years
    total, unpriced = sum(parts.values()), tuple(key for key in (*counts, "upkeep") if key not in parts)
    by_hand = worth_it = pays_back_years = None
    if prices.battery_swap is not None:
        saved_a_year = swaps * prices.battery_swap - robots * (prices.upkeep or 0.0)
        if prices.robot is not None and saved_a_year > 0:
            pays_back_years = bought / saved_a_year
        by_hand = None if years is None else swaps * prices.battery_swap * years
        # What is not priced can only add to the robots' side, so a verdict against them holds without it.
        if saved_a_year < 0 or (by_hand is not None and total > by_hand):
            worth_it = False
        elif by_hand is not None and prices.robot is not None:
            worth_it = True
    return Cost(years, total, parts, unpriced, swaps, by_hand, worth_it, pays_back_years)


def swaps_a_year(scenario: Scenario) -> float:
    """At the typical consumption, where a sensor has both that and a highest one."""
    typical = (s if s.consumption_w is None else replace(s, consumption_max_w=None) for s in scenario.sensors)
    return sum(_swaps_a_year(sensor, scenario.weather) for sensor in typical)


def _swaps_a_year(sensor: Sensor, weather: Weather | None) -> float:
    swing_j = sensor.capacity_j - sensor.reserve_j
    if weather is None or not sensor.panel_w:
        return sensor.planned_w * _YEAR_S / swing_j
    if needs_no_robot(sensor, weather):
        return 0.0
    lacking_j, swaps = 0.0, 0.0
    for lost_j in (net_w(sensor, weather) * HOUR_S).tolist():
        more, lacking_j = divmod(max(lacking_j + lost_j, 0.0), swing_j)
        swaps += more
    return (swaps + lacking_j / swing_j) * _YEAR_S / (len(weather) * HOUR_S)


def changes(scenario: Scenario) -> Iterator[Change]:
    charger = scenario.charger
    for name, preset in PRESETS.items():
        if name != charger.preset:
            yield Change(f"{preset.robot} ({name})", "robot", replace(scenario, charger=charger.as_preset(name)), True)
    stronger = replace(charger, power_w=_LARGER * charger.power_w)
    yield Change(f"a stronger coil, of {stronger.power_w:g} W", "robot", replace(scenario, charger=stronger))
    larger = tuple(map(_with_a_larger_battery, scenario.sensors))
    yield Change(f"larger sensor batteries, {_LARGER} times the size", "sensor", replace(scenario, sensors=larger))
    yield _with_panels(scenario)


def _with_a_larger_battery(sensor: Sensor) -> Sensor:
    """A limit that comes from the kind of cell grows with it."""
    is_its_own = sensor.max_charge_w != sensor.figures_of_its_cell().get("max_charge_w")
    return replace(
        sensor, capacity_j=_LARGER * sensor.capacity_j, max_charge_w=sensor.max_charge_w if is_its_own else None
    )


def _with_panels(scenario: Scenario) -> Change:
    if scenario.weather is None or not scenario.weather.sun.any():
        return Change("solar panels", "sensor", "they need the site's sun; give it with --set weather=FILE")
    needed_w = sum(s.planned_w / max(s.panel_share, 0.01) for s in scenario.sensors) / len(scenario.sensors)
    panel_w = float(f"{_LARGER * needed_w / scenario.weather.sun.mean():.2g}")
    sensors = tuple(replace(sensor, panel_w=sensor.panel_w + panel_w) for sensor in scenario.sensors)
    return Change(f"solar panels, {panel_w:g} W on each sensor", "sensor", replace(scenario, sensors=sensors))


def alternative(
    change: Change, margins: Margins, options: PlanOptions, most_stations: int | None, spares: int, instead_of: Cost
) -> Alternative:
    scenario = change.scenario
    if isinstance(scenario, str):
        return Alternative(change.words, change.unit, why_not=scenario)
    try:
        layout = min(layouts(scenario, margins, options, most_stations), key=lambda each: each.plan.fleet_size)
    except NoPlanError as error:
        return Alternative(change.words, change.unit, why_not=str(error.unservable[0] if error.unservable else error))
    except InputError as error:
        return Alternative(change.words, change.unit, why_not=str(error))
    robots = stations = 0
    if layout.plan.fleet_size:
        robots, stations = layout.plan.fleet_size + spares, len(layout.scenario.every_station)
    cost = cost_of(scenario, robots, stations, docks=robots)
    total = None if change.is_another_robot or scenario.prices.robot is None else cost.total
    worth_up_to = _worth_up_to(change, scenario.prices, cost, instead_of, robots, len(scenario.sensors))
    return Alternative(change.words, change.unit, robots, stations, total, worth_up_to, cost.by_hand)


def _worth_up_to(
    change: Change, prices: Prices, cost: Cost, instead_of: Cost, robots: int, sensors: int
) -> float | None:
    count = robots if change.unit == "robot" else sensors
    if prices.robot is None or not count:
        return None
    saved = (instead_of.total - cost.total) / count
    return max(saved + prices.robot if change.is_another_robot else saved, 0.0)
