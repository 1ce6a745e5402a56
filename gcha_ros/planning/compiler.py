"""numba where it works, and plain Python where it does not. Ubuntu 24.04 has no package of it."""

from __future__ import annotations

import sys
import zlib
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])
_OLDEST = (0, 55)


def _find_numba() -> tuple[Any, str]:
    """It, or else why not and the cure."""
    # numba breaks on import beside some versions of coverage, and does without it if that cannot be imported.
    hidden = sys.modules.get("coverage")
    sys.modules["coverage"] = cast(Any, None)
    try:
        import numba
    except Exception as error:  # a broken installation may raise anything
        missing = isinstance(error, ModuleNotFoundError) and error.name == "numba"
        return None, "numba is not installed" if missing else f"numba does not load ({str(error)[:80]})"
    finally:
        del sys.modules["coverage"]
        sys.modules.update({"coverage": hidden} if hidden else {})
    if numba.version_info.short < _OLDEST:
        return None, f"numba {numba.__version__} is too old"
    return (None, "NUMBA_DISABLE_JIT is set") if numba.config.DISABLE_JIT else (numba, "")


_NUMBA, WHY_NOT = _find_numba()
CURE = "unset that" if "DISABLE_JIT" in WHY_NOT else f"pip install numba 'numpy=={np.__version__}'"


@cache
def _digest_of_the_sources() -> str:
    """Of the files that compiled code is made from: those that import this one, and their tuning."""
    digest = 0
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if path.name == "tuning.py" or b"planning.compiler import" in source:
            digest = zlib.crc32(source, digest)
    return f"{digest:08x}"


def _jit(function: F, **options: Any) -> F:
    if _NUMBA is None:
        return function
    # numba's cache notices a change in a function's own file, but not in one that it calls into. It goes by this name.
    function.__qualname__ += f"_{_digest_of_the_sources()}"
    try:
        return cast(F, _NUMBA.njit(cache=True, nogil=True, **options)(function))
    except RuntimeError:  # no folder for the cache can be written
        return cast(F, _NUMBA.njit(nogil=True, **options)(function))


def compiled(function: F) -> F:
    return _jit(function, error_model="numpy", _nrt=False)


def inlined(function: F) -> F:
    """For a function in an inner loop, where passing many arrays would take longer than its work."""
    return _jit(function, error_model="numpy", _nrt=False, inline="always")


def allocating(function: F) -> F:
    """For a function that makes arrays of its own."""
    return _jit(function)


def on_records(function: F) -> F:
    """For one that Python calls with arrays of records. Uncompiled, it gets objects, which are written back."""
    if _NUMBA is not None:
        return compiled(function)

    @wraps(function)
    def with_objects(*given: Any) -> Any:
        objects = {
            k: _objects(each) for k, each in enumerate(given) if isinstance(each, np.ndarray) and each.dtype.names
        }
        result = function(*(objects.get(k, each) for k, each in enumerate(given)))
        for k, rows in objects.items():
            for name in given[k].dtype.names:
                given[k][name] = [getattr(row, name) for row in rows]
        return result

    return cast(F, with_objects)


def _objects(records: Any) -> list[SimpleNamespace]:
    columns = [records[name].tolist() for name in records.dtype.names]
    return [SimpleNamespace(**dict(zip(records.dtype.names, row, strict=True))) for row in zip(*columns, strict=True)]
