"""How the fleet stands, for /diagnostics and `gcha status`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.errors import some

_LATE_S = 30.0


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


def plan_health(dispatcher: Dispatcher, now_s: float) -> Check:
    plan = dispatcher.timetable.plan if dispatcher.timetable else None
    working = sum(not member.absence(now_s) for member in dispatcher.members.values())
    missing = max(0, plan.fleet_size - working) if plan else 0
    values: dict[str, object] = {
        "fleet_size": plan.fleet_size if plan else "",
        "lower_bound": plan.lower_bound if plan else "",
        "chargers_working": working,
        "chargers_missing": missing,
        "planning": dispatcher.replanning.running,
        "paused": dispatcher.paused,
        "plans": dispatcher.plans_adopted,
        "trips_sent": dispatcher.trips_sent,
        "rescue_trips": dispatcher.rescue_trips,
    }
    waiting = "" if plan else "planning" if dispatcher.has_topology else "waiting for a topology"
    errors = [
        dispatcher.planning_error and f"planning failed: {dispatcher.planning_error}",
        f"too few chargers: {working} at work, and the plan needs {missing} more" if missing else "",
    ]
    fine = f"a fleet of {plan.fleet_size}, against a lower bound of {plan.lower_bound}" if plan else ""
    return _check("plan", fine, errors, [waiting, "paused" * dispatcher.paused], values)


def sensor_health(dispatcher: Dispatcher, now_s: float) -> Check:
    ledger = dispatcher.ledger
    values: dict[str, object] = {"sensors": len(ledger.level_j)}
    if not len(ledger.level_j):
        return Check("sensors", Level.OK, "there are none", values)
    energy_j = ledger.energy_j(now_s)
    lasts_s = energy_j / ledger.drain_w
    i = int(lasts_s.argmin())
    nearest = dispatcher.field.scenario.sensors[i].id
    values |= {"nearest_to_empty": nearest, "energy_j": round(energy_j[i], 1), "empty_in_s": round(lasts_s[i])}
    groups = {
        "empty": dispatcher.ids(energy_j <= 0),
        "given_up": dispatcher.ids(dispatcher.given_up),
        "unreachable": dispatcher.ids(ledger.skips > 0),
        "unservable": [obstacle.sensor for obstacle in dispatcher.unservable],
    }
    low = dispatcher.ids((energy_j > 0) & (energy_j < 0.9 * ledger.reserve_j))
    values |= {name: some(ids, 100) for name, ids in groups.items()}
    errors = [_listed(name.replace("_", " "), ids) for name, ids in groups.items()]
    fine = f"nearest to empty is {nearest}, in {lasts_s[i]:,.0f} s without a charge"
    return _check("sensors", fine, errors, [_listed("below their reserve", low)], values)


def charger_health(dispatcher: Dispatcher, now_s: float, skews_s: dict[str, float]) -> Check:
    """`skews_s` holds the chargers whose clock differs from the planner's."""
    members = dispatcher.members.values()
    statuses = {member.name: member.status for member in members if member.status and not member.is_lost(now_s)}
    lost = [member.name for member in members if member.is_lost(now_s)]
    out = [f"{m.name} ({m.absence(now_s)})" for m in members if m.absence(now_s) and m.name not in lost]
    late = [f"{name} by {status.delay_s:,.0f} s" for name, status in statuses.items() if status.delay_s > _LATE_S]
    skewed = [f"{name} by {skew_s:+,.1f} s" for name, skew_s in skews_s.items() if skew_s and name in statuses]
    troubled = [f"{name} {status.problem}" for name, status in statuses.items() if status.problem]
    groups = {"lost": lost, "out_of_service": out, "late": late, "clock_differs": skewed}
    values: dict[str, object] = {"chargers": len(members), "trips_held": sum(m.trips_held for m in members)}
    values |= {name: some(names, 100) for name, names in groups.items()}
    warnings = [_listed("late", late), _listed("clock differs (check use_sim_time and time sync)", skewed)]
    errors = [_listed("lost", lost), _listed("out of service", out)]
    return _check("chargers", f"{len(members)} in service", errors, [*warnings, some(troubled, 3)], values)


def input_health(dispatcher: Dispatcher, now_s: float, refusals: Sequence[str], counts: dict[str, int]) -> Check:
    ledger = dispatcher.ledger
    stale = dispatcher.ids(now_s - ledger.heard_s > dispatcher.settings.stale_after_s)
    newest_s = float(ledger.heard_s.max(initial=-math.inf))
    values: dict[str, object] = {
        "stale_sensors": len(stale),
        "newest_reading_age_s": round(now_s - newest_s, 1) if newest_s > -math.inf else "",
        "ignored_readings": ledger.ignored_readings,
        **counts,
    }
    return _check("inputs", "every battery is reporting", refusals, [_listed("stale batteries", stale)], values)
