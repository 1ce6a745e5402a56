"""Which sheet of a workbook holds the sensors."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import islice

from gcha_ros.errors import InputError, some
from gcha_ros.formats.tables.rows import TITLE_ROWS, Row, tidy_rows
from gcha_ros.formats.tables.source import Hints
from gcha_ros.formats.tables.table import header_row
from gcha_ros.formats.values import suggestion


def choose_sheet(sheets: Mapping[str, Iterable[Row]], hints: Hints) -> str:
    if hints.sheet is not None:
        if hints.sheet not in sheets:
            raise InputError(f"it has no sheet {hints.sheet!r}; {suggestion(hints.sheet, sheets)}")
        return hints.sheet
    if not sheets:
        raise InputError("it has no sheet")
    heads = {title: list(islice(tidy_rows(rows), TITLE_ROWS)) for title, rows in sheets.items()}
    tables = [title for title, head in heads.items() if header_row(head, hints)]
    if len(tables) > 1:
        names = some([repr(title) for title in tables])
        raise InputError(f"sheets {names} each hold sensors; choose with --sheet NAME")
    return (tables or [title for title, head in heads.items() if head] or list(sheets))[0]
