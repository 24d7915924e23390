"""The factor of C = HᵀH from the rows H themselves, for where forming C would cost too many digits."""

import copy
import time
from contextlib import suppress
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Sparse
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.panels import Panels
from pmuplace.ddf.linalg.root_inverse import RootInverse
from pmuplace.ddf.linalg.rotating import rotate_in
from pmuplace.ddf.linalg.sparse_factor import SparseFactor, couplings_of
from pmuplace.logs import Log

_log = Log(__name__)
# In nats. Beyond it, Takahashi's recurrence also errs by more than the candidates' blocks allow for.
HARMLESS_ERROR = 1e-6


def factor_of(rows: Sparse, wanted: Sparse | None = None, tolerated: float = HARMLESS_ERROR) -> SparseFactor:
    """Of rowsᵀ rows, in the quicker way where that is accurate enough. Raises LinAlgError if it is singular."""
    with suppress(LinAlgError):
        if (factor := SparseFactor((rows.T @ rows).tocsc(), wanted)).log_det_error <= tolerated:
            return factor
    _log.note("The plain factor is not accurate enough, so the slower square-root factor is used")
    return RootFactor(rows, wanted)


class RootFactor(SparseFactor):
    """A multifrontal QR factorisation. Its errors follow the condition of H, which is the root of C's."""

    @_log.phase("The square-root factor", quiet=True)
    def __init__(self, rows: Sparse, wanted: Sparse | None = None) -> None:
        started = time.perf_counter()
        pattern = couplings_of(rows) if wanted is None else couplings_of(rows) + abs(wanted)
        # Any definite matrix of this pattern gives the ordering and the panels.
        stand_in = SparseFactor(sp.csc_array(pattern + sp.diags_array(1 + pattern.sum(axis=0))))
        self._parts: list[Sparse] = []
        self.entry_count = stand_in.entry_count
        self._take(rows, stand_in.panels, np.zeros(rows.shape[1]))
        self.seconds = time.perf_counter() - started

    def _take(self, rows: Sparse, panels: Panels, pivots: Floats) -> None:
        rotate_in(panels, pivots, sp.csr_array(rows))
        self.panels = panels
        self._ranked_pivots = pivots
        self._parts = [*self._parts, rows]
        self.log_det = float(np.log(pivots).sum())

    def _extended(self, rows: Sparse, panels: Panels) -> "RootFactor":
        other = copy.copy(self)
        for derived in ("matrix", "selected_inverse"):
            vars(other).pop(derived, None)
        other._take(rows, panels, self._ranked_pivots.copy())
        return other

    @cached_property
    def matrix(self) -> Sparse:
        rows = sp.vstack(self._parts, format="csr")
        return (rows.T @ rows).tocsc()

    def plus(self, rows: Sparse) -> "RootFactor":
        return self._extended(rows, self.panels.copied())

    def widened_by(self, rows: Sparse, wanted: Sparse) -> "RootFactor":
        return self._extended(rows, self.panels.covering(wanted))

    def afresh_with(self, rows: Sparse, wanted: Sparse) -> "RootFactor":
        return RootFactor(sp.vstack([*self._parts, rows], format="csr"), wanted)

    def error_with(self, precisions: Floats) -> float:
        # The factor is exact for rows whose columns are each off by a few roundings of their length.
        return 16 * dense.EPSILON * float(np.sqrt(precisions * self.selected_inverse.diagonal()).sum())

    @cached_property
    def selected_inverse(self) -> RootInverse:
        return RootInverse(self.panels, self._ranked_pivots)
