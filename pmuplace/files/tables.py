"""Tables as people save them -> cells. The one reader for meters, sites and matrices."""

import csv
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.files import limits
from pmuplace.files.archives import ZIP_MARK
from pmuplace.files.numerals import Habit, numeral
from pmuplace.files.reading import decode, has_unknown_code_page, read_bytes
from pmuplace.files.workbooks import read_sheets

_MOST_LINES_IN_A_CELL = 200
_CHUNK = 1 << 20
_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\s*$', re.IGNORECASE)
_COMMENT = re.compile(r"\s*#(\s|#|$)")  # not #N/A or #DIV/0!, which are cells
_EMPTY_LINE = re.compile(r'^[,;|\t "]*\n', re.MULTILINE)
_OPEN_CELL = re.compile(r'(^|[,;|\t]) *"([^"]|"")*+$')


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """Without empty rows, `#` comments, and empty columns. A text file has no `sheet`."""

    source: str
    rows: list[Row]
    sheet: str = ""
    separator: str | None = None
    guessed_code_page: bool = False

    @property
    def is_text(self) -> bool:
        return not self.sheet

    def place(self, line: int) -> str:
        return f"{self.source}, line {line}" if self.is_text else f"{self.source}, sheet '{self.sheet}', row {line}"

    def number(self, line: int, column: str, cell: str, habit: Habit, money: bool = False) -> float:
        """A cell such as 1,250 is read as the other cells, or else the separator, show. It must be finite."""
        found = numeral(cell)
        if not found.values or (found.currency and not money) or not all(map(math.isfinite, found.values.values())):
            cause = "is empty" if not cell else "is NaN" if cell.lower() == "nan" else f"is '{cell[:40]}'"
            raise InputError(f"{self.place(line)}: {column} {cause}, not a finite number.")
        if not found.is_ambiguous:
            return next(iter(found.values.values()))
        if mark := habit.mark_for(cell, money) if habit.decimal_mark else self._usual_mark(cell, money):
            return found.values[mark]
        raise InputError(
            f"{self.place(line)}: the {'point' if '.' in cell else 'comma'} in {column} '{cell}' may separate "
            "thousands or decimals. Write it without thousands separators, or with other than three decimals."
        )

    def _usual_mark(self, cell: str, money: bool) -> str | None:
        if money:
            return "." if self.separator == "," else None
        return "." if "." in cell else "," if self.separator == ";" else None


def read_tables(path: Path, words: Collection[str] = (), most_rows: int = limits.TABLE_ROWS) -> list[Table]:
    """A text file's table, or a workbook's sheets. The content decides which, not the name."""
    content = read_bytes(path)
    if content.startswith(_OLD_OFFICE_MARK):
        raise InputError(f"{path} is an old or password-protected Excel file. Save it as .xlsx or .csv.")
    if content.startswith(ZIP_MARK):
        tables = [
            Table(str(path), _tidied([Row(line, cells) for line, cells in enumerate(rows, 1)]), title)
            for title, rows in read_sheets(content, str(path)).items()
        ]
    else:
        rows, separator = _text_rows(decode(content, str(path), words), path, most_rows)
        tables = [Table(str(path), _tidied(rows), "", separator, has_unknown_code_page(content))]
    if not any(table.rows for table in tables):
        raise InputError(f"{path} holds no table.")
    return [table for table in tables if table.rows]


def _text_rows(text: str, path: Path, most_rows: int) -> tuple[list[Row], str | None]:
    rows = text.count("\n") + (not text.endswith("\n"))
    limits.require_within(rows - _empty_line_count(text), most_rows, path, "rows")
    limits.require_table_fits(rows, rows + max(map(text.count, ",;\t|")), path)
    lines = text.split("\n")
    declared = _DECLARED_SEPARATOR.match(lines[0])
    numbered = [
        (number, line)
        for number, line in _logical_lines(lines, path)
        if line.strip() and not _COMMENT.match(line) and not (declared and number == 1)
    ]
    separator = declared[1] if declared else _separator([line for _, line in numbered])
    if separator is None or separator not in ",;\t|":
        gaps = text.count(separator) + rows if separator else _word_count(text)
        limits.require_table_fits(rows, gaps, path)
    try:
        return [Row(number, _cells(line, separator)) for number, line in numbered], separator
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path} is not a readable table: {error}.") from None


def _empty_line_count(text: str) -> int:
    """A spreadsheet may save a million rows of bare separators."""
    return sum(1 for _ in _EMPTY_LINE.finditer(text)) if text.count("\n") <= limits.TABLE_ROWS else 0


def _word_count(text: str) -> int:
    """A few too many at most, and without holding all the words at once."""
    return sum(len(text[start : start + _CHUNK].split()) for start in range(0, len(text), _CHUNK))


def _tidied(rows: list[Row]) -> list[Row]:
    rows = [row for row in rows if any(row.cells) and not _COMMENT.match(row.cells[0])]
    filled = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    return [Row(row.line, [row.cells[column] for column in filled if column < len(row.cells)]) for row in rows]


def _logical_lines(lines: list[str], path: Path) -> Iterator[tuple[int, str]]:
    """A quoted cell may run over several lines."""
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        while line.count('"') % 2 and _OPEN_CELL.search(line) and not _COMMENT.match(line):
            if (following := next(numbered, None)) is None or following[0] > number + _MOST_LINES_IN_A_CELL:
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
