"""Matrices and vectors from CSV, .npy, .mat and Matrix Market files."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from pmuplace.arrays import Floats, Sparse
from pmuplace.errors import InputError
from pmuplace.files.reading import decode, read_bytes
from pmuplace.files.tables import Row, Table, read_table

_TEXT_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat")
_BINARY_KINDS = {
    ".npy": "NumPy array",
    ".mat": "MATLAB file",
    ".mtx": "Matrix Market file",
    ".mm": "Matrix Market file",
}


@dataclass(frozen=True)
class Wanted:
    """What is known of the shape. It tells labels from data where both are numbers."""

    rows: int | None = None
    columns: int | None = None
    square: bool = False

    def fits(self, rows: int, columns: int) -> bool:
        return self.rows in (None, rows) and self.columns in (None, columns) and (rows == columns or not self.square)


def read_matrix(path: Path, wanted: Wanted) -> Floats | Sparse:
    suffix = path.suffix.lower()
    if suffix in _TEXT_SUFFIXES:
        return _from_table(read_table(path), wanted)
    content = read_bytes(path)
    if suffix not in _BINARY_KINDS:
        raise InputError(f"{path}: this kind of file cannot be read. Give a .csv, .npy, .mat or .mtx file.")
    try:
        found = _load(content, suffix, str(path))
    except Exception as error:  # these readers raise many kinds on a damaged file
        raise InputError(f"{path} is cut short, damaged, or no {_BINARY_KINDS[suffix]} of numbers ({error}).") from None
    numeric = {
        name: value
        for name, value in found.items()
        if (isinstance(value, np.ndarray) or sp.issparse(value)) and value.dtype.kind in "biufc"
    }
    if len(numeric) > 1:
        numeric = {
            name: value
            for name, value in numeric.items()
            if value.ndim == 2
            and value.shape != (1, 1)
            and (wanted.fits(*value.shape) or wanted.fits(*value.shape[::-1]))
        }
    if len(numeric) != 1:
        names = f" ({', '.join(numeric)})" if numeric else ""
        raise InputError(f"{path} holds {len(numeric)} matrices of the right kind{names}. Save just one in it.")
    return next(iter(numeric.values()))


def read_vector(path: Path, length: int) -> Floats:
    """One row or one column. The caller checks the length."""
    matrix = read_matrix(path, Wanted(rows=length, columns=1))
    matrix = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    if np.iscomplexobj(matrix) or matrix.size != max(matrix.shape, default=1):
        raise InputError(f"{path} must hold one row or one column of real numbers, but its shape is {matrix.shape}.")
    return matrix.ravel()


def _load(content: bytes, suffix: str, source: str) -> dict[str, Any]:
    if suffix == ".npy":
        return {"array": np.load(io.BytesIO(content), allow_pickle=False)}
    if suffix == ".mat":
        if content.startswith(b"MATLAB 7.3"):
            raise ValueError("version 7.3 is not supported; save it with -v7")
        return dict(scipy.io.loadmat(io.BytesIO(content)))
    return {"matrix": scipy.io.mmread(io.BytesIO(decode(content, source).encode().strip() + b"\n"))}


def _from_table(table: Table, wanted: Wanted) -> Floats:
    rows = table.rows
    while rows and _is_caption(table, rows[0]):
        rows = rows[1:]
    if not rows:
        raise InputError(f"{table.source} holds no numbers.")
    header = table.rows[-len(rows) - 1].cells if len(rows) < len(table.rows) else None
    if len(rows) > 1 and _is_numbered_header(table, rows, wanted):
        header, rows = rows[0].cells, rows[1:]
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                f"{table.source}, line {row.line}: this row has {len(row.cells)} values, but the first has "
                f"{width}. The file may be cut short."
            )
    columns = _data_columns(table, rows, header, wanted)
    return np.array([[_number(table, row, column) for column in columns] for row in rows])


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
    columns = [c for c in range(width) if any(table.number(row.cells[c]) is not None for row in rows)]
    if len(columns) == width > 1 and _has_index(table, rows, header, wanted):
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
    numbers = [table.number(cell) is not None for cell in row.cells if cell]
    spaced_title = len(row.cells) != len(table.rows[-1].cells) and not numbers[0] and sum(numbers) * 2 <= len(numbers)
    return not any(numbers) or spaced_title


def _is_numbered_header(table: Table, rows: list[Row], wanted: Wanted) -> bool:
    corner, *labels = rows[0].cells
    height, width = len(rows) - 1, len(rows[1].cells)
    if table.number(corner) is not None:
        all_labels = _counts(table, rows[0].cells) and not wanted.fits(height + 1, width)
        # One column is headed 0 by pandas; a leading 1 is as likely to be a value.
        return all_labels and wanted.fits(height, width) and (width > 1 or table.number(corner) == 0)
    index = [row.cells[0] for row in rows[1:]]
    named_rows = all(table.number(cell) is None for cell in index)
    return _are_labels(table, labels) and (not corner or (not named_rows and _are_labels(table, index)))


def _has_index(table: Table, rows: list[Row], header: list[str] | None, wanted: Wanted) -> bool:
    index, width = [row.cells[0] for row in rows], len(rows[0].cells)
    if header and len(header) == width and _are_labels(table, index) and (not header[0] or header[1:] == index):
        return True
    labelled = _counts(table, index) or (header is not None and not wanted.square and _are_labels(table, index))
    return labelled and not wanted.fits(len(rows), width) and wanted.fits(len(rows), width - 1)


def _are_labels(table: Table, cells: list[str]) -> bool:
    numbers = [table.number(cell) for cell in cells]
    return all(number is not None and number.is_integer() for number in numbers) and len(set(numbers)) == len(cells)


def _counts(table: Table, cells: list[str]) -> bool:
    numbers = [table.number(cell) for cell in cells]
    return any(numbers == list(range(first, first + len(cells))) for first in (0, 1))


def _number(table: Table, row: Row, column: int) -> float:
    cell = row.cells[column]
    number = table.number(cell)
    if number is None or not np.isfinite(number):
        cause = "the cell is empty" if not cell else f"'{cell[:40]}' is not a finite number"
        if number is not None and np.isnan(number):
            cause = "the value is NaN, not a number"
        raise InputError(f"{table.source}, line {row.line}, column {column + 1}: {cause}.")
    return number
