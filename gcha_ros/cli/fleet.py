"""gcha fleet"""

from __future__ import annotations

import re
import sys
from argparse import Namespace
from typing import Any

from gcha_ros.cli.arguments import FLEET_ACTIONS
from gcha_ros.errors import InputError, RunError, printable
from gcha_ros.formats.files import blaming, decode, read_bytes
from gcha_ros.launching.asking import call
from gcha_ros.protocol.messages import NOT_CONFIRMED


def run(arguments: Namespace) -> int:
    service, data, _, _ = FLEET_ACTIONS[arguments.action]
    fields: dict[str, Any] = {"name": _text(getattr(arguments, "name", "")), "data": data}
    if service == "reset":
        if not re.fullmatch(r"[A-Za-z_]\w*", fields["name"], re.ASCII):
            raise InputError(f"{fields['name'][:40]!r} is no robot's name")
        service = f"{fields['name']}/reset"
    if service == "close":
        fields = _closure(arguments)
    success, message = call(arguments.namespace, service, fields, arguments.timeout)
    if message.endswith(NOT_CONFIRMED):
        print(printable(message))
        if not _is_confirmed():
            raise RunError("nothing was closed; add --yes to close it anyway")
        success, message = call(arguments.namespace, service, fields | {"confirmed": True}, arguments.timeout)
    if not success:
        raise RunError(printable(message))
    print(printable(message))
    return 0


def _text(given: str) -> str:
    return given.encode(errors="replace").decode()


def _closure(arguments: Namespace) -> dict[str, Any]:
    area = ""
    if arguments.area:
        with blaming(arguments.area):
            if not (area := decode(read_bytes(arguments.area), None, [])).strip():
                raise InputError("it is empty; leave out --area to close the whole field")
    texts = {key: _text(getattr(arguments, key)) for key in ("start", "until", "reason")}
    return texts | {"area": area.replace("\0", "?"), "confirmed": arguments.yes}


def _is_confirmed() -> bool:
    try:
        return sys.stdin.isatty() and input("Close it anyway? [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False
