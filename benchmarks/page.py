"""How quick the console's page is in Chromium for 5,000 sensors, with a year's history, beside the release's with none.

Each console looks at a running planner of its own release. Run it after `make test`, with .venv/env.sh sourced.
"""

from __future__ import annotations

import signal
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, redirect_stdout
from pathlib import Path
from subprocess import Popen

import numpy as np
from history import DAY_S, SENSORS, filled
from planner_node import large_fleet
from ros_common import Bench, browser_page, fetch, free_port
from speed import ROOT, unpacked_release

TURNS, LOADS, WATCHED_S = 2, 5, 10
DRAWN_MS = """async () => {
    while (!document.getElementById("lowest").children.length) await new Promise(requestAnimationFrame);
    return performance.now();
}"""
ANSWERS_MS = """(route) => performance.getEntriesByType("resource")
    .filter((asked) => asked.name.includes(route)).map((asked) => asked.duration)"""
COLUMNS = ("ms to open", "ms for the fleet's state", "ms for a sensor's story", "share of the page's thread")


def looked_at(port: int) -> list[float]:
    """The medians, in the order of COLUMNS."""
    with browser_page(address := f"http://127.0.0.1:{port}/") as page:
        opens_ms = []
        for _ in range(LOADS):
            page.goto("about:blank")
            page.goto(f"{address}#token=secret")
            opens_ms.append(page.evaluate(DRAWN_MS))
        page.fill("#find", "s7")
        tools = page.context.new_cdp_session(page)
        tools.send("Performance.enable")
        page.wait_for_timeout(1000 * WATCHED_S)
        metrics = {each["name"]: each["value"] for each in tools.send("Performance.getMetrics")["metrics"]}
        answers_ms = [np.median(page.evaluate(ANSWERS_MS, route)) for route in ("api/view", "api/sensor")]
        return [np.median(opens_ms), *answers_ms, metrics["TaskDuration"] / WATCHED_S]


class BenchOf(Bench):
    """Its planner and its consoles are those of the package in `tree`."""

    def __init__(self, folder: Path, tree: Path) -> None:
        super().__init__(folder)
        self.tree = tree

    def run(self, command: list[str], environment: dict[str, str] | None = None, **options: object) -> Popen:
        folder = self.tree if {"planner_node", "console_node"} & set(command) else None
        return super().run(command, environment, cwd=folder, **options)


def turn_of(ros: BenchOf, history: Path) -> list[float]:
    port = free_port()
    node = ros.start("console_node", environment={"GCHA_TOKEN": "secret"}, port=port, history_file=str(history))
    ros.until(lambda: "the console is at" in node.log())
    ros.until(lambda: time.sleep(0.2) or fetch(port, "/api/fleet")[1]["sensors"])
    assert fetch(port, "/console.js")[1] == (ros.tree / "gcha_ros/console/page/console.js").read_text()
    with ThreadPoolExecutor(1) as pool:
        figures = pool.submit(looked_at, port)
        ros.until(figures.done, 300)
    node.send_signal(signal.SIGINT)
    ros.ended(node)
    return figures.result()


def print_rows(tree: Path, histories: dict[str, Path]) -> None:
    with tempfile.TemporaryDirectory() as folder, closing(BenchOf(Path(folder), tree)) as ros:
        with redirect_stdout(sys.stderr):
            large_fleet(ros, 5)
        turns = [[turn_of(ros, history) for history in histories.values()] for _ in range(TURNS)]
    for name, (*times_ms, share) in zip(histories, np.mean(turns, axis=0), strict=True):
        print(f"| {name} | {' | '.join(f'{ms:.0f}' for ms in times_ms)} | {share:.2f} |", flush=True)


def main(folder: Path) -> None:
    year = folder / "year.sqlite"
    filled(year, 365, time.time() - 365 * DAY_S, [f"s{k + 1}" for k in range(SENSORS)]).close()
    print(f"| console | {' | '.join(COLUMNS)} |\n{'|---' * (1 + len(COLUMNS))}|")
    print_rows(unpacked_release(folder), {"the release's, with no history": folder / "release.sqlite"})
    print_rows(ROOT, {"today's, with no history": folder / "new.sqlite", "today's, with a year's": year})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
