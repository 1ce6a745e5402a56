"""Typed values out of parsed documents, with messages that say what to change."""

from __future__ import annotations

import difflib
import math
import reprlib
from collections.abc import Collection
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats.numbers import decimal_mark, read_number

_NULLS = (None, "", "~", "null", "Null", "NULL")


def is_null(value: Any) -> bool:
    return value in _NULLS


def number(value: Any, name: str) -> float:
    try:
        result = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
        if isinstance(value, str) and (mark := decimal_mark(value)):
            result = read_number(value, mark)
    if not math.isfinite(result):
        raise InputError(f"{name} must be a number, such as 1200 or 0.5, not {reprlib.repr(value)}")
    return result


def whole_number(value: Any, name: str) -> int:
    result = number(value, name)
    if not result.is_integer() or result < 0:
        raise InputError(f"{name} must be a whole number, not {result:g}")
    return int(result)


def flag(value: Any, name: str) -> bool:
    word = str(value).strip().lower()
    if word not in ("0", "1", "true", "false", "yes", "no"):
        raise InputError(f"{name} must be true or false, not {reprlib.repr(value)}")
    return word in ("1", "true", "yes")


def text(value: Any, name: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{name} must be text, not {reprlib.repr(value)}")
    return str(value).strip()


def sequence(value: Any, name: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list, not {reprlib.repr(value)}")
    return value


def mapping(
    value: Any, name: str, keys: Collection[str] | None = None, required: Collection[str] = ()
) -> dict[str, Any]:
    """Given `keys`, any other is refused, and letter case is ignored."""
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a mapping of keys to values, not {reprlib.repr(value)}")
    if keys is not None and not all(key in keys for key in value):
        tidy = {key.strip().lower(): item for key, item in value.items()}
        if len(tidy) < len(value):
            raise InputError(f"{name} gives a key twice, in different letter case")
        for key in tidy:
            if key not in keys:
                raise InputError(f"unknown key {reprlib.repr(key)} in {name}; {suggestion(key, keys)}")
        value = tidy
    for key in required:
        if key not in value:
            raise InputError(f"{name} has no {key}")
    return value


def suggestion(word: str, choices: Collection[str]) -> str:
    close = difflib.get_close_matches(word[:100], choices, 1) or [c for c in choices if word and c.startswith(word)]
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(list(choices)[:20])}"


def require_format(found: Any, wanted: str) -> None:
    if found != wanted:
        same_kind = isinstance(found, str) and found.startswith(wanted.split("/")[0] + "/")
        cure = "; upgrade gcha_ros to open it" if same_kind else ""
        raise InputError(f"its format is {reprlib.repr(found)}, and {wanted} is needed here{cure}")
