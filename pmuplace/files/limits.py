"""How much input is taken. The largest named case has 82,000 buses in 20 MB."""

from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.memory import free_bytes

FILE_BYTES = 500_000_000
ARCHIVE_BYTES, WORKBOOK_BYTES = 2_000_000_000, 500_000_000  # unpacked
ARCHIVE_DEPTH, ARCHIVE_MEMBERS = 2, 5_000
NESTING = 100
_PATH_CHARACTERS = 32_000
BUSES = 1_000_000
# A study needs two levels, and a key for each option and area. Its lists may name every bus.
STUDY_BYTES, STUDY_VALUES, STUDY_KEYS, STUDY_NESTING = 10_000_000, BUSES, 100_000, 10
STUDY_WORD = 500  # characters of a number or a key; the largest float has 309 digits
TABLE_ROWS, TABLE_COLUMNS, TABLE_CELLS = 2_000_000, 16_384, 50_000_000
MATRIX_CELLS = 400_000_000
# What a table takes while it is read, beside its text.
_BYTES_PER_ROW, _BYTES_PER_CELL = 900, 130


def require_within(amount: int, limit: int, source: object, what: str) -> None:
    if amount > limit:
        raise InputError(f"{source} is too large: it has more than {limit:,} {what}, which is the limit.")


def require_path_fits(path: Path) -> None:
    """A little beyond this, Python on Windows raises a ValueError where other systems give an OSError."""
    require_within(len(str(path)), _PATH_CHARACTERS, f"The path {path}", "characters")


def require_table_fits(rows: int, cells: int, source: object) -> None:
    """Before any cell is made."""
    require_within(rows, TABLE_ROWS, source, "rows")
    require_within(cells, TABLE_CELLS, source, "cells")
    if (needed := _BYTES_PER_ROW * rows + _BYTES_PER_CELL * cells) > 1e8 and needed > free_bytes():
        raise InputError(
            f"{source} is too large: its {cells:,} cells need about {needed / 1e9:.1f} GB, and "
            f"{max(free_bytes(), 0) / 1e9:.1f} GB are free. Remove rows or columns, or save a matrix as .npy."
        )
