"""Output files: checked before the work starts, and written whole or not at all."""

import csv
import io
import itertools
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.files.limits import require_path_fits

# Where lists are separated by semicolons, a spreadsheet starts a new cell after each one.
_FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[=+\-@])")
_PAUSES = (0.02, 0.05, 0.1, 0.3)  # seconds
DRAFT_NAMES = r"\.pmuplace-[0-9a-f]{32}\.tmp"


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """An apostrophe goes before text that a spreadsheet would take for a formula."""
    writer = csv.writer(text := io.StringIO())
    writer.writerows(
        [_FORMULA_START.sub(r"\1'", cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    # Without the mark, Excel takes the file to be in the local code page.
    return text.getvalue().encode("utf-8-sig")


def check_writable(path: Path) -> None:
    require_path_fits(path)
    try:
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"Cannot write {path}: the file is read-only.")
        if not _is_stream(path):
            draft = _draft_beside(real_path(path))
            draft.touch(exist_ok=False)
            draft.unlink()
    except OSError as error:
        raise _refusal(path, error) from None


def write_atomically(path: Path, content: bytes, *, or_beside: bool = False) -> Path:
    """Returns where it went: with `or_beside`, under another name if a program holds the file open."""
    try:
        if _is_stream(path):
            path.write_bytes(content)
            return path
        written = _replace(target := real_path(path), content, or_beside, private=False)
        return path if written == target else written
    except OSError as error:
        raise _refusal(path, error) from None


def write_privately(path: Path, content: bytes) -> None:
    """For the owner alone. A link or a pipe of this name is itself replaced, and not written through."""
    _replace(path, content, or_beside=False, private=True)


def real_path(path: Path) -> Path:
    """Before Python 3.13, `Path.resolve` raises a RuntimeError on a loop of links."""
    return Path(os.path.realpath(path))


def _replace(target: Path, content: bytes, or_beside: bool, private: bool) -> Path:
    draft = _draft_beside(target)
    try:
        with open(draft, "xb", opener=partial(os.open, mode=0o600 if private else 0o666)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if not private and target.exists():
            with suppress(PermissionError):
                shutil.copymode(target, draft)
        try:
            _move_patiently(draft, target)
        except OSError:
            if not (or_beside and target.exists()):
                raise
            names = (target.with_stem(f"{target.stem}-{number}") for number in itertools.count(2))
            _move_patiently(draft, target := next(name for name in names if not os.path.lexists(name)))
        return target
    finally:
        draft.unlink(missing_ok=True)


def _move_patiently(draft: Path, target: Path) -> None:
    """Windows refuses while a virus scanner looks at either file, and for as long as Excel or a viewer has one open."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(pause)
    draft.replace(target)


def _is_stream(path: Path) -> bool:
    """Pipes and devices are written to, never replaced."""
    return path.exists() and not path.is_file()


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".pmuplace-{uuid.uuid4().hex}.tmp")


def _refusal(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror or error}. Choose another place.")
