"""JSON as pieces that are written one after another, so that a large value that has not changed is not even copied."""

from __future__ import annotations

import json
from typing import Any

Pieces = list[bytes]


def json_value(value: Any) -> Pieces:
    return [json.dumps(value).encode()]


def json_object(members: dict[str, Pieces]) -> Pieces:
    pieces = [b"{"]
    for number, (name, value) in enumerate(members.items()):
        pieces += [b",\n" if number else b"", *json_value(name), b": ", *value]
    return [*pieces, b"}"]
