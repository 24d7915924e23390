"""One sparse factorisation C = L D Lᵀ: solves, the determinant, and chosen entries of the inverse."""

import time
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError
from scipy.sparse.linalg import splu

from pmuplace.arrays import Floats, Sparse
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.local_rows import RowVariances
from pmuplace.ddf.linalg.panels import Panels
from pmuplace.ddf.linalg.root_inverse import RootInverse
from pmuplace.ddf.linalg.selected_inverse import SelectedInverse
from pmuplace.ddf.linalg.updating import update
from pmuplace.ddf.linalg.whitened import Whitened

_NO_PIVOTING = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True, "Equil": False}}


class SparseFactor:
    """Raises LinAlgError unless C is positive definite.

    The selected inverse holds the entries where C has one, and those that are `wanted`.
    """

    def __init__(self, matrix: Sparse, wanted: Sparse | None = None) -> None:
        self.matrix, self._wanted, stored = matrix, wanted, _with_zeros_at(matrix, wanted)
        started = time.perf_counter()
        try:
            lu = splu(stored, permc_spec="MMD_AT_PLUS_A", **_NO_PIVOTING)
        except RuntimeError as error:
            raise LinAlgError(str(error)) from None
        self._pivots = lu.U.diagonal()
        if not (np.array_equal(lu.perm_r, lu.perm_c) and np.all(self._pivots > 0)):
            raise LinAlgError("the matrix is not positive definite")
        self._place = lu.perm_c.astype(np.int64)
        self._lower = sp.csc_array(lu.L)
        self.log_det = float(np.log(self._pivots).sum())
        self.entry_count, self.seconds = int(lu.nnz) // 2, time.perf_counter() - started

    @cached_property
    def panels(self) -> Panels:
        pattern = abs(self.matrix) if self._wanted is None else abs(self.matrix) + self._wanted
        # A product of sparse matrices may lose an entry on one side of the diagonal only.
        panels = Panels(self._lower, self._place, pattern + pattern.T)
        del self._lower
        return panels

    @cached_property
    def _ranked_pivots(self) -> Floats:
        return self._pivots[self._place[np.argsort(self.panels.rank)]]

    def _ranked(self, columns: Floats | Sparse) -> Floats:
        moved = columns[np.argsort(self.panels.rank)]
        return moved.toarray(order="C") if sp.issparse(moved) else np.ascontiguousarray(moved, float)  # type: ignore[union-attr]

    def whiten(self, columns: Floats | Sparse) -> Floats:
        """W with Wᵀ W = columnsᵀ C⁻¹ columns, without its rows of zeros."""
        reached = self.panels.forward(half := self._ranked(columns))
        return half[reached] / np.sqrt(self._ranked_pivots[reached, None])

    def whitened(self, rows: Sparse) -> Whitened:
        """The same for many rows whose couplings the selected inverse holds."""
        return Whitened(self.panels, self._ranked_pivots, sp.csr_array(rows))

    def plus(self, rows: Sparse) -> "SparseFactor":
        """The factor of C + rowsᵀ rows, for rows whose couplings the selected inverse holds."""
        return _UpdatedFactor(self, rows.T @ rows)

    def widened_by(self, rows: Sparse, wanted: Sparse) -> "SparseFactor":
        """The same for a few rows anywhere, whose couplings are among the `wanted` ones.

        The ordering stays, so many would fill the factor in.
        """
        added = rows.T @ rows
        return _UpdatedFactor(self, added, _with_zeros_at(added, wanted))

    def afresh_with(self, rows: Sparse, wanted: Sparse) -> "SparseFactor":
        """The same for many rows, in an ordering of its own."""
        return SparseFactor(self.matrix + rows.T @ rows, wanted)

    def solve(self, columns: Floats | Sparse) -> Floats:
        # Solving with L twice, never with U, keeps every result exact for one and the same matrix.
        self.panels.forward(half := self._ranked(columns))
        half /= self._ranked_pivots[:, None]
        self.panels.backward(half)
        return half[self.panels.rank]

    @property
    def log_det_error(self) -> float:
        """An estimate of what rounding, in C and in its factor, does to `log_det`."""
        return self.error_with(self.matrix.diagonal())

    def error_with(self, precisions: Floats) -> float:
        """The same for a matrix above C with this diagonal, factorised in the same way."""
        return squaring_error(precisions, self.selected_inverse.diagonal())

    def variances(self, rows: Sparse) -> Floats:
        """The diagonal of rows C⁻¹ rowsᵀ, for rows whose couplings the selected inverse holds."""
        return RowVariances(rows).under(self.selected_inverse)

    @cached_property
    def selected_inverse(self) -> SelectedInverse | RootInverse:
        return SelectedInverse(self.panels, self._ranked_pivots)


class _UpdatedFactor(SparseFactor):
    """Each is one step from a fresh factor, so that rounding does not add up along a branch."""

    def __init__(self, origin: SparseFactor, added: Sparse, further: Sparse | None = None) -> None:
        self._origin, self._added, self._further = origin, added, further
        self.panels = origin.panels.copied() if further is None else origin.panels.covering(further)
        self._ranked_pivots = origin._ranked_pivots.copy()
        update(self.panels, self._ranked_pivots, added)
        self.log_det = origin.log_det + float(np.log(self._ranked_pivots / origin._ranked_pivots).sum())
        self.entry_count, self.seconds = origin.entry_count, origin.seconds

    @cached_property
    def matrix(self) -> Sparse:
        return sp.csc_array(self._origin.matrix + self._added)

    def plus(self, rows: Sparse) -> SparseFactor:
        return _UpdatedFactor(self._origin, self._added + rows.T @ rows, self._further)


def squaring_error(precisions: Floats, variances: Floats) -> float:
    """What rounding each entry of a matrix may do to its ldet, from its diagonal and that of its inverse."""
    return 2 * dense.EPSILON * float(precisions @ np.abs(variances))


def _with_zeros_at(matrix: Sparse, wanted: Sparse | None) -> Sparse:
    """Stored zeros count in the ordering. One that suits few meters alone would fill the wanted entries in densely."""
    if wanted is None:
        return sp.csc_array(matrix)
    own, other = sp.coo_array(matrix), sp.coo_array(wanted)
    cells = np.append(own.row, other.row), np.append(own.col, other.col)
    return sp.csc_array((np.append(own.data, np.zeros(other.nnz)), cells), matrix.shape)


def couplings_of(rows: Sparse) -> Sparse:
    """The pairs of states that share a row."""
    touched = (rows != 0).astype(float)
    return (touched.T @ touched).tocsc()
