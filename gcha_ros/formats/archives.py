"""ZIP files: an xlsx workbook, or a KMZ."""

from __future__ import annotations

import io
import zipfile

from gcha_ros.errors import InputError, some
from gcha_ros.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES


def is_archive(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def kml_within(content: bytes) -> bytes | None:
    """None for a workbook. Nothing is unpacked to the disk, and zipfile never reads past a declared size."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [member for member in archive.infolist() if not member.filename.startswith("__MACOSX")]
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES // 1_000_000} MB")
            found = [member for member in members if member.filename.lower().endswith(".kml")]
            if any(member.filename.startswith(("xl/", "[Content_Types]")) for member in members):
                return None
            if not found:
                names = some([repr(member.filename) for member in members], 4)
                raise InputError(f"it is a ZIP of {names}, and no xlsx workbook or KMZ; give a CSV, KML or GeoJSON")
            main = next((member for member in found if member.filename.lower() == "doc.kml"), found[0])
            if main.file_size > MAX_FILE_BYTES:
                raise InputError(f"it unpacks to more than the limit of {MAX_FILE_BYTES // 1_000_000} MB")
            with archive.open(main) as file:
                return file.read(main.file_size)
    except InputError:
        raise
    except Exception as error:  # a damaged archive raises whatever its decompressor does
        raise InputError(f"it is not a readable xlsx workbook or KMZ ({error}); save it again") from None
