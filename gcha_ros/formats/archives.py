"""ZIP files. Nothing is unpacked to the disk, and zipfile never reads past a declared size."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from gcha_ros.errors import InputError, some
from gcha_ros.formats.other_kinds import refuse_archive
from gcha_ros.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES

_MOST_MEMBERS = 10_000
# What is read if it is the only one of its kind in an archive, the likeliest first.
_DATA = ((".gpkg",), (".kml",), (".geojson", ".gpx", ".osm"), (".csv", ".tsv"), (".json", ".yaml", ".yml"), (".txt",))


def is_archive(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


@contextmanager
def _damage_named() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged archive raises whatever its decompressor does
        raise InputError(f"it is not a readable workbook or ZIP ({error}); save it again") from None


class Archive:
    def __init__(self, content: bytes) -> None:
        if content.count(b"PK\x01\x02") > _MOST_MEMBERS:
            raise InputError(f"it holds more than the limit of {_MOST_MEMBERS:,} files")
        with _damage_named():
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        members = self._zip.infolist()
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES // 1_000_000} MB")
        self.names = [m.filename for m in members if not (m.filename.startswith("__MACOSX") or m.is_dir())]

    @property
    def is_xlsx(self) -> bool:
        return "xl/workbook.bin" not in self.names and any(name.startswith("xl/") for name in self.names)

    @property
    def is_ods(self) -> bool:
        return "content.xml" in self.names and b"spreadsheet" in (self.find("mimetype") or b"spreadsheet")[:100]

    def ending_in(self, *suffixes: str) -> list[str]:
        return [name for name in self.names if name.lower().endswith(suffixes)]

    def read(self, name: str, first_bytes: int | None = None, most_bytes: int = MAX_FILE_BYTES) -> bytes:
        size = self._zip.getinfo(name).file_size
        if first_bytes is None and size > most_bytes:
            raise InputError(f"it unpacks to more than the limit of {most_bytes // 1_000_000} MB")
        with _damage_named(), self._zip.open(name) as file:
            return file.read(first_bytes or size)

    def find(self, name: str) -> bytes | None:
        """In any letter case."""
        found = next((own for own in self.names if own.lower() == name.lower()), None)
        return None if found is None else self.read(found)

    def main_member(self) -> str:
        """The one file in it that could hold places."""
        refuse_archive(self.names)
        for suffixes in _DATA:
            found = self.ending_in(*suffixes)
            if suffixes == (".kml",):
                found = [name for name in found if name.lower() == "doc.kml"] or found[:1]
            if len(found) == 1:
                return found[0]
            if found:
                break
        names = some([repr(name) for name in self.names], 4)
        raise InputError(f"it is a ZIP of {names}; unpack it, and give the one file that holds the places")
