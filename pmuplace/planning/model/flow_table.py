"""The user's table of flows to watch: single branches, and interfaces that add several up."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pmuplace.errors import InputError, brief_list
from pmuplace.files.records import Layout, Record, read_records
from pmuplace.grid.bus_names import BusFinder, folded
from pmuplace.planning.inputs.pair_table import END_TITLES, target_in, weight_in
from pmuplace.planning.model.branch_list import BranchList
from pmuplace.sensing.circuits import Circuits

_SPELLINGS = END_TITLES | {name: name for name in ("circuit", "interface", "flow_std", "weight")}
_SPELLINGS |= {"ckt": "circuit", "circuit_id": "circuit", "flowgate": "interface", "flow_std_mw": "flow_std"}
_LAYOUT = Layout("flow", ("from_bus",), _SPELLINGS, ("weight", "flow_std"))
_DESCRIPTIVE = ("name", "note", "notes", "comment", "remark")
_LONGEST_NAME = 200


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
    """A row without a circuit stands for all that are in service between its buses. Arrays are by branch.

    Attributes:
        weights, targets: of the rows that belong to no interface; 0 and NaN for the other branches.
        member_weights: the same with the branches of the interfaces, whose loadings are watched one by one.
    """

    def __init__(self, path: Path, branches: BranchList) -> None:
        grid = branches.grid
        self._branches = branches
        self._buses = BusFinder(grid)
        self._circuits = Circuits(grid)
        self._places: dict[tuple[str, int], str] = {}
        self._interfaces: dict[str, Interface] = {}
        self._idle: list[str] = []
        self.weights = np.zeros(len(branches))
        self.targets = np.full(len(branches), np.nan)
        records = read_records(path, _LAYOUT, self._buses.names, 10 * len(grid.circuits))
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
        self.warnings = records.unused_warnings(_DESCRIPTIVE)
        if self._idle:
            self.warnings.append(
                f"Flows on a switch, or on a branch that is out of service, are left out: {len(self._idle):,} "
                f"(first: {self._idle[0]})."
            )

    def _add(self, record: Record) -> None:
        name = " ".join(record.label("interface").split())
        if len(name) > _LONGEST_NAME:
            raise record.error(f"the name of the interface has more than {_LONGEST_NAME} signs.")
        given = {"weight": weight_in(record)} if "weight" in record.cells else {}
        if "flow_std" in record.cells:
            given["flow_std"] = target_in(record, "flow_std")
        key = folded(name).rstrip(".") or name
        terminals = self._terminals(record)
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

    def _terminals(self, record: Record) -> list[int]:
        bus, to_bus = (self._buses.number(record, column) for column in ("from_bus", "to_bus"))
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
