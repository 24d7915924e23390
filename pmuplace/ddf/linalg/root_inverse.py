"""C⁻¹ on each front of its factor, as G Gᵀ. Nearly equal states then cancel in G, not in its square."""

import numpy as np
from scipy.linalg import blas, lapack

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.panels import Panels, places_in


class RootInverse:
    """C = L D Lᵀ. `pivots` are D in the panels' order."""

    def __init__(self, panels: Panels, pivots: Floats) -> None:
        self._panels = panels
        self._fronts = [panels.front(piece) for piece in range(len(panels.spans))]
        self._roots: dict[int, Floats] = {}
        variances = np.empty(len(pivots))
        for piece in reversed(range(len(panels.spans))):
            top, rest = panels.panel(panels.values, piece)
            width, own = len(top), panels.spans[piece]
            root = np.zeros((width + len(rest), width + len(rest)))
            root[:width, :width] = lapack.dtrtri(top, lower=True, unitdiag=True)[0].T / np.sqrt(pivots[own])
            if len(rest):
                parent = panels.parents[piece]
                inherited = self._roots[parent][self._fronts[parent].searchsorted(panels.later[piece])]
                root[width:, width:] = known = dense.upper_triangle(inherited.T).T
                root[:width, width:] = -blas.dtrsm(1.0, top, rest.T @ known, lower=True, trans_a=True, diag=True)
            self._roots[piece] = root
            variances[own] = dense.squared_lengths(root[:width])
        self._diagonal = variances[panels.rank]

    def diagonal(self) -> Floats:
        return self._diagonal

    def covariances(self, states: Ints, rows: Floats) -> Floats:
        """For each set of coupled states, rows C⁻¹ rowsᵀ of its rows on them."""
        if states.shape[1] == 1:
            return rows @ self._diagonal[states, None] @ rows.mT
        ranks = self._panels.rank[states]
        homes = self._panels.piece_of[ranks.min(axis=1)]
        by_home = np.argsort(homes, kind="stable")
        found = np.empty((len(rows), rows.shape[1], rows.shape[1]))
        for alike in np.split(by_home, np.flatnonzero(np.diff(homes[by_home])) + 1):
            home = int(homes[alike[0]])
            whitened = rows[alike] @ self._roots[home][places_in(self._fronts[home], ranks[alike])]
            found[alike] = whitened @ whitened.mT
        return found
