"""Described and validated parameters. `5` does for `5.0`, and `[]` for a list of anything."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

from gcha_ros.errors import InputError
from gcha_ros.formats import values
from gcha_ros.formats.files import blaming

T = TypeVar("T")


class Parameters(ABC):
    """A file that a parameter names is looked for in each of `folders`, in turn."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self._folders = folders

    @abstractmethod
    def _value(self, name: str, default: object, description: str) -> Any:
        """What was given, or else the default."""

    @abstractmethod
    def warn(self, text: str) -> None:
        """Of parameters that are valid, and probably not what was meant."""

    def number(self, name: str, default: float, description: str, low: float = -1e15, high: float = 1e15) -> float:
        value = values.number(self._value(name, float(default), description), f"parameter {name}")
        if not low <= value <= high:
            limit = f"at least {low:g}" if value < low else f"at most {high:g}"
            raise InputError(f"parameter {name} must be {limit}, not {value:g}")
        return value

    def count(self, name: str, default: int, description: str) -> int:
        return values.whole_number(self._value(name, default, description), f"parameter {name}")

    def flag(self, name: str, default: bool, description: str) -> bool:
        value = self._value(name, default, description)
        if not isinstance(value, bool):
            raise InputError(f"parameter {name} must be true or false, not {value!r}")
        return value

    def text(self, name: str, default: str, description: str, choices: Collection[str] = ()) -> str:
        listed = f" One of: {', '.join(choices)}." if choices else ""
        value = values.text(self._value(name, default, description + listed), f"parameter {name}")
        if choices and value not in choices:
            raise InputError(f"parameter {name} cannot be {value!r}; {values.suggestion(value, choices)}")
        return value

    def path(self, name: str, description: str) -> Path | None:
        text = self.text(name, "", description)
        return Path(text).expanduser() if text else None

    def file(self, name: str, description: str, default: str = "") -> Path | None:
        """A file that is read."""
        if not (text := self.text(name, default, description)):
            return None
        places = [folder / Path(text).expanduser() for folder in self._folders]
        return next((place for place in places if os.path.isfile(place)), Path(text).expanduser())

    def _list(self, name: str, description: str) -> Sequence[Any]:
        value = self._value(name, [""], description)
        return [item for item in ([value] if isinstance(value, str | int | float) else value) if item != ""]

    def texts(self, name: str, description: str) -> list[str]:
        return [values.text(item, f"each of parameter {name}") for item in self._list(name, description)]

    def pair(self, name: str, description: str) -> tuple[float, float] | None:
        numbers = [values.number(item, f"each of parameter {name}") for item in self._list(name, description)]
        if len(numbers) not in (0, 2):
            raise InputError(f"parameter {name} must be a list of two numbers, or empty")
        return (numbers[0], numbers[1]) if numbers else None

    def curve(self, name: str, description: str) -> str:
        """A voltage curve, as the text that a scenario takes. A parameter cannot hold a list of lists."""
        kinds = " A name such as li-ion, or a flat list: volts, share, volts, share."
        items = self._list(name, description + kinds)
        if len(items) > 1:
            numbers = [values.number(item, f"each of parameter {name}") for item in items]
            return str([numbers[k : k + 2] for k in range(0, len(numbers), 2)])
        return str(items[0]) if items else ""

    def group(self, defaults: T, descriptions: Mapping[str, str], prefix: str = "") -> T:
        """One parameter for each described field of a dataclass, which validates them."""
        changed: dict[str, Any] = {}
        for field in fields(defaults):  # type: ignore[arg-type]
            if field.name in descriptions:
                read: Any = {"bool": self.flag, "int": self.count, "str": self.text}.get(str(field.type), self.number)
                changed[field.name] = read(prefix + field.name, getattr(defaults, field.name), descriptions[field.name])
        with blaming(f"parameters {prefix}*" if prefix else "parameters"):
            return replace(defaults, **changed)  # type: ignore[type-var]
