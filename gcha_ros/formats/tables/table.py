"""Finds the table among rows of cells: its header, its units and its body."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise, zip_longest

from gcha_ros.errors import InputError, some
from gcha_ros.formats.degrees import look_like_degrees
from gcha_ros.formats.files import blaming
from gcha_ros.formats.numbers import is_number
from gcha_ros.formats.tables.axes import advice, flags, named_pairs, says_the_same_twice
from gcha_ros.formats.tables.cells import read_sensors
from gcha_ros.formats.tables.columns import Column, is_header, is_unit, recognise, unit_in, unit_named
from gcha_ros.formats.tables.ids import with_ids
from gcha_ros.formats.tables.joined_places import split_places
from gcha_ros.formats.tables.rows import TITLE_ROWS, Row, as_text, is_comment, numeric, tidy_rows
from gcha_ros.formats.tables.source import Hints, Source
from gcha_ros.model.scenario import require_sensor_count

_BARE_COLUMNS = {2: ("x_m", "y_m"), 3: ("id", "x_m", "y_m"), 4: ("x_m", "y_m", "consumption_w", "energy_j")}
AS_ANGLES = {"lat-lon": {"x": "latitude", "y": "longitude"}, "lon-lat": {"x": "longitude", "y": "latitude"}}
_POSITION_KEYS = ("x", "y", "latitude", "longitude")
NO_TABLE = (
    "found no table of sensors. It needs a header that names x and y, or latitude and longitude (or choose them "
    "with --column x=NAME --column y=NAME), or else plain rows of id x y"
)


def header_at(head: Sequence[Row], hints: Hints) -> int | None:
    """The header among the first rows. A title may look like one, so the last before any numbers counts."""
    found = None
    for i, row in enumerate(head):
        if is_header([as_text(cell) for cell in row.cells], hints.columns):
            found = i
        elif found is not None:
            break
    return found


def header_row(head: Sequence[Row], hints: Hints) -> Row | None:
    """Also one over a column of whole positions."""
    if (start := header_at(head, hints)) is not None:
        return head[start]
    with suppress(InputError):
        if split := split_places(head[: _through_the_first_rows(head)], hints.positions):
            return split.rows[0]
    worded = _worded_header(head, hints)
    return head[worded[0]] if worded else None


def _worded_header(head: Sequence[Row], hints: Hints) -> tuple[int, list[dict[str, str]]] | None:
    """A header whose position has unusual names, with each pair of columns that could be it."""
    if hints.columns.keys().isdisjoint(_POSITION_KEYS):
        for i, row in enumerate(head):
            if sum(map(numeric, row.cells)) >= 2:
                break
            if pairs := named_pairs(row, head[i + 1 :]):
                return i, pairs
    return None


def _with_columns(hints: Hints, columns: dict[str, str]) -> Hints:
    return replace(hints, columns={**hints.columns, **columns})


def _through_the_first_rows(head: Sequence[Row]) -> int:
    """A mistake further down must not hide the header."""
    return next((k + 1 for k in range(1, len(head)) if split_places(head[: k + 1], None)), 0)


def bare_rows_at(head: Sequence[Row]) -> int | None:
    """Where a table without a header starts: the first row that ends in two numbers."""
    for i, (_, cells) in enumerate(head):
        if len(cells) >= 2 and all(numeric(cell) for cell in cells[-2:]) and not is_comment(cells):
            return i if len(cells) > 2 or numeric(cells[0]) else None
    return None


def unknown_header_at(head: Sequence[Row]) -> int | None:
    """A row of words just above a row that has as many cells, and two numbers among them."""
    for i, (words, below) in enumerate(pairwise(head)):
        if sum(map(numeric, words.cells)) >= 2:
            return None
        if len(words.cells) == len(below.cells) and sum(map(numeric, below.cells)) >= 2 and not is_comment(words.cells):
            return None if any(map(numeric, words.cells)) else i
    return None


def read_table(rows: Iterable[Row], hints: Hints, decimal_is_open: bool = False, ragged: bool = True) -> Source:
    """`decimal_is_open`: 1.234 may be a thousand. `ragged`: a short row lacks its last cells, not just any."""
    body: list[Row] = []
    for row in tidy_rows(rows):
        body.append(row)
        require_sensor_count(len(body) - TITLE_ROWS)
    start, notices = header_at(body[:TITLE_ROWS], hints), []
    crs, worded = None, None
    if start is None and (split := split_places(body, hints.positions)):
        body, start, notices, crs = split.rows, 0, [split.notice], split.crs
    if start is None and (worded := _worded_header(body[:TITLE_ROWS], hints)):
        start, positions = worded
        if len(positions) > 1:
            choices = some([flags(**pair) for pair in positions], 4, ", or ")
            raise InputError(f"{body[start].where} names several positions; choose with {choices}")
        hints = _with_columns(hints, positions[0])
    if start is None:
        return _read_bare(body, hints, decimal_is_open)
    header = body[start]
    if hints.columns.keys().isdisjoint(_POSITION_KEYS):
        if own_coordinates := says_the_same_twice(header, body[start + 1 : start + TITLE_ROWS]):
            hints = _with_columns(hints, own_coordinates if hints.crs else {"x": "", "y": ""})
    headers = [as_text(cell) for cell in header.cells]
    if headers[0] == "#" and not ragged:
        headers = headers[1:]
    units = [as_text(cell) for cell in body[start + 1].cells] if start + 1 < len(body) else []
    if _are_units(units):
        start += 1
        pairs = zip_longest(headers, units[: len(headers)], fillvalue="")
        with blaming(body[start].where):
            headers = [_with_unit(name, unit.strip("()[] ")) for name, unit in pairs]
    with blaming(header.where):
        columns = _as_told(recognise(headers, hints.columns), hints)
        position = next((column.position for column in columns if column.key in ("y", "longitude")), None)
        if position is None:
            raise InputError(NO_TABLE)
    body = [row for row in body[start + 1 :] if row.cells != header.cells and not is_comment(row.cells, position)]
    for where, cells in body:
        if len(cells) > len(headers) or (len(cells) < len(headers) and not ragged and len(cells) > 1):
            raise InputError(
                f"{where} has {len(cells)} cells under {len(headers)} headers; give every column a header, "
                "and put quotes round any value that holds the separator, such as a decimal comma"
            )
    if "id" not in hints.columns:
        columns = with_ids(columns, headers, body, any_name=worded is not None)
    source = read_sensors(body, columns, headers, hints, decimal_is_open)
    source.notices += notices
    source.crs, source.lengths_have_a_unit = crs, not crs and any(c.key == "x" and c.unit for c in columns)
    axes = {column.key: column for column in columns if column.key in ("x", "y") and column.unit is None}
    if len(axes) == 2 and _in_degrees(source, hints):
        x, y = axes["x"].header, axes["y"].header
        y_is_no_latitude = any(abs(sensor.get("y", 0)) > 90 for sensor in source.data["sensors"])
        cure = flags(latitude=x, longitude=y) if y_is_no_latitude else flags(longitude=x, latitude=y)
        raise InputError(
            f"the values of columns {x!r} and {y!r} lie so close together that they look like degrees; "
            f"if they are, add {cure}, and if not, add --positions metres"
        )
    return source


def _with_unit(header: str, unit: str) -> str:
    own = unit_in(header)
    if unit not in ("", "-") and own and is_unit(own) and is_unit(unit) and own != unit_named(unit):
        raise InputError(f"it says that column {header!r} is in {unit}; keep just one of the two units")
    return header if unit in ("", "-") or own else f"{header} ({unit})"


def _are_units(cells: Sequence[str]) -> bool:
    """One unit is enough in a row that has nothing else, unless it could be a sensor's id."""
    given = [cell for cell in cells if cell not in ("", "-")]
    if cells and not given:
        return True
    least = 1 if len(given) == 1 and given[0] != cells[0] else 2
    return sum(map(is_unit, given)) >= least and not any(map(is_number, given))


