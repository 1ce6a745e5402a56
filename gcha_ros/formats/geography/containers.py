"""Opens the files that a GIS writes, whatever holds them, and gives each as GeoJSON."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats.archives import Archive
from gcha_ros.formats.files import blaming, read_bytes
from gcha_ros.formats.geography.esri import from_esri, is_esri
from gcha_ros.formats.geography.geopackage import is_sqlite, read_geopackage
from gcha_ros.formats.geography.layers import Want, chosen_layers, merged
from gcha_ros.formats.geography.osm import from_overpass, is_overpass
from gcha_ros.formats.geography.shapefiles import is_shapefile, kind_of_shapes, read_shapefile


def binary_features(
    content: bytes, path: Path | None, want: Want, layer: str | None = None, encoding: str | None = None
) -> dict[str, Any] | None:
    """Of a shapefile or a GeoPackage. None for any other file. One that came out of an archive has no `path`."""
    if is_shapefile(content):
        if path and path.suffix.lower() == ".shx":
            raise InputError("it is the index of a shapefile; give the .shp beside it")
        return read_shapefile(content, lambda suffix: _beside(path, suffix), encoding)
    if not is_sqlite(content):
        return None
    if path and (log := path.with_name(f"{path.name}-wal")).is_file() and log.stat().st_size:
        raise InputError(f"its latest changes are still in {log.name}; close it in the program that has it open")
    return read_geopackage(content, want, layer)


def _beside(path: Path | None, suffix: str) -> bytes | None:
    for its in (path.with_suffix(suffix), path.with_suffix(suffix.upper())) if path and path.suffix else ():
        if its.is_file():
            with blaming(its.name):
                return read_bytes(its)
    return None


def zipped_shapefiles(
    archive: Archive, want: Want, layer: str | None = None, encoding: str | None = None
) -> dict[str, Any] | None:
    """None if it holds no shapefile."""
    members = archive.ending_in(".shp")
    if not members:
        return None
    stems = [PurePosixPath(member).stem for member in members]
    by_name = dict(zip(stems if len(set(stems)) == len(stems) else members, members, strict=True))

    def beside(member: str) -> Callable[[str], bytes | None]:
        return lambda suffix: archive.find(member[: -len(".shp")] + suffix)

    kinds = {name: kind_of_shapes(archive.read(member, 100)) for name, member in by_name.items()}
    documents = []
    for name in chosen_layers(kinds, want, layer):
        with blaming(by_name[name]):
            documents.append(read_shapefile(archive.read(by_name[name]), beside(by_name[name]), encoding))
            documents[-1]["notices"].insert(0, f"layer: {name!r}")
    return merged(documents)


def as_geojson(data: Any) -> Any:
    """JSON of the other kinds that hold features. Any other is given back as it is."""
    if is_overpass(data):
        return from_overpass(data)
    if isinstance(data, dict) and data.get("type") == "Topology":
        raise InputError("it is TopoJSON; convert it to GeoJSON, as with mapshaper or ogr2ogr")
    return from_esri(data) if is_esri(data) else data
