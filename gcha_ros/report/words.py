"""The answer in words and colours, for the terminal and the report alike."""

from __future__ import annotations

from gcha_ros.dispatch.settings import Margins
from gcha_ros.ground.geo import to_longitude_latitude
from gcha_ros.ground.points import Point
from gcha_ros.model.plan import Plan
from gcha_ros.model.presets import PRESETS
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.verifier import Verdict

# One for each charger, the same in every picture. Red and green are left to the sensors' charge.
COLOURS = ("#1f6fc4", "#ef7d10", "#8e4fc7", "#12a5b8", "#d6459b", "#8c564b", "#9a9a14", "#243b6b", "#6f7f8f", "#7fb2f0")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def headline(plan: Plan) -> str:
    verb = "keeps" if plan.fleet_size == 1 else "keep"
    return f"{counted(plan.fleet_size, 'charger')} {verb} {counted(len(plan.scenario.sensors), 'sensor')} alive"


def in_this_weather(scenario: Scenario) -> str:
    """The condition of a proof with weather."""
    return "" if scenario.weather is None else " in this weather, if visits wait while it is too cold to charge"


def minimality(plan: Plan) -> str:
    if plan.proven_minimal:
        return f"proven minimal: the lower bound is {plan.lower_bound:,}"
    return f"a gap of {plan.fleet_size - plan.lower_bound:,} to the lower bound of {plan.lower_bound:,}"


def margin_words(margins: Margins) -> str:
    return f"{margins.consumption:.0%} more consumption and {margins.speed:.0%} less speed"


def place_words(scenario: Scenario, place: Point) -> str:
    """In degrees too, if the field has them."""
    in_metres = f"x {place.x:,.1f}, y {place.y:,.1f}"
    if scenario.origin is None:
        return in_metres
    longitude, latitude = to_longitude_latitude(scenario.origin, place)
    return f"latitude {latitude:.6f}, longitude {longitude:.6f} ({in_metres})"


def least_driving(plan: Plan) -> str:
    least_m, share = plan.least_travel_m_per_day, plan.least_travel_m_per_day / max(plan.travel_m_per_day, 1e-9)
    least = f"{least_m // 100 / 10:,.1f} km" if least_m >= 1000 else f"{int(least_m)} m"
    return f"no fleet of {plan.fleet_size:,} can drive less than {least} a day, which is {share:.0%} of this plan's"


def thinnest_margin(plan: Plan, verdict: Verdict) -> str:
    if verdict.lowest_sensor is None or verdict.lowest_energy_j is None:
        return "there are no sensors"
    sensor = plan.scenario.sensors[plan.scenario.index[verdict.lowest_sensor]]
    text = f"sensor {sensor.id!r} falls to {verdict.lowest_energy_j:,.0f} J (reserve {sensor.reserve_j:,.0f} J)"
    return text + (f", {duration(verdict.lowest_energy_j / sensor.planned_w)} from empty" if sensor.planned_w else "")


def duration(seconds: float) -> str:
    for unit, length_s in (("days", 86_400), ("h", 3_600), ("min", 60)):
        if seconds >= 2 * length_s:
            return f"{seconds / length_s:,.1f} {unit}"
    return f"{seconds:.0f} s"


def where_it_goes(plan: Plan) -> tuple[dict[str, float], dict[str, float]]:
    """The shares of the mean robot's day, and of its energy. Recharging includes swapping."""

    def shares(parts: list[dict[str, float]]) -> dict[str, float]:
        total = sum(sum(part.values()) for part in parts)
        return {key: sum(part[key] for part in parts) / total for key in parts[0]} if total else {}

    return shares([load.day_s for load in plan.workloads]), shares([load.day_j for load in plan.workloads])


def listed_shares(shares: dict[str, float]) -> str:
    return ", ".join(f"{key} {share:.0%}" for key, share in shares.items())


def assumed(scenario: Scenario) -> str:
    charger = scenario.charger
    sentences = [
        f"Each charger drives at {charger.speed_mps:g} m/s for {charger.move_j_per_m:g} J/m, holds "
        f"{charger.battery_j / 1000:,g} kJ with {charger.reserve_j / 1000:,g} kJ in reserve, and draws "
        f"{charger.power_w:g} W to deliver {charger.delivered_w:g} W.",
        f"Docking takes {charger.stop_overhead_s:g} s, and a battery swap {charger.swap_s:g} s.",
    ]
    if charger.idle_w:
        sentences.append(f"It draws {charger.idle_w:g} W all the time that it is out.")
    if charger.recharge_w:
        sentences.append(f"It recharges at {charger.recharge_w:g} W.")
    if preset := PRESETS.get(charger.preset or ""):
        sentences.append(f"Its figures are for a {preset.robot}, from {preset.source}. Estimated: {preset.estimated}.")
    if scenario.hours:
        sentences.append(f"It may be out from {scenario.hours}; time 0 is a Monday's midnight.")
    total_w = sum(sensor.planned_w for sensor in scenario.sensors)
    return " ".join([*sentences, f"The sensors start full, and draw {total_w:,.4g} W in all."])
