"""Delimited text as people save it -> cells, and cells -> numbers."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.files.reading import decode, read_bytes

_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\s*$', re.IGNORECASE)
_COMMENT = re.compile(r"\s*#(\s|#|$)")  # not #N/A or #DIV/0!, which are cells
_OPEN_CELL = re.compile(r'(^|[,;|\t]) *"([^"]|"")*+$')
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_COMMA_NUMBER = re.compile(r"[-+]?\d*,\d+(e[-+]?\d+)?", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """Without empty rows, `#` comments, and empty columns."""

    source: str
    rows: list[Row]
    separator: str | None
    decimal_comma: bool

    def number(self, cell: str) -> float | None:
        """None where the cell is no number."""
        if self.decimal_comma:
            cell = "" if "." in cell else cell.replace(",", ".")
        return float(cell) if _NUMBER.fullmatch(cell) else None


def read_table(path: Path) -> Table:
    lines = decode(read_bytes(path), str(path)).replace("\u2212", "-").split("\n")
    declared = _DECLARED_SEPARATOR.match(lines[0])
    numbered = [
        (number, line)
        for number, line in _logical_lines(lines, path)
        if line.strip() and not _COMMENT.match(line) and not (declared and number == 1)
    ]
    separator = declared[1] if declared else _separator([line for _, line in numbered])
    try:
        rows = [Row(number, _cells(line, separator)) for number, line in numbered]
    except csv.Error as error:
        raise InputError(f"{path} is not a readable table: {error}.") from None
    rows = [row for row in rows if any(row.cells)]
    if not rows:
        raise InputError(f"{path} holds no table.")
    filled = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    rows = [Row(row.line, [row.cells[column] for column in filled if column < len(row.cells)]) for row in rows]
    return Table(str(path), rows, separator, _has_decimal_commas(rows, path, separator))


def _logical_lines(lines: list[str], path: Path) -> Iterator[tuple[int, str]]:
    """A quoted cell may run over several lines."""
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        while line.count('"') % 2 and _OPEN_CELL.search(line) and not _COMMENT.match(line):
            if (following := next(numbered, None)) is None:
                raise InputError(f"{path}, line {number}: a quoted cell never closes. The file may be cut short.")
            line = f"{line} {following[1]}"
        yield number, line


def _separator(lines: list[str]) -> str | None:
    """None stands for runs of spaces. A title may hold any sign, so most lines must agree."""
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines[-50:]]
    return next((sign for sign in "\t;|," if 2 * sum(sign in line for line in unquoted) > len(unquoted)), None)


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        line, separator = " ".join(line.split()), " "
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _has_decimal_commas(rows: list[Row], path: Path, separator: str | None) -> bool:
    found = [(row.line, cell) for row in rows for cell in row.cells if "," in cell and _COMMA_NUMBER.fullmatch(cell)]
    if found and separator != ";" and all(_MAYBE_THOUSANDS.fullmatch(cell) for _, cell in found):
        line, cell = found[0]
        raise InputError(
            f"{path}, line {line}: '{cell}' may hold a decimal comma or a thousands separator. "
            "Save the numbers with decimal points and no separators."
        )
    return bool(found)
