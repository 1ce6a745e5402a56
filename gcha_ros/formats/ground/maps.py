"""Nav2's maps and keepout masks, by the rules of its map_io.cpp, and the form that they take inside a scenario."""

from __future__ import annotations

import base64
import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from gcha_ros.checks import require_range
from gcha_ros.errors import InputError
from gcha_ros.formats import values
from gcha_ros.formats.document import parse_yaml
from gcha_ros.formats.files import blaming, decode, read_bytes
from gcha_ros.ground.grid import FREE, OCCUPIED, ROBOT_RADIUS_M, UNKNOWN, Cells, Floor, Grid, require_map_size
from gcha_ros.ground.points import Point
from gcha_ros.limits import MAX_MAP_CELLS

FLOOR_KEYS = ("map", "keepout", "robot_radius_m", "coil_reach_m", "allow_unknown", "inflation_radius_m")
_SIZES = {"robot_radius_m": (0.0, 10.0), "coil_reach_m": (0.01, 100.0)}
_REQUIRED = ("image", "resolution", "origin", "negate", "free_thresh", "occupied_thresh")
_EMBEDDED = ("resolution", "origin", "width", "height", "cells")
_MODES = ("trinary", "scale", "raw")
_IMAGES = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
_LETHAL = 100


def read_robot(data: dict[str, Any]) -> tuple[float | None, float | None]:
    """Its radius and its coil's reach, where they are given."""
    sizes_m = {key: values.number(data[key], key) for key in _SIZES if not values.is_null(data.get(key))}
    for key, size_m in sizes_m.items():
        require_range(key, size_m, *_SIZES[key])
    return sizes_m.get("robot_radius_m"), sizes_m.get("coil_reach_m")


def read_floor(data: dict[str, Any], notices: list[str]) -> Floor | None:
    given = {key: data[key] for key in FLOOR_KEYS if not values.is_null(data.get(key))}
    radius_m, reach_m = read_robot(data)
    radius_m = ROBOT_RADIUS_M if radius_m is None else radius_m
    allow_unknown = values.flag(given.get("allow_unknown", False), "allow_unknown")
    if "map" not in given:
        if "keepout" in given:
            raise InputError("keepout needs a map to lie on; give map too")
        return None
    grids = {}
    for key in [key for key in ("map", "keepout") if key in given]:
        with blaming(f"{key} {given[key]}" if isinstance(given[key], str) else key):
            grids[key] = read_map(Path(given[key]), notices) if isinstance(given[key], str) else _embedded(given[key])
    if isinstance(given["map"], str):
        grid = grids["map"]
        assumed = "" if "robot_radius_m" in given else ", as robot_radius_m is not given"
        notices.append(
            f"map: {grid.width:,} by {grid.height:,} cells of {grid.resolution_m:g} m; "
            f"paths keep {radius_m:g} m from walls{assumed}"
        )
    inflation_m = values.number(given.get("inflation_radius_m", 0), "inflation_radius_m")
    return Floor(grids["map"], grids.get("keepout"), radius_m, reach_m, allow_unknown, inflation_m)


def floor_data(floor: Floor) -> dict[str, Any]:
    """The cells themselves are saved, so that the file stands alone."""
    data: dict[str, Any] = {
        key: {
            "resolution": grid.resolution_m,
            "origin": list(grid.origin),
            "width": grid.width,
            "height": grid.height,
            "cells": base64.b64encode(grid.packed).decode(),
        }
        for key, grid in (("map", floor.map), ("keepout", floor.keepout))
        if grid
    }
    chosen = {key: value for key in FLOOR_KEYS[3:] if (value := getattr(floor, key))}
    return data | {"robot_radius_m": floor.robot_radius_m} | chosen


def _embedded(value: Any) -> Grid:
    data = values.mapping(value, "it", _EMBEDDED, _EMBEDDED)
    try:
        packed = base64.b64decode(values.text(data["cells"], "cells"))
    except ValueError:
        packed = b""
    size = (values.whole_number(data[key], key) for key in ("width", "height"))
    return Grid(
        values.number(data["resolution"], "resolution"), Point(*_origin(data)[:2]), next(size), next(size), packed
    )


def _origin(data: dict[str, Any]) -> list[float]:
    origin = [values.number(each, "each of origin") for each in values.sequence(data["origin"], "origin")]
    if len(origin) not in (2, 3):
        raise InputError("origin must be [x, y, yaw]")
    return origin


def read_map(path: Path, notices: list[str]) -> Grid:
    content = read_bytes(path)
    if content.startswith((b"P2", b"P5", b"P6", b"\x89PNG", b"BM", b"\xff\xd8")):
        raise InputError("it is the map's image; give the YAML file that names it")
    data = values.mapping(parse_yaml(decode(content, None, [])), "it", required=_REQUIRED)
    origin, mode = _origin(data), values.text(data.get("mode", "trinary"), "mode").lower()
    if mode not in _MODES:
        raise InputError(f"mode cannot be {mode!r}; {values.suggestion(mode, _MODES)}")
    if any(origin[2:]):
        notices.append(f"{path.name}: the yaw of its origin is not used, as in Nav2's costmaps")
    free_below, occupied_above = (values.number(data[key], key) for key in ("free_thresh", "occupied_thresh"))
    require_range("occupied_thresh", occupied_above, 0, 1)
    require_range("free_thresh", free_below, 0, occupied_above)
    negate, resolution_m = values.flag(data["negate"], "negate"), values.number(data["resolution"], "resolution")
    image = path.parent / values.text(data["image"], "image")
    with blaming(f"its image {image}"):
        shade, opaque = _shades(read_bytes(image))
    cells: Cells = np.full(shade.shape, UNKNOWN if mode == "trinary" else FREE, dtype=np.uint8)
    if mode == "raw":
        value = np.rint(shade * 255)
        cells[value == _LETHAL], cells[value > _LETHAL] = OCCUPIED, UNKNOWN
    else:
        occupancy = shade if negate else 1 - shade
        cells[occupancy <= free_below + 1e-7] = FREE
        cells[occupancy >= occupied_above - 1e-7] = OCCUPIED
        cells[~opaque] = UNKNOWN
    return Grid.of(cells[::-1], resolution_m, Point(*origin[:2]))


def _shades(content: bytes) -> tuple[np.ndarray, np.ndarray]:
    """From 0 for black to 1 for white, and which pixels are opaque."""
    try:
        from PIL import Image
    except ImportError:
        raise InputError("reading a map needs Pillow: sudo apt install python3-pil") from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            image = Image.open(io.BytesIO(content), formats=_IMAGES)
            require_map_size(*image.size)
            if image.mode.startswith("I"):
                return np.asarray(image, dtype=np.float32) / 65_535, np.ones(image.size[::-1], dtype=bool)
            pixels = np.asarray(image.convert("RGBA"))
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"it has far more than the limit of {MAX_MAP_CELLS:,} cells; crop it") from None
    except (OSError, ValueError, SyntaxError, EOFError):
        raise InputError("it is damaged or cut short, or is not a PGM, PNG, BMP, JPEG, TIFF or GIF picture") from None
    return pixels[..., :3].mean(axis=2, dtype=np.float32) / 255, pixels[..., 3] == 255
