"""The planner's own parameters, and their descriptions."""

from __future__ import annotations

from dataclasses import replace

from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.errors import InputError
from gcha_ros.parameters.given import Parameters
from gcha_ros.planning.gcha import lkh
from gcha_ros.planning.options import PlanOptions

_PLANNING = {
    "method": "gcha-plus, or gcha for the paper's.",
    "tsp": "gcha's Hamilton cycle: auto, lkh or fast.",
    "seed": "Of the search.",
    "effort": "Multiplies the search's moves.",
    "anchor": "gcha's period, from 0 (T_min) to 1 (T_max).",
    "order": "In which gcha takes the sensors: hamilton or consumption.",
}
_DISPATCH = {
    "closed_loop": "False runs the bare timetable, whatever batteries and chargers report.",
    "consumption_margin": "Plan for this share more consumption.",
    "speed_margin": "Plan for this share less speed.",
    "lead_time_s": "A trip is sent this long before it departs, in s.",
    "start_delay_s": "No trip departs sooner than this after it is decided on, in s.",
    "charger_timeout_s": "A charger that is silent this long is lost, in s.",
    "goal_timeout_s": "A goal that is unanswered this long is sent again, in s.",
    "attempts": "How often a goal is sent, or a sensor tried, before giving up.",
    "retry_wait_s": "The first rest after a failure, in s. Each further one is four times as long.",
    "replan_interval_s": "The least time between plans, in s.",
    "drift_interval_s": "The least time between plans for drift, and tries at an unreachable sensor, in s.",
    "battery_resolution": "The step of a gauge, as a share of capacity, until it has shown its own.",
    "stale_after_s": "A battery reading this old is stale, in s. A sensor that reports more rarely gets longer.",
    "unknown_consumption_w": "Assumed for a sensor until its consumption is measured, in W.",
}


def read_options(given: Parameters) -> PlanOptions:
    options = given.group(PlanOptions(), _PLANNING)
    if options.method == "gcha" and options.tsp == "lkh":
        lkh.require()
    limit_s = given.number("time_limit_s", 0, "Then the best valid plan so far is taken, in s. 0 sets no limit.", 0)
    return replace(options, time_limit_s=limit_s or None)


def read_settings(given: Parameters) -> DispatchSettings:
    pairs = given.texts(
        "charger_stations", "CHARGER=STATION pairs. Any other belongs to the station at which it stands."
    )
    told = {}
    for pair in pairs:
        charger, equals, station = (part.strip() for part in pair.partition("="))
        if not (charger and equals and station):
            raise InputError(f"each of parameter charger_stations must be CHARGER=STATION, not {pair!r}")
        told[charger] = station
    return given.group(DispatchSettings(start_delay_s=2.0, charger_stations=told), _DISPATCH)
