"""The user's table of sites."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pmuplace.errors import InputError, brief_list
from pmuplace.files.records import Record, read_records
from pmuplace.grid.model import CoordinateKind, Grid

STATUSES = ("candidate", "existing", "required", "excluded")
COORDINATE_COLUMNS: dict[CoordinateKind, tuple[str, str]] = {
    "geographic": ("longitude", "latitude"),
    "planar": ("x", "y"),
}
_SPELLINGS = {name: name for name in ("bus", "status", "cost", "channels", "substation", "site_cost", "area", "x", "y")}
_SPELLINGS |= {
    "lon": "longitude",
    "lng": "longitude",
    "longitude": "longitude",
    "lat": "latitude",
    "latitude": "latitude",
}
_DESCRIPTIVE = ("name", "kv", "note", "notes", "comment", "remark")


@dataclass
class SiteTable:
    """For each column, the values that are given, by bus position."""

    columns: dict[str, dict[int, Any]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __getitem__(self, column: str) -> dict[int, Any]:
        return self.columns.get(column, {})


def read_site_table(path: Path, grid: Grid) -> SiteTable:
    records, unknown = read_records(path, "bus", _SPELLINGS)
    table, lines = SiteTable(), dict[tuple[str, int], int]()
    if ignored := [title for title in unknown if title.lower() not in _DESCRIPTIVE]:
        table.warnings.append(f"{path}: these columns are not used: {brief_list(ignored)}.")
    uses = Counter(grid.names)
    by_name = {name: bus for bus, name in enumerate(grid.names) if name and uses[name] == 1}
    for record in records:
        bus = _bus(record, grid, by_name)
        for first, second in COORDINATE_COLUMNS.values():
            if (first in record.cells) != (second in record.cells):
                raise record.error(f"give both {first} and {second}, or neither.")
        for column in record.cells.keys() - {"bus"}:
            value = _value(record, column)
            if table.columns.setdefault(column, {}).setdefault(bus, value) != value:
                joined = " (closed switches join its rows' buses)" * (int(grid.numbers[bus]) in grid.merged)
                earlier = lines[column, bus]
                raise record.error(f"bus {grid.numbers[bus]} has another {column} on line {earlier}{joined}.")
            lines.setdefault((column, bus), record.line)
    if not table.columns:
        raise InputError(f"{path} lists buses but says nothing of them. Add a column such as status or cost.")
    return table


def _bus(record: Record, grid: Grid, by_name: dict[str, int]) -> int:
    cell = record.cells.get("bus")
    if cell is None:
        raise record.error("the bus is missing.")
    number = record.table.number(cell)
    bus = by_name.get(cell) if number is None else grid.positions.get(number)
    if bus is None:
        raise record.error(f"'{cell[:40]}' is not an energised bus of {grid.name}.")
    return bus


def _value(record: Record, column: str) -> Any:
    cell = record.cells[column]
    if column == "status":
        if cell.lower() not in STATUSES:
            raise record.error(f"the status '{cell[:40]}' is none of {', '.join(STATUSES)}.")
        return cell.lower()
    if column in ("cost", "site_cost", "channels"):
        return record.amount(column, whole=column == "channels")
    if column in ("substation", "area"):
        number = record.table.number(cell)
        # A spreadsheet may save area 2 as 2.0, but 02 is somebody's name for it.
        return str(int(number)) if number is not None and number.is_integer() and not cell.isdigit() else cell
    limit = {"longitude": 360, "latitude": 90}.get(column)
    if limit and abs(record.number(column)) > limit:
        raise record.error(f"the {column} {cell} is not in degrees.")
    return record.number(column)
