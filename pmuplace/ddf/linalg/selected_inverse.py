"""C⁻¹ wherever the panels of its factor have entries, by Takahashi's recurrence."""

import numpy as np
from scipy.linalg import blas, lapack

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg.panels import Panels


class SelectedInverse:
    """C = L D Lᵀ. `pivots` are D in the panels' order."""

    def __init__(self, panels: Panels, pivots: Floats) -> None:
        self._panels, self._values = panels, np.empty_like(panels.values)
        children: list[list[int]] = [[] for _ in range(len(panels.spans) + 1)]
        for piece, parent in enumerate(panels.parents):
            children[parent].append(piece)
        # From the roots down. A piece needs the inverse on its later rows, which its parent's front covers.
        pending = [(root, np.empty(0, int), np.empty((0, 0))) for root in children[-1]]
        while pending:
            piece, above, known = pending.pop()
            (top, rest), (own, cross) = (panels.panel(values, piece) for values in (panels.values, self._values))
            shared = above.searchsorted(panels.later[piece])
            known = known.take(shared, axis=0).take(shared, axis=1)
            root = lapack.dtrtri(top, lower=True, unitdiag=True)[0]
            regression = blas.dtrsm(1.0, top, rest, side=1, lower=True, diag=True) if len(rest) else rest
            cross[:] = -known @ regression
            square = root.T @ (root / pivots[panels.spans[piece], None]) - regression.T @ cross
            # Rounding that is not symmetric would be magnified again by every piece below.
            own[:] = (square + square.T) / 2
            if children[piece]:
                front, width = panels.front(piece), len(own)
                whole = np.empty((len(front), len(front)))
                whole[:width, :width], whole[width:, width:] = own, known
                whole[width:, :width], whole[:width, width:] = cross, cross.T
                pending += [(child, front, whole) for child in children[piece]]
        self._diagonal = self.at(np.arange(len(pivots)), np.arange(len(pivots)))

    def diagonal(self) -> Floats:
        return self._diagonal

    def covariances(self, states: Ints, rows: Floats) -> Floats:
        """For each set of coupled states, rows C⁻¹ rowsᵀ of its rows on them."""
        first, second = np.tril_indices(states.shape[1], -1)
        own = np.arange(states.shape[1])
        joint = np.empty((*states.shape, states.shape[1]))
        joint[:, first, second] = joint[:, second, first] = self.at(states[:, first], states[:, second])
        joint[:, own, own] = self._diagonal[states]
        return rows @ joint @ rows.mT

    def at(self, rows: Ints, columns: Ints) -> Floats:
        """By state. Zero outside the panels."""
        rows, columns = self._panels.rank[rows], self._panels.rank[columns]
        cells, found = self._panels.cells(np.maximum(rows, columns), np.minimum(rows, columns))
        return np.where(found, self._values[np.where(found, cells, 0)], 0)
