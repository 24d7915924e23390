"""Tables with named columns."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.files.tables import Table, read_table

_POINT_AS_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")


@dataclass(frozen=True)
class Record:
    """One row's filled cells, by column."""

    table: Table
    line: int
    cells: dict[str, str]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.table.source}, line {self.line}: {cause}")

    def number(self, column: str) -> float:
        number = self.table.number(self.cells[column])
        if number is None or not math.isfinite(number):
            raise self.error(f"{column} is '{self.cells[column][:40]}', which is not a plain finite number.")
        return number

    def amount(self, column: str, *, whole: bool = False) -> float:
        """A number that is not negative."""
        number, cell = self.number(column), self.cells[column]
        if number < 0 or (whole and not number.is_integer()):
            raise self.error(f"{column} must be a {'whole ' * whole}number, zero or more, not {cell}.")
        if self.table.separator == ";" and _POINT_AS_THOUSANDS.fullmatch(cell):
            raise self.error(f"the point in {column} '{cell}' may separate thousands or decimals. Write it without.")
        return number


def read_records(path: Path, key: str, spellings: dict[str, str]) -> tuple[list[Record], list[str]]:
    """The rows below the first one that names the `key` column, and the titles that are not known.

    `spellings` gives each accepted title's column. Letter case, spaces and a unit in brackets do not count.
    """
    table = read_table(path)
    for place, header in enumerate(table.rows):
        titles = [re.sub(r"[\s_-]+", "_", re.sub(r"\s*[(\[].*", "", cell).lower()) for cell in header.cells]
        columns = [spellings.get(title) for title in titles]
        if key in columns:
            rows = table.rows[place + 1 :]
            break
    else:
        raise InputError(f"{path} has no column named '{key}'.")
    if twice := [column for column in columns if column and columns.count(column) > 1]:
        raise InputError(f"{path}, line {header.line}: two columns stand for '{twice[0]}'.")
    records = []
    for row in rows:
        if any(row.cells[len(columns) :]):
            raise InputError(f"{path}, line {row.line}: this row has more cells than the header has titles.")
        cells = {column: cell for column, cell in zip(columns, row.cells, strict=False) if column and cell}
        if cells:
            records.append(Record(table, row.line, cells))
    if not records:
        raise InputError(f"{path} has a header but no rows.")
    return records, [cell for cell, column in zip(header.cells, columns, strict=True) if cell and not column]
