"""A command line as a POSIX shell and as cmd.exe read it. Long lines are continued, so that a copy still runs."""

import re
import shlex
from collections.abc import Callable, Iterable, Mapping

from pmuplace.planning.inputs.rules import EVERY_AREA

_BARE = re.compile(r"[\w@+=:,./-]+", re.ASCII)
# Within double quotes, both shells leave these alone.
_QUOTABLE = re.compile(r'([^"$`%!\\]|\\(?=[^"$`%!\\]))*')
_SPECIAL_IN_CMD = '"%!^&|<>()'


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def as_typed(value: object) -> str:
    if isinstance(value, Mapping):
        return ",".join(str(count) if area == EVERY_AREA else f"{area}={count}" for area, count in value.items())
    if isinstance(value, Iterable) and not isinstance(value, str):
        return ",".join(map(as_typed, value))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def for_posix(arguments: list[str], width: int) -> str:
    def pieces(argument: str, _: bool) -> list[str]:
        if (common := _common(argument)) and len(common) <= width - 4:
            return [common]
        found: list[str] = []
        rest = argument
        while rest or not found:
            length = min(len(rest), width - 4)
            while len(shlex.quote(rest[:length])) > width - 4:
                length -= 1
            found.append(shlex.quote(rest[:length]))
            rest = rest[length:]
        return found

    return "\\\n".join(_lines(arguments, width, pieces))


def for_cmd(arguments: list[str], width: int) -> str:
    """The caret that continues a line also escapes the first sign of the next, which so needs no caret of its own."""

    def pieces(argument: str, starts_line: bool) -> list[str]:
        if (common := _common(argument)) and len(common) <= width - 4 and not (starts_line and common[0] == '"'):
            return [common]
        # The program's own parser gets the quotes. With every special sign escaped, cmd.exe sees none.
        text = (
            common or '"' + re.sub(r'(\\*)("|$)', lambda end: 2 * end[1] + "\\" * bool(end[2]) + end[2], argument) + '"'
        )
        found = [""]
        for sign in text:
            # A space at the start of a line may be lost in a copy.
            if len(found[-1]) >= width - 6 + 2 * (sign == " "):
                found.append("")
            escaped = bool(found[-1]) or (len(found) == 1 and not starts_line)
            found[-1] += f"^{sign}" if sign in _SPECIAL_IN_CMD and escaped else sign
        return found

    return "^\n".join(_lines(arguments, width, pieces))


def _common(argument: str) -> str | None:
    return argument if _BARE.fullmatch(argument) else f'"{argument}"' if _QUOTABLE.fullmatch(argument) else None


def _lines(arguments: list[str], width: int, pieces: Callable[[str, bool], list[str]]) -> list[str]:
    lines = [arguments[0]]
    for argument in arguments[1:]:
        first, *rest = pieces(argument, False)
        if len(lines[-1]) + len(first) + 3 > width:
            lines[-1:] = [f"{lines[-1]} ", *pieces(argument, True)]
        else:
            lines[-1:] = [f"{lines[-1]} {first}", *rest]
    return lines
