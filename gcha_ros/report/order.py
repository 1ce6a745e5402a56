"""The page for whoever signs the order. It is one small file with no script, and order.html lays it out."""

from __future__ import annotations

import math
from collections.abc import Iterable
from html import escape

import numpy as np

from gcha_ros.planning.stations import nearest_stations
from gcha_ros.report import order_words as words
from gcha_ros.report.tables import Row, filled, table
from gcha_ros.report.words import COLOURS, assumed, counted
from gcha_ros.sizing.answer import Sizing
from gcha_ros.sizing.costs import Alternative

# In the picture's own units: its longer side, and the blank border round the field.
_SIDE, _BORDER = 400, 45
_MOST_DOTS = 5_000


def render_order(title: str, sizing: Sizing) -> str:
    warnings, buy = list(words.warnings(sizing)), words.what_to_buy(sizing)
    stations = (Row(s.id, (words.station_place(s), s.robots, s.spares, s.docks)) for s in sizing.stations)
    parts = {
        "title": escape(title),
        "buy": escape(buy),
        "warnings": "".join(f'<p class="warning">{escape(warning)}</p>' for warning in warnings),
        "build": escape(f"{words.what_to_build(sizing)}, for {counted(len(sizing.scenario.sensors), 'sensor')}."),
        "stations": table("stations", ("Station", "Place", "Robots", "Of them spares", "Docks"), stations),
        "map": _map(sizing),
        "cost": _cost_section(sizing),
        "why": _paragraph(words.why_that_many(sizing)) if sizing.buy else "<p>No sensor needs a robot.</p>",
        "evidence": _paragraph(words.evidence(sizing)) + _paragraph(words.limits(sizing)) if sizing.buy else "",
        "assumed": escape(assumed(sizing.scenario)),
        "notices": "".join(f"<li>{escape(notice)}</li>" for notice in sizing.notices),
    }
    return filled("order.html", parts)


def _paragraph(sentences: Iterable[str]) -> str:
    return f"<p>{escape(' '.join(sentences))}</p>"


def _cost_section(sizing: Sizing) -> str:
    if (cost := sizing.cost) is None:
        return "<p>No prices were given, so this page does not say what it costs, or whether robots are worth it.</p>"
    total = words.money(cost.total) if cost.parts else ""
    rows = [
        Row("This order", (sizing.buy, len(sizing.stations), total, "", ""), is_marked=True),
        Row("A person who swaps batteries by hand", (0, 0, "", _money(cost.by_hand), "")),
        *map(_alternative_row, cost.alternatives),
    ]
    headers = ("Way", "Robots", "Stations", "Cost with robots", "Cost by hand", "The change")
    return (
        f"{_paragraph(words.cost_sentences(cost))}{table('ways', headers, rows)}"
        '<p class="quiet">The other ways go by their plans and the same spares, and had no trials. A cost leaves out '
        "the price of the change itself. All amounts are in the currency of the prices that were given.</p>"
    )


def _money(amount: float | None) -> str:
    return "" if amount is None else words.money(amount)


def _alternative_row(way: Alternative) -> Row:
    by_hand = _money(way.by_hand) if way.unit == "sensor" else ""
    cells = (way.robots, way.stations, _money(way.total), by_hand, words.when_it_pays(way))
    return Row(way.change[0].upper() + way.change[1:], cells, way.why_not)


def _map(sizing: Sizing) -> str:
    """Sensors have the colour of their nearest station. North is up."""
    scenario = sizing.scenario
    points = np.array([*((s.x, s.y) for s in scenario.sensors), *(s.place for s in scenario.every_station)]) * (1, -1)
    span_m = max(float(np.ptp(points, axis=0).max()), 1.0)
    points = (points - points.min(axis=0)) * _SIDE / span_m + _BORDER
    width, height = np.maximum(points.max(axis=0) + _BORDER, (_SIDE / 2, 0))
    count, step = len(scenario.sensors), math.ceil(len(scenario.sensors) / _MOST_DOTS)
    shapes = [
        f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.5" fill="{COLOURS[home % len(COLOURS)]}"/>'
        for (x, y), home in zip(points[:count:step], nearest_stations(scenario)[::step], strict=True)
    ]
    for station, (x, y) in zip(scenario.every_station, points[count:], strict=True):
        shapes.append(f'<rect x="{x - 5:.1f}" y="{y - 5:.1f}" width="10" height="10" stroke="#fff"/>')
        shapes.append(f'<text x="{x:.1f}" y="{y - 10:.1f}" text-anchor="middle">{escape(station.id)}</text>')
    bar_m = 10 ** math.floor(math.log10(span_m / 2.5))
    shapes.append(f'<path d="M10 {height - 8:.1f}h{bar_m * _SIDE / span_m:.1f}" stroke="#000" stroke-width="2"/>')
    shapes.append(f'<text x="10" y="{height - 14:.1f}">{bar_m:,g} m</text>')
    label = "The sensors, as dots, and the stations, as squares"
    return f'<svg viewBox="0 0 {width:.0f} {height:.0f}" role="img" aria-label="{label}">{"".join(shapes)}</svg>'
