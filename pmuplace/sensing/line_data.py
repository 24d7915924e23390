"""How the currents follow errors in the series impedances: a branch has z·(1 + ε), and exact charging and ratio."""

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Complexes, Floats, Sparse
from pmuplace.grid.linear_flow import linear_flows
from pmuplace.grid.model import Grid
from pmuplace.sensing.terminals import Terminals, at_branch_ends


class LineErrors:
    """An error takes the share ε / (1 + ε) of its branch's series current away, at both ends.

    What it takes at a hidden node reaches the buses through the impedances as they are given, which is exact to the
    first order. In the dc model, the currents are the active powers of the linear power flow.

    Attributes:
        flow, injection: terminals x branches, and buses x branches: the derivatives of their currents.
    """

    def __init__(self, grid: Grid, terminals: Terminals, is_ac: bool) -> None:
        nodes = grid.branches.ends.ravel()
        count = len(terminals.bus)
        gather = sp.csr_array((np.ones(count), (terminals.bus, np.arange(count))), (grid.bus_count, count))
        self._to_terminals = terminals.spread
        self._to_buses = gather @ self._to_terminals
        if is_ac:
            self._series = at_branch_ends(grid, grid.branches.series_admittance()) @ terminals.potentials
            currents = self._series @ grid.voltage
        else:
            currents = np.outer(linear_flows(grid), [1.0, -1.0]).ravel()
        places = np.arange(len(nodes))
        taken = sp.csr_array((-currents, (places, places // 2)), (len(nodes), len(grid.branches)))
        self.flow: Sparse = self._to_terminals @ taken
        self.injection: Sparse = self._to_buses @ taken

    def currents(self, voltage: Complexes, errors: Floats) -> tuple[Complexes, Complexes]:
        """What the errors add to the terminals' and to the buses' currents. Each sample is a column."""
        taken = _shares(errors) * (self._series @ voltage)
        return self._to_terminals @ taken, self._to_buses @ taken

    def slopes(
        self, voltage: Complexes, errors: Floats, by_flow: Complexes, by_injection: Complexes
    ) -> tuple[Complexes, Floats]:
        """Of Re Σ (by_flow, by_injection) · `currents`: the complex factors of the voltages, and the gradient in ε."""
        by_taken = self._to_terminals.T @ by_flow + self._to_buses.T @ by_injection
        by_share = (by_taken * (self._series @ voltage)).real
        return self._series.T @ (by_taken * _shares(errors)), -(by_share[::2] + by_share[1::2]) / (1 + errors) ** 2


def _shares(errors: Floats) -> Floats:
    return np.repeat(-errors / (1 + errors), 2, axis=0)
