"""Finds the branches that a row of a user's table means."""

from pmuplace.errors import brief_list
from pmuplace.files.records import Record
from pmuplace.grid.bus_names import BusFinder, folded
from pmuplace.grid.model import Grid
from pmuplace.planning.inputs.pair_table import END_TITLES
from pmuplace.sensing.circuits import Circuits

BRANCH_TITLES = END_TITLES | dict.fromkeys(("circuit", "ckt", "circuit_id"), "circuit")
_LONGEST_NAME = 200


class BranchFinder:
    """A row without a circuit stands for all that are in service between its buses."""

    def __init__(self, grid: Grid) -> None:
        self.buses = BusFinder(grid)
        self._circuits = Circuits(grid)
        self._idle: list[str] = []

    def terminals(self, record: Record) -> list[int]:
        """At its `from_bus`."""
        bus, to_bus = (self.buses.number(record, column) for column in ("from_bus", "to_bus"))
        if not (every := self._circuits.between(bus, to_bus)):
            raise record.error(f"there is no branch between buses {bus} and {to_bus}.")
        circuit = record.label("circuit")
        own = [end for end in every if (end.bus, end.to_bus) == (bus, to_bus)]
        ends = self._circuits.between(bus, to_bus, circuit)
        # Buses that switches join stand for each other only where the row's own have no such branch.
        if not (ends := [end for end in ends if end in own] or ends):
            raise record.error(
                f"buses {bus} and {to_bus} have no circuit '{circuit[:20]}'. "
                f"Their circuits are: {brief_list(end.circuit for end in every)}."
            )
        if not (terminals := list(dict.fromkeys(end.terminal for end in ends if end.terminal >= 0))):
            self._idle.append(record.place)
        return terminals

    def idle_warnings(self, what: str) -> list[str]:
        if not self._idle:
            return []
        return [
            f"{what} on a switch, or on a branch that is out of service, are left out: {len(self._idle):,} "
            f"(first: {self._idle[0]})."
        ]


def group_in(record: Record, column: str) -> tuple[str, str]:
    """The name that joins several rows, and a key that is the same however that is typed."""
    name = " ".join(record.label(column).split())
    if len(name) > _LONGEST_NAME:
        raise record.error(f"the {column} has more than {_LONGEST_NAME} signs.")
    return name, folded(name).rstrip(".") or name
