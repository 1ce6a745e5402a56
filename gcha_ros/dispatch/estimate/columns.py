"""Storage for a named tuple of arrays that have one entry for each sensor."""

from __future__ import annotations

from typing import Any, Generic, TypeVar

import numpy as np

from gcha_ros.arrays import Ints

T = TypeVar("T", bound=tuple)


class Columns(Generic[T]):
    """`all` shows every sensor's values. `take` copies out those of some sensors, and `put` stores them again."""

    def __init__(self, first: T, count: int) -> None:
        self._kind: Any = type(first)
        self.values = np.array([np.broadcast_to(value, count) for value in first], dtype=float)
        self.all: T = self._kind(*self.values)

    def take(self, sensors: Ints) -> T:
        return self._kind(*self.values.take(sensors, axis=1))

    def put(self, sensors: Ints, new: T) -> None:
        self.values[:, sensors] = new

    def by_name(self) -> dict[str, np.ndarray]:
        return dict(zip(self._kind._fields, self.values, strict=True))
