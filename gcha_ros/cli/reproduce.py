"""gcha reproduce"""

from __future__ import annotations

import multiprocessing
import signal
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from tqdm import tqdm

from gcha_ros.checks import require_range
from gcha_ros.errors import InputError
from gcha_ros.formats.files import require_writable, write_text
from gcha_ros.formats.own.exports import csv_writer
from gcha_ros.report import evaluation
from gcha_ros.report.evaluation import TABLE_1, Row
from gcha_ros.report.paper_figures import charts, column, maps, means
from gcha_ros.report.picture import save_figure


def run(arguments: Namespace) -> int:
    folder, seed = arguments.output, arguments.seed
    require_range("the seed", seed, 0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    require_writable(folder / "claims.md")
    effort = evaluation.QUICK if arguments.quick else evaluation.Effort()
    networks = [(sensors, 10 * seed + k, effort.nmv_days) for sensors in TABLE_1 for k in range(effort.networks)]
    with multiprocessing.get_context("spawn").Pool(None, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        sized = [pool.apply_async(evaluation.size_rows, network) for network in networks]
        anchored = [pool.apply_async(evaluation.anchor_rows, [10 * seed + k]) for k in range(effort.anchor_networks)]
        solved = evaluation.demonstration(seed)
        for job in tqdm([*sized, *anchored], "networks", unit=" networks", mininterval=1):
            job.wait()
        sizes, sweeps = [job.get()[0] for job in sized], [row for job in sized for row in job.get()[1]]
        anchors = [row for job in anchored for row in job.get()]
    tours, powers = evaluation.tour_rows(solved), evaluation.power_rows(solved)
    tables = {
        "fig07_fig08_tours": tours,
        "fig09_power": powers,
        "fig10_anchor": anchors,
        "table1": sizes,
        "nmv_sweep": sweeps,
    }
    for name, rows in tables.items():
        _save_rows(rows, folder / f"{name}.csv")
    for name, figure in (*maps(solved), *charts(tours, powers, anchors, sizes)):
        save_figure(figure, folder / f"{name}.png")
    text = "\n".join([solved.ordering, "", *_claims(tours, powers, anchors, sizes)]) + "\n"
    write_text(folder / "claims.md", text)
    print(f"{text}\nwrote CSV and figures into {folder}")
    return 0


def _save_rows(rows: Sequence[Row], path: Path) -> None:
    with csv_writer(path, list(rows[0]) if rows else []) as write:
        for row in rows:
            write(row.values())


def _claims(tours: list[Row], powers: list[Row], anchors: list[Row], sizes: list[Row]) -> list[str]:
    gcha, bound, nmv = (column(sizes, name) for name in ("gcha", "bound", "nmv"))
    safe = ~np.isnan(nmv)
    steps, fleets = means(anchors, "anchor", "chargers")
    working = means(anchors, "anchor", "working_time_ratio")[1]
    at_bound = (column(powers, "chargers") == column(powers, "bound")).sum()
    claims = [
        ("the demonstration", "10 tours, 4 chargers", f"{len(tours)} tours, {tours[-1]['charger']} chargers"),
        ("at the bound from 3 to 9 W", "at most powers", f"at {at_bound} of {len(powers)}"),
        ("chargers against the bound", "197 against 190", f"{gcha.sum():.0f} against {bound.sum():.0f}"),
        ("mean ratio to the bound", "below 1.1", f"{(gcha / bound).mean():.3f}"),
        ("mean share of NMV's fleet", "below 0.5", f"{(gcha / nmv)[safe].mean():.3f}, on {safe.sum()} networks"),
        (
            "fewest chargers",
            "at anchor 1",
            f"{fleets.min():.1f} at anchor {', '.join(f'{s:g}' for s in steps[fleets == fleets.min()])}",
        ),
        ("chargers at anchors 0, 0.5, 1", "rise, then fall", ", ".join(f"{fleet:.1f}" for fleet in fleets[::5])),
        ("working time at anchors 0, 0.5, 1", "falls", ", ".join(f"{ratio:.2f}" for ratio in working[::5])),
    ]
    for sensors, watts in zip(*means(sizes, "sensors", "total_consumption_w"), strict=True):
        papers_w = TABLE_1[int(sensors)]
        claims.append(
            (f"consumption of {sensors:.0f} sensors", f"{papers_w} W", f"{watts:.2f} W ({watts / papers_w - 1:+.0%})")
        )
    return ["| claim | the paper | here |", "|---|---|---|", *(f"| {' | '.join(claim)} |" for claim in claims)]
