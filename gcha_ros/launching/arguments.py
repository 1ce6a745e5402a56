"""What the launch files make of their arguments."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from gcha_ros.dispatch.policy.replan import padded
from gcha_ros.errors import InputError
from gcha_ros.formats.files import blaming
from gcha_ros.formats.load import Input, load_document
from gcha_ros.formats.own.settings import split_pair
from gcha_ros.formats.values import mapping, number, whole_number
from gcha_ros.launching.description import NodeSpec, describe_fleet
from gcha_ros.launching.discovery import passing_folder
from gcha_ros.parameters.fleet_file import open_input
from gcha_ros.planning.options import PlanOptions
from gcha_ros.planning.siting import plan_with_placed_stations
from gcha_ros.sim.faults import DESCRIPTIONS, EVENTS, FACTORS, RANGES, SHARES, Faults
from gcha_ros.sim.trial import Trial, starting_on
from gcha_ros.sim.world import REPORT_PERIOD_S

# Each has the meaning of the flag of `gcha demo`. Lists are separated by commas.
ARGUMENTS = {
    "scenario": ("example", "Any file that gcha plan reads."),
    "config": ("", "A scenario without sensors, laid over it."),
    "set": ("", "KEY=VALUE pairs, such as charger.speed_mps=1."),
    "speedup": ("600", "The most simulated seconds a second. 0 sets no limit."),
    "days": ("0", "Then the run ends. 0 runs on."),
    "start": ("", "The day of the weather to begin on, such as 11-01. Empty is its first."),
    "chargers": ("", "How many. Empty is what the plan needs."),
    "spares": ("0", "Chargers on top of those."),
    "method": ("gcha-plus", "gcha-plus, or gcha for the paper's."),
    "place_stations": ("", "Choose where up to this many stations stand."),
    "seed": ("0", "Of the faults."),
    "margin": ("", "On consumption and speed in the plan. Empty is the noise."),
    **{name: ("0" if name in SHARES else "1" if name in FACTORS else "", text) for name, text in DESCRIPTIONS.items()},
    "report_period": (f"{REPORT_PERIOD_S:g}", "Between battery reports, in s."),
    "open_loop": ("false", "Run the bare timetable."),
    "console": ("", "The port of a live page, such as 8765."),
    "on_network": ("false", "Let other machines hear this fleet."),
    "summary": ("", "Where to write the summary at the end."),
    "trace": ("", "Where to write a row for each charge."),
}


def fleet_from_arguments(given: Mapping[str, str]) -> list[NodeSpec]:
    def listed(name: str) -> list[str]:
        return [item.strip() for item in given[name].strip("[]").split(",") if item.strip()]

    def real(name: str) -> float:
        return number(given[name], name)

    def whole(name: str) -> int:
        return whole_number(given[name], name)

    def flag(name: str) -> bool:
        if given[name].lower() not in ("true", "false"):
            raise InputError(f"{name} must be true or false, not {given[name]!r}")
        return given[name].lower() == "true"

    faults: dict[str, Any] = {name: real(name) for name in (*SHARES, *FACTORS)}
    faults |= {name: listed(name) for name in EVENTS}
    faults |= {name: tuple(number(share, name) for share in listed(name)) or None for name in RANGES}
    trial = Trial(
        real("days") or 1,
        PlanOptions(given["method"]),
        Faults(whole("seed"), **faults),
        whole("chargers") if given["chargers"] else None,
        whole("spares"),
        real("margin") if given["margin"] else None,
        flag("open_loop"),
        real("report_period"),
    )
    config = Path(given["config"]).expanduser() if given["config"] else None
    settings = dict(split_pair(pair, "set") for pair in listed("set"))
    opened = open_input(Input(Path(given["scenario"]).expanduser(), config, settings))
    scenario = starting_on(opened.scenario, given["start"])
    if trial.margin is None:
        trial = replace(trial, margin=opened.margins)
    if given["place_stations"]:
        with_margins = padded(scenario, trial.settings.margins)
        placed = plan_with_placed_stations(with_margins, whole("place_stations"), trial.options).scenario
        scenario = scenario.with_stations_of(placed)
    plan = trial.first_plan(scenario)
    files = {"summary_file": given["summary"], "trace_file": given["trace"]}
    return describe_fleet(
        scenario,
        plan,
        trial,
        real("speedup"),
        passing_folder(),
        whole("console") if given["console"] else None,
        flag("on_network"),
        days=real("days"),
        **files,
    )


def parameter_file(name: str) -> str:
    """launch_ros only warns of a file that is missing, and a robot would then run on defaults."""
    path = Path(name).expanduser().resolve()
    with blaming(f"params_file {name}"):
        mapping(load_document(path), "it")
    return str(path)


def parameter_in(parameters: str, name: str) -> str:
    """What a parameter file gives any node for it. Empty if nothing."""
    sections = load_document(Path(parameters)).values()
    found = [section.get("ros__parameters") for section in sections if isinstance(section, dict)]
    return next((str(given[name]) for given in found if isinstance(given, dict) and given.get(name)), "")


def parameter_files(parameters: str, use_sim_time: str, arguments: Mapping[str, object]) -> list[str]:
    """For one process: the user's file, and after it one that makes the launch arguments hold.

    ROS merges its files section by section, and a node's own section wins over `/**`. So the arguments stand in every
    section. A `use_sim_time` of false may be just the default, so a node's own section still wins over that.
    """
    is_simulated = use_sim_time.lower() == "true"
    values: dict[str, object] = {**arguments, "use_sim_time": True} if is_simulated else {**arguments}

    def with_values(sections: Mapping[str, Any]) -> dict[str, Any]:
        filled = {
            name: dict(values) if name == "ros__parameters" else with_values(section)
            for name, section in sections.items()
            if isinstance(section, dict)
        }
        return {name: section for name, section in filled.items() if section}

    document = with_values(load_document(Path(parameters)))
    document["/**"] = {"ros__parameters": values | {"use_sim_time": is_simulated}}
    path = passing_folder() / "arguments.yaml"
    path.write_text(yaml.safe_dump(document, sort_keys=False), encoding="utf-8")
    return [parameters, str(path)]


def scenario_in(parameters: str) -> str:
    """The file of sensors that a parameter file names, found beside it. Empty if it names none."""
    name = parameter_in(parameters, "scenario")
    return name if name in ("", "example") else str(Path(parameters).parent / Path(name).expanduser())
