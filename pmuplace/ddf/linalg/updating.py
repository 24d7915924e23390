"""The factor of C + Δ from that of C. Only the panels above Δ's entries in the elimination tree change."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas

from pmuplace.arrays import Floats, Sparse
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.panels import Panels


def updated(panels: Panels, pivots: Floats, added: Sparse) -> tuple[Panels, Floats]:
    """The panels' pattern must cover `added`. Raises LinAlgError unless the sum is positive definite."""
    entries = sp.coo_array(added)
    rows, columns = panels.rank[entries.row], panels.rank[entries.col]
    lower = (rows >= columns) & (entries.data != 0)
    cells, found = panels.cells(rows[lower], columns[lower])
    assert found.all(), "the pattern lacks an entry"
    changes = np.zeros(len(panels.values))
    changes[cells] = entries.data[lower]
    values, pivots = panels.values.copy(), pivots.copy()
    # By piece, how much its children's Schur complements have changed.
    fronts: dict[int, Floats] = {}
    for piece in panels.above(panels.piece_of[columns[lower]]):
        (top, rest), own = panels.panel(values, piece), panels.spans[piece]
        width, roots, front = len(top), np.sqrt(pivots[own]), fronts.pop(piece, None)
        before = np.vstack([top, rest]) * roots
        panel = before @ before[:width].T + np.vstack(panels.panel(changes, piece))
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
    return panels.holding(values), pivots
