"""gcha report"""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace

from gcha_ros.cli.inputs import read_input
from gcha_ros.cli.progress import progress_bar
from gcha_ros.errors import NoPlanError
from gcha_ros.formats.files import write_text
from gcha_ros.model.verifier import verify
from gcha_ros.report.html import plotting_library, render
from gcha_ros.report.what_if import Variant, attempt, by_stations, what_if
from gcha_ros.report.words import headline, margin_words, minimality


def run(arguments: Namespace) -> int:
    given = read_input(arguments, arguments.output)
    plotting_library()
    with progress_bar() as progress:
        plan = given.plan if given.plan and given.margins is None else given.new_plan(progress)
        scenario, options, margins = given.scenario.with_stations_of(plan.scenario), given.options, given.margins
        verdict = verify(plan)
        if not verdict.ok:
            raise NoPlanError(f"the plan fails {verdict.failure}")
        method = "gcha-plus" if options.method == "gcha" else "gcha"
        progress(method, 0)
        other_options = replace(options, method=method, anchor=1.0, order="hamilton")
        other = Variant(method, attempt(scenario, other_options, margins))
        variants = what_if(scenario, options, margins, progress)
        stations = by_stations(scenario, options, margins, progress)
    if margins and any(margins):
        notice = f"every plan allows for {margin_words(margins)}, and the figures above have that built in"
        plan = replace(plan, notices=(*plan.notices, notice))
    write_text(arguments.output, render(arguments.input.name, plan, verdict, other, variants, stations))
    print(f"{headline(plan)} ({minimality(plan)})\nwrote {arguments.output}")
    return 0
