"""The matrix in a table, without its titles, header and index."""

from dataclasses import dataclass, replace

import numpy as np

from pmuplace.arrays import Floats
from pmuplace.errors import InputError, brief_list
from pmuplace.files.numerals import habit_of, numeral
from pmuplace.files.tables import Row, Table

_INDEX_TITLES = ("id", "index", "idx", "row", "no", "no.", "nr", "number", "#", "label", "name", "unnamed: 0")


@dataclass(frozen=True)
class Wanted:
    """What is known of the shape. It tells labels from data where both are numbers."""

    rows: int | None = None
    columns: int | None = None
    square: bool = False

    def fits(self, rows: int, columns: int) -> bool:
        return self.rows in (None, rows) and self.columns in (None, columns) and (rows == columns or not self.square)


def matrix_from(tables: list[Table], wanted: Wanted) -> Floats:
    numeric = [table for table in tables if not all(_is_caption(table, row) for row in table.rows)] or tables[:1]
    if len(numeric) > 1:
        sheets = brief_list(f"'{table.sheet}'" for table in numeric)
        raise InputError(f"{tables[0].source} has numbers on the sheets {sheets}. Save just one of them.")
    return _from_table(numeric[0], wanted)


def _from_table(table: Table, wanted: Wanted) -> Floats:
    if not table.is_text:
        table = _squared(table)
    rows = table.rows
    while rows and _is_caption(table, rows[0]):
        rows = rows[1:]
    if not rows:
        raise InputError(f"{table.source} holds no numbers.")
    header = table.rows[-len(rows) - 1].cells if len(rows) < len(table.rows) else None
    if len(rows) > 1 and _is_numbered_header(rows, wanted):
        header, rows = rows[0].cells, rows[1:]
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                f"{table.place(row.line)}: this row has {len(row.cells)} values, but the first has "
                f"{width}. The file may be cut short."
            )
    columns = _data_columns(table, rows, header, wanted)
    habit = habit_of(row.cells[column] for row in rows[:200] for column in columns)
    return np.array([[table.number(row.line, f"column {c + 1}", row.cells[c], habit) for c in columns] for row in rows])


def _data_columns(table: Table, rows: list[Row], header: list[str] | None, wanted: Wanted) -> list[int]:
    """Without the index, and without columns of words such as names and remarks."""
    width = len(rows[0].cells)
    titles = [title.lower() for title in header] if header and len(header) == width else []
    if wanted.columns == 1 and titles:
        named = [column for column, title in enumerate(titles) if title.startswith(("sigma", "σ"))]
        if len(named) == 1:
            return named
        if titles == ["bus"]:
            raise InputError(f"{table.source} holds bus numbers only. Add a column of sigmas.")
    columns = [c for c in range(width) if any(_value(row.cells[c]) is not None for row in rows)]
    if len(columns) == width > 1 and _has_index(rows, header, wanted):
        del columns[0]
    # Where rows and columns carry the same labels, the labels say which belong together.
    by_title = {titles[column]: column for column in columns if titles}
    for other in sorted(set(range(width)) - set(columns)):
        labels = [row.cells[other].lower() for row in rows]
        if wanted.square and sorted(labels) == sorted(by_title) and len(labels) == len(columns):
            return [by_title[label] for label in labels]
    return columns


def _is_caption(table: Table, row: Row) -> bool:
    """A title or a header of words. 'NA' and the like are missing values, but never fill a whole matrix row."""
    numbers = [_value(cell) is not None for cell in row.cells if cell]
    spaced_title = len(row.cells) != len(table.rows[-1].cells) and not numbers[0] and sum(numbers) * 2 <= len(numbers)
    return not any(numbers) or spaced_title


def _is_numbered_header(rows: list[Row], wanted: Wanted) -> bool:
    corner, *labels = rows[0].cells
    height, width = len(rows) - 1, len(rows[1].cells)
    if _value(corner) is not None:
        if wanted == Wanted():
            # As pandas writes them: 0, 1, 2 without decimal marks, above numbers that all have one.
            fractions = not any(cell.lstrip("-").isdigit() for row in rows[1:] for cell in row.cells)
            return fractions and width > 1 and all(map(str.isdigit, rows[0].cells)) and _counts(rows[0].cells)
        all_labels = _counts(rows[0].cells) and not wanted.fits(height + 1, width)
        # One column is headed 0 by pandas; a leading 1 is as likely to be a value.
        return all_labels and wanted.fits(height, width) and (width > 1 or _value(corner) == 0)
    index = [row.cells[0] for row in rows[1:]]
    named_rows = all(_value(cell) is None for cell in index)
    return _are_labels(labels) and (not corner or (not named_rows and _are_labels(index)))


def _has_index(rows: list[Row], header: list[str] | None, wanted: Wanted) -> bool:
    index, width = [row.cells[0] for row in rows], len(rows[0].cells)
    if header and len(header) == width and _are_labels(index) and (not header[0] or header[1:] == index):
        return True
    if wanted == Wanted() and header and _are_labels(index):
        return len(header) == width - 1 or (len(header) == width and header[0].lower() in _INDEX_TITLES)
    labelled = _counts(index) or (header is not None and not wanted.square and _are_labels(index))
    return labelled and not wanted.fits(len(rows), width) and wanted.fits(len(rows), width - 1)


def _are_labels(cells: list[str]) -> bool:
    numbers = [_value(cell) for cell in cells]
    return all(number is not None and number.is_integer() for number in numbers) and len(set(numbers)) == len(cells)


def _counts(cells: list[str]) -> bool:
    numbers = [_value(cell) for cell in cells]
    return any(numbers == list(range(first, first + len(cells))) for first in (0, 1))


def _squared(table: Table) -> Table:
    """A workbook does not store the empty cells at the end of a row."""
    width = max(len(row.cells) for row in table.rows)
    return replace(table, rows=[Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in table.rows])


def _value(cell: str) -> float | None:
    """One of the cell's readings, to tell numbers and labels from words."""
    return next(iter(numeral(cell).values.values()), None)
