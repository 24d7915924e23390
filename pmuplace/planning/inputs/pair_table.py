"""The user's table of corridors: pairs of buses whose difference in angle is watched."""

from pathlib import Path
from typing import NamedTuple

from pmuplace.arrays import Ints
from pmuplace.errors import require_deviation
from pmuplace.files.records import Layout, Record, read_records
from pmuplace.grid.bus_names import BusFinder
from pmuplace.grid.model import Grid

END_TITLES = {title: f"{end}_bus" for end in ("from", "to") for title in (f"{end}_bus", f"{end}bus", end)}
_SPELLINGS = END_TITLES | {name: name for name in ("weight", "angle_std")}
_LAYOUT = Layout("pair", ("from_bus",), _SPELLINGS, ("weight", "angle_std"))
_DESCRIPTIVE = ("name", "corridor", "note", "notes", "comment", "remark")
_LARGEST_WEIGHT = 1e12


class Pair(NamedTuple):
    """Of bus positions. `angle_std` is NaN where the pair has no target of its own."""

    first: int
    second: int
    weight: float
    angle_std: float


def read_pair_table(path: Path, grid: Grid, island: Ints) -> tuple[list[Pair], list[str]]:
    """The pairs, and warnings."""
    buses = BusFinder(grid)
    pairs = []
    lines = dict[frozenset[int], int]()
    records = read_records(path, _LAYOUT, buses.names, len(grid.circuits))
    for record in records.rows:
        numbers = [buses.number(record, column) for column in ("from_bus", "to_bus")]
        if dead := [number for number in numbers if number not in grid.positions]:
            raise record.error(f"bus {dead[0]} is not energised, so it has no angle.")
        first, second = (grid.positions[number] for number in numbers)
        both = f"buses {numbers[0]} and {numbers[1]}"
        if first == second:
            raise record.error(f"{both} are one bus, so their angles cannot differ.")
        if island[first] != island[second]:
            raise record.error(f"{both} lie in different islands, whose angles have nothing to do with each other.")
        if (earlier := lines.setdefault(frozenset((first, second)), record.line)) != record.line:
            raise record.error(f"{both} are listed already ({records.table.place(earlier)}).")
        weight = weight_in(record) if "weight" in record.cells else 1.0
        pairs.append(
            Pair(first, second, weight, target_in(record, "angle_std") if "angle_std" in record.cells else float("nan"))
        )
    return pairs, records.unused_warnings(_DESCRIPTIVE)


def weight_in(record: Record) -> float:
    if (weight := record.amount("weight")) and not 1 / _LARGEST_WEIGHT <= weight <= _LARGEST_WEIGHT:
        raise record.error(f"the weight must be 0, or lie between 1e-12 and 1e+12, not {weight:g}.")
    return weight


def target_in(record: Record, column: str) -> float:
    return require_deviation(record.number(column), f"{record.place}: {column}")
