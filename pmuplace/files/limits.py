"""How much input is taken. The largest named case has 82,000 buses in 20 MB."""

from pmuplace.errors import InputError

FILE_BYTES = 500_000_000
ARCHIVE_BYTES, WORKBOOK_BYTES = 2_000_000_000, 500_000_000  # unpacked
ARCHIVE_DEPTH, ARCHIVE_MEMBERS = 2, 5_000
NESTING = 100
BUSES = 1_000_000
TABLE_CELLS = 50_000_000
MATRIX_CELLS = 400_000_000


def require_within(amount: int, limit: int, source: object, what: str) -> None:
    if amount > limit:
        raise InputError(f"{source} is too large: it has more than {limit:,} {what}, which is the limit.")
