"""Lazy greedy: take the candidate that adds most, again and again."""

import numpy as np
from numpy.linalg import LinAlgError

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.linalg import dense
from pmuplace.ddf.linalg.blocks import choleskys, differences
from pmuplace.ddf.problem.kernel import DenseKernel, Kernel
from pmuplace.ddf.runtime.clock import Clock
from pmuplace.logs import Log

_log = Log(__name__)
_POOL_ROWS = 1500


def greedy(kernel: Kernel, budget: int, clock: Clock) -> Ints:
    """Gains only fall, so an old gain is a cap on the new one.

    Only a pool of the best candidates is kept up to date. The rest are priced again when the
    pool's best no longer beats their old gains. Once time is up, old gains fill the budget.
    """
    free, whole = np.arange(kernel.blocks.count), kernel
    chosen: list[int] = []
    gains: Floats = np.zeros(len(free))
    try:
        while len(chosen) < budget:
            gains = kernel.lone_values
            if clock.expired or not clock.allows(kernel.seconds_to_read(_POOL_ROWS)):
                break
            pool, pooled = best_pool(kernel, gains)
            taken = pool[_take_from(pooled, budget - len(chosen), np.delete(gains, pool).max(initial=-np.inf), clock)]
            rest = np.delete(np.arange(len(free)), taken)
            chosen, free, gains = [*chosen, *free[taken]], free[rest], gains[rest]
            if len(chosen) == budget or clock.expired or not clock.allows(kernel.seconds_to_condition):
                break
            kernel = kernel.given(taken, rest)[1]
    except LinAlgError:
        # Any completion is as good as can be told.
        _log.note("Rounding has used up the kernel, so greedy stops early and fills up by rank")
    ranked = np.array([*chosen, *free[np.argsort(-gains, kind="stable")]], int)
    return np.array([*dict.fromkeys([*chosen, *whole.spread(ranked, budget).tolist()])][:budget], int)


def best_pool(kernel: Kernel, merit: Floats, rows: int = _POOL_ROWS) -> tuple[Ints, DenseKernel]:
    """The candidates of most merit (ascending) that fill a dense kernel of about `rows` rows."""
    if isinstance(kernel, DenseKernel):
        return np.arange(kernel.blocks.count), kernel
    ranked = np.argsort(-merit, kind="stable")
    pool = np.sort(ranked[: 1 + kernel.blocks.sizes[ranked].cumsum().searchsorted(rows)])
    return pool, DenseKernel(kernel.submatrix(kernel.blocks.rows(pool)), kernel.blocks.subset(pool))


def _take_from(pool: DenseKernel, most: int, rival: float, clock: Clock) -> Ints:
    """A Cholesky factorisation that pivots on the best block, until that is worse than `rival`."""
    blocks, residuals = pool.blocks, pool.diagonal_blocks()
    factor = np.empty((np.sort(blocks.sizes)[-most:].sum(), blocks.row_count))
    taken: list[int] = []
    filled = 0
    for _ in range(min(most, blocks.count)):
        gains = blocks.log_dets(choleskys(blocks.with_identity(residuals, np.array(taken, int))))
        gains[taken] = -np.inf
        if taken and (gains.max() < rival or clock.expired):
            break
        taken.append(int(gains.argmax()))
        own = blocks.span(taken[-1])
        conditional = pool.matrix[own] - factor[:filled, own].T @ factor[:filled]
        whitened = dense.triangular_solve(dense.cholesky(conditional[:, own]), conditional)
        factor[filled : filled + len(whitened)], filled = whitened, filled + len(whitened)
        residuals = differences(residuals, blocks.grams(whitened.T))
    return np.array(taken)
