"""Tables with named columns."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pmuplace.errors import InputError, brief_list
from pmuplace.files import limits
from pmuplace.files.numerals import Habit, Percentage, habit_of
from pmuplace.files.tables import Row, Table, read_tables

_SPARE_ROWS = 200_000  # beyond what the grid could need
_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "x"), True) | dict.fromkeys(("no", "n", "false", "0"), False)


@dataclass(frozen=True)
class Layout:
    """What a kind of table looks like.

    Attributes:
        kind: the start of a word that the title of its sheet may hold; with the `plural` ending, its usual title.
        keys: columns of which the header has at least one.
        spellings: each accepted title's column. Letter case, spaces and a unit in brackets do not count.
        numeric: the columns that hold measured numbers, and so show what the decimal mark is.
    """

    kind: str
    keys: tuple[str, ...]
    spellings: dict[str, str]
    numeric: tuple[str, ...]
    plural: str = "s"

    def columns(self, row: Row) -> list[str | None]:
        return [self.spellings.get(_plain_title(cell)) for cell in row.cells]


@dataclass(frozen=True)
class Record:
    """One row's filled cells, by column."""

    records: "Records"
    line: int
    cells: dict[str, str]

    @property
    def place(self) -> str:
        return self.records.table.place(self.line)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def number(self, column: str, *, money: bool = False) -> float:
        return self.records.table.number(self.line, column, self.cells[column], self.records.habits[column], money)

    def amount(self, column: str, *, whole: bool = False, money: bool = False) -> float:
        """A number that is not negative."""
        number = self.number(column, money=money)
        if number < 0 or (whole and not number.is_integer()):
            raise self.error(f"{column} must be a {'whole ' * whole}number, zero or more, not {self.cells[column]}.")
        return number

    def percent(self, column: str) -> float:
        """With or without its sign."""
        if isinstance(cell := self.cells[column], Percentage):
            return float(f"{100 * float(cell):.15g}")
        bare = cell.removesuffix("%").strip() if cell.endswith("%") else cell
        return self.records.table.number(self.line, column, bare, self.records.habits[column])

    def flag(self, column: str) -> bool:
        if (word := self.label(column).casefold()) not in _FLAGS:
            raise self.error(f"{column} must be yes or no, not '{self.cells[column][:40]}'.")
        return _FLAGS[word]

    def label(self, column: str) -> str:
        """A spreadsheet may save area 2 as 2.0, but 02 is somebody's name for it."""
        return re.sub(r"^(\d+)[.,]00?$", r"\1", re.sub(r"^'(?=[=+\-@])", "", self.cells.get(column, "")))


class Records:
    """The rows below the header.

    Attributes:
        titles: by column, as the user wrote them.
        unknown: the titles of the other columns.
    """

    def __init__(self, table: Table, header: Row, layout: Layout) -> None:
        self.table, self._layout, columns = table, layout, layout.columns(header)
        if twice := [column for column in columns if column and columns.count(column) > 1]:
            raise InputError(f"{table.place(header.line)}: two columns stand for '{twice[0]}'.")
        self.titles = {column: title for column, title in zip(columns, header.cells, strict=True) if column}
        self.unknown = [title for column, title in zip(columns, header.cells, strict=True) if title and not column]
        self.rows: list[Record] = []
        for row in table.rows[table.rows.index(header) + 1 :]:
            if table.is_text and any(row.cells[len(columns) :]):
                raise InputError(f"{table.place(row.line)}: this row has more cells than the header has titles.")
            if cells := {column: cell for column, cell in zip(columns, row.cells, strict=False) if column and cell}:
                self.rows.append(Record(self, row.line, cells))
        if not self.rows:
            raise InputError(f"{table.source} has a header but no rows.")

    @cached_property
    def habits(self) -> dict[str, Habit]:
        """By column: as its own cells show, or else the numeric columns together."""

        def habit(*columns: str) -> Habit:
            return habit_of(row.cells.get(column, "") for row in self.rows for column in columns)

        common = habit(*self._layout.numeric)
        return {column: own if (own := habit(column)).decimal_mark else common for column in self.titles}

    def unused_warnings(self, harmless: Collection[str]) -> list[str]:
        """A misspelt title must not pass unnoticed."""
        ignored = [title for title in self.unknown if _plain_title(title) not in harmless]
        return [f"{self.table.source}: these columns are not used: {brief_list(ignored)}."] * bool(ignored)


def read_records(path: Path, layout: Layout, words: Collection[str], most_rows: int) -> Records:
    """`words` are names that the table may hold, which tell its code page."""
    most_rows = min(most_rows + _SPARE_ROWS, limits.TABLE_ROWS)
    headed = [(table, header) for table in read_tables(path, words, most_rows) if (header := _header(table, layout))]
    if len(headed) > 1:
        headed = [(table, header) for table, header in headed if layout.kind in table.sheet.lower()] or headed
    if len(headed) > 1:
        sheets = brief_list(f"'{table.sheet}'" for table, _ in headed)
        title = layout.kind + layout.plural
        raise InputError(f"{path}: the sheets {sheets} could each be meant. Name just one of them '{title}'.")
    if not headed:
        raise InputError(f"{path} has no column named '{layout.keys[0]}'.")
    return Records(*headed[0], layout)


def _header(table: Table, layout: Layout) -> Row | None:
    """Of the first rows that name a key, the one with most titles. A caption may say just 'Bus'."""
    widest = max(len(row.cells) for row in table.rows[:100])
    limits.require_within(widest, limits.TABLE_COLUMNS, table.source, "columns")
    rows = [row for row in table.rows[:100] if set(layout.keys) & set(layout.columns(row))]
    return max(rows, key=lambda row: sum(map(bool, layout.columns(row))), default=None)


def _plain_title(title: str) -> str:
    return re.sub(r"[\s_.-]+", "_", re.sub(r"[(\[].*", "", title[:200]).lower()).strip("_")
