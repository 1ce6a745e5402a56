"""From the cells under known columns to sensors, for text tables, workbooks and features alike."""

from __future__ import annotations

import math
import re
import reprlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from gcha_ros.errors import InputError, NoVoltsError, some
from gcha_ros.formats.data_sheet import DRAIN_KEYS
from gcha_ros.formats.degrees import read_angle
from gcha_ros.formats.numbers import decimal_mark, is_number, read_number
from gcha_ros.formats.tables.columns import (
    IN_DEGREES,
    NEGATIVE_SIDES,
    PERCENT,
    TEXT_KEYS,
    WITH_VOLTS,
    Column,
    unit_named,
)
from gcha_ros.formats.tables.rows import BLANKS, UNSAVED_FORMULA, Cell, Row, as_text
from gcha_ros.formats.tables.source import Hints, Source

_TOTALS = frozenset(("total", "totals", "grand total", "sum", "average", "mean", "summe", "gesamt", "合计", "итого"))
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,][^\d]*)")
_UNSAVED = "it holds a formula with no saved value; open the workbook in a spreadsheet program, and save it"


class Share(NamedTuple):
    """An energy given as a share of the sensor's capacity."""

    of_capacity: float


class _PerVolt(float):
    """A current or a charge, which the volts turn into a power or an energy."""


def read_sensors(
    body: Sequence[Row], columns: Sequence[Column], headers: Sequence[str], hints: Hints, decimal_is_open: bool = False
) -> Source:
    if not body:
        raise InputError("it is empty but for its header; give a row for each sensor")
    if len(body) > 1 and as_text(body[-1].cells[0] if body[-1].cells else "").lower().rstrip(":") in _TOTALS:
        raise InputError(f"{body[-1].where} looks like a row of totals; delete it, or if it is a sensor, rename it")
    columns = [column for column in columns if not _is_another_kind_of_cell(column, body, hints)]
    sensors: list[dict[str, Any]] = [{} for _ in body]
    cells = {c.key: [row.cells[c.position] if c.position < len(row.cells) else "" for row in body] for c in columns}
    marks = {key: _marks(its_cells) for key, its_cells in cells.items() if key not in TEXT_KEYS}
    everywhere = set().union(*marks.values())

    def read(column: Column, wanted: Sequence[bool] | None = None) -> None:
        shown = marks.get(column.key) or everywhere
        mark = hints.decimal or (next(iter(shown)) if len(shown) == 1 else None)
        for k, (sensor, row, cell) in enumerate(zip(sensors, body, cells[column.key], strict=True)):
            try:
                if wanted and not wanted[k]:
                    continue
                if cell == UNSAVED_FORMULA:
                    raise InputError(_UNSAVED)
                if column.key in TEXT_KEYS:
                    sensor[column.key] = as_text(cell)
                elif not (isinstance(cell, str) and cell.lower() in BLANKS):
                    sensor[column.key] = _quantity(cell, column, mark, decimal_is_open or len(shown) > 1)
            except InputError as error:
                if column.key != "lifetime_days" or cell == UNSAVED_FORMULA:
                    raise InputError(f"{row.where}, column {column.header!r}: {error}") from None
                # A consumption may yet be laid over the lifetimes, so this one is refused only if it is used.
                sensor[column.key] = f"{as_text(cell)} (in column {column.header!r})"

    # These two are read only in the rows that need them.
    volts, lifetimes = ([c for c in columns if c.key == key] for key in ("voltage_v", "lifetime_days"))
    columns = [c for c in columns if c not in (*volts, *lifetimes)]
    for column in columns:
        read(column)
    if any(have_no_drain := [sensor.keys().isdisjoint(DRAIN_KEYS) for sensor in sensors]):
        for column in lifetimes:
            read(column, have_no_drain)
        columns += lifetimes
    if any(need_volts := [_PerVolt in map(type, sensor.values()) for sensor in sensors]):
        for column in volts:
            read(column, need_volts)
        for sensor, row in zip(sensors, body, strict=True):
            _apply_volts(sensor, row, columns, sensor.pop("voltage_v", hints.volts))
        columns += volts
    notices = ["columns: " + (", ".join(map(str, columns)) or "none")]
    if (hints.decimal or "".join(everywhere)) == ",":
        notices[0] += "; decimal comma"
    if unused := [repr(h) for i, h in enumerate(headers) if h and i not in {column.position for column in columns}]:
        notices.append(f"columns not used: {some(unused)}")
    for number, sensor in enumerate(sensors, 1):
        sensor.setdefault("id", f"s{number}")
        if approach := {key: sensor.pop(f"approach_{key}") for key in ("x", "y", "yaw") if f"approach_{key}" in sensor}:
            sensor["approach"] = approach
    if "id" not in cells:
        notices.append("no id column: the sensors are named s1, s2 and so on")
    return Source({"sensors": sensors}, [row.where for row in body], notices)


