"""Saved results back to objects, checked as any other input is."""

import math
import os
from pathlib import Path
from typing import Any

from pmuplace.errors import InputError
from pmuplace.files.reading import decode, parsed_json, read_bytes
from pmuplace.planning.commands import COMMANDS
from pmuplace.planning.results.records import FORMAT_VERSION
from pmuplace.report.presenters import presenter_of


def read_result(path: str | os.PathLike[str]) -> Any:
    """The result of a planning command, from the file that `--json` or `write_json` wrote."""
    from pydantic import TypeAdapter, ValidationError

    text = decode(read_bytes(Path(path)), os.fspath(path))
    content = parsed_json(text, path, parse_constant=_finite, parse_float=_finite)
    if not isinstance(content, dict) or not isinstance(command := content.get("command"), str):
        raise InputError(f"{path} is not a result of pmuplace. Give a file that --json wrote.")
    if (version := content.get("format_version")) != FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}; this pmuplace reads {FORMAT_VERSION}. Update pmuplace.")
    drawn = [name for name, declared in COMMANDS.items() if declared.drawn]
    if command not in drawn:
        raise InputError(f"{path} is a result of '{command}'. Only those of {', '.join(drawn)} can be drawn.")
    if not _is_moderate(content):
        raise InputError(f"{path} is damaged: a number beyond 1e200 is no usable number.")
    try:
        result: Any = TypeAdapter(COMMANDS[command].result_type).validate_python(content)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path} is damaged: {'.'.join(map(str, first['loc']))}: {first['msg']}.") from None
    for fault in presenter_of(result).contradictions():
        raise InputError(f"{path} is damaged: {fault}.")
    return result


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text} is no usable number")
    return number


def _is_moderate(value: object) -> bool:
    """Drawing overflows on huge numbers. But a setting may be the largest float, to say that there is no limit."""
    if isinstance(value, dict):
        return all(_is_moderate(part) for name, part in value.items() if name not in ("options", "rules", "cost_limit"))
    if isinstance(value, list):
        return all(map(_is_moderate, value))
    return not isinstance(value, int | float) or abs(value) < 1e200
