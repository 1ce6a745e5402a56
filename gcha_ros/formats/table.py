"""From rows of cells to sensors, for text tables, workbooks and GeoJSON properties alike."""

from __future__ import annotations

import math
import re
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from gcha_ros.errors import InputError, some
from gcha_ros.formats.columns import PERCENT, TEXT_KEYS, Column, is_header, is_unit, recognise, unit_named
from gcha_ros.formats.files import blaming
from gcha_ros.formats.numbers import decimal_mark, is_number, read_number
from gcha_ros.formats.source import Hints, Source
from gcha_ros.model.scenario import require_sensor_count

Cell = str | float
TITLE_ROWS = 50
_BLANKS = frozenset(("", "-", "na", "n/a", "null", "none"))
_TOTALS = frozenset(("total", "totals", "grand total", "sum", "average", "mean", "summe", "gesamt"))
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,][^\d]*)")
_BARE_COLUMNS = {2: ("x_m", "y_m"), 3: ("id", "x_m", "y_m"), 4: ("x_m", "y_m", "consumption_w", "energy_j")}
NO_TABLE = (
    "found no table of sensors. It needs a header that names x and y, or latitude and longitude (or choose them "
    "with --column x=NAME --column y=NAME), or else plain rows of id x y"
)


class Row(NamedTuple):
    where: str
    cells: list[Cell]


class Share(NamedTuple):
    """An energy given as a share of the sensor's capacity."""

    of_capacity: float


def tidy_rows(rows: Iterable[Row]) -> Iterator[Row]:
    """Without blank rows, padding and empty cells at the end."""
    for where, cells in rows:
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in cells]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield Row(where, cells)


def header_at(head: Sequence[Row], hints: Hints) -> int | None:
    """The header among the first rows. A title may look like one, so the last before any numbers counts."""
    found = None
    for i, row in enumerate(head):
        if is_header([as_text(cell) for cell in row.cells], hints.columns):
            found = i
        elif found is not None:
            break
    return found


def bare_rows_at(head: Sequence[Row]) -> int | None:
    """Where a table without a header starts: the first row that ends in two numbers."""
    for i, (_, cells) in enumerate(head):
        if len(cells) >= 2 and all(_numeric(cell) for cell in cells[-2:]) and not _is_comment(cells):
            return i if len(cells) > 2 or _numeric(cells[0]) else None
    return None


def read_table(rows: Iterable[Row], hints: Hints, decimal_is_open: bool = False, ragged: bool = True) -> Source:
    """`decimal_is_open`: 1.234 may be a thousand. `ragged`: a short row lacks its last cells, not just any."""
    body: list[Row] = []
    for row in tidy_rows(rows):
        body.append(row)
        require_sensor_count(len(body) - TITLE_ROWS)
    start = header_at(body[:TITLE_ROWS], hints)
    if start is None:
        return _read_bare(body, hints, decimal_is_open)
    header = body[start]
    headers = [as_text(cell) for cell in header.cells]
    if headers[0] == "#" and not ragged:
        headers = headers[1:]
    units = [as_text(cell) for cell in body[start + 1].cells] if start + 1 < len(body) else []
    if sum(map(is_unit, units)) >= 2 and not any(map(is_number, units)):
        start += 1
        pairs = zip_longest(headers, units[: len(headers)], fillvalue="")
        headers = [
            name if unit in ("", "-") or name.endswith((")", "]")) else f"{name} ({unit.strip('()[] ')})"
            for name, unit in pairs
        ]
    with blaming(header.where):
        columns = recognise(headers, hints.columns)
    position = next(column.position for column in columns if column.key in ("y", "longitude"))
    body = [row for row in body[start + 1 :] if row.cells != header.cells and not _is_comment(row.cells, position)]
    for where, cells in body:
        if len(cells) > len(headers) or (len(cells) < len(headers) and not ragged):
            raise InputError(
                f"{where} has {len(cells)} cells under {len(headers)} headers; give every column a header, "
                "and put quotes round any value that holds the separator, such as a decimal comma"
            )
    source = read_sensors(body, columns, headers, hints, decimal_is_open)
    _refuse_degrees(source, columns)
    return source


def _read_bare(body: list[Row], hints: Hints, decimal_is_open: bool) -> Source:
    start = bare_rows_at(body[:TITLE_ROWS])
    if start is None or hints.columns:
        raise InputError(NO_TABLE + (f"; {body[0].where} reads {reprlib.repr(body[0].cells)}" if body else ""))
    skipped, body = body[:start], [row for row in body[start:] if not _is_comment(row.cells)]
    research = len(body[0].cells) == 2 and len(body) > 1 and len(body[1].cells) == 4
    width = 4 if research else len(body[0].cells)
    if width not in _BARE_COLUMNS or (width == 4 and not research):
        raise InputError(NO_TABLE)
    for where, cells in [row for row in skipped if not _is_comment(row.cells)]:
        # As wide as the table, this is a header that was not understood or a sensor with a mistake.
        if len(cells) == width and (any(map(_numeric, cells[1:])) or any(len(str(cell)) == 1 for cell in cells[1:])):
            raise InputError(f"{where} reads {reprlib.repr(cells)}, which is no known header and no sensor; {NO_TABLE}")
    for where, cells in body[research:]:
        if len(cells) != width:
            raise InputError(f"{where} has {len(cells)} values, where {' '.join(_BARE_COLUMNS[width])} is expected")
        if width == 3 and _numeric(cells[0]) and not as_text(cells[0]).isdigit():
            raise InputError(f"{where}: {cells[0]} does not look like an id; add a header that names the columns")
    headers = _BARE_COLUMNS[width]
    source = read_sensors(body, recognise(headers, {}), headers, hints, decimal_is_open)
    if research:
        station = source.data["sensors"].pop(0)
        source.rows.pop(0)
        source.data["station"] = {"x": station["x"], "y": station["y"]}
        for number, sensor in enumerate(source.data["sensors"], 1):
            sensor["id"] = f"s{number}"
    source.notices[0] = f"no header: read as {'the station, then ' * research}{' '.join(headers)}"
    if skipped:
        source.notices.append(f"skipped as a title: {some([row.where for row in skipped])}")
    return source


