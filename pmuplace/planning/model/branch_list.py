"""The branches whose flows can be watched: each circuit once, at the file's from end."""

from functools import cached_property

import numpy as np

from pmuplace.arrays import Flags, Floats, Ints
from pmuplace.grid.model import Grid
from pmuplace.planning.model.names import branch_words
from pmuplace.sensing.circuits import Circuits
from pmuplace.sensing.terminals import Terminals, elements_of


class BranchList:
    """A line in sections is one branch, with the least of their ratings. Each of three windings is one by itself.

    Attributes:
        terminal: at which each one's flow is taken.
        ends: (branches, 2): the positions of its buses. A winding, or a line that is open at the other end, has its
            own bus twice.
        of_terminal: by terminal, its branch.
    """

    def __init__(self, grid: Grid, terminals: Terminals) -> None:
        self.grid = grid
        self._terminals = terminals
        own, end = np.divmod(np.flatnonzero(grid.branches.ends.ravel() < grid.bus_count), 2)
        is_from_end = end == grid.branches.is_turned[own]
        order = np.lexsort((~is_from_end, terminals.element))
        has_two = np.bincount(terminals.element)[terminals.element] == 2
        first, second = order[has_two[order]].reshape(-1, 2).T
        self._opposite = np.arange(len(order))
        self._opposite[first] = second
        self._opposite[second] = first
        self.terminal: Ints = np.union1d(first, np.flatnonzero(~has_two))
        far = self._opposite[self.terminal]
        self.ends: Ints = np.column_stack([terminals.bus[self.terminal], terminals.bus[far]])
        self.of_terminal = np.empty(len(order), int)
        self.of_terminal[self.terminal] = self.of_terminal[far] = np.arange(len(far))
        ratings = grid.branches.rating_mva
        weakest = np.full(len(ratings) + grid.node_count, np.nan)
        np.fmin.at(weakest, elements_of(grid), ratings)
        self.rating_mva: Floats = np.where(has_two, weakest[terminals.element], ratings[own])[self.terminal]

    def __len__(self) -> int:
        return len(self.terminal)

    def at(self, buses: Flags) -> Flags:
        """Those with an end at one of these."""
        return np.asarray(buses[self.ends].any(axis=1))

    @cached_property
    def circuits(self) -> dict[int, str]:
        """By branch, for those that share both their buses with another."""
        pairs = np.sort(self.ends, axis=1) @ [self.grid.bus_count, 1]
        _, pair, counts = np.unique(pairs, return_inverse=True, return_counts=True)
        parallel = set(self.terminal[counts[pair] > 1].tolist())
        if not parallel:
            return {}
        circuits = Circuits(self.grid, set(self._terminals.bus[list(parallel)].tolist()))
        return {
            int(self.of_terminal[end.terminal]): end.circuit for end, _ in circuits.ends() if end.terminal in parallel
        }

    def seen_from(self, terminal: int) -> tuple[int, int | None, str | None]:
        """The numbers of its own bus and of the far one, and the circuit."""
        far = self._opposite[terminal]
        own_bus, far_bus = self.grid.numbers[self._terminals.bus[[terminal, far]]].tolist()
        return own_bus, None if far == terminal else far_bus, self.circuits.get(int(self.of_terminal[terminal]))

    def name(self, branch: int) -> str:
        return branch_words(*self.seen_from(int(self.terminal[branch])))
