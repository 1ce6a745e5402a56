"""How to plan, and how long to take."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from threading import Event

from gcha_ros.checks import require_positive, require_range
from gcha_ros.errors import InputError

METHODS = ("gcha-plus", "gcha")
TSP_SOLVERS = ("auto", "lkh", "fast")
ORDERS = ("hamilton", "consumption")

Progress = Callable[[str, float], None]
"""Receives the current stage, and the share of it that is done."""
TimeLeft = Callable[[], float]
"""Gives the seconds that a step may still take."""


def without_limit() -> float:
    return math.inf


@dataclass(frozen=True)
class PlanOptions:
    """`tsp`, `anchor` and `order` belong to the paper's method, `gcha`."""

    method: str = "gcha-plus"
    tsp: str = "auto"
    seed: int = 0
    time_limit_s: float | None = None
    anchor: float = 1.0
    order: str = "hamilton"
    effort: float = 1.0

    def __post_init__(self) -> None:
        for name, choices in (("method", METHODS), ("tsp", TSP_SOLVERS), ("order", ORDERS)):
            if getattr(self, name) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}")
        require_range("seed", self.seed, 0)
        require_range("effort", self.effort, 0.001, 10_000)
        require_range("anchor", self.anchor, 0, 1)
        if self.time_limit_s is not None:
            require_positive("the time limit", self.time_limit_s)
        if self.method != "gcha" and (self.anchor != 1 or self.order != "hamilton"):
            raise InputError("anchor and order are options of the paper's method; add --method gcha")


class Run:
    """One planning run's deadline, progress and notices.

    Unless it `may_vary_charges`, each sensor must get equal charges at equal intervals.
    """

    def __init__(self, options: PlanOptions, progress: Progress | None = None, enough: Event | None = None) -> None:
        self.options, self.enough = options, enough or Event()
        self.progress: Progress = progress or (lambda stage, share: None)
        self.notices: list[str] = []
        self.effort, self.may_vary_charges = options.effort, True
        self._deadline_s = time.monotonic() + (options.time_limit_s or math.inf)

    def for_any_valid_plan(self) -> Run:
        """A run with no deadline and little effort, for when the time is up and there is no plan yet."""
        self.notices.append(f"{self.cut_short_by} cut the search short; this is the first valid plan")
        return Run(replace(self.options, time_limit_s=None, effort=max(min(self.effort, 1) / 10, 0.001)), self.progress)

    @property
    def remaining_s(self) -> float:
        return -1.0 if self.enough.is_set() else self._deadline_s - time.monotonic()

    def within(self, share: float) -> TimeLeft:
        """For a step that may take this share of the time that remains now."""
        kept_s = (1 - share) * max(self.remaining_s, 0.0) if self.options.time_limit_s else 0.0
        return lambda: self.remaining_s - kept_s

    @property
    def cut_short_by(self) -> str:
        return "Ctrl-C" if self.enough.is_set() else "the time limit"
