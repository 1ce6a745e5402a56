"""From parsed flags to the objects that they describe."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import fields
from pathlib import Path

from gcha_ros.errors import InputError
from gcha_ros.formats.files import require_writable
from gcha_ros.formats.load import Input
from gcha_ros.formats.settings import split_pair
from gcha_ros.formats.source import Hints
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.bounds import with_proven_bound
from gcha_ros.planning.options import METHODS, PlanOptions
from gcha_ros.planning.stations import with_placed_stations


def read_input(arguments: Namespace, *outputs: Path | None) -> tuple[Scenario, Plan | None]:
    """The scenario, and the plan if the input is one. Refuses outputs that could not be saved, or would lose data."""
    taken = {path.resolve(): "an input" for path in (arguments.input, arguments.config) if path}
    for path in filter(None, outputs):
        require_writable(path)
        if path.resolve() in taken and not path.is_char_device():
            raise InputError(f"cannot write {path}: it is {taken[path.resolve()]} too; choose another name")
        taken[path.resolve()] = "another output"
    settings = dict(split_pair(pair, "--set") for pair in arguments.set)
    columns = dict(split_pair(pair, "--column") for pair in arguments.column)
    hints = Hints(columns, *(getattr(arguments, field.name) for field in fields(Hints)[1:]))
    loaded = Input(arguments.input, arguments.config, settings, hints).load()
    scenario, plan = (loaded.scenario, loaded) if isinstance(loaded, Plan) else (loaded, None)
    for notice in scenario.notices:
        print(f"note: {notice}")
    if arguments.place_stations is not None:
        scenario, plan = with_placed_stations(scenario, arguments.place_stations), None
    return scenario, with_proven_bound(plan) if plan and arguments.method in (None, plan.method) else None


def plan_options(arguments: Namespace, given: Plan | None = None, seed: int | None = None) -> PlanOptions:
    method = arguments.method or (given.method if given and given.method in METHODS else METHODS[0])
    seed = arguments.seed if seed is None else seed
    return PlanOptions(
        method, arguments.tsp, seed, arguments.time_limit, arguments.anchor, arguments.order, arguments.effort
    )
