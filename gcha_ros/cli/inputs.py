"""From parsed flags to the objects that they describe."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from threading import Event

from gcha_ros.dispatch.policy.replan import padded
from gcha_ros.dispatch.settings import Margins
from gcha_ros.errors import InputError
from gcha_ros.formats.files import require_writable
from gcha_ros.formats.load import Input
from gcha_ros.formats.own.settings import split_pair
from gcha_ros.formats.tables.source import Hints
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario
from gcha_ros.parameters.fleet_file import Opened, open_input
from gcha_ros.planning.bounds import with_proven_bound
from gcha_ros.planning.options import METHODS, PlanOptions, Progress
from gcha_ros.planning.siting import plan_with_placed_stations
from gcha_ros.planning.solve import solve

_OPTION_FLAGS = {
    "tsp": "tsp", "seed": "seed", "time_limit_s": "time_limit", "anchor": "anchor", "order": "order", "effort": "effort"
}  # fmt: skip


@dataclass(frozen=True)
class Given:
    """The input, and how to plan for it. `plan` is the input's own, if it is one and no flag sets it aside."""

    scenario: Scenario
    plan: Plan | None
    options: PlanOptions
    margins: Margins | None
    stations_to_place: int | None

    def new_plan(self, progress: Progress, enough: Event | None = None) -> Plan:
        """Its scenario has the margins built in."""
        scenario = padded(self.scenario, self.margins)
        if self.stations_to_place is None:
            return solve(scenario, self.options, progress, enough)
        return plan_with_placed_stations(scenario, self.stations_to_place, self.options, progress, enough)

    def with_stations(self, progress: Progress) -> Scenario:
        """The scenario itself, with the stations that were to be placed."""
        if self.stations_to_place is None:
            return self.scenario
        return self.scenario.with_stations_of(self.new_plan(progress).scenario)


def read_input(
    arguments: Namespace, *outputs: Path | None, seed_is_of_the_plan: bool = True, uses_a_plan: bool = True
) -> Given:
    """A command that `uses_a_plan` also takes its method. For any other, a plan file is just its scenario."""
    opened = open_input(input_of(arguments))
    if not uses_a_plan:
        opened = replace(opened, content=opened.scenario)
    require_free(outputs, [arguments.input, arguments.config, *opened.other_files])
    for notice in opened.scenario.notices:
        print(f"note: {notice}")
    plan = opened.content if isinstance(opened.content, Plan) else None
    options = plan_options(arguments, opened, seed_is_of_the_plan)
    is_set_aside = arguments.place_stations is not None or (plan and arguments.method not in (None, plan.method))
    plan = with_proven_bound(plan) if plan and not is_set_aside else None
    return Given(opened.scenario, plan, options, opened.margins_with(arguments.margin), arguments.place_stations)


def input_of(arguments: Namespace) -> Input:
    settings = dict(split_pair(pair, "--set") for pair in arguments.set)
    columns = dict(split_pair(pair, "--column") for pair in arguments.column)
    hints = Hints(columns, *(getattr(arguments, field.name) for field in fields(Hints)[1:]))
    return Input(arguments.input, arguments.config, settings, hints)


def require_free(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuses outputs that could not be saved, or would lose data."""
    taken = {path.resolve(): "an input" for path in inputs if path}
    for path in filter(None, outputs):
        require_writable(path)
        if path.resolve() in taken and not path.is_char_device():
            raise InputError(f"cannot write {path}: it is {taken[path.resolve()]} too; choose another name")
        taken[path.resolve()] = "another output"


def plan_options(arguments: Namespace, opened: Opened, seed_is_of_the_plan: bool) -> PlanOptions:
    told = {key: getattr(arguments, flag) for key, flag in _OPTION_FLAGS.items()}
    if not seed_is_of_the_plan:
        del told["seed"]
    method = None
    if isinstance(opened.content, Plan) and opened.content.method in METHODS:
        method = opened.content.method
    return opened.options_with(arguments.method or method, **told)
