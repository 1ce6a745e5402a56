"""What every reader takes and gives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.formats.columns import KEYS
from gcha_ros.formats.values import suggestion


@dataclass(frozen=True)
class Hints:
    """The user's answers to what a file leaves open."""

    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        for key in self.columns:
            if key not in KEYS:
                raise InputError(f"--column has no key {key!r}; {suggestion(key, KEYS)}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be . or , and not {self.decimal!r}")


@dataclass
class Source:
    """A file's content, in the shape of a scenario file. `rows` says where in it each sensor stands."""

    data: dict[str, Any]
    rows: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
