"""Shapefiles, as the GeoJSON that they amount to."""

from __future__ import annotations

import codecs
import io
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats.geography.geojson import collection
from gcha_ros.limits import MAX_COLUMNS, MAX_ROAD_POINTS, MAX_VALUES
from gcha_ros.model.scenario import require_sensor_count

# By the last digit of a shape's type. The digit before it only adds heights or measures.
_KINDS = {1: "Point", 3: "MultiLineString", 5: "Polygon", 8: "MultiPoint"}
_MULTIPATCH = 31
# No point with all that surrounds it takes more bytes.
_MOST_BYTES_A_POINT = 120
_CUT_AT_THE_END = "gcha_ros.cut_at_the_end"
_CODE_PAGES = {"88591": "latin-1", "ansi": "cp1252", "system": "cp1252", "65001": "utf-8"}


def is_shapefile(content: bytes) -> bool:
    return content.startswith(b"\0\0\x27\x0a")


def kind_of_shapes(content: bytes) -> str:
    code = int.from_bytes(content[32:36], "little")
    return "Polygon" if code == _MULTIPATCH else _KINDS.get(code % 10, "Point")


def read_shapefile(content: bytes, beside: Callable[[str], bytes | None], encoding: str | None) -> dict[str, Any]:
    """`beside` gives the file of the same name with another suffix, if there is one."""
    if len(content) < 2 * int.from_bytes(content[24:28], "big") or len(content) < 100:
        raise InputError("the shapefile is cut short; copy it again")
    kind = kind_of_shapes(content)
    if kind == "Polygon":
        raise InputError("it holds polygons, and no points or lines; export their centres as points")
    if len(content) > _MOST_BYTES_A_POINT * MAX_ROAD_POINTS:
        raise InputError(f"the shapefile has more than the limit of {MAX_ROAD_POINTS:,} points")
    try:
        import shapefile
    except ImportError:  # rosdep has no key for it
        raise InputError("reading a shapefile needs pyshp: pip install pyshp, or apt install python3-pyshp") from None

    table, projection = beside(".dbf"), beside(".prj")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            shapes = list(_geometries(shapefile.Reader(shp=io.BytesIO(content)), kind))
            records = _records(table, encoding or _code_page(beside(".cpg")), len(shapes)) if table else None
    except InputError:
        raise
    except Exception as error:  # pyshp lets through whatever a damaged file raises
        raise InputError(f"it is not a readable shapefile ({error}); export it again") from None
    features = [
        {"where": f"feature {k + 1}", "geometry": geometry, "properties": records[k] if records else {}}
        for k, geometry in enumerate(shapes)
        if records is None or k in records
    ]
    notices = [] if table else ["no .dbf lies beside it, so it has no ids and no other columns"]
    return collection(features, projection.decode(errors="replace").lstrip("\ufeff") if projection else None, notices)


def _geometries(reader: Any, kind: str) -> Iterator[dict[str, Any] | None]:
    for count, shape in enumerate(reader.iterShapes(), 1):
        require_sensor_count(count)
        points = [list(point[:2]) for point in shape.points]
        if not points:
            yield None
        elif kind == "MultiLineString":
            ends = zip(shape.parts, [*shape.parts[1:], len(points)], strict=True)
            yield {"type": kind, "coordinates": [points[start:end] for start, end in ends]}
        else:
            yield {"type": kind, "coordinates": points[0] if kind == "Point" else points}


def _code_page(content: bytes | None) -> str | None:
    name = (content or b"").decode("ascii", errors="ignore").strip().lower().removeprefix("ansi ")
    return _CODE_PAGES.get(name) or (f"cp{name}" if name.isdigit() else name) or None


def _drop_a_cut_letter(error: UnicodeError) -> tuple[str, int]:
    """A GIS cuts a text to the bytes that its column has, even in the middle of a letter."""
    if isinstance(error, UnicodeDecodeError) and not error.object[error.end :].strip(b" \0"):
        return "", len(error.object)
    raise error


codecs.register_error(_CUT_AT_THE_END, _drop_a_cut_letter)


def _records(table: bytes, encoding: str | None, count: int) -> dict[int, dict[str, Any]]:
    """By the number of their shape. One that is marked as deleted is left out, though its shape is still there."""
    import shapefile

    try:
        # Unless an encoding is declared or shows, a bad last byte may as well be a whole letter of a code page.
        rows = table[int.from_bytes(table[8:10], "little") :]
        errors = _CUT_AT_THE_END if encoding or not rows.decode("utf-8", "ignore").isascii() else "strict"
        reader = shapefile.Reader(dbf=io.BytesIO(table), encoding=encoding or "utf-8", encodingErrors=errors)
        names = [field[0] for field in reader.fields[1:]]
        if len(names) > MAX_COLUMNS or len(names) * count > MAX_VALUES:
            raise InputError(f"its .dbf holds more than the limit of {MAX_COLUMNS:,} columns or {MAX_VALUES:,} values")
        if len(reader) != count:
            raise InputError(f"it has {count:,} shapes, and its .dbf {len(reader):,} rows; export it again")
        return {record.oid: dict(zip(names, record, strict=True)) for record in reader.iterRecords()}
    except InputError:
        raise
    except Exception as error:
        if encoding is None and "decode" in str(error).lower():
            return _records(table, "cp1252", count)
        raise InputError(f"its .dbf cannot be read ({error}); export it again, or give --encoding") from None
