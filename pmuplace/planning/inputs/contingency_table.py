"""The user's table of losses. Rows with one name happen together."""

from pathlib import Path

from pmuplace.arrays import Ints
from pmuplace.errors import InputError
from pmuplace.files.records import Layout, Record, read_records
from pmuplace.grid.bus_names import BUS_TITLES
from pmuplace.grid.model import Grid
from pmuplace.planning.inputs.branch_rows import BRANCH_TITLES, BranchFinder, group_in
from pmuplace.sensing.contingency import Contingency

_SPELLINGS = BRANCH_TITLES | dict.fromkeys(("name", "contingency", "label"), "name")
_SPELLINGS |= {title: column for title, column in BUS_TITLES.items() if column == "bus"}
_LAYOUT = Layout("contingenc", ("from_bus", "bus"), _SPELLINGS, (), plural="ies")
_DESCRIPTIVE = ("note", "notes", "comment", "remark", "description")


def read_contingency_table(path: Path, grid: Grid, elements: Ints) -> tuple[list[Contingency], list[str]]:
    """The contingencies, and warnings. `elements` are by terminal."""
    finder = BranchFinder(grid)
    records = read_records(path, _LAYOUT, finder.buses.names, 10 * len(grid.circuits))
    found: dict[str, Contingency] = {}
    for record in records.rows:
        own = _contingency(record, grid, finder, elements)
        name, key = group_in(record, "name")
        earlier = found.get(key or own.name, Contingency(f"'{name}'" if name else own.name))
        found[key or own.name] = Contingency(
            earlier.name, earlier.devices | own.devices, earlier.branches | own.branches
        )
    if not (contingencies := [one for one in found.values() if one.devices or one.branches]):
        raise InputError(f"{path}: none of its branches is in service.")
    return contingencies, [*records.unused_warnings(_DESCRIPTIVE), *finder.idle_warnings("Losses")]


def _contingency(record: Record, grid: Grid, finder: BranchFinder, elements: Ints) -> Contingency:
    is_branch = not record.cells.keys().isdisjoint(BRANCH_TITLES.values())
    if is_branch == ("bus" in record.cells):
        raise record.error("give either from_bus and to_bus for a branch, or the bus of a PMU.")
    if is_branch:
        lost = frozenset(elements[finder.terminals(record)].tolist())
        first, second = sorted(finder.buses.number(record, column) for column in ("from_bus", "to_bus"))
        circuit = f" #{record.label('circuit')}" if "circuit" in record.cells else ""
        which = "branches" if len(lost) > 1 else "branch"
        return Contingency(f"the {which} from bus {first} to bus {second}{circuit}", branches=lost)
    if (bus := finder.buses.number(record)) not in grid.positions:
        raise record.error(f"bus {bus} is not energised, so it has no PMU.")
    return Contingency(f"the PMU at bus {bus}", devices=frozenset([grid.positions[bus]]))
