"""The files that a study reads: which they are, their paths as seen from the study, and whether they have changed."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import get_args

from pmuplace.errors import InputError
from pmuplace.files.reading import read_bytes
from pmuplace.files.writing import real_path
from pmuplace.grid import catalogue
from pmuplace.planning.inputs.modelling import ScadaKind

SCADA_NAMES = tuple(kind for kind in get_args(ScadaKind) if kind != "file")


def is_name(key: str, text: str) -> bool:
    """Whether this stands for a named case or a preset, and so for no path."""
    if key == "case":
        return text.startswith(catalogue.PANDAPOWER_PREFIX) or catalogue.find_case(text) is not None
    return key == "scada" and text in SCADA_NAMES


def folder_of(study: Path) -> Path:
    """That of the file itself, where it is reached through a link."""
    return real_path(study).parent if study.is_symlink() else study.parent


def as_seen_from(folder: Path | None, key: str, text: str) -> str:
    """With forward slashes, which every system reads. The path is absolute without a folder, or on another drive."""
    if is_name(key, text):
        return text
    path = Path(text).absolute()
    path = real_path(path) if path.name == ".." else real_path(path.parent) / path.name
    if folder is None or path.drive != real_path(folder).drive:
        return path.as_posix()
    relative = PurePath(os.path.relpath(path, real_path(folder))).as_posix()
    return "./" * is_name(key, relative) + relative


def found_from(folder: Path, key: str, text: str) -> str:
    if is_name(key, text):
        return text
    path = os.fspath(folder / text)
    if key in ("case", "scada") and PurePath(text).stem == text and not os.path.exists(path):  # noqa: PTH110 (never raises)
        presets = f"'{text}' is neither a file of meters nor one of: {', '.join(SCADA_NAMES)}."
        raise catalogue.unknown_name(text) if key == "case" else InputError(presets)
    return "./" * is_name(key, path) + path


def digest(key: str, text: str) -> str | None:
    """SHA-256. None for what has no file, or cannot be read twice."""
    content = _content(key, text)
    return None if content is None else hashlib.sha256(content).hexdigest()


def has_changed(key: str, text: str, earlier: str) -> bool:
    content = _content(key, text)
    return content is not None and all(hashlib.sha256(form).hexdigest() != earlier for form in _line_ends(content))


def is_stream(key: str, text: str) -> bool:
    return not is_name(key, text) and os.path.exists(text) and not (Path(text).is_file() or Path(text).is_dir())  # noqa: PTH110


def _line_ends(content: bytes) -> Iterator[bytes]:
    """Git changes those of a text file between systems."""
    yield content
    yield (plain := content.replace(b"\r\n", b"\n"))
    yield plain.replace(b"\n", b"\r\n")


def _content(key: str, text: str) -> bytes | None:
    path = (catalogue.find_case(text) if key == "case" else None) if is_name(key, text) else Path(text)
    if path and os.path.isdir(path):  # noqa: PTH112 (never raises)
        profiles = (part for part in sorted(path.glob("*")) if part.suffix.lower() in (".xml", ".zip"))
        return b"".join(hashlib.sha256(read_bytes(part)).digest() for part in profiles)
    return read_bytes(path) if path and os.path.isfile(path) else None  # noqa: PTH113
