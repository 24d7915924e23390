"""The factor of C + Δ from that of C. Only the panels above Δ's entries in the elimination tree change."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas

from pmuplace.arrays import Floats, Sparse
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.panels import Panels


def update(panels: Panels, pivots: Floats, added: Sparse) -> None:
    """In place. The panels must cover `added`. Raises LinAlgError unless the sum is positive definite."""
    entries = sp.coo_array(added)
    rows, columns = panels.rank[entries.row], panels.rank[entries.col]
    lower = (rows >= columns) & (entries.data != 0)
    cells, found = panels.cells(rows[lower], columns[lower])
    assert found.all(), "the pattern lacks an entry"
    by_cell = np.argsort(cells)
    cells, changes, homes = cells[by_cell], entries.data[lower][by_cell], panels.piece_of[columns[lower]][by_cell]
    # By piece, how much its children's Schur complements have changed.
    fronts: dict[int, Floats] = {}
    for piece in panels.above(homes):
        (top, rest), own = panels.panel(panels.values, piece), panels.spans[piece]
        width, roots, front = len(top), np.sqrt(pivots[own]), fronts.pop(piece, None)
        before = np.vstack([top, rest]) * roots
        panel, mine = before @ before[:width].T, slice(*homes.searchsorted([piece, piece + 1]))
        panel.reshape(-1)[cells[mine] - panels.offsets[piece]] += changes[mine]
        if front is not None:
            panel += front[:, :width]
        factor = dense.cholesky(panel[:width].T)
        roots = factor.diagonal()
        top[:], pivots[own] = factor / roots, roots**2
        if len(rest):
            after = blas.dtrsm(1.0, factor, panel[width:].T, lower=True).T
            rest[:] = after / roots
            change = np.hstack([before[width:], -after]) @ np.hstack([before[width:], after]).T
            if front is not None:
                change += front[width:, width:]
            parent = panels.parents[piece]
            above = panels.front(parent)
            if parent not in fronts:
                fronts[parent] = np.zeros((len(above), len(above)))
            places = above.searchsorted(panels.later[piece])
            fronts[parent].reshape(-1)[len(above) * places[:, None] + places] += change
