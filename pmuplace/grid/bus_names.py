"""Finds the bus that a cell of a user's table means: by its number, its name, or its mRID."""

import re
import unicodedata

from pmuplace.errors import brief_list
from pmuplace.files.numerals import numeral
from pmuplace.files.records import Record
from pmuplace.grid.model import Grid

BUS_TITLES = dict.fromkeys(("bus", "bus_number", "bus_num", "busnum", "bus_no", "bus_id", "bus_#", "node"), "bus")
BUS_TITLES |= dict.fromkeys(("bus_name", "busname"), "bus_name") | {"mrid": "mrid"}


class BusFinder:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.names = [bus.name for bus in grid.listed.values()]
        self._by_name: dict[str, list[int]] = {}
        self._by_alias: dict[str, list[int]] = {}
        for number, bus in grid.listed.items():
            self._by_name.setdefault(folded(bus.name), []).append(number)
            for alias in {folded(alias).removeprefix("_") for alias in (bus.mrid, *bus.aliases) if alias}:
                self._by_alias.setdefault(alias, []).append(number)

    def number(self, record: Record, column: str = "bus") -> int:
        """A bus that the grid's file lists, energised or not."""
        cell = record.cells.get(column) or (
            column == "bus" and (record.cells.get("mrid") or record.cells.get("bus_name"))
        )
        if not cell:
            raise record.error(f"the {column} is missing.")
        number = self.named(record, cell, may_be_number=column in record.cells)
        # Numbers that a reader has made up may change with the next export, and an mRID does not.
        owners = self._aliased(record.cells.get("mrid", "")) if column == "bus" else []
        if owners and self._grid.positions.get(number, -1) not in [self._grid.positions.get(bus, -1) for bus in owners]:
            raise record.error(f"this mRID is that of bus {owners[0]}, not of bus {number}. Give just one of the two.")
        return number

    def named(self, record: Record, cell: str, may_be_number: bool = True) -> int:
        read = numeral(cell)
        is_number = may_be_number and not read.currency
        found = sorted({int(value) for value in read.values.values() if is_number and value in self._grid.listed})
        if len(found) > 1:
            raise record.error(f"'{cell}' may be bus {found[0]} or bus {found[1]}. Write it without a separator.")
        # A name may come back from a CSV file of ours, which guards it against spreadsheets.
        found = found or self._by_name.get(folded(cell)) or self._by_name.get(folded(cell.removeprefix("'")), [])
        found = found or self._aliased(cell)
        if not found:
            raise record.error(f"'{cell[:40]}' is not a bus of {self._grid.name}.")
        if len({self._grid.positions.get(bus, -bus - 1) for bus in found}) > 1:
            raise record.error(f"the buses {brief_list(found)} are all named '{cell[:40]}'. Give the number.")
        return found[0]

    def _aliased(self, cell: str) -> list[int]:
        return self._by_alias.get(re.sub(r"^(#|urn:uuid:)?_?", "", folded(cell)), [])


def folded(name: str) -> str:
    """The same for all ways of typing a name."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
