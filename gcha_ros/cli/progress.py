"""Progress on standard error: a bar in a terminal, and an occasional line elsewhere."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gcha_ros.planning.options import Progress

_QUIET_S = 2.0
_LINE_EVERY_S = 5.0


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Shows nothing for a run that is over quickly."""
    next_s = time.monotonic() + _QUIET_S
    bar: Any = None

    def show(stage: str, share: float) -> None:
        nonlocal next_s, bar
        if time.monotonic() < next_s:
            return
        if not sys.stderr.isatty():
            next_s = time.monotonic() + _LINE_EVERY_S
            print(f"{stage}: {share:.0%}", file=sys.stderr, flush=True)
            return
        if bar is None:
            from tqdm import tqdm

            tqdm.monitor_interval = 0  # its thread would keep gcha size from forking
            bar = tqdm(total=1.0, leave=False, bar_format="{desc}{percentage:3.0f}%|{bar}| {elapsed}")
        next_s, bar.n = time.monotonic() + 0.1, min(share, 1.0)
        bar.set_description(stage)

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()
