"""Which quantities a singular information matrix says nothing of."""

from contextlib import suppress

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Flags, Sparse
from pmuplace.ddf.linalg.sparse_factor import SparseFactor

_PROBES, _FILTERS, _SURVIVING = 4, 4, 1e-5


def undetermined_rows(information: Sparse, prior: Sparse) -> Flags:
    """By row of the prior: whether a change of state that no meter sees would move it.

    With C the information and P = ε priorᵀ prior, the map (C + P)⁻¹ P keeps such changes as they are. It shrinks
    what the meters know as well as the prior by the factor ε.
    """
    for share in (1e-3, 1e-2, 1e-1):
        faint = share * (prior.T @ prior)
        with suppress(LinAlgError):  # rounding in C may outweigh so faint a prior
            factor = SparseFactor(information + faint)
            states = factor.solve(share * (prior.T @ np.random.default_rng(0).normal(size=(prior.shape[0], _PROBES))))
            for _ in range(_FILTERS):
                states = factor.solve(faint @ states)
            return np.abs(prior @ states).max(axis=1) > _SURVIVING
    return np.abs(prior).sum(axis=1) > 0
