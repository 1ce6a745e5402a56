"""Proves, without time steps, that a plan works for ever. docs/model.md has the argument."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from gcha_ros.model.plan import Plan
from gcha_ros.model.proof.basics import Failure
from gcha_ros.model.proof.levels import lowest_energy_j
from gcha_ros.model.proof.robots import dock_failures, schedule_failures

# Later than this, a float cannot tell the times within one cycle apart.
_MOST_CYCLES_IN = 1_000_000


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
    """Check every charger, every sensor and every station's docks for all time."""
    verdict = verify_but_for_docks(plan)
    if verdict.ok and (overbooked := dock_failures(plan)):
        return Verdict(min(overbooked.values(), key=lambda failure: failure.time_s))
    return verdict


def verify_but_for_docks(plan: Plan) -> Verdict:
    scenario = plan.scenario
    scenario.require_consumption()
    malformed = next(_form_failures(plan), None)
    if malformed:
        return Verdict(malformed)
    failures = [failure for schedule in plan.chargers for failure in schedule_failures(scenario, schedule)]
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
        outcome = lowest_energy_j(scenario, sensor, its_stops, cycle_s)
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