def read_sensors(
    body: Sequence[Row], columns: Sequence[Column], headers: Sequence[str], hints: Hints, decimal_is_open: bool = False
) -> Source:
    if len(body) > 1 and as_text(body[-1].cells[0] if body[-1].cells else "").lower().rstrip(":") in _TOTALS:
        raise InputError(f"{body[-1].where} looks like a row of totals; delete it, or if it is a sensor, rename it")
    sensors: list[dict[str, Any]] = [{} for _ in body]
    cells = {c.key: [row.cells[c.position] if c.position < len(row.cells) else "" for row in body] for c in columns}
    marks = {key: _marks(its_cells) for key, its_cells in cells.items() if key not in TEXT_KEYS}
    everywhere = set().union(*marks.values())
    notices = ["columns: " + ", ".join(map(str, columns))]
    for column in columns:
        shown = marks.get(column.key) or everywhere
        mark = hints.decimal or (next(iter(shown)) if len(shown) == 1 else None)
        for sensor, row, cell in zip(sensors, body, cells[column.key], strict=True):
            try:
                if column.key in TEXT_KEYS:
                    sensor[column.key] = as_text(cell)
                elif not (isinstance(cell, str) and cell.lower() in _BLANKS):
                    sensor[column.key] = _quantity(cell, column, mark, decimal_is_open or len(shown) > 1)
            except InputError as error:
                raise InputError(f"{row.where}, column {column.header!r}: {error}") from None
    if (hints.decimal or "".join(everywhere)) == ",":
        notices[0] += "; decimal comma"
    if unused := [repr(h) for i, h in enumerate(headers) if h and i not in {column.position for column in columns}]:
        notices.append(f"columns not used: {some(unused)}")
    for number, sensor in enumerate(sensors, 1):
        sensor.setdefault("id", f"s{number}")
        if approach := {key: sensor.pop(f"approach_{key}") for key in ("x", "y", "yaw") if f"approach_{key}" in sensor}:
            sensor["approach"] = approach
    if "id" not in cells and headers not in _BARE_COLUMNS.values():
        notices.append("no id column: the sensors are named s1, s2 and so on")
    return Source({"sensors": sensors}, [row.where for row in body], notices)


def _marks(cells: Sequence[Cell]) -> set[str]:
    """The decimal marks that a column's cells prove."""
    texts = (_split_unit(cell)[0] for cell in cells if isinstance(cell, str) and not cell.isdigit())
    return {mark for text in texts if (mark := decimal_mark(text))}


def _split_unit(cell: str) -> tuple[str, str | None]:
    found = None if cell[-1:].isdigit() else _WITH_UNIT.fullmatch(cell[:100])
    return (found[1], unit_named(found[2])) if found else (cell, None)


def _quantity(cell: Cell, column: Column, mark: str | None, decimal_is_open: bool) -> float | Share:
    unit, value = column.unit, cell
    if isinstance(value, str):
        digits, own_unit = _split_unit(value)
        unit = own_unit or unit
        if mark is None and is_number(digits) and not decimal_mark(digits):
            if "," in digits or ("." in digits and decimal_is_open):
                raise InputError(
                    f"{digits} can be read with either decimal mark; choose with --decimal , or --decimal ."
                )
        value = read_number(digits, mark or decimal_mark(digits) or ".")
    if not math.isfinite(value):
        raise InputError(f"{reprlib.repr(cell)} is not a number; write one such as 12{mark or '.'}5, or leave it empty")
    factor = column.factor(unit)
    # Rounding to 15 digits makes 31 mW the same number as 0.031 W.
    value = value if factor == 1 else float(f"{value * factor:.15g}")
    return Share(value) if unit == PERCENT and column.key.endswith("_j") else value


def _refuse_degrees(source: Source, columns: Sequence[Column]) -> None:
    axes = [column for column in columns if column.key in ("x", "y") and column.unit is None]
    points = [(sensor["x"], sensor["y"]) for sensor in source.data["sensors"] if "x" in sensor and "y" in sensor]
    if len(axes) < 2 or not points:
        return
    span = max(max(axis) - min(axis) for axis in zip(*points, strict=True))
    if 0 < span < 0.5 and 2 < max(map(abs, points[0])) <= 180:
        x, y = sorted(axes, key=lambda column: column.key)
        raise InputError(
            f"columns {x.header!r} and {y.header!r} span {span:.2g}, so they look like degrees; if they are, add "
            f"--column longitude={x.header} --column latitude={y.header}, and if not, rename them x_m and y_m"
        )


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.0f}" if cell.is_integer() else repr(cell)


def _numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or is_number(cell)


def _is_comment(cells: Sequence[Cell], position: int | None = None) -> bool:
    """A row that starts with #, unless that is the start of an id such as #12."""
    first = as_text(cells[0])
    if not first.startswith("#"):
        return False
    return first[1:2] in ("", " ") or not all(map(_numeric, cells[position or 1 :][:1] or [""]))
