"""Rows of cells, as a text table, a workbook and a list of features all give them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from gcha_ros.formats.numbers import is_number

Cell = str | float
TITLE_ROWS = 50
BLANKS = frozenset(("", "-", "na", "n/a", "null", "none", "nan"))
# UTF-8's mark, as a spreadsheet keeps it that has opened the file in another encoding.
_MISREAD_MARK = "ï»¿"
UNSAVED_FORMULA = "\0formula"


class Row(NamedTuple):
    where: str
    cells: list[Cell]


def tidy_rows(rows: Iterable[Row]) -> Iterator[Row]:
    """Without blank rows, padding and empty cells at the end."""
    for where, cells in rows:
        cells = [_tidy(cell) if isinstance(cell, str) else cell for cell in cells]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield Row(where, cells)


def _tidy(cell: str) -> str:
    return cell.removeprefix(_MISREAD_MARK).replace("\N{NO-BREAK SPACE}", " ").strip()


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.0f}" if cell.is_integer() else repr(cell)


def numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or is_number(cell)


def is_comment(cells: Sequence[Cell], position: int | None = None) -> bool:
    """A row that starts with #, unless that is the start of an id such as #12."""
    first = as_text(cells[0])
    if not first.startswith("#"):
        return False
    if first == "#" or first.startswith("# "):
        return True
    at = position or 1
    return at >= len(cells) or not numeric(cells[at])
