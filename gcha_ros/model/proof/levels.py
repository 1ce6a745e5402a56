"""Whether a sensor stays above its reserve for ever, under charges that repeat."""

from __future__ import annotations

import math
from functools import partial

from gcha_ros.limits import MAX_QUANTITY
from gcha_ros.model.proof import taper, year
from gcha_ros.model.proof.basics import MOST_OF_A_BATTERY, RELATIVE, Failure, Task, allowance, first_overrun, overfull
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.sensor import Sensor

_CYCLES = 3
_MOST_CYCLES_APART = 1000
_LONG_NIGHT = ", once the end of summer time has made a night longer"

Stops = list[tuple[float, float]]
"""The arrival and the length of each charge in a cycle."""


def lowest_energy_j(scenario: Scenario, sensor: Sensor, stops: Stops, cycle_s: float) -> float | Failure:
    """It starts as full as a robot may make it."""
    rate_w = min(scenario.charger.delivered_w * sensor.coil_share, sensor.max_charge_w or math.inf)
    weather = scenario.weather
    if weather and sensor.planned_w and (sensor.panel_w or not weather.is_mild(sensor.min_charge_c).all()):
        return _through_the_year(scenario, sensor, rate_w, stops, cycle_s)
    outcome = _as_a_tank(scenario, sensor, rate_w, stops, cycle_s)
    if isinstance(outcome, Failure) or sensor.taper_from >= sensor.charge_to or not (stops and sensor.planned_w):
        return outcome
    settled_s, dock_s = max(stops)[0], scenario.charger.stop_overhead_s
    charges = [(arrive_s + dock_s, charge_s) for arrive_s, charge_s in _unrolled(stops, cycle_s, settled_s)]
    first = sum(start_s < settled_s + dock_s for start_s, _ in charges)
    cycle = charges[first : first + len(stops)]
    lowest_j, fails_s = taper.lowest_level(sensor, rate_w, charges[:first], cycle, cycle_s)
    if fails_s < math.inf:
        return _below_reserve(sensor, fails_s, ": its cell takes less as it fills")
    if (lowest_j := lowest_j - _extra_j(scenario, sensor)) < sensor.reserve_j - MOST_OF_A_BATTERY * sensor.usable_j:
        return _below_reserve(sensor, settled_s, _LONG_NIGHT)
    return lowest_j


def _through_the_year(
    scenario: Scenario, sensor: Sensor, rate_w: float, stops: Stops, cycle_s: float
) -> float | Failure:
    def deepest(power_w: float, drain_w: float) -> float | Failure:
        # This tank cannot run empty, however far apart the first charges lie.
        capacity_j = min(2 * drain_w * (max(stops)[0] + (_CYCLES + 1) * cycle_s) + sensor.capacity_j, MAX_QUANTITY)
        tank = Sensor(sensor.id, 0, 0, drain_w, capacity_j, 0)
        outcome = _as_a_tank(scenario, tank, power_w, stops, cycle_s)
        return outcome if isinstance(outcome, Failure) else capacity_j - outcome

    def swing_j(power_w: float, drain_w: float) -> float:
        outcome = deepest(power_w, drain_w)
        return math.inf if isinstance(outcome, Failure) else outcome

    if stops and isinstance(clash := deepest(rate_w, 0.0), Failure):
        return clash
    assert scenario.weather
    charging = math.fsum(charge_s for _, charge_s in stops) / cycle_s
    lowest_j = year.lowest_level_j(sensor, scenario.weather, rate_w, charging, swing_j)
    if lowest_j < sensor.reserve_j - MOST_OF_A_BATTERY * sensor.usable_j:
        why = "its visits are not proven to make up for" if stops else "no trip visits it, and it cannot last through"
        return _below_reserve(sensor, 0.0, f" at some time of the year: {why} the darkest weeks and the frosts")
    return lowest_j


def _below_reserve(sensor: Sensor, time_s: float, why: str = "") -> Failure:
    return Failure(time_s, f"sensor {sensor.id!r} falls below its reserve of {sensor.reserve_j:g} J{why}", sensor.id)


