"""Numbers as people write them: with a decimal point or comma, and perhaps with groups of thousands."""

from __future__ import annotations

import math
import re

_FORMS = {
    mark: re.compile(rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?", re.ASCII)
    for mark, group in ((".", ","), (",", "."))
}
_LOOKALIKES = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'", "\u066b": "."}
    # The full-width forms of East Asian keyboards, and the digits of Arabic, Persian and Devanagari.
    | {chr(ord(sign) + 0xFEE0): sign for sign in "0123456789.,+-eE"}
    | {chr(zero + digit): str(digit) for zero in (0x660, 0x6F0, 0x966) for digit in range(10)}
    # Marks of direction and of no width, which come along when a number is copied from a page.
    | dict.fromkeys("\u200b\u200e\u200f\u202a\u202c\ufeff", "")
)


def read_number(cell: str, mark: str) -> float:
    """NaN if the cell is no number with this decimal mark."""
    cell = cell.strip() if cell.isascii() else cell.translate(_LOOKALIKES).strip()
    if not _FORMS[mark].fullmatch(cell):
        return math.nan
    try:
        return float(cell.replace("," if mark == "." else ".", "").replace(" ", "").replace("'", "").replace(",", "."))
    except ValueError:
        return math.nan


def is_number(cell: str) -> bool:
    return not (math.isnan(read_number(cell, ".")) and math.isnan(read_number(cell, ",")))


def decimal_mark(cell: str) -> str | None:
    """The only decimal mark with which the cell is a number. None for 12, for 1,234 and for what is no number."""
    marks = [mark for mark in ".," if not math.isnan(read_number(cell, mark))]
    return marks[0] if len(marks) == 1 else None
