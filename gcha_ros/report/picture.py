"""Still pictures, by matplotlib without a display."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from gcha_ros.errors import InputError
from gcha_ros.formats.files import atomic_writer
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario
from gcha_ros.report.backdrop import floor_pixels
from gcha_ros.report.words import COLOURS, headline

_FORMATS = ("png", "svg", "pdf")


def new_figure(title: str, width: float = 6.4, height: float = 4.2, columns: int = 1) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), dpi=110, constrained_layout=True)
    figure.suptitle(title)
    return figure, figure.subplots(1, columns)


def save_figure(figure: Figure, path: Path) -> None:
    kind = path.suffix.lower().lstrip(".") or "png"
    if kind not in _FORMATS:
        raise InputError(f"cannot write {path}: a picture's name ends in {', '.join(_FORMATS)}")
    with atomic_writer(path, binary=True) as file:
        figure.savefig(file, format=kind)


def draw_field(axes: Any, scenario: Scenario) -> None:
    """A sensor's area grows with its consumption."""
    watts = np.array([sensor.planned_w for sensor in scenario.sensors])
    sizes = (6 + 90 * watts / max(watts.max(initial=0), 1e-12)) * min(1.0, 300 / max(len(watts), 1))
    if scenario.floor:
        pixels, extent = floor_pixels(scenario.floor)
        axes.imshow(pixels, extent=extent, zorder=-1)
    axes.add_collection(LineCollection(scenario.roads, colors="0.85", linewidths=4, zorder=0))
    axes.scatter(
        *scenario.travel.xy[: len(watts)].T, s=sizes, color="0.25", linewidths=0, zorder=3, label="sensor, by watts"
    )
    axes.scatter(
        *scenario.travel.xy[len(watts) :].T,
        s=160,
        marker="*",
        color="gold",
        edgecolors="black",
        zorder=4,
        label="station",
    )
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")


def draw_tours(
    axes: Any, scenario: Scenario, tours: Sequence[Sequence[int]], number: int, station: str | None = None, **style: Any
) -> None:
    routes = [scenario.travel_from(station).tour_route(tour) for tour in tours]
    axes.add_collection(LineCollection(routes, colors=COLOURS[number % len(COLOURS)], **style))


def save_picture(plan: Plan, path: Path) -> None:
    """The tours of each charger. The more often a tour is driven, the bolder its line."""
    scenario = plan.scenario
    figure, axes = new_figure(f"{headline(plan)}, driving {plan.travel_m_per_day / 1000:,.0f} km a day", 8.0, 5.4)
    rates = [np.array([len(departures) / s.cycle_s for departures in s.tours().values()]) for s in plan.chargers]
    highest = max((rate.max(initial=0) for rate in rates), default=1.0)
    for number, (schedule, rate) in enumerate(zip(plan.chargers, rates, strict=True)):
        tours = [[scenario.index[name] for name in names] for names in schedule.tours()]
        draw_tours(
            axes, scenario, tours, number, schedule.station, linewidths=0.4 + 2.0 * np.sqrt(rate / highest), alpha=0.85
        )
        if plan.fleet_size <= len(COLOURS):
            axes.plot([], [], color=COLOURS[number], label=schedule.id)
    draw_field(axes, scenario)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, title="bolder: driven more often")
    save_figure(figure, path)
