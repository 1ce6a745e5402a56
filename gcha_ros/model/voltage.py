"""From a battery's volts to its charge, for gauges that give nothing else."""

from __future__ import annotations

import re
from bisect import bisect
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from gcha_ros.checks import require_positive, require_range
from gcha_ros.errors import InputError

Points = tuple[tuple[float, float], ...]
"""Volts, and the share of capacity that is left."""

# One cell at rest and at room temperature. These are typical shapes, and not measurements of any product.
CELLS: dict[str, Points] = {
    "li-ion": ((3.0, 0), (3.45, 0.05), (3.6, 0.1), (3.7, 0.3), (3.8, 0.5), (3.95, 0.75), (4.2, 1)),
    "lifepo4": ((2.5, 0), (3.0, 0.07), (3.2, 0.18), (3.26, 0.4), (3.3, 0.7), (3.34, 0.95), (3.4, 1)),
    "nimh": ((1.0, 0), (1.15, 0.08), (1.21, 0.25), (1.26, 0.6), (1.3, 0.85), (1.4, 1)),
    "supercapacitor": tuple((2.7 * k / 16, (k / 16) ** 2) for k in range(17)),
}
_NAME = re.compile(r"(liion|lithiumion|lipo|lifepo4|lfp|nimh|supercap(?:acitor)?)(?:x(\d{1,2})|(\d{1,2})s)?")
_SPELLINGS = {
    "liion": "li-ion",
    "lithiumion": "li-ion",
    "lipo": "li-ion",
    "lfp": "lifepo4",
    "supercap": "supercapacitor",
}
_MOST_POINTS, _MOST_CELLS = 200, 24
# Of the full voltage: how far load, temperature and the meter move a reading.
_VOLTAGE_ERROR = 0.005
# Shares of the empty and the full voltage, beyond which a reading is of some other battery.
_LOWEST, _HIGHEST = 0.8, 1.1


@dataclass(frozen=True)
class Curve:
    """With `any_cells`, the points are one cell's, and the voltage tells how many there are in series."""

    points: Points
    any_cells: bool = False

    def read(self, volts: float) -> tuple[float, float] | None:
        """The share, and how far off it may be, which is more where the curve is flat. None if no share fits."""
        empty_v, full_v = self.points[0][0], self.points[-1][0]
        counts = range(1, _MOST_CELLS + 1 if self.any_cells else 2)
        cells_v = [volts / count for count in counts if _LOWEST * empty_v <= volts / count <= _HIGHEST * full_v]
        if not cells_v or volts <= 0:
            return None
        # Where several counts fit, the likeliest has its cells on the curve.
        cell_v = next((each for each in cells_v if empty_v <= each <= 1.01 * full_v), cells_v[0])
        error_v = _VOLTAGE_ERROR * full_v
        return self._share(cell_v), (self._share(cell_v + error_v) - self._share(cell_v - error_v)) / 2

    def _share(self, volts: float) -> float:
        k = min(max(bisect(self.points, (volts, 0.0)), 1), len(self.points) - 1)
        (low_v, low), (high_v, high) = self.points[k - 1 : k + 1]
        return min(max(low + (high - low) * (volts - low_v) / (high_v - low_v), low), high)


@lru_cache(1024)
def curve_of(given: str | Points) -> Curve:
    if isinstance(given, str):
        return _named(given)
    points = tuple(sorted(given))
    if not 2 <= len(points) <= _MOST_POINTS:
        raise InputError(f"voltage_curve needs 2 to {_MOST_POINTS} points, as in [[3.0, 0], [4.2, 1]]")
    for volts, share in points:
        require_range("each voltage of voltage_curve", volts, 0)
        require_range("each share of voltage_curve", share, 0, 1)
    if any(a[0] == b[0] or a[1] > b[1] for a, b in pairwise(points)) or points[0][1] == points[-1][1]:
        raise InputError("the shares of voltage_curve must rise with its volts; each point is [volts, share]")
    return Curve(points)


def _named(name: str) -> Curve:
    found = _NAME.fullmatch(re.sub(r"[\s_-]", "", name.lower()))
    if not found:
        raise InputError(
            f"voltage_curve cannot be {name[:40]!r}; give one of {', '.join(CELLS)}, "
            "with any cells in series as in 'nimh x3', or points [[volts, share], ...]"
        )
    points, count = CELLS[_SPELLINGS.get(found[1], found[1])], int(found[2] or found[3] or 1)
    require_positive("the cells of voltage_curve", count, _MOST_CELLS)
    return Curve(tuple((count * volts, share) for volts, share in points), any_cells=not (found[2] or found[3]))