def _is_another_kind_of_cell(column: Column, body: Sequence[Row], hints: Hints) -> bool:
    """A column `cell` may be one of a grid or of a radio network. It is ours if it names a battery cell at all."""
    if column.key != "cell" or "cell" in hints.columns:
        return False
    texts = {as_text(row.cells[column.position]) for row in body if column.position < len(row.cells)}
    return not any(re.match(r"li(thium)?[-_ ]?i?on", text, re.IGNORECASE) for text in texts)


def _apply_volts(sensor: dict[str, Any], row: Row, columns: Sequence[Column], volts: float | None) -> None:
    for column in (column for column in columns if type(sensor.get(column.key)) is _PerVolt):
        if volts is None or volts <= 0:
            problem = f"{row.where}, column {column.header!r}: amperes need the battery's volts"
            if volts is None:
                raise NoVoltsError(f"{problem}; add a column voltage_v, or give --volts 3.6")
            raise InputError(f"{problem}; its voltage is {volts:g}")
        sensor[column.key] = float(f"{sensor[column.key] * volts:.15g}")


def _marks(cells: Sequence[Cell]) -> set[str]:
    """The decimal marks that a column's cells prove."""
    texts = (_split_unit(cell)[0] for cell in cells if isinstance(cell, str) and not cell.isdigit())
    return {mark for text in texts if (mark := decimal_mark(text))}


def _split_unit(cell: str) -> tuple[str, str | None]:
    found = None if cell[-1:].isdigit() else _WITH_UNIT.fullmatch(cell[:100])
    return (found[1], unit_named(found[2])) if found else (cell, None)


def _quantity(cell: Cell, column: Column, mark: str | None, decimal_is_open: bool) -> float | Share:
    unit, value = column.unit, cell
    if isinstance(value, str) and column.key in ("latitude", "longitude") and not is_number(value):
        if (angle := read_angle(value, column.key == "latitude")) is not None:
            return -abs(angle) if unit in NEGATIVE_SIDES else angle
    if isinstance(value, str) and column.key in ("x", "y") and re.search("[°º]", value):
        raise InputError(IN_DEGREES)
    if isinstance(value, str):
        digits, own_unit = _split_unit(value)
        unit = own_unit or unit
        # No angle reaches a thousand.
        if column.key in ("latitude", "longitude") and is_number(digits):
            mark = mark or ("," if "," in digits else ".")
        if mark is None and is_number(digits) and not decimal_mark(digits):
            if "," in digits or ("." in digits and decimal_is_open):
                raise InputError(
                    f"{digits} can be read with either decimal mark; choose with --decimal , or --decimal ."
                )
        value = read_number(digits, mark or decimal_mark(digits) or ".")
    if not math.isfinite(value):
        raise InputError(f"{reprlib.repr(cell)} is not a number; write one such as 12{mark or '.'}5, or leave it empty")
    factor = column.factor(unit)
    # Rounding to 15 digits makes 31 mW the same number as 0.031 W.
    value = value if factor == 1 else float(f"{value * factor:.15g}")
    if unit in NEGATIVE_SIDES:
        return -abs(value)
    if unit in WITH_VOLTS:
        return _PerVolt(value)
    return Share(value) if unit == PERCENT and column.key.endswith("_j") else value
