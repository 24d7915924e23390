"""What PMUs see, from the grid's topology.

A PMU sees its own bus, and the far bus of every branch that it is wired to. At a zero-injection bus the
currents add up to nothing: one more equation, and all of these are solved together.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import maximum_bipartite_matching

from pmuplace.arrays import Flags, Ints, Sparse
from pmuplace.sensing.terminals import Terminals


class Topology:
    """Arrays are by link: a terminal, and one other bus that its current depends on.

    Attributes:
        near, far: the link's two buses.
        element: the branch or three-winding transformer; an outage takes all of its links.
        sees: whether a PMU at `near` determines `far`.
        passive: by bus, whether its zero injection is used.
        equations: buses x buses; a passive bus's row marks the buses in its equation.
        terms: those equations' terms as four arrays: the passive bus, the element (-1 for its shunt), the bus whose
            voltage it multiplies, and the admittance.
    """

    def __init__(self, terminals: Terminals, wired: Flags, passive: Flags) -> None:
        self.count, self.passive = len(passive), passive
        terminal, far = terminals.flow.nonzero()
        terminal, self.far = (part[far != terminals.bus[terminal]] for part in (terminal, far))
        self.near, self.element = terminals.bus[terminal], terminals.element[terminal]
        self.sees = wired[terminal] & (terminals.peer[terminal] == self.far)
        used = passive[self.near]
        near, far = self.near[used], self.far[used]
        self.equations = (self._matrix(near, far) + self._matrix(near, near) > 0).astype(float)
        cells, buses = terminals.flow.tocoo(), np.arange(self.count)
        bus, own = terminals.bus[cells.row], terminals.bus[cells.row] == cells.col
        shunts = terminals.injection.diagonal()
        np.subtract.at(shunts, bus[own], cells.data[own])
        columns = (bus, buses), (terminals.element[cells.row], 0 * buses - 1), (cells.col, buses), (cells.data, shunts)
        self.terms = [np.append(*column)[passive[np.append(bus, buses)]] for column in columns]
        self._views = (self.circuits() + sp.eye_array(self.count) > 0).astype(float)

    def _matrix(self, rows: Ints, columns: Ints) -> Sparse:
        return sp.csr_array((np.ones(len(rows)), (rows, columns)), shape=(self.count, self.count))

    def circuits(self) -> Sparse:
        """[i, j]: through how many circuits a PMU at j sees bus i."""
        return self._matrix(self.far[self.sees], self.near[self.sees])

    def views(self) -> Sparse:
        """[i, j]: 1 if a PMU at j sees bus i."""
        return self._views

    def solving_equations(self, pmus: Flags) -> tuple[Ints, Ints]:
        """The buses that no PMU sees, and for each the passive bus whose equation can give it, or -1."""
        unseen = np.flatnonzero(self.views() @ pmus.astype(float) == 0)
        return unseen, maximum_bipartite_matching(sp.csr_array(self.equations[:, unseen]), perm_type="row")
