"""CSV, TSV and whitespace tables."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from itertools import islice

from gcha_ros.errors import InputError
from gcha_ros.formats.files import require_few_lines
from gcha_ros.formats.tables.rows import TITLE_ROWS, Row, tidy_rows
from gcha_ros.formats.tables.source import Hints, Source
from gcha_ros.formats.tables.table import bare_rows_at, header_row, read_table, unknown_header_at
from gcha_ros.limits import MAX_COLUMNS

_WHITESPACE = " "
_LONGEST_LINE = 100_000
# A quoted value, or a word with any unit in brackets after it.
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s[(\[][^\s()\[\]]+[)\]])?)')


def read_delimited(text: str, hints: Hints) -> Source:
    # Spreadsheets can end a file with a million empty rows.
    end = text.find("\n", len(text.rstrip(" \t\n,;|")))
    text = text if end < 0 else text[: end + 1]
    require_few_lines(text)
    separator = find_separator(text, hints) or ","
    return read_table(_rows(text, separator), hints, separator == ";", ragged=separator != _WHITESPACE)


def find_separator(text: str, hints: Hints) -> str | None:
    """The separator with which a header appears, or failing that, rows of numbers."""
    heads = {}
    for separator in ("\t", ";", ",", "|", _WHITESPACE):
        try:
            heads[separator] = list(islice(tidy_rows(_rows(text, separator, strict=False)), TITLE_ROWS))
        except csv.Error:
            continue
    headers = {separator: row for separator, head in heads.items() if (row := header_row(head, hints))}

    def fit(separator: str) -> tuple[bool, int]:
        """A title may read like a header under another separator. The real one is later, and over rows like itself."""
        line = _line_of(headers[separator])
        return any(len(row.cells) > 1 for row in heads[separator] if _line_of(row) > line), line

    if headers:
        return max(headers, key=fit)
    for separator in ("\t", ";", "|", ",", _WHITESPACE):
        if unknown_header_at(heads.get(separator, [])) is not None:
            return separator
    for separator in ("\t", ";", "|", _WHITESPACE, ","):
        if bare_rows_at(heads.get(separator, [])) is not None:
            return separator
    return None


def _line_of(row: Row) -> int:
    return int(row.where.split()[1])


def _lines(text: str) -> Iterator[str]:
    for found in re.finditer(r"[^\n]*\n|[^\n]+", text):
        if found.end() - found.start() > _LONGEST_LINE:
            raise InputError(f"a line is longer than the limit of {_LONGEST_LINE:,} characters")
        yield found[0]


def _rows(text: str, separator: str, strict: bool = True) -> Iterator[Row]:
    if separator == _WHITESPACE:
        for number, line in enumerate(_lines(text), 1):
            line = re.sub("[,;]", " ", line) if line.startswith("#") else line
            yield Row(f"row {number}", [quoted or word for quoted, word in _WORD.findall(line)][: MAX_COLUMNS + 1])
        return
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if strict and any(cells[MAX_COLUMNS:]):
                raise InputError(f"row {number} has more than the limit of {MAX_COLUMNS:,} columns")
            # A quote that is never closed would swallow the rows after it into one cell.
            if strict and reader.line_num > number and cells and cells[-1].endswith("\n") and text.count('"') % 2:
                raise InputError(f"row {number} opens a quote that is never closed")
            yield Row(f"row {number}", list(cells[:MAX_COLUMNS]))
            number = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"row {number}: {error}; look for a quote that is never closed") from None
        raise
