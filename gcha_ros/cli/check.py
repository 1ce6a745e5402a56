"""gcha check"""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress

from gcha_ros.checking.finding import Finding, Verdict, tried
from gcha_ros.checking.fleet_file import file_findings
from gcha_ros.checks import require_positive
from gcha_ros.errors import InputError
from gcha_ros.report.words import counted


def run(arguments: Namespace) -> int:
    found = file_findings(arguments.file)
    if arguments.live:
        require_positive("--timeout", arguments.timeout, 3600)
        found += tried(lambda: _live(arguments))
    for finding in found:
        print(finding)
    if mistakes := sum(finding.verdict is Verdict.MISTAKE for finding in found):
        print(f"{counted(mistakes, 'mistake')} to mend")
        return 2
    print("every part is there" if arguments.live else f"{arguments.file} can run a fleet")
    return 0


def _live(arguments: Namespace) -> Iterator[Finding]:
    from gcha_ros.checking.live import Graph, live_findings
    from gcha_ros.launching.asking import ask_node
    from gcha_ros.parameters.fleet_file import FileParameters, vda5050_robots
    from gcha_ros.parameters.names import GATEWAY

    watch, given = None, FileParameters(arguments.file, GATEWAY)
    with suppress(InputError):  # the check of the file has named it
        if given.text("broker", "", ""):
            from gcha_ros.checking.gateway import BrokerWatch

            watch = BrokerWatch(given)
    robots = None
    with suppress(InputError):
        if vda5050_robots(arguments.file):
            from gcha_ros.checking.vda5050 import RobotWatch

            robots = RobotWatch(arguments.file)
    graph = Graph(*ask_node("look_node", arguments.namespace, arguments.timeout))
    yield from live_findings(arguments.file, arguments.namespace, graph)
    if robots:
        yield from robots.findings()
    if watch:
        gateway = graph.of(arguments.namespace).get("mqtt", {})
        yield from watch.findings(gateway_has_received=gateway.get("received", "0") != "0")
