"""gcha generate"""

from __future__ import annotations

from argparse import Namespace

from gcha_ros.formats.files import require_writable
from gcha_ros.formats.own.scenario_writer import save_scenario
from gcha_ros.network.generate import generate
from gcha_ros.report.words import counted


def run(arguments: Namespace) -> int:
    require_writable(arguments.output)
    low, high = (1000.0 * rate for rate in arguments.rates)
    scenario = generate(arguments.sensors, arguments.seed, (low, high), arguments.side, arguments.range)
    save_scenario(scenario, arguments.output)
    total_w = sum(sensor.planned_w for sensor in scenario.sensors)
    print(f"wrote {arguments.output}: {counted(arguments.sensors, 'sensor')}, {total_w:,.2f} W in all")
    return 0