def _extra_j(scenario: Scenario, sensor: Sensor) -> float:
    """From the end of summer time until it begins again, a sensor may lack what it used in the extra hour."""
    return sensor.planned_w * scenario.hours.summer_time.shift_s if scenario.hours else 0.0


def _as_a_tank(scenario: Scenario, sensor: Sensor, delivered_w: float, stops: Stops, cycle_s: float) -> float | Failure:
    """Follow the sensor's deficit until its charges repeat; from then on only the balance of a cycle matters."""
    drain_w, dock_s, extra_j = sensor.planned_w, scenario.charger.stop_overhead_s, _extra_j(scenario, sensor)
    below_reserve = partial(_below_reserve, sensor)
    if not stops:
        return below_reserve(sensor.usable_j / drain_w, ": no trip visits it") if drain_w else sensor.capacity_j
    settled_s = max(stops)[0]
    if settled_s - min(stops)[0] > _MOST_CYCLES_APART * cycle_s:
        text = f"the first charges of sensor {sensor.id!r} lie more than {_MOST_CYCLES_APART} cycles apart"
        return Failure(settled_s + dock_s, text, sensor.id)
    unrolled = _unrolled(stops, cycle_s, settled_s)
    # With one stop a cycle it has one robot, whose own timetable is checked.
    clash = None
    if len(stops) > 1:
        clash = first_overrun([Task(arrive_s, dock_s + charge_s) for arrive_s, charge_s in unrolled], cycle_s)
        if clash is None and overfull([dock_s + charge_s for _, charge_s in stops], cycle_s):
            clash = len(unrolled) - 2
    deficit_j = deepest_j = end_s = 0.0
    troughs: list[tuple[float, float]] = []
    for k, (arrive_s, charge_s) in enumerate(unrolled):
        if clash is not None and k > clash:
            text = f"sensor {sensor.id!r} has two chargers at once: the one before stays until {end_s:,.1f} s"
            return Failure(arrive_s, text, sensor.id)
        start_s = arrive_s + dock_s
        allowed_j = sensor.usable_j + allowance(
            sensor.usable_j + drain_w * start_s, MOST_OF_A_BATTERY * sensor.usable_j
        )
        deficit_j += drain_w * (start_s - end_s)
        if deficit_j > allowed_j:
            return below_reserve(start_s - (deficit_j - sensor.usable_j) / drain_w)
        deepest_j = max(deepest_j, deficit_j)
        troughs.append((start_s, deficit_j))
        deficit_j = max(0.0, deficit_j - (delivered_w - drain_w) * charge_s)
        end_s = start_s + charge_s
        if deficit_j > allowed_j:
            return below_reserve(end_s - (deficit_j - sensor.usable_j) / (drain_w - delivered_w))
    loss_j = drain_w * cycle_s - delivered_w * math.fsum(charge_s for _, charge_s in stops)
    if loss_j > drain_w * cycle_s * RELATIVE:
        times_s = []
        for start_s, trough_j in troughs[-len(stops) :]:
            cycles = max(1, math.floor((sensor.usable_j - trough_j) / loss_j) + 1)
            times_s.append(start_s + cycles * cycle_s - (trough_j + cycles * loss_j - sensor.usable_j) / drain_w)
        return below_reserve(min(times_s), f": each cycle gives it {loss_j:.4g} J less than it uses")
    if deepest_j + extra_j > allowed_j:
        deepest_s = max(troughs, key=lambda trough: trough[1])[0]
        return below_reserve(deepest_s, _LONG_NIGHT)
    return sensor.capacity_j * sensor.charge_to - deepest_j - extra_j


def _unrolled(stops: Stops, cycle_s: float, settled_s: float) -> Stops:
    """Every stop until two whole cycles after the last one has first begun."""
    repeats = _CYCLES + int((settled_s - min(stops)[0]) // cycle_s)
    until_s = settled_s + (_CYCLES - 1) * cycle_s
    every = ((arrive_s + k * cycle_s, charge_s) for k in range(repeats) for arrive_s, charge_s in stops)
    return sorted(stop for stop in every if stop[0] <= until_s)
