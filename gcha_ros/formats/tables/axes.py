"""Finds the two columns of a position where their names are not the usual ones: by their words, and by their values."""

from __future__ import annotations

import math
import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations, pairwise, product
from typing import NamedTuple

from gcha_ros.errors import InputError
from gcha_ros.formats.degrees import look_like_degrees, read_angle
from gcha_ros.formats.numbers import decimal_mark, read_number
from gcha_ros.formats.tables.columns import OF_A_POSITION, key_named, name_of, words_of
from gcha_ros.formats.tables.rows import BLANKS, Cell, Row, as_text

# Two names that differ only in one of these pairs are a position's.
_X_AND_Y = (("easting", "northing"), ("east", "north"), ("ost", "nord"), ("x", "y"), ("e", "n"))
_LATITUDE_AND_LONGITUDE = (("latitude", "longitude"), ("lat", "long"), ("lat", "lon"), ("lat", "lng"))
# A column with one of these words says something about a position, and holds none.
_OF_OTHER_THINGS = """err error acc accuracy precision sd std stdev sigma uncertainty min max offset delta approach size
id no nr num number index year date time depth alt altitude elev elevation height z"""
_NO_POSITION = frozenset(_OF_OTHER_THINGS.split())
# In m: coordinates beyond this are those of a map projection.
_PROJECTED_M = 10_000.0
# In degrees: the widest field that could be served.
_WIDEST_DEG = 10.0
# Of a column's cells that are not blank. The others are left for the reader, which names their rows.
_MOSTLY = 0.7


class Values(NamedTuple):
    """A column under its header. `numbers` is empty unless it is mostly numbers or angles."""

    header: str
    numbers: list[float]

    @property
    def largest(self) -> float:
        return max(map(abs, self.numbers), default=math.nan)

    @property
    def is_whole(self) -> bool:
        return all(number.is_integer() for number in self.numbers)

    def could_be_angles(self, most: float) -> bool:
        return self.largest <= most and not self.is_whole

    @property
    def is_projected(self) -> bool:
        return self.largest > _PROJECTED_M


def _number(cell: Cell) -> float:
    if not isinstance(cell, str):
        return cell
    # 47.301 is an angle far more often than it is 47,301.
    number = read_number(cell, decimal_mark(cell) or ("," if "," in cell else "."))
    for is_latitude in (True, False) if math.isnan(number) else ():
        with suppress(InputError):
            if (angle := read_angle(cell, is_latitude)) is not None:
                return angle
    return number


def _columns(header: Row, below: Sequence[Row]) -> list[Values]:
    columns = []
    for at, name in enumerate(header.cells):
        cells = [row.cells[at] for row in below if at < len(row.cells) and as_text(row.cells[at]).lower() not in BLANKS]
        numbers = [number for number in map(_number, cells) if math.isfinite(number)]
        is_numeric = len(numbers) >= min(_MOSTLY * len(cells), len(cells) - 1)
        columns.append(Values(as_text(name), numbers if is_numeric else []))
    return columns


def _stems(name: str, part: str) -> set[tuple[str, str]]:
    """What stands before and after each place where the part occurs."""
    return {(name[: found.start()], name[found.end() :]) for found in re.finditer(part, name)}


def _shared_stems(a: Values, b: Values, parts: Sequence[tuple[str, str]]) -> set[tuple[str, str]]:
    first, second = name_of(a.header), name_of(b.header)
    return {stem for one, other in parts for stem in _stems(first, one) & _stems(second, other)}


def _says(column: Values, key: str) -> bool:
    """Whether a word of its name is the key, or its start, as where a GIS has cut the name short."""
    words = [word for word in words_of(column.header) if len(word) > 2]
    return key in name_of(column.header) or any(key.startswith(word) or key_named(word)[0] == key for word in words)


