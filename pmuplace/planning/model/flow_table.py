"""The user's table of flows to watch: single branches, and interfaces that add several up."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pmuplace.errors import InputError
from pmuplace.files.records import Layout, Record, read_records
from pmuplace.planning.inputs.branch_rows import BRANCH_TITLES, BranchFinder, group_in
from pmuplace.planning.inputs.pair_table import target_in, weight_in
from pmuplace.planning.model.branch_list import BranchList

_SPELLINGS = BRANCH_TITLES | {name: name for name in ("interface", "flow_std", "weight")}
_SPELLINGS |= {"flowgate": "interface", "flow_std_mw": "flow_std"}
_LAYOUT = Layout("flow", ("from_bus",), _SPELLINGS, ("weight", "flow_std"))
_DESCRIPTIVE = ("name", "note", "notes", "comment", "remark")


@dataclass
class Interface:
    """`terminals` are its branches' ends at their `from_bus`. `given` has the numbers that its rows carry."""

    name: str
    terminals: list[int] = field(default_factory=list)
    given: dict[str, tuple[float, str]] = field(default_factory=dict)

    @property
    def weight(self) -> float:
        return self.given["weight"][0] if "weight" in self.given else 1.0

    @property
    def flow_std(self) -> float:
        return self.given["flow_std"][0] if "flow_std" in self.given else math.nan


class FlowTable:
    """Arrays are by branch.

    Attributes:
        weights, targets: of the rows that belong to no interface; 0 and NaN for the other branches.
        member_weights: the same with the branches of the interfaces, whose loadings are watched one by one.
    """

    def __init__(self, path: Path, branches: BranchList) -> None:
        grid = branches.grid
        self._branches = branches
        self._finder = BranchFinder(grid)
        self._places: dict[tuple[str, int], str] = {}
        self._interfaces: dict[str, Interface] = {}
        self.weights = np.zeros(len(branches))
        self.targets = np.full(len(branches), np.nan)
        records = read_records(path, _LAYOUT, self._finder.buses.names, 10 * len(grid.circuits))
        for record in records.rows:
            self._add(record)
        self.interfaces = list(self._interfaces.values())
        if empty := [one.name for one in self.interfaces if not one.terminals]:
            raise InputError(f"{path}: no branch of the interface '{empty[0]}' is in service.")
        if not self._places:
            raise InputError(f"{path}: none of its branches is in service.")
        self.member_weights = self.weights.copy()
        for one in self.interfaces:
            np.maximum.at(self.member_weights, branches.of_terminal[one.terminals], one.weight)
        self.warnings = [*records.unused_warnings(_DESCRIPTIVE), *self._finder.idle_warnings("Flows")]

    def _add(self, record: Record) -> None:
        name, key = group_in(record, "interface")
        given = {"weight": weight_in(record)} if "weight" in record.cells else {}
        if "flow_std" in record.cells:
            given["flow_std"] = target_in(record, "flow_std")
        terminals = self._finder.terminals(record)
        branches = self._branches.of_terminal[terminals]
        for branch in branches.tolist():
            if (earlier := self._places.setdefault((key, branch), record.place)) != record.place:
                raise record.error(f"{self._branches.name(branch)} is listed already ({earlier}).")
        if not name:
            self.weights[branches] = given.get("weight", 1.0)
            self.targets[branches] = given.get("flow_std", math.nan)
            return
        interface = self._interfaces.setdefault(key, Interface(name))
        interface.terminals += terminals
        for column, value in given.items():
            first, place = interface.given.setdefault(column, (value, record.place))
            if first != value:
                raise record.error(f"the interface '{name}' has another {column} in {place}. Give it once.")
