"""Reads the weather: NREL's TMY3, EnergyPlus's EPW, or a plain table of time, ghi_w_m2 and temp_c."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.errors import InputError, some
from gcha_ros.formats import values
from gcha_ros.formats.archives import Archive, is_archive
from gcha_ros.formats.files import blaming, decode, read_bytes
from gcha_ros.formats.numbers import decimal_mark, read_number
from gcha_ros.formats.other_kinds import refuse_other_kinds
from gcha_ros.formats.tables.ods import ods_sheets
from gcha_ros.formats.tables.rows import as_text
from gcha_ros.formats.tables.times import TYPICAL_YEAR, Times
from gcha_ros.formats.tables.workbook import workbook_sheets
from gcha_ros.model.weather import HOUR_S, HOURS_A_YEAR, MOST_HOURS, Weather, hour_of_the_year

# The usual headers of each column, in small letters and without signs. A unit may follow.
_HEADERS = {
    "time": "time timestamp datetime date timeutc",
    "ghi_w_m2": "ghi gh globalhorizontalirradiance irradiance shortwaveradiation solarradiation",
    "temp_c": "temp temperature tempair airtemp airtemperature drybulb t2m temperature2m",
}
_UNITS = {"time": ("",), "ghi_w_m2": ("", "wm2"), "temp_c": ("", "c", "degc", "celsius")}
# In hours. A longer gap could hide a frosty night.
_LONGEST_GAP_H = 6
# In W/m². Real instruments read a little below 0 at night.
_NIGHT_OFFSET = -50.0
# The columns of an EPW file, and what it writes for a missing sun or temperature. TMY3 writes the last.
_EPW_TEMP, _EPW_SUN, _EPW_NO_TEMP, _EPW_NO_SUN, _MISSING = 6, 13, 99.9, 9999.0, -999.0

Row = tuple[int, list[str]]


class Record(NamedTuple):
    """A value is NaN where it is missing."""

    line: int
    time: datetime
    ghi_w_m2: float
    temp_c: float


def read_weather(given: Any, notices: list[str]) -> Weather | None:
    """`given` is the name of a file, or the hours themselves, as a saved scenario holds them."""
    if values.is_null(given):
        return None
    if isinstance(given, str):
        with blaming(f"weather {given}"):
            return _hourly(list(_records(_rows(read_bytes(Path(given)), notices), notices)), notices)
    with blaming("weather"):
        data = values.mapping(given, "it", ("first_hour", "ghi_w_m2", "temp_c"), ("ghi_w_m2", "temp_c"))
        sun, air = ([values.number(v, key) for v in values.sequence(data[key], key)] for key in ("ghi_w_m2", "temp_c"))
        return Weather(tuple(sun), tuple(air), values.whole_number(data.get("first_hour", 0), "first_hour"))


def weather_data(weather: Weather) -> dict[str, Any]:
    return {"first_hour": weather.first_hour, "ghi_w_m2": list(weather.ghi_w_m2), "temp_c": list(weather.temp_c)}


def _rows(content: bytes, notices: list[str]) -> list[Row]:
    """Of a workbook, those of its longest sheet."""
    if is_archive(content):
        archive = Archive(content)
        if not (archive.is_xlsx or archive.is_ods):
            raise InputError("it is a ZIP; unpack it, and give the .epw or the table that is in it")
        sheets = workbook_sheets(content) if archive.is_xlsx else ods_sheets(archive.read("content.xml"))
        longest = max(sheets.values(), key=len, default=[])
        width = max((len(row.cells) for row in longest), default=0)
        texts = ((int(where.split()[1]), [as_text(cell) for cell in cells]) for where, cells in longest)
        return [(line, cells + [""] * (width - len(cells))) for line, cells in texts]
    refuse_other_kinds(content)
    lines = decode(content, None, notices).splitlines()
    separator = max(",;\t", key=lambda sign: sum(sign in line for line in lines[:50]) + (sign != ",") / 2)
    try:
        return [(k, [cell.strip() for cell in row]) for k, row in enumerate(csv.reader(lines, delimiter=separator), 1)]
    except csv.Error as error:
        raise InputError(f"it is not a table: {error}") from None


def _records(rows: list[Row], notices: list[str]) -> Iterator[Record]:
    rows = [(line, row) for line, row in rows if any(row) and not row[0].startswith("#")]
    if not rows:
        raise InputError("it is empty")
    if rows[0][1][0].upper() == "LOCATION":
        return _epw(rows)
    if len(rows) > 1 and rows[1][1][0].startswith("Date (MM/DD"):
        return _tmy3(rows[1][1], rows[2:])
    return _table(rows, notices)


def _epw(rows: list[Row]) -> Iterator[Record]:
    """Hour 1 is the one that ends at 01:00. A file with several rows an hour gives each the same hour."""
    for line, row in (each for each in rows if each[1][0].isdigit()):
        with blaming(f"line {line}"):
            month, day, hour = (values.whole_number(_cell(row, k), "the date") for k in (1, 2, 3))
            sun, air = _value(row, _EPW_SUN, "the sun"), _value(row, _EPW_TEMP, "the temperature")
            sun, air = math.nan if sun >= _EPW_NO_SUN else sun, math.nan if air >= _EPW_NO_TEMP else air
            if (month, day) != (2, 29):
                yield Record(line, _typical(month, day, hour), sun, air)


def _tmy3(header: list[str], rows: list[Row]) -> Iterator[Record]:
    sun, air = (_column(header, key) for key in ("ghi_w_m2", "temp_c"))
    for line, row in rows:
        with blaming(f"line {line}"):
            if not (found := re.fullmatch(r"(\d\d?)/(\d\d?)/\d+ (\d\d?):00(:00)?", f"{row[0]} {_cell(row, 1)}")):
                raise InputError("it must begin with a date and an hour, as in 01/31/1988,24:00")
            time = _typical(int(found[1]), int(found[2]), int(found[3]))
            yield Record(line, time, _value(row, sun, "GHI"), _value(row, air, "Dry-bulb"))


def _typical(month: int, day: int, ending_hour: int) -> datetime:
    try:
        return datetime(TYPICAL_YEAR, month, day) + timedelta(hours=ending_hour - 1)
    except (ValueError, OverflowError):
        raise InputError(f"there is no hour {ending_hour} of day {day} in month {month}") from None


def _table(rows: list[Row], notices: list[str]) -> Iterator[Record]:
    """Lines of a title may come before the header."""
    first = next((k for k, (_, row) in enumerate(rows[:30]) if any(_is(cell, "time") for cell in row)), 0)
    header = rows[first][1]
    # The date and the time of day may each have a column.
    dates = [k for k, name in enumerate(header) if name.lower() == "date"]
    clocks = [k for k, name in enumerate(header) if name.lower() == "time"]
    time = dates + clocks if len(dates) == len(clocks) == 1 else [_column(header, "time")]
    sun, air = _column(header, "ghi_w_m2"), _column(header, "temp_c")
    if unused := [repr(name) for k, name in enumerate(header) if name and k not in (*time, sun, air)]:
        notices.append(f"the weather's columns {some(unused)} are not used")
    body = rows[first + 1 :]
    if body and not any(re.match(r"-?\d", cell) for cell in body[0][1]):
        line, units = body.pop(0)
        sun_unit, air_unit = ("".join(units[k : k + 1]) for k in (sun, air))
        if not (_is(f"ghi {sun_unit}", "ghi_w_m2") and _is(f"temp {air_unit}", "temp_c")):
            raise InputError(f"line {line} looks like a row of units; convert the values to W/m² and °C, and delete it")
    texts = [_joined([row[k] for k in time if k < len(row)]) for _, row in body]
    marks = {decimal_mark(cell) for _, row in body for cell in (*row[sun : sun + 1], *row[air : air + 1])} - {None}
    times, mark = Times(texts), marks.pop() if len(marks) == 1 else None
    for (line, row), text in zip(body, texts, strict=True):
        with blaming(f"line {line}"):
            yield Record(line, times.read(text), _value(row, sun, "ghi_w_m2", mark), _value(row, air, "temp_c", mark))


def _joined(parts: list[str]) -> str:
    """A workbook gives a bare date with its midnight."""
    return " ".join([parts[0].removesuffix(" 00:00:00"), parts[1]]) if len(parts) == 2 else "".join(parts)


def _is(header: str, key: str) -> bool:
    squashed = re.sub(r"[^a-z0-9]", "", header.lower().replace("²", "2"))
    return any(squashed == name + unit for name in _HEADERS[key].split() for unit in _UNITS[key])


def _column(header: list[str], key: str) -> int:
    found = [k for k, name in enumerate(header) if _is(name, key)]
    if len(found) > 1:
        raise InputError(f"columns {some([repr(header[k]) for k in found])} could each be {key}; keep one of them")
    if not found:
        raise InputError(
            f"it has no column {key} among {some([repr(name[:40]) for name in header])}. "
            "Give a TMY3 file, an EPW file, or a table of time, ghi_w_m2 (W/m²) and temp_c (°C)"
        )
    return found[0]


def _cell(row: list[str], column: int) -> str:
    if column >= len(row):
        raise InputError(f"it has only {len(row)} cells; is the file cut short?")
    return row[column]


def _value(row: list[str], column: int, name: str, mark: str | None = None) -> float:
    """`mark` is the decimal mark that the file's other numbers show."""
    if (text := _cell(row, column)).lower() in ("", "nan", "na", "n/a", "null"):
        return math.nan
    value = read_number(text, mark) if mark else math.nan
    value = values.number(text, name) if math.isnan(value) else value
    return math.nan if value <= _MISSING else value


