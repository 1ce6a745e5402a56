"""gcha simulate"""

from __future__ import annotations

from argparse import Namespace
from dataclasses import fields, replace
from pathlib import Path

from gcha_ros.cli.inputs import Given, read_input
from gcha_ros.cli.progress import progress_bar
from gcha_ros.errors import some
from gcha_ros.report.words import counted
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.summary import Summary, save_summary, trace_writer
from gcha_ros.sim.trial import Trial, starting_on


def run(arguments: Namespace) -> int:
    given, trial = read_trial(arguments, arguments.summary, arguments.trace)
    with progress_bar() as progress, trace_writer(arguments.trace) as charge_log:
        scenario = starting_on(given.with_stations(progress), arguments.start)
        plan = trial.first_plan(given.plan or scenario, progress)
        summary = Simulation(scenario, plan, trial, charge_log).run(progress)
    return conclude(summary, arguments)


def read_trial(arguments: Namespace, *outputs: Path | None) -> tuple[Given, Trial]:
    """The seed is that of the faults. The plan is the one that `gcha plan` gives by default."""
    given = read_input(arguments, *outputs, seed_is_of_the_plan=False)
    faults = Faults(**{field.name: getattr(arguments, field.name) for field in fields(Faults)})
    trial = Trial(
        arguments.days,
        given.options,
        faults,
        arguments.chargers,
        arguments.spares,
        given.margins,
        arguments.open_loop,
        arguments.report_period,
    )
    return replace(given, margins=trial.settings.margins), trial


def conclude(summary: Summary, arguments: Namespace) -> int:
    if arguments.summary:
        save_summary(summary, arguments.summary)
    spares = f" and {counted(summary.spares, 'spare')}" if summary.spares else ""
    days = "1 simulated day" if summary.days == 1 else f"{summary.days:g} simulated days"
    print(f"{days} with {counted(summary.fleet_size, 'charger')}{spares}")
    print(f"  depleted sensors   {summary.depleted_sensors}  {some(summary.depleted_ids)}".rstrip())
    print(f"  stranded chargers  {summary.stranded_chargers}")
    if summary.min_sensor_energy_j is not None:
        print(f"  lowest battery     {summary.min_sensor_energy_j:,.0f} J")
    if summary.after_hours_s:
        print(f"  out after hours    {summary.after_hours_s:,.0f} s in all")
    print(f"  charges            {summary.charges:,}")
    print(f"  driving            {summary.travel_m / 1000:,.1f} km")
    print(f"  replans            {summary.replans}, and {counted(summary.rescue_trips, 'trip')} outside the plan")
    if summary.chargers_missing:
        print(f"  the plan needs {counted(summary.chargers_missing, 'more charger')} than there are at work")
    named = {"given up": summary.given_up_ids, "not charging": summary.not_charging}
    for words, names in (named | {"suspect gauges": summary.suspect_gauges, "stalled": summary.stalled}).items():
        if names:
            print(f"  {words}: {some(names, 20)}")
    return 0 if summary.ok else 1
