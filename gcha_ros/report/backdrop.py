"""A floor as a picture, to lie under the tours."""

from __future__ import annotations

import base64
import io
import math
from typing import Any

import numpy as np

from gcha_ros.ground.grid import OCCUPIED, Cells, Floor

# Free, unknown, kept out and occupied. The later wins where cells are merged.
_PALETTE = np.array([(255, 255, 255), (226, 229, 233), (246, 205, 205), (110, 117, 128)], dtype=np.uint8)
_MOST_PIXELS = 1600


def floor_pixels(floor: Floor) -> tuple[Cells, tuple[float, float, float, float]]:
    """Red, green and blue, from the top row down; and its left, right, bottom and top in m."""
    grid = floor.map
    kinds = np.where(grid.cells == OCCUPIED, 3, np.where(floor.kept_out(), 2, grid.cells)).astype(np.uint8)
    step = math.ceil(max(kinds.shape) / _MOST_PIXELS)
    for axis in (0, 1):
        kinds = np.maximum.reduceat(kinds, np.arange(0, kinds.shape[axis], step), axis)
    (x, y), pixel_m = grid.origin, step * grid.resolution_m
    return _PALETTE[kinds[::-1]], (x, x + kinds.shape[1] * pixel_m, y, y + kinds.shape[0] * pixel_m)


def floor_image(floor: Floor | None) -> dict[str, Any] | None:
    """For a page."""
    if floor is None:
        return None
    from PIL import Image

    (pixels, (left, right, bottom, top)), content = floor_pixels(floor), io.BytesIO()
    Image.fromarray(pixels).quantize(len(_PALETTE)).save(content, "PNG")
    source = "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()
    return {"source": source, "x": left, "y": top, "sizex": right - left, "sizey": top - bottom}
