"""Kinds of file that are not read. Each is named for what it is, with how to export it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from gcha_ros.errors import InputError

_AS_CSV = "save it as xlsx, ods or CSV"
_FROM_A_GIS = "open it in a GIS such as QGIS, and export the points as GeoPackage, GeoJSON or CSV"
_FROM_A_PROGRAM = "have the program that made it write the sensors' table as CSV"
_COPY = "copy its table into a spreadsheet, and save that as xlsx or CSV"
_UNPACK = "unpack it, and give the file that is in it"
_PICTURE = "give the sensors' coordinates as a table, and a Nav2 map with --set map=FILE.yaml"
# By a pattern for its first bytes.
_KINDS = (
    (rb"\xd0\xcf\x11\xe0", "an old .xls workbook, or one with a password", _AS_CSV),
    (rb"%PDF-", "a PDF", _COPY),
    (rb"\{\\rtf", "an RTF document", _COPY),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|table)\b", "a web page", f"download the data itself, or {_COPY}"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|P[256]\s+(#.*\s+)*\d+\s+\d+\s+\d+\s", "a picture", _PICTURE),
    (rb"II[*+]\x00|MM\x00[*+]", "a TIFF picture or raster", _PICTURE),
    (rb"\x1f\x8b", "compressed with gzip", _UNPACK),
    (rb"BZh\d1AY", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"(?s).{257}ustar", "a tar archive", _UNPACK),
    (rb"AC10\d\d\x00", "an AutoCAD drawing (DWG)", "export its points as CSV, as with DATAEXTRACTION"),
    (rb"\s*(999\r?\n.*\n\s*)*0\r?\nSECTION\s|AutoCAD Binary DXF", "a CAD drawing (DXF)", _FROM_A_GIS),
    (rb"fgb\x03", "a FlatGeobuf", _FROM_A_GIS),
    (rb"(?i)!table\s+!version|version \d+\s+charset", "a MapInfo file", _FROM_A_GIS),
    (rb"LASF", "a point cloud (LAS)", "export only the sensors' places, as CSV"),
    (rb"(?s).{6}OSMHeader", "OpenStreetMap's PBF", "cut the sensors out as .osm, as with `osmium tags-filter`"),
    (rb"PAR1\x15|ARROW1\x00", "a Parquet or Arrow table", "convert it to CSV, as with pandas"),
    (rb"\x89HDF|CDF[\x01\x02\x05]", "an HDF5 or NetCDF file", _FROM_A_PROGRAM),
    (rb"MATLAB \d", "a MATLAB file", "write the sensors' table with writetable, as CSV"),
    (rb"\x93NUMPY", "a NumPy array", "write it with numpy.savetxt, under a header such as x,y"),
    (rb"\x80[\x02-\x05](\x95|[\]}(c])", "a Python pickle, which is not safe to open", _FROM_A_PROGRAM),
    (rb"(?s).{4}Standard (Jet|ACE) DB", "an Access database", "export its table as xlsx or CSV"),
    (rb"\x89MCAP|#ROSBAG V", "a ROS bag", "give the file of sensors that its topology came from"),
    (rb"(?s).{8}\.FIT", "a Garmin FIT file", "export its waypoints as GPX"),
    (rb"version https://git-lfs", "a pointer of Git LFS, and not the file itself", "fetch it with `git lfs pull`"),
    (rb"(PROJCS|GEOGCS|PROJCRS|GEOGCRS)\[", "the coordinate system of a shapefile", "give the .shp beside it"),
    (rb"(?s)[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{3}\x00", "a dBase table", f"give the .shp beside it, or {_AS_CSV}"),
)
# By a pattern for the name of a file in the archive.
_ARCHIVES = (
    (r"word/", "a Word document", _COPY),
    (r"ppt/", "a PowerPoint presentation", _COPY),
    (r"xl/workbook\.bin", "a binary workbook (xlsb)", _AS_CSV),
    (r"Index/.*\.iwa", "a document of Apple's Numbers or Pages", "export it as xlsx or CSV"),
    (r"content\.xml", "an OpenDocument that is no spreadsheet", _COPY),
    (r".*\.qgs$", "a QGIS project, which only points to its layers", "export the layer of sensors as GeoPackage"),
    (r".*\.gdbtable$", "an Esri file geodatabase", _FROM_A_GIS),
    (r".*\.npy$", "a set of NumPy arrays", "write the places with numpy.savetxt, under a header such as x,y"),
)


def refuse_other_kinds(content: bytes) -> None:
    for pattern, kind, cure in _KINDS:
        if re.match(pattern, content[:300]):
            raise InputError(f"it is {kind}; {cure}")


def refuse_archive(names: Sequence[str]) -> None:
    for pattern, kind, cure in _ARCHIVES:
        if any(re.match(pattern, name) for name in names):
            raise InputError(f"it is {kind}; {cure}")


def refuse_folder(path: Path) -> None:
    if path.is_dir():
        if path.suffix.lower() == ".gdb":
            raise InputError(f"it is an Esri file geodatabase; {_FROM_A_GIS}")
        raise InputError("it is a folder; give the file in it that holds the places, such as a .shp or a .csv")
