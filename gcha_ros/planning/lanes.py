"""Two searches side by side, whatever the machine, so that the plan does not depend on it."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event, Lock
from typing import TypeVar

from gcha_ros.limits import MAX_CHARGERS
from gcha_ros.planning.options import Run

T = TypeVar("T")
_LOOK_EVERY_S = 0.05


class Lanes:
    """`best` is the fewest chargers so far, and their metres a day. `stop` is set once the run is out of time."""

    def __init__(self, run: Run) -> None:
        self._run, self._pool, self._lock, self.stop = run, ThreadPoolExecutor(2), Lock(), Event()
        self.best, self._stage = (MAX_CHARGERS, math.inf), ("searching", 0.0)

    def __enter__(self) -> Lanes:
        return self

    def __exit__(self, *error: object) -> None:
        self.stop.set()
        self._pool.shutdown()

    def both(self, *searches: Callable[[Lanes], T]) -> list[T]:
        jobs = [self._pool.submit(search, self) for search in searches]
        while wait(jobs, _LOOK_EVERY_S).not_done:
            self._run.progress(*self._stage)
            if self._run.remaining_s < 0:
                self.stop.set()
        return [job.result() for job in jobs]

    def note(self, stage: str, done: float, fleet: int, m_per_day: float) -> None:
        """The last two are of a search's best plan. If it has none, its metres are infinite."""
        with self._lock:
            if m_per_day < math.inf:
                self.best = min(self.best, (fleet, m_per_day))
            fleet, metres = self.best
            so_far = f"; best so far {fleet}, {metres / 1000:,.1f} km a day" if metres < math.inf else ""
            self._stage = (f"{stage}{so_far}", done)
