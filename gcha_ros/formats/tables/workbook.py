"""xlsx workbooks."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats.files import blaming
from gcha_ros.formats.tables.rows import TITLE_ROWS, UNSAVED_FORMULA, Cell, Row, tidy_rows
from gcha_ros.formats.tables.sheets import choose_sheet
from gcha_ros.formats.tables.source import Hints, Source
from gcha_ros.formats.tables.table import read_table
from gcha_ros.limits import MAX_COLUMNS, MAX_SENSORS, MAX_VALUES
from gcha_ros.model.scenario import require_sensor_count

_SHEET_ROWS = 1_048_576


def read_workbook(content: bytes, hints: Hints) -> Source:
    import openpyxl

    with _opened(content) as (book, has_formulas):
        sheet = book[choose_sheet({each.title: _rows(each) for each in book.worksheets}, hints)]
        with blaming(f"sheet {sheet.title!r}"):
            rows = _rows(sheet)
            if has_formulas:
                written = openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
                rows = _with_unsaved_formulas(sheet, written[sheet.title], book.calculation.fullCalcOnLoad)
            source = read_table(rows, hints)
    source.notices.insert(0, f"sheet: {sheet.title!r}")
    return source


def workbook_sheets(content: bytes) -> dict[str, list[Row]]:
    with _opened(content) as (book, _):
        return {sheet.title: list(tidy_rows(_rows(sheet))) for sheet in book.worksheets}


@contextmanager
def _opened(content: bytes) -> Iterator[tuple[Any, bool]]:
    """With whether it has formulas."""
    import openpyxl

    try:
        has_formulas = _require_modest(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            yield book, has_formulas
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged archive or its XML raises
        raise InputError(f"it is not a readable xlsx workbook ({error}); save it again as xlsx or CSV") from None


def _require_modest(content: bytes) -> bool:
    """Returns whether it has formulas.

    Counting tags is a hundred times quicker than parsing them. zipfile never reads past a declared size.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        tags, has_formulas = 0, False
        for member in archive.infolist():
            rows = 0
            with archive.open(member) as file:
                while chunk := file.read(1 << 20):
                    rows += chunk.count(b"</c></row>")
                    tags += chunk.count(b"<")
                    has_formulas |= b"f>" in chunk
            if rows > MAX_SENSORS + TITLE_ROWS:
                require_sensor_count(rows)
            if tags > 3 * MAX_VALUES:
                raise InputError(f"it holds more than the limit of {MAX_VALUES:,} values")
    return has_formulas


def _rows(sheet: Any) -> Iterator[Row]:
    # Some writers declare a wrong size, which would hide rows.
    sheet.reset_dimensions()
    for number, cells in enumerate(islice(sheet.iter_rows(), _SHEET_ROWS), 1):
        yield Row(f"row {number}", [_cell(cell) for cell in cells[:MAX_COLUMNS]])


def _with_unsaved_formulas(sheet: Any, written: Any, never_calculated: bool) -> Iterator[Row]:
    """A program that cannot calculate saves nothing for a formula, or else 0 for every one."""
    written.reset_dimensions()
    rows, formulas = list(_rows(sheet)), []
    for row, values, cells in zip(rows, sheet.iter_rows(), written.iter_rows(), strict=False):
        found = (k for k, cell in enumerate(cells[:MAX_COLUMNS]) if cell.data_type == "f")
        formulas += [(row, k, values[k]) for k in found]
    placeholders = never_calculated and not any(cell.value for *_, cell in formulas)
    for row, k, cell in formulas:
        if (cell.value is None and cell.data_type == "n") or (placeholders and cell.value == 0):
            row.cells[k] = UNSAVED_FORMULA
    return iter(rows)


def _cell(cell: Any) -> Cell:
    """What the user sees: 0.5 shown as 50% is 50%, and 7 shown as 007 is 007."""
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    shown = cell.number_format or ""
    if "%" in re.sub(r'"[^"]*"|\\.', "", shown):
        return f"{value * 100:.12e}%"
    if re.fullmatch("00+", shown) and value == int(value):
        return f"{int(value):0{len(shown)}d}"
    return float(value) if abs(value) < 2**53 else str(value)
