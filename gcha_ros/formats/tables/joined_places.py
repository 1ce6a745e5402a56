"""A column that holds a whole position: a WKT point, or "latitude, longitude". It is split into two."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from gcha_ros.errors import InputError
from gcha_ros.formats.degrees import look_like_degrees
from gcha_ros.formats.tables.columns import key_named
from gcha_ros.formats.tables.rows import BLANKS, TITLE_ROWS, Cell, Row, as_text, numeric

_NUMBER = r"[-+\u2212]?\d+(?:\.\d*)?(?:e[-+]?\d+)?"
_WKT = re.compile(
    rf"(?:SRID=(\d+); ?)?(?:MULTI)?POINT ?(?:ZM?|M)? ?\(+ ?({_NUMBER}) +({_NUMBER})(?: +{_NUMBER})* ?\)+", re.I
)
_DECIMAL, _COMMA = r"[-+\u2212]?\d+\.\d+°?", r"[-+\u2212]?\d+(?:,\d+)?°?"
_SIDED = r"\d[\d.,°º˚'’′\"”″: ]*[NSEW]|[NSEW] ?\d[\d.°º˚'’′\"”″: ]*"
_PAIRS = [
    re.compile(pattern, re.I)
    for pattern in (
        rf"({_DECIMAL}) ?[,;/ ] ?({_DECIMAL}|{_NUMBER})(?:, ?{_NUMBER})?",
        rf"({_COMMA})(?: ?[;/] ?|, )({_DECIMAL}|{_COMMA})",
        r"(-?\d+,\d+) (-?\d+,\d+)",
        rf"({_SIDED}) ?[,;/ ] ?({_SIDED})",
    )
]
_LONGITUDE_FIRST = re.compile(r"(lo?ng|lon).*lat|经纬|經緯", re.I)
# The position is in the joined column, so a word like "north" beside it belongs to a title.
_NO_SIGN_OF_A_HEADER = {None, "x", "y"}
_IN_METRES = re.compile(r"\(m\)|[ _]m$", re.I)


class Split(NamedTuple):
    """The table from its header on, with the column as two. `crs` is the system that its points name, if any."""

    rows: list[Row]
    notice: str
    crs: str | None


def _halves(cell: Cell) -> tuple[str, str, bool] | None:
    """The two numbers as they are written, and whether they were WKT."""
    text = " ".join(as_text(cell)[:200].replace("，", ", ").split())
    if found := _WKT.fullmatch(text):
        return found[2], found[3], True
    found = next(filter(None, (pair.fullmatch(text.strip("()[] ")) for pair in _PAIRS)), None)
    return (found[1], found[2], False) if found and not numeric(cell) else None


def split_places(body: Sequence[Row], order: str | None) -> Split | None:
    """None if the table has no such column under a header."""
    found = ((k, at) for k, row in enumerate(body[:TITLE_ROWS]) for at, cell in enumerate(row.cells) if _halves(cell))
    first, at = next(((k, at) for k, at in found if k), (0, 0))
    heads = [k for k in range(first) if len(body[k].cells) > at and not any(map(numeric, body[k].cells))]
    heads = [k for k in heads if as_text(body[k].cells[at]).lower() not in (*BLANKS, "point empty")]
    if not heads:
        return None
    start = _likeliest_header(body, heads, len(body[first].cells))
    header, rows, halves = body[start], body[start + 1 :], []
    name = as_text(header.cells[at])
    for where, cells in rows:
        cell = cells[at] if at < len(cells) else ""
        halves.append(_halves(cell))
        if not halves[-1] and as_text(cell).lower() not in (*BLANKS, "point empty") and cells != header.cells:
            if not as_text(cells[0]).startswith("#"):
                raise InputError(
                    f"{where}, column {name!r}: {as_text(cell)[:40]!r} is not one point, as the others are"
                )
    keys, words = _meaning(name, [each for each in halves if each], order)
    if crs := _system([as_text(row.cells[at]) for row in rows if at < len(row.cells)]):
        keys, words = ("x_m", "y_m"), f"points in {crs}"

    def split(row: Row, pair: Sequence[str]) -> Row:
        cells = row.cells + [""] * (at + 1 - len(row.cells))
        return Row(row.where, [*cells[:at], *pair[:2], *cells[at + 1 :]])

    table = [
        split(row, each[:2] if each else ("", ""))
        for row, each in zip(rows, halves, strict=True)
        if row.cells != header.cells
    ]
    return Split([split(header, keys), *table], f"column {name!r} was read as {words}", crs)


def _system(cells: Sequence[str]) -> str | None:
    """PostGIS writes it before each point. 0 is none, and 900913 an old name of the web's Mercator."""
    codes = {found[1] for cell in cells if (found := re.match(r"SRID=(\d+)", cell, re.I))} - {"0"}
    if len(codes) > 1:
        raise InputError("its points are in several coordinate systems; export them in one")
    return next((f"EPSG:{3857 if code == '900913' else code}" for code in codes if code != "4326"), None)


def _likeliest_header(body: Sequence[Row], heads: list[int], width: int) -> int:
    """A sensor whose position is mistyped is a row of words too, and must not pass for the header."""
    wide = [k for k in heads if len(body[k].cells) >= width > 1 and not as_text(body[k].cells[0]).startswith("#")]
    named = [k for k in wide if {key_named(as_text(cell))[0] for cell in body[k].cells} - _NO_SIGN_OF_A_HEADER]
    return (named or wide or heads[-1:])[0]


def _meaning(name: str, halves: Sequence[tuple[str, str, bool]], order: str | None) -> tuple[tuple[str, str], str]:
    is_wkt = halves[0][2]
    try:
        points = [(float(a.replace(",", ".")), float(b.replace(",", "."))) for a, b, _ in halves]
    except ValueError:
        points = []
    fine = any(round(value, 3) != value for point in points for value in point)
    on_earth = all(max(map(abs, point)) <= 180 for point in points)
    degrees = not points or look_like_degrees(points) or (on_earth and (fine or "lat" in name.lower()))
    if order == "metres" or (order is None and (not degrees or _IN_METRES.search(name))):
        return ("x_m", "y_m"), "x and y in metres; if they are degrees, add --positions lat-lon or lon-lat"
    by_sides = halves[0][0].upper().strip()
    if order == "lon-lat" or (
        order is None and (is_wkt or _LONGITUDE_FIRST.search(name) or re.search("^[EW]|[EW]$", by_sides))
    ):
        return ("longitude", "latitude"), "longitude first, then latitude; --positions lat-lon or metres changes that"
    return ("latitude", "longitude"), "latitude first, then longitude; --positions lon-lat or metres changes that"
