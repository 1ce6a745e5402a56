"""OpenDocument spreadsheets.

The libraries for them expand each repeated row and cell as they load. LibreOffice pads a sheet with a million of those,
and a small file can ask for any number. So the XML is read here, as a stream that counts.
"""

from __future__ import annotations

import io
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from gcha_ros.errors import InputError
from gcha_ros.formats.files import blaming
from gcha_ros.formats.tables.rows import TITLE_ROWS, UNSAVED_FORMULA, Cell, Row
from gcha_ros.formats.tables.sheets import choose_sheet
from gcha_ros.formats.tables.source import Hints, Source
from gcha_ros.formats.tables.table import read_table
from gcha_ros.formats.values import number, whole_number
from gcha_ros.limits import MAX_COLUMNS, MAX_LINES, MAX_NESTING, MAX_SENSORS, MAX_VALUES
from gcha_ros.model.scenario import require_sensor_count

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_SPACES = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
_TOO_MANY = f"it holds more than the limit of {MAX_VALUES:,} values"
_MOST_TAGS_IN_A_ROW = 100 * MAX_COLUMNS


def read_ods(content: bytes, hints: Hints) -> Source:
    """`content` is the archive's content.xml."""
    sheets = ods_sheets(content)
    title = choose_sheet(sheets, hints)
    with blaming(f"sheet {title!r}"):
        source = read_table(sheets[title], hints)
    source.notices.insert(0, f"sheet: {title!r}")
    return source


def ods_sheets(content: bytes) -> dict[str, list[Row]]:
    from defusedxml import DefusedXmlException

    if content.count(b"<") - content.count(b"</") > MAX_VALUES:
        raise InputError(_TOO_MANY)
    # Rows that end with a tag of their own hold something. The others are empty, and count as lines.
    if (rows := content.count(b"table-row>")) > 2 * MAX_SENSORS:
        require_sensor_count(rows)
    if content.count(b":table-row") - rows > MAX_LINES:
        raise InputError(f"it has more than the limit of {MAX_LINES:,} lines")
    try:
        return _sheets(content)
    except (ParseError, DefusedXmlException, UnicodeError, LookupError) as error:
        raise InputError(f"it is not a readable ods spreadsheet ({error}); save it again as ods or CSV") from None


def _sheets(content: bytes) -> dict[str, list[Row]]:
    from defusedxml.ElementTree import iterparse

    sheets: dict[str, list[Row]] = {}
    rows: list[Row] = []
    open_elements: list[Element] = []
    row_number = values = tags = 0
    for event, element in iterparse(io.BytesIO(content), ("start", "end"), forbid_dtd=True):
        if event == "start":
            open_elements.append(element)
            tags += 1
            if len(open_elements) > MAX_NESTING or tags > _MOST_TAGS_IN_A_ROW:
                raise InputError(f"it is nested or crowded beyond the limit of {MAX_COLUMNS:,} plain cells in a row")
            if element.tag == f"{_TABLE}table" and open_elements[-2:-1] and open_elements[-2].tag.endswith("sheet"):
                rows, row_number = sheets.setdefault(element.get(f"{_TABLE}name", ""), []), 0
            continue
        open_elements.pop()
        if element.tag == f"{_TABLE}table-row" and open_elements:
            cells, repeats = _cells(element, row_number + 1), _repeats(element, "rows")
            if cells:
                values += repeats * len(cells)
                require_sensor_count(len(rows) + repeats - TITLE_ROWS)
                if values > MAX_VALUES:
                    raise InputError(_TOO_MANY)
                rows += [Row(f"row {row_number + k}", cells) for k in range(1, repeats + 1)]
            row_number, tags = row_number + repeats, 0
            open_elements[-1].remove(element)
    return sheets


def _repeats(element: Element, kind: str) -> int:
    return whole_number(element.get(f"{_TABLE}number-{kind}-repeated", 1), f"a count of {kind}")


def _cells(row: Element, row_number: int) -> list[Cell]:
    """Without the empty ones at its end."""
    cells: list[Cell] = []
    blanks = 0
    for element in (each for each in row if each.tag in _CELLS):
        cell, repeats = _cell(element), _repeats(element, "columns")
        if cell == "":
            blanks += repeats
        elif len(cells) + blanks + repeats > MAX_COLUMNS:
            raise InputError(f"row {row_number} has more than the limit of {MAX_COLUMNS:,} columns")
        else:
            cells += [""] * blanks + [cell] * repeats
            blanks = 0
    return cells


def _cell(element: Element) -> Cell:
    """What the user sees, but with all of a number's digits: 50% stays 50%, and 7 shown as 007 is 007."""
    kind = element.get(f"{_OFFICE}value-type")
    shown = "\n".join(_text(paragraph) for paragraph in element.findall(f"{_TEXT}p"))
    if kind is None and not shown and f"{_TABLE}formula" in element.attrib:
        return UNSAVED_FORMULA
    if kind == "date":
        return element.get(f"{_OFFICE}date-value", shown)
    if kind not in ("float", "percentage", "currency") or re.fullmatch(r"0\d+", shown):
        return shown or element.get(f"{_OFFICE}string-value", "")
    written = element.get(f"{_OFFICE}value", "")
    value = number(written, "a cell's value")
    if kind == "percentage":
        return f"{value * 100:.12e}%"
    return value if abs(value) < 2**53 else written


def _text(element: Any) -> str:
    inner = (" " if child.tag in _SPACES else _text(child) for child in element)
    return (element.text or "") + "".join(text + (child.tail or "") for text, child in zip(inner, element, strict=True))
