"""Figures 4 to 11 of the paper, from our runs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gcha_ros.network.radio import routes_of
from gcha_ros.report.evaluation import Row, Solved
from gcha_ros.report.picture import draw_field, draw_tours, new_figure
from gcha_ros.report.words import COLOURS


def column(rows: Sequence[Row], name: str) -> np.ndarray:
    return np.array([np.nan if row[name] == "" else row[name] for row in rows], dtype=float)


def means(rows: Sequence[Row], by: str, values: str | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    keys, numbers = column(rows, by), column(rows, values) if isinstance(values, str) else values
    groups = np.unique(keys[~np.isnan(numbers)])
    return groups, np.array([np.nanmean(numbers[keys == key]) for key in groups])


def _map(title: str, solved: Solved) -> tuple[Figure, Any]:
    figure, axes = new_figure(title, 7.2, 5.6)
    draw_field(axes, solved.scenario)
    return figure, axes


def maps(solved: Solved) -> Iterator[tuple[str, Figure]]:
    scenario = solved.scenario
    routes = routes_of(scenario)
    figure, axes = _map("Figure 4: GPSR routes to the sink", solved)
    axes.add_collection(LineCollection([routes.xy[routes.stretch(i)] for i in routes.farthest_first()], linewidths=0.9))
    yield "fig04_routing", figure
    figure, axes = _map(f"Figure 5: the Hamilton cycle, {sum(scenario.travel.legs_m(solved.order)):,.0f} m", solved)
    draw_tours(axes, scenario, [solved.order], 0)
    yield "fig05_hamilton_cycle", figure
    figure, axes = _map(f"Figure 6: {len(solved.tours)} schedulable tours", solved)
    for number, tour in enumerate(solved.tours):
        style = "-" if number < len(COLOURS) else "--"
        draw_tours(axes, scenario, [tour.sensors], number, linestyles=style, label=f"tour {number + 1}")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    yield "fig06_tours", figure


def charts(tours: list[Row], powers: list[Row], anchors: list[Row], sizes: list[Row]) -> Iterator[tuple[str, Figure]]:
    figure, axes = new_figure("Figure 7: energy for each tour, in one period")
    labels = [f"{row['tour']}\nC{row['charger']}" for row in tours]
    moving_kj = column(tours, "moving_j") / 1000
    axes.bar(labels, moving_kj, color="0.35", label="moving")
    axes.bar(labels, column(tours, "charging_j") / 1000, bottom=moving_kj, color="0.75", label="charging")
    axes.set(xlabel="tour, and its charger", ylabel="kJ", ymargin=0.2)
    axes.legend(loc="upper right")
    yield "fig07_energy", figure

    figure, axes = new_figure("Figure 8: conflict ratio of each charger")
    tops: dict[str, float] = {}
    for row, ratio in zip(tours, column(tours, "conflict_ratio"), strict=True):
        name = f"C{row['charger']}"
        bar = axes.bar(name, ratio, bottom=tops.get(name, 0.0), color="0.8", edgecolor="0.2")
        axes.bar_label(bar, [f"tour {row['tour']}"], label_type="center", fontsize=8)
        tops[name] = tops.get(name, 0.0) + ratio
    axes.axhline(1, color="black", linestyle="--", linewidth=1)
    axes.set(xlabel="charger", ylabel="working time / element period", ylim=(0, 1.05))
    yield "fig08_conflict_ratios", figure

    figure, axes = new_figure("Figure 9: charging power")
    for name, style, label in (
        ("tours", "^:", "tours"),
        ("chargers", "o-", "GCHA's chargers"),
        ("bound", "x--", "bound"),
    ):
        axes.plot(column(powers, "delivered_w"), column(powers, name), style, label=label)
    axes.set(xlabel="power delivered (W)", ylabel="count", ylim=(0, None))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()
    yield "fig09_power", figure

    figure, both = new_figure("Figure 10: the anchored period, on networks of 200 sensors", 9, 4, 2)
    for axes, name, label in zip(
        both, ("chargers", "working_time_ratio"), ("chargers", "total working time ratio"), strict=True
    ):
        axes.plot(*means(anchors, "anchor", name), "o-")
        axes.set(
            xlabel="anchor, from T_min (0) to T_max (1)", ylabel=f"mean {label}", ylim=(0, 1.15 * axes.get_ylim()[1])
        )
    yield "fig10_anchor", figure

    figure, (fleets, ratios) = new_figure("Figure 11: network size", 9, 4, 2)
    for name, style, label in (("nmv", "s-", "NMV"), ("gcha", "o-", "GCHA"), ("bound", "x--", "bound")):
        fleets.plot(*means(sizes, "sensors", name), style, label=label)
        ratios.plot(*means(sizes, "sensors", column(sizes, name) / column(sizes, "bound")), style)
    fleets.set(xlabel="sensors", ylabel="mean chargers", ylim=(0, None), xticks=np.unique(column(sizes, "sensors")))
    ratios.set(xlabel="sensors", ylabel="mean ratio to the bound", ylim=(0, None), xticks=fleets.get_xticks())
    fleets.legend()
    yield "fig11_size", figure
