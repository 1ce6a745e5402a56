"""Bytes in and out: size limits, text encodings and atomic writes."""

from __future__ import annotations

import codecs
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from gcha_ros.errors import InputError
from gcha_ros.limits import MAX_FILE_BYTES, MAX_LINES, MAX_PLAN_BYTES, MAX_SENSORS

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_HEAD_BYTES = 4096
_LARGE_FORMATS = re.compile(rb'"format":\s*"gcha-(plan|state)/')


@contextmanager
def blaming(where: object) -> Iterator[None]:
    """Put the place in front of any InputError."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{where}: {error}") from None


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
            limit = MAX_PLAN_BYTES if _LARGE_FORMATS.search(head) else MAX_FILE_BYTES
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size, so the limit also caps the read.
            content = head + file.read(size or limit) if size <= limit else b""
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if max(size, len(content)) > limit:
        raise InputError(f"it is larger than the limit of {limit // 1_000_000:,} MB")
    return content


def decode(content: bytes, encoding: str | None, notices: list[str]) -> str:
    """Text with \\n line ends. An encoding that the file does not mark is named in a notice."""
    encoding = encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try one such as cp1252 or utf-16") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"it is not valid {encoding} ({error}); name its encoding with --encoding") from None
        tried = content.decode("utf-8", errors="replace")
        if len(tried) - len(tried.encode("ascii", errors="ignore")) > 2 * tried.count("\ufffd"):
            line = tried[: tried.index("\ufffd")].count("\n") + 1
            raise InputError(
                f"it is UTF-8 but for a stray byte in line {line}; retype that, or give --encoding"
            ) from None
        encoding = "cp1252" if b"\0" in content else _legacy_encoding(content)
        text = content.decode(encoding, errors="replace")
        notices.append(f"the file is not UTF-8 and was read as {encoding}; if ids look wrong, give --encoding")
    if "\0" in text:
        raise InputError("it is not a text file, nor of any other kind that is read; save it as CSV or xlsx")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def require_few_lines(text: str) -> None:
    if text.count("\n") > MAX_LINES:
        raise InputError(f"it has more lines than the limit of {MAX_SENSORS:,} sensors needs: over {MAX_LINES:,}")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:_HEAD_BYTES]
    if head.count(0) * 4 < len(head) or head.count(0) == len(head):
        return None
    bits = 32 if head.count(0) * 5 > len(head) * 3 else 16
    return f"utf-{bits}-{'be' if head[:: bits // 8].count(0) > head[bits // 8 - 1 :: bits // 8].count(0) else 'le'}"


def _legacy_encoding(content: bytes) -> str:
    # A few accents among ASCII give a detector nothing to go on, and are most often Western European.
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}", content):
        return "cp1252"
    try:
        from charset_normalizer import from_bytes
    except ImportError:  # rosdep has no key for it
        raise InputError("it is not UTF-8; name its encoding with --encoding, such as cp1251") from None

    best = from_bytes(content[:1_000_000].rpartition(b"\n")[0] or content[:1_000_000]).best()
    return best.encoding if best else "cp1252"


def require_writable(path: Path) -> None:
    """Find out before a long run that its result could not be saved."""
    folder = path.resolve().parent
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not _is_device(path) and not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"cannot write {path}: {folder} is not a folder that you can write to")


def _is_device(path: Path) -> bool:
    return path.exists() and (not path.is_file() or str(path).startswith(("/dev/std", "/dev/fd/")))


@contextmanager
def atomic_writer(path: Path, binary: bool = False) -> Iterator[IO[Any]]:
    """The file appears whole or not at all, even if the process is killed."""
    options: dict[str, Any] = {"mode": "wb"} if binary else {"mode": "w", "encoding": "utf-8", "newline": ""}
    target = path.resolve()
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        if _is_device(path):
            with path.open(**options) as file:
                yield file
            return
        try:
            with partial.open(**options) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                partial.chmod(target.stat().st_mode)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def write_text(path: Path, text: str) -> None:
    with atomic_writer(path) as file:
        file.write(text)
