"""What the compiled searches share: arrays of records, and random numbers."""

from __future__ import annotations

from typing import Any

import numpy as np

from gcha_ros.planning.compiler import compiled

Records = Any
"""A NumPy array of records, or one record of it."""
NONE = -1


def record(floats: str, ints: str, *more: Any) -> np.dtype:
    """A record with fields of these names."""
    fields = [(name, np.float64) for name in floats.split()] + [(name, np.int64) for name in ints.split()]
    return np.dtype([*fields, *more], align=True)


def first_random(generator: np.random.Generator) -> int:
    """A value for the field `random`, which the next two functions need."""
    return int(generator.integers(1, 0x7FFFFFFF))


@compiled
def uniform(rules: Records) -> float:
    """Park and Miller's generator, which overflows neither compiled nor in Python."""
    rules.random = rules.random * 48271 % 0x7FFFFFFF
    return rules.random / 0x7FFFFFFF


@compiled
def pick(rules: Records, count: int) -> int:
    """A whole number from 0 up to, but not including, `count`."""
    return int(uniform(rules) * count)
