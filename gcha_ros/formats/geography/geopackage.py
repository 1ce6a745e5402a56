"""GeoPackages: each layer, as the GeoJSON that it amounts to."""

from __future__ import annotations

import math
import sqlite3
import struct
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats.files import blaming
from gcha_ros.formats.geography.geojson import collection
from gcha_ros.formats.geography.layers import Want, chosen_layers, merged
from gcha_ros.limits import MAX_COLUMNS, MAX_ROAD_POINTS, MAX_UNPACKED_BYTES, MAX_VALUES
from gcha_ros.model.scenario import require_sensor_count

_KINDS = {1: "Point", 2: "LineString", 3: "Polygon", 4: "MultiPoint", 5: "MultiLineString", 6: "MultiPolygon"}
# The bytes of a geometry's envelope, by its code.
_ENVELOPES = (0, 32, 48, 48, 64)
# The numbers in a corner, by the thousands of a shape's code: x and y, with z, with m, or with both.
_AXES = (2, 3, 3, 4)
# In s. A small database can define work without end.
_LONGEST_S = 30.0


def is_sqlite(content: bytes) -> bool:
    return content.startswith(b"SQLite format 3\0")


def read_geopackage(content: bytes, want: Want, name: str | None) -> dict[str, Any]:
    """`name` chooses the layer."""
    try:
        with _opened(content) as database:
            tables = {row[0] for row in database.execute("SELECT name FROM sqlite_master WHERE rootpage > 0")}
            if "gpkg_geometry_columns" not in tables:
                raise InputError("it is an SQLite database, and no GeoPackage with features; export its table as CSV")
            if "gpkg_spatial_ref_sys" not in tables:
                raise InputError("it lacks the table gpkg_spatial_ref_sys; export it again")
            listed = "SELECT table_name, column_name, geometry_type_name, srs_id FROM gpkg_geometry_columns LIMIT 1000"
            layers = {str(table): rest for table, *rest in database.execute(listed)}
            documents = []
            for table in chosen_layers({table: str(layer[1]) for table, layer in layers.items()}, want, name):
                with blaming(f"layer {table!r}"):
                    if table not in tables:
                        raise InputError("it is a view, or is missing; export it as a layer of its own")
                    column, _, system_id = layers[table]
                    found = list(_features(database, table, str(column)))
                    documents.append(collection(found, _system(database, system_id), [f"layer: {table!r}"]))
            return merged(documents)
    except (sqlite3.Error, UnicodeError, MemoryError) as error:
        why = f"it takes more than the limit of {_LONGEST_S:g} s" if "interrupted" in str(error) else error
        raise InputError(f"it is not a readable GeoPackage ({why}); export it again") from None


@contextmanager
def _opened(content: bytes) -> Iterator[sqlite3.Connection]:
    """A copy, since the content may come from an archive or a pipe."""
    with tempfile.TemporaryDirectory() as folder:
        path, end_s = Path(folder, "copy.gpkg"), time.monotonic() + _LONGEST_S
        path.write_bytes(content)
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
            database.execute("PRAGMA trusted_schema = OFF")
            database.set_progress_handler(lambda: time.monotonic() > end_s, 1000)
            yield database


def _system(database: sqlite3.Connection, system_id: object) -> str | None:
    """The ids -1 and 0 say that it is not known."""
    query = "SELECT organization, organization_coordsys_id, definition FROM gpkg_spatial_ref_sys WHERE srs_id = ?"
    row = database.execute(query, (system_id,)).fetchone()
    if row and str(row[0]).upper() in ("EPSG", "ESRI"):
        return f"{row[0].upper()}:{row[1]}"
    return str(row[2]) if row and system_id not in (-1, 0) and "undefined" not in str(row[2]).lower()[:40] else None


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _features(database: sqlite3.Connection, table: str, geometry: str) -> Iterator[dict[str, Any]]:
    # This leaves out computed columns, whose values can be of any size.
    columns = {row[1].lower(): row[1] for row in database.execute(f"PRAGMA table_info({_quoted(table)})")}
    if columns.pop(geometry.lower(), None) is None:
        raise InputError(f"it has no column {geometry!r}")
    (count,) = database.execute(f"SELECT count(*) FROM {_quoted(table)}").fetchone()
    require_sensor_count(count)
    if len(columns) > MAX_COLUMNS or count * len(columns) > MAX_VALUES:
        raise InputError(f"it holds more than the limit of {MAX_COLUMNS:,} columns or {MAX_VALUES:,} values")
    names, size = list(columns.values()), 0
    rows = database.execute(f"SELECT {', '.join(map(_quoted, [geometry, *names]))} FROM {_quoted(table)}")
    shapes = _Shapes()
    for number, (blob, *values) in enumerate(rows, 1):
        size += sum(len(value) for value in (blob, *values) if isinstance(value, str | bytes))
        if size > MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES // 1_000_000} MB")
        properties = {name: value for name, value in zip(names, values, strict=True) if not isinstance(value, bytes)}
        with blaming(f"feature {number}"):
            yield {"geometry": shapes.read(blob) if blob else None, "properties": properties}


class _Shapes:
    """Reads points and lines from well-known binary, and counts their corners. Of any other shape, only its kind."""

    def __init__(self) -> None:
        self._corners, self._at, self._blob = 0, 0, b""

    def read(self, blob: Any) -> dict[str, Any] | None:
        try:
            if blob[:2] != b"GP":
                raise ValueError
            self._blob, self._at = blob, 8 + _ENVELOPES[blob[3] >> 1 & 7]
            kind, coordinates = self._shape(may_be_multiple=True)
        except InputError:
            raise
        except (struct.error, ValueError, IndexError, TypeError):
            raise InputError("its geometry is damaged") from None
        is_empty = coordinates == [] or (kind == "Point" and math.isnan(coordinates[0]))
        return None if is_empty else {"type": kind, "coordinates": coordinates}

    def _take(self, form: str) -> tuple[Any, ...]:
        values = struct.unpack_from(form, self._blob, self._at)
        self._at += struct.calcsize(form)
        return values

    def _shape(self, may_be_multiple: bool = False) -> tuple[str, Any]:
        order = "<" if self._take("B")[0] else ">"
        more_axes, code = divmod(self._take(f"{order}I")[0], 1000)
        kind, corner = _KINDS.get(code, "shape of another kind"), f"{order}{_AXES[more_axes]}d"
        if kind == "Point":
            return kind, self._corners_of(corner, 1)[0]
        if kind == "LineString":
            return kind, self._corners_of(corner, self._take(f"{order}I")[0])
        if kind in ("MultiPoint", "MultiLineString") and may_be_multiple:
            return kind, [self._part() for _ in range(self._take(f"{order}I")[0])]
        return kind, None

    def _part(self) -> Any:
        self._count(1)  # so that empty parts are limited too
        return self._shape()[1]

    def _corners_of(self, form: str, count: int) -> list[list[float]]:
        self._count(count)
        return [list(self._take(form)[:2]) for _ in range(count)]

    def _count(self, corners: int) -> None:
        self._corners += corners
        if self._corners > 2 * MAX_ROAD_POINTS:
            raise InputError(f"the layer has more than the limit of {MAX_ROAD_POINTS:,} points")
