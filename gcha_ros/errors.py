"""The errors that users see as a message, never as a traceback."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass


class InputError(ValueError):
    """A file, message or argument is wrong. The text names the cause."""


class NoVoltsError(InputError):
    """A battery is given in amperes or ampere-hours, and its volts are not."""


@dataclass(frozen=True)
class Unservable:
    """A sensor that no charger can keep alive."""

    sensor: str
    reason: str
    cure: str

    def __str__(self) -> str:
        return f"sensor {self.sensor!r} cannot be served: {self.reason}; {self.cure}"


class RunError(Exception):
    """A process of a running fleet ended before its time."""


class NoPlanError(Exception):
    """The input is well formed, and no valid plan exists for it."""

    def __init__(self, message: str, unservable: Sequence[Unservable] = ()) -> None:
        super().__init__(message)
        self.unservable = tuple(unservable)


def some(names: Sequence[object], most: int = 8, separator: str = ", ") -> str:
    """List the first few names and count the rest."""
    shown = separator.join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown}{separator}and {len(names) - most:,} more"


def printable(text: str) -> str:
    """One line, with nothing in it that a terminal would act on."""
    return "".join(c if c.isprintable() else " " for c in text)
