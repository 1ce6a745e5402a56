"""What every reader takes and gives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from gcha_ros.checks import require_positive
from gcha_ros.errors import InputError
from gcha_ros.formats.tables.columns import KEYS
from gcha_ros.formats.values import suggestion

POSITIONS = ("metres", "lat-lon", "lon-lat")


@dataclass(frozen=True)
class Hints:
    """The user's answers to what a file leaves open."""

    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    positions: str | None = None
    volts: float | None = None
    skip_unplaced: bool = False
    crs: str | None = None

    def __post_init__(self) -> None:
        for key in self.columns:
            if key not in KEYS:
                raise InputError(f"--column has no key {key!r}; {suggestion(key, KEYS)}")
        if self.positions not in (None, *POSITIONS):
            raise InputError(f"--positions cannot be {self.positions!r}; {suggestion(str(self.positions), POSITIONS)}")
        if self.volts is not None:
            require_positive("--volts", self.volts)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be . or , and not {self.decimal!r}")


@dataclass
class Source:
    """A file's content, in the shape of a scenario file. `rows` says where in it each sensor stands.

    With `lengths_have_a_unit`, its header said what x and y are in, and they have been turned into metres.
    """

    data: dict[str, Any]
    rows: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    skip_unplaced: bool = False
    volts: float | None = None
    lengths_have_a_unit: bool = False
    crs: str | None = None
    """The coordinate system that a table declares for its x and y."""