def _seconds(records: list[Record]) -> Floats:
    """Of each since the first. A step into another year, as between the months of a typical year, is taken out."""
    seconds = [0.0]
    for before, record in zip(records, records[1:], strict=False):
        if (before.time.tzinfo is None) != (record.time.tzinfo is None):
            raise InputError(f"line {record.line}: some times have a time zone, and some have none")
        step_s, a, b = (record.time - before.time).total_seconds(), before.time, record.time
        skips_a_leap_day = (a.month, a.day, b.month, b.day) == (2, 28, 3, 1)
        if a.year != b.year or skips_a_leap_day:
            hours = hour_of_the_year(b.month, b.day, b.hour) - hour_of_the_year(a.month, a.day, a.hour)
            step_s = hours % HOURS_A_YEAR * HOUR_S + 60 * (b.minute - a.minute)
        if step_s < 0:
            raise InputError(f"line {record.line}: its time is before that of the line above; sort it by time")
        seconds.append(seconds[-1] + step_s)
    return np.array(seconds)


def _hourly(records: list[Record], notices: list[str]) -> Weather:
    if len(records) < 2:
        raise InputError("it has no hours; the weather needs at least a day of them")
    seconds, first = _seconds(records), records[0].time
    step_s = float(np.median(np.diff(seconds)))
    if step_s > _LONGEST_GAP_H * HOUR_S / 2:
        raise InputError(f"its rows are {step_s / HOUR_S:g} h apart, which hides the nights; give one an hour")
    hours = ((seconds + 60 * first.minute + first.second) // HOUR_S).astype(np.int64)
    count = int(hours[-1]) + max(round(step_s / HOUR_S), 1)
    if count > MOST_HOURS:
        raise InputError("it spans more than ten years")
    if step_s != HOUR_S:
        done = "the rows of each hour were averaged" if step_s < HOUR_S else "the hours between them were filled in"
        notices.append(
            f"the weather's time step is {f'{step_s / 60:g} minutes' if step_s else 'under an hour'}; {done}"
        )
    columns = [_filled(records, hours, count, key, notices if step_s <= HOUR_S else []) for key in Record._fields[2:]]
    columns[0][(columns[0] < 0) & (columns[0] >= _NIGHT_OFFSET)] = 0.0
    if columns[0].max() < 2:
        notices.append("the weather has next to no sun; is ghi_w_m2 in W/m²?")
    if abs(count - HOURS_A_YEAR * max(round(count / HOURS_A_YEAR), 1)) > 3 * 24:
        notices.append(f"the weather has {count / 24:,.4g} days and is repeated; no other season is planned for")
    sun, air = (tuple(column.round(2).tolist()) for column in columns)
    return Weather(sun, air, hour_of_the_year(first.month, first.day, first.hour))


def _filled(records: list[Record], hours: np.ndarray, count: int, key: str, notices: list[str]) -> Floats:
    """Each hour's mean. A short gap is filled in on a straight line."""
    given = np.array([getattr(record, key) for record in records])
    known = ~np.isnan(given)
    rows = np.bincount(hours[known], minlength=count)
    have = np.flatnonzero(rows)
    gaps = np.diff(have, prepend=-1, append=count) - 1
    if gaps.max() > _LONGEST_GAP_H:
        begins = int(np.append(-1, have)[gaps.argmax()])
        line = records[max(int(hours.searchsorted(begins, side="right")) - 1, 0)].line
        raise InputError(f"it has a gap: {key} is missing for {gaps.max():,} hours from line {line} on; fill it in")
    if gaps.any():
        notices.append(f"the weather has gaps: {key} was filled in for {gaps.sum():,} of its hours")
    return np.interp(np.arange(count), have, np.bincount(hours[known], given[known], count)[have] / rows[have])
