"""What measured flows and injections say of the voltages, at a flat profile and without shunts or charging.

Every term is then a difference of two voltages. With shunts, the flows at both ends of one line would seem to give
both its voltages, though no meter of power can see an angle's origin.
"""

from collections import defaultdict
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Flags, Ints, Sparse
from pmuplace.grid.model import Grid
from pmuplace.sensing.exact_system import ExactSystem, Vector, add_to
from pmuplace.sensing.residues import PRIME, inverse, residue
from pmuplace.sensing.terminals import elements_of


class BranchTerms(NamedTuple):
    """By equation, the `factors` of the first node's voltage less the second's."""

    first: int
    second: int
    factors: Vector


class MeterEquations:
    """`flows` are the terminals whose flow is known, and `injections` flags the buses whose injection is.

    The unknowns are the grid's nodes. Hidden ones inject nothing, so each has an equation too.

    Attributes:
        rows: the equations, and `columns` the same by node.
        terms: by element, what its branches give them.
        island: by node. The equations tie the nodes of one island to each other, whatever the PMUs.
        between: the equations that say more than that, over the islands.
        members: islands x buses.
    """

    def __init__(self, grid: Grid, model: Literal["ac", "dc"], flows: Ints, injections: Flags) -> None:
        self.node_count = grid.node_count
        self.rows: list[Vector] = []
        self.terms: dict[int, list[BranchTerms]] = defaultdict(list)
        self._write(grid, model, flows, injections)
        self.columns: list[Vector] = [{} for _ in range(grid.node_count)]
        for row, equation in enumerate(self.rows):
            for node, factor in equation.items():
                self.columns[node][row] = factor
        self.island = self._islands()
        self.between = [equation for equation in map(self._by_island, self.rows) if equation]
        buses = np.arange(grid.bus_count)
        cells = np.array(self.island)[buses], buses
        self.members = sp.csr_array((np.ones(len(buses)), cells), (max(self.island) + 1, len(buses)))

    def involved(self) -> Flags:
        """By bus, whether it is in any equation."""
        return np.array([bool(column) for column in self.columns[: self.members.shape[1]]])

    def following_from(self, known: Flags) -> Flags:
        """By island, those that are determined once these are."""
        determined = np.ones(len(known), bool)
        determined[list(self.given(known).any_null_vector())] = False
        return determined

    def given(self, known: Flags) -> ExactSystem:
        """The equations of the other islands."""
        return ExactSystem(self.between, set(np.flatnonzero(~known).tolist()))

    def pattern(self) -> Sparse:
        """A row for each of the equations `between` islands, which marks those in it."""
        rows = np.array([row for row, equation in enumerate(self.between) for _ in equation], int)
        islands = np.array([island for equation in self.between for island in equation], int)
        return sp.csr_array((np.ones(len(rows)), (rows, islands)), (len(self.between), self.members.shape[0]))

    def _write(self, grid: Grid, model: Literal["ac", "dc"], flows: Ints, injections: Flags) -> None:
        ends = grid.branches.ends
        balanced = np.append(np.flatnonzero(injections), np.arange(grid.bus_count, grid.node_count))
        balance_of = {node: row for row, node in enumerate(balanced.tolist())}
        metered = np.unique(np.flatnonzero(ends.ravel() < grid.bus_count)[flows] // 2)
        tie_of = {branch: row for row, branch in enumerate(metered.tolist(), len(balanced))}
        self.rows += [{} for _ in range(len(balanced) + len(metered))]
        exact = cache(lambda admittance: inverse(residue(1 / admittance)))
        listed = zip(ends.tolist(), _admittances(grid, model), elements_of(grid).tolist(), strict=True)
        for branch, ((first, second), admittance, element) in enumerate(listed):
            if first == second or not admittance:
                continue
            signs = {balance_of[node]: sign for node, sign in ((first, 1), (second, -1)) if node in balance_of}
            factors = {row: sign * exact(admittance) % PRIME for row, sign in signs.items()}
            if branch in tie_of:
                factors[tie_of[branch]] = 1
            for row, factor in factors.items():
                add_to(self.rows[row], {first: 1, second: -1}, factor)
            if factors:
                self.terms[element].append(BranchTerms(first, second, factors))

    def _islands(self) -> list[int]:
        """Nodes that a random null vector moves alike are moved alike by all."""
        moves = ExactSystem(self.rows, set(range(self.node_count))).any_null_vector()
        labels: dict[int, int] = {}
        return [labels.setdefault(moves[node], len(labels)) for node in range(self.node_count)]

    def _by_island(self, equation: Vector) -> Vector:
        total: Vector = {}
        for node, factor in equation.items():
            add_to(total, {self.island[node]: factor}, 1)
        return total


def _admittances(grid: Grid, model: Literal["ac", "dc"]) -> list[complex]:
    """By branch, the series admittance over the tap ratio. A phase shift only moves the flat profile."""
    branches = grid.branches
    if model == "dc":
        return branches.susceptance.tolist()
    return (-branches.admittance[:, 0, 1] * np.exp(-1j * branches.shift)).tolist()
