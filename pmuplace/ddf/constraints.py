"""Linear side constraints on a selection."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from pmuplace.arrays import Floats, Ints
from pmuplace.errors import InputError

# Relative to a row's largest entry: 0.1 + 0.2 must fit within 0.3.
_TOLERANCE = 1e-11


class NothingAllowedError(InputError):
    """The constraints are proven to exclude every selection."""


class Constraints:
    """matrix @ x <= limits, where x has a 1 for each selected candidate.

    Further columns after the candidates' belong to helper variables between 0 and 1, such as "this
    substation is opened". A selection is allowed if some values of the helpers satisfy every row, and
    `complete` must then return such values for it.
    """

    def __init__(self, matrix: Any, limits: ArrayLike, complete: Callable[[Ints], Floats] | None = None) -> None:
        matrix, limits = sp.csr_array(matrix, dtype=float), np.asarray(limits, dtype=float).ravel()
        if matrix.ndim != 2 or len(limits) != matrix.shape[0]:
            raise InputError("The constraints need a matrix with one row for each limit.")
        if not (np.isfinite(matrix.data).all() and np.isfinite(limits).all()):
            raise InputError("The constraints must hold finite numbers only.")
        scale = abs(matrix).max(axis=1).toarray().ravel()
        scale[scale == 0] = 1
        self.matrix = sp.csr_array(sp.diags_array(1 / scale) @ matrix)
        self.limits = limits / scale + _TOLERANCE * (1 + np.abs(limits / scale))
        self._complete = complete

    def check_fit(self, candidate_count: int) -> None:
        columns = self.matrix.shape[1]
        if columns < candidate_count or (columns > candidate_count and self._complete is None):
            raise InputError(f"The constraints have {columns} columns for {candidate_count} candidates.")

    def allows(self, selection: Ints) -> bool:
        point = np.zeros(self.matrix.shape[1])
        point[selection] = 1
        if self._complete and len(helpers := self._complete(selection)):
            point[-len(helpers) :] = helpers
        return bool(np.all(self.matrix @ point <= self.limits))
