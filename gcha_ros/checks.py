"""Range checks shared by the dataclasses that validate themselves."""

from __future__ import annotations

from gcha_ros.errors import InputError
from gcha_ros.limits import MAX_COORDINATE_M, MAX_QUANTITY

_TINY = 1 / MAX_QUANTITY


def require_range(name: str, value: float, low: float, high: float = MAX_QUANTITY) -> None:
    """Refuse a value outside [low, high]. NaN is outside every range."""
    if not low <= value <= high:
        unbounded = high == MAX_QUANTITY and not value > high
        wanted = f"a number, at least {low:g}" if unbounded else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {wanted}, not {value:g}")


def require_positive(name: str, value: float, high: float = MAX_QUANTITY) -> None:
    if not value >= _TINY:
        raise InputError(f"{name} must be above 0, not {value:g}")
    require_range(name, value, 0, high)


def require_position(x: float, y: float) -> None:
    require_range("x", x, -MAX_COORDINATE_M, MAX_COORDINATE_M)
    require_range("y", y, -MAX_COORDINATE_M, MAX_COORDINATE_M)


def require_reserve(reserve_j: float, name: str, capacity_j: float) -> None:
    require_positive(name, capacity_j)
    require_range("reserve_j", reserve_j, 0)
    if reserve_j >= capacity_j:
        raise InputError(f"reserve_j ({reserve_j:g}) must be below {name} ({capacity_j:g})")
