"""The one place where a user's file becomes bytes and text."""

import codecs
import json
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from pmuplace.errors import InputError
from pmuplace.files import limits

# UTF-32 first: its little-endian mark starts like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Western, Central European, Cyrillic, Greek, Turkish and Baltic.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257")
_WORD = re.compile(r"[^\W\d_]{2,}")


def read_bytes(path: Path, most_bytes: int | None = None) -> bytes:
    most_bytes = most_bytes or limits.FILE_BYTES
    limits.require_path_fits(path)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        limits.require_within(path.stat().st_size, most_bytes, path, "bytes")
        content = bytearray()
        with path.open("rb") as file:
            # A pipe does not state its size.
            while chunk := file.read(1 << 24):
                content += chunk
                limits.require_within(len(content), most_bytes, path, "bytes")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if not content.strip():
        raise InputError(f"{path} is empty.")
    return bytes(content)


def has_unknown_code_page(content: bytes) -> bool:
    """Whether `decode` has to guess what the letters outside ASCII are."""
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return not _unicode_form(content)
    return False


def decode(content: bytes, source: str, words: Collection[str] = ()) -> str:
    """Text with plain line ends. What is not Unicode is taken as Windows-1252, unless `words` show another page."""
    marked = _unicode_form(content)
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError:
        if marked:
            raise InputError(f"{source} is cut short or damaged: it is not valid {marked} text.") from None
        text = _in_likeliest_code_page(content, words)
    if "\0" in text:
        raise InputError(f"{source} is not a text file. Save it as UTF-8 text.")
    # Old Windows editors end a file with Ctrl-Z.
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _unicode_form(content: bytes) -> str | None:
    """By the byte-order mark; without one, UTF-16 shows in every other byte of the first letters."""
    even, odd = content[0:16:2], content[1:16:2]
    unmarked = (
        "utf-16-le" if all(even) and odd and not any(odd) else "utf-16-be" if all(odd) and not any(even) else None
    )
    return next((name for mark, name in _MARKS if content.startswith(mark)), unmarked)


def _in_likeliest_code_page(content: bytes, words: Collection[str]) -> str:
    known = {word for word in _WORD.findall(" ".join(words).casefold()) if not word.isascii()}
    texts = (content.decode(page, errors="replace") for page in _CODE_PAGES[: None if known else 1])
    return max(texts, key=lambda text: len(known and known.intersection(_WORD.findall(text.casefold()))))


def parsed_json(text: str, source: object, **hooks: Any) -> Any:
    try:
        document = json.loads(text, **hooks)
    except RecursionError:
        raise InputError(f"{source} is too large: it has more than {limits.NESTING} levels of nesting.") from None
    except ValueError as error:
        if "int_max_str_digits" in str(error):
            raise InputError(f"{source} is damaged: it has a whole number of thousands of digits.") from None
        raise InputError(f"{source} is not a whole JSON file ({error}).") from None
    limits.require_within(_nesting(document), limits.NESTING, source, "levels of nesting")
    return document


def _nesting(document: object) -> int:
    """The parser takes more levels than the code that walks its result."""
    depth, level = 0, [document]
    while containers := [part for part in level if isinstance(part, list | dict)]:
        depth += 1
        level = [part for whole in containers for part in (whole.values() if isinstance(whole, dict) else whole)]
    return depth
