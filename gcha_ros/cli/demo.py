"""gcha demo"""

from __future__ import annotations

import os
import secrets
import tempfile
from argparse import Namespace
from pathlib import Path

from gcha_ros.cli.plan import print_plan
from gcha_ros.cli.progress import progress_bar
from gcha_ros.cli.simulate import conclude, read_trial
from gcha_ros.errors import RunError
from gcha_ros.launching.description import describe_fleet
from gcha_ros.launching.supervisor import Fleet
from gcha_ros.launching.workspace import ros_environment
from gcha_ros.sim.summary import load_summary
from gcha_ros.sim.trial import starting_on

_DOMAINS = range(50, 101)
# Simulated seconds a second, at which a person can follow the robots.
_WATCHED = 60


def run(arguments: Namespace) -> int:
    given, trial = read_trial(arguments, arguments.summary, arguments.trace, arguments.picture)
    with progress_bar() as progress:
        scenario = starting_on(given.with_stations(progress), arguments.start)
        plan = trial.first_plan(scenario, progress)
    print_plan(plan)
    with tempfile.TemporaryDirectory(prefix="gcha_") as folder:
        summary_file = Path(folder, "summary.json")
        files = {"summary_file": str(summary_file), "trace_file": str(arguments.trace or "")}
        typed = isinstance(arguments.speedup, float)  # the default is a whole 0
        speedup = arguments.speedup if typed or arguments.console is None else _WATCHED
        specs = describe_fleet(
            scenario,
            plan,
            trial,
            speedup,
            Path(folder),
            arguments.console,
            arguments.on_network,
            print_progress=True,
            **files,
        )
        own = {
            "ROS_DOMAIN_ID": str(secrets.choice(_DOMAINS)),
            "RCUTILS_CONSOLE_OUTPUT_FORMAT": "[{name}] {message}",
            "ROS_LOG_DIR": folder,
        }
        environment = own | ros_environment()
        # A domain picked at random may be another demo's too.
        namespace = "" if "ROS_DOMAIN_ID" in os.environ else f"demo_{os.getpid()}"
        where = f"ROS_DOMAIN_ID={environment['ROS_DOMAIN_ID']} gcha status"
        if namespace:
            where += f" --namespace {namespace}"
        nodes = len(trial.charger_names(plan)) + sum(not spec.namespace for spec in specs)
        if os.environ.get("ROS_DISTRO") == "humble" and not arguments.on_network:
            where = f"ROS_LOCALHOST_ONLY=1 {where}"
        print(f"starting {nodes} ROS 2 nodes; to watch them: {where}", flush=True)
        with progress_bar() as progress, Fleet(specs, environment, namespace) as fleet:
            fleet.follow(lambda day: progress(f"day {day:.1f} of {trial.days:g}", day / trial.days))
        summary = load_summary(summary_file)
    if summary.days < trial.days * (1 - 1e-9):
        raise RunError(f"world_node was stopped after {summary.days:.2f} of {trial.days:g} days")
    status = conclude(summary, arguments)
    if arguments.picture:
        from gcha_ros.report.picture import save_picture

        save_picture(plan, arguments.picture)
        print(f"wrote {arguments.picture}")
    return status
