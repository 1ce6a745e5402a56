"""Coordinate reference systems: from one that a file declares, or that --crs gives, to longitude and latitude."""

from __future__ import annotations

import math
import re
from functools import lru_cache
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats.tables.source import Source

# In degrees: how far outside the area that its system is made for a place may lie. Surveys do run over a zone's edge.
_BEYOND_DEG = 6.0
_WGS_84 = re.compile(r"(urn:ogc:def:crs:)?(ogc:[\d.]*:?crs84|epsg:[\d.]*:?4326)", re.IGNORECASE)


def is_wgs_84(definition: str) -> bool:
    """Without loading PROJ. It may say no to another spelling, which then is merely converted to itself."""
    return bool(_WGS_84.fullmatch(definition.strip()))


class System:
    """Its first coordinate is always the easting or the longitude. A local one `is_on_earth` nowhere."""

    def __init__(self, definition: str) -> None:
        import pyproj

        try:
            given = definition.strip()
            # An older pyproj takes no bare number.
            crs = pyproj.CRS.from_user_input(f"EPSG:{given}" if given.isdigit() else given)
            crs = crs.sub_crs_list[0] if crs.is_compound else crs
            own = crs.source_crs if crs.is_bound else crs
            self.name, self.is_on_earth = str(own.name), not own.is_engineering
            if self.is_on_earth and not (own.is_projected or own.is_geographic):
                raise InputError(f"its coordinate system, {self.name}, is no map of the ground; export it as WGS 84")
            self.is_projected, self.unit_m = bool(own.is_projected), float(own.axis_info[0].unit_conversion_factor)
            self._area = own.area_of_use
            if self.is_on_earth:
                self._transformer = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
        except (pyproj.exceptions.ProjError, UnicodeError, IndexError):
            raise InputError(
                f"the coordinate system {definition[:60]!r} is not known; give one such as --crs EPSG:25832"
            ) from None

    @property
    def keeps_distances(self) -> bool:
        """Whether its coordinates are metres on the ground, as those of a web map are not."""
        return self.is_projected and self.unit_m == 1 and "mercator" not in self.name.lower()

    def to_degrees(self, x: float, y: float) -> tuple[float, float]:
        """The longitude and the latitude."""
        longitude, latitude = self._transformer.transform(x, y)
        if not (math.isfinite(longitude + latitude) and self._covers(longitude, latitude)):
            raise InputError(
                f"x {x:,.12g}, y {y:,.12g} lies outside the area of {self.name}; check the system, which --crs sets, "
                "and that x is the easting"
            )
        return longitude, latitude

    def _covers(self, longitude: float, latitude: float) -> bool:
        if self._area is None:
            return True
        west, south, east, north = self._area.bounds
        width = east - west if east > west else east - west + 360
        is_within_its_longitudes = (longitude - west + _BEYOND_DEG) % 360 <= width + 2 * _BEYOND_DEG
        return bool(is_within_its_longitudes and south - _BEYOND_DEG <= latitude <= north + _BEYOND_DEG)


@lru_cache(maxsize=8)
def system(definition: str) -> System:
    return System(definition)


def convert_table(source: Source, definition: str) -> None:
    """Puts the positions that a table gave into degrees."""
    crs = system(definition)
    if not crs.is_on_earth:
        raise InputError(f"{crs.name} is a local system, which lies nowhere on the earth; leave --crs out")
    scale = 1 / crs.unit_m if source.lengths_have_a_unit and crs.is_projected else 1.0

    def convert(entry: dict[str, Any]) -> None:
        if "latitude" in entry and crs.is_projected:
            raise InputError(f"it is in degrees already, and {crs.name} is a map projection; leave --crs out")
        keys = ("x", "y") if "x" in entry else ("longitude", "latitude")
        # A missing half, and the 0, 0 that stands for no position, are named by whoever reads the result.
        if all(key in entry for key in keys):
            x, y = (float(entry.pop(key)) * scale for key in keys)
            entry["longitude"], entry["latitude"] = crs.to_degrees(x, y) if x or y else (0.0, 0.0)

    for entry, row in zip(source.data["sensors"], source.rows, strict=True):
        try:
            convert(entry)
            convert(entry.get("approach", {}))
        except InputError as error:
            raise InputError(f"{row}: {error}") from None
    for station in (source.data.get("station", {}), *source.data.get("stations", ())):
        convert(station)
    source.notices.append(f"positions: converted from {crs.name}")