def named_pairs(header: Row, below: Sequence[Row]) -> list[dict[str, str]]:
    """Each pair of columns whose names and values are those of a position, by key. Degrees come alone, if at all."""
    hinted = [at for at, cell in enumerate(header.cells) if isinstance(cell, str) and re.search(r"[^\W\d]", cell)]
    if len(hinted) < 2:
        return []
    columns = [c for c in _columns(header, below) if c.numbers and _NO_POSITION.isdisjoint(words_of(c.header))]
    degrees, metres = [], []
    for a, b in product(columns[:100], repeat=2):
        if a is b:
            continue
        are_alike = bool(_shared_stems(a, b, _LATITUDE_AND_LONGITUDE))
        are_named = are_alike or (_says(a, "latitude") and _says(b, "longitude"))
        if are_named and a.could_be_angles(90) and b.could_be_angles(360):
            degrees.append((are_alike, a.header, b.header))
        stems = _shared_stems(a, b, _X_AND_Y)
        is_of_a_position = any(OF_A_POSITION.fullmatch(before + after) for before, after in stems)
        if is_of_a_position or (stems and a.is_projected and b.is_projected):
            metres.append({"x": a.header, "y": b.header})
    alike = [pair for pair in degrees if pair[0]] or degrees
    return [{"latitude": a, "longitude": b} for _, a, b in alike] or metres


def says_the_same_twice(header: Row, below: Sequence[Row]) -> dict[str, str]:
    """A GIS often writes a position both in degrees and in its own coordinates. Returns the latter, or nothing."""
    by_key = {key_named(column.header)[0]: column for column in _columns(header, below)}
    if not by_key.keys() >= {"x", "y", "latitude", "longitude"}:
        return {}
    x, y, latitude, longitude = (by_key[key] for key in ("x", "y", "latitude", "longitude"))
    are_the_degrees = abs(x.largest - longitude.largest) + abs(y.largest - latitude.largest) < 0.01
    return {"x": x.header, "y": y.header} if are_the_degrees or x.is_projected or y.is_projected else {}


def flags(**headers: str) -> str:
    return " ".join(f"--column {shlex.quote(f'{key}={name}')}" for key, name in headers.items())


def advice(header: Row, below: Sequence[Row]) -> str:
    """The flags that name a position. They name columns only if just one pair has values that could be one."""
    columns = [
        column
        for column in _columns(header, below)
        if column.numbers and _NO_POSITION.isdisjoint(words_of(column.header)) and not _counts(column)
    ]
    columns = [column for column in columns if key_named(column.header)[0] in (None, "x", "y", "latitude", "longitude")]
    if len(in_degrees := list(_pairs_in_degrees(columns[:100]))) == 1:
        a, b = in_degrees[0]
        if a.largest > 90 or key_named(a.header)[0] == "longitude" or key_named(b.header)[0] == "latitude":
            a, b = b, a
        other_way = "" if b.largest > 90 else ", or the other way round"
        return f"{flags(latitude=a.header, longitude=b.header)}{other_way}, since they look like degrees"
    projected = [(a, b) for a, b in pairwise(columns) if a.is_projected and b.is_projected]
    pairs = projected or list(combinations(columns[:3], 2))
    # A column of whole numbers beside one of fractions is more likely a label and a measurement.
    if len(pairs) == 1 and not in_degrees and (projected or pairs[0][0].is_whole == pairs[0][1].is_whole):
        first, second = (column.header for column in pairs[0])
        for x, y in ((first, second), (second, first)):
            if key_named(x)[0] in (None, "x") and key_named(y)[0] in (None, "y"):
                return flags(x=x, y=y)
    return "--column x=NAME --column y=NAME, or --column latitude=NAME --column longitude=NAME"


def _counts(column: Values) -> bool:
    return column.is_whole and len(column.numbers) > 1 and all(b - a == 1 for a, b in pairwise(column.numbers))


def _pairs_in_degrees(columns: Sequence[Values]) -> Iterator[tuple[Values, Values]]:
    angles = [c for c in columns if c.could_be_angles(360) and max(c.numbers) - min(c.numbers) < _WIDEST_DEG]
    for a, b in combinations(angles, 2):
        if look_like_degrees(zip(a.numbers, b.numbers, strict=False)):
            yield a, b
