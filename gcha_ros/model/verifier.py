"""Proves, without time steps, that a plan works for ever. docs/model.md has the argument."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from gcha_ros.model.plan import Plan, Schedule, Trip
from gcha_ros.model.scenario import Scenario, Sensor

# These allow for floating-point rounding and nothing else.
_RELATIVE = 1e-12
_TOLERANCE_S = 1e-6
_TOLERANCE_J = 1e-6
_CYCLES = 3
_MOST_CYCLES_APART = 1000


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


def verify(plan: Plan) -> Verdict:
    """Check every trip once, and every sensor for all time."""
    scenario = plan.scenario
    scenario.require_consumption()
    malformed = next(_form_failures(plan), None)
    if malformed:
        return Verdict(malformed)
    failures = [failure for schedule in plan.chargers for failure in _schedule_failures(scenario, schedule)]
    charges: list[list[tuple[float, float]]] = [[] for _ in scenario.sensors]
    cycles_s = [math.inf] * len(scenario.sensors)
    for schedule in plan.chargers:
        for trip in schedule.trips:
            for name, arrive_s, charge_s in trip.stops:
                i = scenario.index[name]
                if charges[i] and cycles_s[i] != schedule.cycle_s:
                    text = f"sensor {name!r} is shared by chargers whose cycle_s differ"
                    return Verdict(Failure(arrive_s, text, name, schedule.id))
                cycles_s[i] = schedule.cycle_s
                charges[i].append((arrive_s + scenario.charger.stop_overhead_s, charge_s))
    lowest: list[tuple[float, str]] = []
    for sensor, its_charges, cycle_s in zip(scenario.sensors, charges, cycles_s, strict=True):
        outcome = _lowest_energy_j(sensor, its_charges, cycle_s, scenario.charger.delivered_w)
        if isinstance(outcome, Failure):
            failures.append(outcome)
        else:
            lowest.append((outcome, sensor.id))
    if failures:
        return Verdict(min(failures, key=lambda failure: failure.time_s))
    if not lowest:
        return Verdict()
    # Many sensors fall to just their reserve. Of those, the hungriest has the least time left.
    energy_j, name = min(
        lowest, key=lambda low: (round(low[0], 2), -scenario.sensors[scenario.index[low[1]]].planned_w)
    )
    return Verdict(None, name, max(energy_j, 0.0))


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
        for number, trip in enumerate(schedule.trips, 1):
            where = f"{schedule.id}, trip {number}"
            if not (0 <= trip.depart_s < math.inf and 0 <= trip.return_s < math.inf):
                yield Failure(0, f"{where} has a time that is negative or no number", charger=schedule.id)
            for name, arrive_s, charge_s in trip.stops:
                if name not in plan.scenario.index:
                    yield Failure(trip.depart_s, f"{where} stops at unknown sensor {name!r}", name, schedule.id)
                if not (0 <= arrive_s < math.inf and 0 <= charge_s < math.inf):
                    text = f"{where} has a time at {name!r} that is negative or no number"
                    yield Failure(trip.depart_s, text, name, schedule.id)


def _schedule_failures(scenario: Scenario, schedule: Schedule) -> Iterator[Failure]:
    for number, trip in enumerate(schedule.trips, 1):
        where = f"{schedule.id}, trip {number}"
        for time_s, text in _trip_failures(scenario, trip):
            yield Failure(time_s, f"{where} {text}", charger=schedule.id)
        last = number == len(schedule.trips)
        next_s = schedule.trips[0].depart_s + schedule.cycle_s if last else schedule.trips[number].depart_s
        ready_s = trip.return_s + scenario.charger.swap_s
        if _after(ready_s, next_s):
            text = f"{where} is not back and swapped until {ready_s:,.1f} s, so it overlaps the next trip"
            yield Failure(next_s, text, charger=schedule.id)


def _trip_failures(scenario: Scenario, trip: Trip) -> Iterator[tuple[float, str]]:
    charger = scenario.charger
    legs_m = scenario.travel.legs_m([scenario.index[stop.sensor] for stop in trip.stops])
    leave_s = trip.depart_s
    for (name, arrive_s, charge_s), leg_m in zip([*trip.stops, (None, trip.return_s, 0.0)], legs_m, strict=True):
        if _after(leave_s + leg_m / charger.speed_mps, arrive_s):
            goal = "the station" if name is None else f"sensor {name!r}"
            yield leave_s, f"drives too fast: {leg_m:,.1f} m to {goal} in {arrive_s - leave_s:,.3f} s"
        leave_s = arrive_s + charger.stop_overhead_s + charge_s
    energy_j = charger.move_j_per_m * sum(legs_m) + charger.power_w * sum(stop.charge_s for stop in trip.stops)
    if energy_j > charger.usable_j * (1 + _RELATIVE) + _TOLERANCE_J:
        yield trip.depart_s, f"needs {energy_j:,.1f} J, and the battery has {charger.usable_j:,.1f} J to give"


def _after(a_s: float, b_s: float) -> bool:
    return a_s > b_s * (1 + _RELATIVE) + _TOLERANCE_S


def _lowest_energy_j(
    sensor: Sensor, charges: list[tuple[float, float]], cycle_s: float, delivered_w: float
) -> float | Failure:
    """Follow the sensor's deficit until its charges repeat; from then on only the balance of a cycle matters."""
    drain_w = sensor.planned_w

    def below_reserve(time_s: float, why: str = "") -> Failure:
        text = f"sensor {sensor.id!r} falls below its reserve of {sensor.reserve_j:g} J{why}"
        return Failure(time_s, text, sensor.id)

    if not charges:
        return below_reserve(sensor.usable_j / drain_w, ": no trip visits it") if drain_w else sensor.capacity_j
    allowed_j = sensor.usable_j * (1 + _RELATIVE) + _TOLERANCE_J
    deficit_j = deepest_j = end_s = 0.0
    last_cycle: list[tuple[float, float]] = []
    settled_s = max(charges)[0]
    if settled_s - min(charges)[0] > _MOST_CYCLES_APART * cycle_s:
        text = f"the first charges of sensor {sensor.id!r} lie more than {_MOST_CYCLES_APART} cycles apart"
        return Failure(settled_s, text, sensor.id)
    for start_s, charge_s in _unrolled(charges, cycle_s, settled_s):
        if _after(end_s, start_s):
            return Failure(start_s, f"sensor {sensor.id!r} has two chargers at once", sensor.id)
        deficit_j += drain_w * (start_s - end_s)
        if deficit_j > allowed_j + drain_w * start_s * _RELATIVE:
            return below_reserve(start_s - (deficit_j - sensor.usable_j) / drain_w)
        deepest_j = max(deepest_j, deficit_j)
        last_cycle.append((start_s, deficit_j))
        deficit_j = max(0.0, deficit_j - (delivered_w - drain_w) * charge_s)
        end_s = start_s + charge_s
        if deficit_j > allowed_j:
            return below_reserve(end_s - (deficit_j - sensor.usable_j) / (drain_w - delivered_w))
    loss_j = drain_w * cycle_s - delivered_w * math.fsum(charge_s for _, charge_s in charges)
    if loss_j > drain_w * cycle_s * _RELATIVE:
        times_s = []
        for start_s, trough_j in last_cycle[-len(charges) :]:
            cycles = max(1, math.floor((sensor.usable_j - trough_j) / loss_j) + 1)
            times_s.append(start_s + cycles * cycle_s - (trough_j + cycles * loss_j - sensor.usable_j) / drain_w)
        return below_reserve(min(times_s), f": each cycle gives it {loss_j:.4g} J less than it uses")
    return sensor.capacity_j - deepest_j


def _unrolled(charges: list[tuple[float, float]], cycle_s: float, settled_s: float) -> list[tuple[float, float]]:
    """Every charge until two whole cycles after the last one has first begun."""
    repeats = _CYCLES + int((settled_s - min(charges)[0]) // cycle_s)
    until_s = settled_s + (_CYCLES - 1) * cycle_s
    every = ((start_s + k * cycle_s, charge_s) for k in range(repeats) for start_s, charge_s in charges)
    return sorted(charge for charge in every if charge[0] <= until_s)
