"""Zip archives, measured before anything is unpacked. Nothing is ever written to disk."""

import io
import re
import zipfile
from collections.abc import Iterator

from pmuplace.errors import InputError
from pmuplace.files import limits

ZIP_MARK = b"PK\x03\x04"
_DECLARATION = re.compile(rb"<\0*!\0*(D\0*O\0*C\0*T\0*Y\0*P\0*E|E\0*N\0*T\0*I\0*T\0*Y)")


def unpacked(content: bytes, source: str, most_bytes: int) -> dict[str, bytes]:
    """By path. Archives within the archive are opened too."""
    members, size, count = {}, 0, 0

    def walk(archive: zipfile.ZipFile, folder: str, depth: int) -> Iterator[tuple[str, bytes]]:
        nonlocal size, count
        limits.require_within(depth, limits.ARCHIVE_DEPTH, source, "levels of archives")
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        size, count = size + sum(entry.file_size for entry in entries), count + len(entries)
        limits.require_within(size, most_bytes, source, "bytes when unpacked")
        limits.require_within(count, limits.ARCHIVE_MEMBERS, source, "files in it")
        for entry in entries:
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{source} uses an unusual compression. Pack it as a plain zip file.")
            with archive.open(entry) as file:
                # Asking for no more than the stated size stops a member that lies about it.
                member = file.read(entry.file_size)
            if entry.filename.lower().endswith(".zip"):
                yield from walk(zipfile.ZipFile(io.BytesIO(member)), f"{folder}{entry.filename}/", depth + 1)
            else:
                yield folder + entry.filename, member

    try:
        for name, member in walk(zipfile.ZipFile(io.BytesIO(content)), "", 1):
            refuse_entities(member, f"{source}: {name}")
            members[name] = member
    except InputError:
        raise
    except Exception as error:  # zipfile raises many kinds on a damaged or encrypted archive
        raise InputError(f"{source} is cut short, damaged or no zip archive ({error}).") from None
    return members


def refuse_entities(xml: bytes, source: str) -> None:
    """Entities can read other files or swell without end. No grid or workbook needs them."""
    if xml[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<") and _DECLARATION.search(
        xml
    ):
        raise InputError(f"{source} declares an XML document type or entities, which are not accepted.")
