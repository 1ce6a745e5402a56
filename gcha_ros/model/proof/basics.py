"""What a failure is, and how much rounding is allowed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

# These allow for floating-point rounding and nothing else. See `allowance`.
RELATIVE = 1e-12
_ABSOLUTE = 1e-6
MOST_OF_A_CYCLE = 1e-9
MOST_OF_A_BATTERY = 1e-6


@dataclass(frozen=True)
class Failure:
    """What goes wrong, and when, counted from the start of the plan."""

    time_s: float
    message: str
    sensor: str | None = None
    charger: str | None = None

    def __str__(self) -> str:
        return f"at {self.time_s:,.1f} s: {self.message}"


class Task(NamedTuple):
    """Something that takes a robot or a sensor wholly, from `start_s` for `length_s`."""

    start_s: float
    length_s: float


def allowance(value: float, most: float) -> float:
    """For rounding in a time or an energy. `most` keeps it far below the cycle or battery, however small that is."""
    return min(_ABSOLUTE + RELATIVE * value, most)


def first_overrun(tasks: list[Task], cycle_s: float) -> int | None:
    """The first task that is not over when the next is to start. Lateness is carried on, and so allowed only once."""
    late_s = 0.0
    for k, (task, following) in enumerate(pairwise(tasks)):
        late_s = max(0.0, late_s + task.length_s - (following.start_s - task.start_s))
        if late_s > allowance(following.start_s, MOST_OF_A_CYCLE * cycle_s):
            return k
    return None


def overfull(lengths_s: list[float], cycle_s: float) -> bool:
    """Lateness that is too small to see in one cycle would still grow from cycle to cycle."""
    return math.fsum(lengths_s) > cycle_s * (1 + RELATIVE)
