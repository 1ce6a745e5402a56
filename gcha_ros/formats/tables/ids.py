"""Which column names the sensors."""

from __future__ import annotations

import re
from collections.abc import Sequence

from gcha_ros.formats.tables.columns import Column, key_named, name_of, words_of
from gcha_ros.formats.tables.rows import Row, as_text

# These may as well describe a sensor as name it.
_LOOSE = ("name", "label")
# A GIS numbers its features under these.
_OF_A_GIS = ("objectid", "fid", "gid", "oid", "ogcfid", "globalid")
_OF_A_PLACE = frozenset(("station", "logger", "site", "point", "plot", "probe", "location", "code", "tag"))


def with_ids(
    columns: list[Column], headers: Sequence[str], body: Sequence[Row], any_name: bool = False
) -> list[Column]:
    """A column that is surely the id stays, even if it repeats. Any other counts only if it tells the rows apart.

    With `any_name`, a column such as `station` will do too.
    """
    named = next((column for column in columns if column.key == "id"), None)
    if named and name_of(named.header) not in _LOOSE:
        return columns
    free = [at for at in range(len(headers)) if at not in {column.position for column in columns}]
    foreign = [at for at in free if re.search(r"[ _-]id$", headers[at], re.IGNORECASE)]
    likely = ([named.position] if named else foreign)[:1]
    others = [at for at in free if name_of(headers[at]) in _OF_A_GIS or key_named(headers[at])[0] == "id"]
    if any_name:
        others += [at for at in free if not _OF_A_PLACE.isdisjoint(words_of(headers[at]))]
    distinct = [at for at in (*likely, *foreign, *others) if _tells_apart(at, body)]
    rest = [column for column in columns if column is not named]
    found = [Column("id", at, headers[at], None) for at in (distinct or likely)[:1]]
    return sorted([*rest, *found], key=lambda column: column.position)


def _tells_apart(at: int, body: Sequence[Row]) -> bool:
    return len({as_text(row.cells[at]) for row in body if at < len(row.cells)} - {""}) == len(body)
