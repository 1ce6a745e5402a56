"""What to buy, in whole sentences, for the terminal and the report alike."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator

from gcha_ros.errors import some
from gcha_ros.model.hours import DAY_S
from gcha_ros.model.presets import PRESETS
from gcha_ros.planning.seasons import feels_the_weather
from gcha_ros.report.words import counted, margin_words
from gcha_ros.sizing.answer import Sizing, StationToBuild
from gcha_ros.sizing.costs import Alternative, Cost

_WIDTH = 100
_DOUBT = 0.05
PRICED = {"robot": "robots", "station": "stations", "dock": "docks", "upkeep": "upkeep"}


def answer_lines(sizing: Sizing) -> Iterator[str]:
    """For the terminal."""
    for sentence in (*warnings(sizing), what_to_buy(sizing)):
        yield _wrapped(sentence)
    if sizing.stations:
        yield f"{what_to_build(sizing)}:"
        for station in sizing.stations:
            yield f"  {station.id}, at {station_place(station)}: {counted(station.docks, 'dock')}"
    paragraphs = [why_that_many(sizing), evidence(sizing), limits(sizing)] if sizing.buy else []
    for sentences in (*paragraphs, *([cost_sentences(sizing.cost)] if sizing.cost else [])):
        yield "\n" + _wrapped(" ".join(sentences))
    if sizing.cost and sizing.cost.alternatives:
        yield "These other ways go by their plans and the same spares. They had no trials, so size any that you favour:"
        for alternative in sizing.cost.alternatives:
            yield _wrapped(_alternative_sentence(alternative), "  ")
    if sizing.cost is None and sizing.buy:
        yield "\nFor the cost, and whether robots are worth it, give prices, as in"
        yield "  --set prices.robot=AMOUNT --set prices.battery_swap=AMOUNT --set prices.years=5"
    if sizing.notices:
        yield ""
    yield from (f"note: {notice}" for notice in sizing.notices)


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=2 * indent, break_on_hyphens=False)


def money(amount: float) -> str:
    """In whichever currency the prices were given."""
    return f"{amount:,.0f}" if amount >= 100 or amount == round(amount) else f"{amount:.2f}"


def warnings(sizing: Sizing) -> Iterator[str]:
    """What a buyer must read before the answer."""
    if (cost := sizing.cost) and cost.robots_are_worth_it is False:
        why = "their upkeep alone costs more than a person who swaps batteries by hand"
        if cost.by_hand is not None:
            why = (
                f"over {_years(cost.years)} they cost {money(cost.total)}, and a person who swaps batteries by hand "
                f"costs {money(cost.by_hand)}"
            )
        yield f"Robots are not worth it here: {why}. If you want them all the same, this is what it takes."
    if sizing.lost_ids:
        names = some([repr(name) for name in sizing.lost_ids])
        yield (
            f"No fleet that was tried kept every sensor alive. These ran empty in some trials of the fleet below, "
            f"which keeps all the others: {names}. Give them larger batteries, since more robots do not make them safe."
        )
    elif sizing.trials_with_a_loss:
        yield "No fleet that was tried got through every trial: a robot ran empty. Raise charger.reserve_j."


def what_to_buy(sizing: Sizing) -> str:
    if not sizing.buy:
        return "Buy no robot: no sensor needs one."
    preset = sizing.scenario.charger.preset
    kind = f" ({PRESETS[preset].robot})" if preset else ""
    spares = {0: "none is a spare", 1: "1 is a spare"}.get(sizing.spares, f"{sizing.spares:,} are spares")
    return f"Buy {counted(sizing.buy, 'robot')}{kind}, of which {spares}."


def what_to_build(sizing: Sizing) -> str:
    return f"Build {counted(len(sizing.stations), 'station')}, with {counted(sizing.docks, 'dock')} in all"


def station_place(station: StationToBuild) -> str:
    if station.latitude is None:
        return f"x {station.x:,.1f} m, y {station.y:,.1f} m"
    return f"latitude {station.latitude:.6f}, longitude {station.longitude:.6f}"


def why_that_many(sizing: Sizing) -> Iterator[str]:
    proof = f"the lower bound is {sizing.lower_bound:,}"
    if sizing.minimum == sizing.lower_bound:
        proof = "it is proven that no fewer will do"
    yield f"The mathematical minimum is {counted(sizing.minimum, 'robot')}, and {proof}."
    yield "That holds only if every figure is exact and nothing ever goes wrong."
    charger, asked = sizing.scenario.charger, sizing.plan.fleet_size
    yield (
        f"The running planner allows for {margin_words(sizing.margins)}, and keeps "
        f"{charger.reserve_j / charger.battery_j:.0%} of a robot's battery in reserve. It will ask for {asked:,}."
    )
    if sizing.lost_with_fewer_stations:
        yield "Each station needs a robot, but with fewer stations this many robots had a loss in a trial."
    if sizing.lost_with_one_fewer is not None:
        lost = counted(sizing.lost_with_one_fewer, "sensor") if sizing.lost_with_one_fewer else "a robot"
        yield f"Spares are for trouble: with a fleet of {sizing.buy - 1:,}, {lost} ran empty in a trial."
    elif not sizing.spares:
        yield "That many got through the trouble below with no spare."


def evidence(sizing: Sizing) -> Iterator[str]:
    trials = f"{counted(sizing.trials, 'simulated trial')} of {sizing.trial_days:g} days"
    if sizing.trials_with_a_loss:
        yield f"This fleet had a loss in {sizing.trials_with_a_loss:,} of {trials}."
    else:
        yield f"This fleet lost no sensor in {trials}, under the real dispatcher."
    troubles = list(trouble_words(sizing))
    yield f"Each trial had: {'; '.join(troubles)}." if troubles else "The trials had no trouble."


def trouble_words(sizing: Sizing) -> Iterator[str]:
    trouble, scenario = sizing.trouble, sizing.scenario
    if trouble.has_a_breakdown:
        yield f"{counted(trouble.robots_down, 'robot')} down for {trouble.down_days:g} days"
    if trouble.failed_charges:
        yield f"{trouble.failed_charges:.0%} of charges failing"
    if trouble.misalignment:
        yield f"charges up to {trouble.misalignment:.0%} weaker"
    if trouble.taper_from < 1:
        yield f"cells that taper above {trouble.taper_from:.0%}"
    if trouble.ageing:
        yield f"batteries that have lost up to {trouble.ageing:.0%} with age"
    if trouble.day_swing:
        yield f"drains {trouble.day_swing:.0%} higher by day and as much lower by night"
    if trouble.noise:
        yield f"drains and speeds that wander by {trouble.noise:.0%}"
    if any(feels_the_weather(sensor, scenario.weather) for sensor in scenario.sensors):
        yield "the site's weather, half the time in its hardest weeks"


def limits(sizing: Sizing) -> Iterator[str]:
    if not sizing.trials_with_a_loss:
        chance = math.ceil(100 * (1 - _DOUBT ** (1 / sizing.trials)))
        yield (
            f"That shows, with {1 - _DOUBT:.0%} confidence, that such a spell loses a sensor less than {chance}% of "
            "the time. It does not show that none is ever lost, nor what worse trouble would do."
        )
    scenario, trial_s = sizing.scenario, sizing.trial_days * DAY_S
    if outlasting := sum(0 < sensor.planned_w * trial_s < sensor.usable_j for sensor in scenario.sensors):
        yield f"A battery outlasts a trial in {outlasting:,} of the sensors, so for those only the plan is proof."
    if scenario.travel.straight and scenario.detour_factor == 1:
        yield "Robots are taken to drive in straight lines; if they cannot, give roads, a map or a detour_factor."
    charger = scenario.charger
    whose = "The robot's figures are estimated from its maker's, and the" if charger.preset else "The"
    yield (
        f"{whose} coil is taken to deliver {charger.delivered_w:g} W. No physical robot was tried, "
        "so measure one before you order them all."
    )


def _years(years: float | None) -> str:
    return "1 year" if years == 1 else f"{years:g} years"


def cost_sentences(cost: Cost) -> Iterator[str]:
    if cost.parts:
        parts = ", ".join(f"{PRICED[key]} {money(amount)}" for key, amount in cost.parts.items())
        period = f" over {_years(cost.years)}" if cost.years else ""
        yield f"This fleet costs {money(cost.total)}{period}: {parts}."
    if cost.unpriced:
        yield f"These are not counted, for want of a price: {', '.join(PRICED[key] for key in cost.unpriced)}."
    by_hand = f"By hand, a person would swap {cost.swaps_a_year:,.0f} batteries a year"
    if cost.by_hand is None:
        yield f"{by_hand}; prices.battery_swap and prices.years would give the cost of that."
    else:
        yield f"{by_hand}, which costs {money(cost.by_hand)} over {_years(cost.years)}."
    if cost.pays_back_years:
        yield f"The robots pay for themselves after {cost.pays_back_years:,.1f} years."


def when_it_pays(alternative: Alternative) -> str:
    if alternative.worth_up_to is None:
        return ""
    if not alternative.worth_up_to:
        return "saves nothing"
    return f"worth up to {money(alternative.worth_up_to)} a {alternative.unit}"


def _alternative_sentence(alternative: Alternative) -> str:
    if alternative.robots is None or alternative.stations is None:
        return f"{alternative.change}: {alternative.why_not}"
    parts = [f"{counted(alternative.robots, 'robot')} and {counted(alternative.stations, 'station')}"]
    if alternative.total is not None:
        parts.append(f"{money(alternative.total)} before its own price")
    parts.append(when_it_pays(alternative))
    if alternative.unit == "sensor" and alternative.by_hand is not None:
        parts.append(f"by hand {money(alternative.by_hand)}")
    return f"{alternative.change}: {'; '.join(filter(None, parts))}"
