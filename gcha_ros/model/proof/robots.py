"""Whether each robot can drive its timetable, and finds a dock when it needs one."""

from __future__ import annotations

import math
from collections.abc import Iterator

from gcha_ros.model.hours import Hours
from gcha_ros.model.plan import Plan, Schedule, Trip
from gcha_ros.model.proof.basics import (
    MOST_OF_A_BATTERY,
    MOST_OF_A_CYCLE,
    Failure,
    Task,
    allowance,
    first_overrun,
    overfull,
)
from gcha_ros.model.proof.docks import Stay, overbooking
from gcha_ros.model.scenario import Scenario


def schedule_failures(scenario: Scenario, schedule: Schedule) -> Iterator[Failure]:
    charger, cycle_s = scenario.charger, schedule.cycle_s
    travel = scenario.travel_from(schedule.station)
    tasks: list[Task] = []
    # For each task: its trip, and the leg that it ends with, or None at the station.
    parts: list[tuple[int, tuple[float, str | None] | None]] = []
    docks_m = 2 * _way_to_dock_m(scenario, schedule)
    for number, (trip, leaves_s) in enumerate(_with_next_departures(schedule), 1):
        legs_m = travel.legs_m([scenario.index[stop.sensor] for stop in trip.stops])
        energy_j = _energy_j(scenario, schedule, trip)
        if scenario.hours and (text := _outside_the_hours(scenario.hours, trip)):
            yield Failure(trip.depart_s, f"{schedule.id}, trip {number} {text}", charger=schedule.id)
        if energy_j - charger.usable_j > allowance(charger.usable_j, MOST_OF_A_BATTERY * charger.usable_j):
            text = f"needs {energy_j:,.1f} J, and the battery has {charger.usable_j:,.1f} J to give"
            if docks_m:
                text += f"; that counts the {docks_m:,.1f} m from the station's farthest dock and back"
            yield Failure(trip.depart_s, f"{schedule.id}, trip {number} {text}", charger=schedule.id)
        stay_s = docks_m / charger.speed_mps + _docked_s(scenario, energy_j)
        stay_s += _lost_s(scenario, trip.return_s, leaves_s)
        tasks += [*_legs(scenario, trip, legs_m), Task(trip.return_s, stay_s)]
        goals = [*(stop.sensor for stop in trip.stops), None]
        parts += [*((number, leg) for leg in zip(legs_m, goals, strict=True)), (number, None)]
    if not tasks:
        return
    k = first_overrun([*tasks, Task(tasks[0].start_s + cycle_s, 0.0)], cycle_s)
    if k is None and overfull([task.length_s for task in tasks], cycle_s):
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
    rounding_s = allowance(trip.return_s, MOST_OF_A_CYCLE * hours.period_s)
    open_s, close_s = hours.opening_at(trip.depart_s + rounding_s)
    if trip.depart_s < open_s - rounding_s:
        return f"leaves outside the hours of {hours}"
    if trip.return_s > close_s + rounding_s:
        return f"returns {trip.return_s - close_s:,.4g} s after the close at {hours.close}"
    return ""


def _legs(scenario: Scenario, trip: Trip, legs_m: list[float]) -> Iterator[Task]:
    """Each leg, together with the stop that it leaves."""
    charger = scenario.charger
    yield Task(trip.depart_s, legs_m[0] / charger.speed_mps)
    for stop, leg_m in zip(trip.stops, legs_m[1:], strict=True):
        yield Task(stop.arrive_s, charger.stop_overhead_s + stop.charge_s + leg_m / charger.speed_mps)


def dock_failures(plan: Plan) -> dict[str, Failure]:
    """By the id of each station whose docks are overbooked. One that lists none has as many as it needs."""
    scenario, found = plan.scenario, {}
    for number, station in enumerate(scenario.every_station):
        schedules = [its for its in plan.chargers if scenario.station_number(its.station) == number and its.trips]
        if 0 < len(station.docks) < len(schedules):
            if failure := overbooking(station, [_stays(scenario, schedule) for schedule in schedules]):
                found[station.id] = failure
    return found


def _stays(scenario: Scenario, schedule: Schedule) -> list[Stay]:
    way_s, stays = _way_to_dock_m(scenario, schedule) / scenario.charger.speed_mps, []
    for trip, next_s in _with_next_departures(schedule):
        docked_s = _docked_s(scenario, _energy_j(scenario, schedule, trip))
        spare_s = next_s - trip.return_s - 2 * way_s - docked_s - _lost_s(scenario, trip.return_s, next_s)
        stays.append(Stay(trip.return_s + way_s, docked_s, spare_s, schedule.cycle_s))
    return stays


def _with_next_departures(schedule: Schedule) -> Iterator[tuple[Trip, float]]:
    departures_s = [trip.depart_s for trip in schedule.trips]
    following_s = departures_s[1:] + [first_s + schedule.cycle_s for first_s in departures_s[:1]]
    return zip(schedule.trips, following_s, strict=True)


def _way_to_dock_m(scenario: Scenario, schedule: Schedule) -> float:
    """A robot takes whichever dock is free, so it must manage the farthest."""
    station = scenario.every_station[scenario.station_number(schedule.station) or 0]
    return station.farthest_dock_m * scenario.detour_factor


def _energy_j(scenario: Scenario, schedule: Schedule, trip: Trip) -> float:
    """From the dock, and back on it."""
    charger, docks_m = scenario.charger, 2 * _way_to_dock_m(scenario, schedule)
    legs_m = scenario.travel_from(schedule.station).legs_m([scenario.index[stop.sensor] for stop in trip.stops])
    energy_j = charger.move_j_per_m * (sum(legs_m) + docks_m)
    energy_j += charger.power_w * sum(stop.charge_s for stop in trip.stops)
    return energy_j + charger.idle_w * (max(trip.return_s - trip.depart_s, 0.0) + docks_m / charger.speed_mps)


def _docked_s(scenario: Scenario, energy_j: float) -> float:
    charger = scenario.charger
    return charger.swap_s + (energy_j / charger.recharge_w if charger.recharge_w else 0.0)


def _lost_s(scenario: Scenario, from_s: float, until_s: float) -> float:
    """How much shorter this stay at the station is in the night when summer time begins."""
    hours = scenario.hours
    if hours is None or not hours.summer_time.shift_s:
        return 0.0
    shift_s, begins_s = hours.summer_time
    change_s = from_s + (begins_s - from_s) % hours.period_s
    is_closed = hours.opening_at(change_s)[0] >= change_s + shift_s
    return shift_s if is_closed and change_s < until_s else 0.0
