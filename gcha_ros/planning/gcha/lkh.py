"""The Hamilton cycle by LKH, through elkai. Both are for non-commercial use only, so they are optional."""

from __future__ import annotations

import math
import pickle
import subprocess
import sys
from importlib.util import find_spec

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.errors import InputError
from gcha_ros.ground.travel import Travel

MOST_PLACES = 5_000
# elkai rounds distances to integers, and aborts the process past about 2e7.
_LONGEST_EDGE = 1e6
_MANY_RUNS_UP_TO = 60


def available() -> bool:
    try:
        return find_spec("elkai") is not None
    except ImportError:
        return False


def require() -> None:
    if not available():
        raise InputError("--tsp lkh needs elkai (non-commercial licence): pip install elkai, or use --tsp fast")


def lkh_cycle(travel: Travel, places: Ints, time_limit_s: float = math.inf) -> Ints | None:
    """Positions in `places`, in cycle order; None if time ran out. Needs at least three distinct places."""
    if len(places) > MOST_PLACES:
        raise InputError(f"--tsp lkh needs an n² table, and takes up to {MOST_PLACES:,} sensors; use --tsp fast")
    table = travel.many(places[:, None], places[None, :])
    return _solve(table) if math.isinf(time_limit_s) else _solve_within(table, time_limit_s)


def _solve_within(table: Floats, limit_s: float) -> Ints | None:
    """LKH has no time limit and holds the GIL, so only a process can be stopped.

    A pool of multiprocessing will not do: it can hang if it is ended while a large table is still on its way.
    """
    # It gets this process's path, so that no file in the working folder shadows a module.
    command = [
        sys.executable,
        "-c",
        f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import _answer; _answer()",
    ]
    try:
        ended = subprocess.run(command, input=pickle.dumps(table), capture_output=True, timeout=limit_s)
    except subprocess.TimeoutExpired:
        return None
    return np.array(ended.stdout.split(), dtype=np.int64) if ended.returncode == 0 else None


def _answer() -> None:
    print(*_solve(pickle.load(sys.stdin.buffer)))


def _solve(table: Floats) -> Ints:
    import elkai

    scaled = np.rint(table * (_LONGEST_EDGE / table.max())).astype(int)
    scaled = np.maximum(scaled, scaled.T)
    runs = 10 if len(table) <= _MANY_RUNS_UP_TO else 1
    return np.array(elkai.DistanceMatrix(scaled.tolist()).solve_tsp(runs=runs)[:-1])
