"""Tables and styles that both reports share. On a narrow screen each row becomes a card, so no column is hidden."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

_HERE = Path(__file__).parent


class Row(NamedTuple):
    """A `remark` takes the place of all cells. `styles` are CSS, one for each cell."""

    name: str
    cells: Sequence[object] = ()
    remark: str = ""
    is_marked: bool = False
    styles: Sequence[str] = ()


def table(name: str, headers: Sequence[str], rows: Iterable[Row]) -> str:
    head = "".join(f"<th>{escape(header)}</th>" for header in headers)
    body = "\n".join(_row(row, headers[1:]) for row in rows)
    return f'<table id="{name}">\n<thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody>\n</table>'


def _row(row: Row, headers: Sequence[str]) -> str:
    cells = [f'<td colspan="{len(headers)}" class="text">{escape(row.remark)}</td>']
    if not row.remark:
        styles = [f' style="{style}"' for style in row.styles] or [""] * len(headers)
        cells = [
            f'<td data-label="{escape(header)}"{style}>{escape(str(cell))}</td>'
            for header, cell, style in zip(headers, row.cells, styles, strict=True)
        ]
    marked = ' class="saves"' if row.is_marked else ""
    return f"<tr{marked}><th>{escape(row.name)}</th>{''.join(cells)}</tr>"


def filled(template: str, parts: Mapping[str, str]) -> str:
    """A page of this folder, with each {{name}} replaced by its HTML."""
    every = {"style": (_HERE / "page.css").read_text(encoding="utf-8"), **parts}
    return re.sub(r"\{\{(\w+)\}\}", lambda found: every[found[1]], (_HERE / template).read_text(encoding="utf-8"))
