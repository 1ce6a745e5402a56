"""How the fleet stands, for /diagnostics and `gcha status`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.dispatch.dispatcher import FINDINGS, Dispatcher
from gcha_ros.dispatch.estimate.naming import failing_chargers, missed_sensors
from gcha_ros.dispatch.estimate.ranges import in_words
from gcha_ros.dispatch.estimate.sensors import Charge
from gcha_ros.dispatch.estimate.silence import silences
from gcha_ros.errors import some
from gcha_ros.protocol.messages import State

# In s. Less than this is within what a navigator varies by.
_LATE_S = 30.0
# A sensor is called low under this share of its reserve, since plans run it down to the reserve itself.
LOW = 0.9
_AT_WORK = (State.DRIVING, State.DOCKING, State.CHARGING)


class Level(IntEnum):
    """The values are those of DiagnosticStatus.msg."""

    OK = 0
    WARN = 1
    ERROR = 2


class Check(NamedTuple):
    name: str
    level: Level
    message: str
    values: dict[str, object]


def _check(name: str, fine: str, errors: Sequence[str], warnings: Sequence[str], values: dict[str, object]) -> Check:
    errors, warnings = [text for text in errors if text], [text for text in warnings if text]
    level = Level.ERROR if errors else Level.WARN if warnings else Level.OK
    return Check(name, level, "; ".join([*errors, *warnings]) or fine, values)


def _listed(what: str, names: Sequence[object]) -> str:
    return f"{what}: {some(names)}" if names else ""


def chargers_missing(dispatcher: Dispatcher, now_s: float) -> int:
    """While sensors are given up, at least one is missing, though the plan may not allow for what slows the fleet."""
    return max(_short_of_the_plan(dispatcher, now_s), int(dispatcher.estimates.given_up.any()))


def _short_of_the_plan(dispatcher: Dispatcher, now_s: float) -> int:
    """A spare that cannot get to another station is of no use there."""
    timetable, working = dispatcher.timetable, dispatcher.fleet.in_service(now_s)
    if timetable is None or len(dispatcher.fields) == 1:
        return max(0, timetable.plan.fleet_size - len(working)) if timetable else 0
    at = [sum(charger.station == field.station.id for charger in working) for field in dispatcher.fields]
    return sum(max(0, len(timetable.slots_at(k)) - count) for k, count in enumerate(at))


def shown_energy_j(dispatcher: Dispatcher, now_s: float) -> Floats:
    """With the charges that have begun, which the estimates count only once they are over."""
    index, heard = dispatcher.field.scenario.index, (c for c in dispatcher.fleet if not c.is_lost(now_s))
    first = (c.status.trips[0].visits[:1] for c in heard if c.status and c.status.trips and c.status.state in _AT_WORK)
    under_way = [
        Charge(start_s, end_s, index[name]) for visits in first for name, start_s, end_s in visits if name in index
    ]
    return dispatcher.estimates.energy_j(now_s, under_way)


def plan_health(dispatcher: Dispatcher, now_s: float) -> Check:
    plan = dispatcher.timetable.plan if dispatcher.timetable else None
    working = len(dispatcher.fleet.in_service(now_s))
    missing, clock_s = chargers_missing(dispatcher, now_s), now_s - dispatcher.calendar.offset_s
    closures = dispatcher.stations.closures.standing(clock_s)
    values: dict[str, object] = {
        "fleet_size": plan.fleet_size if plan else "",
        "lower_bound": plan.lower_bound if plan else "",
        "chargers_working": working,
        "chargers_missing": missing,
        "planning": dispatcher.replanning.running,
        "paused": dispatcher.paused,
        "closed": dispatcher.calendar.earliest(now_s)[0] > now_s,
        "closures": len(closures),
        "by_need": any(now.timetable is None for now in dispatcher.stations.situations),
        "plans": dispatcher.counts.plans_adopted,
        "trips_sent": dispatcher.counts.trips_sent,
        "rescue_trips": dispatcher.counts.rescue_trips,
    }
    waiting = "" if plan else "planning" if dispatcher.has_topology else "waiting for a topology"
    errors = [
        f"planning failed: {dispatcher.replanning.error}" if dispatcher.replanning.error else "",
        f"too few chargers: {working} at work, and the plan needs {missing} more" if missing else "",
    ]
    fine = f"a fleet of {plan.fleet_size}, against a lower bound of {plan.lower_bound}" if plan else ""
    if any(closure.from_s <= clock_s for closure in closures):
        fine += "; a closure is in force"
    return _check("plan", fine, errors, [waiting, "paused" if dispatcher.paused else ""], values)


def sensor_health(dispatcher: Dispatcher, now_s: float) -> Check:
    estimates = dispatcher.estimates
    values: dict[str, object] = {"sensors": len(estimates.level_j)} | dict.fromkeys(FINDINGS, "")
    if not len(estimates.level_j):
        return Check("sensors", Level.OK, "there are none", values)
    energy_j = shown_energy_j(dispatcher, now_s)
    energy_j, active = np.where(estimates.paused, estimates.capacity_j, energy_j), ~estimates.paused
    lasts_s = energy_j / estimates.drain_w
    i = int(np.where(active, lasts_s, math.inf).argmin())
    nearest = dispatcher.field.scenario.sensors[i].id
    values |= {"nearest_to_empty": nearest, "energy_j": round(energy_j[i], 1), "empty_in_s": round(lasts_s[i])}
    missed, unreachable = missed_sensors(estimates, dispatcher.fleet, dispatcher.field, dispatcher.settings.attempts)
    groups = {
        "empty": dispatcher.field.ids(energy_j <= 0),
        "given_up": dispatcher.field.ids(dispatcher.estimates.given_up),
        "unreachable": unreachable,
        "unservable": [obstacle.sensor for obstacle in dispatcher.replanning.unservable],
    }
    low = dispatcher.field.ids((energy_j > 0) & (energy_j < LOW * estimates.reserve_j))
    values |= {name: some(ids, 100) for name, ids in groups.items()}
    values["missed"] = some(missed, 100)
    values["paused"] = some(dispatcher.field.ids(estimates.paused), 100)
    values["need_no_robot"] = some(dispatcher.field.ids(estimates.season.needs_no_robot), 100)
    errors = [_listed(name.replace("_", " "), ids) for name, ids in groups.items()]
    found = dispatcher.findings()
    values |= {key: some(found[key], 100) for key in FINDINGS}
    errors.append(_listed(FINDINGS["not_charging"], found["not_charging"]))
    warnings = [_listed("below their reserve", low), _listed(FINDINGS["suspect_gauges"], found["suspect_gauges"])]
    warnings.append(_listed("missed at the last visit, so check the way and the robot", missed))
    fine = f"nearest to empty is {nearest}, in {lasts_s[i]:,.0f} s without a charge"
    return _check("sensors", fine, errors, warnings, values)


def charger_health(dispatcher: Dispatcher, now_s: float, skews_s: dict[str, float]) -> Check:
    """`skews_s` holds the chargers whose clock differs from the planner's."""
    chargers = dispatcher.fleet
    statuses = {charger.name: charger.status for charger in chargers if charger.status and not charger.is_lost(now_s)}
    lost = [charger.name for charger in chargers if charger.is_lost(now_s)]
    out = [f"{m.name} ({m.why_absent(now_s)})" for m in chargers if m.absence(now_s) and m.name not in lost]
    late = [f"{name} by {status.delay_s:,.0f} s" for name, status in statuses.items() if status.delay_s > _LATE_S]
    skewed = [f"{name} by {skew_s:+,.1f} s" for name, skew_s in skews_s.items() if skew_s and name in statuses]
    # A fault already stands beside its robot in `out`.
    troubled = [
        f"{name} {status.problem}"
        for name, status in statuses.items()
        if status.problem and status.problem not in chargers[name].why_absent(now_s)
    ]
    groups = {"lost": lost, "out_of_service": out, "late": late, "clock_differs": skewed}
    groups["stalled"] = dispatcher.findings()["stalled"]
    failing = failing_chargers(chargers)
    groups["failing_chargers"] = list(failing)
    twins = groups["duplicate_names"] = [charger.name for charger in chargers if charger.has_twin(now_s)]
    values: dict[str, object] = {"chargers": len(chargers), "trips_held": sum(m.trips_held for m in chargers)}
    values |= {name: some(names, 100) for name, names in groups.items()}
    costs = dispatcher.costs
    values |= {"drive_cost": round(costs.driving / costs.standing, 2), "robot_battery": round(1 / costs.standing, 2)}
    ids = {station.id for station in dispatcher.field.scenario.every_station}
    astray = [f"{name}={its}" for name, its in dispatcher.settings.charger_stations.items() if its not in ids]
    with_docks = {station.id for station in dispatcher.field.scenario.stations if station.docks}
    dockless = [charger.name for charger in chargers if charger.station in with_docks and not charger.dock]
    suspects = [
        name for name, doubt in chargers.blame.doubts.items() if doubt.is_due_for_a_test and name not in failing
    ]
    warnings = [
        _listed("no dock is left for", dockless),
        _listed("charger_stations names no station in", astray),
        in_words(costs),
        _listed("in doubt, since other robots have charged sensors that it could not", suspects),
        _listed("late", late),
        _listed("clock differs (check use_sim_time and time sync)", skewed),
    ]
    errors = [
        _listed("lost", lost),
        _listed("out of service", out),
        _listed("two robots share each of these names", twins),
        *failing.values(),
    ]
    return _check("chargers", f"{len(chargers)} in service", errors, [*warnings, some(troubled, 3)], values)


def input_health(dispatcher: Dispatcher, now_s: float, refusals: Sequence[str], counts: dict[str, int]) -> Check:
    estimates = dispatcher.estimates
    unheard = (estimates.heard_s == -math.inf) & ~estimates.paused
    stopped = silences(estimates, dispatcher.settings.stale_after_s, dispatcher.away_s, now_s).stopped
    stale = dispatcher.field.ids(stopped | unheard)
    newest_s = float(estimates.heard_s.max(initial=-math.inf))
    values: dict[str, object] = {
        "stale_sensors": len(stale),
        "sensors_heard": int(np.count_nonzero(estimates.heard_s > -math.inf)),
        "never_heard": some(dispatcher.field.ids(unheard), 100),
        "newest_reading_age_s": round(now_s - newest_s, 1) if newest_s > -math.inf else "",
        "ignored_readings": estimates.ignored_readings,
        **counts,
    }
    return _check("inputs", "every battery is reporting", refusals, [_listed("stale batteries", stale)], values)
