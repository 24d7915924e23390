"""A study's text as TOML. Its size is checked first, as the parser takes gigabytes for a key of many dotted parts."""

import re
import tomllib
from itertools import accumulate
from typing import Any

from pmuplace.errors import InputError
from pmuplace.files import limits

# One that is not closed ends with its line or the file, so that no text is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|(?P<comment>#[^\n]*+)",
    re.DOTALL,
)
_LONG_WORD = re.compile(rf"(?<![\w-])[\w-]{{{limits.STUDY_WORD + 1}}}")
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{limits.STUDY_NESTING}}}")


def parsed_toml(text: str, source: object) -> dict[str, Any]:
    require_within_limits(text, source)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        slashes = " Write a path with forward slashes." * ("\\" in text)
        raise InputError(f"{source} is not a study file in TOML: {error}.{slashes}") from None


def require_within_limits(text: str, source: object) -> None:
    limits.require_within(len(text.encode()), limits.STUDY_BYTES, source, "bytes")
    bare = _STRING_OR_COMMENT.sub(lambda found: "" if found["comment"] else "_", text)
    limits.require_within(bare.count(","), limits.STUDY_VALUES, source, "values")
    steps = [1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", bare)]
    depth = limits.STUDY_NESTING + 1 if _DEEP_KEY.search(bare) else max(accumulate(steps), default=0)
    limits.require_within(depth, limits.STUDY_NESTING, source, "levels of nesting")
    limits.require_within(bare.count("=") + steps.count(1), limits.STUDY_KEYS, source, "keys, lists and tables")
    if word := _LONG_WORD.search(bare):
        limits.require_within(len(word[0]), limits.STUDY_WORD, source, "characters in one number or key")
