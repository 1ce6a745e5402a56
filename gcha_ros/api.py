"""The functions of the public API. Bad input raises InputError, and a field with no valid plan NoPlanError."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from pathlib import Path

from gcha_ros.dispatch.policy.replan import padded
from gcha_ros.dispatch.settings import Margins
from gcha_ros.formats import load as files
from gcha_ros.formats.own.plan_file import save_plan
from gcha_ros.formats.own.scenario_reader import read_prices
from gcha_ros.formats.own.scenario_writer import save_scenario
from gcha_ros.formats.tables.source import Hints
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario
from gcha_ros.parameters.fleet_file import Opened, open_input
from gcha_ros.planning.bounds import with_proven_bound
from gcha_ros.planning.options import PlanOptions
from gcha_ros.planning.siting import plan_with_placed_stations
from gcha_ros.planning.solve import solve
from gcha_ros.sim.batteries import Batteries
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.summary import Summary
from gcha_ros.sim.trial import Trial, starting_on
from gcha_ros.sim.world import REPORT_PERIOD_S
from gcha_ros.sizing import size as sizing
from gcha_ros.sizing.answer import Sizing
from gcha_ros.sizing.fleet_writer import save_fleet
from gcha_ros.sizing.trouble import Trouble


def load(
    path: str | PathLike[str],
    *,
    config: str | PathLike[str] | None = None,
    settings: Mapping[str, object] | None = None,
    columns: Mapping[str, str] | None = None,
    positions: str | None = None,
    volts: float | None = None,
    skip_unplaced: bool = False,
    crs: str | None = None,
    sheet: str | None = None,
) -> Scenario:
    """Read any file that `gcha plan` reads. The keywords are its flags: `settings` is --set, and `columns` --column."""
    hints = Hints(columns or {}, sheet=sheet, positions=positions, volts=volts, skip_unplaced=skip_unplaced, crs=crs)
    return open_input(files.Input(Path(path), Path(config) if config else None, settings or {}, hints)).scenario


def load_plan(path: str | PathLike[str]) -> Plan:
    """Read a plan file, without verifying it. Its lower bound is worked out again."""
    return with_proven_bound(files.load_plan(Path(path)))


def save(content: Scenario | Plan | Sizing, path: str | PathLike[str]) -> None:
    """Write a scenario file, a plan file, or the files that run a sized fleet, each atomically."""
    if isinstance(content, Plan):
        save_plan(content, Path(path))
    elif isinstance(content, Sizing):
        save_fleet(content, Path(path))
    else:
        save_scenario(content, Path(path))


def plan(
    scenario: Scenario,
    *,
    method: str = "gcha-plus",
    tsp: str = "auto",
    seed: int = 0,
    time_limit_s: float | None = None,
    effort: float = 1.0,
    place_stations: int | None = None,
    margin: float = 0.0,
) -> Plan:
    """The smallest fleet found and its timetable, which the verifier has passed."""
    scenario = padded(scenario, Margins.both(margin))
    options = PlanOptions(method, tsp, seed, time_limit_s, effort=effort)
    if place_stations is not None:
        return plan_with_placed_stations(scenario, place_stations, options)
    return solve(scenario, options)


def size(
    source: Scenario | Plan | str | PathLike[str],
    *,
    trials: int | None = None,
    days: float | None = None,
    trouble: Mapping[str, float] | None = None,
    prices: Mapping[str, float] | None = None,
    margin: float | None = None,
    place_stations: int | None = None,
    seed: int = 0,
    effort: float = 1.0,
    executor: Executor | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> Sizing:
    """What to buy, for a field or a file. The keywords are the flags of `gcha size`, and `prices` add to its own.

    The trials run on `executor`, or else in a process for each core. `progress` is told each stage, and the share of
    it that is done.
    """
    opened = Opened(source) if isinstance(source, Scenario | Plan) else open_input(files.Input(Path(source)))
    scenario = opened.scenario
    if prices:
        scenario = replace(scenario, prices=read_prices(scenario.prices.given() | dict(prices)))
    margins, options = opened.margins_with(margin) or sizing.USUAL_MARGINS, opened.options_with(effort=effort)
    question = sizing.Question(trials, days, Trouble.of(trouble or {}), margins, place_stations, seed, options)
    return sizing.size(scenario, question, executor, progress)


def simulate(
    source: Scenario | Plan,
    days: float,
    *,
    seed: int = 0,
    noise: float = 0.0,
    chargers: int | None = None,
    spares: int = 0,
    fail: Sequence[str] = (),
    open_loop: bool = False,
    margin: float | None = None,
    surge: Sequence[str] = (),
    report_loss: float = 0.0,
    report_period: float = REPORT_PERIOD_S,
    start_energy: tuple[float, float] | None = None,
    gauge_step: float = 0.0,
    gauge_noise: float = 0.0,
    gauge_glitch: float = 0.0,
    gauge_bias: float = 0.0,
    stuck: Sequence[str] = (),
    coil_share: tuple[float, float] | None = None,
    dead_coil: Sequence[str] = (),
    stall: Sequence[str] = (),
    drive_cost: float = 1.0,
    robot_battery: float = 1.0,
    batteries: Batteries | None = None,
    start: str | None = None,
) -> Summary:
    """Run the fleet without ROS. The keywords are the flags of `gcha simulate`.

    `batteries` takes the place of the simulated sensor batteries, gauges and coils.
    """
    options = PlanOptions(source.method if isinstance(source, Plan) and source.method == "gcha" else "gcha-plus")
    faults = Faults(
        seed, noise, fail, surge, report_loss, start_energy, gauge_step, gauge_noise, gauge_glitch, gauge_bias, stuck,
        coil_share, dead_coil, stall, drive_cost, robot_battery,
    )  # fmt: skip
    trial = Trial(days, options, faults, chargers, spares, margin, open_loop, report_period)
    scenario = starting_on(source.scenario if isinstance(source, Plan) else source, start)
    return Simulation(scenario, trial.first_plan(source), trial, batteries=batteries).run()
