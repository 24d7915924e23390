"""The one place where a user's file becomes bytes and text."""

import codecs
from pathlib import Path

from pmuplace.errors import InputError

# UTF-32 first: its little-endian mark starts like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        content = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if not content.strip():
        raise InputError(f"{path} is empty.")
    return content


def has_unknown_code_page(content: bytes) -> bool:
    """Whether `decode` has to guess what the letters outside ASCII are."""
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return not content.startswith(tuple(mark for mark, _ in _MARKS))
    return False


def decode(content: bytes, source: str) -> str:
    """Text with plain line ends. What is neither marked nor UTF-8 is taken as Windows-1252."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError:
        if marked:
            raise InputError(f"{source} is cut short or damaged: it is not valid {marked} text.") from None
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{source} is not a text file. Save it as UTF-8 text.")
    # Old Windows editors end a file with Ctrl-Z.
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
