"""Who may use the console, and whether they may act."""

from __future__ import annotations

import hmac
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gcha_ros.errors import InputError
from gcha_ros.formats.files import blaming, decode, read_bytes

_READ_ONLY, _SHORTEST = "read-only", 12


class Token(NamedTuple):
    name: str
    secret: str
    may_act: bool = True


def read_tokens(path: Path) -> list[Token]:
    """A line for each: a name, its token, and then `read-only` or nothing. No error repeats a token."""
    tokens: list[Token] = []
    with blaming(f"tokens_file {path}"):
        for number, line in enumerate(decode(read_bytes(path), None, []).splitlines(), 1):
            words = line.split()
            if not words or words[0].startswith("#"):
                continue
            if len(words) < 2 or words[2:] not in ([], [_READ_ONLY]) or words[1] == _READ_ONLY:
                raise InputError(f"line {number} must be a name of one word, a token, and then {_READ_ONLY} or nothing")
            if len(words[1]) < _SHORTEST or not (words[1].isascii() and words[1].isprintable()):
                raise InputError(f"the token on line {number} must have at least {_SHORTEST} characters, all ASCII")
            if any(words[1] == token.secret for token in tokens):
                raise InputError(f"line {number} repeats a token; give each person their own")
            tokens.append(Token(words[0], words[1], may_act=not words[2:]))
        if not tokens:
            raise InputError("it holds no token")
    return tokens


def holder_of(given: str, tokens: Sequence[Token]) -> Token | None:
    """Every token is compared, so that the time that it takes gives nothing away."""
    matches = [token for token in tokens if hmac.compare_digest(given.encode(errors="replace"), token.secret.encode())]
    return matches[0] if matches else None
