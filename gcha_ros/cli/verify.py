"""gcha verify"""

from __future__ import annotations

from argparse import Namespace

from gcha_ros.formats.load import load_plan
from gcha_ros.model.verifier import verify
from gcha_ros.report.words import headline, in_this_weather, thinnest_margin


def run(arguments: Namespace) -> int:
    plan = load_plan(arguments.plan)
    verdict = verify(plan)
    if not verdict.ok:
        print(f"the plan fails {verdict.failure}")
        return 1
    print(f"the plan holds for ever{in_this_weather(plan.scenario)}: {headline(plan)}")
    print(f"thinnest margin: {thinnest_margin(plan, verdict)}")
    return 0
