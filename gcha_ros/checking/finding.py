"""What a check has to say."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from typing import NamedTuple

from gcha_ros.errors import InputError, printable


class Verdict(Enum):
    OK = "ok"
    NOTE = "note"
    MISTAKE = "MISTAKE"


class Finding(NamedTuple):
    """A mistake ends with its cure. One that `may_be_meant` is told of at a launch, and does not stop it."""

    verdict: Verdict
    text: str
    may_be_meant: bool = False

    def __str__(self) -> str:
        return f"{self.verdict.value:8}{printable(self.text)}"


def ok(text: str) -> Finding:
    return Finding(Verdict.OK, text)


def note(text: str) -> Finding:
    return Finding(Verdict.NOTE, text)


def mistake(text: str, may_be_meant: bool = False) -> Finding:
    return Finding(Verdict.MISTAKE, text, may_be_meant)


def tried(check: Callable[[], Iterable[Finding]]) -> Iterator[Finding]:
    """What a node would refuse to start with is one more mistake, and the other checks go on."""
    try:
        yield from check()
    except InputError as error:
        yield mistake(str(error))
