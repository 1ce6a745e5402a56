"""Proves, without time steps, that a plan works for ever. docs/model.md has the argument."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from gcha_ros.model.hours import Hours
from gcha_ros.model.plan import Plan, Schedule, Trip
from gcha_ros.model.scenario import Scenario, Sensor

# These allow for floating-point rounding and nothing else. See `_allowance`.
_RELATIVE = 1e-12
_ABSOLUTE = 1e-6
_MOST_OF_A_CYCLE = 1e-9
_MOST_OF_A_BATTERY = 1e-6
_CYCLES = 3
_MOST_CYCLES_APART = 1000
# Later than this, a float cannot tell the times within one cycle apart.
_MOST_CYCLES_IN = 1_000_000


@dataclass(frozen=True)
class Failure:
    """What goes wrong, and when, counted from the start of the plan."""

    time_s: float
    message: str
    sensor: str | None = None
    charger: str | None = None

    def __str__(self) -> str:
        return f"at {self.time_s:,.1f} s: {self.message}"


@dataclass(frozen=True)
class Verdict:
    """The earliest failure, or else the sensor that comes nearest to empty. True when the plan holds."""

    failure: Failure | None = None
    lowest_sensor: str | None = None
    lowest_energy_j: float | None = None

    @property
    def ok(self) -> bool:
        return self.failure is None

    def __bool__(self) -> bool:
        return self.ok


class _Task(NamedTuple):
    """Something that takes a robot or a sensor wholly, from `start_s` for `length_s`."""

    start_s: float
    length_s: float


def verify(plan: Plan) -> Verdict:
    """Check every charger and every sensor for all time."""
    scenario = plan.scenario
    scenario.require_consumption()
    malformed = next(_form_failures(plan), None)
    if malformed:
        return Verdict(malformed)
    failures = [failure for schedule in plan.chargers for failure in _schedule_failures(scenario, schedule)]
    stops: list[list[tuple[float, float]]] = [[] for _ in scenario.sensors]
    cycles_s = [math.inf] * len(scenario.sensors)
    for schedule in plan.chargers:
        for trip in schedule.trips:
            for name, arrive_s, charge_s in trip.stops:
                i = scenario.index[name]
                if stops[i] and cycles_s[i] != schedule.cycle_s:
                    text = f"sensor {name!r} is shared by chargers whose cycle_s differ"
                    return Verdict(Failure(arrive_s, text, name, schedule.id))
                cycles_s[i] = schedule.cycle_s
                stops[i].append((arrive_s, charge_s))
    lowest: list[tuple[float, float, str]] = []
    for sensor, its_stops, cycle_s in zip(scenario.sensors, stops, cycles_s, strict=True):
        outcome = _lowest_energy_j(scenario, sensor, its_stops, cycle_s)
        if isinstance(outcome, Failure):
            failures.append(outcome)
        else:
            lowest.append((outcome, sensor.planned_w, sensor.id))
    if failures:
        return Verdict(min(failures, key=lambda failure: failure.time_s))
    if not lowest:
        return Verdict()
    # Many sensors fall to just their reserve. Of those, the hungriest has the least time left.
    energy_j, _, name = min(lowest, key=lambda low: (round(low[0], 2), -low[1]))
    return Verdict(None, name, max(energy_j, 0.0))


def _allowance(value: float, most: float) -> float:
    """For rounding in a time or an energy. `most` keeps it far below the cycle or battery, however small that is."""
    return min(_ABSOLUTE + _RELATIVE * value, most)


def _first_overrun(tasks: list[_Task], cycle_s: float) -> int | None:
    """The first task that is not over when the next is to start. Lateness is carried on, and so allowed only once."""
    late_s = 0.0
    for k, (task, following) in enumerate(pairwise(tasks)):
        late_s = max(0.0, late_s + task.length_s - (following.start_s - task.start_s))
        if late_s > _allowance(following.start_s, _MOST_OF_A_CYCLE * cycle_s):
            return k
    return None


def _overfull(lengths_s: list[float], cycle_s: float) -> bool:
    """Lateness that is too small to see in one cycle would still grow from cycle to cycle."""
    return math.fsum(lengths_s) > cycle_s * (1 + _RELATIVE)


def _form_failures(plan: Plan) -> Iterator[Failure]:
    if plan.lower_bound > plan.fleet_size:
        yield Failure(0, f"the plan has {plan.fleet_size} chargers, below its own lower bound of {plan.lower_bound}")
    seen: set[str] = set()
    for schedule in plan.chargers:
        if schedule.id in seen:
            yield Failure(0, f"{schedule.id} has two timetables, and cannot be in two places", charger=schedule.id)
        seen.add(schedule.id)
        if not 0 < schedule.cycle_s < math.inf:
            yield Failure(0, f"{schedule.id} has cycle_s {schedule.cycle_s:g}", charger=schedule.id)
        elif (hours := plan.scenario.hours) and schedule.cycle_s % hours.period_s:
            text = f"has cycle_s {schedule.cycle_s:,.10g}, which with these hours must be a whole number of"
            yield Failure(0, f"{schedule.id} {text} {'weeks' if hours.days else 'days'}", charger=schedule.id)
        if plan.scenario.station_number(schedule.station) is None:
            text = "names no station" if schedule.station is None else f"has unknown station {schedule.station!r}"
            yield Failure(0, f"{schedule.id} {text}", charger=schedule.id)
        for number, trip in enumerate(schedule.trips, 1):
            where = f"{schedule.id}, trip {number}"
            if not (0 <= trip.depart_s < math.inf and 0 <= trip.return_s < math.inf):
                yield Failure(0, f"{where} has a time that is negative or no number", charger=schedule.id)
            elif trip.depart_s > _MOST_CYCLES_IN * schedule.cycle_s:
                text = f"{where} departs more than {_MOST_CYCLES_IN:,} cycles after the start"
                yield Failure(0, text, charger=schedule.id)
            for name, arrive_s, charge_s in trip.stops:
                if name not in plan.scenario.index:
                    yield Failure(trip.depart_s, f"{where} stops at unknown sensor {name!r}", name, schedule.id)
                if not (0 <= arrive_s < math.inf and 0 <= charge_s < math.inf):
                    text = f"{where} has a time at {name!r} that is negative or no number"
                    yield Failure(trip.depart_s, text, name, schedule.id)


def _schedule_failures(scenario: Scenario, schedule: Schedule) -> Iterator[Failure]:
    charger, cycle_s = scenario.charger, schedule.cycle_s
    travel = scenario.travel_from(schedule.station)
    tasks: list[_Task] = []
    # For each task: its trip, and the leg that it ends with, or None at the station.
    parts: list[tuple[int, tuple[float, str | None] | None]] = []
    for number, trip in enumerate(schedule.trips, 1):
        legs_m = travel.legs_m([scenario.index[stop.sensor] for stop in trip.stops])
        energy_j = charger.move_j_per_m * sum(legs_m) + charger.power_w * sum(stop.charge_s for stop in trip.stops)
        energy_j += charger.idle_w * max(trip.return_s - trip.depart_s, 0.0)
        if scenario.hours and (text := _outside_the_hours(scenario.hours, trip)):
            yield Failure(trip.depart_s, f"{schedule.id}, trip {number} {text}", charger=schedule.id)
        if energy_j - charger.usable_j > _allowance(charger.usable_j, _MOST_OF_A_BATTERY * charger.usable_j):
            text = f"needs {energy_j:,.1f} J, and the battery has {charger.usable_j:,.1f} J to give"
            yield Failure(trip.depart_s, f"{schedule.id}, trip {number} {text}", charger=schedule.id)
        recharge_s = energy_j / charger.recharge_w if charger.recharge_w else 0.0
        tasks += [*_legs(scenario, trip, legs_m), _Task(trip.return_s, charger.swap_s + recharge_s)]
        goals = [*(stop.sensor for stop in trip.stops), None]
        parts += [*((number, leg) for leg in zip(legs_m, goals, strict=True)), (number, None)]
    if not tasks:
        return
    k = _first_overrun([*tasks, _Task(tasks[0].start_s + cycle_s, 0.0)], cycle_s)
    if k is None and _overfull([task.length_s for task in tasks], cycle_s):
        k = len(tasks) - 1
    if k is not None:
        (number, leg), end_s = parts[k], tasks[k].start_s + tasks[k].length_s
        next_s = tasks[k + 1].start_s if k + 1 < len(tasks) else tasks[0].start_s + cycle_s
        if leg is None:
            refilled = "recharged" if charger.recharge_w else "swapped"
            time_s, text = next_s, f"is not back and {refilled} until {end_s:,.1f} s, so it overlaps the next trip"
        else:
            goal = "the station" if leg[1] is None else f"sensor {leg[1]!r}"
            time_s = end_s - leg[0] / charger.speed_mps if leg[0] < math.inf else tasks[k].start_s
            text = f"drives too fast: {leg[0]:,.1f} m to {goal} in {next_s - time_s:,.6g} s"
        yield Failure(time_s, f"{schedule.id}, trip {number} {text}", charger=schedule.id)


def _outside_the_hours(hours: Hours, trip: Trip) -> str:
    rounding_s = _allowance(trip.return_s, _MOST_OF_A_CYCLE * hours.period_s)
    open_s, close_s = hours.opening_at(trip.depart_s + rounding_s)
    if trip.depart_s < open_s - rounding_s:
        return f"leaves outside the hours of {hours}"
    return f"returns {trip.return_s - close_s:,.4g} s after the close at {hours.close}" * (
        trip.return_s > close_s + rounding_s
    )


def _legs(scenario: Scenario, trip: Trip, legs_m: list[float]) -> Iterator[_Task]:
    """Each leg, together with the stop that it leaves."""
    charger = scenario.charger
    yield _Task(trip.depart_s, legs_m[0] / charger.speed_mps)
    for stop, leg_m in zip(trip.stops, legs_m[1:], strict=True):
        yield _Task(stop.arrive_s, charger.stop_overhead_s + stop.charge_s + leg_m / charger.speed_mps)


def _lowest_energy_j(
    scenario: Scenario, sensor: Sensor, stops: list[tuple[float, float]], cycle_s: float
) -> float | Failure:
    """Follow the sensor's deficit until its charges repeat; from then on only the balance of a cycle matters."""
    drain_w, dock_s = sensor.planned_w, scenario.charger.stop_overhead_s
    delivered_w = scenario.charger.delivered_w * sensor.coil_share

    def below_reserve(time_s: float, why: str = "") -> Failure:
        text = f"sensor {sensor.id!r} falls below its reserve of {sensor.reserve_j:g} J{why}"
        return Failure(time_s, text, sensor.id)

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
        clash = _first_overrun([_Task(arrive_s, dock_s + charge_s) for arrive_s, charge_s in unrolled], cycle_s)
        if clash is None and _overfull([dock_s + charge_s for _, charge_s in stops], cycle_s):
            clash = len(unrolled) - 2
    deficit_j = deepest_j = end_s = 0.0
    troughs: list[tuple[float, float]] = []
    for k, (arrive_s, charge_s) in enumerate(unrolled):
        if clash is not None and k > clash:
            text = f"sensor {sensor.id!r} has two chargers at once: the one before stays until {end_s:,.1f} s"
            return Failure(arrive_s, text, sensor.id)
        start_s = arrive_s + dock_s
        allowed_j = sensor.usable_j + _allowance(
            sensor.usable_j + drain_w * start_s, _MOST_OF_A_BATTERY * sensor.usable_j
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
    if loss_j > drain_w * cycle_s * _RELATIVE:
        times_s = []
        for start_s, trough_j in troughs[-len(stops) :]:
            cycles = max(1, math.floor((sensor.usable_j - trough_j) / loss_j) + 1)
            times_s.append(start_s + cycles * cycle_s - (trough_j + cycles * loss_j - sensor.usable_j) / drain_w)
        return below_reserve(min(times_s), f": each cycle gives it {loss_j:.4g} J less than it uses")
    return sensor.capacity_j - deepest_j


def _unrolled(stops: list[tuple[float, float]], cycle_s: float, settled_s: float) -> list[tuple[float, float]]:
    """Every stop until two whole cycles after the last one has first begun."""
    repeats = _CYCLES + int((settled_s - min(stops)[0]) // cycle_s)
    until_s = settled_s + (_CYCLES - 1) * cycle_s
    every = ((arrive_s + k * cycle_s, charge_s) for k in range(repeats) for arrive_s, charge_s in stops)
    return sorted(stop for stop in every if stop[0] <= until_s)
