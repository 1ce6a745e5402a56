"""Processes for the trials, where the caller brings no executor."""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

from gcha_ros.errors import RunError


def count_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def workers(count: int) -> Iterator[Executor]:
    """Whatever they are still doing at the end is no longer wanted, so they are ended at once."""
    if count == 1 or multiprocessing.current_process().daemon:  # a daemon may have no children
        thread = ThreadPoolExecutor(1)
        try:
            yield thread
        finally:
            thread.shutdown(wait=False, cancel_futures=True)
        return
    # A fork shares the compiled search, and does not run the caller's script again. It is not safe beside threads.
    method = "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, multiprocessing.get_context(method), _start_worker)
    try:
        yield pool
    except BrokenProcessPool:
        raise RunError("a process that ran trials has died; if memory is short, use fewer with --jobs") from None
    finally:
        own = set(multiprocessing.active_children()) - others
        pool.shutdown(wait=False, cancel_futures=True)
        for process in own:
            process.kill()
            process.join()


def _start_worker() -> None:
    """Ctrl-C is for the parent to answer. If that is killed, its workers end too."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    gc.freeze()  # what it has inherited lasts for ever, so the garbage collector need not search that
    threading.Thread(target=_end_with_the_parent, daemon=True).start()


def _end_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
