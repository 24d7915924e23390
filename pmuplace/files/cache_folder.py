"""The user's cache: private files with checksums, bounded in size. Whatever goes wrong with it only costs time."""

import hashlib
import os
import re
import stat
import sys
from contextlib import suppress
from pathlib import Path

import platformdirs

from pmuplace.files.writing import DRAFT_NAMES, write_privately

VARIABLE = "PMUPLACE_CACHE"
MOST_BYTES, MOST_ENTRIES = 250_000_000, 1000
_OFF = ("off", "0", "no", "false", "none")
_OWN_NAMES = re.compile(rf"[a-z]+-[0-9a-f]{{64}}|{DRAFT_NAMES}")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path | None:
    """None where it is switched off, or the user has no home."""
    if (chosen := os.environ.get(VARIABLE, "").strip()).lower() in _OFF:
        return None
    with suppress(OSError, RuntimeError, KeyError):
        if chosen:
            return Path(chosen).expanduser().absolute()
        usual = platformdirs.user_cache_path("pmuplace", appauthor=False)
        home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path's own raises where there is none)
        if usual.is_absolute() and (home.is_dir() or not usual.is_relative_to(home)):
            return usual
    return None


def read_entry(name: str, size: int) -> bytes | None:
    """What was written under this name, if it is whole and has `size` bytes."""
    with suppress(OSError):
        # A link would lead out of the cache, and a pipe would never answer.
        if (entries := _entries(create=False)) and stat.S_ISREG((entries / name).lstat().st_mode):
            with (entries / name).open("rb") as file:
                checksum, content = file.read(_CHECKSUM_BYTES), file.read(size + 1)
            if len(content) == size and checksum == _checksum(name, content):
                with suppress(OSError):
                    os.utime(entries / name)  # so that it is evicted last
                return content
    return None


def write_entry(name: str, content: bytes) -> None:
    with suppress(OSError):
        if len(content) < MOST_BYTES and (entries := _entries(create=True)):
            write_privately(entries / name, _checksum(name, content) + content)
            _evict(entries)


def _checksum(name: str, content: bytes) -> bytes:
    """With the name, so that one entry cannot pass for another."""
    return hashlib.sha256(name.encode() + content).digest()


def _entries(create: bool) -> Path | None:
    """A folder of their own, as the chosen one may be shared. It is not used if others can get into it."""
    if not (folder := cache_folder()):
        return None
    entries = folder / "entries"
    if create:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        entries.mkdir(0o700, exist_ok=True)
    if sys.platform != "win32" and ((status := entries.stat()).st_uid != os.geteuid() or status.st_mode & 0o077):
        return None
    return entries


def _evict(entries: Path) -> None:
    """The least recently used, and with them the drafts of killed runs. Another run may be doing the same."""
    found = []
    for path in entries.iterdir():
        with suppress(OSError):
            if _OWN_NAMES.fullmatch(path.name):
                found.append(((status := path.lstat()).st_mtime_ns, status.st_size, path))
    total = 0
    for newer, (_, size, path) in enumerate(sorted(found, reverse=True)):
        if (total := total + size) > MOST_BYTES or newer >= MOST_ENTRIES:
            with suppress(OSError):
                path.unlink()
