"""The information with new PMUs, and their gain with its rounding error."""

from contextlib import suppress

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Sparse
from pmuplace.ddf.linalg import Blocks, SparseFactor, inverse_and_log_det
from pmuplace.ddf.problem import DENSE_ROWS, DenseKernel

_HARMLESS = 1e-6  # nats
_TELLING_ROUNDING = 1e-2  # nats
# How many times a reading's variance may be below what was known of it, in the forms that are tried in turn.
_SHARPEST = (np.inf, 1e12, 1e10, 1e8, 1e6)


class Posterior:
    """Readings that are too precise swamp the rest of the information matrix, but not their own covariance.

    The gain then comes from the covariance, and `factor` is that of blunter readings. May raise LinAlgError.

    Attributes:
        error: about the most that `gain` is off.
        is_rough: whether rounding limits the deviations that `factor` gives.
        failure_costs: by PMU, what its failure costs, where `factor` cannot tell.
    """

    def __init__(self, before: SparseFactor, rows: Sparse, blocks: Blocks, wanted: Sparse) -> None:
        self.factor, forgone = _sound_factor(before, rows, wanted)
        self.gain = self.factor.log_det - before.log_det
        self.error = self.factor.log_det_error + forgone
        is_blunted = forgone > 0
        self.failure_costs: Floats | None = None
        if self.error > _HARMLESS and 0 < blocks.row_count <= DENSE_ROWS:
            whitened = before.whiten(rows.T.tocsr())
            kernel = DenseKernel(np.eye(blocks.row_count) + whitened.T @ whitened, blocks)
            with suppress(LinAlgError):
                if (found := kernel.value(np.arange(blocks.count)))[1] < self.error:
                    self.gain, self.error = found
                    inverse = inverse_and_log_det(kernel.matrix)[0]
                    self.failure_costs = -blocks.log_dets_of(blocks.diagonal_of(inverse)) if is_blunted else None
        self.error += before.log_det_error
        self.is_rough = is_blunted or self.error > _TELLING_ROUNDING


def _sound_factor(before: SparseFactor, rows: Sparse, wanted: Sparse) -> tuple[SparseFactor, float]:
    """And the most gain that blunting has taken away."""
    tolerated = max(_TELLING_ROUNDING, 10 * before.log_det_error)
    shares = np.ones(rows.shape[0])
    for sharpest in _SHARPEST:
        if sharpest < np.inf:
            known = (abs(rows) @ np.sqrt(before.selected_inverse.diagonal())) ** 2
            shares = np.minimum(sharpest / np.maximum(known, 1), 1)
        with suppress(LinAlgError):
            factor = before.widened_by(sp.diags_array(np.sqrt(shares)) @ rows, wanted)
            if factor.log_det_error < tolerated:
                return factor, float(-np.log(shares).sum())
    raise LinAlgError("the information is singular to working precision")
