"""Which quantities a singular information matrix says nothing of."""

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from pmuplace.arrays import Flags, Sparse
from pmuplace.ddf.linalg.root_factor import factor_of

FAINT_SHARE = 1e-3  # of the prior's information
_PROBES, _FILTERS, _SURVIVING = 4, 4, 1e-5
_TOLERATED_ERROR = 1e-2  # beyond it, rounding in C would pass for information


def undetermined_rows(meters: Sparse, prior: Sparse, asked: Sparse | None = None) -> Flags:
    """By row of the prior, or of others that are `asked` and scaled alike: whether an unseen change would move it.

    With C the meters' information and P = ε priorᵀ prior, the map (C + P)⁻¹ P keeps such changes as they are. It
    shrinks what the meters know as well as the prior by the factor ε.
    """
    asked = prior if asked is None else asked
    faint = FAINT_SHARE * (prior.T @ prior)
    try:
        factor = factor_of(sp.vstack([meters, np.sqrt(FAINT_SHARE) * prior], format="csr"), tolerated=_TOLERATED_ERROR)
    except LinAlgError:
        return np.abs(asked).sum(axis=1) > 0
    states = factor.solve(FAINT_SHARE * (prior.T @ np.random.default_rng(0).normal(size=(prior.shape[0], _PROBES))))
    for _ in range(_FILTERS):
        states = factor.solve(faint @ states)
    return np.abs(asked @ states).max(axis=1) > _SURVIVING
