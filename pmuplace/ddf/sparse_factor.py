"""One sparse factorisation C = L D Lᵀ: solves, the determinant, and chosen entries of the inverse."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError
from scipy.sparse.linalg import splu

from pmuplace.arrays import Floats, Ints, Sparse
from pmuplace.ddf import dense
from pmuplace.ddf.blocks import Blocks, Stacks

_NO_PIVOTING = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True, "Equil": False}}


class SparseFactor:
    """Raises LinAlgError unless C is positive definite.

    `probes` are the rows a for which a C⁻¹ aᵀ will be asked: the inverse is kept wherever two
    states share one of them.
    """

    def __init__(self, matrix: Sparse, probes: Sparse) -> None:
        self._diagonal = matrix.diagonal()
        touched = (probes != 0).astype(float)
        self._wanted = (touched.T @ touched).tocsc()
        try:
            lu = splu(sp.csc_array(matrix), permc_spec="MMD_AT_PLUS_A", **_NO_PIVOTING)
        except RuntimeError as error:
            raise LinAlgError(str(error)) from None
        self._pivots = lu.U.diagonal()
        if not (np.array_equal(lu.perm_r, lu.perm_c) and np.all(self._pivots > 0)):
            raise LinAlgError("the matrix is not positive definite")
        self._place, self._order = lu.perm_c, np.argsort(lu.perm_c)
        self._lower = sp.csc_array(lu.L)
        self.log_det = float(np.log(self._pivots).sum())

    @cached_property
    def _triangular(self) -> Sparse:
        # Solving with L twice, never with U, keeps every result exact for one and the same matrix.
        return splu(self._lower, permc_spec="NATURAL", relax=1, **_NO_PIVOTING)

    def whiten(self, columns: Floats) -> Floats:
        """W with Wᵀ W = columnsᵀ C⁻¹ columns."""
        return self._triangular.solve(columns[self._order]) / np.sqrt(self._pivots)[:, None]

    def solve(self, columns: Floats) -> Floats:
        half = self._triangular.solve(columns[self._order]) / self._pivots[:, None]
        return self._triangular.solve(half, trans="T")[self._place]

    @property
    def log_det_error(self) -> float:
        """An estimate of what rounding, in C and in its factor, does to `log_det`."""
        return 2 * dense.EPSILON * float(self._diagonal @ self.selected_inverse.diagonal())

    def variances(self, rows: Sparse) -> Floats:
        """The diagonal of rows C⁻¹ rowsᵀ, for rows that the probes cover."""
        return self.covariances(rows, Blocks(np.ones(rows.shape[0], int)))[0].ravel() if rows.shape[0] else np.empty(0)

    def covariances(self, rows: Sparse, blocks: Blocks) -> Stacks:
        """The diagonal blocks of rows C⁻¹ rowsᵀ, each from the few states that its rows touch."""
        order, inverse, cells = len(self._pivots), self.selected_inverse.tocoo(), sp.coo_array(rows)
        known = inverse.row.astype(np.int64) * order + inverse.col
        owner = np.repeat(np.arange(blocks.count), blocks.sizes)[cells.row]
        touched, slot = np.unique(owner * order + cells.col, return_inverse=True)
        widths = np.bincount(touched // order, minlength=blocks.count)
        firsts = np.cumsum(widths) - widths
        local = sp.csr_array((cells.data, (cells.row, slot - firsts[owner])), (rows.shape[0], max(widths.max(), 1)))
        stacks: Stacks = []
        for group, group_rows in blocks.by_size:
            size = group_rows.shape[1]
            stacks.append(np.zeros((len(group), size, size)))
            for width in np.setdiff1d(widths[group], 0):
                alike = widths[group] == width
                states = touched[firsts[group[alike], None] + np.arange(width)] % order
                wanted = states[:, :, None] * order + states[:, None, :]
                found = np.minimum(known.searchsorted(wanted), len(known) - 1)
                part = local[group_rows[alike].ravel()][:, :width].toarray().reshape(-1, size, width)
                stacks[-1][alike] = part @ np.where(known[found] == wanted, inverse.data[found], 0) @ part.mT
        return stacks

    @cached_property
    def selected_inverse(self) -> Sparse:
        """C⁻¹ on the diagonal and wherever the probes need it, by Takahashi's recurrence."""
        order = len(self._pivots)
        wanted = sp.tril((self._wanted + sp.eye_array(order))[self._order][:, self._order], format="csc")
        wanted.data = _inverse_entries(self._lower, self._pivots, wanted)
        return (wanted + sp.tril(wanted, k=-1).T).tocsr()[self._place][:, self._place].sorted_indices()


def _inverse_entries(lower: Sparse, pivots: Floats, wanted: Sparse) -> Floats:
    """Walks the elimination tree from its roots, with the inverse on each column's pattern as a dense front."""
    patterns, children, roots = _elimination_tree((abs(lower) + abs(wanted)).tocsc())
    entries = np.empty(wanted.nnz)
    pending: list[tuple[int, Ints, Floats]] = [(root, np.empty(0, int), np.empty((0, 0))) for root in roots]
    while pending:
        column, above, parent_front = pending.pop()
        pattern = patterns[column]
        front = np.empty((len(pattern), len(pattern)))
        if len(pattern) - 1 < len(above):
            shared = above.searchsorted(pattern[1:])
            parent_front = parent_front.take(shared, axis=0).take(shared, axis=1)
        front[1:, 1:] = parent_front
        multipliers = np.zeros(len(pattern))
        held = slice(lower.indptr[column], lower.indptr[column + 1])
        multipliers[pattern.searchsorted(lower.indices[held])] = lower.data[held]
        front[0, 1:] = front[1:, 0] = -(parent_front @ multipliers[1:])
        front[0, 0] = 1 / pivots[column] - front[0, 1:] @ multipliers[1:]
        asked = slice(wanted.indptr[column], wanted.indptr[column + 1])
        entries[asked] = front[0, pattern.searchsorted(wanted.indices[asked])]
        pending.extend((child, pattern, front) for child in children[column])
    return entries


def _elimination_tree(structure: Sparse) -> tuple[list[Ints], list[list[int]], list[int]]:
    """Each column's rows with fill (itself first), its children, and the roots.

    The factor's stored pattern is not enough: entries that came out as zero are missing from it.
    """
    structure.sort_indices()
    patterns: list[Ints] = []
    children: list[list[int]] = [[] for _ in range(structure.shape[0])]
    roots: list[int] = []
    for column, below in enumerate(children):
        rows = structure.indices[structure.indptr[column] : structure.indptr[column + 1]]
        if below:
            rows = np.unique(np.concatenate([rows, *(patterns[child][1:] for child in below)]))
        patterns.append(rows)
        (children[rows[1]] if len(rows) > 1 else roots).append(column)
    return patterns, children, roots
