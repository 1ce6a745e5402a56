"""gcha learn"""

from __future__ import annotations

import json
from argparse import Namespace

from gcha_ros.errors import RunError, printable
from gcha_ros.formats.own.scenario_reader import read_scenario
from gcha_ros.formats.own.scenario_writer import save_scenario
from gcha_ros.formats.tables.source import Source
from gcha_ros.launching.asking import call


def run(arguments: Namespace) -> int:
    success, message = call(arguments.namespace, "learnt", {}, arguments.timeout)
    if not success:
        raise RunError(printable(message))
    learnt = json.loads(message)
    save_scenario(read_scenario(Source(learnt["scenario"])), arguments.output)
    print(
        f"{learnt['words']}\nwrote {arguments.output}; `gcha size {arguments.output}` says what these figures call for"
    )
    return 0