def _as_told(columns: list[Column], hints: Hints) -> list[Column]:
    keys = AS_ANGLES.get(hints.positions or "", {})
    return [replace(column, key=keys[column.key], unit=None) if column.key in keys else column for column in columns]


def _in_degrees(source: Source, hints: Hints) -> bool:
    points = ((sensor["x"], sensor["y"]) for sensor in source.data["sensors"] if "x" in sensor and "y" in sensor)
    return hints.positions is None and hints.crs is None and look_like_degrees(points)


def _refuse_header(header: Row, below: Sequence[Row]) -> None:
    headers = some([repr(as_text(cell)) for cell in header.cells], 30)
    raise InputError(
        f"{header.where} is a header, and its position columns are not known. It has {headers}. "
        f"Name them with {advice(header, below)}; if that row is only a title, begin it with #"
    )


def _read_bare(body: list[Row], hints: Hints, decimal_is_open: bool) -> Source:
    head = body[:TITLE_ROWS]
    if (unknown := unknown_header_at(head)) is not None:
        recognise([as_text(cell) for cell in head[unknown].cells], hints.columns)
        _refuse_header(head[unknown], head[unknown + 1 :])
    start = bare_rows_at(head)
    if start is None or hints.columns:
        raise InputError(NO_TABLE + (f"; {body[0].where} reads {reprlib.repr(body[0].cells)}" if body else ""))
    skipped, body = body[:start], [row for row in body[start:] if not is_comment(row.cells)]
    research = len(body[0].cells) == 2 and len(body) > 1 and len(body[1].cells) == 4
    width = 4 if research else len(body[0].cells)
    if width not in _BARE_COLUMNS or (width == 4 and not research):
        raise InputError(NO_TABLE)
    for where, cells in [row for row in skipped if not is_comment(row.cells)]:
        # As wide as the table, this is a header that was not understood or a sensor with a mistake.
        if len(cells) == width and (any(map(numeric, cells[1:])) or any(len(str(cell)) == 1 for cell in cells[1:])):
            raise InputError(f"{where} reads {reprlib.repr(cells)}, which is no known header and no sensor; {NO_TABLE}")
    for where, cells in body[1:] if research else body:
        if len(cells) != width:
            raise InputError(f"{where} has {len(cells)} values, where {' '.join(_BARE_COLUMNS[width])} is expected")
        if width == 3 and numeric(cells[0]) and not as_text(cells[0]).isdigit():
            raise InputError(f"{where}: {cells[0]} does not look like an id; add a header that names the columns")
    columns = _as_told(recognise(_BARE_COLUMNS[width], {}), hints)
    source = read_sensors(body, columns, _BARE_COLUMNS[width], hints, decimal_is_open)
    if _in_degrees(source, hints):
        raise InputError(
            "it has no header, and its positions lie so close together that they look like degrees; "
            "add --positions lat-lon or --positions lon-lat, or else --positions metres"
        )
    if research:
        source.data["station"] = {key: value for key, value in source.data["sensors"].pop(0).items() if key != "id"}
        source.rows.pop(0)
        for number, sensor in enumerate(source.data["sensors"], 1):
            sensor["id"] = f"s{number}"
    read_as = " ".join(column.header if column.key in ("x", "y") else column.key for column in columns)
    if research:
        read_as = f"the station, then {read_as}"
    source.notices = [f"no header: read as {read_as}"]
    if skipped:
        source.notices.append(f"skipped as a title: {some([row.where for row in skipped])}")
    return source
