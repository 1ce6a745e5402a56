"""Writes small files of the kinds that a GIS and LibreOffice write."""

import io
import sqlite3
import struct
import zipfile
from contextlib import closing

NAMESPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
)


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def shapefile_parts(shapes, crs=None, kind="point", encoding="utf-8"):
    """`shapes` are by name. Returns the content of each suffix."""
    import shapefile
    from pyproj import CRS

    parts = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts, encoding=encoding) as writer:
        writer.field("name", "C", 20)
        writer.field("power_mw", "N", 12, 3)
        for name, shape in shapes.items():
            if shape is None:
                writer.null()
            else:
                if kind.startswith("point"):
                    getattr(writer, kind)(*shape)
                else:
                    getattr(writer, kind)([shape])
            writer.record(name, 1.25)
    contents = {f".{suffix}": part.getvalue() for suffix, part in parts.items()}
    return contents | ({".prj": CRS(crs).to_wkt("WKT1_ESRI").encode()} if crs else {})


def saved(path, parts):
    for suffix, content in parts.items():
        path.with_suffix(suffix).write_bytes(content)
    return path


def blob(shape, code=1, order="<"):
    """A point, or for the code 2 a list of them, with an envelope."""
    body = struct.pack(f"{order}BI", order == "<", code)
    corners = [shape] if code % 1000 == 1 else shape
    body += b"" if code % 1000 == 1 else struct.pack(f"{order}I", len(shape))
    body += b"".join(struct.pack(f"{order}{len(corner)}d", *corner) for corner in corners)
    return b"GP\0\3" + bytes(4 + 32) + body


def geopackage(path, layers, code=4326, more=""):
    """Each layer is a kind of geometry, and blobs by name."""
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript(f"""
            CREATE TABLE gpkg_geometry_columns(table_name, column_name, geometry_type_name, srs_id);
            CREATE TABLE gpkg_spatial_ref_sys(srs_id, organization, organization_coordsys_id, definition);
            INSERT INTO gpkg_spatial_ref_sys VALUES (7, '{"EPSG" if code else "NONE"}', {code}, 'undefined');
        """)
        for layer, (kind, blobs) in layers.items():
            database.execute("INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', ?, 7)", (layer, kind))
            database.execute(f'CREATE TABLE "{layer}"(fid INTEGER PRIMARY KEY, name, geom)')
            database.executemany(f'INSERT INTO "{layer}"(name, geom) VALUES (?, ?)', blobs.items())
        database.executescript(more)
    return path


def cell(value, more="", shown=None):
    kind = "string" if isinstance(value, str) else "float"
    typed = "" if "value-type" in more else f'office:value-type="{kind}"'
    number = "" if kind == "string" else f'office:value="{value}"'
    return f"<table:table-cell {typed} {number} {more}><text:p>{shown or value}</text:p></table:table-cell>"


def row(*cells, repeats=1):
    written = "".join(each if str(each).startswith("<") else cell(each) for each in cells)
    return f'<table:table-row table:number-rows-repeated="{repeats}">{written}</table:table-row>'


def ods(path, **sheets):
    tables = "".join(f'<table:table table:name="{name}">{"".join(rows)}</table:table>' for name, rows in sheets.items())
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    content = f"<office:document-content {NAMESPACES}>{body}</office:document-content>"
    return zipped(path, {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})
