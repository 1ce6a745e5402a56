"""gcha size"""

from __future__ import annotations

import shlex
from argparse import Namespace
from dataclasses import replace

from gcha_ros.cli.inputs import input_of, require_free
from gcha_ros.cli.progress import progress_bar
from gcha_ros.errors import InputError, NoVoltsError
from gcha_ros.formats.files import blaming, write_text
from gcha_ros.formats.load import Input
from gcha_ros.formats.own.settings import split_pair
from gcha_ros.parameters.fleet_file import Opened, open_input
from gcha_ros.report.order import render_order
from gcha_ros.report.order_words import answer_lines
from gcha_ros.sizing.answer import save_sizing
from gcha_ros.sizing.figures import require_figures
from gcha_ros.sizing.fleet_writer import save_fleet, sensors_path
from gcha_ros.sizing.size import USUAL_MARGINS, Question, size
from gcha_ros.sizing.trouble import Trouble

# Stands in for the volts that are missing, only to find out what else is.
_ANY_VOLTS = 3.7


def run(arguments: Namespace) -> int:
    opened = _open(input_of(arguments))
    if arguments.output and not arguments.output.name:
        raise InputError(f"cannot write {arguments.output}: it is a folder")
    sensors = sensors_path(arguments.output) if arguments.output else None
    outputs = [path for path in (arguments.output, sensors, arguments.summary, arguments.report) if path]
    require_free(outputs, [arguments.input, arguments.config, *opened.other_files])
    question = Question(
        arguments.trials,
        arguments.days,
        Trouble.of(dict(split_pair(pair, "--trouble") for pair in arguments.trouble)),
        opened.margins_with(arguments.margin) or USUAL_MARGINS,
        arguments.place_stations,
        arguments.seed,
        opened.options_with(effort=arguments.effort),
        arguments.jobs,
    )
    with progress_bar() as progress:
        sizing = size(opened.scenario, question, progress=progress)
    print("\n".join(answer_lines(sizing)))
    if arguments.output:
        save_fleet(sizing, arguments.output)
    if arguments.summary:
        save_sizing(sizing, arguments.summary)
    if arguments.report:
        write_text(arguments.report, render_order(arguments.input.name, sizing))
    for path in outputs:
        print(f"wrote {path}")
    if arguments.output:
        print(f"to watch it work: gcha simulate {shlex.quote(str(arguments.output))} --spares {sizing.spares}")
    return 1 if sizing.trials_with_a_loss else 0


def _open(given: Input) -> Opened:
    try:
        opened, lacks_volts = open_input(given), False
    except NoVoltsError:
        opened, lacks_volts = open_input(replace(given, hints=replace(given.hints, volts=_ANY_VOLTS))), True
    with blaming(given.path):
        require_figures(opened.scenario, lacks_volts)
    return opened
